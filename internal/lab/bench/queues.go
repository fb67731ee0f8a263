//go:build linux

package main

import (
	"errors"
	"fmt"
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
		const cpu = "process_cpu_seconds_total"
		before, errBefore := p.metrics(&p.alpha)
		halfway := make(chan error)
		time.AfterFunc(span/2, func() {
			var err error
			q.waiting, err = p.waiting()
			halfway <- err
		})
		q.lost = s.loss(bookedFull, span, 64)
		after, errAfter := p.metrics(&p.alpha)
		q.cpu = (after[cpu] - before[cpu]) / (bookedFull * span.Seconds())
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
	var runs [2]queued
	for i, calls := range [...]int{10, b.held(10_000)} {
		q, err := b.queuedCells(calls)
		if err != nil {
			return err
		}
		runs[i] = q
		b.report.add(figure{
			measure: fmt.Sprintf("Cells lost at OC-3, policed and queued, of %s busy calls", whole(float64(calls))),
			ours:    fmt.Sprintf("%.4f %%, with %s waiting; %.0f ns of CPU for each", 100*q.lost, whole(float64(q.waiting)), 1e9*q.cpu),
			target:  "under 0.1 %", met: q.lost < tolerated,
		})
	}
	b.report.compare("Cells per CPU-second, of the many calls", 1/runs[1].cpu, "of 10", 1/runs[0].cpu, 0)
	return nil
}
