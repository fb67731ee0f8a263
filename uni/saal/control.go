package saal

import (
	"bytes"
	"time"
)

// control holds what establishes, releases, resynchronises and recovers.
type control struct {
	request  pdu   // the one that awaits its answer
	tries    int   // VT(CC)
	sent     uint8 // VT(SQ)
	received int   // VR(SQ), or -1 before the first
	// settled says that the peer has gone on to data transfer since that request.
	settled bool
}

var answers = [pduTypes]pduType{bgn: bgak, rs: rsak, er: erak}

// Receive takes an AAL5 SDU of the signalling channel.
func (l *Link) Receive(now time.Time, frame []byte) {
	p, ok := parse(frame)
	switch {
	case !ok:
		l.report(badLength)
	case p.kind == ud:
		l.tell(Event{Kind: UnitData, Message: bytes.Clone(p.data)})
	case p.kind == md:
		l.tell(Event{Kind: ManagementData, Message: bytes.Clone(p.data)})
	case l.isRepeat(p):
		l.repeated(now, p)
	default:
		l.receive(now, p)
	}
}

// isRepeat departs from Q.2110 for a peer that has restarted, whose first BGN
// may have the number of its last. A channel keeps its order, so no repeat can
// follow data transfer; and an idle link has nothing that a repeat could harm.
func (l *Link) isRepeat(p pdu) bool {
	if p.kind == bgn && (l.control.settled || l.state == idle) {
		return false
	}
	return p.kind.hasSequence() && int(p.sequence) == l.control.received
}

// repeated deals with a request whose answer the peer has missed.
func (l *Link) repeated(now time.Time, p pdu) {
	switch {
	case l.state == ready:
		l.send(pdu{kind: answers[p.kind], mr: l.credit()})
		if l.tx.phase != quiet {
			l.noResponse = now.Add(timerNoResponse)
		}
	case p.kind == bgn && (l.state == outgoingDisconnection || l.state == outgoingResync):
		l.send(pdu{kind: bgak, mr: l.credit()})
		l.send(l.control.request)
	default:
		l.outOfSequence(p)
	}
}

func (l *Link) receive(now time.Time, p pdu) {
	was := l.state
	allowed := l.step(input(p.kind))
	if !allowed {
		l.outOfSequence(p)
		return
	}
	switch p.kind {
	case bgn, rs, er:
		l.requested(now, p, was)
	case bgak, rsak, erak:
		l.open(now, p)
	case end, endak, bgrej:
		l.ended(p, was)
	default:
		l.control.settled = true
		l.transfer(now, p)
	}
}

// outOfSequence reports a PDU, unless it can have crossed one of ours.
func (l *Link) outOfSequence(p pdu) {
	switch t := p.kind; l.state {
	case idle:
		if t != endak {
			l.report(unexpected[t])
		}
		if t != endak && t != bgrej {
			l.send(pdu{kind: end, bySSCOP: true})
		}
	case outgoingRecovery:
		if t != sd && t != poll && t != stat && t != ustat {
			l.report(unexpected[t])
		}
	}
}

// requested accepts the peer's BGN, RS or ER.
func (l *Link) requested(now time.Time, p pdu, was state) {
	if p.kind == bgn {
		switch {
		case l.control.settled && int(p.sequence) == l.control.received:
			l.tell(Event{Kind: Released, Err: ErrRestarted})
		case was == outgoingDisconnection:
			l.tell(Event{Kind: Released})
		case was != idle && was != outgoingConnection:
			l.tell(Event{Kind: Released, Err: ErrReleased})
		}
	}
	l.control.received, l.control.settled = int(p.sequence), false
	l.open(now, p)
	l.send(pdu{kind: answers[p.kind], mr: l.credit()})
}

// open starts data transfer afresh, with the credit that p gives.
func (l *Link) open(now time.Time, p pdu) {
	l.step(response)
	l.clear()
	l.tx = transmitter{limit: p.mr, pollAcknowledged: 1}
	l.due, l.noResponse = now.Add(timerPoll), now.Add(timerNoResponse)
	l.tell(Event{Kind: Established})
}

// ended follows the peer's END, ENDAK or BGREJ.
func (l *Link) ended(p pdu, was state) {
	l.clear()
	var why error
	switch {
	case p.kind == end:
		l.send(pdu{kind: endak})
		why = ErrReleased
	case was == outgoingConnection:
		why = ErrRefused
	case was != outgoingDisconnection:
		l.report(unexpected[p.kind])
		why = unexpected[p.kind]
	}
	if was == outgoingDisconnection {
		why = nil
	}
	if was != idle {
		l.tell(Event{Kind: Released, Err: why})
	}
}

// begin sends a BGN, END, RS or ER, which ends data transfer.
func (l *Link) begin(now time.Time, t pduType) {
	l.clear()
	if t.hasSequence() {
		l.control.sent++
	}
	l.control.request, l.control.tries = pdu{kind: t, sequence: l.control.sent, mr: l.credit()}, 0
	l.repeat(now)
}

func (l *Link) repeat(now time.Time) {
	if l.control.tries == maxCC {
		l.giveUp(unanswered)
		return
	}
	l.control.tries++
	l.send(l.control.request)
	l.due = now.Add(timerCC)
}

func (l *Link) giveUp(why Report) {
	releasing := l.state == outgoingDisconnection
	l.step(timeOut)
	l.clear()
	l.report(why)
	if releasing {
		l.tell(Event{Kind: Released})
		return
	}
	l.send(pdu{kind: end, bySSCOP: true})
	l.tell(Event{Kind: Released, Err: why})
}

// startRecovery follows a sequence number that cannot be right.
func (l *Link) startRecovery(now time.Time, why Report) {
	l.report(why)
	l.step(protocolError)
	l.begin(now, er)
}

// clear stops the timers and releases the buffers.
func (l *Link) clear() {
	l.tx, l.rx, l.due, l.noResponse = transmitter{}, receiver{}, time.Time{}, time.Time{}
}
