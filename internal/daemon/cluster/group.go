// Package cluster makes several processes one exchange. It puts the log of
// hashicorp/raft in the place of the store's journal: a batch is stored once a majority
// has it, and every member applies the log to its own store.
//
// Raft assumes that no member ever loses its disk. What this package adds to it is
// the rules for members that have nothing: see join.go.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/store"
	"go.uber.org/zap"
	"go.uber.org/zap/zapio"
)

// Options are what a member needs.
type Options struct {
	config.Cluster
	// Exchange names the exchange. A member that gives another name is refused.
	Exchange string
	DataDir  string
	Store    *store.Store
	// Tables are those in which the store may have something of its own.
	Tables []string
	// Founding returns what a member that founds the group adds to its store.
	Founding func() ([]store.Record, error)
	API      string // its address, for the others to name
	Digest   string // of its provisioning
	Log      *zap.Logger
}

const (
	// silence is how long a member goes without its leader, or a leader without its
	// majority, before it gives the other up.
	silence = 400 * time.Millisecond
	// patience bounds each step of the network.
	patience = 10 * time.Second
	// A snapshot is taken after so many entries, and so many are kept for members that lag.
	snapshotEvery, keptEntries = 4096, 1024
)

// Group is one member's part in the group. It is safe for concurrent use.
type Group struct {
	options Options
	wire    *wire
	state   *state
	stop    context.CancelFunc
	tasks   sync.WaitGroup

	joined chan struct{} // closed once the next three are set
	raft   *raft.Raft
	disk   *disk
	pledge pledge

	leading sync.Mutex // held while the lead is being handed over

	mu      sync.Mutex
	term    *Term
	active  bool
	digest  string
	waiting string // why it has not joined
	heard   map[string]answer
}

// Open takes up a member's place, or begins to look for the group.
func Open(o Options) (*Group, error) {
	ctx, stop := context.WithCancel(context.Background())
	g := &Group{options: o, stop: stop, state: newState(o.Store), joined: make(chan struct{}), digest: o.Digest, waiting: "it is looking for the others"}
	var err error
	if g.wire, err = listen(o.Cluster, g.greeted); err != nil {
		stop()
		return nil, fmt.Errorf("cluster: %w", err)
	}
	if IsMember(o.DataDir) {
		err = g.resume()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cluster: %s: %w", logDir(o.DataDir), err), g.Close())
	}
	g.tasks.Go(g.wire.serve)
	g.tasks.Go(func() { g.watch(ctx) })
	return g, nil
}

// Failed gives the error of a member that can no longer write its store.
func (g *Group) Failed() <-chan error { return g.state.failed }

// Close leaves the group running without this member. The store stays open.
func (g *Group) Close() (err error) {
	g.stop()
	g.wire.close()
	g.tasks.Wait()
	if g.hasJoined() {
		err = errors.Join(g.raft.Shutdown().Error(), g.disk.close())
	}
	return err
}

func (g *Group) hasJoined() bool {
	select {
	case <-g.joined:
		return true
	default:
		return false
	}
}

func (g *Group) settings() *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID = raft.ServerID(g.options.Member)
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = silence, silence, silence
	c.SnapshotInterval, c.SnapshotThreshold, c.TrailingLogs = time.Second, snapshotEvery, keptEntries
	c.ShutdownOnRemove = false
	c.Logger = hclog.New(&hclog.LoggerOptions{Name: "raft", DisableTime: true, Output: &zapio.Writer{Log: g.options.Log, Level: zap.DebugLevel}})
	return c
}

// resume runs Raft on what the disk has. Raft begins by putting its last snapshot in
// the store, and goes on from there.
func (g *Group) resume() (err error) {
	if g.pledge, err = readPledge(g.options.DataDir); err != nil {
		return err
	}
	if g.disk, err = openDisk(g.options.DataDir); err != nil {
		return err
	}
	c := g.settings()
	entries, _ := raft.NewLogCache(keptEntries/4, g.disk.log) // it refuses only a size of 0
	transport := g.transport(c.Logger)
	if g.raft, err = raft.NewRaft(c, g.state, entries, g.disk.log, g.disk.snapshots, transport); err != nil {
		return errors.Join(err, transport.Close(), g.disk.close())
	}
	close(g.joined)
	return nil
}
