package exchange

import (
	"errors"
	"iter"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Why a command is refused. Test for them with errors.Is.
var (
	ErrNotFound   = errors.New("not found")
	ErrInvalid    = errors.New("invalid request")
	ErrWrongState = errors.New("not possible now")
)

// procedure is the application's end of a signalling association: one leg of
// a call, or a maintenance procedure.
type procedure interface {
	// receive takes a message that is in sequence.
	receive(x *Exchange, in *arrival)
	// expired takes the expiry of an ASE's timer.
	expired(x *Exchange, t bisup.Timer)
}

type (
	association = sacf.Association[procedure]
	indication  = sacf.Indication[procedure]
	timer       = timers.Timer[func()]
)

// Exchange is the call control of one exchange.
type Exchange struct {
	config Config
	codes  *bisup.Codes
	plan   plan
	peers  []*peer
	byCode map[mtp.PointCode]*peer
	// detours holds the temporary alternative routes, by their route's key.
	detours    map[string]string
	ports      map[string]*port
	registered map[endSystem]string // the number of its line

	now    time.Time
	sacf   *sacf.Entity[procedure]
	timers timers.Queue[func()] // those of the application process

	calls       callTable
	halfOpen    int
	spares      spares
	identifiers identifiers
	tickets     Ticket
	lost        []lostMessage
	mending     timer
	backlog     backlog

	congestion struct{ operator, measured Level }
	alarms     map[alarmKey]*alarm
	counters   Counters

	out, drained *buffer
	dirty        []durable
	coder        coder
}

// New returns an exchange with the state that the stored records hold; stored
// is nil for none. Every peer starts unreachable, until [Exchange.Status] says
// otherwise.
//
// Answered calls, blocking and resets under way carry on. Other calls are
// reset, and so is each VPC of which nothing is stored (3.2 c). New refuses
// records that are damaged, or that hold connections on a VPC that the
// configuration lacks.
func New(now time.Time, c Config, stored iter.Seq[Record]) (*Exchange, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	x := &Exchange{now: now, detours: map[string]string{}, registered: map[endSystem]string{}, alarms: map[alarmKey]*alarm{}, out: new(buffer), drained: new(buffer)}
	state, err := readState(stored)
	if err != nil {
		return nil, err
	}
	x.sacf = sacf.NewEntity[procedure](nil, nil, x.identifiers.resume(now, c.PointCode, state.identifiers))
	x.provision(c)
	if err := x.restore(state); err != nil {
		return nil, err
	}
	x.startBacklog()
	return x, nil
}

// Deadline returns when [Exchange.Advance] is next needed.
func (x *Exchange) Deadline() (time.Time, bool) {
	own, running := x.timers.Deadline()
	if theirs, ok := x.sacf.Deadline(); ok && (!running || theirs.Before(own)) {
		return theirs, true
	}
	return own, running
}

// Advance lets the timers that are due at now expire, earliest first.
func (x *Exchange) Advance(now time.Time) {
	x.begin(now)
	for {
		due, ok := x.Deadline()
		if !ok || due.After(now) {
			return
		}
		if a, t := x.sacf.Expired(due); a != nil {
			x.counters.Expiries[t]++
			a.User.expired(x, t)
		} else {
			x.timers.Expired(due).Owner()
		}
	}
}

// begin starts an input.
func (x *Exchange) begin(now time.Time) { x.now, x.spares.composed = now, 0 }

// start runs a timer of table 11-1 that belongs to the application process.
func (x *Exchange) start(t *timer, name bisup.Timer, expired func()) {
	x.after(t, x.config.Timers.Of(name), x.counting(name, expired))
}

func (x *Exchange) counting(name bisup.Timer, expired func()) func() {
	return func() {
		x.counters.Expiries[name]++
		expired()
	}
}

func (x *Exchange) after(t *timer, d time.Duration, expired func()) {
	t.Owner = expired
	x.timers.Start(t, x.now.Add(d))
}

// callTimer is a timer of one call. It has a type of its own so that it can only
// be started in a way that never acts on the next call in the same memory.
type callTimer struct{ timer timer }

func (x *Exchange) startFor(c *call, t *callTimer, name bisup.Timer, expired func()) {
	x.afterFor(c, t, x.config.Timers.Of(name), x.counting(name, expired))
}

func (x *Exchange) afterFor(c *call, t *callTimer, d time.Duration, expired func()) {
	id := c.id
	x.after(&t.timer, d, func() {
		if x.calls.find(id) == nil {
			x.notice(x.config.PointCode, id, "a timer outlived call %d, and was ignored: this is a fault in bexchange", id)
			return
		}
		expired()
	})
}

func (x *Exchange) stopFor(t *callTimer) { x.timers.Stop(&t.timer) }

// open gives a procedure's association with p its signalling identifier.
func (x *Exchange) open(a *association, user procedure, p *peer, sls uint8) {
	x.sacf.Close(a)
	*a = association{User: user, Peer: p.PointCode, SLS: sls}
	x.register(a)
}

func (x *Exchange) register(a *association) {
	x.sacf.Open(a)
	x.reserveIdentifiers()
}
