package simulation

import (
	"cmp"
	"maps"
	"slices"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
	"github.com/bexchange/bexchange/vpc"
)

// checkNode checks what must hold at one node after each of its rounds.
func (r *run) checkNode(at *virtual.Node, out *engine.Output) {
	x := r.byName[at.Name]
	if out.Empty() && x.used != nil {
		return
	}
	for i := range x.calls {
		r.checkCall(x, &x.calls[i])
	}
	r.checkVPCs(x)
	r.checkFabric(x)
	r.checkLimits(x)
	r.checkTimers(x)
}

func settled(c *exchange.Call) bool {
	return c.State == exchange.Answered || c.State == exchange.Suspended
}

// provisioned returns a VPC's policy, and the option towards its peer, which
// is zero if there is no such VPC.
func (x *node) provisioned(k vpcKey) (policy cac.Policy, option vpc.Option) {
	for i := range x.Config.Exchange.Peers {
		p := &x.Config.Exchange.Peers[i]
		for j := range p.VPCs {
			if p.Name == k.peer && p.VPCs[j].VPCI == k.vpci {
				return p.VPCs[j].Policy, cmp.Or(p.Option, vpc.Option1)
			}
		}
	}
	return policy, option
}

// demand returns the least and the most that one direction of a call may book.
// They differ only for an equivalent capacity.
func demand(category atm.Category, f atm.Flow, model cac.Model) (least, most int64) {
	rate := f.PCR
	switch category {
	case atm.DBR:
	case atm.SBR:
		if model == cac.EquivalentCapacity {
			return int64(f.SCR), int64(f.PCR)
		}
	case atm.ABR:
		rate = f.MCR
	case atm.UBR:
		rate = 0
	case atm.ABT:
		rate = cmp.Or(f.SCR, f.PCR) + f.RM
	}
	return int64(rate), int64(rate)
}

// checkCall compares each leg with the call's traffic, and with its record.
func (r *run) checkCall(x *node, c *exchange.Call) {
	if c.State >= exchange.Releasing {
		return
	}
	s := x.stories[c.ID]
	if settled(c) {
		r.checkPolicing(x, c)
	}
	for side, l := range [...]*exchange.Leg{&c.Incoming, &c.Outgoing} {
		if !l.Assigned || l.Peer == "" {
			continue
		}
		out, in := c.Traffic.Backward, c.Traffic.Forward
		if side == 1 {
			out, in = in, out
		}
		policy, _ := x.provisioned(vpcKey{l.Peer, l.CEI.VPCI})
		var least, most cac.Bandwidth
		least.Out, most.Out = demand(c.Category, out, policy.Model)
		least.In, most.In = demand(c.Category, in, policy.Model)
		// Until the final rate is known, a leg may hold more than it will need.
		if !least.Within(l.Booked) || settled(c) && !l.Booked.Within(most) {
			r.fail(bookings, x, s, "call %d books %v cells/s towards %s, and its traffic needs %v", c.ID, l.Booked, l.Peer, most)
		}
		h, _ := x.leg(l.LocalSID)
		if h.cei != l.CEI || h.booked != l.Booked || h.remote != l.RemoteSID || h.answered != (c.State >= exchange.Answered) || h.modifying != (c.State == exchange.Modifying) ||
			settled(c) && h.suspended != (c.State == exchange.Suspended) {
			r.fail(storedFirst, x, s, "call %d is %v on %v with %v cells/s, and its record has %+v", c.ID, c.State, l.CEI, l.Booked, h)
		}
	}
}

// tally is the checker's sum for one VPC.
type tally struct {
	vcis   []uint16
	booked cac.Bandwidth
}

func (t *tally) add(b cac.Bandwidth) {
	t.booked.Out, t.booked.In = t.booked.Out+b.Out, t.booked.In+b.In
}

// tallies adds up the connections. Those of abandoned attempts and of resets
// belong to no call, so the list comes from the store. Under option 2 a leg books
// before it has a VCI, which only its call shows: vague names the peers that have
// such a leg with no call to show it.
func (r *run) tallies(x *node) (sums map[vpcKey]tally, vague map[string]bool) {
	sums, vague = map[vpcKey]tally{}, map[string]bool{}
	for _, h := range x.holdings() {
		k := vpcKey{x.Config.PointName(h.peer), h.cei.VPCI}
		if !h.assigned {
			i := slices.IndexFunc(x.calls, func(c exchange.Call) bool { return h.local != 0 && c.Outgoing.LocalSID == h.local })
			if i < 0 {
				vague[k.peer] = vague[k.peer] || h.local != 0
				continue
			}
			k.vpci, h.booked = x.calls[i].Outgoing.CEI.VPCI, x.calls[i].Outgoing.Booked
		}
		t := sums[k]
		if h.assigned {
			if slices.Contains(t.vcis, h.cei.VCI) {
				r.fail(oneConnection, x, x.bySID[h.local], "two connections have %v towards %s", h.cei, k.peer)
			}
			t.vcis = append(t.vcis, h.cei.VCI)
		}
		t.add(h.booked)
		sums[k] = t
	}
	return sums, vague
}

