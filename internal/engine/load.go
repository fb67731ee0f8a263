package engine

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/reuse"
	"github.com/bexchange/bexchange/internal/base/timers"
)

type loads struct {
	running []*load
	calls   map[exchange.CallID]*loadCall
	spare   reuse.Pool[loadCall]
	last    uint64
}

// load is a Load under way.
type load struct {
	Load
	token    Token
	done     func(LoadReport)
	random   *rand.Rand
	weights  float64
	started  time.Time
	due      time.Time // of the next call, with a rate
	told     time.Time // of the last progress event
	open     int       // calls not yet cleared
	holding  timers.Queue[*loadCall]
	pool     []*loadCall // the calls that stay up for Held, in no order
	answers  []time.Time // when the calls were due whose answers await the commit
	released int         // how many of those have been drained
	stopping bool        // since it was cancelled, its calls have been told to go

	report    LoadReport
	failures  [128]uint64
	latencies histogram
}

type loadCall struct {
	load               *load
	id                 exchange.CallID
	class              int
	place              int // index in the pool, plus one; 0 outside it
	due                time.Time
	answered, released bool
	hold               timers.Timer[*loadCall]
}

// StartLoad starts a load. When every call has been placed, and cleared unless
// it is kept, done gets the report. Cancelling token stops the load.
func (e *Engine) StartLoad(now time.Time, token Token, plan Load, done func(LoadReport)) (id uint64, err error) {
	e.Touch(now)
	if err := plan.check(); err != nil {
		return 0, err
	}
	if len(e.loads.running) == MaxLoads {
		return 0, mistake.Refuse(exchange.ErrWrongState, "%d loads are running already", MaxLoads)
	}
	window, err := e.fittingWindow(plan.Classes, int64(plan.Held))
	if err != nil {
		return 0, err
	}
	plan.Window = cmp.Or(plan.Window, window)
	e.loads.last++
	l := &load{Load: plan, token: token, done: done, random: rand.New(rand.NewPCG(plan.Seed, 0)), started: now, due: now, told: now}
	l.report = LoadReport{ID: e.loads.last, Token: token, Calls: plan.Calls}
	for _, c := range plan.Classes {
		l.weights += c.Weight
		l.report.Classes = append(l.report.Classes, ClassReport{Name: c.Name})
	}
	e.loads.running = append(e.loads.running, l)
	return l.report.ID, nil
}

// Loads reports on the loads that are running.
func (e *Engine) Loads() []LoadReport {
	reports := []LoadReport{}
	for _, l := range e.loads.running {
		reports = append(reports, l.snapshot(e.now))
	}
	return reports
}

func (all *loads) measure(now time.Time) {
	for _, l := range all.running {
		for _, due := range l.answers[:l.released] {
			l.latencies.add(now.Sub(due))
		}
		l.answers, l.released = slices.Delete(l.answers, 0, l.released), 0
	}
}

func (l *load) snapshot(now time.Time) LoadReport {
	r := l.report
	r.Classes, r.Causes, r.Latency = slices.Clone(r.Classes), CountCauses(&l.failures), l.latencies.latency()
	if r.Seconds = now.Sub(l.started).Seconds(); r.Seconds > 0 {
		r.Rate = float64(r.Answered) / r.Seconds
	}
	return r
}

func (l *load) placing() bool { return l.report.Attempted < l.Calls && !l.report.Cancelled }

// settled reports whether nothing is left of a load but its pool.
func (l *load) settled() bool { return !l.placing() && l.open == len(l.pool) }

// next returns when the next call is due, unless the window holds it back.
func (l *load) next(now time.Time) (time.Time, bool) {
	if l.Rate == 0 {
		return now, l.placing() && l.open-l.holding.Len()-len(l.pool) < l.Window
	}
	return l.due, l.placing()
}

func (l *load) deadline(now time.Time) (time.Time, bool) {
	if l.settled() || l.report.Cancelled && !l.stopping {
		return now, true
	}
	first := l.told.Add(time.Second)
	if due, ok := l.next(now); ok && due.Before(first) {
		first = due
	}
	if due, ok := l.holding.Deadline(); ok && due.Before(first) {
		first = due
	}
	return first, true
}

func (e *Engine) advanceLoads() {
	for _, l := range e.loads.running {
		if l.report.Cancelled && !l.stopping {
			e.stopLoad(l)
		}
		if l.settled() {
			e.emptyPool(l)
		}
		for range loadStep {
			t := l.holding.Expired(e.now)
			if t == nil {
				break
			}
			e.releaseLoadCall(t.Owner)
		}
		e.shedOverdue(l)
		for range loadStep {
			due, ok := l.next(e.now)
			if !ok || due.After(e.now) {
				break
			}
			e.placeLoadCall(l, due)
		}
		if e.now.Sub(l.told) >= time.Second {
			l.told = e.now
			e.emit(Event{Kind: LoadEvent, Load: new(l.snapshot(e.now))})
		}
	}
}

