package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/store"
)

// ErrDeposed is the error of a commit by a member that does not lead any more. The
// batch may or may not be stored.
var ErrDeposed = errors.New("this member has lost the lead, or its majority")

// lease is how long a commit proves that its member leads. The others wait twice as
// long before they elect another.
const lease = silence / 2

// Term is one spell in which this member leads, with one engine.
type Term struct {
	group  *Group
	mark   []byte
	proven time.Time
	ended  chan struct{}
	end    func()
}

// Lead waits until this member leads, and its store has all that is committed.
func (g *Group) Lead(ctx context.Context) (*Term, error) {
	select {
	case <-g.joined:
	case <-ctx.Done():
	}
	for tick := time.Tick(5 * time.Millisecond); ctx.Err() == nil; <-tick {
		if t := g.tryLead(); t != nil {
			go t.watch(ctx)
			return t, nil
		}
	}
	return nil, ctx.Err()
}

func (g *Group) tryLead() *Term {
	g.leading.Lock()
	defer g.leading.Unlock()
	number, err := g.append(nil, nil)
	if err != nil {
		return nil
	}
	t := &Term{group: g, mark: termMark(number), ended: make(chan struct{})}
	t.end = sync.OnceFunc(func() { close(t.ended) })
	g.mu.Lock()
	defer g.mu.Unlock()
	g.term, g.active = t, false
	return t
}

// append commits an entry, and returns its term.
func (g *Group) append(batch, mark []byte) (uint64, error) {
	if g.raft.State() != raft.Leader {
		return 0, ErrDeposed
	}
	f := g.raft.ApplyLog(raft.Log{Data: batch, Extensions: mark}, patience)
	if err := f.Error(); err != nil {
		return 0, fmt.Errorf("%w: %w", ErrDeposed, err)
	}
	if term, applied := f.Response().(uint64); applied {
		return term, nil
	}
	return 0, ErrDeposed
}

func (t *Term) watch(ctx context.Context) {
	defer t.end()
	for r := t.group.raft; r.State() == raft.Leader && bytes.Equal(termMark(r.CurrentTerm()), t.mark); {
		select {
		case <-r.LeaderCh():
		case <-t.ended:
			return
		case <-ctx.Done():
			return
		}
	}
}

// Ended is closed when the member must send nothing more.
func (t *Term) Ended() <-chan struct{} { return t.ended }

// Over reports whether the term has ended.
func (t *Term) Over() bool {
	select {
	case <-t.ended:
		return true
	default:
		return false
	}
}

// Serve tells the others that this member has taken the calls up.
func (t *Term) Serve() {
	t.group.mu.Lock()
	defer t.group.mu.Unlock()
	t.group.active = t.group.term == t
}

// Commit returns when a majority has the records on disk. With none, it makes sure that
// the member still leads, so that one which was frozen says nothing from its old state.
// One commit may be under way at a time.
func (t *Term) Commit(records []store.Record) error {
	start := time.Now()
	if len(records) == 0 && start.Sub(t.proven) < lease {
		return nil
	}
	batch, err := store.NewBatch(records)
	if err != nil {
		return err
	}
	if _, err := t.group.append(batch, t.mark); err != nil {
		t.end()
		return err
	}
	t.proven = start
	return nil
}

// Resign ends the term, and passes the lead to a member, or with no name to the one that
// lags least. If that fails, this member begins a new term.
func (t *Term) Resign(to string) error {
	g := t.group
	g.leading.Lock()
	defer g.leading.Unlock()
	t.end()
	for _, s := range g.servers() {
		if string(s.ID) == to {
			return g.raft.LeadershipTransferToServer(s.ID, s.Address).Error()
		}
	}
	return g.raft.LeadershipTransfer().Error()
}
