// Package route chooses the link for each message to a signalling point. It is
// the routing of Q.704 clauses 2 and 4 to 8, as far as it applies to M3UA:
// sharing by SLS, priorities, restricted routes, changeover and changeback.
//
// It has no I/O and no clock. The M3UA service and the virtual network both
// drive it.
package route

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// ErrUnavailable is the error for a message that has no usable route.
var ErrUnavailable = errors.New("the destination is unavailable")

// Link is one life of a link. Its methods may call the Table.
type Link interface {
	Transmit(now time.Time, t *mtp.Transfer) error
	// Fence asks the far end to confirm all that has been sent, and returns how
	// long that is worth waiting for. It must not call the Table.
	Fence() time.Duration
	// Settled reports whether every fence has been answered, or never will be.
	Settled() bool
}

// Route is a way to a destination.
type Route struct {
	Link       Link  // nil while the route cannot be used
	Priority   uint8 // the lowest is preferred
	Restricted bool  // it is the last resort (Q.704 13.4)
}

func (r Route) rank() int {
	if r.Restricted {
		return 256 + int(r.Priority)
	}
	return int(r.Priority)
}

// Table holds what the destinations of one signalling point share.
type Table struct {
	Indicate func(mtp.Status)
	// Dropped gets each message that was held back, and could not be sent then.
	Dropped func(mtp.Transfer)

	holding []*Destination
}

// Destination is a signalling point, and how its traffic is shared.
type Destination struct {
	Code mtp.PointCode
	// MaxHeld bounds the octets that are held back. At the bound the wait is cut
	// short: a message out of order is a lesser harm than a lost one.
	MaxHeld int

	usable, chosen []Link
	bySLS          [32]Link
	diversion
}

// diversion holds back the SLS values that have moved off a living link, until
// its peer has read what went before. Otherwise the new link could overtake the
// old. It does the work of changeback and controlled rerouting (Q.704 6, 8).
type diversion struct {
	moved   uint32 // a bit for each SLS
	from    []Link
	due     time.Time // when to stop waiting
	held    []mtp.Transfer
	charged int
}

// HeldOverhead is what a held message counts for, besides its data.
const HeldOverhead = 48

// Links returns the links that share the destination's traffic now.
func (d *Destination) Links() []Link { return d.chosen }

// Set shares a destination's traffic among its routes as they are now, and
// indicates what has changed.
func (t *Table) Set(now time.Time, d *Destination, routes []Route) {
	var usable []Link
	best := Route{}
	for _, r := range routes {
		if r.Link != nil {
			if usable = append(usable, r.Link); best.Link == nil || r.rank() < best.rank() {
				best = r
			}
		}
	}
	switch was, is := len(d.usable) > 0, len(usable) > 0; {
	case is && !was:
		t.Indicate(mtp.Status{Kind: mtp.Resume, Affected: d.Code})
	case was && !is:
		t.Indicate(mtp.Status{Kind: mtp.Pause, Affected: d.Code})
	case slices.ContainsFunc(d.usable, func(l Link) bool { return !slices.Contains(usable, l) }):
		t.Indicate(mtp.Status{Kind: mtp.Changeover, Affected: d.Code})
	}
	d.usable = usable
	before := d.bySLS
	d.share(routes, best)
	for sls, old := range before {
		if old != nil && old != d.bySLS[sls] {
			t.divert(now, d, sls, old)
		}
	}
}

// share gives each SLS a home among the routes of the best priority, and spreads
// those whose home is away.
func (d *Destination) share(routes []Route, best Route) {
	var homes []Link
	d.chosen, d.bySLS = nil, [32]Link{}
	for _, r := range routes {
		if r.Link != nil && r.rank() == best.rank() {
			homes, d.chosen = append(homes, r.Link), append(d.chosen, r.Link)
		} else if r.Priority == best.Priority {
			homes = append(homes, nil)
		}
	}
	for sls := 0; sls < len(d.bySLS) && d.chosen != nil; sls++ {
		if d.bySLS[sls] = homes[sls%len(homes)]; d.bySLS[sls] == nil {
			d.bySLS[sls] = d.chosen[sls/len(homes)%len(d.chosen)]
		}
	}
}

func (t *Table) divert(now time.Time, d *Destination, sls int, from Link) {
	patience := from.Fence()
	if from.Settled() {
		return
	}
	if !slices.Contains(t.holding, d) {
		t.holding = append(t.holding, d)
	}
	d.moved |= 1 << sls
	if !slices.Contains(d.from, from) {
		d.from, d.due = append(d.from, from), now.Add(patience)
	}
}

// Send sends a message, or holds a copy back.
func (t *Table) Send(now time.Time, d *Destination, m *mtp.Transfer) error {
	switch sls := m.SLS % uint8(len(d.bySLS)); {
	case d.bySLS[sls] == nil:
		return ErrUnavailable
	case d.moved&(1<<sls) == 0:
		return d.bySLS[sls].Transmit(now, m)
	}
	d.held = append(d.held, *m)
	d.held[len(d.held)-1].Data = bytes.Clone(m.Data)
	if d.charged += HeldOverhead + len(m.Data); d.charged > d.MaxHeld {
		t.Release(now, d)
	}
	return nil
}

// Deadline returns when Advance is next needed, if anything is held back.
func (t *Table) Deadline() (first time.Time, holding bool) {
	for _, d := range t.holding {
		if !holding || d.due.Before(first) {
			first, holding = d.due, true
		}
	}
	return first, holding
}

// Advance sends what need wait no longer. Call it when a link has settled, too.
func (t *Table) Advance(now time.Time) {
	for _, d := range slices.Clone(t.holding) {
		if !now.Before(d.due) || !slices.ContainsFunc(d.from, func(l Link) bool { return !l.Settled() }) {
			t.Release(now, d)
		}
	}
}

// Release sends at once what is held back for a destination.
func (t *Table) Release(now time.Time, d *Destination) {
	held := d.held
	d.diversion = diversion{}
	t.holding = slices.DeleteFunc(t.holding, func(e *Destination) bool { return d == e })
	for _, m := range held {
		if t.Send(now, d, &m) != nil {
			t.Dropped(m)
		}
	}
}
