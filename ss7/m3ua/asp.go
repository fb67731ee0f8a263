package m3ua

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

const (
	maxRequests      = 3  // unanswered ASP Ups or ASP Actives, before the association is given up
	maxDiagnostic    = 40 // octets of a refused message that go back (RFC 4666 3.8.1)
	repliesPerSecond = 10 // of ERR, and of DUPU
	flapsPerSecond   = 10
)

// asp runs ASP state and traffic maintenance (RFC 4666 4.3) on one
// association, in either role. It has no I/O and no clock.
type asp struct {
	cfg     *LinkConfig
	table   *machine.Machine[aspState, aspEvent]
	streams int // outgoing; 0 on TCP
	// mode is what the peer's ASP is active in, and othersMode what the other ASPs
	// of its server are.
	mode, othersMode TrafficMode
	peerIdentifier   []byte
	state            aspState
	cause            Cause // why it last left the active state, or ended
	withdraws        bool  // it was active when a planned stop began
	aborted          bool  // it ended badly, and what is queued will not be read

	ackDue   time.Time // T(ack); zero when stopped
	requests int       // sent, and not answered
	routingKey
	reverse
	heartbeat
	errors, flaps timers.Ration

	received Message
	out      aspOutput
}

type aspOutput struct {
	Send   []outgoing
	Faults []Cause // refusals of an attempt to come up
}

type outgoing struct {
	Message
	stream uint16
}

// newASP starts on an association that has just come up.
func newASP(now time.Time, cfg *LinkConfig, code mtp.PointCode, streams int) *asp {
	a := &asp{cfg: cfg, table: listening, streams: min(streams, maxStreams), routingKey: routingKey{code: code}}
	a.setContext(cfg.RoutingContext)
	a.heard(now)
	if a.connects() {
		a.table = connecting
		a.request(now)
	}
	return a
}

func (a *asp) connects() bool { return a.cfg.Connect != "" }

func (a *asp) stopping() bool { return a.state >= aspDraining && a.state < aspEnded }

// isUp reports whether the ASP is inactive or active, and means to stay.
func (a *asp) isUp() bool { return a.state >= aspInactive && a.state < aspDraining }

// carries reports whether DATA may be sent.
func (a *asp) carries() bool { return a.state == aspActive && !a.declined }

// Drain returns what has gathered since the last call.
func (a *asp) Drain() aspOutput {
	out := a.out
	a.out = aspOutput{}
	return out
}

func (a *asp) send(k Kind, params ...Parameter) {
	a.out.Send = append(a.out.Send, outgoing{Message: message(k, params...)})
}

// Receive takes one message. It returns either the fault for which it was
// refused, or the message, which is valid until the next call.
func (a *asp) Receive(now time.Time, data []byte, stream uint16) (*Message, *fault) {
	if a.state == aspEnded {
		return nil, faultf(unexpectedMessage, "a message after the end of the association")
	}
	a.heard(now)
	m := &a.received
	f := m.parse(data)
	if f == nil {
		f = a.handle(now, m, stream)
	}
	if f == nil {
		return m, nil
	}
	// An ERR about an ERR could go back and forth for ever (3.8.1).
	if m.Kind != ERR || len(data) < headerLen {
		a.refuse(now, f.code, data)
	}
	return nil, f
}

func (a *asp) refuse(now time.Time, code errorCode, data []byte) {
	if !a.errors.Take(now, repliesPerSecond, repliesPerSecond) {
		return
	}
	params := []Parameter{words(TagErrorCode, uint32(code))}
	switch contexts, named := a.received.Find(TagRoutingContext); {
	case code == invalidRoutingContext:
		params = append(params, words(TagRoutingContext, a.foreignContexts(&a.received)...))
	case code == unexpectedMessage && named:
		params = append(params, Parameter{TagRoutingContext, contexts})
	case code == invalidAppearance:
		appearance, _ := a.received.word(TagNetworkAppearance)
		params = append(params, words(TagNetworkAppearance, appearance))
	}
	if len(data) > 0 {
		params = append(params, Parameter{TagDiagnostic, data[:min(len(data), maxDiagnostic)]})
	}
	a.send(ERR, params...)
}

