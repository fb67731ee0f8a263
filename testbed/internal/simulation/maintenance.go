package simulation

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
)

// maintain does what an operator might at x.
func (r *run) maintain(x *node) {
	v := pick(r.dice, x.Engine.Exchange().VPCs()...)
	switch n := r.IntN(100); {
	case n < 15:
		r.do(x, nil, "block %s %d", v.Peer, v.VPCI)
	case n < 35:
		r.unblock(x, v)
	case n < 47:
		r.do(x, nil, "check %s %d", v.Peer, v.VPCI)
	case n < 59:
		r.resetPath(x, v)
	case n < 69:
		cei := bisup.CEI{VPCI: v.VPCI, VCI: uint16(r.between(32, 35))}
		x.exposeOn(v.Peer, func(l exchange.Leg) bool { return l.CEI == cei })
		r.count("resets of a VCI")
		r.do(x, nil, "reset %s %d %d", v.Peer, cei.VPCI, cei.VCI)
	case n < 79:
		r.resetIdentifier(x)
	case n < 82:
		r.do(x, nil, "test peer %s", v.Peer)
	case n < 85:
		r.do(x, nil, "congestion %d", r.IntN(3))
	case n < 88:
		r.do(x, nil, "divert %s %s", r.number(x)[:1], v.Peer)
	case n < 91:
		x.exposeAll()
		r.do(x, nil, "release all")
	case r.plan.reloads:
		r.reload(x, r.between(0, lastEdition), x.renames != (x.Name == "a" && r.chance(50)))
	}
}

// unblock prefers a VPC that is blocked, so that the network does not clog.
func (r *run) unblock(x *node, v exchange.VPCStatus) {
	for _, other := range x.Engine.Exchange().VPCs() {
		if other.BlockedLocal {
			v = other
		}
	}
	r.do(x, nil, "unblock %s %d", v.Peer, v.VPCI)
}

// resetPath may give up a reset first. That alone would let the ends differ, as
// the operator is warned, so another always follows.
func (r *run) resetPath(x *node, v exchange.VPCStatus) {
	if v.Resetting && !x.Doomed() {
		r.must(waitsEnd, r.net.Run(0)) // a repeat that is due leaves while it is stored
		r.do(x, nil, "stop reset %s %d", v.Peer, v.VPCI)
	}
	x.exposeOn(v.Peer, func(l exchange.Leg) bool { return l.CEI.VPCI == v.VPCI })
	r.count("resets of a VPC")
	r.do(x, nil, "reset %s %d", v.Peer, v.VPCI)
}

func (r *run) resetIdentifier(x *node) {
	if len(x.calls) == 0 {
		return
	}
	c := pick(r.dice, x.calls...)
	l, s := pick(r.dice, c.Incoming, c.Outgoing), x.stories[c.ID]
	if l.Peer == "" {
		return
	}
	s.expose()
	r.count("resets of an identifier")
	if l.RemoteSID != 0 && r.chance(50) {
		x.exposeOn(l.Peer, func(other exchange.Leg) bool { return other.RemoteSID == l.RemoteSID }) // the peer may have reused it
		r.do(x, s, "reset %s --remote-sid %d", l.Peer, uint32(l.RemoteSID))
	} else {
		r.do(x, s, "reset %s --local-sid %d", l.Peer, uint32(l.LocalSID))
	}
}

// repeatBlocking is the operator's part when a blocking or an unblocking has
// vanished: the exchange raises an alarm, and no more (Q.2764 3.3.5 c).
func (r *run) repeatBlocking() {
	for _, x := range r.switches {
		for _, v := range x.Engine.Exchange().VPCs() {
			if v.Unconfirmed && x.alarmed(exchange.BlockingUnanswered) {
				r.do(x, nil, "block %s %d", v.Peer, v.VPCI)
			}
		}
	}
}

// testAbsentPeers is the operator's part when a peer was said to have no B-ISUP:
// the standard gives that no way back (3.4.3).
func (r *run) testAbsentPeers() {
	for _, x := range r.switches {
		for _, p := range x.Engine.Exchange().Peers() {
			if !p.UserPart {
				r.do(x, nil, "test peer %s", p.Name)
			}
		}
	}
	r.must(waitsEnd, r.net.Settle())
}
