package processes

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const pollInterval = 10 * time.Millisecond

// Show performs a query that takes nothing.
func Show[R any](ctx context.Context, p console.Performer, name string) (R, error) {
	op := operation.Named(name)
	reply, err := p.Perform(ctx, op, op.NewRequest())
	typed, _ := reply.(R)
	return typed, err
}

// Ready is nil if a node can place calls on all its VPCs, or stands by in a whole group.
// Otherwise it says why not.
func Ready(ctx context.Context, p console.Performer) error {
	members, err := Show[[]operation.Member](ctx, p, "show cluster")
	if refusal, ok := errors.AsType[*operation.Error](err); err != nil && (!ok || refusal.Kind != operation.NotFound) { // the first release has no such route
		return err
	}
	for _, m := range members {
		if m.Reason != "" {
			return fmt.Errorf("member %s is %s: %s", m.Name, m.Role, m.Reason)
		}
	}
	switch i := slices.IndexFunc(members, func(m operation.Member) bool { return m.Role == cluster.Active }); {
	case len(members) > 0 && i < 0:
		return errors.New("no member is active")
	case i >= 0 && !members[i].Self:
		return nil
	}
	links, err := Show[[]operation.Link](ctx, p, "show links")
	if err != nil {
		return err
	}
	for _, l := range links {
		if l.State != "active" {
			return fmt.Errorf("link %s is %s", l.Name, l.State)
		}
	}
	peers, err := Show[[]operation.Peer](ctx, p, "show peers")
	for _, peer := range peers {
		if !peer.Available {
			return fmt.Errorf("peer %s is not available", peer.Name)
		}
		if peer.Resets > 0 {
			return fmt.Errorf("peer %s has yet to acknowledge a reset", peer.Name)
		}
	}
	return err
}

// Await tries a condition until it gives nil. After the limit it returns the
// condition's last word, and when ctx ends that cause.
func Await(ctx context.Context, limit time.Duration, condition func(context.Context) error) error {
	bounded, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	for last := error(nil); ; {
		err := condition(bounded)
		if err == nil {
			return nil
		}
		if last == nil || bounded.Err() == nil {
			last = err
		}
		select {
		case <-tick.C:
		case <-bounded.Done():
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return last
		}
	}
}
