package sacf

import (
	"errors"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/bisup/cc"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Fault is an Error indication about a received message. The numbers in
// brackets are the rows of the table in 3.2.
type Fault uint8

// The faults.
const (
	NoFault Fault = iota
	// AwaitingAcceptance: unexpected while awaiting the IAM acknowledgement [1].
	AwaitingAcceptance
	// AwaitingAddressComplete: unexpected before address complete [2].
	AwaitingAddressComplete
	// Unassigned: a call message for an identifier that is not in use [4].
	Unassigned
	// EarlyModification: a modify request before the answer [7].
	EarlyModification
	// NoOrigination: an IAM or IAA with only a destination identifier [8, 9].
	NoOrigination
	// NoDestination: another call message with only an origination identifier [10].
	NoDestination
	// StrayReleaseComplete: a release complete without a release (2.10).
	StrayReleaseComplete
	// Unexpected: any other message out of sequence. It is discarded.
	Unexpected
)

func (f Fault) String() string {
	return [...]string{
		"in sequence", "unexpected while awaiting the IAM acknowledgement", "unexpected before address complete",
		"for a signalling identifier that is not assigned", "before the answer", "without an origination identifier",
		"without a destination identifier", "without a release", "unexpected",
	}[min(f, Unexpected)]
}

// Indication is a received message on its way to the application process.
type Indication[U any] struct {
	// Message is valid until the next Distribute. Its unrecognised parameters
	// are those whose Name is not Known.
	Message *bisup.Message
	// Association is nil if the message is the first of one, or names none.
	Association *Association[U]
	Fault       Fault

	Origination, Destination       bisup.SID
	HasOrigination, HasDestination bool
}

// ErrNoIdentifier is returned for a message that has no signalling identifier.
// It is discarded (5.3.2).
var ErrNoIdentifier = errors.New("the message has no signalling identifier")

// Distribute decodes a message from a peer, finds its association (5.3.2),
// splits it among the ASEs (6.3.1) and asks them whether it is in sequence. No
// state changes until Accept, since compatibility may yet discard the message.
func (e *Entity[U]) Distribute(peer mtp.PointCode, data []byte) (Indication[U], error) {
	in := Indication[U]{Message: &e.received}
	if err := e.codes.Decode(in.Message, data); err != nil {
		return in, err
	}
	e.split(&in)
	if !in.HasDestination && !in.HasOrigination {
		return in, ErrNoIdentifier
	}
	if in.HasDestination {
		in.Association = e.ByLocal(peer, in.Destination)
	}
	in.Fault = e.judge(peer, &in)
	return in, nil
}

// Judge asks the ASEs again about a message that was held back, since their
// states may have changed.
func (e *Entity[U]) Judge(in *Indication[U]) { in.Fault = e.judge(in.Association.Peer, in) }

func (e *Entity[U]) judge(peer mtp.PointCode, in *Indication[U]) Fault {
	t, a := in.Message.Type, in.Association
	switch {
	case !in.HasOrigination && (t == bisup.IAM || t == bisup.IAA): // 6.4.1
		return NoOrigination
	case !in.HasOrigination && originates(t):
		return Unexpected
	case !in.HasDestination && t == bisup.IAM && e.repeats(peer, in.Origination):
		return Unexpected
	case !in.HasDestination && (opens(t) || !t.Known()):
		return NoFault
	case !in.HasDestination && isCallMessage(t):
		return NoDestination
	// After a release complete or a reject, the peer holds nothing to reset.
	case a == nil && isCallMessage(t) && t != bisup.RLC && t != bisup.IAR:
		return Unassigned
	case a == nil:
		return Unexpected
	case a.expects(in.Message):
		return NoFault
	}
	return a.state.unexpected(t)
}

// repeats reports whether an IAM is a duplicate. Once our release is on its way,
// the peer may have freed the identifier and used it again (5.3.2, 6.4).
func (e *Entity[U]) repeats(peer mtp.PointCode, sid bisup.SID) bool {
	a := e.ByRemote(peer, sid)
	return a != nil && a.state.BCC != bcc.AwaitReleaseComplete
}

// unexpected classes a message that is out of sequence (2.10).
func (s States) unexpected(t bisup.MessageType) Fault {
	addressing := s.CC == cc.AwaitAddressComplete || s.CC == cc.AddressCompletePending
	switch {
	case !isCallMessage(t): // only the MC ASE sees it, and discards it (3.2.3 a, 3.3.5, 3.9.5)
		return Unexpected
	case s.BCC == bcc.AwaitAcceptance:
		return AwaitingAcceptance
	case s.BCC == bcc.Idle || s.CC == cc.Released:
		return Unexpected
	case t == bisup.RLC:
		return StrayReleaseComplete
	case t == bisup.MOD && (addressing || s.CC == cc.AnswerPending || s.CC == cc.AwaitAnswer):
		return EarlyModification
	case addressing:
		return AwaitingAddressComplete
	}
	return Unexpected
}

// Accept moves the ASEs of a on by a received message, and notes the peer's
// identifier if the message brings it. It reports false, and changes nothing,
// if the message is out of sequence.
func (e *Entity[U]) Accept(now time.Time, a *Association[U], in *Indication[U]) bool {
	next, ok := a.state.after(in.Message, true)
	if !ok {
		return false
	}
	e.enter(now, a, next, false)
	if in.HasOrigination && originates(in.Message.Type) {
		a.SetRemote(in.Origination)
		if a.open {
			e.indexRemote(a)
		}
	}
	return true
}
