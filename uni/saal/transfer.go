package saal

import (
	"bytes"
	"time"
)

// phase says which timer sends the next POLL.
type phase uint8

const (
	active    phase = iota // Timer_POLL: messages are outstanding
	transient              // Timer_KEEP-ALIVE: none are, but a POLL is
	quiet                  // Timer_IDLE, and no Timer_NO-RESPONSE
)

type transmitter struct {
	pending          []outgoing // from VT(A) on
	inFlight         int        // how many of them have been sent: VT(S) - VT(A)
	acknowledged     number     // VT(A)
	limit            number     // VT(MS)
	poll             number     // VT(PS)
	pollAcknowledged number     // VT(PA)
	sincePoll        int        // VT(PD)
	phase            phase
	starved          bool // the lack of credit has been reported
}

type outgoing struct {
	message []byte
	poll    number // VT(PS) when it was last sent
}

// next is VT(S).
func (t *transmitter) next() number { return t.acknowledged.plus(t.inFlight) }

func (t *transmitter) hasCredit() bool { return t.limit.minus(t.next()) > 0 }

func (t *transmitter) enqueue(message []byte) {
	t.pending = append(t.pending, outgoing{message: bytes.Clone(message)})
}

// acknowledge forgets the messages before N(R), and takes the new credit.
func (t *transmitter) acknowledge(p pdu) {
	count := p.r.minus(t.acknowledged)
	clear(t.pending[:count])
	t.pending, t.inFlight, t.acknowledged, t.limit = t.pending[count:], t.inFlight-count, p.r, p.mr
}

// plausible reports whether N(R) and the list ascend, from VT(A) to at most last
// places after it.
func (t *transmitter) plausible(p pdu, last int) bool {
	at := p.r.minus(t.acknowledged)
	if at < 0 {
		return false
	}
	for i, n := range p.list {
		next := n.minus(t.acknowledged)
		if next < at || next == at && i > 0 {
			return false
		}
		at = next
	}
	return at <= last
}

type receiver struct {
	next    number            // VR(R)
	highest number            // VR(H)
	held    map[number][]byte // what came after a gap
}

// credit is VR(MR). Messages are delivered at once, so the window never closes.
func (l *Link) credit() number { return l.rx.next.plus(l.window) }

func (l *Link) transfer(now time.Time, p pdu) {
	switch p.kind {
	case sd:
		l.receiveSD(now, p)
	case poll:
		l.receivePOLL(now, p)
	case stat:
		l.receiveSTAT(now, p)
	case ustat:
		l.receiveUSTAT(now, p)
	}
}

// transmit sends what the credit allows.
func (l *Link) transmit(now time.Time) {
	t := &l.tx
	for t.inFlight < len(t.pending) && t.hasCredit() {
		t.inFlight++
		l.counters.Sent++
		l.sendSD(now, t.inFlight-1)
	}
	// Only a STAT brings credit, so ask for one, unless that is in hand.
	if t.inFlight < len(t.pending) && (t.sincePoll > 0 || t.phase != active) {
		l.poll(now)
	}
}

func (l *Link) sendSD(now time.Time, i int) {
	t := &l.tx
	l.send(pdu{kind: sd, s: t.acknowledged.plus(i), data: t.pending[i].message})
	t.pending[i].poll = t.poll
	t.sincePoll++
	if t.sincePoll >= maxPD {
		l.poll(now)
	} else if t.phase != active {
		l.enter(now, active)
	}
}

func (l *Link) poll(now time.Time) {
	t := &l.tx
	t.poll, t.sincePoll = t.poll.plus(1), 0
	l.send(pdu{kind: poll, ps: t.poll, s: t.next()})
	if len(t.pending) > 0 {
		l.enter(now, active)
	} else {
		l.enter(now, transient)
	}
}

func (l *Link) enter(now time.Time, p phase) {
	if p == quiet {
		l.noResponse = time.Time{}
	} else if l.tx.phase == quiet {
		l.noResponse = now.Add(timerNoResponse)
	}
	l.tx.phase = p
	l.due = now.Add([...]time.Duration{active: timerPoll, transient: timerKeepAlive, quiet: timerIdle}[p])
}

