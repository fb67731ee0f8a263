package terminal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// completionTimeout bounds how long Tab waits for the exchange's names.
const completionTimeout = 2 * time.Second

// dialogue reads and runs commands until quit or Ctrl-D. Their failures are not
// its own.
func (s *session) dialogue(ctx context.Context) Status {
	name, err := s.greet(ctx)
	if err == nil {
		err = s.screen.open()
	}
	if err != nil {
		return s.fail(err, false)
	}
	s.where, s.paging = "", true
	history := loadHistory(s.History)
	var announcing sync.WaitGroup
	defer announcing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	following := make(chan struct{})
	announcing.Go(func() { s.announceAlarms(ctx, sync.OnceFunc(func() { close(following) })) })
	<-following
	for !s.quit && ctx.Err() == nil {
		if err := history.trouble(); err != nil {
			s.note("the history is not being saved: " + err.Error())
		}
		s.turn(ctx, console.Text(name)+"> ", history)
	}
	return Done
}

func (s *session) turn(ctx context.Context, prompt string, h *history) {
	ctx, cancel := s.screen.keyboard.interruptible(ctx)
	defer cancel()
	names := func(kind, peer string) []string {
		ctx, cancel := context.WithTimeout(ctx, completionTimeout)
		defer cancel()
		return console.NamesFrom(ctx, s.client)(kind, peer)
	}
	line, err := s.screen.readLine(ctx, prompt, editing{
		history:  h,
		complete: func(line string) (int, []string) { return console.Complete(line, names) },
		explain:  func(line string) string { return console.Choices(line, names) },
	})
	switch {
	case err == nil:
		s.line(ctx, line)
	case errors.Is(err, context.Canceled):
		if !s.hinted {
			s.hinted = true
			s.note("quit or Ctrl-D leaves the console")
		}
	default:
		if s.quit = true; !errors.Is(err, io.EOF) {
			s.note(err.Error())
		}
	}
}

// greet says where the operator is, and returns the exchange's name.
func (s *session) greet(ctx context.Context) (string, error) {
	if err := s.connect(); err != nil {
		return "", err
	}
	reply, err := s.client.Perform(ctx, operation.Named("show status"), &operation.None{})
	if err != nil {
		return "", err
	}
	status, _ := reply.(operation.Status)
	text := fmt.Sprintf("%s, point code %d, at %s.", status.Name, status.PointCode, s.client.URL())
	if status.Member != "" {
		text += fmt.Sprintf(" This is member %s; the active one is %s.", status.Member, cmp.Or(status.Active, "not known"))
	}
	if status.Peers > 0 {
		text += fmt.Sprintf(" Peers available: %d of %d.", status.PeersAvailable, status.Peers)
	}
	if status.Alarms > 0 {
		text += fmt.Sprintf("\nAlarms: %d; show alarms lists them.", status.Alarms)
	}
	s.note(text + "\nType help to begin. Tab completes, Ctrl-C interrupts, and quit leaves.")
	return cmp.Or(status.Member, status.Name), nil
}
