// Package bcc is the bearer connection control ASE of Q.2764 clause 7: the
// sequence and the timers of setting up, modifying and releasing a connection
// between two adjacent exchanges.
package bcc

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/internal/ase"
	"github.com/bexchange/bexchange/internal/base/machine"
)

// State is the state of the outgoing or the incoming BCC ASE.
type State uint8

// The states. Those of release serve both sides.
const (
	Idle State = iota
	AwaitAcceptance
	Outgoing
	AwaitModifyAcknowledge
	AcceptancePending
	Incoming
	ModificationPending
	AwaitReleaseComplete
	ReleasePending
	ReleaseCollision
	states
)

var names = [states]string{
	"idle", "await acceptance", "outgoing", "await modify acknowledge", "acceptance pending", "incoming",
	"modification pending", "await release complete", "release pending", "release collision",
}

var established = []State{Outgoing, AwaitModifyAcknowledge, Incoming, ModificationPending}

var table = machine.New(states, ase.Events, []machine.Rule[State, ase.Event]{
	// Link_Set_Up, Link_Accepted and Link_Rejected (7.2.1, 7.3.1)
	ase.Go(ase.Send(bisup.IAM), AwaitAcceptance, Idle),
	ase.Go(ase.Receive(bisup.IAA), Outgoing, AwaitAcceptance),
	ase.Go(ase.Receive(bisup.IAR), Idle, AwaitAcceptance),
	ase.Go(ase.Receive(bisup.IAM), AcceptancePending, Idle),
	ase.Go(ase.Send(bisup.IAA), Incoming, AcceptancePending),
	ase.Go(ase.Send(bisup.IAR), Idle, AcceptancePending),

	// Link_Information and Link_Resource_Management. A segment may follow a
	// release message (2.2.10).
	ase.Stay(ase.Receive(bisup.ACM), Outgoing),
	ase.Stay(ase.Receive(bisup.ANM), Outgoing),
	ase.Stay(ase.Receive(bisup.CPG), Outgoing, AwaitModifyAcknowledge),
	ase.Stay(ase.Send(bisup.ACM), Incoming),
	ase.Stay(ase.Send(bisup.ANM), Incoming),
	ase.Stay(ase.Send(bisup.CPG), Incoming, ModificationPending),
	ase.Stay(ase.Send(bisup.SGM), append([]State{AwaitReleaseComplete}, established...)...),
	ase.Stay(ase.Receive(bisup.SGM), established...),
	ase.Stay(ase.Send(bisup.NRM), established...),
	ase.Stay(ase.Receive(bisup.NRM), established...),

	// Link_Modify and Link_Modify_Rejected (7.2.3, 7.3.3)
	ase.Go(ase.Send(bisup.MOD), AwaitModifyAcknowledge, Outgoing),
	ase.Go(ase.Receive(bisup.MOA), Outgoing, AwaitModifyAcknowledge),
	ase.Go(ase.Receive(bisup.MOR), Outgoing, AwaitModifyAcknowledge),
	ase.Go(ase.Receive(bisup.MOD), ModificationPending, Incoming),
	ase.Go(ase.Send(bisup.MOA), Incoming, ModificationPending),
	ase.Go(ase.Send(bisup.MOR), Incoming, ModificationPending),

	// Link_Release (7.2.2, 7.3.2). A collision ends when a release complete
	// has gone each way.
	ase.Go(ase.Send(bisup.REL), AwaitReleaseComplete, established...),
	ase.Go(ase.Receive(bisup.RLC), Idle, AwaitReleaseComplete),
	ase.Go(ase.Receive(bisup.REL), ReleasePending, established...),
	ase.Go(ase.Send(bisup.RLC), Idle, ReleasePending),
	ase.Go(ase.Receive(bisup.REL), ReleaseCollision, AwaitReleaseComplete),
	ase.Go(ase.Send(bisup.RLC), AwaitReleaseComplete, ReleaseCollision),
	ase.Go(ase.Receive(bisup.RLC), ReleasePending, ReleaseCollision),
})

// Timer returns the timer that runs in the state, if any.
func (s State) Timer() bisup.Timer {
	switch s {
	case AwaitAcceptance:
		return bisup.T40b
	case AwaitModifyAcknowledge:
		return bisup.T43b
	case AwaitReleaseComplete, ReleaseCollision:
		return bisup.T1b
	}
	return 0
}

// contents follows tables 7-2 to 7-11. Link_Information has in each message
// what tables 2-3, 2-9, 2-10 and 2-14 allow there.
var contents = ase.Contents{
	bisup.IAM: {
		bisup.AdditionalCellRate, bisup.AlternativeCellRate, bisup.AALParameters, bisup.AALPrimeParameters,
		bisup.ATCSetup, bisup.ATMCellRate, bisup.BroadbandLowLayer, bisup.BroadbandBearer, bisup.CDVT,
		bisup.ConnectionElement, bisup.EchoControl, bisup.TransitDelayOrigin, bisup.ExclusiveConnectionElement,
		bisup.ExtendedQoS, bisup.MaximumTransitDelay, bisup.MinimumCellRate, bisup.NarrowbandBearer,
		bisup.NarrowbandLowLayer, bisup.OAMTrafficDescriptor, bisup.PropagationDelay, bisup.QualityOfService,
	},
	bisup.IAA: {bisup.ConnectionElement},
	bisup.IAR: {bisup.CauseIndicators},
	bisup.ACM: {bisup.EchoControl, bisup.NarrowbandBearer},
	bisup.CPG: {bisup.NarrowbandBearer},
	bisup.ANM: {
		bisup.AdditionalCellRate, bisup.AALParameters, bisup.AALPrimeParameters, bisup.ATCSetup, bisup.ATMCellRate,
		bisup.CDVT, bisup.EchoControl, bisup.BroadbandLowLayer, bisup.CallHistory, bisup.ExtendedQoS,
		bisup.NarrowbandLowLayer, bisup.NarrowbandBearer, bisup.OAMTrafficDescriptor,
	},
	bisup.SGM: {bisup.BroadbandLowLayer, bisup.NarrowbandLowLayer},
	bisup.NRM: {bisup.EchoControl},
	bisup.REL: {bisup.CauseIndicators},
	bisup.RLC: {bisup.CauseIndicators},
	bisup.MOD: {bisup.ATMCellRate, bisup.AdditionalCellRate, bisup.AlternativeCellRate, bisup.MinimumCellRate, bisup.Notification},
	bisup.MOA: {bisup.ATMCellRate, bisup.AdditionalCellRate, bisup.Notification, bisup.ReportType},
	bisup.MOR: {bisup.CauseIndicators, bisup.Notification},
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
