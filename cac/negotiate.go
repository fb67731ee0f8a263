package cac

import (
	"cmp"
	"errors"
	"fmt"
	"sort"

	"github.com/bexchange/bexchange/atm"
)

// Negotiation says what a caller will take instead of the traffic requested.
type Negotiation uint8

// The ways to negotiate (Q.2764 2.1.2.2).
const (
	None        Negotiation = iota
	Minimum                 // anything from Fallback up to Traffic
	Alternative             // Fallback exactly
)

// Contract is what a call asks of the network.
type Contract struct {
	Category    atm.Category
	Traffic     atm.Traffic
	Negotiation Negotiation
	Fallback    atm.Traffic
	ABR         atm.ABRSetup // for category ABR
}

// Check says why the fallback or the ABR parameters do not go with the traffic
// on bearer b.
func (c *Contract) Check(b atm.Bearer) error {
	if c.Negotiation != None {
		category, err := atm.Classify(b, c.Fallback)
		switch {
		case err != nil:
			return fmt.Errorf("in the minimum or alternative rate, %w", err)
		case category != c.Category:
			return fmt.Errorf("the minimum or alternative rate is %v, not %v", category, c.Category)
		case c.Negotiation == Minimum && !c.Fallback.Within(c.Traffic):
			return errors.New("the minimum is above the requested rate")
		}
	}
	switch f, b := c.ABR.Forward, c.ABR.Backward; {
	case c.Category != atm.ABR:
	case f.ICR < c.Traffic.Forward.MCR || b.ICR < c.Traffic.Backward.MCR:
		return errors.New("the ICR is below the MCR")
	case max(f.RIF, f.RDF, b.RIF, b.RDF) > 15:
		return errors.New("RIF and RDF go up to 15")
	}
	return nil
}

// ABRLimits is what a node allows an ABR connection. Zero sets no limit.
type ABRLimits struct {
	MaxICR uint32
	MaxTBE uint32
	MaxRIF uint8
	MinRDF uint8
}

// Limit lowers the parameters of one direction as table 2-20 allows. The ICR
// stays between MCR and PCR. RIF only falls and RDF only rises, so RDF/RIF
// never falls.
func (l ABRLimits) Limit(s atm.ABRFlow, f atm.Flow) atm.ABRFlow {
	s.ICR = max(f.MCR, min(s.ICR, f.PCR, cmp.Or(l.MaxICR, s.ICR)))
	s.TBE = min(s.TBE, cmp.Or(l.MaxTBE, s.TBE))
	s.RIF = min(s.RIF, cmp.Or(l.MaxRIF, s.RIF))
	s.RDF = max(s.RDF, l.MinRDF)
	return s
}

// direction is the room for one direction of a connection.
type direction struct {
	policy         *Policy
	category       atm.Category
	room, capacity int64
}

// peak returns the rate that the path must be able to carry at an instant.
// ABR and UBR sources make do with what there is.
func (d direction) peak(f atm.Flow) int64 {
	if d.category == atm.ABR || d.category == atm.UBR {
		return int64(f.MCR)
	}
	return int64(f.PCR)
}

func (d direction) fits(f atm.Flow) bool {
	return d.policy.Demand(d.category, f) <= d.room && d.peak(f) <= d.capacity
}

// most returns the highest flow that fits, on the line from least to want.
func (d direction) most(least, want atm.Flow) atm.Flow {
	if d.fits(want) {
		return want
	}
	if d.category == atm.ABR {
		least.PCR = want.PCR // only the MCR is booked
	}
	steps := uint64(max(want.PCR-least.PCR, want.SCR-least.SCR, want.MBS-least.MBS, want.MCR-least.MCR, want.RM-least.RM, 1))
	at := func(step int) atm.Flow {
		// Rounding up keeps a value of the request from falling to zero, which means absent.
		between := func(lo, hi uint32) uint32 { return lo + uint32((uint64(hi-lo)*uint64(step)+steps-1)/steps) }
		f := want
		f.PCR, f.MBS = between(least.PCR, want.PCR), between(least.MBS, want.MBS)
		f.MCR, f.RM = between(least.MCR, want.MCR), between(least.RM, want.RM)
		f.PCR0, f.SCR = min(f.PCR, between(least.PCR0, want.PCR0)), min(f.PCR, between(least.SCR, want.SCR))
		if step == 0 {
			f.SustainedCLP0, f.Tagging = least.SustainedCLP0, least.Tagging
		}
		f.NoCLP0 = f.PCR0 == 0 && (want.NoCLP0 || want.PCR0 != 0)
		return f
	}
	return at(sort.Search(int(steps), func(i int) bool { return !d.fits(at(i + 1)) }))
}

