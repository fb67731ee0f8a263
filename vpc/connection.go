package vpc

import (
	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

// Connection is a virtual channel and its booking. The zero value holds
// nothing, and takes any traffic. One that holds a VCI must not be copied.
type Connection[T any] struct {
	Owner T

	path     *Path[T]
	booked   cac.Bandwidth
	settled  cac.Bandwidth // what a modification falls back to
	cdvt     uint32        // the variation that this end adds to a CDVT
	vci      uint16        // zero until it has one: no connection has VCI 0 (I.361)
	side     cac.Side
	category atm.Category
}

// Path returns the connection's VPC, or nil while the peer is yet to choose.
func (c *Connection[T]) Path() *Path[T] { return c.path }

// CEI returns the connection's VPCI/VCI, once it has both.
func (c *Connection[T]) CEI() (bisup.CEI, bool) {
	if c.path == nil {
		return bisup.CEI{}, false
	}
	return bisup.CEI{VPCI: c.path.VPCI(), VCI: c.vci}, c.vci != 0
}

// Booked returns the bandwidth that the connection holds.
func (c *Connection[T]) Booked() cac.Bandwidth { return c.booked }

// Category returns the category that the bandwidth is booked under.
func (c *Connection[T]) Category() atm.Category { return c.category }

// Widen returns the backward tolerance of an answer after this VPC (2.2.6.1).
func (c *Connection[T]) Widen(t atm.Tolerance) atm.Tolerance {
	return t.Map(func(v uint32) uint32 { return v + c.cdvt })
}

// Tolerates reports whether the VPC takes cells that come with tolerance t
// (2.2.6.4).
func (c *Connection[T]) Tolerates(t atm.Tolerance) bool {
	return c.path == nil || c.path.config.MaxCDVT == 0 || t.Longest() <= micros(c.path.config.MaxCDVT)
}

func (c *Connection[T]) book(p *Path[T], r *Request, x crossing) {
	c.path, c.cdvt = p, 0
	p.bookings++
	if x.cdvt {
		c.cdvt = micros(p.config.CDV)
	}
	c.rebook(p.account.Demand(c.category, r.Traffic, c.side))
	c.settled = c.booked
}

func (c *Connection[T]) rebook(b cac.Bandwidth) {
	c.path.account.Rebook(c.category, c.booked, b)
	c.booked = b
}

// assign takes the next idle VCI. The caller has made sure that there is one.
func (c *Connection[T]) assign() {
	if c.path.config.LowestVCI {
		c.path.channels.last = 0
	}
	vci, _ := c.path.channels.free(c.path.config.VCIs())
	c.path.channels.last = vci
	c.take(vci)
}

func (c *Connection[T]) take(vci uint16) {
	c.vci = vci
	c.path.channels.put(vci, c)
}

// Hold gives an empty connection a VCI and a booking without admission, to
// restore it or to keep it out of service. It reports false if the VCI is
// taken, or is 0.
func (c *Connection[T]) Hold(p *Path[T], vci uint16, side cac.Side, category atm.Category, b cac.Bandwidth) bool {
	if vci == 0 || p.Connection(vci) != nil {
		return false
	}
	c.path, c.side, c.category, c.settled = p, side, category, b
	p.bookings++
	c.rebook(b)
	c.take(vci)
	p.channels.last = max(p.channels.last, vci)
	return true
}

// Release makes the VCI and the bandwidth available to new traffic.
func (c *Connection[T]) Release() {
	if c.path == nil {
		return
	}
	c.rebook(cac.Bandwidth{})
	c.path.bookings--
	if c.vci != 0 {
		c.path.channels.remove(c.vci)
	}
	c.path, c.settled, c.vci = nil, cac.Bandwidth{}, 0
}

// Reserve books for a modification as well as for the present traffic, and
// returns the contract that goes on (2.7.1). Settle or Revert ends it.
func (c *Connection[T]) Reserve(asked cac.Contract) (cac.Contract, *Refusal) {
	if c.path == nil {
		return asked, nil
	}
	if c.path.admits() {
		var err error
		if asked, err = c.path.account.Negotiate(asked, c.side, c.booked); err != nil {
			return asked, c.path.refuse(bisup.CellRateUnavailable, "%v", err)
		}
	}
	c.rebook(c.settled.Greatest(c.path.account.Demand(c.category, asked.Traffic, c.side)))
	return asked, nil
}

// Revert cancels a reservation (2.8.2).
func (c *Connection[T]) Revert() {
	if c.path != nil {
		c.rebook(c.settled)
	}
}

// Settle books exactly the final traffic of an answer or a modification, and
// gives back the rest. It refuses traffic that needs more than there is (2.3.7).
func (c *Connection[T]) Settle(t atm.Traffic) *Refusal {
	if c.path == nil {
		return nil
	}
	account := &c.path.account
	demand := account.Demand(c.category, t, c.side)
	if c.path.admits() && !demand.Within(c.booked) && !account.Fits(c.category, t, c.side, c.booked) {
		return c.path.refuse(bisup.CellRateUnavailable, "the final rate needs %v cells/s, and %v are booked", demand, c.booked)
	}
	c.rebook(demand)
	c.settled = demand
	return nil
}
