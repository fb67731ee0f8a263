// Package ase holds what the application service elements share: their events,
// which are the sending and receiving of messages, and their parameter tables.
package ase

import (
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/machine"
)

// Event is a request to send a message, or the indication of one received.
type Event uint8

// Events is the number of events.
var Events = Event(2 * (len(bisup.MessageTypes()) + 1))

// Send is the request or response primitive that maps to a message. All
// unrecognised messages share one event.
func Send(t bisup.MessageType) Event {
	if !t.Known() {
		return 0
	}
	return Event(2 * t)
}

// Receive is the indication or confirmation primitive that maps to a message.
func Receive(t bisup.MessageType) Event { return Send(t) + 1 }

func (e Event) String() string {
	verb := [2]string{"send ", "receive "}[e%2]
	if e < 2 {
		return verb + "unrecognised"
	}
	return verb + bisup.MessageType(e/2).String()
}

// Go is the rule that an event leads from some states to another.
func Go[S machine.Name](on Event, to S, from ...S) machine.Rule[S, Event] {
	return machine.Rule[S, Event]{On: on, From: from, To: to}
}

// Stay is the rule that an event is in sequence, and changes nothing.
func Stay[S machine.Name](on Event, in ...S) machine.Rule[S, Event] {
	return machine.Rule[S, Event]{On: on, From: in, Stay: true}
}

// Names is a list of parameters.
type Names = []bisup.ParameterName

// Contents lists the messages that an ASE sees, each with the parameters that
// are the ASE's share of it.
type Contents map[bisup.MessageType]Names

// Parameters returns a copy of the share of message t, and whether the ASE
// sees that message.
func (c Contents) Parameters(t bisup.MessageType) (Names, bool) {
	names, ok := c[t]
	return slices.Clone(names), ok
}
