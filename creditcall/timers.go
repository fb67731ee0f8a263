package creditcall

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
)

// Timers are the operation timers of 7.6. A zero field takes its default.
// T-en is always 0, as the text has it for a request sent with the end.
type Timers struct {
	PI1 time.Duration // T-pi1: for the first answer to provide instructions
	PI2 time.Duration // T-pi2: for its answer once a prompt has come
	SR  time.Duration // T-sr: for the answer to a prompt
	EV  time.Duration // T-ev: for the reject of an event
	ACG time.Duration // T-acg: for the reject of a gap order
	UP  time.Duration // T-up: for the answer to an update
}

type timerRow struct {
	name                string
	value               *time.Duration
	low, high, fallback time.Duration
}

func (t *Timers) rows() []timerRow {
	const s = time.Second
	return []timerRow{
		{"T-pi1", &t.PI1, 3 * s, 6 * s, 5 * s},
		{"T-pi2", &t.PI2, 63 * s, 246 * s, 125 * s},
		{"T-sr", &t.SR, 60 * s, 240 * s, 120 * s},
		{"T-ev", &t.EV, 1 * s, 2 * s, 2 * s},
		{"T-acg", &t.ACG, 1 * s, 2 * s, 2 * s},
		{"T-up", &t.UP, 63 * s, 246 * s, 125 * s},
	}
}

// Set sets a timer by its name in the standard, such as "T-pi1".
func (t *Timers) Set(name string, d time.Duration) error {
	for _, r := range t.rows() {
		if r.name != name {
			continue
		}
		if d <= 0 {
			return fmt.Errorf("timer %s must be positive", name)
		}
		*r.value = d
		return nil
	}
	return fmt.Errorf("%q is not a credit-call timer: use T-pi1, T-pi2, T-sr, T-ev, T-acg or T-up", name)
}

// CheckRanges returns a *[Mistake] for each timer that is outside the standard's
// range, joined. Such a timer works, but may not be meant.
func (t *Timers) CheckRanges() error {
	var m mistake.List
	for _, r := range t.rows() {
		d := *r.value
		m.When(d != 0 && (d < r.low || d > r.high), strings.ToUpper(r.name[2:]), "%s is %v; the standard says %v to %v", r.name, d, r.low, r.high)
	}
	return m.Err()
}

// Warnings names each timer that is outside the standard's range.
//
// Deprecated: use [Timers.CheckRanges].
func (t *Timers) Warnings() (warnings []string) {
	for _, e := range mistake.Each(t.CheckRanges()) {
		warnings = append(warnings, e.Err.Error())
	}
	return warnings
}

func (t *Timers) validate() error {
	for _, r := range t.rows() {
		if *r.value < 0 {
			return fmt.Errorf("timer %s is negative", r.name)
		}
	}
	return nil
}

func (t *Timers) fillDefaults() {
	for _, r := range t.rows() {
		*r.value = cmp.Or(*r.value, r.fallback)
	}
}
