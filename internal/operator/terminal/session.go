// Package terminal carries the operator's console over standard streams: one
// command, a script, or a dialogue with line editing. The words and the tables
// are those of package console, and the exchange is reached through package api.
package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Status is an exit status.
type Status int

// The statuses, from best to worst.
const (
	Done Status = iota
	Failed
	WrongUsage
)

// Config describes a session.
type Config struct {
	In       io.Reader
	Out, Err io.Writer
	// Connect is called when a command first needs the exchange, so that help
	// and mistakes in the words need none.
	Connect func() (*api.Client, error)
	// Advice follows an error of the kind api.Unreachable, if it is not empty.
	Advice string

	JSON      bool   // as if every command had --json
	Yes       bool   // likewise --yes
	KeepGoing bool   // a script goes on after a failure
	History   string // the file of a dialogue's history; none if empty
}

// session is the state of one Run.
type session struct {
	Config
	client *api.Client
	// screen is nil unless a person is there: both In and Out are a terminal.
	screen *screen
	paging bool
	where  string // what errors start with
	hinted bool   // the operator has been told how to leave
	quit   bool
}

// Run runs the command in words. With none, it holds a dialogue on a terminal,
// and else reads a script. The end of ctx interrupts it.
func Run(ctx context.Context, c Config, words []string) Status {
	s := &session{Config: c, screen: newScreen(c.In, c.Out), where: "bexchange console: "}
	defer s.close()
	switch {
	case len(words) > 0:
		return s.words(ctx, words)
	case s.screen != nil:
		return s.dialogue(ctx)
	case isTerminal(c.In):
		s.KeepGoing = true
		s.note("The output is not a full terminal, so there is no line editing. help lists the commands; quit leaves.")
	}
	return s.script(ctx)
}

func (s *session) close() {
	if s.screen != nil {
		s.screen.close()
	}
	if s.client != nil {
		s.client.Close()
	}
}

func (s *session) connect() (err error) {
	if s.client == nil {
		s.client, err = s.Connect()
	}
	return err
}

func (s *session) line(ctx context.Context, line string) Status {
	words, err := console.Split(line)
	if err != nil {
		return s.fail(err, s.JSON)
	}
	return s.words(ctx, words)
}

// words runs one command, and reports its errors.
func (s *session) words(ctx context.Context, words []string) Status {
	c, err := console.Parse(words, readFile)
	c.JSON, c.Yes = c.JSON || s.JSON, c.Yes || s.Yes
	status := Done
	if err == nil {
		status, err = s.command(ctx, &c)
	}
	if err != nil {
		status = s.fail(err, c.JSON)
	}
	// The exchange sees some mistakes in the words that the grammar cannot.
	if refusal, ok := errors.AsType[*operation.Error](err); ok && refusal.Kind == operation.Invalid && !takesFile(c.Operation) {
		return WrongUsage
	}
	return status
}

func takesFile(op *operation.Operation) bool {
	return op != nil && slices.ContainsFunc(op.Fields, func(f operation.Field) bool { return f.File })
}

func (s *session) command(ctx context.Context, c *console.Command) (Status, error) {
	if c.Local == "quit" {
		s.quit = true
		return Done, nil
	}
	if c.Operation == nil && c.Local == "" {
		_, err := s.show(ctx, styleOf(s.Out).Fold(c.Help))
		return Done, err
	}
	if err := s.connect(); err != nil {
		return Failed, err
	}
	if c.Local == "monitor" {
		return Done, s.monitor(ctx, c)
	}
	if err := s.confirm(ctx, c); err != nil {
		return Failed, err
	}
	return s.perform(ctx, c)
}

func (s *session) perform(ctx context.Context, c *console.Command) (Status, error) {
	c.Paged = s.paging && !c.JSON && !c.Filtered()
	for more := false; ; {
		reply, err := s.run(ctx, c)
		if err != nil {
			return Failed, s.interrupted(c, err)
		}
		if more && reflect.ValueOf(reply).Len() == 0 { // the last page was just full
			return Done, nil
		}
		if call, ok := reply.(operation.CallReply); ok && call.Prompt != "" && s.attended(c) {
			if reply, err = s.answerPrompts(ctx, call); err != nil {
				return Failed, s.interrupted(c, err)
			}
		}
		text := s.render(c, reply)
		more = c.Paged && c.NextPage(reply)
		if wanted, err := s.show(ctx, text); err != nil || !more || !wanted {
			return s.outcome(c, reply), err
		}
	}
}

