package blocking

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// meanHold only scales the clock: blocking depends on the erlangs alone.
const meanHold = time.Second

// measure offers a load to a new pair, and counts the calls after the warm-up.
func (s Study) measure(ctx context.Context, load float64) ([]tally, error) {
	p, err := newPair(s.Capacity)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(s.Seed, math.Float64bits(load)))
	exponential := func(mean float64) time.Duration { return time.Duration(random.ExpFloat64() * mean * float64(meanHold)) }
	shares, tallies := s.shares(), make([]tally, len(s.Classes))
	warm := p.now.Add(warmUp * meanHold)
	for counted := 0; counted < s.Calls; {
		if err := errors.Join(ctx.Err(), p.runUntil(p.now.Add(exponential(1/load)))); err != nil {
			return nil, err
		}
		class := pick(shares, random.Float64())
		answered, err := p.call(random.IntN(2), s.Classes[class].Rate, exponential(1))
		if err != nil {
			return nil, err
		}
		if p.now.Before(warm) {
			continue
		}
		batch := &tallies[class][counted*batches/s.Calls]
		counted++
		if batch.offered++; !answered {
			batch.refused++
		}
	}
	return tallies, nil
}

// pick returns the share into which a number from [0, 1) falls.
func pick(shares []float64, u float64) int {
	for k, share := range shares {
		if u -= share; u < 0 {
			return k
		}
	}
	return len(shares) - 1
}

// pair is two exchanges whose messages take no time, as the theory assumes.
type pair struct {
	now      time.Time
	ends     [2]*exchange.Exchange
	hangUps  timers.Queue[held]
	outcomes [2]exchange.Call // the last call that each end answered or released
}

type held struct {
	end int
	id  exchange.CallID
}

var (
	pointCodes = [2]mtp.PointCode{100, 200}
	numbers    = [2]string{"1001", "2001"}
)

func newPair(capacity uint32) (*pair, error) {
	p := &pair{now: time.Unix(0, 0)}
	policy := cac.Policy{Capacity: cac.Bandwidth{Out: int64(capacity), In: int64(capacity)}}
	for end := range p.ends {
		x, err := exchange.New(p.now, exchange.Config{
			PointCode: pointCodes[end],
			Peers:     []exchange.Peer{{Name: "peer", PointCode: pointCodes[1-end], VPCs: []vpc.Config{{VPCI: 1, Policy: policy}}}},
			Routes:    []exchange.Route{{Via: []string{"peer"}}},
			Lines:     []exchange.Line{{Number: numbers[end]}},
		}, nil)
		if err != nil {
			return nil, err
		}
		x.Status(p.now, mtp.Status{Kind: mtp.Resume, Affected: pointCodes[1-end]})
		p.ends[end] = x
	}
	p.settle()
	return p, nil
}

// settle carries messages until there are none.
func (p *pair) settle() {
	for busy := true; busy; {
		busy = false
		for end, x := range p.ends {
			out := x.Drain()
			for _, m := range out.Messages {
				p.ends[1-end].Receive(p.now, m.Transfer)
				busy = true
			}
			for _, e := range out.Calls {
				if e.Kind == exchange.CallAnswered || e.Kind == exchange.CallReleased {
					p.outcomes[end] = e.Call
				}
			}
		}
	}
}

// runUntil releases the calls that end by then, each at its time.
func (p *pair) runUntil(then time.Time) error {
	for {
		due, ok := p.hangUps.Deadline()
		if !ok || due.After(then) {
			p.advance(then)
			return nil
		}
		p.advance(due)
		call := p.hangUps.Expired(due).Owner
		if err := p.ends[call.end].Release(due, call.id, 0); err != nil {
			return err
		}
		p.settle()
	}
}

func (p *pair) advance(now time.Time) {
	p.now = now
	for _, x := range p.ends {
		x.Advance(now)
	}
	p.settle()
}

// call places a call at one end. Failure for anything but want of cell rate is
// an error, lest it pass for blocking.
func (p *pair) call(end int, rate uint32, hold time.Duration) (answered bool, _ error) {
	id, err := p.ends[end].Place(p.now, exchange.CallRequest{From: numbers[end], To: numbers[1-end], Traffic: atm.Symmetric(atm.Flow{PCR: rate})})
	if err != nil {
		return false, err
	}
	p.settle()
	switch c := p.outcomes[end]; {
	case c.ID != id:
		return false, errors.New("a call was neither answered nor released")
	case c.State == exchange.Answered:
		p.hangUps.Start(&timers.Timer[held]{Owner: held{end, id}}, p.now.Add(hold))
		return true, nil
	case c.Cause != bisup.CellRateUnavailable:
		return false, fmt.Errorf("a call failed with cause %v: %s", c.Cause, c.Reason)
	}
	return false, nil
}
