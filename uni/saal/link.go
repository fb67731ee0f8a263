// Package saal is the signalling ATM adaptation layer at the user-network
// interface: SSCOP (Q.2110) under the coordination function of Q.2130. It makes
// AAL5 frames, which can be lost, into messages that arrive once and in order,
// and says so whenever it cannot keep that promise.
//
// A Link is a deterministic value with no I/O, clock or goroutines. Its methods
// are its inputs, Deadline says when it needs Advance, and Drain returns what it
// wants done. It keeps none of the slices that it is given.
//
// The coordination function answers SSCOP at once, so the four states in which
// SSCOP waits for its user last no time. It always lets SSCOP clear its
// buffers, so local data retrieval, which serves changeover between network
// nodes, is left out. User-to-user data in control PDUs is read and ignored.
//
// The text of the recommendations was not at hand, so no clause is cited. The
// tests hold the octets that Linux's atmsigd sends.
package saal

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// MaxMessage is the size of the longest message, k in Q.2130.
const MaxMessage = 4096

// MaxFrame is the size of the longest PDU.
const MaxFrame = MaxMessage + 2*wordSize

// The other parameters of Q.2130.
const (
	timerCC         = time.Second
	timerPoll       = 750 * time.Millisecond
	timerKeepAlive  = 2 * time.Second
	timerNoResponse = 7 * time.Second
	timerIdle       = 15 * time.Second
	maxCC           = 4  // tries of a control PDU
	maxPD           = 25 // SD PDUs between two polls
	maxSTAT         = 67 // list elements in a STAT; it must be odd
)

// Why a message is not sent.
var (
	ErrDown = errors.New("the signalling link is not established")
	ErrFull = errors.New("too many messages are waiting for the peer to acknowledge them")
	ErrSize = fmt.Errorf("a signalling message has at most %d octets", MaxMessage)
)

// Why a link is released, where no Report says it.
var (
	ErrRefused   = errors.New("the peer refused the signalling link")
	ErrReleased  = errors.New("the peer released the signalling link")
	ErrRestarted = errors.New("the peer has restarted")
)

// Config holds a link's bounds. The zero value is usable.
type Config struct {
	// Window is the credit that the peer gets, and so the most messages that are
	// held out of order. Zero means 64.
	Window uint16
	// Queue is the most messages that may be unsent or unacknowledged. Zero
	// means 4,096.
	Queue uint16
	// Sequence is the number before that of the first BGN. A peer that outlives
	// us takes a BGN with the number that it last saw for a repeat, so vary it
	// from one start to the next.
	Sequence uint8
}

// Kind is what an Event tells.
type Kind uint8

// The kinds of event.
const (
	// Established is AAL-ESTABLISH, indication or confirm. On a link that was up
	// it means a reset: messages before it may have been lost, either way.
	Established Kind = iota + 1
	// Released is AAL-RELEASE. Err says why, and is nil after Release.
	Released
	Data           // AAL-DATA: the next message
	UnitData       // AAL-UNITDATA: a message that nothing assures
	ManagementData // MAA-UNITDATA: the same, for layer management
	Reported       // MAA-ERROR: Err is a Report
)

// Event is an indication to the link's user.
type Event struct {
	Kind    Kind
	Message []byte
	Err     error
}

// Output is what a link wants done. It is valid until the next Drain.
type Output struct {
	Frames [][]byte // to send in order, each as one AAL5 SDU
	Events []Event
}

// Counters holds the counts since the link was made.
type Counters struct {
	Sent, Received uint64 // assured messages
	Retransmitted  uint64
	Errors         uint64 // reports other than those of retransmission and credit
}

// Link is one end of a signalling link.
type Link struct {
	window, queue int
	state         state
	control       control
	tx            transmitter
	rx            receiver

	// Timer_CC, Timer_POLL, Timer_KEEP-ALIVE and Timer_IDLE never run together,
	// so they share a deadline. The zero time is a stopped timer.
	due, noResponse time.Time

	counters Counters
	out      Output
}

// New returns a released link, which accepts the peer's request to establish.
func New(c Config) *Link {
	return &Link{
		window:  int(cmp.Or(c.Window, 64)),
		queue:   int(cmp.Or(c.Queue, 4096)),
		control: control{sent: c.Sequence, received: -1},
	}
}

// Establish asks for the link, or resynchronises one that is up. Established or
// Released follows, unless Release comes first.
func (l *Link) Establish(now time.Time) {
	if l.step(establishRequest) {
		l.begin(now, bgn)
	} else if l.step(resyncRequest) {
		l.begin(now, rs)
	}
}

// Release ends the link, and drops what the peer has not acknowledged. Released
// follows, unless Establish comes first.
func (l *Link) Release(now time.Time) {
	if l.step(releaseRequest) {
		l.begin(now, end)
	} else if l.state == idle {
		l.tell(Event{Kind: Released})
	}
}

// Probe polls the peer now, if the link is up. A peer that has forgotten the
// link answers by ending it; to any other it does no harm.
func (l *Link) Probe(now time.Time) {
	if l.state == ready {
		l.poll(now)
	}
}

// Send queues a message for assured delivery.
func (l *Link) Send(now time.Time, message []byte) error {
	switch {
	case len(message) > MaxMessage:
		return ErrSize
	case l.state != ready:
		return ErrDown
	case l.Pending() >= l.queue:
		return ErrFull
	}
	l.tx.enqueue(message)
	l.transmit(now)
	return nil
}

// SendUnit sends a message that nothing assures, in any state.
func (l *Link) SendUnit(message []byte) error { return l.sendUnassured(ud, message) }

// SendManagement does the same for the peer's layer management.
func (l *Link) SendManagement(message []byte) error { return l.sendUnassured(md, message) }

func (l *Link) sendUnassured(t pduType, message []byte) error {
	if len(message) > MaxMessage {
		return ErrSize
	}
	l.send(pdu{kind: t, data: message})
	return nil
}

// Up reports whether Send would find the link established.
func (l *Link) Up() bool { return l.state == ready }

// Pending returns the number of messages that the peer has yet to acknowledge.
func (l *Link) Pending() int { return len(l.tx.pending) }

// Counters returns the counts so far.
func (l *Link) Counters() Counters { return l.counters }

// Deadline returns when Advance is next needed.
func (l *Link) Deadline() (time.Time, bool) {
	if !l.noResponse.IsZero() && l.noResponse.Before(l.due) {
		return l.noResponse, true
	}
	return l.due, !l.due.IsZero()
}

// Advance runs the timers that are due.
func (l *Link) Advance(now time.Time) {
	switch {
	case !l.noResponse.IsZero() && !now.Before(l.noResponse):
		l.giveUp(noResponse)
	case l.due.IsZero() || now.Before(l.due):
	case l.state == ready:
		l.poll(now)
	default:
		l.repeat(now)
	}
}

// Drain returns the output so far.
func (l *Link) Drain() Output {
	out := l.out
	l.out = Output{}
	return out
}

func (l *Link) send(p pdu)   { l.out.Frames = append(l.out.Frames, p.octets()) }
func (l *Link) tell(e Event) { l.out.Events = append(l.out.Events, e) }

func (l *Link) report(r Report) {
	if r != retransmission && r != creditLacking && r != creditObtained {
		l.counters.Errors++
	}
	l.tell(Event{Kind: Reported, Err: r})
}
