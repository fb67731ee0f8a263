package cac

import (
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/units"
)

const categories = atm.ABT + 1

// Side says which way a call runs over the virtual path connection.
type Side bool

// An outgoing call's forward direction is towards the peer.
const (
	Outgoing Side = true
	Incoming Side = false
)

// orient turns forward and backward into out and in, or back again.
func (s Side) orient(a, b int64) Bandwidth {
	if s == Outgoing {
		return Bandwidth{a, b}
	}
	return Bandwidth{b, a}
}

// Account is the bandwidth booked on one virtual path connection.
type Account struct {
	policy     Policy
	limit      Bandwidth
	classLimit [categories]Bandwidth
	closed     [categories]bool
	used       Bandwidth
	classUsed  [categories]Bandwidth
}

// SetPolicy changes the limits for new calls. What is booked stays booked.
func (a *Account) SetPolicy(p Policy) {
	a.policy, a.limit = p, p.Capacity
	if p.BookingFactor != 0 {
		a.limit = p.Capacity.scaled(p.BookingFactor)
	}
	for c := range categories {
		share, limited := p.Shares[c]
		a.classLimit[c], a.closed[c] = a.limit, limited && share == 0
		if limited {
			a.classLimit[c] = a.limit.scaled(share)
		}
	}
}

// Limit returns the most that admission books.
func (a *Account) Limit() Bandwidth { return a.limit }

// Used returns what is booked.
func (a *Account) Used() Bandwidth { return a.used }

// UsedBy returns what the connections of one category have booked.
func (a *Account) UsedBy(c atm.Category) Bandwidth { return a.classUsed[c] }

// Free returns what a new connection of category c could book.
func (a *Account) Free(c atm.Category) Bandwidth { return a.room(c, Bandwidth{}) }

// room returns the most that a connection holding held may book. It may always
// keep what it holds, even under a limit that has since been lowered.
func (a *Account) room(c atm.Category, held Bandwidth) Bandwidth {
	all, class := a.limit.minus(a.used), a.classLimit[c].minus(a.classUsed[c])
	return Bandwidth{max(0, min(all.Out, class.Out)), max(0, min(all.In, class.In))}.plus(held)
}

// bars reports whether a share of 0 turns a connection away. One that holds
// bandwidth from before may still lower its rate.
func (a *Account) bars(c atm.Category, held Bandwidth) bool {
	return a.closed[c] && held == Bandwidth{}
}

// Demand returns what a connection books here.
func (a *Account) Demand(c atm.Category, t atm.Traffic, side Side) Bandwidth {
	return side.orient(a.policy.Demand(c, t.Forward), a.policy.Demand(c, t.Backward))
}

// Rebook changes a connection's booking from one amount to another, without
// asking whether it fits.
func (a *Account) Rebook(c atm.Category, from, to Bandwidth) {
	change := to.minus(from)
	a.used, a.classUsed[c] = a.used.plus(change), a.classUsed[c].plus(change)
}

// Refusal says why admission control turned a connection down.
type Refusal struct {
	Category    atm.Category
	Asked, Free Bandwidth
	// Capacity is set when the bookings leave room, but the connection's peak
	// rate is above the capacity itself. Asked is then that peak rate.
	Capacity Bandwidth
	// Closed is set when the category's share is 0.
	Closed bool
}

func (r *Refusal) Error() string {
	switch {
	case r.Closed:
		return fmt.Sprintf("it admits no %v calls", r.Category)
	case r.Capacity != Bandwidth{}:
		return fmt.Sprintf("the call has a peak rate of %s, but the capacity is only %s", r.Asked.words(), r.Capacity.words())
	case r.Free == Bandwidth{}:
		return fmt.Sprintf("the call needs %s, but there is no room left", r.Asked.words())
	}
	return fmt.Sprintf("the call needs %s, but there is room for only %s", r.Asked.words(), r.Free.words())
}

func (b Bandwidth) words() string {
	if b.Out == b.In {
		return units.Number(b.Out) + " cells/s each way"
	}
	return units.Number(b.Out) + " cells/s out and " + units.Number(b.In) + " in"
}
