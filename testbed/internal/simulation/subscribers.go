package simulation

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
	"github.com/bexchange/bexchange/uni/q2931"
)

// subscriber is equipment that signals, and the calls that it believes it has.
type subscriber struct {
	*virtual.Subscriber
	at    *node
	calls map[q2931.Reference]uint16 // the VCI of each, once it is known
	loss  int                        // percent of its cells
}

// accessLine is the line of an exchange that signals, if the plan gives it one.
func (p *plan) accessLine(i int) string {
	if !p.subscribers || i > 2 {
		return ""
	}
	d := newDice(p.seed, 20+uint64(i))
	return fmt.Sprintf(", {number: \"%d009\", uni: %q}", i+1, pick(d, "3.1", "4.0", "4.0"))
}

func (r *run) attachSubscribers() {
	for _, x := range r.switches {
		for _, l := range x.Config.Exchange.Lines {
			if l.Signals() {
				s := &subscriber{Subscriber: x.Attach(l), at: x}
				s.Indicated = func(in q2931.Indication) { r.indicated(s, in) }
				s.Loses = func() bool { return r.losesCell(s) }
				r.subscribers = append(r.subscribers, s)
				r.boot(s)
			}
		}
	}
}

func (r *run) boot(s *subscriber) {
	s.calls = map[q2931.Reference]uint16{}
	s.Boot()
}

func (r *run) losesCell(s *subscriber) bool {
	lost := s.loss > 0 && r.chance(s.loss)
	if lost {
		r.count("subscribers' cells lost")
	}
	return lost
}

// indicated answers most calls. A request that comes too late is refused, as it should be.
func (r *run) indicated(s *subscriber, in q2931.Indication) {
	now := r.net.Now()
	if _, vci, named := in.Channel(); named {
		s.calls[in.Reference] = vci
	}
	switch in.Type {
	case q2931.Setup:
		step := pick(r.dice, q2931.Connect, q2931.Connect, q2931.Connect, q2931.Alerting, q2931.CallProceeding, q2931.Release, 0)
		switch step {
		case q2931.Release:
			r.hangUp(s, in.Reference)
		case 0: // it overlooks the offer
			delete(s.calls, in.Reference)
		default:
			_ = s.Calls.Send(now, in.Reference, step)
		}
	case q2931.Connect:
		r.count("subscribers' calls answered")
	case q2931.ModifyRequest:
		if r.chance(70) {
			_ = s.Calls.Send(now, in.Reference, q2931.ModifyAcknowledge)
		} else {
			_ = s.Calls.Send(now, in.Reference, q2931.ModifyReject, q2931.NewCause(0, 47))
		}
	case q2931.Release:
		delete(s.calls, in.Reference)
	default:
	}
}

func (r *run) hangUp(s *subscriber, call q2931.Reference) {
	_ = s.Calls.Send(r.net.Now(), call, q2931.Release, q2931.NewCause(0, 16))
	delete(s.calls, call)
}

// useAccess has a subscriber call, be called, hang up, lose cells or reboot.
func (r *run) useAccess() {
	s, now := pick(r.dice, r.subscribers...), r.net.Now()
	held := slices.Sorted(maps.Keys(s.calls))
	rates := func() q2931.Element {
		traffic := atm.Symmetric(atm.Flow{PCR: uint32(r.between(100, 600))})
		return q2931.Element{ID: q2931.TrafficDescriptor, Content: bisup.Rates{Traffic: traffic, Name: bisup.AlternativeCellRate}.Append(nil)}
	}
	switch n, x := r.IntN(100), pick(r.dice, r.switches...); {
	case n < 8:
		r.count("subscribers rebooted")
		r.note(s.at, nil, "line "+s.Line.Number+" reboots")
		r.boot(s)
	case n < 20:
		s.loss = pick(r.dice, 0, 5, 20, 100)
		r.note(s.at, nil, fmt.Sprintf("line %s loses %d %% of its cells", s.Line.Number, s.loss))
	case n < 35 && len(held) > 0:
		r.hangUp(s, pick(r.dice, held...))
	case n < 45 && len(held) > 0:
		_ = s.Calls.Send(now, pick(r.dice, held...), q2931.ModifyRequest, rates())
	case n < 65 && x.Up():
		r.do(x, nil, "call %s %s%s", r.line(x), s.Line.Number, r.rates(pick(r.dice, atm.DBR, atm.SBR, atm.ABR, atm.UBR), true))
	default:
		to := q2931.Number{Digits: pick(r.dice, r.number(s.at), pick(r.dice, r.subscribers...).Line.Number)}
		r.note(s.at, nil, "line "+s.Line.Number+" calls "+to.Digits)
		if call, err := s.Calls.Setup(now, rates(), q2931.Element{ID: q2931.BearerCapability, Content: []byte{0x10, 0x85, 0x80}}, to.Element(q2931.CalledNumber)); err == nil {
			s.calls[call] = 0
		}
	}
	s.Stir()
}

// mendAccesses waits until each subscriber has noticed whatever befell its link.
func (r *run) mendAccesses() {
	for _, s := range r.subscribers {
		s.loss = 0
	}
	if len(r.subscribers) > 0 {
		r.must(waitsEnd, r.net.Run(time.Minute))
	}
}

// checkAccesses holds each subscriber and its exchange to the same calls, at rest.
func (r *run) checkAccesses() {
	for _, s := range r.subscribers {
		var vcis []uint16
		var sum tally
		for _, c := range s.at.calls {
			for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
				if l.Port == s.Line.Port {
					vcis = append(vcis, l.CEI.VCI)
					sum.add(l.Booked)
				}
			}
		}
		slices.Sort(vcis)
		if theirs := slices.Sorted(maps.Values(s.calls)); !slices.Equal(vcis, theirs) || s.Down() != nil {
			r.fail(agreement, s.at, nil, "line %s has calls on VCIs %v here, and on %v at its equipment, whose link has the fault %v", s.Line.Number, vcis, theirs, s.Down())
		}
		if used := s.at.Engine.Exchange().Port(s.Line.Port).Used; used != sum.booked {
			r.fail(bookings, s.at, nil, "line %s has %v cells/s booked, and its calls add up to %v", s.Line.Number, used, sum.booked)
		}
	}
}
