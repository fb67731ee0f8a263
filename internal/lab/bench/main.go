//go:build linux

// Bench measures bexchange beside libss7 and the last release, in one run, and prints each figure
// with its target. docs/internals/performance.md says what each row includes.
//
//	go run ./internal/lab/bench [-quick] [-dir DIR] [-profile FILE] [ROW...]
//
// It needs a C compiler and libss7 (Debian's libss7-dev). The exit status is 1
// if a run fails or a count is wrong. A missed target is only reported: a
// benchmark is not a test.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"
)

// row is a group of figures that can be measured by itself.
type row struct {
	name, about string
	measure     func(*bench) error
}

var rows = []row{
	{"memory", "two engines joined in memory: 1 and 1,000 calls held", (*bench).inMemory},
	{"million", "the same with 1,000,000 held", (*bench).million},
	{"socket", "two processes: from 1 to 1,000,000 calls held", (*bench).overSocket},
	{"latency", "set-up times at 20,000 calls a second", (*bench).latency},
	{"heap", "the heap that a held call takes", (*bench).heap},
	{"restart", "restarts with 100,000 and 1,000,000 calls", (*bench).restart},
	{"overload", "ten times the top rate", (*bench).overload},
	{"cells", "cells through one process, beside a bare relay", (*bench).cells},
	{"queues", "OC-3 through a port that is booked full, by 10 calls and by 10,000", (*bench).queues},
	{"failover", "a group of three, and the loss of its active member", (*bench).failover},
	{"soak", "memory and store over a 10-minute load", (*bench).soak},
}

// bench is one run of the command.
type bench struct {
	ctx     context.Context
	dir     string // for programs and stores; removed at the end
	quick   bool
	report  report
	program string  // bexchange, once it is built
	release *bench  // with the released program
	top     float64 // calls per second between two processes, once it is known
}

func main() {
	quick := flag.Bool("quick", false, "run every row small, to show that it works; the figures mean nothing")
	dir := flag.String("dir", "", "keep the stores under `DIR`, which should be on a disk (default: the temporary directory)")
	profile := flag.String("profile", "", "write a CPU profile of this process to `FILE`, for the rows in memory")
	relay := flag.String("relay", "", "be the bare relay of the row for cells, at `FROM,TO`")
	flag.Usage = usage
	if flag.Parse(); *relay != "" {
		fmt.Fprintln(os.Stderr, "relay:", bareRelay(*relay))
		os.Exit(1)
	}
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if err := run(chosen, *dir, *profile, *quick); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "usage: bench [flags] [ROW...]\n\nRows, all by default:")
	for _, r := range rows {
		fmt.Fprintf(os.Stderr, "  %-9s %s\n", r.name, r.about)
	}
	fmt.Fprintln(os.Stderr, "\nFlags:")
	flag.PrintDefaults()
}

func choose(names []string) ([]row, error) {
	if len(names) == 0 {
		return rows, nil
	}
	var chosen []row
	for _, name := range names {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no row %q: -h lists them, and flags go first", name)
		}
		chosen = append(chosen, rows[i])
	}
	return chosen, nil
}

func run(chosen []row, parent, profile string, quick bool) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	b := &bench{ctx: ctx, quick: quick, report: report{unjudged: quick}}
	if b.dir, err = os.MkdirTemp(parent, "bexchange-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if profile != "" {
		f, err := os.Create(profile)
		if err != nil {
			return err
		}
		defer f.Close()
		if err := pprof.StartCPUProfile(f); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	if err := describeHost(os.Stdout, b.dir); err != nil {
		return err
	}
	defer b.report.write(os.Stdout) // what was measured before a failure, too
	for _, r := range chosen {
		fmt.Fprintf(os.Stderr, "%s (load average %s)\n", r.name, loadAverage())
		if err := r.measure(b); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

// count scales a number of calls to the kind of run.
func (b *bench) count(n int) int {
	if b.quick {
		return max(n/200, 1)
	}
	return n
}

// held scales a number of held calls. Those that libss7 holds too stay.
func (b *bench) held(n int) int { return max(b.count(n), min(n, 1000)) }

func (b *bench) span(d time.Duration) time.Duration { return time.Duration(b.count(int(d))) }

// medians takes the measures in turn, three times over, so that a slow spell of
// the host falls on all alike. It returns the median of each.
func (b *bench) medians(measures ...func() (float64, error)) ([]float64, error) {
	runs := make([][]float64, len(measures))
	for range b.repeats() {
		for i, measure := range measures {
			figure, err := measure()
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], figure)
		}
	}
	medians := make([]float64, len(runs))
	for i, figures := range runs {
		progress(os.Stderr, figures)
		medians[i] = median(figures)
	}
	return medians, nil
}

func (b *bench) repeats() int {
	if b.quick {
		return 1
	}
	return 3
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }

func progress(w io.Writer, figures []float64) {
	fmt.Fprintln(w, "  runs:", strings.Trim(fmt.Sprintf("%.6g", figures), "[]"))
}
