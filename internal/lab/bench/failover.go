//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

const groupTopology = `
chain: [alpha, beta]
cells: true
vpcs: 4
vpc: {capacity: 60000}
exchanges:
  alpha: {members: 3, lines: [%q, {number: "1100", port: in, vci: 100, keep: {to: "2100", pcr: 2000}}], ports: [{name: in, local: %q, remote: %q}]}
  beta: {lines: [%q, {number: "2100", port: out, vci: 200}], ports: [{name: out, local: %q, remote: %q}]}
`

// withGroup runs f on a pair whose alpha is the active one of three members.
func (b *bench) withGroup(s *stream, f func(p *pair, members []*site) error) (err error) {
	dir, err := os.MkdirTemp(b.dir, "group-")
	if err = cmp.Or(err, b.buildProgram()); err != nil {
		return err
	}
	p, sites := &pair{bench: b}, []*site{{}, {}, {}, {}}
	defer func() {
		for _, s := range sites {
			err = errors.Join(err, s.stop())
		}
		err = errors.Join(err, os.RemoveAll(dir))
	}()
	text := fmt.Sprintf(groupTopology, calling, s.in, s.source.LocalAddr(), called, s.out, s.sink.LocalAddr())
	layout, err := processes.Write(b.ctx, processes.Plan{Topology: "group", Text: []byte(text), Dir: dir, Transport: processes.Transport{Transport: m3ua.TCP}})
	for i := 0; err == nil && i < len(sites); i++ {
		err = p.start(sites[i], layout.Members[i])
	}
	for i := 0; err == nil && i < len(sites); i++ {
		err = p.awaitReady(sites[i])
	}
	if err != nil {
		return err
	}
	p.beta = *sites[3]
	if err := p.awaitActive(sites[:3]); err != nil {
		return err
	}
	return f(p, sites[:3])
}

// awaitActive makes alpha the member that answers a call.
func (p *pair) awaitActive(members []*site) error {
	return p.await(&p.beta, "an active member", func() (bool, error) {
		return slices.ContainsFunc(members, func(m *site) bool {
			p.alpha = *m
			r, _ := p.load(operation.LoadRequest{Calls: 1}) // a standby refuses
			return r.Answered == 1
		}), nil
	})
}

// gap sends a cell to every member each millisecond, until one arrives after done is
// closed. It returns the longest time in which none arrived.
func (s *stream) gap(members []*site, done <-chan struct{}) (longest time.Duration) {
	cell := (&atm.Cell{VCI: 100}).Octets()
	for count, last, tick := s.arrived.Load(), time.Now(), time.Tick(time.Millisecond); ; <-tick {
		for _, m := range members {
			s.source.WriteRun(netip.MustParseAddrPort(m.Port("in").Local), cell[:], atm.CellSize)
		}
		if now := s.arrived.Load(); now != count {
			longest, count, last = max(longest, time.Since(last)), now, time.Now()
			select {
			case <-done:
				return longest
			default:
			}
		} else if time.Since(last) > time.Minute {
			return time.Minute
		}
	}
}

func (b *bench) failover() error {
	s, err := newStream()
	if err != nil {
		return err
	}
	defer s.source.Close()
	defer s.sink.Close()
	held := b.held(100_000)
	var alone, gaps, takeovers []float64
	m, err := b.medians(b.pairRate(usualHeld, b.calls(300_000), 0, &alone), func() (rate float64, err error) {
		err = b.withGroup(s, func(p *pair, members []*site) error {
			r, err := p.load(operation.LoadRequest{Calls: uint32(b.calls(300_000)), Held: usualHeld})
			if rate = r.Rate; cmp.Or(err, accounted(r)) != nil {
				return cmp.Or(err, accounted(r))
			}
			if _, err := p.load(operation.LoadRequest{Calls: uint32(held), Keep: true}); err != nil {
				return err
			}
			done, gap := make(chan struct{}), make(chan time.Duration)
			go func() { gap <- s.gap(members, done) }()
			killed := time.Now()
			err = cmp.Or(p.alpha.Signal(os.Kill), p.awaitActive(members))
			takeovers = append(takeovers, time.Since(killed).Seconds())
			close(done)
			gaps = append(gaps, (<-gap).Seconds())
			if n, failure := p.counters(&p.alpha); cmp.Or(err, failure) != nil || n.Calls != held+1 {
				return errors.Join(fmt.Errorf("after the takeover, %d of %d calls are held", n.Calls, held+1), err, failure)
			}
			return nil
		})
		return rate, err
	})
	if err != nil {
		return err
	}
	b.report.compare("A group of three, 1,000 held, calls per second", m[1], "one process", median(alone), 0.33)
	b.report.add(figure{
		measure: "From killing the active member of " + whole(held) + " calls until a new one is answered",
		ours:    fmt.Sprintf("%.2f s; cells stop for %.2f s", median(takeovers), median(gaps)), target: "within 3 s", met: median(takeovers) <= 3,
	})
	return nil
}
