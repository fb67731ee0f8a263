package cluster

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/raft"
)

// This file has the decisions of membership, as pure functions of what the members answer.

// seat is a server of Raft's. Its identity is a member's name, # and a random word.
type seat struct {
	ID      raft.ServerID `json:"id"`
	Address string        `json:"address"`
	Votes   bool          `json:"votes"`
}

func nameOf(id raft.ServerID) string {
	name, _, _ := strings.Cut(string(id), "#")
	return name
}

func seatOf(seats []seat, id raft.ServerID) (seat, bool) {
	i := slices.IndexFunc(seats, func(s seat) bool { return s.ID == id })
	if i < 0 {
		return seat{}, false
	}
	return seats[i], true
}

func namesOf(seats []seat) []string {
	var names []string
	for _, s := range seats {
		names = append(names, nameOf(s.ID))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// answers are by the members' names.
type answers map[string]answer

func (all answers) names() []string { return slices.Sorted(maps.Keys(all)) }

// leader names the member that leads in the latest term, if that one has answered.
func (all answers) leader() (name string) {
	var latest uint64
	for _, a := range all {
		latest = max(latest, a.Term)
	}
	for name, a := range all {
		if (a.Leads || a.Active) && a.Term == latest {
			return name
		}
	}
	return ""
}

// choice is what a member that belongs to no group does next. One field is set.
type choice struct {
	found bool
	enter string // a group that has a seat for it
	wait  string // why it can do neither
}

// choose decides for a member that belongs to no group. all has the members of its file,
// itself too. Such a member cannot tell a new group from one whose log it has lost, so
// a group is founded only when every member answers, and none has one.
func choose(self string, all answers) choice {
	var groups, silent, stocked []string
	for _, name := range all.names() {
		switch a := all[name]; {
		case a.err != nil:
			silent = append(silent, fmt.Sprintf("%s (%v)", name, a.err))
		case a.Group != "" && !slices.Contains(groups, a.Group):
			groups = append(groups, a.Group)
		case a.Group == "" && a.Stock != nothing:
			stocked = append(stocked, name)
		}
	}
	switch {
	case len(groups) > 1:
		return choice{wait: "the other members belong to two different groups"}
	case len(groups) == 1:
		return chooseToEnter(self, all, groups[0])
	case len(silent) > 0:
		return choice{wait: "it has no log, and cannot safely go on without an answer from " + strings.Join(silent, " and ")}
	case len(stocked) > 1:
		return choice{wait: strings.Join(stocked, " and ") + " each have a store of their own: keep one, and move the other state.db away"}
	}
	for _, name := range all.names() {
		if all[name].older() {
			return choice{wait: name + " runs an older release: upgrade it"}
		}
		if !slices.Equal(all[name].Members, all[self].Members) {
			return choice{wait: name + " lists other members in its file"}
		}
	}
	founder := all.names()[0]
	if len(stocked) == 1 {
		founder = stocked[0]
	}
	if founder != self {
		return choice{wait: "another member is founding the group"}
	}
	return choice{found: true}
}

func chooseToEnter(self string, all answers, group string) choice {
	if all[self].Stock == original {
		return choice{wait: "the group exists, and joining it would replace the calls in this member's own store: " +
			"move state.db away or, to restore the group from it, empty the data directories of the others"}
	}
	for _, a := range all {
		if _, seated := seatOf(a.Seats, all[self].ID); seated {
			return choice{enter: group}
		}
	}
	switch leader := all.leader(); {
	case leader == "":
		return choice{wait: "it has no log, and so no vote, and no member is active to take it in"}
	case all[leader].older():
		return choice{wait: "it has no log, and the active member " + leader + " runs an older release that cannot take it in"}
	case !slices.Contains(namesOf(all[leader].Seats), self):
		return choice{wait: "it is not one of the group's members: type cluster add at the active member, " + leader}
	}
	return choice{wait: "it has no log, and waits for the active member to take it in"}
}

// step is one change of the seats. Raft makes one at a time.
type step struct {
	seat
	remove bool
}

func (s step) String() string {
	switch {
	case s.remove:
		return "it has been replaced"
	case s.Votes:
		return "it has caught up, and has a vote"
	}
	return "it is catching up, without a vote"
}

// nextStep returns what a leader does next, if anything, so that a member that has come
// back without its log replaces its former self. It is added without a vote, and once it
// has caught up its former seat is removed and it gets the vote.
func nextStep(seats []seat, all answers) (step, bool) {
	for _, name := range namesOf(seats) {
		a := all[name]
		if a.ID == "" || a.Group == "" && a.Stock == original {
			continue
		}
		current, seated := seatOf(seats, a.ID)
		former := slices.DeleteFunc(slices.Clone(seats), func(s seat) bool { return nameOf(s.ID) != name || s.ID == a.ID })
		voteless := slices.IndexFunc(former, func(s seat) bool { return !s.Votes })
		switch {
		case !seated:
			return step{seat: newSeat(seats, a.ID, former[0].Address, false)}, true
		case voteless >= 0:
			return step{seat: former[voteless], remove: true}, true
		case !a.CaughtUp:
		case len(former) > 0:
			return step{seat: former[0], remove: true}, true
		case !current.Votes:
			return step{seat: newSeat(seats, a.ID, current.Address, true)}, true
		}
	}
	return step{}, false
}

// newSeat returns a seat at an address. Raft lets no two have the same, so if another has
// that, the identity is added to it.
func newSeat(seats []seat, id raft.ServerID, address string, votes bool) seat {
	address = plainAddress(address)
	if slices.ContainsFunc(seats, func(s seat) bool { return s.Address == address && s.ID != id }) {
		address += "#" + string(id)
	}
	return seat{id, address, votes}
}

func plainAddress(address string) string {
	plain, _, _ := strings.Cut(address, "#")
	return plain
}
