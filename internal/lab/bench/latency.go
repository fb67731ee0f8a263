//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

func (b *bench) latency() error {
	const rate = 20_000.0
	var p50 []float64
	refusals := 0
	p99, err := b.medians(func() (float64, error) {
		r, err := b.paced(rate)
		p50, refusals = append(p50, r.Latency.P50), refusals+refused(r)
		return r.Latency.P99, err
	}, b.bareCommits)
	if err != nil {
		return err
	}
	b.report.add(figure{
		measure: "Set-up time at " + whole(rate) + " a second",
		ours:    fmt.Sprintf("median %.1f ms, 99th percentile %.1f ms", median(p50), p99[0]),
		against: fmt.Sprintf("the syncs alone: 99th percentile %.1f ms", p99[1]),
		ratio:   ratio(p99[0] / p99[1]), target: "median under 2 ms, and at most 1.5", met: median(p50) < 2 && p99[0] <= 1.5*p99[1],
	})
	b.reportSlowness(refusals)
	return nil
}

// paced runs a load at a rate for 5 s, on a pair whose heaps and files have
// grown to their working size.
func (b *bench) paced(rate float64) (r operation.LoadReply, err error) {
	err = b.withPair(usualHeld, func(p *pair) error {
		warmUp, err := p.load(operation.LoadRequest{Calls: uint32(b.count(100_000)), Held: usualHeld})
		if err != nil {
			return err
		}
		if r, err = p.load(operation.LoadRequest{Calls: uint32(b.calls(int(5 * rate))), Rate: rate, Held: usualHeld}); err != nil {
			return err
		}
		return errors.Join(accounted(r), p.agree(warmUp.Answered+r.Answered, 0))
	})
	return r, err
}

// A set-up waits for three commits: of the IAM at its sender, of the answer at
// the far end, and of the answer where it arrives.
const commitsInASetUp = 3

// bareCommits returns the 99th percentile, in ms, of the set-up times that the
// host allows while two writers do nothing but make small commits.
func (b *bench) bareCommits() (float64, error) {
	var writers sync.WaitGroup
	var ends [2][]time.Duration
	var errs [2]error
	for i := range ends {
		writers.Go(func() {
			ends[i], errs[i] = commitFor(filepath.Join(b.dir, fmt.Sprint("bare", i)), b.span(5*time.Second))
		})
	}
	writers.Wait()
	if err := errors.Join(errs[:]...); err != nil {
		return 0, err
	}
	// As in a load, calls fall due at a steady rate, during a stall too. Each
	// waits for the commit under way, and then for its own.
	var waits []time.Duration
	due := time.Duration(0)
	for i, last := range ends[0][commitsInASetUp:] {
		for ; due < ends[0][i]; due += 50 * time.Microsecond {
			waits = append(waits, last-due)
		}
	}
	slices.Sort(waits)
	return waits[len(waits)*99/100].Seconds() * 1000, nil
}

// commitFor writes as the journal does: a page into a file that has room, and a sync.
// It returns when each commit ended, from the start.
func commitFor(path string, span time.Duration) (ends []time.Duration, err error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	const pages = 1024
	page := make([]byte, 4096)
	put := func(n int) {
		_, failure := f.WriteAt(page, int64(n%pages*len(page)))
		err = errors.Join(err, failure)
	}
	for n := range pages {
		put(n)
	}
	err = errors.Join(err, f.Sync())
	for start := time.Now(); err == nil && (len(ends) <= commitsInASetUp || time.Since(start) < span); {
		put(len(ends))
		err = errors.Join(err, syscall.Fdatasync(int(f.Fd())))
		ends = append(ends, time.Since(start))
	}
	return ends, err
}
