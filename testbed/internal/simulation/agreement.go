package simulation

import (
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
)

// checkAgreement compares the two ends of each VPC while no message is in flight.
// Before the network is at rest, the rates of a call may differ while it is
// unanswered or being modified: each end has booked what it was asked for, and
// only the reply brings the final rate.
func (r *run) checkAgreement(atRest bool) {
	for _, x := range r.switches {
		for i := range x.calls {
			c := &x.calls[i]
			for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
				// An IAM that is discarded by its own instructions waits for T40b.
				if l.Peer != "" && c.State < exchange.Releasing && l.RemoteSID != 0 {
					r.checkLeg(x, c, l)
				}
			}
		}
		for _, v := range x.Engine.Exchange().VPCs() {
			y := r.byName[v.Peer]
			_, remote, _ := y.blocking(x.PointCode(), v.VPCI) // which each round compares with y's memory
			if v.BlockedLocal != remote {
				r.fail(agreement, x, nil, "VPCI %d: blocked here is %t, and at %s blocked by the peer is %t", v.VPCI, v.BlockedLocal, y.Name, remote)
			}
			if far := y.used[vpcKey{x.Name, v.VPCI}]; atRest && v.Used != mirror(far) {
				r.fail(agreement, x, nil, "VPCI %d has %v cells/s booked here, and %v at %s", v.VPCI, v.Used, mirror(far), y.Name)
			}
		}
	}
}

func mirror(b cac.Bandwidth) cac.Bandwidth { return cac.Bandwidth{Out: b.In, In: b.Out} }

func (r *run) checkLeg(x *node, c *exchange.Call, near exchange.Leg) {
	s := x.stories[c.ID]
	y, other, far := r.across(x, near)
	switch {
	case other == nil || other.State >= exchange.Releasing:
		r.fail(agreement, x, s, "call %d is %v on %v, and %s has no such connection", c.ID, c.State, near.CEI, y.Name)
	case far.CEI != near.CEI || y.onWire(far.LocalSID) != near.RemoteSID:
		r.fail(agreement, x, s, "call %d is on %v here, and on %v at %s", c.ID, near.CEI, far.CEI, y.Name)
	case settled(c) != settled(other):
		r.fail(agreement, x, s, "call %d is %v here, and %v at %s", c.ID, c.State, other.State, y.Name)
	case settled(c) && (c.Traffic != other.Traffic || near.Booked != mirror(far.Booked)):
		r.fail(agreement, x, s, "call %d has %v here, and %v at %s", c.ID, c.Traffic, other.Traffic, y.Name)
	}
}

// checkRest checks that every wait has ended, once the timers have run out.
func (r *run) checkRest() {
	for _, c := range r.commands {
		if !c.replied {
			r.fail(oneReply, c.node, nil, "%q has had no reply", c.words)
		}
	}
	r.commands = nil
	for _, x := range r.switches {
		e := x.Engine.Exchange()
		for i := range x.calls {
			if c := &x.calls[i]; !settled(c) {
				r.fail(waitsEnd, x, x.stories[c.ID], "call %d is still %v", c.ID, c.State)
			}
		}
		for _, reset := range e.Resets() {
			r.fail(waitsEnd, x, nil, "the reset of %v towards %s is still under way", reset.Resource, reset.Peer)
		}
		for _, v := range e.VPCs() {
			if v.Resetting || v.Checking && !v.BlockedRemote || v.Unconfirmed {
				r.fail(waitsEnd, x, nil, "VPCI %d to %s is still being reset, checked, blocked or unblocked", v.VPCI, v.Peer)
			}
		}
		for _, p := range e.Peers() {
			if !p.Available || p.TrafficPercent != 100 {
				r.fail(waitsEnd, x, nil, "calls are still kept from %s: %+v", p.Name, p)
			}
		}
		if due, running := e.Deadline(); running {
			r.fail(waitsEnd, x, nil, "a timer still has %v to run", due.Sub(r.net.Now()))
		}
	}
}
