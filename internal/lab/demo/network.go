package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
)

// network is the daemons of a layout, in this process.
type network struct {
	members  []*member
	messages int // drawn so far
}

type member struct {
	*node.Node
	name   string
	config *config.Config
	events *api.Subscription
}

// startNetwork returns a network to stop, even with an error.
func startNetwork(ctx context.Context, l *processes.Layout) (*network, error) {
	n := &network{}
	for _, m := range l.Members {
		running, err := node.Start(m.Config, node.Options{})
		if err != nil {
			return n, fmt.Errorf("starting %s: %w", m.Name, err)
		}
		n.members = append(n.members, &member{Node: running, name: m.Name, config: m.Config})
	}
	for _, m := range n.members {
		if err := processes.Await(ctx, patience, func(ctx context.Context) error { return processes.Ready(ctx, m) }); err != nil {
			return n, fmt.Errorf("%s: %w", m.name, err)
		}
	}
	for _, m := range n.members {
		m.events = m.Subscribe([]engine.EventKind{engine.MessageEvent, engine.AlarmEvent, engine.ChargeEvent})
	}
	return n, nil
}

func (n *network) named(name string) *member {
	return n.members[slices.IndexFunc(n.members, func(m *member) bool { return m.name == name })]
}

func (n *network) stop() error {
	results := make(chan error)
	for _, m := range n.members {
		go func() { results <- m.Stop() }()
	}
	var err error
	for range n.members {
		err = errors.Join(err, <-results)
	}
	return err
}

// settle waits until every message that was sent has been dealt with, and
// returns what has happened since the last time.
func (n *network) settle(ctx context.Context) (rows []trace.Row, err error) {
	logs := make([][]*engine.EventView, len(n.members))
	err = processes.Await(ctx, patience, func(ctx context.Context) error {
		for news := true; news; {
			if news, err = n.collect(ctx, logs); err != nil {
				return err
			}
		}
		rows, err = merge(logs)
		return err
	})
	for _, r := range rows {
		if r.To != "" {
			n.messages++
		}
	}
	return rows, err
}

// collect adds each node's new events to its log. A node publishes a round's
// events before its replies, so asking it anything first brings them all out.
func (n *network) collect(ctx context.Context, logs [][]*engine.EventView) (news bool, _ error) {
	for i, m := range n.members {
		if _, err := processes.Show[operation.Status](ctx, m, "show status"); err != nil {
			return false, fmt.Errorf("%s: %w", m.name, err)
		}
		events, _ := m.events.Take() // a step has far fewer than the backlog
		logs[i], news = append(logs[i], events...), news || len(events) > 0
	}
	return news, nil
}

// idle is nil if no node has a call, a booking or an alarm.
func (n *network) idle(ctx context.Context) error {
	for _, m := range n.members {
		status, err := processes.Show[operation.Status](ctx, m, "show status")
		if err != nil {
			return err
		}
		if status.Calls > 0 || status.Alarms > 0 {
			return fmt.Errorf("%s is left with calls: %d, alarms: %d", m.name, status.Calls, status.Alarms)
		}
		vpcs, err := processes.Show[[]operation.VPC](ctx, m, "show vpcs")
		if err != nil {
			return err
		}
		for _, v := range vpcs {
			if v.Connections != 0 || v.UsedOut != 0 || v.UsedIn != 0 || v.BlockedLocal || v.BlockedRemote || v.Resetting {
				return fmt.Errorf("at %s, VPCI %d to %s is not idle: %+v", m.name, v.VPCI, v.Peer, v)
			}
		}
	}
	return nil
}
