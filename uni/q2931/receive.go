package q2931

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// Receive takes a message from the signalling link.
func (e *Entity) Receive(now time.Time, data []byte) {
	e.now = now
	m, err := Parse(bytes.Clone(data))
	if err != nil {
		e.faults++
	}
	if errors.Is(err, ErrHeader) || m.Reference == dummy { // 5.6.1 to 5.6.3.1
		return
	}
	m.Reference ^= Flag
	c := e.calls[m.Reference]
	if c != nil && c.doubted && m.Type == Setup { // the peer has restarted, and uses its references again
		e.drop(c, "the other side has restarted", e.cause(causeTemporary))
		c = nil
	}
	switch {
	case m.Reference&^Flag == 0:
		e.receiveGlobal(m)
	case c == nil:
		e.receiveStray(m)
	case m.Type == Setup:
	case m.Type == Release, m.Type == ReleaseComplete:
		e.receiveClearing(c, m)
	case m.Type == StatusEnquiry:
		e.status(c, causeStatusEnquiry)
	case m.Type == Status:
		if e.obey(c, m, verify(&m)) {
			e.receiveStatus(c, m)
		}
	default:
		e.receiveStep(c, m)
	}
}

// receiveStray takes a message for a reference that has no call (5.6.3.2).
func (e *Entity) receiveStray(m Message) {
	stranger := &call{reference: m.Reference}
	switch state := m.Find(CallState); {
	case m.Type == Setup && m.Reference&Flag != 0:
		e.receiveSetup(m)
	case m.Type == StatusEnquiry:
		e.status(stranger, causeStatusEnquiry)
	case m.Type == Status && len(state) == 1 && state[0]&0x3F != 0:
		e.send(stranger, ReleaseComplete, e.cause(causeWrongState, byte(m.Type)))
	case m.Type == Setup, m.Type == Status, m.Type == ReleaseComplete:
	default:
		e.faults++
		e.send(stranger, ReleaseComplete, e.cause(causeNoSuchCall))
	}
}

func (e *Entity) receiveSetup(m Message) {
	var needed []ID
	if !e.config.Network {
		needed = []ID{ConnectionIdentifier}
	}
	c, v := &call{reference: m.Reference}, verify(&m, needed...)
	switch {
	case v.action == clearCall:
		e.faults++
		e.send(c, ReleaseComplete, e.cause(v.cause, v.diagnostics...))
	case len(e.calls) >= e.config.MaxCalls:
		e.send(c, ReleaseComplete, e.cause(causeNoResources))
	case e.restart.timer.Running():
		e.send(c, ReleaseComplete, e.cause(causeTemporary))
	default:
		if v.action <= proceedAndReport {
			c.state, e.calls[c.reference] = present, c
		}
		if e.obey(c, m, v) {
			e.indicate(c, m)
		}
	}
}

// obey carries out a verdict, and reports whether the message is to be acted on.
func (e *Entity) obey(c *call, m Message, v verdict) bool {
	if v.action != proceed {
		e.faults++
	}
	switch {
	case v.action == clearCall && c.state != releaseRequest:
		e.fail(c, fmt.Sprintf("%v could not be taken", m.Type), v.cause, v.diagnostics...)
	case v.action == proceedAndReport, v.action == discardAndReport:
		if m.Type != Status { // or the two sides could answer each other for ever
			e.status(c, v.cause, v.diagnostics...)
		}
	}
	return v.action <= proceedAndReport
}

func (e *Entity) fail(c *call, reason string, cause uint8, diagnostics ...byte) {
	e.tell(c, reason, e.cause(cause, diagnostics...))
	e.release(c, e.cause(cause, diagnostics...))
}

func (e *Entity) indicate(c *call, m Message) {
	if vpci, vci, named := m.Channel(); named && !e.config.Network && c.vci == 0 {
		c.vpci, c.vci = vpci, vci
	}
	e.out.Indications = append(e.out.Indications, Indication{Message: m})
}

func (e *Entity) receiveStep(c *call, m Message) {
	event, known := events[m.Type]
	next, expected := calls.Next(c.state, event)
	if !known || !expected {
		v := verdict{m.instructed(), causeWrongState, []byte{byte(m.Type)}}
		if _, defined := formats[m.Type]; !defined {
			v.cause = causeUnknownMessage
		}
		if c.state != releaseRequest { // it has crossed our RELEASE
			e.obey(c, m, v)
		}
		return
	}
	var needed []ID
	if c.vci == 0 && !e.config.Network && (m.Type == Connect || m.Type == CallProceeding) {
		needed = []ID{ConnectionIdentifier}
	}
	v := verify(&m, needed...)
	if vpci, vci, named := m.Channel(); named && c.vci != 0 && (vpci != c.vpci || vci != c.vci) {
		v = verdict{action: clearCall, cause: causeAssignment}
	}
	if v.action <= proceedAndReport && next != c.state {
		e.enter(c, next, nil)
	}
	if !e.obey(c, m, v) {
		return
	}
	if m.Type == Connect {
		e.send(c, ConnectAcknowledge)
	}
	e.indicate(c, m)
}

// receiveClearing ends a call, whatever is wrong with the message (5.4, 5.6.7).
func (e *Entity) receiveClearing(c *call, m Message) {
	var reply []Element
	if v := verify(&m); v.action != proceed {
		e.faults++
		reply = []Element{e.cause(v.cause, v.diagnostics...)}
	}
	if m.Cause() == 0 {
		m.Elements = append(m.Elements, e.cause(causeUnspecified))
	}
	if m.Type == Release && c.state != releaseRequest { // in a collision neither side confirms
		e.send(c, ReleaseComplete, reply...)
	}
	e.drop(c, "", m.Elements...)
}
