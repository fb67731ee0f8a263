// Package cc is the call control ASE of Q.2764 clause 8: the sequence of a
// call's addressing, alerting, answer and suspension, and its one timer.
package cc

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/internal/ase"
	"github.com/bexchange/bexchange/internal/base/machine"
)

// State is the state of the outgoing or the incoming CC ASE.
type State uint8

// The states.
const (
	Idle State = iota
	AwaitAddressComplete
	AwaitAnswer
	OutgoingActive
	OutgoingSuspended
	AddressCompletePending
	AnswerPending
	IncomingActive
	IncomingSuspended
	Released
	states
)

var names = [states]string{
	"idle", "await address complete", "await answer", "outgoing active", "outgoing suspended",
	"address complete pending", "answer pending", "incoming active", "incoming suspended", "released",
}

var (
	live = []State{
		AwaitAddressComplete, AwaitAnswer, OutgoingActive, OutgoingSuspended,
		AddressCompletePending, AnswerPending, IncomingActive, IncomingSuspended,
	}
	liveOrReleased = append([]State{Released}, live...)
)

var table = machine.New(states, ase.Events, []machine.Rule[State, ase.Event]{
	// The outgoing side (table 8-2)
	ase.Go(ase.Send(bisup.IAM), AwaitAddressComplete, Idle),
	ase.Stay(ase.Send(bisup.SAM), AwaitAddressComplete),
	ase.Go(ase.Receive(bisup.ACM), AwaitAnswer, AwaitAddressComplete),
	ase.Stay(ase.Receive(bisup.CPG), AwaitAnswer, OutgoingActive, OutgoingSuspended),
	ase.Go(ase.Receive(bisup.ANM), OutgoingActive, AwaitAddressComplete, AwaitAnswer),
	ase.Stay(ase.Send(bisup.FOT), AwaitAnswer, OutgoingActive, OutgoingSuspended),
	ase.Stay(ase.Send(bisup.MOD), OutgoingActive, OutgoingSuspended),
	ase.Stay(ase.Send(bisup.COA), OutgoingActive, OutgoingSuspended),
	ase.Go(ase.Send(bisup.SUS), OutgoingSuspended, OutgoingActive),
	ase.Go(ase.Receive(bisup.SUS), OutgoingSuspended, OutgoingActive),
	ase.Go(ase.Send(bisup.RES), OutgoingActive, OutgoingSuspended),
	ase.Go(ase.Receive(bisup.RES), OutgoingActive, OutgoingSuspended),

	// The incoming side (table 8-3)
	ase.Go(ase.Receive(bisup.IAM), AddressCompletePending, Idle),
	ase.Stay(ase.Receive(bisup.SAM), AddressCompletePending),
	ase.Go(ase.Send(bisup.ACM), AnswerPending, AddressCompletePending),
	ase.Stay(ase.Send(bisup.CPG), AnswerPending, IncomingActive, IncomingSuspended),
	ase.Go(ase.Send(bisup.ANM), IncomingActive, AddressCompletePending, AnswerPending),
	ase.Stay(ase.Receive(bisup.FOT), AnswerPending, IncomingActive, IncomingSuspended),
	ase.Stay(ase.Receive(bisup.MOD), IncomingActive, IncomingSuspended),
	ase.Stay(ase.Receive(bisup.COA), IncomingActive, IncomingSuspended),
	ase.Go(ase.Send(bisup.SUS), IncomingSuspended, IncomingActive),
	ase.Go(ase.Receive(bisup.SUS), IncomingSuspended, IncomingActive),
	ase.Go(ase.Send(bisup.RES), IncomingActive, IncomingSuspended),
	ase.Go(ase.Receive(bisup.RES), IncomingActive, IncomingSuspended),

	// Both sides. Releases may collide, and a segment may follow a release.
	ase.Stay(ase.Send(bisup.PRI), live...),
	ase.Stay(ase.Receive(bisup.PRI), live...),
	ase.Stay(ase.Send(bisup.SGM), liveOrReleased...),
	ase.Stay(ase.Receive(bisup.SGM), live...),
	ase.Go(ase.Send(bisup.REL), Released, live...),
	ase.Go(ase.Receive(bisup.REL), Released, liveOrReleased...),
})