func (a *asp) handle(now time.Time, m *Message, stream uint16) *fault {
	switch m.Kind {
	case ERR:
		a.peerError(now, m)
		return nil
	case BEAT:
		a.answerBeat(m, stream)
		return nil
	case BEATAck:
		a.beatAnswered(now, m)
		return nil
	case REGRsp, DEREGRsp:
		if a.cfg.Register {
			return a.registrationAnswered(now, m)
		}
	}
	if a.isReverse(m) {
		return a.handleReverse(now, m)
	}
	event, f := eventOf(m)
	if f != nil {
		return f
	}
	next, ok := a.table.Next(a.state, event)
	switch {
	case !ok && a.stopping() && !a.connects() && (event == onUp || event == onActive):
		return faultf(managementBlocking, "%v while the link is stopping", m.Kind)
	case !ok:
		return faultf(unexpectedMessage, "%v while the ASP is %v", m.Kind, a.state)
	}
	if f := a.checkValues(m, stream); f != nil {
		if event == onActive {
			a.out.Faults = append(a.out.Faults, Cause{ReasonRefused, f.text, now})
		}
		return f
	}
	a.answer(now, m)
	if next != a.state {
		a.enter(now, next, event)
	}
	return nil
}

func (a *asp) checkValues(m *Message, stream uint16) *fault {
	switch m.Kind {
	case DATA:
		if a.streams > 0 && stream == 0 {
			return faultf(invalidStream, "DATA on stream 0")
		}
	case DUPU:
		if entry, _ := m.word(TagAffectedPointCode); affected(entry).mask() != 0 {
			return faultf(invalidParameterValue, "DUPU with a mask")
		}
	case ASPAC:
		w, named := m.word(TagTrafficMode)
		mode, want := TrafficMode(w), cmp.Or(a.cfg.TrafficMode, a.othersMode)
		if named && (mode < Override || mode > Broadcast || want != 0 && mode != want) {
			return faultf(unsupportedTrafficMode, "ASPAC asks for traffic mode %q, and this link has %q", mode, want)
		}
	}
	return a.checkScope(m)
}

// answer acknowledges a request, even one that changes nothing: the first
// acknowledgement may have come too late (4.3.4).
func (a *asp) answer(now time.Time, m *Message) {
	switch m.Kind {
	case ASPUP:
		a.send(ASPUPAck)
		a.peerIdentifier, _ = m.Find(TagASPIdentifier)
		a.peerIdentifier = bytes.Clone(a.peerIdentifier)
		a.beginReverse(now)
	case ASPDN:
		a.send(ASPDNAck)
	case ASPIA:
		a.send(ASPIAAck, a.contextFor(m)...)
	case ASPAC:
		mode, _ := m.word(TagTrafficMode)
		a.mode = cmp.Or(TrafficMode(mode), a.cfg.TrafficMode, a.othersMode)
		a.send(ASPACAck, append(modeParameter(TrafficMode(mode)), a.contextFor(m)...)...)
	}
	if (m.Kind == ASPAC || m.Kind == ASPIA) && a.foreignContexts(m) != nil { // 4.3.4.3: the others are acknowledged
		a.refuse(now, invalidRoutingContext, nil)
	}
	if a.state == aspActive && (m.Kind == ASPUP && !a.connects() || m.Kind == ASPUPAck) { // 4.3.4.1
		a.refuse(now, unexpectedMessage, nil)
	}
}

func modeParameter(mode TrafficMode) []Parameter {
	if mode == 0 {
		return nil
	}
	return []Parameter{words(TagTrafficMode, uint32(mode))}
}

func (a *asp) peerError(now time.Time, m *Message) {
	if a.requests > 0 {
		code, _ := m.word(TagErrorCode)
		a.out.Faults = append(a.out.Faults, Cause{ReasonRefused, fmt.Sprintf("the peer answered %v with %q", a.nextRequest(), errorCode(code)), now})
		a.requests = 0 // it is alive, so T(ack) may ask again for as long as it takes
	}
}

