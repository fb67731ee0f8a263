package cluster

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// The roles of a member.
const (
	Active = "active"
	// Standby has caught up, and could take over now.
	Standby = "standby"
	// Joining has no vote yet.
	Joining = "joining"
	// Unfit has a vote, but could not take over now.
	Unfit       = "unfit"
	Removed     = "removed"
	Unreachable = "unreachable"
)

// condition is what a member knows of itself, and has heard of the others.
type condition struct {
	own     answer
	others  answers
	follows string // the leader that it hears from
	waiting string // why it has not joined
	fault   error  // of its disk
	trouble string // why its node could not serve
}

// judge gives a member's role and, unless it is active or a standby, the reason.
func (c condition) judge() (role, reason string) {
	leader := c.others.leader()
	place, seated := seatOf(c.own.Seats, c.own.ID)
	switch {
	case c.fault != nil:
		return Unfit, "its disk cannot be written, so it takes no part until that is mended: " + c.fault.Error()
	case c.own.Group == "":
		return Joining, c.waiting
	case c.own.Active:
		return Active, ""
	case c.own.Leads && c.trouble != "":
		return Unfit, c.trouble
	case c.own.Leads:
		return Unfit, "it has been elected, and is taking over"
	case c.removed(leader):
		return Removed, "it has been removed from the group: stop it, or type cluster add at the active member"
	case !seated || !place.Votes:
		return Joining, "it has no vote until it has caught up"
	case c.follows == "" && leader != "":
		return Unfit, "it hears nothing from the active member, " + leader + ": check the address that the file there gives for it"
	case c.follows == "":
		return Unfit, c.whyNoLeader()
	case c.others[c.follows].err != nil:
		return Unfit, fmt.Sprintf("it cannot reach the active member, %s: %v", c.follows, c.others[c.follows].err)
	case !c.own.CaughtUp:
		return Unfit, "it is catching up"
	case c.trouble != "":
		return Unfit, c.trouble
	}
	return Standby, ""
}

func (c condition) removed(leader string) bool {
	seats := c.others[leader].Seats
	if c.others[leader].older() { // it does not say, but has told this member's log
		seats = c.own.Seats
	}
	return leader != "" && len(seats) > 0 && !slices.Contains(namesOf(seats), nameOf(c.own.ID))
}

// whyNoLeader counts the votes that are to be had.
func (c condition) whyNoLeader() string {
	var voters int
	var away, lost []string
	furthest := c.own // whose seats are the latest
	for _, name := range c.others.names() {
		if a := c.others[name]; a.Applied > furthest.Applied && a.Seats != nil {
			furthest = a
		}
	}
	for _, s := range furthest.Seats {
		if !s.Votes {
			continue
		}
		voters++
		name := nameOf(s.ID)
		switch a, asked := c.others[name]; {
		case s.ID == c.own.ID:
		case !asked || a.err != nil:
			away = append(away, name+" does not answer")
		case a.ID != s.ID && !a.older():
			lost = append(lost, name+" has lost its log")
		case a.Seats == nil && !a.older():
			away = append(away, name+" takes no part")
		}
	}
	missing := slices.Concat(away, lost)
	switch why := strings.Join(missing, " and "); {
	case 2*len(lost) >= voters:
		return "the group has lost its majority for good, since " + why + ": this member may lack the last changes, " +
			"so it goes on only if you run it with --alone"
	case 2*len(missing) >= voters:
		return "the group waits for a majority, since " + why
	}
	return "no member is active yet: an election is under way"
}

// mostLag is how far behind a standby may be.
const mostLag = 3 * time.Second

// pace follows how far a member is behind its leader, in time.
type pace struct {
	goal    uint64    // what the leader had applied
	set     time.Time // then
	reached time.Time // when the last goal that was reached had been set
}

// note takes news of the leader. A goal stands until it is reached.
func (p *pace) note(own, leaders uint64, asked time.Time) {
	if own >= p.goal {
		p.goal, p.set, p.reached = leaders, asked, p.set
	}
}

func (p pace) caughtUp(own uint64, now time.Time) bool {
	if own >= p.goal {
		return now.Sub(p.set) < mostLag
	}
	return now.Sub(p.reached) < mostLag
}

// surelyAhead returns the least by which a clock can be ahead, or behind, if it showed a
// time between two of one's own.
func surelyAhead(shown, from, to time.Time) time.Duration {
	switch {
	case shown.After(to):
		return shown.Sub(to)
	case shown.Before(from) && !shown.IsZero():
		return shown.Sub(from)
	}
	return 0
}
