package simulation

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// This file lets the lines send, and checks what the trunks do with their cells.

// cellLog is the checker's account of the cells that have left one node since it started.
type cellLog struct {
	slots   map[vpcKey]*slots
	numbers map[stream]uint64 // the last that was seen
}

// slots says when a VPC is next free, by the capacity that it had then.
type slots struct {
	capacity int64
	free     time.Time
}

// stream is the cells of one source on one channel.
type stream struct {
	vpc vpcKey
	vci uint16
	tag uint64
}

// checkCell sees each cell as it leaves a node.
func (r *run) checkCell(at *virtual.Node, port string, octets []byte) {
	x := r.byName[at.Name]
	cell, err := atm.ParseCell(octets)
	r.must(noPanic, err)
	k, onTrunk := x.vpcAt(port, cell.VPI)
	if !onTrunk || !cell.Type.IsUser() || cell.VCI == atm.VCIEndToEndOAM {
		return
	}
	if x.cells.slots == nil {
		x.cells = cellLog{map[vpcKey]*slots{}, map[stream]uint64{}}
	}
	r.count("cells on trunks")
	r.checkCapacity(x, k)
	numbers, numbered := bytes.CutPrefix(cell.Payload[:], []byte("bexchange source"))
	if !numbered {
		return
	}
	s, number := stream{k, cell.VCI, binary.BigEndian.Uint64(numbers)}, binary.BigEndian.Uint64(numbers[8:])
	if last := x.cells.numbers[s]; number <= last {
		r.fail(cellOrder, x, nil, "cell %d left after cell %d on VCI %d of VPCI %d to %s", number, last, s.vci, k.vpci, k.peer)
	}
	x.cells.numbers[s] = number
}

func (x *node) vpcAt(port string, vpi uint16) (vpcKey, bool) {
	for _, m := range x.Config.Fabric.VPCs {
		if m.Port == port && m.VPI == vpi {
			return vpcKey{m.VPC.Peer, bisup.VPCI(m.VPC.VPCI)}, true
		}
	}
	return vpcKey{}, false
}

func (r *run) checkCapacity(x *node, k vpcKey) {
	policy, _ := x.provisioned(k)
	s, now := x.cells.slots[k], r.net.Now()
	if s == nil || s.capacity != policy.Capacity.Out {
		s = &slots{capacity: policy.Capacity.Out}
		x.cells.slots[k] = s
	}
	if now.Before(s.free) {
		r.fail(capacity, x, nil, "a cell left by VPCI %d to %s %v before its slot, at %d cells/s", k.vpci, k.peer, s.free.Sub(now), s.capacity)
	}
	if now.Equal(s.free) {
		r.count("cells on trunks that were full")
	}
	s.free = now.Add(time.Second / time.Duration(s.capacity))
}

// setSources gives a pattern to the simulated lines of all answered calls that begin at an exchange with ports.
func (r *run) setSources(pattern func() fabric.Pattern) {
	for _, x := range r.switches {
		if !x.Up() || len(x.Config.Fabric.VPCs) == 0 {
			continue
		}
		for _, c := range slices.Clone(x.calls) {
			if _, connected := x.connections[c.ID]; connected && c.Incoming.Peer == "" && c.Incoming.Port == "" {
				r.do(x, nil, "source %d %s", c.ID, pattern())
			}
		}
	}
}

func (r *run) stopSources() { r.setSources(func() fabric.Pattern { return fabric.Silent }) }

// sendInStorm has cells under way while calls, VPCs and exchanges change.
func (r *run) sendInStorm() {
	r.setSources(func() fabric.Pattern {
		return pick(r.dice, fabric.Greedy, fabric.Greedy, fabric.OnOff, fabric.Constant)
	})
	for range 4 {
		r.must(waitsEnd, r.net.Run(r.upTo(100*time.Millisecond)))
		switch x := pick(r.dice, r.switches...); {
		case !x.Up():
		case r.chance(30):
			r.maintain(x)
		default:
			r.traffic(x)
		}
	}
	r.stopSources()
}

// sendAtRest floods a trunk with best effort, while every other call sends all that it may.
func (r *run) sendAtRest() {
	x := pick(r.dice, r.switches...)
	if len(x.Config.Fabric.VPCs) == 0 {
		return
	}
	to := r.byName[pick(r.dice, x.Config.Fabric.VPCs...).VPC.Peer]
	for _, options := range []string{" --class ubr --pcr 3000", r.rates(atm.DBR, true), " --class ubr --pcr 3000", r.rates(atm.SBR, true)} {
		r.do(x, nil, "call %s %s%s", r.line(x), r.line(to), options)
		r.must(waitsEnd, r.net.Run(200*time.Millisecond))
	}
	before := r.promises()
	r.setSources(func() fabric.Pattern { return fabric.Greedy })
	r.must(waitsEnd, r.net.Run(time.Second))
	for _, p := range r.promises() {
		r.checkPromise(p, before)
	}
	r.stopSources()
}

// promise is a call with a booked rate, where it leaves by a VPC that is not overbooked.
type promise struct {
	node   *node
	call   exchange.Call
	status fabric.ConnectionStatus
	// bound is the manual's, for cells that come evenly.
	bound time.Duration
}

func (r *run) promises() (all []promise) {
	for _, x := range r.switches {
		for _, v := range x.Engine.Exchange().VPCs() {
			policy, _ := x.provisioned(vpcKey{v.Peer, v.VPCI})
			if v.Used.Out > policy.Capacity.Out {
				continue
			}
			bound := time.Millisecond + time.Duration(v.Connections+1)*time.Second/time.Duration(policy.Capacity.Out)
			for _, c := range x.calls {
				certain := c.Category == atm.DBR || c.Category == atm.SBR && policy.Model != cac.EquivalentCapacity
				status, connected := x.Cells.Connection(r.net.Now(), uint64(c.ID))
				if certain && connected && c.Outgoing.Peer == v.Peer && c.Outgoing.CEI.VPCI == v.VPCI {
					all = append(all, promise{x, c, status, bound})
				}
			}
		}
	}
	return all
}

func (r *run) checkPromise(p promise, before []promise) {
	x, s, flow := p.node, p.node.stories[p.call.ID], p.status.Flows[fabric.Forward]
	if flow.Rate == 0 {
		return
	}
	r.count("promises checked under load")
	for _, earlier := range before {
		lost := p.status.Counters[fabric.Forward].Dropped - earlier.status.Counters[fabric.Forward].Dropped
		if earlier.node == x && earlier.call.ID == p.call.ID && lost > 0 {
			r.fail(contracts, x, s, "call %d lost %d cells that were within its contract", p.call.ID, lost)
		}
	}
	if p.call.Category == atm.DBR && p.call.Incoming.Peer == "" && flow.Delay > p.bound {
		r.fail(contracts, x, s, "a cell of call %d waited %v, and the bound is %v", p.call.ID, flow.Delay, p.bound)
	}
}