func (a *asp) enter(now time.Time, next aspState, event aspEvent) {
	if a.state == aspActive && event != onStop {
		a.cause = causeOf(now, next, event)
	}
	drainedBy := a.ackDue
	a.state, a.ackDue, a.requests = next, time.Time{}, 0
	switch next {
	case aspActive:
		if !a.flaps.Take(now, flapsPerSecond, flapsPerSecond) {
			a.Abort(Cause{ReasonProtocolError, fmt.Sprintf("the ASP became active over %d times in a second", flapsPerSecond), now})
			return
		}
	case aspDown, aspInactive:
		a.enterBelowActive(now, event)
	case aspDraining:
		a.awaitSettled(now)
	case aspWithdrawing:
		a.withdraw(now, drainedBy)
	case aspLeaving:
		a.sayGoodbye(now)
	}
}

func (a *asp) enterBelowActive(now time.Time, event aspEvent) {
	if a.state == aspDown {
		a.forgetRegistration()
	}
	switch {
	case event == onUpAck || event == onWanted:
		a.request(now)
	case a.connects(): // the peer wanted this, so leave it a while
		a.ackDue = now.Add(a.cfg.AckTimeout)
	}
}

func causeOf(now time.Time, next aspState, event aspEvent) Cause {
	switch {
	case event == onReplaced:
		return Cause{ReasonOverridden, "another ASP of its application server is active", now}
	case next == aspStandby:
		return Cause{ReasonOverridden, "the peer says that an alternate ASP is active", now}
	case next == aspDown:
		return Cause{ReasonPeerDown, fmt.Sprintf("received %v", event), now}
	}
	return Cause{ReasonPeerInactive, fmt.Sprintf("received %v", event), now}
}

func (a *asp) nextRequest() Kind {
	switch {
	case a.state == aspDown:
		return ASPUP
	case a.cfg.Register && !a.registered:
		return REGReq
	}
	return ASPAC
}

func (a *asp) sendRequest(k Kind) {
	switch k {
	case ASPUP:
		a.send(k, optional(TagASPIdentifier, a.cfg.ASPIdentifier)...)
	case REGReq:
		a.send(k, a.keyParameter())
	default:
		a.send(k, append(modeParameter(a.cfg.TrafficMode), a.context()...)...)
	}
}

func (a *asp) request(now time.Time) {
	if a.requests == maxRequests {
		a.Abort(Cause{ReasonNoAck, fmt.Sprintf("%v was sent %d times", a.nextRequest(), maxRequests), now})
		return
	}
	a.sendRequest(a.nextRequest())
	a.requests++
	a.ackDue = now.Add(a.cfg.AckTimeout)
}

func (a *asp) step(now time.Time, event aspEvent) {
	if next, ok := a.table.Next(a.state, event); ok {
		a.enter(now, next, event)
	}
}

// Abort ends the association at once.
func (a *asp) Abort(cause Cause) {
	if a.state == aspEnded {
		return
	}
	if !a.stopping() {
		a.cause = cause
	}
	a.state, a.aborted, a.ackDue = aspEnded, true, time.Time{}
}

// Deadline returns when Advance is next needed.
func (a *asp) Deadline() (time.Time, bool) {
	if a.state == aspEnded {
		return time.Time{}, false
	}
	due := earliest(earliest(a.ackDue, a.reverseDue), a.beatDue())
	return due, !due.IsZero()
}

// Advance runs the timers that are due.
func (a *asp) Advance(now time.Time) {
	switch {
	case !reached(a.ackDue, now):
	case a.state == aspLeaving:
		a.Abort(a.cause)
	case a.stopping():
		a.step(now, onSettled)
	default:
		a.request(now)
	}
	if reached(a.reverseDue, now) {
		a.requestReverse(now)
	}
	if a.state != aspEnded && reached(a.beatDue(), now) {
		a.silence(now)
	}
}