func (l *Link) receiveSD(now time.Time, p pdu) {
	r := &l.rx
	_, duplicate := r.held[p.s]
	switch ahead := p.s.minus(r.next); {
	case ahead < 0 || duplicate:
		l.startRecovery(now, badSequence)
		return
	case ahead >= l.window:
		l.reportGap(l.credit())
		return
	}
	l.reportGap(p.s)
	if p.s == r.highest {
		r.highest = p.s.plus(1)
	}
	if r.held == nil {
		r.held = map[number][]byte{}
	}
	r.held[p.s] = bytes.Clone(p.data)
	for message, ok := r.held[r.next]; ok; message, ok = r.held[r.next] {
		delete(r.held, r.next)
		r.next = r.next.plus(1)
		l.counters.Received++
		l.tell(Event{Kind: Data, Message: message})
	}
}

// reportGap asks for the messages before n that are newly known to be lost.
func (l *Link) reportGap(n number) {
	if r := &l.rx; n.minus(r.highest) > 0 {
		l.send(pdu{kind: ustat, r: r.next, mr: l.credit(), list: []number{r.highest, n}})
		r.highest = n
	}
}

func (l *Link) receivePOLL(now time.Time, p pdu) {
	r := &l.rx
	if p.s.minus(r.highest) < 0 {
		l.startRecovery(now, badSequence)
		return
	}
	r.highest = r.highest.plus(min(p.s.minus(r.highest), l.credit().minus(r.highest)))
	var list []number
	for n := r.next; n != r.highest; n = n.plus(1) {
		// An odd number of elements so far means that a gap is open.
		if _, held := r.held[n]; held == (len(list)%2 == 1) {
			list = append(list, n)
		}
	}
	if len(list) > 0 {
		list = append(list, r.highest)
	}
	// A list that goes on in another STAT repeats its last element there.
	for ; len(list) > maxSTAT; list = list[maxSTAT-1:] {
		l.send(pdu{kind: stat, ps: p.ps, r: r.next, mr: l.credit(), list: list[:maxSTAT]})
	}
	l.send(pdu{kind: stat, ps: p.ps, r: r.next, mr: l.credit(), list: list})
}

func (l *Link) receiveSTAT(now time.Time, p pdu) {
	t := &l.tx
	switch {
	case p.ps.minus(t.pollAcknowledged) < 0 || p.ps.minus(t.poll) > 0:
		l.startRecovery(now, badPollNumber)
		return
	case !t.plausible(p, t.inFlight):
		l.startRecovery(now, badSTAT)
		return
	}
	t.acknowledge(p)
	t.pollAcknowledged = p.ps
	switch t.phase {
	case active:
		l.noResponse = now.Add(timerNoResponse)
	case transient:
		l.enter(now, quiet)
	}
	// What was sent after that poll may still be on its way.
	l.retransmit(now, p.list, func(m outgoing) bool { return m.poll.minus(p.ps) < 0 })
	switch credit := t.hasCredit(); {
	case !credit && !t.starved:
		l.report(creditLacking)
	case credit && t.starved:
		l.report(creditObtained)
	}
	t.starved = !t.hasCredit()
	l.transmit(now)
}

func (l *Link) receiveUSTAT(now time.Time, p pdu) {
	// A gap is only seen from a message after it.
	if !l.tx.plausible(p, l.tx.inFlight-1) {
		l.startRecovery(now, badUSTAT)
		return
	}
	l.tx.acknowledge(p)
	l.retransmit(now, p.list, func(outgoing) bool { return true })
	l.transmit(now)
}

// retransmit sends again the messages in the list's gaps that are lost.
func (l *Link) retransmit(now time.Time, list []number, lost func(outgoing) bool) {
	t, before := &l.tx, l.counters.Retransmitted
	for ; len(list) >= 2; list = list[2:] {
		for i := list[0].minus(t.acknowledged); i < list[1].minus(t.acknowledged); i++ {
			if lost(t.pending[i]) {
				l.counters.Retransmitted++
				l.sendSD(now, i)
			}
		}
	}
	if l.counters.Retransmitted > before {
		l.report(retransmission)
	}
}
