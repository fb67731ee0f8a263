package cluster

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/config"
)

// This file has what the members tell each other outside Raft.

// Describe gives the members of this one's file and its provisioning, after a change.
func (g *Group) Describe(members []config.ClusterMember, p Profile) {
	g.locked(func() { g.members, g.profile = members, p })
}

// SetTrouble says why this member could not serve if it were elected, or with "" that it could.
func (g *Group) SetTrouble(why string) { g.locked(func() { g.trouble = why }) }

func (g *Group) greeting(purpose, to string) greeting {
	g.mu.Lock()
	defer g.mu.Unlock()
	return greeting{Purpose: purpose, Exchange: g.options.Exchange, Group: g.self.Group, To: to}
}

// greeted answers another member.
func (g *Group) greeted(hello greeting) answer {
	a := g.account()
	switch to := raft.ServerID(hello.To); {
	case hello.Exchange != g.options.Exchange:
		return answer{Refusal: "it is a member of another exchange, " + g.options.Exchange}
	case nameOf(to) != g.options.Member:
		return answer{Refusal: "the member at that address is " + g.options.Member}
	case a.Group != "" && hello.Group != "" && hello.Group != a.Group:
		return answer{Refusal: "it belongs to another group: empty the data directory of the member that should not count"}
	case hello.Purpose == forStatus:
		return a
	case hello.Purpose != forRaft:
		return answer{Refusal: "it runs a newer release: upgrade the member that has no log"}
	case to != a.ID:
		return answer{Refusal: "it has lost the log that it had"}
	case g.running() == nil:
		return answer{Refusal: a.Reason}
	}
	return answer{}
}

// account is this member's answer to the others.
func (g *Group) account() answer {
	g.mu.Lock()
	s, pace := g.server, g.pace
	c := condition{others: g.heard, waiting: g.waiting, fault: g.fault, trouble: g.trouble}
	a := answer{
		ID: g.self.ID, Group: g.self.Group, Members: g.namesInFile(), Active: g.active && !g.term.Over(),
		Profile: g.profile, API: g.options.API, Now: g.options.Now(),
	}
	g.mu.Unlock()
	if a.Group == "" {
		a.Stock = g.options.stock()
	}
	if s != nil {
		a.Seats, a.Term, a.Applied, a.Leads = s.seats(), s.CurrentTerm(), s.state.applied.Load(), s.State() == raft.Leader
		a.CaughtUp = a.Leads || pace.caughtUp(a.Applied, time.Now())
		c.follows = g.Leader()
	}
	c.own = a
	a.Role, a.Reason = c.judge()
	return a
}

// namesInFile needs mu.
func (g *Group) namesInFile() (names []string) {
	for _, m := range g.members {
		names = append(names, m.Name)
	}
	return slices.Sorted(slices.Values(names))
}

func (g *Group) addressInFile(name string) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, m := range g.members {
		if m.Name == name {
			return m.Address
		}
	}
	return ""
}

func (g *Group) seats() []seat {
	if s := g.running(); s != nil {
		return s.seats()
	}
	return nil
}

// addressOf prefers the file to the log, since only the file knows this host's way to a member.
func (g *Group) addressOf(name string) string {
	address := g.addressInFile(name)
	for _, s := range g.seats() {
		if nameOf(s.ID) == name {
			address = cmp.Or(address, plainAddress(s.Address))
		}
	}
	return address
}

func (g *Group) ask(name, address string) answer {
	from := g.options.Now()
	conn, a := g.wire.call(address, g.greeting(forStatus, name))
	a.ahead = surelyAhead(a.Now, from, g.options.Now())
	if conn != nil {
		_ = conn.Close() // all has been read
	}
	return a
}

// poll asks at once every other member that the file or the log has. It returns their
// answers with this member's own.
func (g *Group) poll() answers {
	names := namesOf(g.seats())
	g.locked(func() { names = append(names, g.namesInFile()...) })
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == g.options.Member })
	list, asked := make([]answer, len(names)), time.Now()
	var asking sync.WaitGroup
	for i, name := range names {
		asking.Go(func() { list[i] = g.ask(name, g.addressOf(name)) })
	}
	asking.Wait()
	heard := answers{}
	for i, name := range names {
		heard[name] = list[i]
	}
	g.locked(func() {
		g.heard = heard
		s, leader := g.server, heard.leader()
		switch {
		case s == nil:
		case g.active && !g.term.Over():
			g.pace = pace{set: asked}
		case leader != "":
			g.pace.note(s.state.applied.Load(), heard[leader].Applied, asked)
		}
	})
	return g.withOwn(heard)
}

func (g *Group) withOwn(heard answers) answers {
	all := answers{g.options.Member: g.account()}
	maps.Copy(all, heard)
	return all
}

// watch keeps the news of the members fresh, and acts on it while this one leads.
func (g *Group) watch() {
	var said string
	for wait := time.Duration(0); pause(g.wire.ctx, wait); {
		all := g.poll()
		own := all[g.options.Member]
		if state := own.Role + " " + own.Reason; state != said && own.Role != Active && g.wire.ctx.Err() == nil {
			said = state
			words := text.Clean(cmp.Or(own.Reason, "it can take over"))
			g.options.Log.Info("cluster", zap.String("role", own.Role), zap.String("state", words))
		}
		if own.Leads {
			g.tend(all)
		}
		wait = silence * 3 / 4
		if own.Role != Active && own.Role != Standby {
			wait = silence / 4
		}
	}
}

// tend takes the steps of a replacement that the answers allow. One that fails is tried
// again after the next poll.
func (g *Group) tend(all answers) {
	g.seating.Lock()
	defer g.seating.Unlock()
	for s := g.running(); s != nil; {
		next, needed := nextStep(s.seats(), all)
		if !needed {
			return
		}
		if err := s.take(next); err != nil {
			return
		}
		g.options.Log.Info("cluster", zap.String("server", text.Clean(string(next.ID))), zap.String("state", next.String()))
	}
}
