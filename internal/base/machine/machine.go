// Package machine turns a looplab/fsm declaration into a transition table.
//
// A machine is declared once, as its rules. New runs the library's machine
// over every state and event and keeps the answers, so that an association
// stores one octet of state and a step is an array look-up.
package machine

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/looplab/fsm"
)

// Name is a state or an event: a small number that has a name.
type Name interface {
	~uint8
	fmt.Stringer
}

// Rule allows an event in some states.
type Rule[S, E Name] struct {
	On   E
	From []S
	To   S
	Stay bool // the state does not change, and To is unused
}

// Machine is the table of a state machine. An event that no rule allows is
// out of sequence.
type Machine[S, E Name] struct {
	states, events int
	table          []cell[S]
}

type cell[S Name] struct {
	to S
	ok bool
}

// New builds the machine with states 0 to states-1 and events 0 to events-1.
// State 0 is the initial one. Two rules for one state and event, two states or
// events of one name, and a rule that leads to no state are mistakes in the
// program, and panic.
func New[S, E Name](states S, events E, rules []Rule[S, E]) *Machine[S, E] {
	m := &Machine[S, E]{states: int(states), events: int(events)}
	m.table = make([]cell[S], m.states*m.events)
	library := fsm.NewFSM(S(0).String(), describe(rules), nil)
	byName := named(states)
	named(events)
	for i := range m.table {
		library.SetState(S(i / m.events).String())
		err := library.Event(context.Background(), E(i%m.events).String())
		// The library reports a transition to the same state as an error.
		if err == nil || errors.As(err, &fsm.NoTransitionError{}) {
			to, ok := byName[library.Current()]
			if !ok {
				panic(fmt.Sprintf("machine: %v leads to %s, which is not a state", E(i%m.events), library.Current()))
			}
			m.table[i] = cell[S]{to, true}
		}
	}
	return m
}

// named indexes the values below count. The library knows them by name alone.
func named[N Name](count N) map[string]N {
	byName := make(map[string]N, count)
	for n := N(0); n < count; n++ {
		if _, taken := byName[n.String()]; taken {
			panic(fmt.Sprintf("machine: the name %q is used twice", n))
		}
		byName[n.String()] = n
	}
	return byName
}

func describe[S, E Name](rules []Rule[S, E]) fsm.Events {
	var events fsm.Events
	seen := map[[2]uint8]bool{}
	for _, r := range rules {
		for _, from := range r.From {
			pair := [2]uint8{uint8(from), uint8(r.On)}
			if seen[pair] {
				panic(fmt.Sprintf("machine: two rules for %v in state %v", r.On, from))
			}
			seen[pair] = true
			to := r.To
			if r.Stay {
				to = from
			}
			events = append(events, fsm.EventDesc{Name: r.On.String(), Src: []string{from.String()}, Dst: to.String()})
		}
	}
	return events
}

// Next returns the state after event e in state s. If e is out of sequence it
// returns s and false.
func (m *Machine[S, E]) Next(s S, e E) (S, bool) {
	if int(s) >= m.states || int(e) >= m.events {
		return s, false
	}
	if c := m.table[int(s)*m.events+int(e)]; c.ok {
		return c.to, true
	}
	return s, false
}

// Mermaid draws the machine as a Mermaid state diagram.
func (m *Machine[S, E]) Mermaid() string {
	var b strings.Builder
	b.WriteString("stateDiagram-v2\n")
	for s := range m.states {
		fmt.Fprintf(&b, "    s%d: %v\n", s, S(s))
	}
	b.WriteString("    [*] --> s0\n")
	for from := range m.states {
		labels := make([][]string, m.states)
		for e := range m.events {
			if to, ok := m.Next(S(from), E(e)); ok {
				labels[to] = append(labels[to], E(e).String())
			}
		}
		for to, names := range labels {
			if len(names) > 0 {
				fmt.Fprintf(&b, "    s%d --> s%d: %s\n", from, to, strings.Join(names, ", "))
			}
		}
	}
	return b.String()
}
