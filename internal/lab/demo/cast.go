package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/trace"
)

// cast is the nodes of a demo, as real processes.
type cast struct {
	*screen
	processes []*processes.Process
	clients   map[*processes.Process]*api.Client
	drawn     int // of beta's messages
}

func (d *Demo) runProcesses(ctx context.Context, o Options, layout *processes.Layout) (messages int, err error) {
	c := &cast{screen: newScreen(o, d.columns), clients: map[*processes.Process]*api.Client{}}
	defer func() { err = errors.Join(err, c.stop(), c.err) }()
	if err := c.start(ctx, o.Program, layout); err != nil {
		return 0, err
	}
	c.introduce(d.title, layout)
	err = d.direct(ctx, c)
	return c.drawn, err
}

func (c *cast) start(ctx context.Context, program string, layout *processes.Layout) error {
	for _, m := range layout.Members {
		p, err := processes.Start(program, m)
		if err != nil {
			return err
		}
		c.processes = append(c.processes, p)
	}
	for _, p := range c.processes {
		err := processes.Await(ctx, patience, p.Ready)
		if err == nil {
			c.clients[p], err = node.Client(p.Config, "")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", p.Process(), err)
		}
	}
	_, err := c.news(ctx) // the resets of the start are left out
	return err
}

func (c *cast) stop() error {
	for _, client := range c.clients {
		client.Close()
	}
	return processes.Stop(c.processes...)
}

// news returns the messages that beta, which is never killed, has seen since the last time.
func (c *cast) news(ctx context.Context) (rows []trace.Row, _ error) {
	all, err := processes.Show[[]engine.MessageView](ctx, c.clients[c.processes[len(c.processes)-1]], "show messages")
	for ; c.drawn < len(all); c.drawn++ {
		rows = append(rows, all[c.drawn].Row())
	}
	return rows, err
}

func (c *cast) play(ctx context.Context, p *processes.Process, steps ...step) error {
	for _, st := range steps {
		st.node = p.Process()
		if err := st.say(ctx, c.clients[p], c.news, c.screen); err != nil {
			return fmt.Errorf("%s> %s: %w", st.node, st.line, err)
		}
	}
	return nil
}
