package simulation

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// These checks are of what an exchange must not do: give a call a VPC that is
// blocked or has failed, or send one to a peer whose signalling is congested.

// checkRestraint sees an IAM or its acknowledgement as it leaves x.
func (r *run) checkRestraint(x *node, to mtp.PointCode, s *story) {
	m := &r.wire.message
	ours, _ := identifiers(m)
	var c *exchange.Call
	for i := range x.calls {
		if x.calls[i].Incoming.LocalSID == ours || x.calls[i].Outgoing.LocalSID == ours {
			c = &x.calls[i]
		}
	}
	if c == nil {
		return
	}
	l := c.Incoming
	if m.Type == bisup.IAM {
		l = c.Outgoing
		if shut := x.shut[to]; r.net.Now().Before(shut.until) && c.Started.After(shut.since) && c.Party != bisup.PrioritySubscriber {
			r.fail(restraint, x, s, "call %d went to %s, though MTP has reported congestion four times over", c.ID, l.Peer)
		}
	}
	if !l.Assigned {
		return
	}
	if local, remote, _ := x.blocking(to, l.CEI.VPCI); (local || remote) && c.Party != bisup.TestCall {
		r.fail(restraint, x, s, "call %d was given VPCI %d to %s, which is blocked", c.ID, l.CEI.VPCI, l.Peer)
	}
	if defect := x.defect(l.Peer, l.CEI.VPCI); defect != fabric.NoDefect {
		r.fail(restraint, x, s, "call %d was given VPCI %d to %s, which has failed with %v", c.ID, l.CEI.VPCI, l.Peer, defect)
	}
}

func (x *node) defect(peer string, vpci bisup.VPCI) fabric.Defect {
	for _, p := range x.Cells.Ports() {
		for _, v := range p.VPCs {
			if v.Peer == peer && v.VPCI == uint16(vpci) {
				return v.Defect
			}
		}
	}
	return fabric.NoDefect
}

type spell struct{ since, until time.Time }

// congest takes the traffic from x to a peer down by all four steps (3.7.2).
func (r *run) congest(x *node) {
	p, timers := pick(r.dice, x.Config.Exchange.Peers...), x.Config.Exchange.Timers
	r.count("spells of signalling congestion")
	r.note(x, nil, "MTP says four times that "+p.Name+" is congested")
	life := x.Engine
	for range 4 {
		r.must(waitsEnd, r.net.Run(timers.Of(bisup.T29b)+time.Millisecond))
		x.Indicate(mtp.Status{Kind: mtp.Congested, Affected: p.PointCode})
	}
	if x.Engine == life {
		x.shut[p.PointCode] = spell{r.net.Now(), r.net.Now().Add(timers.Of(bisup.T30b))}
		r.must(waitsEnd, r.net.Run(time.Millisecond))
	}
}

// checkCheck judges the reply to a consistency check. While its cells can pass,
// one that is carried through must succeed.
func (r *run) checkCheck(x *node, reply any) {
	v, ok := reply.(operation.CheckReply)
	if !ok {
		return
	}
	r.count("consistency checks " + v.Result)
	if v.Result == bisup.CheckUnsuccessful.String() && !r.disturbed {
		r.fail(checks, x, nil, "a consistency check failed, though nothing has harmed the cells")
	}
}

// checkPolicing compares the contracts that the fabric has been given with the
// traffic of a call that is not changing.
func (r *run) checkPolicing(x *node, c *exchange.Call) {
	for d, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
		want, polices := c.Traffic.Forward, l.Peer == ""
		if d == 1 {
			want = c.Traffic.Backward
		}
		for _, p := range x.Config.Exchange.Peers {
			polices = polices || p.Name == l.Peer && p.International
		}
		if got, given := x.contracts[policed{c.ID, d == 1}]; polices && (!given || got != want) {
			r.fail(policing, x, x.stories[c.ID], "call %d has %+v, and the fabric polices it by %+v", c.ID, want, got)
		}
	}
}

type policed struct {
	call     exchange.CallID
	backward bool
}
