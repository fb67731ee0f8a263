package exchange

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/reuse"
)

// here returns the location of a cause that arises at this exchange.
func (c *call) here() bisup.Location {
	switch c.kind {
	case Originating:
		return bisup.AtLocalNetwork
	case Destination:
		return bisup.AtRemoteNetwork
	case NationalTransit:
		return bisup.AtTransitNetwork
	}
	return bisup.AtInternationalNetwork
}

func (x *Exchange) releaseMessage(c *call, t bisup.MessageType, cause bisup.CauseValue, diagnostics []byte) *bisup.Message {
	m := x.message(t)
	bisup.Put(m, bisup.CauseIndicators, bisup.Cause{Value: cause, Location: c.here(), Diagnostics: diagnostics})
	return m
}

// Release ends a call, for its line here or, at a transit exchange, for the
// network (2.4). A zero cause is normal clearing. Any preRelease parameters go
// ahead of it in a pre-release information message (2.4.5).
func (x *Exchange) Release(now time.Time, id CallID, cause bisup.CauseValue, preRelease ...bisup.Parameter) error {
	x.begin(now)
	c, err := x.live(id)
	switch {
	case err != nil:
		return err
	case cause > 127:
		return mistake.Refuse(ErrInvalid, "cause values go up to 127")
	case len(preRelease) > 0 && x.config.CapabilitySet1:
		return mistake.Refuse(ErrInvalid, "a capability set 1 exchange has no pre-release information")
	}
	for l := range c.legs() {
		if len(preRelease) > 0 {
			c.procedures |= preReleased
			m := x.message(bisup.PRI)
			m.Keep(preRelease...)
			x.send(l, m)
		}
	}
	indicators := bisup.Cause{Value: cmp.Or(cause, bisup.NormalClearing)}
	if c.in.neighbour() != nil && c.out.neighbour() != nil {
		indicators.Location = c.here()
	}
	m := x.message(bisup.REL)
	bisup.Put(m, bisup.CauseIndicators, indicators)
	x.clear(c, m, "released here")
	return nil
}

// fail releases a call in both directions, for the network (2.4.4).
func (x *Exchange) fail(c *call, why failure, diagnostics ...byte) {
	x.clear(c, x.releaseMessage(c, bisup.REL, why.cause, diagnostics), why.reason)
}

// unsuccessful ends a call that can go no further from here (2.3.2).
func (x *Exchange) unsuccessful(c *call, why failure) {
	x.unsuccessfulWith(c, bisup.Cause{Value: why.cause, Location: c.here()}, why.reason)
}

func (x *Exchange) unsuccessfulWith(c *call, cause bisup.Cause, reason string) {
	if x.announces(c) {
		x.announce(c, cause, reason)
		return
	}
	m := x.message(bisup.REL)
	bisup.Put(m, bisup.CauseIndicators, cause)
	x.putCrankback(m, c, cause.Value)
	x.clear(c, m, reason)
}

func (x *Exchange) announces(c *call) bool {
	return x.config.Announcement > 0 && c.setup.hearsTones() && !signals(c.in)
}

// hearsTones reports whether the narrowband bearer is speech, 3.1 kHz audio, or
// digital with tones and announcements (2.3.6).
func (s *setup) hearsTones() bool {
	bearer, _ := bisup.Get(&s.iam, bisup.NarrowbandBearer, bisup.ParseElement)
	return len(bearer) > 0 && (bearer[0]&0x1F == 0x00 || bearer[0]&0x1F == 0x10 || bearer[0]&0x1F == 0x11)
}

