// Package cluster makes several processes one exchange. It puts the log of
// hashicorp/raft in the place of the store's journal: a batch is stored once a majority
// has it, and every member applies the log to its own store.
//
// Raft assumes that a server never forgets. So a member's identity is made with its log.
// One that comes back empty is a new server with an old name, which joins without a vote
// and replaces its former self once it has caught up: see join.go.
package cluster

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/store"
)

// Options are what a member needs.
type Options struct {
	config.Cluster
	Directory
	// Exchange names the exchange. A member that gives another name is refused.
	Exchange string
	// Founding prepares the store of the member that founds the group.
	Founding func() error
	API      string // its address, for the others to name
	Profile  Profile
	Now      func() time.Time // the clock that its calls are timed by
	Log      *zap.Logger
}

const (
	// silence is how long a member goes without its leader, or a leader without its
	// majority, before it gives the other up.
	silence = 400 * time.Millisecond
	// patience bounds each step of the network.
	patience = 10 * time.Second
)

// Group is one member's part in the group. It is safe for concurrent use.
type Group struct {
	options Options
	wire    *wire
	tasks   sync.WaitGroup
	failed  chan error

	leading sync.Mutex // held while the lead is being handed over
	seating sync.Mutex // held while the seats are being changed

	mu      sync.Mutex
	self    identity
	server  *server // nil until it has joined, and while its disk fails
	fault   error
	term    *Term
	active  bool
	members []config.ClusterMember // of its file
	profile Profile
	trouble string
	waiting string // why it has not joined
	heard   answers
	pace    pace
}

// Open takes up a member's place, or begins to look for the group.
func Open(o Options) (*Group, error) {
	g := &Group{options: o, failed: make(chan error, 1), members: o.Members, profile: o.Profile}
	g.waiting, g.trouble = "it is looking for the others", "it has yet to read the group's provisioning"
	var err error
	g.wire, err = listen(o.Cluster, g.greeted)
	if err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	d, err := g.resume()
	if err != nil {
		g.wire.close()
		return nil, fmt.Errorf("cluster: %w", err)
	}
	g.tasks.Go(g.wire.serve)
	g.tasks.Go(func() { g.run(d) })
	g.tasks.Go(g.watch)
	return g, nil
}

// Failed gives the error of a member whose disk will not be mended by waiting.
func (g *Group) Failed() <-chan error { return g.failed }

// Close leaves the group running without this member. The store stays open.
func (g *Group) Close() {
	g.wire.close()
	g.tasks.Wait()
}

// locked runs f with the group's fields to itself.
func (g *Group) locked(f func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f()
}

func (g *Group) running() *server {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.server
}

// resume opens the log and, if that belongs to a group, runs Raft on it.
func (g *Group) resume() (*disk, error) {
	d, err := g.options.open(g.options.Member)
	if err != nil {
		return nil, err
	}
	err = g.options.checkStore(d.identity())
	if err == nil {
		err = g.serve(d)
	}
	if err != nil {
		return nil, errors.Join(g.options.explain(err), d.close())
	}
	return d, nil
}

func (g *Group) serve(d *disk) error {
	self := d.identity()
	g.locked(func() { g.self = self })
	if self.Group == "" {
		return nil
	}
	s, err := g.startServer(d)
	if err == nil {
		g.locked(func() { g.server, g.pace = s, pace{} })
	}
	return err
}

// run takes part in the group whenever the disk lets it. A member that cannot write says
// nothing to Raft, so that no leader counts on it.
func (g *Group) run(d *disk) {
	for d != nil {
		g.join(d)
		select {
		case <-d.failed:
		case <-g.wire.ctx.Done():
		}
		s, fault := g.running(), d.failure()
		g.locked(func() { g.server, g.fault = nil, fault })
		if s != nil {
			s.stop()
		}
		if err := d.close(); err != nil && fault == nil {
			g.options.Log.Warn("closing", zap.String("what", "the group's log"), zap.Error(err))
		}
		d = g.awaitRoom()
	}
}

// awaitRoom opens the log again once the disk has room. It returns nil at the end.
func (g *Group) awaitRoom() *disk {
	for pause(g.wire.ctx, time.Second) {
		if g.probe() != nil {
			continue
		}
		d, err := g.resume()
		if err == nil {
			g.locked(func() { g.fault = nil })
			return d
		}
		if g.probe() == nil {
			g.failed <- err
			break
		}
	}
	return nil
}

// probe writes as much as a snapshot and its draft would need.
func (g *Group) probe() error {
	size, _ := g.options.Store.Size() // zero if it cannot be had
	path := filepath.Join(logDir(g.options.Path), snapshotPrefix+"probe")
	err := files.MakeDir(filepath.Dir(path))
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = io.CopyN(file, rand.Reader, 2*size+2<<20)
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(path))
}

// join returns once the member belongs to a group, or its disk has failed.
func (g *Group) join(d *disk) {
	for d.identity().Group == "" && d.failure() == nil {
		all := g.poll()
		next := choose(g.options.Member, all)
		var err error
		switch {
		case next.found:
			err = g.found(d, all)
		case next.enter != "":
			err = d.setIdentity(identity{d.identity().ID, next.enter})
		}
		wait := silence / 4
		if err != nil {
			next.wait, wait = "it cannot found the group: "+err.Error(), time.Second
		}
		if next.wait == "" {
			g.options.Log.Info("cluster", zap.String("state", "this member has joined"))
			if err := g.serve(d); err != nil {
				d.fail(err)
			}
			return
		}
		g.locked(func() { g.waiting = next.wait })
		if !pause(g.wire.ctx, wait) {
			return
		}
	}
}

// found begins the log with a snapshot of the store, which each member must then fetch.
func (g *Group) found(d *disk, all answers) error {
	var servers raft.Configuration
	for _, name := range all.names() {
		servers.Servers = append(servers.Servers, raft.Server{ID: all[name].ID, Address: raft.ServerAddress(g.addressOf(name))})
	}
	if err := g.options.Founding(); err != nil {
		return err
	}
	self := identity{d.identity().ID, rand.Text()}
	// A commit also makes the store forget its place in any earlier log.
	err := g.options.Store.Commit([]store.Record{{Table: groupTable, Key: []byte(groupKey), Value: []byte(self.Group)}})
	if err != nil {
		return err
	}
	const term, index = 1, 2 // see GetLog for why it is not the first
	if err := d.SetUint64([]byte(currentTermKey), term); err != nil {
		return err
	}
	first, err := d.newSink(snapshotMeta(index, term, servers, index))
	if err != nil {
		return err
	}
	first.founds = &self
	return (&state{store: g.options.Store, disk: d}).Persist(first)
}
