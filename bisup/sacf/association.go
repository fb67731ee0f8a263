// Package sacf is the single association control function of Q.2764 clause 6,
// with the network interface of clause 5.
//
// An [Association] is one signalling association: the states of its ASEs and
// their timers. An [Entity] holds all those of an exchange. It gives out
// signalling identifiers, distributes received messages by them, splits each
// message among the ASEs, and joins what is sent into octets.
//
// A primitive between the SACF and the application process is a
// [bisup.Message] without its signalling identifiers. The type parameter U is
// the application's handle for an association.
package sacf

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/bisup/cc"
	"github.com/bexchange/bexchange/bisup/mc"
	"github.com/bexchange/bexchange/bisup/ui"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Association is one signalling association. One that only answers a request
// need not be opened. An open one must not be copied.
type Association[U any] struct {
	User U
	Peer mtp.PointCode
	SLS  uint8 // all its messages take one link, and so keep their order
	// NationalTransit is set at a national transit exchange, the one type that
	// does not run T43b (7.2.3.1).
	NationalTransit bool

	open, hasRemote bool
	local, remote   bisup.SID
	state           States
	linkTimer       timers.Timer[*Association[U]] // of BCC or MC
	callTimer       timers.Timer[*Association[U]] // of CC
}

// States holds the state of each ASE.
type States struct {
	BCC bcc.State
	CC  cc.State
	MC  mc.State
	UI  ui.State
}

// States returns the state of each ASE.
func (a *Association[U]) States() States { return a.state }

// IsOpen reports whether the association has an identifier here.
func (a *Association[U]) IsOpen() bool { return a.open }

// Local returns the identifier that this exchange assigned.
func (a *Association[U]) Local() bisup.SID { return a.local }

// Remote returns the identifier that the peer assigned, once it is known.
func (a *Association[U]) Remote() (bisup.SID, bool) { return a.remote, a.hasRemote }

// SetRemote records the peer's identifier, from the first message of an
// association that is not yet open.
func (a *Association[U]) SetRemote(sid bisup.SID) { a.remote, a.hasRemote = sid, true }

// linkTimerName returns the timer of BCC or MC that runs in state s.
func (a *Association[U]) linkTimerName(s States) bisup.Timer {
	t := max(s.BCC.Timer(), s.MC.Timer()) // one of the two is idle
	if t == bisup.T43b && a.NationalTransit {
		return 0
	}
	return t
}

// step returns the states after a message, if every ASE that sees it finds it
// in sequence.
func (s States) step(t bisup.MessageType, received bool) (States, bool) {
	seenBy, ok := distribution(t), true
	// Until the IAM is accepted, a call has nobody to talk to.
	if seenBy&toCC != 0 && (s.BCC == bcc.AwaitAcceptance || s.BCC == bcc.AcceptancePending) {
		return s, false
	}
	next := s
	if seenBy&toBCC != 0 {
		next.BCC, ok = step(s.BCC, t, received)
	}
	if seenBy&toCC != 0 && ok {
		next.CC, ok = step(s.CC, t, received)
	}
	if t == bisup.IAR { // CC does not see it (table 6-5), yet its call is over
		next.CC = cc.Released
	}
	if seenBy&toMC != 0 {
		next.MC, ok = step(s.MC, t, received)
	}
	if seenBy&toUI != 0 {
		next.UI, ok = step(s.UI, t, received)
	}
	// An association serves a call or a maintenance procedure, never both (A.2).
	if !ok || next.MC != mc.Idle && next.BCC != bcc.Idle {
		return s, false
	}
	return next, true
}

// after is step for a whole message. The CC ASE sees only the network's suspend
// and resume (table 6-5, note 3): a user's passes in any answered call.
func (s States) after(m *bisup.Message, received bool) (States, bool) {
	if (m.Type == bisup.SUS || m.Type == bisup.RES) && m.Has(bisup.SuspendResume) && !m.Flag(bisup.SuspendResume) {
		return s, s.CC == cc.OutgoingActive || s.CC == cc.OutgoingSuspended || s.CC == cc.IncomingActive || s.CC == cc.IncomingSuspended
	}
	return s.step(m.Type, received)
}

type element[S any] interface {
	Send(bisup.MessageType) (S, bool)
	Receive(bisup.MessageType) (S, bool)
}

func step[S element[S]](s S, t bisup.MessageType, received bool) (S, bool) {
	if received {
		return s.Receive(t)
	}
	return s.Send(t)
}

// CanSend reports whether a message of type t is in sequence now.
func (a *Association[U]) CanSend(t bisup.MessageType) bool {
	_, ok := a.state.step(t, false)
	return ok && a.identified(t)
}

// identified reports whether a has the identifiers that a message carries.
func (a *Association[U]) identified(t bisup.MessageType) bool {
	return (a.hasRemote || opens(t)) && (a.open || !originates(t))
}

// expects reports whether a received message is in sequence now.
func (a *Association[U]) expects(m *bisup.Message) bool {
	_, ok := a.state.after(m, true)
	return ok
}
