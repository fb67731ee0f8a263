package cluster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"go.uber.org/zap"
)

// The roles of a member.
const (
	Active      = "active"
	Standby     = "standby"
	Unreachable = "unreachable"
	// Joining is how a member that has no log yet sees itself. To others it is unreachable.
	Joining = "joining"
)

func (g *Group) greeting(purpose, to string) greeting {
	hello := greeting{Purpose: purpose, Exchange: g.options.Exchange, To: to}
	if g.hasJoined() {
		hello.Group = g.pledge.Group
	}
	return hello
}

// greeted answers another member, or this one itself.
func (g *Group) greeted(hello greeting) answer {
	switch joined := g.hasJoined(); {
	case hello.Exchange != g.options.Exchange:
		return answer{Refusal: "it is a member of another exchange, " + g.options.Exchange}
	case hello.To != g.options.Member:
		return answer{Refusal: "the member at that address is " + g.options.Member}
	case joined && hello.Group != "" && hello.Group != g.pledge.Group:
		return answer{Refusal: "it belongs to another group: empty the data directory of the member that should not count"}
	case !joined && hello.Purpose == forRaft:
		return answer{Refusal: "it has not joined yet"}
	}
	g.mu.Lock()
	a := answer{Members: g.names(), Waiting: g.waiting, Active: g.active && !g.term.Over(), Digest: g.digest, API: g.options.API}
	g.mu.Unlock()
	if !g.hasJoined() {
		a.Stock = g.stock()
		return a
	}
	if hello.Purpose == forJoining {
		_, err := g.append(nil, nil)
		a.Proven = err == nil
	}
	a.Group, a.Waiting, a.Term, a.Last, a.Applied = g.pledge.Group, "", max(g.raft.CurrentTerm(), g.pledge.Term), g.last(), g.raft.AppliedIndex()
	return a
}

// last returns the end of this member's log, or the bound of its pledge if that is further.
func (g *Group) last() position {
	last := g.pledge.Last
	var entry raft.Log
	if index, err := g.disk.log.LastIndex(); err == nil && g.disk.log.GetLog(index, &entry) == nil && last.before(position{entry.Term, index}) {
		last = position{entry.Term, index}
	}
	all, _ := g.disk.snapshots.List() // Raft would not have started
	if len(all) > 0 && last.before(position{all[0].Term, all[0].Index}) {
		last = position{all[0].Term, all[0].Index}
	}
	return last
}

// servers lists the members that the log has, or before there are any, those of the file.
func (g *Group) servers() (servers []raft.Server) {
	if g.hasJoined() {
		if servers = g.raft.GetConfiguration().Configuration().Servers; len(servers) > 0 {
			return servers
		}
	}
	for _, m := range g.options.Members {
		servers = append(servers, raft.Server{ID: raft.ServerID(m.Name), Address: raft.ServerAddress(m.Address)})
	}
	return servers
}

func (g *Group) addressOf(name string) string {
	for _, m := range g.options.Members {
		if m.Name == name {
			return m.Address
		}
	}
	for _, s := range g.servers() {
		if string(s.ID) == name {
			return string(s.Address)
		}
	}
	return ""
}

func (g *Group) ask(name, address, purpose string) answer {
	if name == g.options.Member {
		return g.greeted(g.greeting(forStatus, name))
	}
	conn, a := g.wire.call(address, g.greeting(purpose, name), 2*silence)
	if conn != nil {
		_ = conn.Close() // all has been read
	}
	return a
}

