// Package ui is the unrecognised information ASE of Q.2764 clause 10. It takes
// the confusion message, and the messages and parameters that no other ASE
// takes. What becomes of them is for the application process (clause 4).
package ui

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/internal/ase"
	"github.com/bexchange/bexchange/internal/base/machine"
)

// State is the state of the UI ASE. It has only one: clause 10 puts no order on
// its primitives.
type State uint8

// Ready is the state.
const (
	Ready State = iota
	states
)

var names = [states]string{"ready"}

var table = machine.New(states, ase.Events, []machine.Rule[State, ase.Event]{
	ase.Stay(ase.Send(bisup.UnrecognisedMessage(0)), Ready), // 10.3
	ase.Stay(ase.Receive(bisup.UnrecognisedMessage(0)), Ready),
	ase.Stay(ase.Send(bisup.CFN), Ready), // 10.4
	ase.Stay(ase.Receive(bisup.CFN), Ready),
})

var contents = ase.Contents{bisup.CFN: {bisup.CauseIndicators}}

// Adopt makes p an unrecognised parameter (10.2.1). It keeps its code and its
// octets, so it can be passed on; but no procedure finds it by name.
func Adopt(codes *bisup.Codes, p *bisup.Parameter) {
	p.Name = bisup.UnrecognisedParameter(codes.Parameter(p.Name))
}

func (s State) String() string {
	if s >= states {
		return "undefined"
	}
	return names[s]
}

// Send returns the state after the request or response that sends a message of
// type t, or s and false if that is out of sequence.
func (s State) Send(t bisup.MessageType) (State, bool) { return table.Next(s, ase.Send(t)) }

// Receive returns the state after a message of type t arrives, or s and false
// if it is unexpected.
func (s State) Receive(t bisup.MessageType) (State, bool) { return table.Next(s, ase.Receive(t)) }

// Parameters returns the ASE's share of a message, and whether it sees that
// message at all.
func Parameters(t bisup.MessageType) ([]bisup.ParameterName, bool) { return contents.Parameters(t) }

// Diagram draws the state machine in Mermaid.
func Diagram() string { return table.Mermaid() }
