package tcap

import (
	"cmp"
	"encoding/binary"
	"errors"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// The errors of an endpoint's requests.
var (
	ErrTooManyDialogues = errors.New("tcap: too many open dialogues")
	ErrNoDialogue       = errors.New("tcap: no such dialogue")
	ErrNoInvocation     = errors.New("tcap: no such operation under way")
	ErrUnanswered       = errors.New("tcap: the peer has not answered the begin")
)

// Config sets an endpoint up. A zero field takes its default.
type Config struct {
	// MaxDialogues bounds the open dialogues: 10,000. Beyond it Begin fails,
	// and a peer's begin is aborted for resource limitation.
	MaxDialogues int
	// IdleTimeout aborts a dialogue with no message and no operation timer
	// for so long: 10 minutes.
	IdleTimeout time.Duration
	// RejectTimeout is how long an invoke identifier stays out of use after
	// its last reply: 1 second.
	RejectTimeout time.Duration
}

// Endpoint is the TCAP of one subsystem. It is not safe for concurrent use.
type Endpoint struct {
	config    Config
	dialogues map[DialogueID]*dialogue
	timers    timers.Queue[expiry]
	lastTick  int64
	counters  Counters
	out       Output
}

type dialogue struct {
	id          DialogueID
	state       transactionState
	peerID      []byte
	local, peer sccp.Address
	invocations []*invocation // at most 256, and seldom more than two
	rejects     []Component   // local rejects that wait for the next message
	idle        timers.Timer[expiry]
}

// expiry names an operation's timer or, with no invocation, the idle timer.
type expiry struct {
	dialogue   *dialogue
	invocation *invocation
}

// NewEndpoint returns an endpoint with no dialogues.
func NewEndpoint(c Config) (*Endpoint, error) {
	if c.MaxDialogues < 0 || c.IdleTimeout < 0 || c.RejectTimeout < 0 {
		return nil, errors.New("tcap: a bound or a timeout is negative")
	}
	c.MaxDialogues = cmp.Or(c.MaxDialogues, 10_000)
	c.IdleTimeout = cmp.Or(c.IdleTimeout, 10*time.Minute)
	c.RejectTimeout = cmp.Or(c.RejectTimeout, time.Second)
	return &Endpoint{config: c, dialogues: map[DialogueID]*dialogue{}}, nil
}

// Drain returns the output so far, which is valid at least until the next Drain.
func (e *Endpoint) Drain() Output {
	out := e.out
	e.out = Output{}
	return out
}

// Dialogues returns the number of open dialogues.
func (e *Endpoint) Dialogues() int { return len(e.dialogues) }

// Counters returns the counts so far.
func (e *Endpoint) Counters() Counters { return e.counters }

// Deadline returns when Advance is next needed.
func (e *Endpoint) Deadline() (time.Time, bool) { return e.timers.Deadline() }

// Advance runs the timers that are due.
func (e *Endpoint) Advance(now time.Time) {
	for t := e.timers.Expired(now); t != nil; t = e.timers.Expired(now) {
		switch d := t.Owner.dialogue; {
		case t.Owner.invocation != nil:
			e.invocationExpired(d, t.Owner.invocation)
		case len(d.invocations) > 0:
			e.touch(now, d)
		default:
			// The peer is told, so that both ends clean up.
			e.counters.IdleAborts++
			if _, ok := transactionMachine.Next(d.state, sendEnd); ok {
				e.sendProviderAbort(d.peer, d.local, d.peerID, ResourceLimitation)
			}
			e.providerAbort(d, ResourceLimitation)
		}
	}
}

// open starts a dialogue. Identifiers ascend and keep up with a clock of 16 µs
// ticks, so one returns only after some 19 hours, and a restarted endpoint
// goes on above those of its last run without having stored anything.
func (e *Endpoint) open(now time.Time, event transactionEvent) *dialogue {
	if len(e.dialogues) >= e.config.MaxDialogues {
		e.counters.Refused++
		return nil
	}
	e.lastTick = max(e.lastTick+1, now.UnixMicro()/16)
	for DialogueID(e.lastTick) == 0 || e.dialogues[DialogueID(e.lastTick)] != nil {
		e.lastTick++
	}
	d := &dialogue{id: DialogueID(e.lastTick)}
	d.state, _ = transactionMachine.Next(idle, event)
	d.idle.Owner.dialogue = d
	e.dialogues[d.id] = d
	e.touch(now, d)
	return d
}

func (e *Endpoint) touch(now time.Time, d *dialogue) {
	e.timers.Start(&d.idle, now.Add(e.config.IdleTimeout))
}

func (e *Endpoint) close(d *dialogue) {
	for _, inv := range d.invocations {
		e.timers.Stop(&inv.timer)
	}
	e.timers.Stop(&d.idle)
	delete(e.dialogues, d.id)
}

// find returns the dialogue that has our transaction identifier, or nil.
func (e *Endpoint) find(id []byte) *dialogue {
	if len(id) != 4 {
		return nil
	}
	return e.dialogues[DialogueID(binary.BigEndian.Uint32(id))]
}

func (id DialogueID) octets() []byte { return binary.BigEndian.AppendUint32(nil, uint32(id)) }

func (e *Endpoint) indicate(i Indication) { e.out.Indications = append(e.out.Indications, i) }

func (e *Endpoint) send(called, calling sccp.Address, returnOnError bool, m Message) error {
	data, err := m.Append(nil)
	if err != nil {
		return err
	}
	e.counters.Sent++
	e.out.Unitdata = append(e.out.Unitdata, sccp.UnitdataRequest{
		Called: called, Calling: calling, ReturnOnError: returnOnError, Data: data,
	})
	return nil
}

func (e *Endpoint) sendProviderAbort(called, calling sccp.Address, peerID []byte, cause AbortCause) {
	if e.send(called, calling, false, Message{Type: Abort, DTID: peerID, HasCause: true, Cause: cause}) == nil {
		e.counters.ProviderAborts++
	}
}

func (e *Endpoint) providerAbort(d *dialogue, cause AbortCause) {
	e.close(d)
	e.indicate(Indication{Kind: ProviderAbort, ID: d.id, Cause: cause})
}
