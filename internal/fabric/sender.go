package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// The bounds of test cells.
const (
	MaxTestCells = 100_000
	MaxTestTime  = time.Minute // Cells divided by Rate
	MaxTests     = 64          // at once
	MaxInjected  = 256
)

const (
	defaultCells = 100
	defaultRate  = 1000 // where the contract gives none

	// A sender that wakes later than this moves its schedule, rather than
	// catch up with a burst that the next switch would police.
	maxLateness = 20 * time.Millisecond
	// The sender keeps within a window of the last probe to return, so that a
	// slow switch's socket does not overflow.
	probeEvery = 64
	window     = 3 * probeEvery
	// A window that stays shut this long has nobody behind it, and is given up.
	windowWait = 2 * time.Second
	// Even so, a burst is followed by a pause.
	maxBurst   = 128
	burstPause = time.Millisecond
	// A test that has been held up this long stops sending.
	maxDelay = 30 * time.Second

	lastProbeTries = 8
	lastProbeWait  = 250 * time.Millisecond
)

// Test asks for cells from a connection's local line: the calling one, if both
// ends are local.
type Test struct {
	ID    uint64 // of the connection
	Cells int    // zero is 100, or one second's worth if that is less
	Rate  uint32 // cells/s; zero is the contract's PCR
	CLP   bool   // send with CLP=1
}

// Outcome is how a test ended.
type Outcome string

// The outcomes. Unless a test is Complete, its report holds only what the
// first switch did and what earlier probes brought back.
const (
	Complete    Outcome = "complete"    // the far line reported
	Unanswered  Outcome = "unanswered"  // it did not
	Interrupted Outcome = "interrupted" // the connection was removed
)

// Report is the result of a Test.
type Report struct {
	ID        uint64    `json:"id"`
	Direction Direction `json:"-"`
	Outcome   Outcome   `json:"outcome"`
	Rate      uint32    `json:"rate"`
	Sent      int       `json:"sent"`
	Received  int       `json:"received"` // by the far line
	Policed   int       `json:"policed"`  // by all the switches on the way
	Tagged    int       `json:"tagged"`
	Lost      int       `json:"lost"` // neither received nor policed, as far as is known
}

type test struct {
	Test
	connection *connection
	direction  Direction
	tag        uint64
	timer      timer

	start time.Time
	delay time.Duration // how far the schedule has moved
	sent  int

	passed, confirmed uint32    // cells that left here, and those ahead of the last probe back
	shutSince         time.Time // zero while the window is open
	windowless        bool

	lastProbes int
	result     probe
}

// SendTest starts sending test cells along a connection. Unless it fails,
// TestDone follows.
func (s *Switch) SendTest(now time.Time, order Test) error {
	t, err := s.planTest(order)
	if err != nil {
		return fmt.Errorf("call %d: %w", order.ID, err)
	}
	t.tag, t.start = s.newTag(now), now
	// Otherwise the cells of the test before would count against this one.
	if p := t.connection.flow(t.direction).policer; p != nil && p.rested().After(now) {
		t.start = p.rested()
	}
	t.timer.Owner = func(now time.Time) { s.runTest(now, t) }
	t.connection.activity.test = t
	s.tests++
	s.runTest(now, t)
	return nil
}

// lineOf returns a connection that has a simulated line which can send, and its direction.
func (s *Switch) lineOf(id uint64) (*connection, Direction, error) {
	c, d := s.connections[id], Forward
	switch {
	case s.connections == nil:
		return nil, d, ErrNoPort
	case c == nil:
		return nil, d, ErrNoConnection
	case c.paths[Forward] != nil:
		d = Backward
	}
	switch to := c.paths[d.reverse()]; {
	case c.paths[d] != nil:
		return nil, d, errors.New("it has no simulated line here: send from an end that has")
	case to != nil && to.port == nil:
		return nil, d, fmt.Errorf("%v: %w", to.vpc, ErrNoPort)
	case !c.through[d]:
		return nil, d, fmt.Errorf("it is not through-connected %v", d)
	}
	return c, d, nil
}

