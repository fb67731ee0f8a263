package cluster

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	"go.uber.org/zap"
	"go.uber.org/zap/zapio"
)

// server is one run of Raft. A fault of the disk ends it, and another begins once that is mended.
type server struct {
	*raft.Raft
	group *Group
	disk  *disk
	state *state
	ctx   context.Context
	end   context.CancelFunc
	tasks sync.WaitGroup
	ready chan struct{} // closed once Raft is set
}

func (g *Group) startServer(d *disk) (*server, error) {
	machine, err := newState(g.options.Store, d)
	if err != nil {
		return nil, err
	}
	s := &server{group: g, disk: d, state: machine, ready: make(chan struct{})}
	s.ctx, s.end = context.WithCancel(g.wire.ctx)
	c := raft.DefaultConfig()
	c.LocalID = d.identity().ID
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = silence, silence, silence
	c.MaxAppendEntries = 16           // so that large ones pass a slow link in time
	c.SnapshotThreshold = 1 << 62     // compact decides
	c.NoSnapshotRestoreOnStart = true // newState has seen to it
	c.ShutdownOnRemove = false
	c.Logger = hclog.New(&hclog.LoggerOptions{
		Name: "raft", DisableTime: true, Output: &zapio.Writer{Log: g.options.Log, Level: zap.DebugLevel},
	})
	network := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: streams{s}, ServerAddressProvider: streams{s}, Logger: c.Logger,
		MaxPool: 3, Timeout: patience / 4, MsgpackUseNewTimeFormat: true,
		MaxRPCsInFlight: 1, // Raft's pipeline can block for good when a member refuses an entry
	})
	s.Raft, err = raft.NewRaft(c, machine, d, d, d, transport{network, s})
	if err != nil {
		s.end()
		return nil, errors.Join(err, network.Close())
	}
	close(s.ready)
	s.tasks.Go(s.compact)
	return s, nil
}

func (s *server) stop() {
	s.end()
	_ = s.Shutdown().Error() // it has none
	s.tasks.Wait()
}

// pause reports whether the server still runs after a time.
func (s *server) pause(d time.Duration) bool { return pause(s.ctx, d) }

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// compact keeps the log within its bounds. Raft by itself counts only entries.
func (s *server) compact() {
	for s.pause(silence / 2) {
		due, keep := s.disk.compaction()
		if !due {
			continue
		}
		c := s.ReloadableConfig()
		c.TrailingLogs = keep
		if s.ReloadConfig(c) == nil {
			_ = s.Snapshot().Error() // the disk tells of its own faults, and all else is tried again
		}
	}
}

var errNoMajority = errors.New("no majority has answered in time")

// await bounds the wait for a future. Raft's own waits for as long as heartbeats are
// answered, even by members that store nothing.
func (s *server) await(f raft.Future, cancelled <-chan struct{}) error {
	done := make(chan error, 1)
	go func() { done <- f.Error() }()
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case err := <-done:
		return err
	case <-s.ctx.Done():
		return raft.ErrRaftShutdown
	case <-cancelled:
		return context.Canceled
	case <-timer.C:
		return errNoMajority
	}
}

func (s *server) seats() (seats []seat) {
	for _, known := range s.GetConfiguration().Configuration().Servers {
		seats = append(seats, seat{known.ID, string(known.Address), known.Suffrage == raft.Voter})
	}
	return seats
}

func (s *server) take(next step) error {
	address := raft.ServerAddress(next.Address)
	switch {
	case next.remove:
		return s.await(s.RemoveServer(next.ID, 0, silence), nil)
	case next.Votes:
		return s.await(s.AddVoter(next.ID, address, 0, silence), nil)
	}
	return s.await(s.AddNonvoter(next.ID, address, 0, silence), nil)
}

// streams is the wire as Raft uses it. Raft dials identities, so that each member's file
// can have its own way to the others, and no member is ever taken for its former self.
type streams struct{ server *server }

func (streams) ServerAddr(id raft.ServerID) (raft.ServerAddress, error) {
	return raft.ServerAddress(id), nil
}

func (s streams) Dial(id raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	<-s.server.ready
	g := s.server.group
	conn, a := g.wire.call(g.addressOf(nameOf(raft.ServerID(id))), g.greeting(forRaft, string(id)))
	if a.err != nil {
		return nil, a.err
	}
	return own(s.server.ctx, conn), nil
}

func (s streams) Accept() (net.Conn, error) {
	select {
	case conn := <-s.server.group.wire.forRaft:
		return own(s.server.ctx, conn), nil
	case <-s.server.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (streams) Close() error     { return nil }
func (s streams) Addr() net.Addr { return s.server.group.wire.listener.Addr() }

// transport holds a failure of replication back until its member answers again. Raft
// would otherwise back off, and leave a member that has returned behind for up to 10 s.
type transport struct {
	*raft.NetworkTransport
	server *server
}

func (t transport) AppendEntries(
	id raft.ServerID, at raft.ServerAddress, q *raft.AppendEntriesRequest, r *raft.AppendEntriesResponse,
) error {
	err := t.NetworkTransport.AppendEntries(id, at, q, r)
	if heartbeat := q.PrevLogEntry == 0 && len(q.Entries) == 0; err != nil && !heartbeat {
		t.awaitReturn(id, q.Term)
	}
	return err
}

func (t transport) InstallSnapshot(
	id raft.ServerID, at raft.ServerAddress, q *raft.InstallSnapshotRequest, r *raft.InstallSnapshotResponse, data io.Reader,
) error {
	err := t.NetworkTransport.InstallSnapshot(id, at, q, r, data)
	if err != nil {
		t.awaitReturn(id, q.Term)
	}
	return err
}

// RequestVote leaves the candidate's identity out. With it, the library refuses a candidate
// that a voter's own seats lack, and a majority in which one member has missed a change
// of the seats would elect nobody. Raft itself has no such rule.
func (t transport) RequestVote(id raft.ServerID, at raft.ServerAddress, q *raft.RequestVoteRequest, r *raft.RequestVoteResponse) error {
	anonymous := *q
	anonymous.ID = nil
	return t.NetworkTransport.RequestVote(id, at, &anonymous, r)
}

// RequestPreVote must give an identity, which serves only that rule. So it gives one that the voter knows.
func (t transport) RequestPreVote(
	id raft.ServerID, at raft.ServerAddress, q *raft.RequestPreVoteRequest, r *raft.RequestPreVoteResponse,
) error {
	known := *q
	for _, s := range t.server.group.lastHeard()[nameOf(id)].Seats {
		if s.Votes {
			known.ID = []byte(s.ID)
		}
	}
	return t.NetworkTransport.RequestPreVote(id, at, &known, r)
}

func (t transport) awaitReturn(id raft.ServerID, term uint64) {
	s := t.server
	for s.pause(silence/8) && s.State() == raft.Leader && s.CurrentTerm() == term {
		if _, seated := seatOf(s.seats(), id); !seated {
			return
		}
		if conn, err := (streams{s}).Dial(raft.ServerAddress(id), 0); err == nil {
			_ = conn.Close() // nothing was sent
			return
		}
	}
}
