//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// usualHeld is how many calls are held where a row does not say.
const usualHeld = 1000

// throughput is the outcome of a load.
type throughput struct{ perCPU, perSecond float64 }

// mark is how far a pair has come at one moment.
type mark struct {
	at            time.Time
	cpu, answered float64
}

// mark reads the CPU time before the count, so that a span that begins here has
// no call for nothing.
func (p *pair) mark() (mark, error) {
	cpu, errCPU := p.cpu()
	now := time.Now()
	n, err := p.counters(&p.alpha)
	return mark{now, cpu, float64(n.Answered)}, errors.Join(errCPU, err)
}

// churn runs a load on a new pair. The rates leave out its beginning, in which
// the held calls are set up and as many again are replaced.
func (b *bench) churn(held, calls int, window uint32) (t throughput, err error) {
	q := operation.LoadRequest{Calls: uint32(2*held + calls), Held: uint32(held), Keep: true, Window: window}
	err = b.withPair(held, func(p *pair) error {
		from, err := p.mark()
		if err != nil {
			return err
		}
		r, err := p.loadWhile(q, 50*time.Millisecond, func() (err error) {
			if from.answered < float64(2*held) && !b.quick { // a quick load may be over at once
				from, err = p.mark()
			}
			return err
		})
		if err != nil {
			return err
		}
		to, err := p.mark()
		if err != nil {
			return err
		}
		counted := to.answered - from.answered
		t = throughput{counted / (to.cpu - from.cpu), counted / to.at.Sub(from.at).Seconds()}
		return p.verify(r, held)
	})
	return t, err
}

// pairRate returns the measure of two processes' calls per CPU-second. It adds
// the calls per second of each run to walls.
func (b *bench) pairRate(held, calls int, window uint32, walls *[]float64) func() (float64, error) {
	return func() (float64, error) {
		t, err := b.churn(held, calls, window)
		*walls = append(*walls, t.perSecond)
		return t.perCPU, err
	}
}

// calls is count for a load on processes, which must outlast a few ticks of the
// clock that their CPU time is counted in.
func (b *bench) calls(n int) int { return max(b.count(n), n/20) }

func (b *bench) overSocket() error {
	libss7, err := b.buildBaseline(false)
	if err != nil {
		return err
	}
	release, err := b.released()
	if err != nil {
		return err
	}
	many, most := b.held(100_000), b.held(1_000_000)
	var single, singleBefore, usual, usualBefore, large, largest []float64
	m, err := b.medians(libss7.rate(1, 50_000), b.pairRate(1, b.calls(4000), 1, &single), release.pairRate(1, b.calls(2000), 1, &singleBefore),
		libss7.rate(usualHeld, 15_000), b.pairRate(usualHeld, b.calls(400_000), 0, &usual), release.pairRate(usualHeld, b.calls(200_000), 0, &usualBefore),
		b.pairRate(many, b.calls(600_000), 0, &large))
	if err != nil {
		return err
	}
	if _, err := b.pairRate(most, b.calls(600_000), 0, &largest)(); err != nil { // once, as it takes minutes
		return err
	}
	const perSecond = ", calls per second"
	b.top = median(usual)
	b.report.compare("Over a socket, one call at a time"+perSecond, median(single), "the release", median(singleBefore), 2)
	b.report.compare("The same"+perCPU, m[1], "libss7", m[0], 0)
	b.report.compare("Over a socket, 1,000 held (the top rate)"+perSecond, b.top, "the release", median(usualBefore), 1.4)
	b.report.compare("The same"+perCPU, m[4], "libss7", m[3], 6)
	b.report.compare("Over a socket, "+whole(many)+" held"+perSecond, median(large), "the top rate", b.top, 0.8)
	b.report.compare("Over a socket, "+whole(most)+" held"+perSecond, median(largest), "the top rate", b.top, 0.5)
	return nil
}

// findTop measures the top rate, unless an earlier row has.
func (b *bench) findTop() error {
	if b.top > 0 {
		return nil
	}
	var walls []float64
	if _, err := b.medians(b.pairRate(usualHeld, b.calls(200_000), 0, &walls)); err != nil {
		return err
	}
	b.top = median(walls)
	b.report.add(figure{measure: "The top rate, calls per second", ours: whole(b.top)})
	return nil
}

func (b *bench) overload() error {
	if err := b.findTop(); err != nil {
		return err
	}
	offered, slowest := 10*b.top, time.Duration(0)
	q := operation.LoadRequest{Rate: offered, Calls: uint32(b.count(int(10 * offered))), Held: usualHeld}
	return b.withPair(usualHeld, func(p *pair) error {
		r, err := p.loadWhile(q, 50*time.Millisecond, func() error {
			for _, s := range []*site{&p.alpha, &p.beta} {
				start := time.Now()
				if _, err := perform[operation.Status](p.ctx, s, "show status", &operation.None{}); err != nil {
					return err
				}
				slowest = max(slowest, time.Since(start))
			}
			return nil
		})
		if err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "  %.1f s; set-up times in ms: %+v\n", r.Seconds, r.Latency)
		b.report.compare("Offered "+whole(offered)+" a second: calls completed per second", r.Rate, "the top rate", b.top, 0.8)
		b.reportRefusals(r)
		b.report.add(figure{
			measure: "The console's slowest answer meanwhile", ours: fmt.Sprintf("%d ms", slowest.Milliseconds()),
			target: "within 1 s", met: slowest <= time.Second,
		})
		return p.agree(r.Answered, 0)
	})
}

func (b *bench) reportRefusals(r operation.LoadReply) {
	other := r.Calls - r.Answered - refused(r) + r.Dropped
	b.report.add(figure{
		measure: "The rest of those calls",
		ours:    fmt.Sprintf("%s refused with cause 42, %s ended otherwise", whole(refused(r)), whole(other)),
		target:  "all refused cleanly", met: other == 0,
	})
}

// reportSlowness tells of calls refused at a rate that should have been carried.
func (b *bench) reportSlowness(refused int) {
	if refused > 0 {
		b.report.add(figure{measure: "Calls refused meanwhile", ours: whole(refused), target: "none"})
	}
}
