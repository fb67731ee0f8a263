// Package mc is the maintenance control ASE of Q.2764 clause 9: the sequence
// and the timers of reset, blocking, the user part test and the consistency
// check. Each procedure runs in a signalling association of its own.
package mc

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/internal/ase"
	"github.com/bexchange/bexchange/internal/base/machine"
)

// State is the state of the MC ASE.
type State uint8

// The states: first those of the exchange that asks, then of the one that
// answers.
const (
	Idle State = iota
	AwaitReset
	AwaitBlocking
	AwaitUnblocking
	AwaitUserPart
	AwaitCheckBegin
	Checking
	AwaitCheckEnd
	ResetPending
	BlockingPending
	UnblockingPending
	UserPartPending
	CheckBeginPending
	Monitoring
	CheckEndPending
	states
)

var names = [states]string{
	"idle", "await reset", "await blocking", "await unblocking", "await user part", "await check begin", "checking",
	"await check end", "reset pending", "blocking pending", "unblocking pending", "user part pending",
	"check begin pending", "monitoring", "check end pending",
}

var table = machine.New(states, ase.Events, []machine.Rule[State, ase.Event]{
	// Reset (9.2)
	ase.Go(ase.Send(bisup.RSM), AwaitReset, Idle),
	ase.Go(ase.Receive(bisup.RAM), Idle, AwaitReset),
	ase.Go(ase.Receive(bisup.RSM), ResetPending, Idle),
	ase.Go(ase.Send(bisup.RAM), Idle, ResetPending),

	// Block and Unblock (9.3)
	ase.Go(ase.Send(bisup.BLO), AwaitBlocking, Idle),
	ase.Go(ase.Receive(bisup.BLA), Idle, AwaitBlocking),
	ase.Go(ase.Receive(bisup.BLO), BlockingPending, Idle),
	ase.Go(ase.Send(bisup.BLA), Idle, BlockingPending),
	ase.Go(ase.Send(bisup.UBL), AwaitUnblocking, Idle),
	ase.Go(ase.Receive(bisup.UBA), Idle, AwaitUnblocking),
	ase.Go(ase.Receive(bisup.UBL), UnblockingPending, Idle),
	ase.Go(ase.Send(bisup.UBA), Idle, UnblockingPending),

	// User_Part_Test, which is sent again when its timer expires (9.4)
	ase.Go(ase.Send(bisup.UPT), AwaitUserPart, Idle, AwaitUserPart),
	ase.Go(ase.Receive(bisup.UPA), Idle, AwaitUserPart),
	ase.Go(ase.Receive(bisup.UPT), UserPartPending, Idle),
	ase.Go(ase.Send(bisup.UPA), Idle, UserPartPending),

	// Check_Begin and Check_End (9.6)
	ase.Go(ase.Send(bisup.CSR), AwaitCheckBegin, Idle),
	ase.Go(ase.Receive(bisup.CSRA), Checking, AwaitCheckBegin),
	ase.Go(ase.Send(bisup.CSE), AwaitCheckEnd, Checking),
	ase.Go(ase.Receive(bisup.CSEA), Idle, AwaitCheckEnd),
	ase.Go(ase.Receive(bisup.CSR), CheckBeginPending, Idle),
	ase.Go(ase.Send(bisup.CSRA), Monitoring, CheckBeginPending),
	ase.Go(ase.Receive(bisup.CSE), CheckEndPending, Monitoring),
	ase.Go(ase.Send(bisup.CSEA), Idle, CheckEndPending),
})

var timers = [256]bisup.Timer{
	AwaitReset: bisup.T16b, AwaitBlocking: bisup.T12b, AwaitUnblocking: bisup.T14b,
	AwaitUserPart: bisup.T4b, AwaitCheckBegin: bisup.T41b, AwaitCheckEnd: bisup.T42b,
}

// Timer returns the timer that runs in the state, if any.
func (s State) Timer() bisup.Timer { return timers[s] }

// contents follows tables 9-2 to 9-9. The congestion level only passes through,
// in two messages of a call (9.5).
var contents = ase.Contents{
	bisup.RSM: {bisup.ResourceIdentifier}, bisup.RAM: {},
	bisup.BLO: {bisup.ResourceIdentifier}, bisup.BLA: {},
	bisup.UBL: {bisup.ResourceIdentifier}, bisup.UBA: {},
	bisup.UPT: {}, bisup.UPA: {},
	bisup.CSR: {bisup.ResourceIdentifier}, bisup.CSRA: {},
	bisup.CSE: {}, bisup.CSEA: {bisup.ConsistencyCheckResult},
	bisup.REL: {bisup.AutomaticCongestionLevel}, bisup.IAR: {bisup.AutomaticCongestionLevel},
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
