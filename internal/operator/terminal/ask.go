package terminal

import (
	"context"
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// attended reports whether there is a person to ask. JSON is for programs.
func (s *session) attended(c *console.Command) bool { return s.screen != nil && !c.JSON }

func (s *session) confirm(ctx context.Context, c *console.Command) error {
	if !s.attended(c) {
		return nil
	}
	question, err := c.Question(ctx, s.client)
	if question == "" || err != nil {
		return err
	}
	answer, _ := s.screen.readLine(ctx, question+" [y/N] ", editing{})
	if !affirms(answer) {
		return errors.New("nothing was done")
	}
	return nil
}

// answerPrompts asks for what a credit call prompts for, until it has an outcome.
func (s *session) answerPrompts(ctx context.Context, call operation.CallReply) (operation.CallReply, error) {
	for call.Prompt != "" {
		if err := s.print(styleOf(s.Out).Heard(&call)); err != nil {
			return call, err
		}
		next, err := s.enter(ctx, &call)
		if err != nil {
			return call, err
		}
		call = next
	}
	return call, nil
}

// enter answers one prompt, and asks again after a slip. No answer hangs up.
func (s *session) enter(ctx context.Context, call *operation.CallReply) (operation.CallReply, error) {
	on := operation.OnSession{Session: call.Session}
	for {
		digits, _ := s.screen.readLine(ctx, console.Text(call.Prompt)+" (Enter alone hangs up): ", editing{hidden: call.Secret})
		if digits == "" {
			return *call, s.hangUp(ctx, &on)
		}
		reply, err := s.client.Perform(ctx, operation.Named("enter"), &operation.EnterRequest{OnSession: on, Digits: digits})
		if err == nil || operation.AsError(err).Kind != operation.Invalid {
			next, _ := reply.(operation.CallReply)
			return next, err
		}
		s.note(err.Error())
	}
}

// hangUp always returns an error, since the call was not made.
func (s *session) hangUp(ctx context.Context, on *operation.OnSession) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), afterInterrupt)
	defer cancel()
	if _, err := s.client.Perform(ctx, operation.Named("hangup"), on); err != nil {
		return err
	}
	return fmt.Errorf("hung up: session %d has ended", on.Session)
}
