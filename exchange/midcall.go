package exchange

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// lineLeg returns the one leg of a call that has a line at this exchange.
func (x *Exchange) lineLeg(now time.Time, id CallID) (*leg, error) {
	x.begin(now)
	c, err := x.live(id)
	if err != nil {
		return nil, err
	}
	legs := slices.Collect(c.legs())
	if len(legs) != 1 {
		return nil, mistake.Refuse(ErrWrongState, "call %d does not run between a line of this exchange and a peer", id)
	}
	return legs[0], nil
}

// fromLineLeg returns the leg over which a line's message of type t would go,
// if it is in sequence.
func (x *Exchange) fromLineLeg(now time.Time, id CallID, t bisup.MessageType) (*leg, error) {
	l, err := x.lineLeg(now, id)
	if err == nil && !l.CanSend(t) {
		err = mistake.Refuse(ErrWrongState, "call %d cannot send %s from this end in its present state", id, t.Title())
	}
	if err == nil && l.peer.absence() != "" {
		err = mistake.Refuse(ErrWrongState, "%s", l.peer.absence())
	}
	return l, err
}

// receiveMidCall passes on a message that changes no resources.
func (x *Exchange) receiveMidCall(c *call, from side, m *bisup.Message) {
	next := c.other(from)
	switch m.Type {
	case bisup.SUS, bisup.RES:
		x.noteSuspension(c, m.Type == bisup.SUS, m.Flag(bisup.SuspendResume) || !m.Has(bisup.SuspendResume))
	case bisup.COA:
		c.procedures |= connectionAvailable
	case bisup.PRI:
		c.procedures |= preReleased
	case bisup.FOT:
		c.procedures |= forwardTransferred
		if c.kind == IncomingInternational { // it calls its operator in (2.2.7)
			next = nobody
		}
	case bisup.NRM:
		if x.controlEcho(c, from, m) {
			return
		}
	}
	next.pass(x, c, m)
}

// Suspend stops an answered call for a while, as the network does when the
// called party of a narrowband call hangs up (2.5.1). It is given at the
// destination. The originating exchange releases the call after T6b.
func (x *Exchange) Suspend(now time.Time, id CallID) error { return x.suspension(now, id, bisup.SUS) }

// Resume ends a suspension (2.5.2).
func (x *Exchange) Resume(now time.Time, id CallID) error { return x.suspension(now, id, bisup.RES) }

func (x *Exchange) suspension(now time.Time, id CallID, t bisup.MessageType) error {
	l, err := x.fromLineLeg(now, id, t)
	if err != nil {
		return err
	}
	if l.outgoing {
		return mistake.Refuse(ErrWrongState, "call %d starts here: suspend and resume come from the destination", id)
	}
	x.noteSuspension(l.call, t == bisup.SUS, true)
	m := x.message(t)
	bisup.Put(m, bisup.SuspendResume, bisup.Octet(1))
	x.send(l, m)
	return nil
}

func (x *Exchange) noteSuspension(c *call, suspended, byNetwork bool) {
	e := c.more()
	c.procedures |= suspendResume
	x.storeCall(c)
	if !byNetwork {
		e.paused = suspended
		return
	}
	e.suspended = suspended
	x.stopFor(&e.suspension)
	if suspended && c.kind == Originating { // the controlling exchange (2.5.3)
		x.startFor(c, &e.suspension, bisup.T6b, func() { x.fail(c, failure{bisup.TimerExpiry, "T6b expired (await network resume)"}) })
	}
}

// ForwardTransfer calls an operator into a call, from its originating exchange
// (2.2.7).
func (x *Exchange) ForwardTransfer(now time.Time, id CallID) error {
	l, err := x.fromLineLeg(now, id, bisup.FOT)
	if err == nil {
		l.call.procedures |= forwardTransferred
		x.send(l, x.message(bisup.FOT))
	}
	return err
}

// Progress sends a call progress message from the called line, with a progress
// description of Q.931 such as 8, in-band information (2.2.5.1).
func (x *Exchange) Progress(now time.Time, id CallID, description uint8) error {
	l, err := x.fromLineLeg(now, id, bisup.CPG)
	if err != nil {
		return err
	}
	if description > 127 {
		return mistake.Refuse(ErrInvalid, "progress descriptions go up to 127")
	}
	// The line gives its own tone, which the caller must hear (2.2.4.7).
	if c := l.call; (description == notEndToEndISDN || description == inBandAvailable) && c.state < Answered {
		c.procedures |= inBandInformation
		x.connect(c, false, true)
	}
	m := x.message(bisup.CPG)
	bisup.Put(m, bisup.CalledIndicators, bisup.CalledStatus{}) // a narrowband call needs them (table 2-10)
	bisup.Put(m, bisup.ProgressIndicator, bisup.Element{0x80 | byte(bisup.AtUser), 0x80 | description})
	x.send(l, m)
	return nil
}

// The progress descriptions that announce in-band information.
const (
	notEndToEndISDN = 1
	inBandAvailable = 8
)
