//go:build linux

package main

import (
	"fmt"
	"runtime"
	"syscall"
	"time"
)

const perCPU = ", calls per CPU-second"

// ownCPU returns the user and system time of this process, all threads.
func ownCPU() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

// engineRate returns the measure of two engines' calls per CPU-second.
func (b *bench) engineRate(held, calls int) func() (float64, error) {
	calls = b.count(calls)
	return func() (float64, error) {
		if err := b.ctx.Err(); err != nil {
			return 0, err
		}
		runtime.GC() // the last run's garbage is not this one's cost
		c, err := newChain(2, held, false)
		if err != nil {
			return 0, err
		}
		start := ownCPU()
		if err = c.cycle(calls); held > usualHeld {
			runtime.GC() // with a large heap it runs too seldom to be counted otherwise
		}
		return float64(calls) / (ownCPU() - start), err
	}
}

func (b *bench) inMemory() error {
	libss7, err := b.buildBaseline(true)
	if err != nil {
		return err
	}
	m, err := b.medians(libss7.rate(1, 500_000), b.engineRate(1, 200_000),
		libss7.rate(1000, 30_000), b.engineRate(1000, 300_000))
	if err != nil {
		return err
	}
	b.report.compare("In memory, 1 held"+perCPU, m[1], "libss7", m[0], 0)
	b.report.compare("In memory, 1,000 held"+perCPU, m[3], "libss7", m[2], 5)
	before, err := b.releaseFigure("memory", `1,000 held[^|]*\| ([0-9,]+)`)
	b.report.compare("The same", m[3], "the release", before, 0.9)
	return err
}

func (b *bench) million() error {
	many := b.held(1_000_000)
	// Twice as many calls as are held, so that the held ones end up scattered.
	m, err := b.medians(b.engineRate(1000, 300_000), b.engineRate(many, 2_000_000))
	if err != nil {
		return err
	}
	b.report.compare("In memory, "+whole(many)+" held"+perCPU, m[1], "itself with 1,000", m[0], 0.5)
	return nil
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// heap weighs each of three exchanges by what the heap loses when it is dropped.
func (b *bench) heap() error {
	held := b.held(100_000)
	c, err := newChain(3, held, true)
	if err != nil {
		return err
	}
	if err := c.cycle(held); err != nil { // tables that have been used are larger
		return err
	}
	var each [3]float64
	for i := range each {
		before := liveHeap()
		c.engines[i], c.fabrics[i] = nil, nil
		each[i] = (before - liveHeap()) / float64(held)
	}
	runtime.KeepAlive(c)
	worst := max(each[0], each[1], each[2])
	before, err := b.releaseFigure("heap", `([0-9,]+) transit`)
	b.report.add(figure{
		measure: "Heap for each of " + whole(held) + " held calls, octets",
		ours:    fmt.Sprintf("%s originating, %s transit, %s destination", whole(each[0]), whole(each[1]), whole(each[2])),
		against: "the release, in transit: " + whole(before), ratio: ratio(worst / before), target: "at most 1.1", met: worst <= 1.1*before,
	})
	return err
}
