//go:build linux

package main

import (
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

const (
	soakTime    = 10 * time.Minute
	soakRate    = 2000 // calls per second
	soakHold    = 5 * time.Second
	soakSamples = 300
	// flatWithin is the growth that still counts as flat.
	flatWithin = 1.1
)

// soak compares the second fifth of a long load, by when the calls held and the
// history have reached their size, with the last. A store's file never shrinks,
// and the commit after a stall needs a second copy of most pages. So there is a
// stall early on, or a chance one later would pass for growth.
func (b *bench) soak() error {
	length := b.span(soakTime)
	q := operation.LoadRequest{
		Calls: uint32(soakRate * length.Seconds()), Rate: soakRate, Poisson: true,
		Hold: operation.Duration(b.span(soakHold)), Exponential: true,
	}
	gauges := []struct {
		measure, metric string
		sums            []float64
	}{
		{measure: "Heap", metric: "go_memstats_heap_alloc_bytes"},
		{measure: "Resident memory", metric: "process_resident_memory_bytes"},
		{measure: "Store", metric: "bexchange_store_bytes"},
	}
	err := b.withPair(0, func(p *pair) error {
		end := time.Now().Add(length) // after which the calls only drain away
		r, err := p.loadWhile(q, length/soakSamples, func() error {
			if time.Now().After(end) && gauges[0].sums != nil {
				return nil
			}
			if len(gauges[0].sums) == soakSamples/10 {
				if err := p.beta.stall(b.span(time.Second)); err != nil {
					return err
				}
			}
			alpha, err := p.metrics(&p.alpha)
			if err != nil {
				return err
			}
			beta, err := p.metrics(&p.beta)
			for i := range gauges {
				g := &gauges[i]
				g.sums = append(g.sums, (alpha[g.metric]+beta[g.metric])/(1<<20))
			}
			return err
		})
		if err != nil {
			return err
		}
		b.reportSlowness(refused(r))
		return p.verify(r, 0)
	})
	if err != nil {
		return err
	}
	for _, g := range gauges {
		fifth := len(g.sums) / 5
		early, late := slices.Max(g.sums[fifth:2*fifth+1]), slices.Max(g.sums[4*fifth:])
		b.report.add(figure{
			measure: fmt.Sprintf("%s, both processes, over %s calls in %g s", g.measure, whole(int(q.Calls)), length.Seconds()),
			ours:    fmt.Sprintf("last fifth: %.1f MiB", late), against: fmt.Sprintf("second fifth: %.1f MiB", early),
			ratio: ratio(late / early), target: fmt.Sprint("flat: at most ", flatWithin), met: late <= flatWithin*early,
		})
	}
	return nil
}

func (s *site) stall(d time.Duration) error {
	if err := s.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	time.Sleep(d)
	return s.Signal(syscall.SIGCONT)
}
