package exchange

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/vpc"
)

// reroutable reports whether another route could do better (the note in 2.13).
func reroutable(cause bisup.CauseValue) bool {
	switch cause {
	case bisup.NoRouteToTransitNetwork, bisup.NoRouteToDestination, bisup.RoutingError, bisup.ChannelUnavailable,
		bisup.CellRateUnavailable, bisup.NetworkOutOfOrder, bisup.TemporaryFailure, bisup.NoChannelAvailable,
		bisup.ResourceUnavailable, bisup.QoSUnavailable, bisup.BearerNotAuthorised, bisup.BearerNotAvailable,
		bisup.ServiceUnavailable, bisup.BearerNotImplemented, bisup.UnsupportedCombination:
		return true
	}
	return false
}

// receiveRejection tries the next choice after an IAM reject (2.3.3).
func (x *Exchange) receiveRejection(l *leg, m *bisup.Message) {
	c, p, live := l.call, l.peer, !l.releasing
	x.noteCongestion(p, m)
	named := l.connection.Path()
	x.endLeg(l)
	if !live {
		return
	}
	s := c.setup
	cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
	why := failure{cause.Value, p.Name + " rejected the call"}
	if cause.Value == bisup.CellRateUnavailable {
		why.reason += p.shortfall(&s.offered, named)
	}
	s.last = why
	elsewhere := cause.Value == bisup.CellRateUnavailable || cause.Value == bisup.NoChannelAvailable || cause.Value == bisup.ChannelUnavailable
	switch {
	case cause.Value == bisup.ChannelUnavailable && !s.repeated: // the automatic repeat attempt
		s.step, s.repeated = vpc.OwnPath, true
		c.procedures |= repeatAttempted
		if x.tryRoutes(c) {
			return
		}
	case elsewhere && named != nil: // the peer's other VPCs may do
		s.refused = append(s.refused, named.VPCI())
	case elsewhere:
		s.step++
	default:
		s.nextPeer()
	}
	if x.tryRoutes(c) {
		c.procedures |= rerouted
		return
	}
	if s.last != why {
		why.reason += "; then " + s.last.reason
	}
	c.out = l                                // the record of the call names the peer that refused it
	x.unsuccessfulWith(c, cause, why.reason) // 2.3.3 b): the cause goes on as it came
}

// shortfall guesses at the figures behind a peer's refusal of a rate, from this
// end's own bookings: the reject carries none. It looks at the VPC that the IAM
// named, or else at those that the peer assigns, and is empty if one shows room.
func (p *peer) shortfall(r *vpc.Request, named *vpc.Path[*leg]) string {
	var most *cac.Refusal
	var where bisup.VPCI
	for _, v := range p.paths {
		if v.Path != named && (named != nil || v.Assigning()) {
			continue
		}
		account := v.Account()
		var refusal *cac.Refusal
		if _, err := account.Negotiate(r.Contract, cac.Outgoing, cac.Bandwidth{}); !errors.As(err, &refusal) {
			return ""
		}
		if most == nil || refusal.Free.Out+refusal.Free.In > most.Free.Out+most.Free.In {
			most, where = refusal, v.VPCI()
		}
	}
	if most == nil {
		return ""
	}
	return fmt.Sprintf(" and gave no figures; by this exchange's own count for VPCI %d, %v", where, most)
}

// repeatAttempt makes the automatic repeat attempt, on the same route, once
// (2.10 b and c, 3.2.2 c). After that, the next route is tried.
func (x *Exchange) repeatAttempt(c *call, why failure) {
	s := c.setup
	s.last, s.step = why, vpc.OwnPath
	if s.repeated {
		s.nextPeer()
	}
	s.repeated = true
	c.procedures |= repeatAttempted
	if !x.tryRoutes(c) {
		x.unsuccessful(c, s.last)
	}
}

// mayReroute reports whether a release from the next exchange, before address
// complete, calls for another route (2.3.4, 2.13.1.2, 2.13.2).
func (x *Exchange) mayReroute(c *call, m *bisup.Message, cause bisup.CauseValue) bool {
	s := c.setup
	r, _ := bisup.Get(m, bisup.AutomaticRerouting, bisup.ParseRerouting)
	if r.Crankback == bisup.DoCrankback && x.config.Crankback > 0 {
		count := max(r.Counter, s.reroutings+1)
		if count > x.config.Crankback {
			return false
		}
		s.reroutings, s.crankedBack = count, true
		c.procedures |= crankedBack
		return true
	}
	// Only the controlling exchange re-routes without crankback.
	return c.kind == Originating && r.Crankback != bisup.DoNotCrankback && reroutable(cause)
}

// putCrankback tells the preceding exchange whether to re-route (2.13.1.1,
// 2.13.3).
func (x *Exchange) putCrankback(m *bisup.Message, c *call, cause bisup.CauseValue) {
	if x.config.Crankback == 0 || x.config.CapabilitySet1 || c.kind == Originating || c.state != SettingUp {
		return
	}
	s := c.setup
	r := bisup.Rerouting{Counter: s.reroutings, Crankback: bisup.DoNotCrankback}
	if reroutable(cause) && s.reroutings < bisup.MaxReroutings && (s.line == nil || s.line.MultiHomed) {
		r = bisup.Rerouting{Counter: s.reroutings + 1, Crankback: bisup.DoCrankback}
		c.procedures |= crankedBack
	}
	bisup.Put(m, bisup.AutomaticRerouting, r)
}

// SetTemporaryRoute is the temporary alternative routing control of 2.11:
// calls that the route with this prefix cannot carry go to the named peer,
// unless another exchange has already diverted them so. An empty name ends the
// control. It outlasts a restart.
func (x *Exchange) SetTemporaryRoute(now time.Time, prefix, peerName string) error {
	x.begin(now)
	if e := x.plan[prefix]; e == nil || e.route == nil {
		return mistake.Refuse(ErrNotFound, "no route has the prefix %q", prefix)
	}
	if x.config.CapabilitySet1 {
		return mistake.Refuse(ErrInvalid, "a capability set 1 exchange has no temporary alternative routing")
	}
	if _, err := x.peerNamed(peerName); err != nil && peerName != "" {
		return err
	}
	x.setDetour(prefix, peerName)
	return nil
}

// TemporaryRoutes returns the peer of each temporary alternative route, by its
// route's prefix.
func (x *Exchange) TemporaryRoutes() map[string]string { return maps.Clone(x.detours) }

func (x *Exchange) setDetour(key, name string) {
	r := Record{Table: detourTable, Key: []byte("=" + key)} // a key cannot be empty
	if name == "" {
		delete(x.detours, key)
	} else {
		x.detours[key], r.Value = name, []byte(name)
	}
	x.out.Records = append(x.out.Records, r)
}

// pruneDetours ends the controls whose route or peer is gone.
func (x *Exchange) pruneDetours() {
	for _, key := range slices.Sorted(maps.Keys(x.detours)) {
		if _, err := x.peerNamed(x.detours[key]); err != nil || x.plan[key] == nil || x.plan[key].route == nil {
			x.setDetour(key, "")
		}
	}
}

// noteRoutingError tells management of a loop that a call from here ran into
// (2.12.1).
func (x *Exchange) noteRoutingError(l *leg) {
	c := l.call
	x.flag(RoutingLoop, l.peer.Name, fmt.Sprintf("a call from %q to %q, over %v, met a routing error", c.calling, c.called, l.channel()))
}