// announce tells the caller in band why the call failed, and releases it after
// a while (2.3.6).
func (x *Exchange) announce(c *call, cause bisup.Cause, reason string) {
	c.out = nobody
	m := x.message(bisup.ACM)
	bisup.Put(m, bisup.CalledIndicators, bisup.CalledStatus{})
	bisup.Put(m, bisup.CauseIndicators, cause)
	bisup.Put(m, bisup.InBandInformation, bisup.Octet(1))
	x.connect(c, false, true)
	x.progress(c, m)
	x.afterFor(c, &c.setup.timer, x.config.Announcement, func() {
		x.fail(c, failure{bisup.NormalUnspecified, "the announcement ended: " + reason})
	})
}

// clear ends a call with the release message m, which goes to each side that
// is still part of it.
func (x *Exchange) clear(c *call, m *bisup.Message, reason string) {
	if c.state >= Releasing {
		return
	}
	cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
	cause.Value = cmp.Or(cause.Value, bisup.NormalUnspecified) // it may be passed on unread (4.2.3)
	c.state, c.cause, c.location = Releasing, cause.Value, cause.Location
	x.counters.Released++
	if c.answered == never {
		x.counters.Failures[cause.Value]++
	}
	view := x.report(CallReleased, c)
	view.State, view.Reason, view.Ended = Released, reason, x.now
	x.disconnect(c)
	if c.extra != nil {
		x.stopFor(&c.extra.suspension)
		c.extra.modification = nil // 2.8.3
	}
	c.out.release(x, c, m)
	c.in.release(x, c, m)
	x.endSetup(c)
	x.erase(c)
	x.forgetIfCleared(c)
}

// receiveRelease follows 2.4.1, and 2.4.2 d) where releases collide.
func (x *Exchange) receiveRelease(l *leg, m *bisup.Message, v verdict) {
	c, collided := l.call, l.releasing
	x.noteCongestion(l.peer, m)
	cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
	reason := "released by " + l.peer.Name
	l.releasing = true
	if !collided && cause.Value == bisup.RoutingError && c.kind == Originating {
		x.noteRoutingError(l)
	}
	reroute := !collided && l.outgoing && c.state == SettingUp && x.mayReroute(c, m, cause.Value)
	if !collided && !reroute {
		x.passRelease(c, l, m, reason)
	}

	complete := x.message(bisup.RLC)
	if v.notify { // 4.2.2
		v.cause.Location = c.here()
		bisup.Put(complete, bisup.CauseIndicators, v.cause)
	}
	x.send(l, complete)
	if !collided {
		x.endLeg(l)
	}
	if !reroute {
		return
	}
	c.setup.nextPeer()
	if x.tryRoutes(c) {
		c.procedures |= rerouted
		return
	}
	c.out = l
	x.passRelease(c, l, m, reason) // 2.13.1.2: with no other route, the release goes on as it came
}

// passRelease ends a call with the release that came from one side. If that
// refuses a speech call, the controlling exchange first gives the tone (2.3.6).
func (x *Exchange) passRelease(c *call, from side, m *bisup.Message, reason string) {
	if c.other(from).neighbour() == nil {
		c.deliver(m)
	}
	if c.kind == Originating && c.state == SettingUp && x.announces(c) {
		cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
		x.announce(c, cause, reason)
		return
	}
	x.clear(c, m, reason)
}

// endLeg ends a leg's association, and frees its VCI and bandwidth.
func (x *Exchange) endLeg(l *leg) {
	l.connection.Release()
	x.detach(l)
}

// detach ends a leg's association, and leaves its connection to the caller.
func (x *Exchange) detach(l *leg) {
	c := l.call
	x.sacf.Close(&l.association)
	x.dropQueue(l)
	x.erase(l)
	l.call, l.releasing = nil, true
	l.peer.legs--
	c.open--
	x.forgetIfCleared(c)
}

func (x *Exchange) forgetIfCleared(c *call) {
	if c.state == Releasing && c.open == 0 {
		c.state = Released
		x.calls.remove(c)
		x.spares.cleared = append(x.spares.cleared, c)
		event := reuse.Extend(&x.out.Calls)
		event.Kind, event.Call.ID, event.Call.State = CallCleared, c.id, Released
	}
}
