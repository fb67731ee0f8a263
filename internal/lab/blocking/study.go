package blocking

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The bounds of a study.
const (
	MaxLoads   = 200
	maxClasses = 6
	maxRate    = 1<<24 - 1 // a cell rate is signalled in three octets
	maxUnits   = 2_000_000 // steps of the recursion
	channels   = 65536 - 32
	minLoad    = 0.01
	maxLoad    = 100_000
	maxCalls   = 50_000_000
)

const (
	batches   = 20
	studentT  = 2.093 // two-sided 95 %, with batches-1 degrees of freedom
	batchSpan = 10    // mean holding times at least, so that batches are nearly independent
	warmUp    = 20    // mean holding times
	// fewRefusals is where the batches' means become too far from normal for
	// the interval to hold.
	fewRefusals = 40
)

// Class is a kind of constant-rate call.
type Class struct {
	Rate   uint32  `json:"rate"`   // cells/s each way
	Weight float64 `json:"weight"` // its part of the calls, relative to the others'
}

// Study says what to measure.
type Study struct {
	Capacity uint32    `json:"capacity"` // of the VPC, in cells/s each way
	Classes  []Class   `json:"classes"`
	Loads    []float64 `json:"loads"` // in erlangs, all classes together
	Calls    int       `json:"calls"` // counted at each load
	Seed     uint64    `json:"seed"`
}

// Verdict says where theory lies, seen from a measurement's interval.
type Verdict string

// The verdicts.
const (
	Within  Verdict = "within"
	Outside Verdict = "outside"
	TooFew  Verdict = "too-few" // refusals, both seen and expected, to judge by
)

// Point is the blocking of one class at one load.
type Point struct {
	Load     float64 `json:"load"`
	Rate     uint32  `json:"rate"`
	Offered  int     `json:"offered"`
	Refused  int     `json:"refused"`
	Measured float64 `json:"measured"`
	Low      float64 `json:"low"` // Low and High bound the 95 % confidence interval
	High     float64 `json:"high"`
	Theory   float64 `json:"theory"`
	Verdict  Verdict `json:"verdict"`
}

// Report is a study with its outcome.
type Report struct {
	Study
	Formula string  `json:"formula"`
	Points  []Point `json:"points"` // by load, then by class
}

// Validate says why the study cannot be run, or why theory would not apply.
func (s Study) Validate() error {
	switch {
	case len(s.Classes) == 0 || len(s.Classes) > maxClasses:
		return fmt.Errorf("there must be 1 to %d classes", maxClasses)
	case len(s.Loads) == 0 || len(s.Loads) > MaxLoads:
		return fmt.Errorf("there must be 1 to %d loads", MaxLoads)
	case s.Calls > maxCalls:
		return fmt.Errorf("there may be at most %d calls at each load", maxCalls)
	}
	for k, c := range s.Classes {
		switch most := min(s.Capacity, maxRate); {
		case c.Rate == 0 || c.Rate > most:
			return fmt.Errorf("a call of %d cells/s can never be carried: rates go from 1 to %d cells/s here", c.Rate, most)
		case !(c.Weight >= 1e-6 && c.Weight <= 1e6):
			return errors.New("a weight must be from 0.000001 to 1000000")
		case s.Capacity/c.Rate > channels:
			return fmt.Errorf("the VPC would run out of its %d VCIs before its capacity, with calls of %d cells/s", channels, c.Rate)
		case slices.ContainsFunc(s.Classes[:k], func(d Class) bool { return d.Rate == c.Rate }):
			return fmt.Errorf("two classes have %d cells/s", c.Rate)
		}
	}
	if s.Capacity/s.unit() > maxUnits {
		return fmt.Errorf("the capacity is over %d times the rates' common divisor: round the rates", maxUnits)
	}
	for _, load := range s.Loads {
		if !(load >= minLoad && load <= maxLoad) {
			return fmt.Errorf("a load must be from %v to %v erlangs, not %v", minLoad, maxLoad, load)
		}
	}
	highest := slices.Max(s.Loads)
	if need := batches * batchSpan * int(math.Ceil(highest)); s.Calls < need {
		return fmt.Errorf("a sound interval at %v erlangs needs at least %d calls", highest, need)
	}
	return nil
}

// Run measures each load in turn, and tells progress how many are done. The
// result at a load does not depend on which other loads there are.
func (s Study) Run(ctx context.Context, progress func(done int)) (*Report, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	r := &Report{Study: s, Formula: s.formula()}
	for i, load := range s.Loads {
		tallies, err := s.measure(ctx, load)
		if err != nil {
			return nil, fmt.Errorf("at %v erlangs: %w", load, err)
		}
		for k, theory := range s.theory(load) {
			p := tallies[k].estimate()
			p.Load, p.Rate, p.Theory, p.Verdict = load, s.Classes[k].Rate, theory, p.judge(theory)
			r.Points = append(r.Points, p)
		}
		progress(i + 1)
	}
	return r, nil
}

// tally counts the calls of one class, batch by batch.
type tally [batches]struct{ offered, refused int }

// estimate applies batch means. Refusals come in runs, so an interval that took
// the calls as independent would be too narrow. A class's batches differ in
// size, which makes this the interval of a ratio.
func (t *tally) estimate() Point {
	var p Point
	for _, b := range t {
		p.Offered += b.offered
		p.Refused += b.refused
	}
	if p.Offered == 0 {
		return Point{High: 1}
	}
	p.Measured = float64(p.Refused) / float64(p.Offered)
	squares := 0.0
	for _, b := range t {
		residual := float64(b.refused) - p.Measured*float64(b.offered)
		squares += residual * residual
	}
	margin := studentT * math.Sqrt(squares*batches/(batches-1)) / float64(p.Offered)
	p.Low, p.High = max(0, p.Measured-margin), min(1, p.Measured+margin)
	return p
}

func (p Point) judge(theory float64) Verdict {
	switch {
	case p.Refused < fewRefusals && theory*float64(p.Offered) < fewRefusals:
		return TooFew
	case p.Low <= theory && theory <= p.High:
		return Within
	}
	return Outside
}
