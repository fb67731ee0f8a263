package virtual

import (
	"cmp"
	"container/heap"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// DefaultDelay is the delay of a link: enough for messages to cross.
const DefaultDelay = time.Millisecond

// Link is a signalling link. Each direction keeps its order.
type Link struct {
	Delay time.Duration // one way, for messages sent from now on

	net      *Network
	ends     [2]*end
	up, cut  bool
	closing  bool // an end has crashed, and what it had sent is still arriving
	since    time.Time
	lastDown string
}

// end is one node's side of a link.
type end struct {
	m3ua.LinkConfig
	node           *Node
	link           *Link
	far            *end
	session        *session // nil while the link is down
	outOfService   bool
	lastDue        time.Time // of what it has sent
	sent, received uint64
}

// Between returns the links that join two nodes, in the order of the topology.
func (n *Network) Between(a, b *Node) (links []*Link) {
	for _, l := range n.Links {
		if x, y := l.Ends(); x == a && y == b || x == b && y == a {
			links = append(links, l)
		}
	}
	return links
}

// Ends returns the node that listens and the one that connects.
func (l *Link) Ends() (a, b *Node) { return l.ends[0].node, l.ends[1].node }

// Up reports whether the link carries traffic.
func (l *Link) Up() bool { return l.up }

// Cut takes the link down, and loses what is in flight on it.
func (l *Link) Cut() {
	l.cut = true
	l.net.refresh()
}

// Restore ends a cut, and any operator's "link down".
func (l *Link) Restore() {
	l.cut, l.ends[0].outOfService, l.ends[1].outOfService = false, false, false
	l.net.refresh()
}

// Together cuts or restores several links as one event, with no changeover
// between them.
func (n *Network) Together(change func()) {
	n.together = true
	change()
	n.together = false
	n.refresh()
}

// wire joins each link that connects to the one that listens at its address.
// A link that was there before keeps its state.
func (n *Network) wire() {
	old := n.Links
	n.Links = nil
	for _, x := range n.Nodes {
		x.ends = map[string]*end{}
	}
	for _, x := range n.Nodes {
		for _, dialling := range x.Config.M3UA.Links {
			if y, listening := n.listener(dialling.Connect); y != nil && y != x {
				l := n.join(old, &end{LinkConfig: listening, node: y}, &end{LinkConfig: dialling, node: x})
				y.ends[listening.Name], x.ends[dialling.Name] = l.ends[0], l.ends[1]
				n.Links = append(n.Links, l)
			}
		}
	}
	for _, l := range old {
		if l.up && !slices.Contains(n.Links, l) {
			l.fall("the other end no longer has it")
		}
	}
}

func (n *Network) listener(address string) (*Node, m3ua.LinkConfig) {
	for _, x := range n.Nodes {
		for _, c := range x.Config.M3UA.Links {
			if address != "" && c.Listen == address && x.ends[c.Name] == nil {
				return x, c
			}
		}
	}
	return nil, m3ua.LinkConfig{}
}

func (n *Network) join(old []*Link, a, b *end) *Link {
	same := func(e, f *end) bool { return e.node == f.node && e.Name == f.Name }
	for _, l := range old {
		if same(l.ends[0], a) && same(l.ends[1], b) {
			l.ends[0].LinkConfig, l.ends[1].LinkConfig = a.LinkConfig, b.LinkConfig
			return l
		}
	}
	l := &Link{Delay: DefaultDelay, net: n, ends: [2]*end{a, b}}
	a.link, a.far, b.link, b.far = l, b, l, a
	return l
}

// fault says why the link cannot be up, if so.
func (l *Link) fault() string {
	if l.cut {
		return "cut"
	}
	for _, e := range l.ends {
		if e.outOfService {
			return "taken out of service at " + e.node.Name
		}
		if !e.node.Up() && !l.closing {
			return e.node.Name + " is down"
		}
	}
	return ""
}

// refresh brings the links into line with their faults, and tells the users.
func (n *Network) refresh() {
	if n.together {
		return
	}
	for _, l := range n.Links {
		if why := l.fault(); l.up && why != "" {
			l.fall(why)
		} else if !l.up && why == "" {
			l.rise()
		}
	}
	for _, x := range n.Nodes {
		if x.Up() {
			x.reroute()
		}
	}
}

func (l *Link) rise() {
	l.up, l.since = true, l.net.now
	for _, e := range l.ends {
		e.session = &session{end: e}
		e.node.Engine.ClearAlarm(l.net.now, engine.LinkDown, e.Name)
	}
}

func (l *Link) fall(why string) {
	n := l.net
	l.up, l.closing, l.since, l.lastDown = false, false, n.now, why
	var lost []*arrival
	n.agenda = slices.DeleteFunc(n.agenda, func(a *arrival) bool {
		if a.from.link == l && !a.closes {
			lost = append(lost, a)
		}
		return a.from.link == l
	})
	heap.Init(&n.agenda)
	slices.SortFunc(lost, func(a, b *arrival) int { return cmp.Compare(a.serial, b.serial) })
	for _, a := range lost {
		n.tell(a.message, Lost)
	}
	for _, e := range l.ends {
		e.lastDue, e.session = n.now, nil
		if e.node.Up() {
			e.node.Engine.RaiseAlarm(n.now, engine.LinkDown, e.Name, why)
		}
	}
}
