package exchange

import (
	"iter"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/vpc"
)

// side is one end of a call at this exchange: a leg towards a peer, or an
// access. Call control speaks to both in B-ISUP's messages, and hears from both
// through [Exchange.receiveFrom].
type side interface {
	// pass gives the side a message of its call. It may answer at once, later
	// or never.
	pass(x *Exchange, c *call, m *bisup.Message)
	// release ends the side's part in the call, unless that has begun already.
	release(x *Exchange, c *call, m *bisup.Message)
	// neighbour returns the exchange beyond the side, or nil at an access.
	neighbour() *peer
	// polices reports whether the cells that enter here are policed (2.7).
	polices() bool
	resources() resources
	end() End
	describe(v *Leg)
	String() string
}

// resources are a side's VCI and bandwidth.
type resources interface {
	Reserve(cac.Contract) (cac.Contract, *vpc.Refusal)
	Settle(atm.Traffic) *vpc.Refusal
	Revert()
	Widen(atm.Tolerance) atm.Tolerance
	Tolerates(atm.Tolerance) bool
}

func refusedAt(s side, r *vpc.Refusal) failure { return failure{r.Cause, s.String() + " " + r.Reason} }

// other returns the side across the exchange from s.
func (c *call) other(s side) side {
	if s == c.in {
		return c.out
	}
	return c.in
}

// legs yields the sides that lead to a peer, for what only B-ISUP has.
func (c *call) legs() iter.Seq[*leg] {
	return func(yield func(*leg) bool) {
		for _, s := range [...]side{c.in, c.out} {
			if l, ok := s.(*leg); ok && !yield(l) {
				return
			}
		}
	}
}

// receiveFrom takes a message that is in sequence, from either side of a call.
func (x *Exchange) receiveFrom(c *call, from side, m *bisup.Message) {
	switch m.Type {
	case bisup.SAM:
		x.receiveDigits(c, m)
	case bisup.ACM, bisup.CPG:
		x.progress(c, m)
	case bisup.ANM:
		x.answer(c, m)
	case bisup.MOD:
		x.modify(c, m)
	case bisup.MOA:
		x.acknowledgeModification(c, m)
	case bisup.MOR:
		x.rejectModification(c, m, from.String()+" rejected the modification")
	default:
		x.receiveMidCall(c, from, m)
	}
}

// leg is a call's association with one peer, and its connection. It can outlive
// its use: while its release is confirmed, or while a reset holds its VCI.
type leg struct {
	association
	connection vpc.Connection[*leg]
	call       *call // nil once the association has ended
	peer       *peer
	queue      *queue
	outgoing   bool
	releasing  bool // nothing more of the call goes over it
	entry
}

func (x *Exchange) newLeg(c *call, p *peer, outgoing bool) *leg {
	l := x.spares.legs.Get()
	l.call, l.peer, l.outgoing = c, p, outgoing
	l.User, l.Peer, l.connection.Owner = l, p.PointCode, l
	if outgoing {
		c.out = l
	} else {
		c.in = l
	}
	c.open++
	p.legs++
	return l
}

func (l *leg) pass(x *Exchange, _ *call, m *bisup.Message) { x.send(l, m) }
func (l *leg) neighbour() *peer                            { return l.peer }
func (l *leg) polices() bool                               { return l.peer.International }
func (l *leg) resources() resources                        { return &l.connection }
func (l *leg) String() string                              { return l.peer.Name }

// release keeps the leg's VCI and bandwidth until the peer confirms (2.4.1).
func (l *leg) release(x *Exchange, _ *call, m *bisup.Message) {
	if l.releasing {
		return
	}
	l.releasing = true
	x.store(l)
	x.putCongestion(m)
	x.send(l, m)
}

func (l *leg) end() End {
	cei, _ := l.connection.CEI()
	return End{Peer: l.peer.Name, CEI: cei}
}

func (l *leg) describe(v *Leg) {
	v.Peer, v.Booked, v.LocalSID = l.peer.Name, l.connection.Booked(), l.Local()
	v.CEI, v.Assigned = l.connection.CEI()
	v.RemoteSID, _ = l.Remote()
}