func (s *Switch) planTest(order Test) (*test, error) {
	c, d, err := s.lineOf(order.ID)
	switch {
	case err != nil:
		return nil, err
	case c.activity != nil && c.activity.test != nil:
		return nil, fmt.Errorf("%w: it is sending test cells already", ErrBusy)
	case s.tests == MaxTests:
		return nil, fmt.Errorf("%w: %d tests are running", ErrBusy, MaxTests)
	}
	contract, _ := c.descriptor(d)
	order.Rate = cmp.Or(order.Rate, contract.PCR, defaultRate)
	order.Cells = cmp.Or(order.Cells, int(min(order.Rate, defaultCells)))
	t := &test{Test: order, connection: c, direction: d}
	if order.Cells < 0 || order.Cells > MaxTestCells {
		return nil, fmt.Errorf("a test has 1 to %d cells, not %d", MaxTestCells, order.Cells)
	}
	if takes := t.offset(order.Cells); takes > MaxTestTime {
		return nil, fmt.Errorf("%d cells at %d cells/s would take %v, and the most is %v",
			order.Cells, order.Rate, takes.Round(time.Millisecond), MaxTestTime)
	}
	return t, nil
}

// offset returns when cell n is due, from the start.
func (t *test) offset(n int) time.Duration {
	return time.Duration(n) * time.Second / time.Duration(t.Rate)
}

// runTest does a test's next step, and sets its timer for the one after.
func (s *Switch) runTest(now time.Time, t *test) {
	if wake, more := s.sendDue(now, t); more {
		s.timers.Start(&t.timer, wake)
		return
	}
	if t.lastProbes == lastProbeTries {
		s.endTest(t, Unanswered)
		return
	}
	t.lastProbes++
	s.timers.Start(&t.timer, now.Add(lastProbeWait))
	s.sendProbe(now, t)
}

// sendDue sends the cells whose time has come, and says when to go on.
func (s *Switch) sendDue(now time.Time, t *test) (wake time.Time, more bool) {
	for burst := 0; t.sent < t.Cells && t.delay < maxDelay; {
		// The line is policed by the schedule, not by when the host woke, so a
		// test gives the same figures on a busy host as on an idle one.
		planned := t.start.Add(t.offset(t.sent))
		t.delay = max(t.delay, now.Sub(planned)-maxLateness)
		if due := planned.Add(t.delay); due.After(now) {
			return due, true
		}
		if t.windowShut(now) {
			return t.shutSince.Add(windowWait), true
		}
		if burst == maxBurst {
			return now.Add(burstPause), true
		}
		cell := testCell(t.tag, t.sent, t.CLP)
		t.sent++
		if s.carry(planned, now, t.connection, t.direction, &cell) {
			burst++
			t.passed++
			if t.passed%probeEvery == 0 {
				s.sendProbe(now, t)
			}
		}
	}
	return time.Time{}, false
}

func (t *test) windowShut(now time.Time) bool {
	if t.windowless || t.passed-t.confirmed < window {
		t.shutSince = time.Time{}
		return false
	}
	if t.shutSince.IsZero() {
		t.shutSince = now
	}
	t.windowless = now.Sub(t.shutSince) >= windowWait
	return !t.windowless
}

func (s *Switch) sendProbe(now time.Time, t *test) {
	s.carryProbe(now, t.connection, t.direction, probe{tally: tally{tag: t.tag}, behind: t.passed, last: t.lastProbes > 0})
}

func (s *Switch) probeReturned(now time.Time, t *test, p probe) {
	if p.tag != t.tag || p.behind < t.confirmed || p.behind > t.passed {
		return
	}
	t.result, t.confirmed = p, p.behind
	if p.last && t.lastProbes > 0 {
		s.endTest(t, Complete)
	} else if !t.shutSince.IsZero() {
		s.timers.Start(&t.timer, now)
	}
}

func (s *Switch) endTest(t *test, outcome Outcome) {
	s.timers.Stop(&t.timer)
	t.connection.activity.test = nil
	s.tests--
	total := t.result.tally
	if here := t.connection.flow(t.direction).tally; here.tag == t.tag {
		total.policed, total.tagged = max(total.policed, here.policed), max(total.tagged, here.tagged)
		total.received = max(total.received, here.received)
	}
	r := Report{
		ID: t.ID, Direction: t.direction, Outcome: outcome, Rate: t.Rate,
		Sent: t.sent, Received: int(total.received), Policed: int(total.policed), Tagged: int(total.tagged),
	}
	r.Lost = max(r.Sent-r.Received-r.Policed, 0)
	s.tell(Event{Kind: TestDone, Report: r})
}

// Inject sends user cells at once on a channel, whether or not it has a
// connection. The far switch's counters show what became of them.
func (s *Switch) Inject(now time.Time, to End, cells int) error {
	p, err := s.mappedPath(to.VPC)
	if err != nil {
		return err
	}
	if cells < 1 || cells > MaxInjected {
		return fmt.Errorf("1 to %d cells can be injected, not %d", MaxInjected, cells)
	}
	if err := checkVCI(to.VCI); err != nil {
		return err
	}
	for range cells {
		s.send(now, p, to.VCI, &atm.Cell{})
	}
	return nil
}