func (a *Account) directions(c atm.Category, side Side, held Bandwidth) (forward, backward direction) {
	room, peak := a.room(c, held), a.policy.Capacity.Greatest(held) // a lowered capacity binds new calls only
	room, capacity := side.orient(room.Out, room.In), side.orient(peak.Out, peak.In)
	return direction{&a.policy, c, room.Out, capacity.Out}, direction{&a.policy, c, room.In, capacity.In}
}

// Fits reports whether traffic t can be booked, by a connection that already
// holds held.
func (a *Account) Fits(c atm.Category, t atm.Traffic, side Side, held Bandwidth) bool {
	forward, backward := a.directions(c, side, held)
	return !a.bars(c, held) && forward.fits(t.Forward) && backward.fits(t.Backward)
}

// Negotiate returns the contract that this path can carry and that goes on to
// the next exchange (2.2.1.1 d, 2.7.1.1), or a *[Refusal]. held is what the
// connection has booked already. It books nothing.
func (a *Account) Negotiate(c Contract, side Side, held Bandwidth) (Contract, error) {
	forward, backward := a.directions(c.Category, side, held)
	switch {
	case a.Fits(c.Category, c.Traffic, side, held):
		// An alternative goes on only if the resources taken would cover it.
		if c.Negotiation == Alternative && !a.Demand(c.Category, c.Fallback, side).Within(a.Demand(c.Category, c.Traffic, side)) {
			c.Negotiation = None
		}
	case c.Negotiation == None:
		return c, a.refusal(c.Category, c.Traffic, side, held)
	case !a.Fits(c.Category, c.Fallback, side, held):
		return c, a.refusal(c.Category, c.Fallback, side, held)
	case c.Negotiation == Alternative:
		c.Traffic, c.Negotiation = c.Fallback, None
	default:
		c.Traffic.Forward = forward.most(c.Fallback.Forward, c.Traffic.Forward)
		c.Traffic.Backward = backward.most(c.Fallback.Backward, c.Traffic.Backward)
		if c.Traffic.Within(c.Fallback) {
			c.Negotiation = None
		}
	}
	if c.Category == atm.ABR {
		forward.limitABR(&c.Traffic.Forward, &c.Fallback.Forward, &c.ABR.Forward)
		backward.limitABR(&c.Traffic.Backward, &c.Fallback.Backward, &c.ABR.Backward)
	}
	return c, nil
}

// limitABR keeps the PCR within the path's capacity, and the ICR within what
// is not booked (table 2-20).
func (d direction) limitABR(f, fallback *atm.Flow, s *atm.ABRFlow) {
	f.PCR = uint32(min(int64(f.PCR), d.capacity))
	fallback.PCR = max(fallback.MCR, uint32(min(int64(fallback.PCR), d.capacity)))
	s.ICR = uint32(min(int64(s.ICR), d.room))
	*s = d.policy.ABR.Limit(*s, *f)
}

func (a *Account) refusal(c atm.Category, t atm.Traffic, side Side, held Bandwidth) *Refusal {
	r := &Refusal{Category: c, Asked: a.Demand(c, t, side), Free: a.room(c, held), Closed: a.bars(c, held)}
	if r.Asked.Within(r.Free) && !r.Closed {
		d := direction{category: c}
		r.Asked, r.Capacity = side.orient(d.peak(t.Forward), d.peak(t.Backward)), a.policy.Capacity
	}
	return r
}