// poll asks every member at once.
func (g *Group) poll(purpose string) map[string]answer {
	servers := g.servers()
	list, heard := make([]answer, len(servers)), map[string]answer{}
	var asking sync.WaitGroup
	for i, s := range servers {
		asking.Go(func() { list[i] = g.ask(string(s.ID), g.addressOf(string(s.ID)), purpose) })
	}
	asking.Wait()
	for i, s := range servers {
		heard[string(s.ID)] = list[i]
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.heard = heard
	return heard
}

// watch joins the group, and then keeps the news of its members fresh.
func (g *Group) watch(ctx context.Context) {
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if pause = time.Second; g.hasJoined() {
			g.poll(forStatus)
			continue
		}
		waiting, err := g.join(g.poll(forJoining))
		if pause = 100 * time.Millisecond; err != nil {
			waiting, pause = "it cannot join: "+err.Error(), time.Second
		}
		g.mu.Lock()
		if waiting != g.waiting {
			g.options.Log.Info("cluster", zap.String("state", cmp.Or(waiting, "this member has joined")))
		}
		g.waiting = waiting
		g.mu.Unlock()
	}
}

// Leader names the other member that this one follows, if there is one.
func (g *Group) Leader() string {
	if !g.hasJoined() {
		return ""
	}
	if _, id := g.raft.LeaderWithID(); string(id) != g.options.Member {
		return string(id)
	}
	return ""
}

// SetDigest gives the digest of this member's provisioning, after a change.
func (g *Group) SetDigest(digest string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.digest = digest
}

// Members describes the members: as they answer now, or as they last did.
func (g *Group) Members(now bool) []operation.Member {
	if now {
		g.poll(forStatus)
	}
	g.mu.Lock()
	heard, digest := g.heard, g.digest
	g.mu.Unlock()
	var newest answer
	for _, a := range heard {
		newest.Term, newest.Applied = max(newest.Term, a.Term), max(newest.Applied, a.Applied)
	}
	all := []operation.Member{}
	for _, name := range slices.Sorted(maps.Keys(heard)) {
		a := heard[name]
		m := operation.Member{Name: name, Role: Standby, Self: name == g.options.Member, Address: g.addressOf(name), API: a.API, Reason: a.Waiting}
		switch {
		case a.err != nil:
			m.Role, m.Reason = Unreachable, a.err.Error()
		case a.Group == "" && m.Self:
			m.Role = Joining
		case a.Group == "":
			m.Role = Unreachable
		case a.Active && a.Term == newest.Term:
			m.Role = Active
		default:
			m.Lag = newest.Applied - a.Applied
		}
		m.Differs = a.err == nil && !m.Self && a.Digest != digest
		all = append(all, m)
	}
	return all
}

// Add makes a running process a member. It gets a vote once it has caught up, so the
// group never depends on a member that has nothing.
func (g *Group) Add(ctx context.Context, name, address string) error {
	a := g.ask(name, address, forStatus)
	switch {
	case a.err != nil:
		return fmt.Errorf("%s must run first, with this group's members in its file: %w", name, a.err)
	case a.Group == "":
		return fmt.Errorf("%s is not ready: %s", name, a.Waiting)
	}
	id, at := raft.ServerID(name), raft.ServerAddress(address)
	added := g.raft.AddNonvoter(id, at, 0, patience)
	if err := added.Error(); err != nil {
		return err
	}
	for tick := time.Tick(silence / 8); g.ask(name, address, forStatus).Applied < added.Index(); <-tick {
		if ctx.Err() != nil {
			return fmt.Errorf("%s has not caught up, so it has no vote yet: add it again", name)
		}
	}
	return g.raft.AddVoter(id, at, 0, patience).Error()
}

// Remove takes a member out, unless those that answer would be no majority of the rest.
func (g *Group) Remove(name string) error {
	rest := slices.DeleteFunc(g.Members(true), func(m operation.Member) bool { return m.Name == name })
	size := len(rest)
	if rest = slices.DeleteFunc(rest, func(m operation.Member) bool { return m.Role == Unreachable }); 2*len(rest) <= size {
		return fmt.Errorf("without %s, too few members would answer: mend or remove the unreachable ones first", name)
	}
	return g.raft.RemoveServer(raft.ServerID(name), 0, patience).Error()
}
