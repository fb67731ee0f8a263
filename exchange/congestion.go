package exchange

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// Level is an automatic congestion level (3.6).
type Level uint8

// The levels.
const (
	NoCongestion Level = iota
	MildCongestion
	SevereCongestion
)

// congestionHold is how long a peer's congestion level holds after it was last
// told (3.6).
const congestionHold = 5 * time.Second

// The percentage of new calls that still goes to a peer: at each of its
// congestion levels, and at each step of signalling congestion (3.7.2).
var (
	levelPercent = [...]int{100, 50, 25}
	stepPercent  = [...]int{100, 75, 50, 25, 0}
)

// throttle thins the new calls towards one peer.
type throttle struct {
	level            Level
	step             int
	credit           int
	hold, t29b, t30b timer
}

func (t *throttle) percent() int { return min(levelPercent[t.level], stepPercent[t.step]) }

// pass lets exactly the present percentage of calls through, evenly spaced.
func (t *throttle) pass() bool {
	t.credit += t.percent()
	if t.credit < 100 {
		return false
	}
	t.credit -= 100
	return true
}

// privileged calls are not refused for congestion.
func (c *call) privileged() bool {
	return c.party == bisup.PrioritySubscriber || c.party == bisup.PreferenceScheme
}

func (x *Exchange) level() Level { return max(x.congestion.operator, x.congestion.measured) }

// SetCongestion sets the level that the operator wants the neighbours told.
// They send fewer calls; this exchange refuses none for it (3.6.2).
func (x *Exchange) SetCongestion(now time.Time, level Level) error {
	if level > SevereCongestion {
		return mistake.Refuse(ErrInvalid, "the congestion level is 0, 1 or 2")
	}
	x.congestion.operator = level
	x.noteLevel(now)
	return nil
}

// SetLoad sets the level that the caller has measured. The neighbours are told
// the higher of this and the operator's. At SevereCongestion the exchange also
// refuses new calls, with cause 42.
func (x *Exchange) SetLoad(now time.Time, level Level) {
	level = min(level, SevereCongestion)
	if level != x.congestion.measured {
		x.congestion.measured = level
		x.noteLevel(now)
	}
}

func (x *Exchange) noteLevel(now time.Time) {
	x.begin(now)
	if x.level() == NoCongestion {
		x.lower(Overload, "exchange")
	} else {
		x.raise(Overload, "exchange", fmt.Sprintf("congestion level %d", x.level()))
	}
}

// putCongestion adds this exchange's level to a release or an IAM reject.
func (x *Exchange) putCongestion(m *bisup.Message) {
	if level := x.level(); level != NoCongestion {
		bisup.Put(m, bisup.AutomaticCongestionLevel, bisup.Octet(level))
	}
}

// noteCongestion takes a neighbour's level out of m: it goes no further (3.6.1).
func (x *Exchange) noteCongestion(p *peer, m *bisup.Message) {
	told := m.Find(bisup.AutomaticCongestionLevel)
	if told == nil {
		return
	}
	t := &p.throttle
	if level := Level(told.Content[0]); level != t.level {
		t.level = level
		x.raise(PeerCongested, p.Name, fmt.Sprintf("it reports congestion level %d", level))
	}
	m.Remove(bisup.AutomaticCongestionLevel)
	x.after(&t.hold, congestionHold, func() {
		t.level = NoCongestion
		x.lower(PeerCongested, p.Name)
	})
}

// reduceTraffic takes one step down for signalling congestion, unless it has
// just taken one (3.7.2).
func (x *Exchange) reduceTraffic(p *peer) {
	t := &p.throttle
	if t.t29b.Running() {
		return
	}
	x.start(&t.t29b, bisup.T29b, func() {})
	x.stepTo(p, min(t.step+1, len(stepPercent)-1))
}

// stepTo sets the reduction, and runs T30b towards the next step up.
func (x *Exchange) stepTo(p *peer, step int) {
	p.throttle.step = step
	if step == 0 {
		x.lower(SignallingCongestion, p.Name)
		return
	}
	x.raise(SignallingCongestion, p.Name, fmt.Sprintf("%d %% of new calls are let through", stepPercent[step]))
	x.start(&p.throttle.t30b, bisup.T30b, func() { x.stepTo(p, step-1) })
}

func (x *Exchange) stopThrottle(p *peer) {
	for _, t := range []*timer{&p.throttle.hold, &p.throttle.t29b, &p.throttle.t30b} {
		x.timers.Stop(t)
	}
}
