//go:build linux

package main

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// bookedFull is a little above OC-3, so that 10,000 calls have a whole rate each.
const bookedFull = 360_000

const queuesFile = `name: switch
point_code: 1
api: 127.0.0.1:0
ports:
  - {name: in, local: %q, remote: %q, capacity: %[5]d}
  - {name: out, local: %[3]q, remote: %[4]q, capacity: %[5]d}
lines:
`

// queued is a run in which the cells had to wait.
type queued struct {
	lost    float64
	cpu     float64 // seconds for each cell
	waiting int     // cells, halfway through
}

// queuedCells books a port full with constant-rate calls, which all send. The source begins
// ahead of its rate, and so the port has a backlog until the end.
func (b *bench) queuedCells(calls int) (q queued, err error) {
	s, err := newStream()
	if err != nil {
		return q, err
	}
	defer s.source.Close()
	defer s.sink.Close()
	s.calls, s.lead = calls, 20*time.Millisecond
	var file strings.Builder
	fmt.Fprintf(&file, queuesFile, s.in, s.source.LocalAddr(), s.out, s.sink.LocalAddr(), bookedFull)
	for vci := 100; vci < 100+calls; vci++ {
		fmt.Fprintf(&file, "  - {number: \"1%05d\", port: in, vci: %[1]d, keep: {to: \"2%05[1]d\", pcr: %d}}\n", vci, bookedFull/calls)
		fmt.Fprintf(&file, "  - {number: \"2%05d\", port: out, vci: %[1]d}\n", vci)
	}
	span := b.span(10 * time.Second)
	err = b.withConnections(file.String(), calls, func(p *pair) error {
		before, errBefore := p.alpha.cpuTime()
		halfway := make(chan error)
		time.AfterFunc(span/2, func() {
			var err error
			q.waiting, err = p.waiting()
			halfway <- err
		})
		q.lost = s.loss(bookedFull, span, 64)
		after, errAfter := p.alpha.cpuTime()
		q.cpu = (after - before).Seconds() / (bookedFull * span.Seconds())
		return errors.Join(errBefore, <-halfway, errAfter)
	})
	return q, err
}

func (p *pair) waiting() (cells int, err error) {
	r, err := perform[operation.TrafficReply](p.ctx, &p.alpha, "show traffic", &operation.TrafficRequest{})
	for _, path := range r.Paths {
		cells += path.Cells.Queued
	}
	return cells, err
}

func (b *bench) queues() error {
	worst := queued{waiting: math.MaxInt}
	rate := func(calls int) func() (float64, error) {
		return func() (float64, error) {
			q, err := b.queuedCells(calls)
			worst.lost, worst.waiting = max(worst.lost, q.lost), min(worst.waiting, q.waiting)
			return 1 / q.cpu, err
		}
	}
	many := b.held(10_000)
	rates, err := b.medians(rate(10), rate(many))
	if err != nil {
		return err
	}
	b.report.add(figure{
		measure: "Cells lost at OC-3, policed and queued, in the worst run",
		ours:    fmt.Sprintf("%.4f %%, with at least %s waiting halfway", 100*worst.lost, whole(float64(worst.waiting))),
		target:  "under 0.1 %", met: worst.lost < tolerated,
	})
	b.report.compare("Cells per CPU-second, of "+whole(float64(many))+" busy calls", rates[1], "of 10", rates[0], 0)
	return nil
}
