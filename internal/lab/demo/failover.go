package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var failover = &Demo{
	name:     "failover",
	title:    "Three controllers are one exchange, and the active one is killed",
	topology: "group",
	columns:  []string{"alpha", "beta"},
	next:     []string{"testbed up group", "keeps this network running, for your own console and browser"},
	direct:   directFailover,
}

func directFailover(ctx context.Context, c *cast) error {
	beta := c.processes[len(c.processes)-1]
	first, err := c.active(ctx)
	if err != nil {
		return err
	}
	c.part(1, "The active member takes two calls; a majority has each on disk before it is answered", nil)
	err = c.play(ctx, first, step{line: "show cluster"}, step{line: "call 1001 2001 --pcr 1000", want: "id=1 state=answered"})
	if err = cmp.Or(err, c.play(ctx, beta, step{line: "call 2001 1001 --pcr 2000", want: "state=answered"})); err != nil {
		return err
	}

	c.part(2, "The active member is killed, and a standby takes over", nil)
	c.command("shell", fmt.Sprint("kill -KILL ", first.PID()))
	killed := time.Now()
	if err := first.Signal(os.Kill); err != nil {
		return err
	}
	<-first.Done()
	second, err := c.active(ctx)
	if err != nil {
		return err
	}
	c.indented(fmt.Sprintf("%s is active, and reaches beta, after %.2f s\n", second.Process(), time.Since(killed).Seconds()))
	c.replied = true
	if err := c.play(ctx, second, step{line: "show cluster"}, step{line: "show calls", want: "0.state=answered 1.state=answered"}); err != nil {
		return err
	}

	c.part(3, "The calls still carry cells, and are released as any other", nil)
	err = c.play(ctx, second, step{line: "send cells 1 --count 10", want: "received=10"}, step{line: "release 1", want: "state=released"})
	err = cmp.Or(err, c.play(ctx, beta, step{line: "release 2", want: "state=released"}))
	for _, p := range []*processes.Process{second, beta} {
		err = cmp.Or(err, c.play(ctx, p, step{line: "show vpcs", want: "0.connections=0 0.used_out=0 1.connections=0 1.used_out=0"}))
	}
	return err
}

// active waits for the member that can place calls.
func (c *cast) active(ctx context.Context) (found *processes.Process, err error) {
	err = processes.Await(ctx, patience, func(ctx context.Context) error {
		for _, found = range c.processes {
			if s, _ := processes.Show[operation.Status](ctx, c.clients[found], "show status"); s.Role == cluster.Active && s.PeersAvailable > 0 {
				return nil
			}
		}
		return errors.New("no member has taken over")
	})
	return found, err
}
