package vpc

import (
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

// Step is a stage of the order of selection for an outgoing call (2.1.2.2).
// The full rate on the peer's VPCs comes before a lower rate on our own.
type Step uint8

// The stages, in order.
const (
	OwnPath Step = iota
	PeersPath
	OwnPathReduced
	PeersPathReduced // option 2 only: under option 1 the peer negotiates
	Exhausted
)

// Choice is the outcome of selection for an outgoing call.
type Choice[T any] struct {
	Request Request
	Step    Step
	// Path is nil when the peer is to choose (option 1, non-assigning).
	Path *Path[T]
}

// Select finds a VPC for an outgoing call, trying the stages from step on. It
// changes nothing; passed, if not nil, hears of each VPC that was passed over.
func (g *Group[T]) Select(r *Request, step Step, passed func(bisup.VPCI, *Refusal)) (Choice[T], *Refusal) {
	return g.choose(r, step, selection[T]{passed: passed, hasty: passed == nil})
}

// SelectOther is Select among the VPCs on which the peer has not yet refused the
// call (2.3.3).
func (g *Group[T]) SelectOther(r *Request, step Step, refused []bisup.VPCI) (Choice[T], *Refusal) {
	return g.choose(r, step, selection[T]{refused: refused, hasty: true})
}

func (g *Group[T]) choose(r *Request, step Step, s selection[T]) (Choice[T], *Refusal) {
	s.side, s.option = cac.Outgoing, g.option
	choice, found := s.outgoing(g, r, step)
	if !found && s.again() {
		choice, found = s.outgoing(g, r, step)
	}
	if !found {
		return choice, s.refusal()
	}
	return choice, nil
}

func (s *selection[T]) outgoing(g *Group[T], r *Request, step Step) (Choice[T], bool) {
	for ; step < Exhausted; step++ {
		paths, reduce := g.own, step >= OwnPathReduced
		if step == PeersPath || step == PeersPathReduced {
			paths = g.theirs
		}
		if reduce && r.Negotiation == cac.None || step == PeersPathReduced && g.option == Option1 {
			continue
		}
		if p, granted := s.among(paths, r, reduce); p != nil {
			if !p.admits() {
				p = nil
			}
			return Choice[T]{granted, step, p}, true
		}
	}
	return Choice[T]{}, false
}

func (s *selection[T]) incoming(g *Group[T], r *Request) (*Path[T], Request) {
	p, granted := s.among(g.own, r, false)
	if p == nil && r.Negotiation != cac.None {
		return s.among(g.own, r, true)
	}
	return p, granted
}

// selection is one search for a VPC, and the best reason so far for failing.
type selection[T any] struct {
	side    cac.Side
	option  Option
	passed  func(bisup.VPCI, *Refusal)
	worst   *Refusal
	refused []bisup.VPCI
	// A hasty search passes over full VPCs without wording why, which would
	// cost more than the rest of a call. Only one that fails needs the words.
	hasty, skipped bool
}

// again reports whether a failed search must be repeated to find its reason.
func (s *selection[T]) again() bool {
	if s.skipped {
		s.hasty, s.worst = false, nil
	}
	return s.skipped
}

// among returns the first of paths that carries the full rate; or, with reduce,
// the one that carries most of it.
func (s *selection[T]) among(paths []*Path[T], r *Request, reduce bool) (best *Path[T], granted Request) {
	var most int64
	for _, p := range paths {
		if slices.Contains(s.refused, p.VPCI()) || reduce && p.account.Fits(r.Category, r.Traffic, s.side, cac.Bandwidth{}) {
			continue // it had its turn at the full rate
		}
		if s.hasty && !reduce && p.isFull(r, s.side) {
			s.skipped = true
			continue
		}
		offer, refusal := p.try(*r, s.side, p.crossing(s.side, s.option), reduce)
		if refusal != nil {
			s.note(p, refusal)
			continue
		}
		if !reduce {
			return p, offer
		}
		if d := p.account.Demand(r.Category, offer.Traffic, s.side); best == nil || d.Out+d.In > most {
			best, granted, most = p, offer, d.Out+d.In
		}
	}
	return best, granted
}

// telling ranks causes by how far the VPC got, so that the refusal names what
// the caller could change.
var telling = map[bisup.CauseValue]int{bisup.NoChannelAvailable: 1, bisup.ResourceUnavailable: 2, bisup.QoSUnavailable: 2, bisup.CellRateUnavailable: 3}

func (s *selection[T]) note(p *Path[T], r *Refusal) {
	if s.passed != nil {
		s.passed(p.VPCI(), r)
	}
	if s.worst == nil || telling[r.Cause] >= telling[s.worst.Cause] {
		s.worst = r
	}
}

func (s *selection[T]) refusal() *Refusal {
	if s.worst == nil {
		return refuse(bisup.NoChannelAvailable, "no VPC is left to try")
	}
	return s.worst
}

// Seize gives c what Select chose: the bandwidth, and a VCI if we assign.
func (g *Group[T]) Seize(c *Connection[T], choice *Choice[T]) {
	c.side, c.category = cac.Outgoing, choice.Request.Category
	if p := choice.Path; p != nil {
		c.book(p, &choice.Request, p.crossing(cac.Outgoing, g.option))
		if p.assigning {
			c.assign()
		}
	}
}

// Indication holds the identifiers in an IAM or its acknowledgement.
type Indication struct {
	CEI          bisup.CEI
	HasCEI       bool
	Exclusive    bisup.VPCI
	HasExclusive bool
}

// Accept gives c a VPCI, a VCI and bandwidth for an incoming call (2.1.2.2,
// 2.1.2.3, 2.1.2.4 b), and changes r to what was granted.
func (g *Group[T]) Accept(c *Connection[T], r *Request, in Indication) *Refusal {
	c.side, c.category = cac.Incoming, r.Category
	switch {
	case in.HasCEI:
		return g.acceptNamed(c, r, in.CEI, false)
	case in.HasExclusive && g.option == Option2: // an option 1 exchange ignores it (2.1.2.4 a)
		return g.acceptNamed(c, r, bisup.CEI{VPCI: in.Exclusive}, true)
	case len(g.own) == 0:
		return refuse(bisup.AssignmentFailure, "the IAM names no VPCI/VCI, and this exchange assigns on no VPC")
	}
	// A peer that names nothing follows option 1, whatever we do.
	s := selection[T]{side: cac.Incoming, option: Option1, hasty: true}
	p, granted := s.incoming(g, r)
	if p == nil && s.again() {
		p, granted = s.incoming(g, r)
	}
	if p == nil {
		return s.refusal()
	}
	*r = granted
	c.book(p, r, p.crossing(cac.Incoming, Option1))
	c.assign()
	return nil
}

func (g *Group[T]) acceptNamed(c *Connection[T], r *Request, cei bisup.CEI, weAssign bool) *Refusal {
	p, refusal := g.named(cei, weAssign, r.Test)
	if refusal != nil {
		return refusal
	}
	x := p.crossing(cac.Incoming, g.option)
	granted, refusal := p.try(*r, cac.Incoming, x, true)
	if refusal != nil {
		return refusal
	}
	*r = granted
	c.book(p, r, x)
	if weAssign {
		c.assign()
	} else {
		c.take(cei.VCI)
	}
	return nil
}

// named returns the VPC that the peer named, if the peer may name it and it can
// be used. The VCI is the peer's choice unless weAssign.
func (g *Group[T]) named(cei bisup.CEI, weAssign, test bool) (*Path[T], *Refusal) {
	p := g.Path(cei.VPCI)
	switch {
	case p == nil:
		return nil, refuse(bisup.AssignmentFailure, "the peer names VPCI %d, which is not configured here", cei.VPCI)
	case p.assigning && !weAssign:
		return nil, p.refuse(bisup.AssignmentFailure, "the peer assigned a VCI, which is for this exchange to do")
	case weAssign && !p.assigning:
		return nil, p.refuse(bisup.AssignmentFailure, "the peer asked for a VCI, which is for the peer to assign")
	case p.obstacle(test) != "":
		refusal := p.refuse(bisup.ChannelUnavailable, "%s", p.obstacle(test))
		refusal.BlockedHere = p.BlockedLocal && !test
		return nil, refusal
	case !weAssign && !p.covers(cei.VCI):
		return nil, p.refuse(bisup.ChannelUnavailable, "VCI %d is outside its range", cei.VCI)
	case !weAssign && p.Connection(cei.VCI) != nil:
		return nil, p.refuse(bisup.ChannelUnavailable, "VCI %d is in use", cei.VCI)
	}
	return p, nil
}

// Confirm completes an outgoing connection from the IAM acknowledgement
// (2.1.2.2 b, 2.1.2.3, 2.1.2.4 a). r is the request that Select granted. After
// a refusal the connection is still to be released.
func (g *Group[T]) Confirm(c *Connection[T], r *Request, in Indication) *Refusal {
	switch {
	case c.vci != 0 && in.HasCEI:
		return c.path.refuse(bisup.AssignmentFailure, "the peer assigned %v, after this exchange had assigned VCI %d", in.CEI, c.vci)
	case c.vci != 0:
		return nil
	case !in.HasCEI:
		return refuse(bisup.AssignmentFailure, "the peer was asked for a VPCI/VCI and gave none")
	}
	p, refusal := g.named(in.CEI, false, r.Test)
	if refusal != nil {
		return refusal
	}
	if p != c.path {
		c.Release()
		if p.admits() && !p.account.Fits(r.Category, r.Traffic, cac.Outgoing, cac.Bandwidth{}) {
			return p.refuse(bisup.CellRateUnavailable, "the peer chose it, and it has only %v cells/s free here", p.account.Free(r.Category))
		}
		c.book(p, r, crossing{})
		crossed := *r
		refusal = p.check(&crossed) // Select could not know that the peer would choose it
	}
	c.take(in.CEI.VCI)
	return refusal
}
