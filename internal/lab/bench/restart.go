//go:build linux

package main

import (
	"fmt"
	"os"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

func (b *bench) restart() error {
	few, many := b.count(100_000), b.count(1_000_000)
	short, err := b.restartTime(few)
	if err != nil {
		return err
	}
	release, err := b.released()
	if err != nil {
		return err
	}
	before, err := release.restartTime(few)
	if err != nil {
		return err
	}
	long, err := b.restartTime(many)
	if err != nil {
		return err
	}
	b.report.add(figure{
		measure: "Restart with " + whole(few) + " calls", ours: fmt.Sprintf("%.2f s", short),
		against: fmt.Sprintf("the release: %.2f s", before), ratio: ratio(short / before), target: "at most 1.1", met: short <= 1.1*before,
	})
	b.report.add(figure{
		measure: "Restart with " + whole(many) + " calls", ours: fmt.Sprintf("%.2f s", long),
		against: "itself with " + whole(few), ratio: ratio(long / short), target: "at most 12", met: long <= 12*short,
	})
	return nil
}

func (b *bench) restartTime(held int) (seconds float64, err error) {
	err = b.withPair(held, func(p *pair) error {
		r, err := p.load(operation.LoadRequest{Calls: uint32(held), Keep: true})
		if err != nil {
			return err
		}
		if err := p.verify(r, held); err != nil {
			return err
		}
		m, err := b.medians(func() (float64, error) { return p.crash(held) })
		if err == nil {
			seconds = m[0]
		}
		return err
	})
	return seconds, err
}

// crash kills alpha, and returns the seconds from starting it again until a new
// call to beta has been answered and released.
func (p *pair) crash(held int) (float64, error) {
	if err := p.alpha.Signal(os.Kill); err != nil {
		return 0, err
	}
	<-p.alpha.Done()
	p.alpha.client.Close()
	start := time.Now()
	if err := p.start(&p.alpha, p.alpha.Member); err != nil {
		return 0, err
	}
	if err := p.awaitReady(&p.alpha); err != nil {
		return 0, err
	}
	r, err := p.load(operation.LoadRequest{Calls: 1})
	if err != nil {
		return 0, err
	}
	seconds := time.Since(start).Seconds()
	for _, s := range []*site{&p.alpha, &p.beta} {
		n, err := p.counters(s)
		if err != nil {
			return 0, err
		}
		if r.Answered != 1 || n.Calls != held {
			return 0, fmt.Errorf("after the restart %s holds %d of %d calls, and a new one ended with %v", s.Name, n.Calls, held, r.Causes)
		}
	}
	return seconds, nil
}
