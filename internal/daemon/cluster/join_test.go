package cluster

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

var (
	inFile = []string{"a", "b", "c"}
	silent = answer{err: errors.New("refused")}
)

// seatsOf reads identities. One that ends in ? has no vote.
func seatsOf(ids string) (seats []seat) {
	for _, id := range strings.Fields(ids) {
		bare := raft.ServerID(strings.TrimSuffix(id, "?"))
		seats = append(seats, newSeat(seats, bare, "at-"+nameOf(bare), string(bare) == id))
	}
	return seats
}

func empty(id raft.ServerID, has stock) answer { return answer{ID: id, Members: inFile, Stock: has} }

func member(id raft.ServerID, seats string) answer {
	return answer{ID: id, Group: "g", Members: inFile, Seats: seatsOf(seats), Term: 2, CaughtUp: true}
}

func leading(a answer) answer {
	a.Leads = true
	return a
}

func behind(a answer) answer {
	a.CaughtUp = false
	return a
}

const founded = "a#1 b#1 c#1"

func TestWhatAMemberWithoutALogDoes(t *testing.T) {
	b := empty("b#2", nothing)
	for name, c := range map[string]struct {
		a, b, c answer
		want    string
	}{
		"the first by name founds":    {empty("a#1", nothing), b, empty("c#1", nothing), "another member is founding"},
		"unless another has a store":  {empty("a#1", nothing), empty("b#2", original), empty("c#1", nothing), "found"},
		"or what a group has left":    {empty("a#1", nothing), empty("b#2", copied), empty("c#1", nothing), "found"},
		"two stores":                  {empty("a#1", copied), empty("b#2", original), empty("c#1", nothing), "a and b each have a store"},
		"a silent one may have a log": {empty("a#1", nothing), empty("b#2", original), silent, "without an answer from c (refused)"},
		"the files differ":            {answer{ID: "a#1", Members: inFile[:2]}, b, empty("c#1", nothing), "a lists other members"},
		"an older release is empty":   {answer{Members: inFile}, b, empty("c#1", nothing), "a runs an older release"},
		"it has been given a seat":    {member("a#1", founded+" b#2?"), b, silent, "enter g"},
		"only its former self has":    {leading(member("a#1", founded)), b, silent, "waits for the active member"},
		"nobody leads":                {member("a#1", founded), b, member("c#1", founded), "no member is active"},
		"its name has no seat":        {leading(member("a#1", "a#1 c#1")), b, silent, "type cluster add"},
		"an older release leads":      {answer{Group: "g", Active: true}, b, silent, "cannot take it in"},
		"its calls would be lost":     {member("a#1", "a#1 b#2"), empty("b#2", original), silent, "move state.db away"},
		"two groups":                  {member("a#1", "a#1 b#2"), b, answer{ID: "c#1", Group: "h"}, "two different groups"},
	} {
		next := choose("b", answers{"a": c.a, "b": c.b, "c": c.c})
		got := next.wait
		if next.found {
			got += "found"
		}
		if next.enter != "" {
			got += "enter " + next.enter
		}
		if next.wait == "" && got != c.want || next.wait != "" && (c.want == "found" || !strings.Contains(got, c.want)) {
			t.Errorf("%s: %+v, want %q", name, next, c.want)
		}
	}
}

func TestHowALeaderReplacesAMember(t *testing.T) {
	for name, c := range map[string]struct {
		seats string
		b     answer
		want  string
	}{
		"all is well":             {founded, member("b#1", founded), ""},
		"it is only away":         {founded, silent, ""},
		"an older release":        {"a#1 b c#1", answer{Group: "g"}, ""},
		"it comes back empty":     {founded, empty("b#2", nothing), "{{b#2 at-b#b#2 false} false}"},
		"with calls of its own":   {founded, empty("b#2", original), ""},
		"it is half caught up":    {founded + " b#2?", behind(member("b#2", founded)), ""},
		"it is emptied again":     {founded + " b#2? b#3?", empty("b#3", nothing), "{{b#2 at-b#b#2 false} true}"},
		"it has caught up":        {founded + " b#2?", member("b#2", founded), "{{b#1 at-b true} true}"},
		"its former self is gone": {"a#1 c#1 b#2?", member("b#2", founded), "{{b#2 at-b true} false}"},
		"it has been removed":     {"a#1 c#1", member("b#1", founded), ""},
	} {
		got := ""
		if next, needed := nextStep(seatsOf(c.seats), answers{"a": leading(member("a#1", c.seats)), "b": c.b, "c": silent}); needed {
			got = fmt.Sprintf("{%v %v}", next.seat, next.remove)
		}
		if got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestOnlyAMemberThatCouldTakeOverIsAStandby(t *testing.T) {
	b, led := member("b#1", founded), answers{"a": leading(member("a#1", founded)), "c": silent}
	for want, c := range map[string]condition{
		"standby ":                              {own: b, others: led, follows: "a"},
		"unfit its disk":                        {own: b, others: led, fault: errors.New("full")},
		"unfit it is catching up":               {own: behind(b), others: led, follows: "a"},
		"unfit no port":                         {own: b, others: led, follows: "a", trouble: "no port"},
		"unfit it hears nothing":                {own: b, others: led},
		"unfit it cannot reach":                 {own: b, others: answers{"a": silent}, follows: "a"},
		"joining it has no vote":                {own: member("b#2", founded+" b#2?"), others: led, follows: "a"},
		"removed ":                              {own: b, others: answers{"a": leading(member("a#1", "a#1 c#1"))}},
		"unfit no member is active yet":         {own: b, others: answers{"a": silent, "c": member("c#1", founded)}},
		"unfit the group waits for a majority":  {own: b, others: answers{"a": silent, "c": empty("c#2", nothing)}},
		"unfit the group has lost its majority": {own: b, others: answers{"a": empty("a#2", nothing), "c": empty("c#2", nothing)}},
	} {
		if role, reason := c.judge(); !strings.HasPrefix(role+" "+reason, want) {
			t.Errorf("%s: %s, want %s", role, reason, want)
		}
	}
}

func TestCaughtUpMeansWithinSecondsOfTheLeader(t *testing.T) {
	var p pace
	now := time.Unix(100, 0)
	for i, c := range []struct {
		own, leaders uint64
		want         bool
	}{{0, 50, false}, {20, 60, false}, {55, 70, true}, {56, 80, false}, {57, 90, false}, {90, 90, true}} {
		p.note(c.own, c.leaders, now)
		if p.caughtUp(c.own, now) != c.want {
			t.Errorf("second %d: %+v", i, p)
		}
		now = now.Add(time.Second)
	}
	if p.caughtUp(90, now.Add(mostLag)) {
		t.Error("old news passes for new")
	}
}
