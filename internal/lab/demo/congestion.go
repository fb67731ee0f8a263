package demo

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const trunkCapacity = 12_000

var congestion = &Demo{
	name:     "congestion",
	title:    "Four calls share one full trunk, each as its contract says",
	topology: fmt.Sprintf("{chain: [alpha, beta], cells: true, vpcs: 1, vpc: {capacity: %d}}", trunkCapacity),
	columns:  []string{"alpha", "beta"},
	next:     []string{"testbed up", "keeps a network running, whose page plots each call's cells"},
	direct:   directCongestion,
}

// The calls of the demo, in the order of their identifiers.
var sharers = []struct{ name, words, letter, colour string }{
	{"voice", "--pcr 2000", "V", green},
	{"video", "--pcr 6000", "M", "35"},
	{"abr 1", "--pcr 12000 --mcr 100", "a", cyan},
	{"abr 2", "--pcr 12000 --mcr 100", "b", "34"},
}

const voice, firstABR = 0, 2

func directCongestion(ctx context.Context, c *cast) error {
	alpha := c.processes[0]
	c.part(1, "Two calls book constant rates, and two of ABR book only a minimum", nil)
	var calls, releases []step
	for i, s := range sharers {
		calls = append(calls, step{line: "call 1001 2001 " + s.words, want: fmt.Sprintf("id=%d state=answered", i+1)})
		releases = append(releases, step{line: fmt.Sprint("release ", i+1), want: "state=released", terse: true})
	}
	if err := c.play(ctx, alpha, calls...); err != nil {
		return err
	}
	for i, act := range []struct {
		title    string
		commands []string
		share    float64 // of each ABR call
	}{
		{"The voice call sends, and ABR takes all the rest", []string{"source 1 constant", "source 3 greedy", "source 4 greedy"}, 5000},
		{"The video call starts, and ABR gives way", []string{"source 2 constant"}, 2000},
		{"It stops, and ABR takes the room back", []string{"source 2 off"}, 5000},
	} {
		c.part(i+2, act.title, nil)
		for _, line := range act.commands {
			if err := c.play(ctx, alpha, step{line: line, terse: true}); err != nil {
				return err
			}
		}
		if err := c.watch(ctx, act.share); err != nil {
			return err
		}
	}
	c.part(5, "No cell was lost", nil)
	if err := c.account(ctx); err != nil {
		return err
	}
	return c.play(ctx, alpha, releases...)
}

// forward returns the counts of each call's cells from alpha to beta, at one of the two.
func (c *cast) forward(ctx context.Context, at *processes.Process) ([]operation.CellCount, error) {
	var all []operation.CellCount
	for i := range sharers {
		op := operation.Named("show cells")
		reply, err := c.clients[at].Perform(ctx, op, &operation.OnCall{ID: exchange.CallID(i + 1)})
		if err != nil {
			return nil, err
		}
		all = append(all, reply.([]operation.CellCount)[0])
	}
	return all, nil
}

// watch draws what arrives at beta, a bar for each quarter of a second, until the ABR calls
// have had their share for a while.
func (c *cast) watch(ctx context.Context, share float64) error {
	const least, most, settled = 8, 40, 3
	beta := c.processes[1]
	heading := fmt.Sprintf("%-*s", c.barWidth()+2, "Arriving at beta, of "+units.Number(trunkCapacity)+" cells/s")
	for _, s := range sharers {
		heading += c.paint(s.colour, fmt.Sprintf("%8s", s.letter+" "+s.name))
	}
	c.indented("\n" + heading + "\n")
	before, err := c.forward(ctx, beta)
	if err != nil {
		return err
	}
	then, ticks, fair := time.Now(), time.Tick(250*time.Millisecond), 0
	for bars := 0; bars < least || fair < settled; bars++ {
		if bars == most {
			return fmt.Errorf("the ABR calls have not settled at %.0f cells/s each", share)
		}
		<-ticks
		counts, err := c.forward(ctx, beta)
		if err != nil {
			return err
		}
		now := time.Now()
		rates := make([]float64, len(counts))
		for i := range counts {
			rates[i] = float64(counts[i].Passed-before[i].Passed) / now.Sub(then).Seconds()
		}
		c.indented(c.bar(rates))
		if math.Abs(rates[firstABR]-share) < share/5 && math.Abs(rates[firstABR+1]-share) < share/5 {
			fair++
		}
		before, then = counts, now
	}
	return nil
}

func (c *cast) barWidth() int { return max(c.style.Width-8*len(sharers)-3, 10) }

func (c *cast) bar(rates []float64) string {
	var bar, figures string
	var sum float64
	drawn := 0
	for i, s := range sharers {
		sum += rates[i]
		end := min(int(math.Round(sum/trunkCapacity*float64(c.barWidth()))), c.barWidth())
		bar += c.paint(s.colour, strings.Repeat(s.letter, end-drawn))
		figures += fmt.Sprintf("%8s", units.Number(int64(math.Round(rates[i]/100)*100)))
		drawn = end
	}
	return "|" + bar + strings.Repeat(" ", c.barWidth()-drawn) + "|" + figures + "\n"
}

// account fails if any call has lost a cell, in a queue or on the way.
func (c *cast) account(ctx context.Context) error {
	sent, err := c.forward(ctx, c.processes[0])
	if err != nil {
		return err
	}
	received, err := c.forward(ctx, c.processes[1])
	if err != nil {
		return err
	}
	for i, s := range sharers {
		if lost := max(sent[i].Dropped+sent[i].Policed, received[i].Missing); lost > 0 {
			return fmt.Errorf("the call %q has lost %d cells", s.name, lost)
		}
	}
	c.indented(fmt.Sprintf("\nThe constant-rate call has lost none of %s cells, and in the last second none waited more than %.1f ms.\n"+
		"The ABR calls have lost none either: they were told to slow down in time.\n",
		units.Number(int64(received[voice].Passed)), sent[voice].DelayMS))
	return nil
}
