package terminal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
)

// afterInterrupt bounds the tidying up that follows Ctrl-C.
const afterInterrupt = 3 * time.Second

// monitor prints events until it is interrupted, which is no failure.
func (s *session) monitor(ctx context.Context, c *console.Command) error {
	if c.Monitor.For > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.Monitor.For)
		defer cancel()
	}
	stream, err := s.client.Events(ctx, c.Monitor.Kinds...)
	if err != nil {
		return err
	}
	defer stream.Close()
	s.note("Monitoring " + s.client.URL() + "; times are UTC. Ctrl-C stops.")
	ladder := trace.Ladder{Times: trace.Clock, Width: styleOf(s.Out).Width}
	for n := uint64(0); c.Monitor.Count == 0 || n < c.Monitor.Count; n++ {
		event, err := stream.Next()
		if ctx.Err() != nil {
			return nil
		}
		if err == nil {
			err = s.print(eventText(event, &ladder, c.JSON))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func eventText(e *api.Event, ladder *trace.Ladder, asJSON bool) string {
	if asJSON {
		return console.JSON(e)
	}
	row := e.Row()
	if row.Time = row.Time.UTC(); e.Kind == api.MissedEvent {
		row.Label = e.Text()
	}
	if len(ladder.Nodes) == 0 {
		ladder.Nodes = []string{e.Node} // on the left, whoever speaks first
	}
	return console.Lines(ladder.Text(row))
}

// load runs a load, and shows its progress. If it is interrupted, its report
// comes from the events, since the request has been given up.
func (s *session) load(ctx context.Context, c *console.Command, q *operation.LoadRequest) (any, error) {
	watching, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	early := context.AfterFunc(ctx, stop)
	stream, err := s.client.Events(watching, engine.LoadEvent)
	if early(); err != nil { // it can run without a progress line
		return c.Run(ctx, s.client)
	}
	defer stream.Close()
	running, _ := s.client.Perform(ctx, operation.Named("show loads"), &operation.None{})
	others, _ := running.([]engine.LoadReport)
	last := make(chan *engine.LoadReport, 1)
	go func() {
		last <- s.progress(stream, func(r *engine.LoadReport) bool {
			return r.Calls == int(q.Calls) && !slices.ContainsFunc(others, func(o engine.LoadReport) bool { return o.ID == r.ID })
		})
	}()
	reply, err := c.Run(ctx, s.client)
	cancelled := errors.Is(err, context.Canceled)
	if cancelled {
		defer time.AfterFunc(afterInterrupt, stop).Stop()
	} else {
		stop()
	}
	if report := <-last; cancelled && report != nil {
		return operation.ReplyOfLoad(*report), nil
	}
	return reply, err
}

// plainProgress is how many seconds part the lines of progress in a file.
const plainProgress = 5

// progress follows the first load that matches, and returns its final report, or
// nil if the stream ends first.
func (s *session) progress(stream *api.Stream, matches func(*engine.LoadReport) bool) *engine.LoadReport {
	live, id, due := capable(s.Err), uint64(0), float64(plainProgress)
	if live {
		defer fmt.Fprint(s.Err, clearLine)
	}
	for {
		event, err := stream.Next()
		if err != nil {
			return nil
		}
		r := event.Load
		if r == nil || r.ID != id && (id != 0 || !matches(r)) {
			continue
		}
		switch id = r.ID; {
		case r.Done:
			return r
		case live:
			width, _ := size(s.Err)
			fmt.Fprintf(s.Err, "%s%.*s", clearLine, width-1, console.Progress(r))
		case r.Seconds >= due:
			due += plainProgress
			s.note(console.Progress(r))
		}
	}
}