func (r *run) checkVPCs(x *node) {
	sums, vague := r.tallies(x)
	restarted := x.used == nil
	if restarted {
		x.used = map[vpcKey]cac.Bandwidth{}
	}
	for _, v := range x.Engine.Exchange().VPCs() {
		k := vpcKey{v.Peer, v.VPCI}
		lasting := vpcKey{r.byName[v.Peer].Name, v.VPCI} // the peer may have been renamed
		sum, before := sums[k], x.used[lasting]
		if v.Connections != len(sum.vcis) {
			r.fail(oneConnection, x, nil, "VPCI %d to %s has %d VCIs in use, and its connections have %v", v.VPCI, v.Peer, v.Connections, sum.vcis)
		}
		if v.Used != sum.booked && (!vague[v.Peer] || !sum.booked.Within(v.Used)) {
			r.fail(bookings, x, nil, "VPCI %d to %s has %v cells/s booked, and its connections add up to %v", v.VPCI, v.Peer, v.Used, sum.booked)
		}
		x.used[lasting] = v.Used
		// A limit that was lowered leaves what was booked, but nothing may be added.
		policy, option := x.provisioned(k)
		factor := cmp.Or(policy.BookingFactor, 1)
		limit := cac.Bandwidth{Out: int64(factor * float64(policy.Capacity.Out)), In: int64(factor * float64(policy.Capacity.In))}
		if admits := v.Assigning || option == vpc.Option2; admits && !restarted && !v.Used.Within(limit.Greatest(before)) {
			r.fail(admission, x, nil, "VPCI %d to %s went from %v to %v cells/s, and its limit is %v", v.VPCI, v.Peer, before, v.Used, limit)
		}
		if local, remote, _ := x.blocking(r.byName[v.Peer].PointCode(), v.VPCI); local != v.BlockedLocal || remote != v.BlockedRemote {
			r.fail(storedFirst, x, nil, "the blocking of VPCI %d to %s is not as its record has it", v.VPCI, v.Peer)
		}
	}
}

func (r *run) checkFabric(x *node) {
	matched := 0
	for i := range x.calls {
		c := &x.calls[i]
		o, connected := x.connections[c.ID]
		if c.State >= exchange.Releasing || !connected && c.State < exchange.Answered {
			continue
		}
		in, out := exchange.End{Peer: c.Incoming.Peer, Port: c.Incoming.Port, CEI: c.Incoming.CEI}, exchange.End{Peer: c.Outgoing.Peer, Port: c.Outgoing.Port, CEI: c.Outgoing.CEI}
		if !connected || o.In != in || o.Out != out || c.State >= exchange.Answered && (!o.Forward || !o.Backward) {
			r.fail(crossConnects, x, x.stories[c.ID], "call %d is %v from %v to %v, and its cross-connection is %+v", c.ID, c.State, in, out, o)
		}
		matched++
	}
	if matched == len(x.connections) && matched == x.CrossConnections() {
		return
	}
	for _, id := range slices.Sorted(maps.Keys(x.connections)) {
		if c := x.call(id); c == nil || c.State >= exchange.Releasing {
			r.fail(crossConnects, x, x.stories[id], "call %d is over, and still has its cross-connection", id)
		}
	}
	r.fail(crossConnects, x, nil, "the fabric has made %d of %d cross-connections", x.CrossConnections(), matched)
}

func (r *run) checkLimits(x *node) {
	unanswered, limits := 0, x.Config.Exchange.Limits
	for i := range x.calls {
		if x.calls[i].State < exchange.Answered {
			unanswered++
		}
	}
	if limits.Calls != 0 && len(x.calls) > limits.Calls || limits.HalfOpen != 0 && unanswered > limits.HalfOpen {
		r.fail(bounded, x, nil, "it holds %d calls, %d of them unanswered, and its limits are %+v", len(x.calls), unanswered, limits)
	}
}

// checkTimers finds a timer that was not stopped, before it can expire unseen.
// Only a procedure under way, or an alarm, has a reason to run one.
func (r *run) checkTimers(x *node) {
	e := x.Engine.Exchange()
	due, running := e.Deadline()
	if !running || !due.After(r.net.Now()) || slices.ContainsFunc(x.calls, func(c exchange.Call) bool { return c.State != exchange.Answered }) {
		return
	}
	if e.Counters().Associations == len(x.Table("legs")) && len(e.Alarms()) == 0 && !slices.ContainsFunc(x.holdings(), func(h holding) bool { return !h.answered }) {
		r.fail(nothingLeft, x, nil, "nothing is under way, and a timer has %v to run", due.Sub(r.net.Now()))
	}
}
