// Package virtual runs a network of signalling points on virtual time. Each
// has the engine that the daemon runs, a store in memory and a cell switch;
// between them is MTP as package m3ua provides it, with faults on request.
//
// Nothing happens by itself: give inputs, then let time pass with
// [Network.Settle] or [Network.Run]. The same calls always give the same run.
package virtual

import (
	"container/heap"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/mtp"
)

const (
	maxSettle   = 5 * time.Minute // longer than any test of the fabric
	maxAtOnce   = 5_000_000       // steps at one instant
	maxInFlight = 1 << 20         // beyond it, messages are lost
)

// ErrRestless is the error for a network that does not come to rest.
var ErrRestless = errors.New("the network does not come to rest")

// Observer is told what happens. Any field may be nil. A function must not give
// the network an input, nor keep what it gets, except a Message.
type Observer struct {
	Message func(Message, Fate)
	Records func(*Node, []record.Record)  // as they are committed
	Orders  func(*Node, []exchange.Order) // as they are carried out
	Event   func(*Node, *engine.Event)
	Cell    func(x *Node, port string, cell []byte) // as it leaves
	Crashed func(*Node)
	// Committed gets a round's whole output once its records are stored. The
	// node may yet crash before any of it is told.
	Committed func(*Node, *engine.Output)
	// Finished follows a round that the node has survived.
	Finished func(*Node, *engine.Output)
	// Unasked gets a reply that no command is waiting for.
	Unasked func(*Node, engine.Reply)
}

// Network is signalling points, the links between them, and the clock.
type Network struct {
	Nodes       []*Node // in the order of the topology
	Links       []*Link
	Subscribers []*Subscriber
	Observe     Observer
	// Hook sees each message that an engine sends, and may alter it. With false
	// the message goes no further: the hook may keep it. [Network.Send] releases
	// or duplicates one.
	Hook func(*Message) (pass bool)
	// Arriving may alter a message just before its engine gets it.
	Arriving func(*Message)
	// Equipment, if set, gets the cells for lines, but for a Subscriber's signalling.
	Equipment func(x *Node, port string, cell []byte)

	now      time.Time
	agenda   agenda
	serial   uint64
	atOnce   int
	together bool
}

// New returns a network at the Unix epoch, with every node down.
func New(t *config.Topology) *Network {
	n := &Network{now: time.Unix(0, 0).UTC()}
	for _, m := range t.Members {
		x := &Node{Name: m.Name, net: n, store: map[string]map[string][]byte{}}
		x.install(m)
		n.Nodes = append(n.Nodes, x)
	}
	n.wire()
	return n
}

// Start starts the nodes that are down. Their first resets follow as time passes.
func (n *Network) Start() error {
	for _, x := range n.Nodes {
		if !x.Up() {
			if err := x.Start(false); err != nil {
				return fmt.Errorf("starting %s: %w", x.Name, err)
			}
		}
	}
	return nil
}

// Now returns the virtual time.
func (n *Network) Now() time.Time { return n.now }

// Node returns the node of that name, in any letter case, or nil.
func (n *Network) Node(name string) *Node {
	for _, x := range n.Nodes {
		if strings.EqualFold(x.Name, name) {
			return x
		}
	}
	return nil
}

// At returns the node with a point code, or nil.
func (n *Network) At(pc mtp.PointCode) *Node {
	for _, x := range n.Nodes {
		if x.PointCode() == pc {
			return x
		}
	}
	return nil
}

// Quiet reports whether only timers are left to happen: no message is in flight,
// and no test cells are due. Continuity cells do not count.
func (n *Network) Quiet() bool {
	for _, x := range n.Nodes {
		if !x.Up() {
			continue
		}
		if due, ok := x.Engine.Deadline(); ok && !due.After(n.now) || x.tests > 0 || len(x.loopbacks) > 0 {
			return false
		}
	}
	return len(n.agenda) == 0 && !slices.ContainsFunc(n.Subscribers, func(s *Subscriber) bool { return s.stirred && s.Interface != nil })
}

// Idle reports whether the network is quiet, and no engine has a timer running.
func (n *Network) Idle() bool {
	for _, x := range n.Nodes {
		if x.Up() && !x.Engine.Idle() {
			return false
		}
	}
	return n.Quiet() && !slices.ContainsFunc(n.Subscribers, func(s *Subscriber) bool { return !s.idle() })
}

// Settle lets time pass until the network is quiet.
func (n *Network) Settle() error {
	if err := n.RunUntil(maxSettle, n.Quiet); err != nil || n.Quiet() {
		return err
	}
	return ErrRestless
}

// Run lets d pass. With zero, it does what is due now.
func (n *Network) Run(d time.Duration) error { return n.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done, which is asked between any two rounds,
// and at most for d.
func (n *Network) RunUntil(d time.Duration, done func() bool) error {
	for end := n.now.Add(d); !done(); {
		due, do := n.next()
		if do == nil || due.After(end) {
			n.advanceTo(end)
			break
		}
		n.advanceTo(due)
		if n.atOnce++; n.atOnce > maxAtOnce {
			return ErrRestless
		}
		do()
	}
	return nil
}

func (n *Network) advanceTo(t time.Time) {
	if t.After(n.now) {
		n.now, n.atOnce = t, 0
	}
}

// next returns what happens first. At one instant the nodes go in their order,
// and before arrivals, so that each message gets a round of its own.
func (n *Network) next() (first time.Time, do func()) {
	var node interface{ advance() }
	for _, x := range n.Nodes {
		if due, ok := x.deadline(); ok && (node == nil || due.Before(first)) {
			first, node = due, x
		}
	}
	for _, s := range n.Subscribers {
		if due, ok := s.deadline(); ok && (node == nil || due.Before(first)) {
			first, node = due, s
		}
	}
	switch {
	case len(n.agenda) > 0 && (node == nil || n.agenda[0].due.Before(first)):
		return n.agenda[0].due, func() { heap.Pop(&n.agenda).(*arrival).happen(n) }
	case node != nil:
		return first, node.advance
	}
	return first, nil
}

// agenda is a heap of what is on the links, by time and then by sending order.
type agenda []*arrival

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(v any)   { *a = append(*a, v.(*arrival)) }

func (a agenda) Less(i, j int) bool {
	if c := a[i].due.Compare(a[j].due); c != 0 {
		return c < 0
	}
	return a[i].serial < a[j].serial
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

func (n *Network) schedule(a *arrival) {
	n.serial++
	a.serial = n.serial
	heap.Push(&n.agenda, a)
}
