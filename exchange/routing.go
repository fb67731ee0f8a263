package exchange

import (
	"encoding/binary"
	"fmt"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/vpc"
)

// attempt is how far a call has come through the choices of its route.
type attempt struct {
	via    []*peer // those not yet given up, the present one first
	detour *peer   // the temporary alternative route, tried last (2.11)
	step   vpc.Step
	sent   bisup.Number // as much of the number as the next exchange has
	last   failure      // why the latest choice failed
	// refused lists the VPCs on which the present peer has rejected the call.
	refused []bisup.VPCI
	epoch   uint64 // of the peer's resets, when the IAM left

	hops        bisup.Hops
	reroutings  uint8 // the re-routing counter (2.13)
	repeated    bool  // the automatic repeat attempt is used up
	onDetour    bool
	crankedBack bool
}

// route is the outgoing side of an exchange (2.2.1.1, 2.2.1.2.2).
func (x *Exchange) route(c *call, r *route) {
	s := c.setup
	x.prepare(s, r)
	c.kind = typeBetween(c.in.neighbour(), r.via[0])
	in, transit := c.in.(*leg)
	if hops, ok := bisup.Get(&s.iam, bisup.HopCounter, bisup.ParseHops); ok && transit { // 2.12.2
		if hops <= 1 {
			why := failure{bisup.RoutingError, fmt.Sprintf("the hop counter ran out on a call from %q to %q, over %v", c.calling, c.called, in.channel())}
			x.flag(RoutingLoop, in.peer.Name, why.reason)
			x.unsuccessful(c, why)
			return
		}
		s.hops = hops - 1
	}
	if !x.tryRoutes(c) {
		x.unsuccessful(c, s.last)
	}
}

func (x *Exchange) prepare(s *setup, r *route) {
	s.via, s.hops = r.via, bisup.Hops(x.config.Hops)
	if name, ok := x.detours[r.key]; ok && !s.iam.Flag(bisup.NetworkManagementControls) {
		s.detour, _ = x.peerNamed(name) // pruneDetours keeps the names valid
	}
}

// nextPeer gives up the present peer.
func (a *attempt) nextPeer() {
	a.via, a.step, a.refused = a.via[1:], vpc.OwnPath, nil
	if len(a.via) == 0 && a.detour != nil {
		a.via, a.detour, a.onDetour = []*peer{a.detour}, nil, true
	}
}

// absence says why a message would not reach p's B-ISUP now, if so.
func (p *peer) absence() string {
	switch {
	case !p.reachable:
		return p.Name + " cannot be reached"
	case !p.userPart:
		return "the B-ISUP of " + p.Name + " is not available"
	}
	return ""
}

// obstacle says why no call can go to p now.
func (p *peer) obstacle(a *address) failure {
	switch {
	case p.absence() != "":
		return failure{bisup.NetworkOutOfOrder, p.absence()}
	case len(p.resets.byResource) >= maxResets+len(p.paths):
		return failure{bisup.TemporaryFailure, p.Name + " has left too many resets unanswered"}
	case p.NoAESARouting && a.called.Signals == "" && a.network == "": // 2.2.2.9
		return failure{bisup.NoRouteToDestination, p.Name + " does not route on an AESA, and the call has no digits"}
	}
	return failure{}
}

// tryRoutes sends the IAM over the next choice that can take it. It reports
// false if none is left.
func (x *Exchange) tryRoutes(c *call) bool {
	s := c.setup
	x.disconnect(c)
	c.out = nobody
	for ; len(s.via) > 0; s.nextPeer() {
		p := s.via[0]
		if why := p.obstacle(&s.address); why.cause != 0 {
			s.last = why
			continue
		}
		first := s.step == vpc.OwnPath && s.refused == nil
		if first && !c.privileged() && !p.throttle.pass() {
			s.last = failure{bisup.SwitchCongestion, "traffic to " + p.Name + " is reduced, for congestion"}
			continue
		}
		choice, refusal := p.group.SelectOther(&s.request, s.step, s.refused)
		if refusal == nil {
			x.seize(c, p, &choice)
			return true
		}
		if first { // else the peer's own refusal says more
			s.last = p.failure(refusal)
		}
	}
	return false
}

func (x *Exchange) seize(c *call, p *peer, choice *vpc.Choice[*leg]) {
	s := c.setup
	l := x.newLeg(c, p, true)
	p.group.Seize(&l.connection, choice)
	s.offered, s.step, s.epoch = choice.Request, choice.Step, p.resets.epoch
	c.kind, c.traffic, c.delay = typeBetween(c.in.neighbour(), p), s.offered.Traffic, s.offered.Delay
	x.register(&l.association)
	l.SLS, l.NationalTransit = uint8(l.Local())&x.config.Variant.SLSMask(), c.kind == NationalTransit
	x.store(l)

	m := x.message(bisup.IAM)
	if cei, assigned := l.connection.CEI(); assigned {
		bisup.Put(m, bisup.ConnectionElement, cei)
	} else if choice.Path != nil {
		bisup.Put(m, bisup.ExclusiveConnectionElement, cei.VPCI)
	}
	m.Parameters = append(m.Parameters, s.iam.Parameters...)
	putRequest(m, &s.offered)
	x.putAddress(m, c, p)
	x.putRoutingControls(m, c, p)
	x.offerEchoControl(m, c)
	x.send(l, m)
	for _, early := range s.early {
		x.send(l, early)
	}
}

func (x *Exchange) putAddress(m *bisup.Message, c *call, p *peer) {
	s := c.setup
	s.sent = s.called
	bisup.Put(m, bisup.CalledNumber, nationalise(s.called, p.CountryCode))
	if s.network == "" || s.network == p.TransitNetwork {
		m.Remove(bisup.TransitNetworkSelection)
	}
	if from := c.in.neighbour(); from != nil && from.International {
		if !p.International {
			bisup.Put(m, bisup.NationalInternational, bisup.Octet(1))
		}
	} else if p.International { // table 2-2, note 2
		bisup.Put(m, bisup.OriginationISC, bisup.Octets(binary.LittleEndian.AppendUint16(nil, uint16(x.config.PointCode))))
	}
}

func (x *Exchange) putRoutingControls(m *bisup.Message, c *call, p *peer) {
	s := c.setup
	if x.config.CapabilitySet1 {
		return
	}
	if p.NoHopCounter {
		m.Remove(bisup.HopCounter)
	} else {
		bisup.Put(m, bisup.HopCounter, s.hops)
	}
	if s.onDetour {
		c.procedures |= temporaryRouting
		bisup.Put(m, bisup.NetworkManagementControls, bisup.Octet(0x81))
	}
	if s.crankedBack {
		bisup.Put(m, bisup.AutomaticRerouting, bisup.Rerouting{Counter: s.reroutings})
	}
}
