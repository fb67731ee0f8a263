package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Leader names the other member that this one hears from as its leader, if there is one.
func (g *Group) Leader() string {
	s := g.running()
	if s == nil || time.Since(s.LastContact()) > 3*silence {
		return ""
	}
	if _, id := s.LeaderWithID(); nameOf(id) != g.options.Member {
		return nameOf(id)
	}
	return ""
}

// Role returns this member's role and, unless it is active or a standby, the reason.
func (g *Group) Role() (role, reason string) {
	own := g.account()
	return own.Role, own.Reason
}

// Current reports whether this member's store has all that the group had a moment ago.
func (g *Group) Current() bool {
	own := g.account()
	return own.Active || own.CaughtUp && !own.Leads
}

func (g *Group) lastHeard() answers {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.heard
}

// Members describes the members: as they answer now, or as they last did.
func (g *Group) Members(now bool) []operation.Member {
	if now {
		g.poll()
	}
	all := g.withOwn(g.lastHeard())
	own, leader := all[g.options.Member], all.leader()
	names := own.Members
	for _, seats := range [][]seat{own.Seats, all[leader].Seats} { // the later knows better
		if len(seats) > 0 {
			names = namesOf(seats)
		}
	}
	var newest uint64
	for _, a := range all {
		newest = max(newest, a.Applied)
	}
	members := []operation.Member{}
	for _, name := range all.names() {
		a, self := all[name], name == g.options.Member
		if !self && !slices.Contains(names, name) {
			continue
		}
		m := describe(a, own, name == leader, newest)
		m.Name, m.Self, m.Address = name, self, g.addressOf(name)
		members = append(members, m)
	}
	return members
}

// describe gives a member's answer as the one with the own answer sees it.
func describe(a, own answer, leads bool, newest uint64) operation.Member {
	if a.err != nil {
		return operation.Member{Role: Unreachable, Reason: a.err.Error()}
	}
	m := operation.Member{
		Role: a.Role, Reason: a.Reason, API: a.API, Older: a.older(), Differs: a.Differs || a.StartDigest != own.StartDigest,
		ClockAheadMS: a.ahead.Milliseconds(),
	}
	if m.Older {
		m.Role, m.Differs = Standby, a.Digest != own.Digest
	}
	switch {
	case a.Group == "":
		m.Role = Joining
	case a.Active && leads:
		m.Role = Active
	case a.Active:
		m.Role, m.Reason = Unfit, "it has yet to learn that it has lost the lead"
	default:
		m.Lag = newest - a.Applied
	}
	if m.Older && m.Lag > keptEntries {
		m.Role, m.Reason = Unfit, "it is catching up"
	}
	return m
}

// MayHaveOlder reports whether any member runs an older release, or cannot say.
func (g *Group) MayHaveOlder() bool {
	heard := g.lastHeard()
	return slices.ContainsFunc(g.seats(), func(s seat) bool {
		name := nameOf(s.ID)
		return string(s.ID) == name && name != g.options.Member && heard[name].ID == ""
	})
}

// HeldHere returns a test of whether an address is the active member's, on this very host.
func (g *Group) HeldHere() func(address string) bool {
	heard := g.lastHeard()
	leader := heard.leader()
	host, _, _ := net.SplitHostPort(g.addressOf(leader))
	trial, err := net.ListenPacket("udp", net.JoinHostPort(host, "0"))
	if err != nil {
		return func(string) bool { return false }
	}
	_ = trial.Close() // that it could be bound was the question
	return func(address string) bool {
		return heard[leader].older() || slices.Contains(heard[leader].Binds, address)
	}
}

// CatchUp returns once this member's store has all that the active member has now.
func (g *Group) CatchUp(ctx context.Context) error {
	all := g.poll()
	leader := all.leader()
	if !all[leader].Active {
		return errors.New("no member is active, so this one cannot know whether its store is up to date")
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		own := g.account()
		if own.Applied >= all[leader].Applied {
			return nil
		}
		if !pause(ctx, silence/8) {
			return fmt.Errorf("this member is behind the active one, %s", leader)
		}
	}
}

// Add makes a running process a member. It gets a vote once it has caught up, so the
// group never depends on a member that has nothing.
func (g *Group) Add(ctx context.Context, name, address string) error {
	if filed := g.addressInFile(name); filed != "" && filed != address && g.ask(name, filed).err != nil {
		return fmt.Errorf("this member's file has %s at %s: change that, and reload", name, filed)
	}
	a := g.ask(name, address)
	switch {
	case a.err != nil:
		return fmt.Errorf("%s must run first, with this group's members in its file: %w", name, a.err)
	case a.older():
		return fmt.Errorf("%s runs an older release: upgrade it first", name)
	case a.Stock == original:
		return fmt.Errorf("%s is not ready: %s", name, a.Reason)
	}
	if err := g.reseat(func(seats []seat) []step { return []step{{seat: newSeat(seats, a.ID, address, false)}} }); err != nil {
		return err
	}
	for pause(ctx, silence/8) {
		if own := g.account(); !own.Leads {
			return fmt.Errorf("%s has been added, and gets its vote from the next active member once it has caught up", name)
		}
		if role := g.ask(name, address).Role; role == Standby || role == Unfit || role == Active {
			return nil
		}
	}
	return fmt.Errorf("%s has not caught up yet, and gets its vote when it has: show cluster says how far it is", name)
}

// Remove takes a member out, unless those that answer would be no majority of the rest.
func (g *Group) Remove(name string) error {
	all := g.poll()
	voters, present := 0, 0
	for _, s := range g.seats() {
		a := all[nameOf(s.ID)]
		if !s.Votes || nameOf(s.ID) == name {
			continue
		}
		voters++
		if a.older() || a.ID == s.ID && a.Seats != nil {
			present++
		}
	}
	if 2*present <= voters {
		return fmt.Errorf("without %s, too few members would answer: mend or remove the unreachable ones first", name)
	}
	return g.reseat(func(seats []seat) (steps []step) {
		for _, s := range seats {
			if nameOf(s.ID) == name {
				steps = append(steps, step{seat: s, remove: true})
			}
		}
		return steps
	})
}

func (g *Group) reseat(plan func([]seat) []step) error {
	g.seating.Lock()
	defer g.seating.Unlock()
	s := g.running()
	if s == nil {
		return ErrDeposed
	}
	for _, next := range plan(s.seats()) {
		if err := s.take(next); err != nil {
			return err
		}
	}
	return nil
}