// shedOverdue has an overloaded exchange refuse a load's whole backlog in one step.
func (e *Engine) shedOverdue(l *load) {
	overdue := int(min(e.now.Sub(l.due).Seconds()*l.Rate, float64(l.Calls-l.report.Attempted)))
	privileged := func(c LoadClass) bool { return c.Request.Party != 0 && c.Request.Party != bisup.OrdinarySubscriber }
	if overdue <= loadStep || !l.placing() || slices.ContainsFunc(l.Classes, privileged) || !e.exchange.Shed(overdue) {
		return
	}
	for range overdue {
		class := l.pickClass()
		l.report.Attempted++
		l.report.Classes[class].Attempted++
		l.fail(class, bisup.SwitchCongestion)
	}
	l.due = l.due.Add(time.Duration(float64(overdue) / l.Rate * 1e9))
}

// stopLoad makes each call of a load due for release now.
func (e *Engine) stopLoad(l *load) {
	l.stopping = true
	for _, id := range slices.Sorted(maps.Keys(e.loads.calls)) {
		if c := e.loads.calls[id]; c.load == l && !c.released {
			l.leavePool(c)
			l.holding.Start(&c.hold, e.now)
		}
	}
}

func (l *load) pickClass() int {
	last := len(l.Classes) - 1
	if last == 0 {
		return 0
	}
	draw := l.random.Float64() * l.weights
	for i := range last {
		if draw -= l.Classes[i].Weight; draw < 0 {
			return i
		}
	}
	return last
}

func (e *Engine) placeLoadCall(l *load, due time.Time) {
	class := l.pickClass()
	l.report.Attempted++
	l.report.Classes[class].Attempted++
	if l.Poisson {
		l.due = due.Add(time.Duration(l.random.ExpFloat64() / l.Rate * 1e9))
	} else if l.Rate > 0 { // from the start, so that rounding does not add up
		l.due = l.started.Add(time.Duration(float64(l.report.Attempted) / l.Rate * 1e9))
	}
	id, err := e.exchange.Place(e.now, l.Classes[class].Request)
	if err != nil { // a reload has taken the line away
		l.fail(class, bisup.ServiceUnavailable)
		return
	}
	c := e.loads.spare.Get()
	*c = loadCall{load: l, id: id, class: class, due: due}
	c.hold.Owner, e.loads.calls[id] = c, c
	l.open++
}

func (l *load) fail(class int, cause bisup.CauseValue) {
	l.report.Failed++
	l.report.Classes[class].Failed++
	l.failures[cause&127]++
}

func (e *Engine) releaseLoadCall(c *loadCall) {
	c.released = true
	c.load.leavePool(c)
	e.release(c.id, bisup.NormalClearing)
}

func (e *Engine) loadCallChanged(c *loadCall, change *exchange.CallEvent) {
	l := c.load
	switch change.Kind {
	case exchange.CallAnswered:
		c.answered = true
		l.report.Answered++
		l.report.Classes[c.class].Answered++
		l.answers = append(l.answers, c.due)
		e.holdLoadCall(c)
	case exchange.CallReleased:
		l.holding.Stop(&c.hold)
		l.leavePool(c)
		if !c.answered {
			l.fail(c.class, change.Call.Cause)
		} else if !c.released {
			l.report.Dropped++
		}
		c.released = true
	case exchange.CallCleared:
		e.forgetLoadCall(c)
	}
}

func (e *Engine) holdLoadCall(c *loadCall) {
	switch l := c.load; {
	case c.released:
	case l.Held > 0 && !l.stopping:
		e.joinPool(c)
	case l.Keep && l.Held == 0:
		e.forgetLoadCall(c)
	case l.Hold == 0 || l.stopping:
		e.releaseLoadCall(c)
	case l.Exponential:
		l.holding.Start(&c.hold, e.now.Add(time.Duration(l.random.ExpFloat64()*float64(l.Hold))))
	default:
		l.holding.Start(&c.hold, e.now.Add(l.Hold))
	}
}

// joinPool holds a call, in the place of a random one if the pool is full.
func (e *Engine) joinPool(c *loadCall) {
	l := c.load
	if len(l.pool) == l.Held {
		e.releaseLoadCall(l.pool[l.random.IntN(l.Held)])
	}
	l.pool = append(l.pool, c)
	c.place = len(l.pool)
}

func (l *load) leavePool(c *loadCall) {
	if c.place == 0 {
		return
	}
	last := l.pool[len(l.pool)-1]
	l.pool[c.place-1], last.place = last, c.place
	l.pool, c.place = l.pool[:len(l.pool)-1], 0
}

// emptyPool leaves the calls of the pool held, or makes them due for release.
func (e *Engine) emptyPool(l *load) {
	for _, c := range l.pool {
		if c.place = 0; l.Keep {
			e.forgetLoadCall(c)
		} else {
			l.holding.Start(&c.hold, e.now)
		}
	}
	l.pool = nil
}

func (e *Engine) forgetLoadCall(c *loadCall) {
	c.load.holding.Stop(&c.hold)
	c.load.open--
	c.load = nil
	delete(e.loads.calls, c.id)
	e.loads.spare.Put(c)
}

func (e *Engine) finishLoads() {
	e.loads.running = slices.DeleteFunc(e.loads.running, func(l *load) bool {
		if l.placing() || l.open > 0 || len(l.answers) > 0 {
			return false
		}
		l.report.Done = true
		e.emit(Event{Kind: LoadEvent, Load: new(l.snapshot(e.now))})
		l.done(l.snapshot(e.now))
		return true
	})
}
