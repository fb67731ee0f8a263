//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// The numbers are those of the baseline.
const (
	calling = "0698765432"
	called  = "0312345678"
)

// vpcCapacity is in cells per second. A call takes one, so that bandwidth runs
// out before the VCIs do.
const vpcCapacity = 60_000

// vpcsFor returns how many VPCs carry that many calls, and those under way.
func vpcsFor(held int) int { return (held+vpcCapacity/2)/vpcCapacity + 1 }

// chain is engines in a row, joined in memory. Calls go from the first to the
// last, one at a time. The point code of engine i is i+1.
type chain struct {
	now     time.Time
	engines []*engine.Engine
	fabrics []fabric.Fabric
	held    []exchange.CallID
	random  *rand.Rand
	placed  uint64
}

func exchangeName(i int) string { return fmt.Sprint("exchange", i+1) }

func chainConfig(i, length, vpcs int) engine.Config {
	c := exchange.Config{PointCode: mtp.PointCode(i + 1)}
	for _, j := range []int{i - 1, i + 1} {
		if j < 0 || j == length {
			continue
		}
		peer := exchange.Peer{Name: exchangeName(j), PointCode: mtp.PointCode(j + 1)}
		for vpci := range bisup.VPCI(vpcs) {
			policy := cac.Policy{Capacity: cac.Bandwidth{Out: vpcCapacity, In: vpcCapacity}}
			peer.VPCs = append(peer.VPCs, vpc.Config{VPCI: vpci + 1, Policy: policy})
		}
		c.Peers = append(c.Peers, peer)
	}
	if i == 0 {
		c.Lines = []exchange.Line{{Number: calling}}
	}
	if i == length-1 {
		c.Lines = []exchange.Line{{Number: called}}
	} else {
		c.Routes = []exchange.Route{{Prefix: called[:2], Via: []string{exchangeName(i + 1)}}}
	}
	return engine.Config{Name: exchangeName(i), Exchange: c}
}

// newChain returns a chain that holds that many calls. With cells, each engine
// has a fabric that keeps a cross-connection for every call.
func newChain(length, held int, cells bool) (*chain, error) {
	c := &chain{now: time.Now(), held: make([]exchange.CallID, held), random: rand.New(rand.NewPCG(1, 1))}
	for i := range length {
		if err := c.add(chainConfig(i, length, vpcsFor(held)), cells); err != nil {
			return nil, err
		}
	}
	c.pump()
	for i := range c.held {
		if err := c.place(i); err != nil {
			return nil, err
		}
	}
	return c, c.verify()
}

func (c *chain) add(config engine.Config, cells bool) error {
	e, err := engine.New(c.now, config, nil)
	if err != nil {
		return err
	}
	for _, p := range config.Exchange.Peers {
		e.Status(c.now, mtp.Status{Kind: mtp.Resume, Affected: p.PointCode})
	}
	s := fabric.NewSwitch()
	if cells { // a Switch opens no socket
		_, err = s.Configure(c.now, fabric.Config{Ports: []fabric.Port{{Name: "cells", Local: "127.0.0.1:1", Remote: "127.0.0.1:2"}}})
	}
	c.engines, c.fabrics = append(c.engines, e), append(c.fabrics, s.At(c.now))
	return err
}

// pump carries messages until there are none. Records are encoded, and dropped.
func (c *chain) pump() {
	for waiting := uint(1)<<len(c.engines) - 1; waiting != 0; {
		for i, e := range c.engines {
			if waiting&(1<<i) == 0 {
				continue
			}
			waiting &^= 1 << i
			out := e.Drain()
			e.Carry(c.now, c.fabrics[i], out.Orders)
			for _, t := range out.Transfers {
				c.engines[t.DPC-1].Receive(c.now, t)
				waiting |= 1 << (t.DPC - 1)
			}
		}
	}
}

func (c *chain) place(i int) (err error) {
	e := c.engines[0]
	e.Touch(c.now)
	c.held[i], err = e.Exchange().Place(c.now, exchange.CallRequest{From: calling, To: called, Traffic: atm.Symmetric(atm.Flow{PCR: 1})})
	c.placed++
	c.pump()
	return err
}

// cycle releases a random held call and sets up another, that many times.
func (c *chain) cycle(calls int) error {
	first := c.engines[0]
	for n := range calls {
		i := c.random.IntN(len(c.held))
		if err := first.Exchange().Release(c.now, c.held[i], bisup.NormalClearing); err != nil {
			return err
		}
		c.pump()
		if err := c.place(i); err != nil {
			return err
		}
		if n%256 == 0 { // as often as the baseline runs its timers
			c.now = time.Now()
			for _, e := range c.engines {
				e.Advance(c.now)
			}
		}
	}
	return c.verify()
}

// verify checks that each call was a whole one, at every engine.
func (c *chain) verify() error {
	released := c.placed - uint64(len(c.held))
	for i, e := range c.engines {
		n := e.Exchange().Counters()
		if n.Calls != len(c.held) || n.Attempts != c.placed || n.Answered != c.placed || n.Released != released || n.Malformed+n.Discarded > 0 {
			return fmt.Errorf("of %d calls, engine %d saw %d, answered %d, released %d and holds %d; it discarded %d messages",
				c.placed, i, n.Attempts, n.Answered, n.Released, n.Calls, n.Malformed+n.Discarded)
		}
	}
	n := c.engines[0].Exchange().Counters()
	for t, want := range map[bisup.MessageType]uint64{bisup.IAA: c.placed, bisup.ACM: c.placed, bisup.ANM: c.placed, bisup.RLC: released} {
		if n.Received[t] != want {
			return fmt.Errorf("%d %v were received, not %d", n.Received[t], t, want)
		}
	}
	return nil
}
