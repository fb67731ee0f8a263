// Package vpc keeps the virtual path connections (VPCs) towards one adjacent
// exchange, and assigns their VPCIs, VCIs and bandwidth under option 1 or 2 of
// Q.2764 2.1.2.
//
// A [Group] holds the VPCs towards a peer. A [Connection] is one virtual
// channel on one of them. The type parameter T is the caller's handle for a
// connection, so that a VCI leads to its call without a search.
//
// Both ends keep every VPC's bookings under both options. Under option 1 the
// non-assigning end only mirrors them: it never refuses for lack of bandwidth.
package vpc

import (
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

// FirstVCI is the lowest VCI that I.361 leaves to users.
const FirstVCI = 32

// Config describes one VPC. Only VPCI and the policy's capacity are required.
type Config struct {
	VPCI           bisup.VPCI
	MinVCI, MaxVCI uint16 // zero for 32 and 65535
	Policy         cac.Policy
	// LowestVCI assigns the lowest idle VCI, as some equipment expects. By default
	// they go round the range, so that late cells seldom meet a new call.
	LowestVCI bool

	Delay   time.Duration // one way; it adds to the propagation delay (2.6) and to ABR's round trip
	CDV     time.Duration // it adds to the cumulative delay variation (2.14.1) and to the CDVT (2.1.3)
	MaxCDVT time.Duration // the highest tolerance that the VPC takes; zero for any

	// LossExponent n promises a cell loss ratio of 10^-n. Zero meets every
	// objective.
	LossExponent uint8
	// QoSClasses lists the classes offered beside the unspecified one. Nil
	// offers all.
	QoSClasses []atm.QoSClass

	// UserPlane says that a fabric carries this VPC's cells, so that a
	// consistency check can be performed.
	UserPlane bool
}

// VCIs returns the range of VCIs, with the defaults filled in.
func (c *Config) VCIs() (first, last uint16) {
	first, last = c.MinVCI, c.MaxVCI
	if first == 0 {
		first = FirstVCI
	}
	if last == 0 {
		last = 65535
	}
	return first, last
}

// Validate reports every value that is out of range.
func (c *Config) Validate() error {
	errs := []error{c.Policy.Validate()}
	if first, last := c.VCIs(); first < FirstVCI || first > last {
		errs = append(errs, fmt.Errorf("VCIs %d-%d are not a range within %d-65535", first, last, FirstVCI))
	}
	if min(c.Delay, c.CDV, c.MaxCDVT) < 0 || max(c.Delay, c.CDV, c.MaxCDVT) > 16*time.Second {
		errs = append(errs, errors.New("delay, CDV and CDVT must be from 0 to 16s"))
	}
	if c.LossExponent > 15 {
		errs = append(errs, fmt.Errorf("a cell loss ratio of 1e-%d is beyond 1e-15", c.LossExponent))
	}
	return errors.Join(errs...)
}

// Condition holds what keeps a VPC from being selected.
type Condition struct {
	BlockedLocal  bool // 3.3.1
	BlockedRemote bool // 3.3.3
	Resetting     bool // 3.2.1
	Failed        bool // a transmission alarm stands (3.5)
}

// obstacle says why a new call cannot use the VPC. Test calls pass blocking.
func (c Condition) obstacle(test bool) string {
	switch {
	case c.Resetting:
		return "it is being reset"
	case c.Failed:
		return "it has a transmission alarm"
	case c.BlockedLocal && !test:
		return "it is blocked here"
	case c.BlockedRemote && !test:
		return "it is blocked by the peer"
	}
	return ""
}

// Path is one VPC.
type Path[T any] struct {
	Condition

	config    Config
	group     *Group[T]
	assigning bool
	account   cac.Account
	bookings  int // connections, with or without a VCI
	channels  channels[Connection[T]]
}

// VPCI returns the VPC's identifier.
func (p *Path[T]) VPCI() bisup.VPCI { return p.config.VPCI }

// Config returns the VPC's configuration.
func (p *Path[T]) Config() Config { return p.config }

// Assigning reports whether this exchange assigns the VPC's VCIs.
func (p *Path[T]) Assigning() bool { return p.assigning }

// admits reports whether this end does admission control for the VPC.
func (p *Path[T]) admits() bool { return p.assigning || p.group.option == Option2 }

// Account returns a copy of the VPC's bookings.
func (p *Path[T]) Account() cac.Account { return p.account }

// Len returns the number of VCIs in use.
func (p *Path[T]) Len() int { return p.channels.count }

// AwaitingVCI returns the number of connections that have bandwidth here, and no VCI yet.
func (p *Path[T]) AwaitingVCI() int { return p.bookings - p.channels.count }

// Connection returns the connection that has a VCI, or nil.
func (p *Path[T]) Connection(vci uint16) *Connection[T] { return p.channels.get(vci) }

// Connections yields the connections in the order of their VCIs. They may be
// released meanwhile.
func (p *Path[T]) Connections() iter.Seq[*Connection[T]] { return p.channels.all }

// covers reports whether vci is in the VPC's range.
func (p *Path[T]) covers(vci uint16) bool {
	first, last := p.config.VCIs()
	return vci >= first && vci <= last
}