func (s *session) run(ctx context.Context, c *console.Command) (any, error) {
	if q, ok := c.Request.(*operation.LoadRequest); ok {
		return s.load(ctx, c, q)
	}
	return c.Run(ctx, s.client)
}

func (s *session) render(c *console.Command, reply any) string {
	if export, ok := reply.(operation.Export); ok && !c.JSON && !c.Filtered() && !isTerminal(s.Out) {
		return export.CSV // a file gets it octet for octet
	}
	style := styleOf(s.Out)
	if c.JSON {
		return c.Render(reply, style)
	}
	return style.Fold(c.Render(reply, style))
}

// outcome returns the status of a reply. A failure is also told on standard
// error, unless the operator has just read it.
func (s *session) outcome(c *console.Command, reply any) Status {
	failure := operation.Failure(reply)
	if failure == "" {
		return Done
	}
	if c.JSON || !isTerminal(s.Out) {
		s.note(s.where + failure)
	}
	return Failed
}

// interrupted says what became of a command whose wait was cancelled.
func (s *session) interrupted(c *console.Command, err error) error {
	if !errors.Is(err, context.Canceled) {
		return err
	}
	text := "interrupted; what the command started goes on"
	switch q := c.Request.(type) {
	case *operation.CallRequest:
		text = "interrupted; the call goes on: show calls lists it, and release ends it"
		if id := s.newestCall(q); id != 0 {
			text = fmt.Sprintf("interrupted; call %d goes on, and release %[1]d ends it", id)
		}
	case *operation.LoadRequest:
		text = "interrupted; the load stops"
	}
	if c.Operation.ReadOnly {
		text = "interrupted"
	}
	return &operation.Error{Kind: operation.Cancelled, Message: text}
}

// newestCall finds the call of a request whose reply was given up.
func (s *session) newestCall(q *operation.CallRequest) exchange.CallID {
	ctx, cancel := context.WithTimeout(context.Background(), afterInterrupt)
	defer cancel()
	reply, _ := s.client.Perform(ctx, operation.Named("show calls"), &operation.CallsRequest{Number: q.From, Newest: true, Limit: 100}) // or it is not named
	calls, _ := reply.([]engine.CallView)
	for _, c := range slices.Backward(calls) {
		if c.Incoming == nil && c.Calling == q.From && strings.HasSuffix(q.To, c.Called) && c.Answered.IsZero() {
			return c.ID
		}
	}
	return 0
}

// fail reports an error. A program that reads JSON gets a line for it too.
func (s *session) fail(err error, asJSON bool) Status {
	e, status := operation.AsError(err), Failed
	if _, usage := errors.AsType[*console.UsageError](err); usage {
		e, status = &operation.Error{Kind: operation.Invalid, Message: err.Error()}, WrongUsage
	}
	if asJSON {
		_ = s.print(console.JSON(e)) // the error is told below in any case
	}
	s.note(s.where + e.Message)
	if e.Kind == api.Unreachable && s.Advice != "" {
		s.note(s.Advice)
	}
	return status
}

// print writes a result, which is safe for a terminal already.
func (s *session) print(text string) error {
	_, err := io.WriteString(s.screen.cooked(s.Out), text)
	return err
}

// note writes a line on standard error.
func (s *session) note(text string) {
	fmt.Fprint(s.screen.cooked(s.Err), styleOf(s.Err).Fold(console.Lines(text)+"\n"))
}

// show is print, a screen at a time in a dialogue. It reports whether the
// operator wants what follows.
func (s *session) show(ctx context.Context, text string) (wanted bool, _ error) {
	if !s.paging {
		return false, s.print(text)
	}
	return s.screen.page(ctx, text)
}

// maxFile bounds a file that a command names, and a script that is read whole.
const maxFile = 32 << 20

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return readAll(f, name)
}

func readAll(r io.Reader, name string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFile+1))
	if len(data) > maxFile {
		return nil, fmt.Errorf("%s is larger than %d MiB", name, maxFile>>20)
	}
	return data, err
}
