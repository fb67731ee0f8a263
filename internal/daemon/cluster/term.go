package cluster

import (
	"context"
	"errors"
	"fmt"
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
	server *server
	number uint64
	proven time.Time
	ctx    context.Context
	end    context.CancelFunc
}

// Lead waits until this member leads, and its store has all that is committed. The term
// ends with ctx at the latest.
func (g *Group) Lead(ctx context.Context) (*Term, error) {
	for pause(ctx, 5*time.Millisecond) {
		if t := g.tryLead(ctx); t != nil {
			go t.watch()
			return t, nil
		}
	}
	return nil, ctx.Err()
}

func (g *Group) tryLead(ctx context.Context) *Term {
	g.leading.Lock()
	defer g.leading.Unlock()
	s := g.running()
	if s == nil {
		return nil
	}
	number, err := s.append(ctx, nil, nil)
	if err != nil {
		return nil
	}
	t := &Term{server: s, number: number}
	t.ctx, t.end = context.WithCancel(ctx)
	g.locked(func() { g.term, g.active = t, false })
	return t
}

// append commits an entry, and returns its term.
func (s *server) append(ctx context.Context, batch, mark []byte) (uint64, error) {
	if s.State() != raft.Leader || ctx.Err() != nil {
		return 0, ErrDeposed
	}
	f := s.ApplyLog(raft.Log{Data: batch, Extensions: mark}, patience/4)
	if err := s.await(f, ctx.Done()); err != nil {
		return 0, fmt.Errorf("%w: %w", ErrDeposed, err)
	}
	if term, applied := f.Response().(uint64); applied {
		return term, nil
	}
	return 0, ErrDeposed
}

func (t *Term) watch() {
	defer t.end()
	for s := t.server; s.State() == raft.Leader && s.CurrentTerm() == t.number; {
		select {
		case <-s.LeaderCh():
		case <-s.ctx.Done():
			return
		case <-t.ctx.Done():
			return
		}
	}
}

// Ended is closed when the member must send nothing more.
func (t *Term) Ended() <-chan struct{} { return t.ctx.Done() }

// Over reports whether the term has ended.
func (t *Term) Over() bool { return t.ctx.Err() != nil }

// Serve tells the others that this member has taken the calls up.
func (t *Term) Serve() {
	g := t.server.group
	g.locked(func() { g.active, g.pace = g.term == t, pace{set: time.Now()} })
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
	if _, err := t.server.append(t.ctx, batch, termMark(t.number)); err != nil {
		t.end()
		return err
	}
	t.proven = start
	return nil
}

// Resign ends the term, and passes the lead to a member, or with no name to the one that
// lags least. If that fails, this member begins a new term.
func (t *Term) Resign(to string) error {
	s := t.server
	s.group.leading.Lock()
	defer s.group.leading.Unlock()
	t.end()
	for _, next := range s.seats() {
		if nameOf(next.ID) == to && next.Votes {
			return s.await(s.LeadershipTransferToServer(next.ID, raft.ServerAddress(next.Address)), nil)
		}
	}
	return s.await(s.LeadershipTransfer(), nil)
}
