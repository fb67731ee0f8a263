package q2931

import (
	"fmt"
	"slices"
	"time"
)

// This file has what makes the two sides agree again: status enquiry (5.6.11,
// 5.6.12), the loss of the link (5.6.9, 5.6.10), and restart (5.5).

// LinkUp says that the signalling link has been established, or reset. Messages may
// have been lost, so the peer is asked about every call.
func (e *Entity) LinkUp(now time.Time) {
	e.now, e.up = now, true
	e.timers.Stop(&e.t309)
	for _, c := range e.all() {
		if c.doubted = true; c.state != releaseRequest {
			e.enquire(c, true)
		} else if c.repeat != nil {
			e.emit(*c.repeat)
		}
	}
	if e.restart.timer.Running() {
		e.sendRestart()
	}
}

// LinkDown says that the signalling link has failed. Active calls wait for T309.
func (e *Entity) LinkDown(now time.Time) {
	e.now, e.up = now, false
	for _, c := range e.all() {
		if e.timers.Stop(&c.t322); c.state != active && c.state != releaseRequest {
			e.drop(c, "the signalling link failed", e.cause(causeOutOfOrder))
		}
	}
	e.awaitLink()
}

func (e *Entity) awaitLink() {
	if len(e.calls) == 0 || e.t309.Running() {
		return
	}
	e.after(&e.t309, t309, func() {
		for _, c := range e.all() {
			e.drop(c, "T309 expired: the signalling link did not return", e.cause(causeOutOfOrder))
		}
	})
}

// PeerRestarted ends every call, on other evidence that the peer has forgotten them.
func (e *Entity) PeerRestarted(now time.Time) {
	e.now = now
	for _, c := range e.all() {
		e.send(c, ReleaseComplete, e.cause(causeTemporary))
		e.drop(c, "the other side has restarted", e.cause(causeTemporary))
	}
}

func (e *Entity) enquire(c *call, again bool) {
	c.asked = c.state
	e.send(c, StatusEnquiry)
	e.after(&c.t322, t322, func() {
		if again {
			e.enquire(c, false)
		} else {
			e.fail(c, "T322 expired: nobody answers a status enquiry", causeTemporary)
		}
	})
}

func (e *Entity) status(c *call, cause uint8, diagnostics ...byte) {
	numbers := userNumbers
	if e.config.Network {
		numbers = networkNumbers
	}
	e.send(c, Status, e.cause(cause, diagnostics...), Element{ID: CallState, Content: []byte{numbers[c.state]}})
}

func (e *Entity) receiveStatus(c *call, m Message) {
	theirs, answer := m.Find(CallState)[0]&0x3F, m.Cause() == causeStatusEnquiry && c.t322.Running()
	if answer {
		c.doubted = false
		e.timers.Stop(&c.t322)
	}
	switch {
	case theirs == 0:
		e.drop(c, "the other side knows no such call", e.cause(causeTemporary))
	case c.state == releaseRequest:
	case c.state == modifyRequested && m.Cause() == causeUnknownMessage: // it has no Q.2963
		e.enter(c, active, nil)
		e.indicate(c, Message{Reference: c.reference, Type: ModifyReject, Elements: []Element{e.cause(causeUnknownMessage)}})
	case answer && theirs == 8 && c.asked == active: // our CONNECT ACKNOWLEDGE was lost
		e.send(c, ConnectAcknowledge)
	case answer && !c.compatible(theirs):
		e.fail(c, fmt.Sprintf("the other side has the call in state %d", theirs), causeWrongState)
	}
}

// compatible reports whether the answer to an enquiry fits the call. The link keeps
// order, so the peer has had all that went before the enquiry, unless that was lost.
func (c *call) compatible(theirs byte) bool {
	if slices.Contains([]byte{10, 13, 14}, theirs) {
		return c.state >= connectRequest
	}
	return theirs != 11 && theirs != 12 && c.asked < active
}

// The classes of a restart indicator.
const (
	restartChannel = 0
	restartPath    = 1
	restartAll     = 2
)

type restart struct {
	timer timer
	sent  int
}

// Restart ends every call, and asks the peer to do the same. No call is taken until
// it has acknowledged, or T316 has expired twice.
func (e *Entity) Restart(now time.Time) {
	e.now, e.restart.sent = now, 0
	for _, c := range e.all() {
		e.drop(c, "the interface was restarted", e.cause(causeTemporary))
	}
	e.sendRestart()
}

func (e *Entity) sendRestart() {
	e.emit(Message{Type: Restart, Elements: []Element{{ID: RestartIndicator, Content: []byte{extension | restartAll}}}})
	e.after(&e.restart.timer, t316, func() {
		if e.restart.sent++; e.restart.sent < 2 {
			e.sendRestart()
		}
	})
}

func (e *Entity) receiveGlobal(m Message) {
	const restartRequest = 0x3D
	v := verdict{action: discardAndReport, cause: causeNoSuchCall}
	if m.Type == Restart || m.Type == RestartAcknowledge {
		var needed []ID
		if class := m.Find(RestartIndicator); len(class) == 1 && class[0]&7 < restartAll {
			needed = []ID{ConnectionIdentifier}
		}
		v = verify(&m, needed...)
	}
	switch id := m.Find(ConnectionIdentifier); {
	case m.Type == Status:
		return
	case v.action > proceedAndReport:
	case m.Type == RestartAcknowledge:
		e.timers.Stop(&e.restart.timer)
		return
	case id != nil && (id[1] != 0 || id[2] != 0) && e.config.Network: // an access has VPCI 0 alone
		v.cause = causeNoSuchChannel
	default:
		e.receiveRestart(m)
		return
	}
	e.faults++
	state := Element{ID: CallState, Content: []byte{0}}
	if e.restart.timer.Running() {
		state.Content[0] = restartRequest
	}
	e.emit(Message{Reference: m.Reference, Type: Status, Elements: []Element{e.cause(v.cause, v.diagnostics...), state}})
}

func (e *Entity) receiveRestart(m Message) {
	class := m.Find(RestartIndicator)[0] & 7
	vpci, vci, _ := m.Channel()
	for _, c := range e.all() {
		if class == restartAll || c.vpci == vpci && (class == restartPath || c.vci == vci) {
			e.drop(c, "the other side restarted its channel", e.cause(causeTemporary))
		}
	}
	e.emit(Message{Reference: m.Reference, Type: RestartAcknowledge, Elements: m.Elements})
}
