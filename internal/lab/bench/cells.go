//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/datagrams"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const (
	oc3 = exchange.DefaultAccessRate
	// tolerated is the share of cells that may be lost at a rate that counts as carried.
	tolerated = 0.001
)

const switchFile = `name: switch
point_code: 1
api: 127.0.0.1:0
ports:
  - {name: in, local: %q, remote: %q, capacity: 16000000}
  - {name: out, local: %q, remote: %q, capacity: 16000000}
lines:
  - {number: "1", port: in, vci: 100, keep: {to: "2", pcr: %d}}
  - {number: "2", port: out, vci: 200}
  - {number: %q}
  - {number: %q}
`

// stream is a source and a sink of cells, with a process between them.
type stream struct {
	source, sink *datagrams.Conn
	in, out      string // the addresses of that process
	arrived      atomic.Int64
	calls        int           // that the cells go to in turn, from VCI 100
	lead         time.Duration // by which the source begins ahead of its rate
}

func newStream() (s *stream, err error) {
	var conns [4]*datagrams.Conn
	for i := range conns {
		if conns[i], err = datagrams.Listen("127.0.0.1:0"); err != nil {
			return nil, err
		}
	}
	s = &stream{calls: 1, source: conns[0], sink: conns[1], in: conns[2].LocalAddr().String(), out: conns[3].LocalAddr().String()}
	go func() {
		for runs, _, err := s.sink.ReadRuns(); err == nil; runs, _, err = s.sink.ReadRuns() {
			for _, r := range runs {
				if r.Octets[3]&8 == 0 { // not OAM
					s.arrived.Add(int64(len(r.Octets) / atm.CellSize))
				}
			}
		}
	}()
	return s, errors.Join(conns[2].Close(), conns[3].Close())
}

// loss sends at a rate, at most so many cells in one system call, and returns the share that
// was lost. What the source could not send in time counts as lost.
func (s *stream) loss(rate float64, span time.Duration, together int) float64 {
	var turns []byte
	for i := range s.calls + together {
		cell := (&atm.Cell{VCI: uint16(100 + i%s.calls)}).Octets()
		turns = append(turns, cell[:]...)
	}
	to := netip.MustParseAddrPort(s.in)
	before, total, start := s.arrived.Load(), int(rate*span.Seconds()), time.Now()
	for sent := 0; sent < total && time.Since(start) < span+10*time.Millisecond; {
		n := min(int((time.Since(start)+s.lead).Seconds()*rate), total) - sent
		if n = min(n, together); n < together && sent+n < total {
			time.Sleep(100 * time.Microsecond)
			continue
		}
		s.source.WriteRun(to, turns[sent%s.calls*atm.CellSize:][:n*atm.CellSize], atm.CellSize)
		sent += n
	}
	for last := int64(-1); last != s.arrived.Load(); time.Sleep(50 * time.Millisecond) {
		last = s.arrived.Load()
	}
	return 1 - float64(s.arrived.Load()-before)/float64(total)
}

// highest raises the rate by a quarter until two tries in a row lose too much.
func (s *stream) highest(span time.Duration, together int) (carried float64) {
	for rate, misses := oc3/4.0/1.25/1.25/1.25, 0; rate < 15e6 && misses < 2; {
		if misses++; s.loss(rate, span, together) < tolerated {
			carried, rate, misses = rate, rate*1.25, 0
		}
	}
	return carried
}

// bareRelay passes datagrams on with the same system calls, and looks at none.
func bareRelay(addresses string) error {
	from, to, _ := strings.Cut(addresses, ",")
	conn, err := datagrams.Listen(from)
	if err != nil {
		return err
	}
	fmt.Println("ready")
	for sink := netip.MustParseAddrPort(to); ; {
		runs, _, err := conn.ReadRuns()
		if err != nil {
			return err
		}
		for _, r := range runs {
			conn.WriteRun(sink, r.Octets, atm.CellSize)
		}
	}
}

// withSwitch runs f while an exchange keeps a connection of that peak rate for the stream.
func (b *bench) withSwitch(s *stream, pcr int, f func(*pair) error) error {
	file := fmt.Sprintf(switchFile, s.in, s.source.LocalAddr(), s.out, s.sink.LocalAddr(), pcr, calling, called)
	return b.withConnections(file, 1, f)
}

// withConnections runs f once the exchange of a file has so many permanent connections.
func (b *bench) withConnections(file string, count int, f func(*pair) error) (err error) {
	p := &pair{bench: b}
	defer func() { err = errors.Join(err, p.alpha.stop(), os.RemoveAll(filepath.Join(b.dir, "data"))) }()
	if err := cmp.Or(b.buildProgram(), p.create(&p.alpha, filepath.Join(b.dir, "switch"), file)); err != nil {
		return err
	}
	connected := func() (bool, error) {
		n, err := p.counters(&p.alpha)
		return int(n.Answered) >= count, err
	}
	if err := p.await(&p.alpha, "its connections", connected); err != nil {
		return err
	}
	return f(p)
}

func (b *bench) cells() error {
	s, err := newStream()
	if err != nil {
		return err
	}
	defer s.source.Close()
	defer s.sink.Close()
	const run, callRate = 64, 5000
	long, short := b.span(10*time.Second), b.span(2*time.Second)
	var ours, bare [2]float64
	err = b.withSwitch(s, oc3, func(p *pair) error {
		alone, placed := s.loss(oc3, long, run), make(chan error)
		go func() {
			r, err := p.load(operation.LoadRequest{Calls: uint32(callRate * long.Seconds()), Rate: callRate})
			placed <- cmp.Or(err, accounted(r))
		}()
		busy := s.loss(oc3, long, run)
		b.report.add(figure{
			measure: "Cells lost at OC-3, policed", ours: fmt.Sprintf("%.4f %%; %.4f %% beside %s calls a second", 100*alone, 100*busy, whole(callRate)),
			target: "under 0.1 %", met: max(alone, busy) < tolerated,
		})
		return <-placed
	})
	err = cmp.Or(err, b.withSwitch(s, 16_000_000, func(*pair) error {
		ours = [...]float64{s.highest(short, run), s.highest(short, 1)}
		return nil
	}))
	if err != nil {
		return err
	}
	relay := exec.CommandContext(b.ctx, "/proc/self/exe", "-relay", s.in+","+s.sink.LocalAddr().String())
	ready, err := relay.StdoutPipe()
	if err = cmp.Or(err, relay.Start()); err != nil {
		return err
	}
	defer func() { _, _ = relay.Process.Kill(), relay.Wait() }()
	if _, err := ready.Read(make([]byte, 16)); err != nil {
		return fmt.Errorf("the bare relay: %w", err)
	}
	bare = [...]float64{s.highest(short, run), s.highest(short, 1)}
	b.report.compare("Most cells a second, sent 64 at a time", ours[0], "a bare relay", bare[0], 0)
	b.report.compare("Most cells a second, sent one at a time", ours[1], "a bare relay", bare[1], 0)
	return nil
}
