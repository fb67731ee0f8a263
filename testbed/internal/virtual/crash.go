package virtual

import (
	"maps"
	"math"
	"slices"

	"github.com/bexchange/bexchange/internal/engine"
)

// Point is a place in a node's round.
type Point uint8

// The places at which a node can crash. At none has it given a reply or an event.
const (
	BeforeCommit Point = iota
	AfterCommit
	AfterOrders
	AfterSending
)

const everything = math.MaxInt

// Crash is a crash to come.
type Crash struct {
	Point Point
	Sent  int // with AfterSending: how many of the round's messages get out
	// When picks the round. Nil picks the next that stores or sends anything.
	When func(*engine.Output) bool
}

// CrashAt has the node crash in a later round. Nil calls that off.
func (x *Node) CrashAt(c *Crash) { x.doom = c }

// Doomed reports whether a crash is still to come.
func (x *Node) Doomed() bool { return x.doom != nil }

// doomed returns a function that crashes the node if this round has come to the
// chosen point, and says so.
func (x *Node) doomed(out *engine.Output) func(p Point, sent int) bool {
	c := x.doom
	if c == nil || c.When == nil && len(out.Records)+len(out.Transfers) == 0 || c.When != nil && !c.When(out) {
		return func(Point, int) bool { return false }
	}
	return func(p Point, sent int) bool {
		if p != c.Point || p == AfterSending && sent < c.Sent {
			return false
		}
		x.Crash()
		return true
	}
}

// Crash stops the node at once. Only its store is left. What it has sent still
// arrives, unless it starts again first; then its neighbours lose their links.
func (x *Node) Crash() {
	if !x.Up() {
		return
	}
	n, waiting := x.net, x.waiting
	x.Engine = nil
	for _, pc := range slices.Sorted(maps.Keys(x.destinations)) { // what is held back dies with it
		x.table.Set(n.now, x.destinations[pc], nil)
		x.table.Release(n.now, x.destinations[pc])
	}
	x.Cells, x.destinations, x.waiting, x.doom = nil, nil, nil, nil
	if n.Observe.Crashed != nil {
		n.Observe.Crashed(x)
	}
	for _, token := range slices.Sorted(maps.Keys(waiting)) {
		waiting[token](nil, ErrDown)
	}
	for _, c := range x.Config.M3UA.Links {
		if e := x.ends[c.Name]; e != nil {
			if e.outOfService = false; e.link.up && e.lastDue.After(n.now) {
				e.link.closing = true
				n.schedule(&arrival{due: e.lastDue, from: e, closes: true})
			}
		}
	}
	n.refresh()
}

// closeLinks ends the associations that a crash has left closing.
func (x *Node) closeLinks() {
	for _, e := range x.ends {
		e.link.closing = false
	}
	x.net.refresh()
}