// Timer returns the timer that runs in the state, if any. A subsequent address
// starts it again (8.2 d).
func (s State) Timer() bisup.Timer {
	if s == AwaitAddressComplete {
		return bisup.T7b
	}
	return 0
}

// backward is what address complete and call progress share (tables 8-5, 8-9).
var backward = ase.Names{
	bisup.AccessDelivery, bisup.BackwardInterworking, bisup.CalledIndicators, bisup.CauseIndicators,
	bisup.ChargeIndicator, bisup.InBandInformation, bisup.NarrowbandHighLayer, bisup.ProgressIndicator,
	bisup.ReportType, bisup.SegmentationIndicator,

	bisup.ApplicationTransport, bisup.CallDiversion, bisup.MLPPUserInformation, bisup.Notification,
	bisup.RedirectionNumber, bisup.RedirectionRestriction, bisup.UserToUserIndicators, bisup.UserToUserInformation,
}

// contents follows tables 8-4 to 8-15. After a blank line come the parameters
// of supplementary services, which the exchange carries without acting on them.
var contents = ase.Contents{
	bisup.IAM: {
		bisup.CalledAESA, bisup.AutomaticRerouting, bisup.BroadbandHighLayer, bisup.CalledNumber,
		bisup.CallingCategory, bisup.ForwardInterworking, bisup.HopCounter, bisup.LocationNumber,
		bisup.LinkLayerCore, bisup.LinkLayerProtocol, bisup.NarrowbandHighLayer, bisup.NationalInternational,
		bisup.OriginationISC, bisup.ProgressIndicator, bisup.ReportType, bisup.ReportTypePrime,
		bisup.SegmentationIndicator, bisup.NetworkManagementControls, bisup.TransitNetworkSelection,

		bisup.ApplicationTransport, bisup.CalledSubaddress, bisup.CallingAESA, bisup.CallingNumber,
		bisup.CallingSubaddress, bisup.ClosedUserGroup, bisup.ConnectedLineRequest, bisup.MLPPPrecedence,
		bisup.Notification, bisup.OriginalCalledNumber, bisup.RedirectingNumber, bisup.RedirectionInformation,
		bisup.UserToUserIndicators, bisup.UserToUserInformation,
	},
	bisup.SAM: {bisup.SubsequentNumber},
	bisup.ACM: backward,
	bisup.CPG: backward,
	bisup.ANM: {
		bisup.AccessDelivery, bisup.BackwardInterworking, bisup.CallHistory, bisup.CalledIndicators,
		bisup.ChargeIndicator, bisup.InBandInformation, bisup.LinkLayerCore, bisup.LinkLayerProtocol,
		bisup.NarrowbandHighLayer, bisup.ProgressIndicator, bisup.ReportType, bisup.ReportTypePrime,
		bisup.SegmentationIndicator,

		bisup.ApplicationTransport, bisup.ConnectedNumber, bisup.Notification, bisup.RedirectionRestriction,
		bisup.UserToUserIndicators, bisup.UserToUserInformation,
	},
	bisup.REL: {
		bisup.AccessDelivery, bisup.AutomaticRerouting, bisup.CauseIndicators, bisup.ProgressIndicator,
		bisup.SegmentationIndicator,

		bisup.RedirectionInformation, bisup.RedirectionNumber, bisup.UserToUserIndicators, bisup.UserToUserInformation,
	},
	bisup.SUS: {bisup.SuspendResume},
	bisup.RES: {bisup.SuspendResume},
	bisup.FOT: {},
	bisup.SGM: {bisup.BroadbandHighLayer, bisup.NarrowbandHighLayer, bisup.ProgressIndicator, bisup.UserToUserInformation},
	bisup.MOD: {},
	bisup.COA: {bisup.Notification, bisup.ReportType},
	bisup.PRI: {bisup.ApplicationTransport, bisup.Notification, bisup.UserToUserInformation},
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
