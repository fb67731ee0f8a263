package virtual

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Message is an MTP-TRANSFER on its way. Its octets are its own.
type Message struct {
	From *Node
	mtp.Transfer
}

// Fate is what became of a message.
type Fate uint8

// A message is Unsent, or else Sent and then Delivered or Lost.
const (
	Sent      Fate = iota
	Unsent         // there is no route, or it is too long for the link
	Delivered      // told just before the engine gets it
	Lost           // its link went down, or nobody was there for it
)

func (n *Network) tell(m Message, f Fate) {
	if n.Observe.Message != nil {
		n.Observe.Message(m, f)
	}
}

// Send sends a copy of a message from its node, past the hook: one that was
// held, a duplicate, or one made up.
func (n *Network) Send(m Message) (sent bool) {
	m.Data = bytes.Clone(m.Data)
	if sent = n.launch(m.From, m); sent {
		n.tell(m, Sent)
	} else {
		n.tell(m, Unsent)
	}
	return sent
}

func (x *Node) send(t mtp.Transfer) {
	m := Message{x, t}
	if hook := x.net.Hook; hook != nil {
		if m.Data = bytes.Clone(t.Data); !hook(&m) {
			return
		}
	}
	if !x.net.Send(m) {
		x.Engine.NotSent(x.net.now, t)
	}
}

// launch has x route a message.
func (n *Network) launch(x *Node, m Message) bool {
	d := x.destinations[m.DPC]
	tooLong := slices.ContainsFunc(x.routes(m.DPC), func(name string) bool {
		return x.ends[name] != nil && len(m.Data) > cmp.Or(x.ends[name].MaxMessage, m3ua.DefaultMaxMessage)
	})
	return d != nil && !tooLong && x.table.Send(n.now, d, &m.Transfer) == nil
}

// session is one life of an end, which carries messages in order.
type session struct {
	*end
	launched, arrived, fence uint64
}

// Transmit implements route.Link.
func (s *session) Transmit(now time.Time, t *mtp.Transfer) error {
	n := s.link.net
	if len(n.agenda) >= maxInFlight {
		return m3ua.ErrQueueFull
	}
	if due := now.Add(s.link.Delay); due.After(s.lastDue) {
		s.lastDue = due
	}
	s.sent++
	s.launched++
	n.schedule(&arrival{due: s.lastDue, from: s.end, message: Message{s.node.originOf(t), *t}})
	return nil
}

// Fence implements route.Link.
func (s *session) Fence() time.Duration {
	s.fence = s.launched
	return cmp.Or(s.AckTimeout, m3ua.DefaultAckTimeout)
}

// Settled implements route.Link.
func (s *session) Settled() bool { return s.session != s || s.arrived >= s.fence }

func (x *Node) dropped(t mtp.Transfer) {
	if x.net.tell(Message{x.originOf(&t), t}, Lost); x.Up() && t.OPC == x.PointCode() {
		x.Engine.NotSent(x.net.now, t)
	}
}

// originOf returns the node that a message is from, when x may be relaying it.
func (x *Node) originOf(t *mtp.Transfer) *Node { return cmp.Or(x.net.At(t.OPC), x) }

// arrival is a message reaching the far end of a link, or else the news that
// the near end has crashed.
type arrival struct {
	due     time.Time
	serial  uint64
	from    *end
	message Message
	closes  bool
}

func (a *arrival) happen(n *Network) {
	if a.closes {
		a.from.link.closing = false
		n.refresh()
		return
	}
	x, m := a.from.far.node, a.message
	a.from.far.received++
	a.from.session.arrived++
	a.from.node.table.Advance(n.now)
	switch {
	case !x.Up():
		n.tell(m, Lost)
	case m.DPC != x.PointCode():
		if !a.from.TransferPoint || !x.adjacent(m.DPC) || !n.launch(x, m) {
			n.tell(m, Lost)
		}
	case !slices.Contains(x.Config.M3UA.UserParts, m.SI): // answered with DUPU
		n.tell(m, Lost)
		m.From.Indicate(mtp.Status{Kind: mtp.UserUnavailable, Affected: m.DPC, User: m.SI, Cause: mtp.Unequipped})
	default:
		if n.tell(m, Delivered); n.Arriving != nil {
			n.Arriving(&m)
		}
		x.Engine.Receive(n.now, m.Transfer)
		x.round()
	}
}

// Indicate gives the user parts an MTP indication, whatever the links say.
func (x *Node) Indicate(s mtp.Status) {
	if x.Up() {
		x.Engine.Status(x.net.now, s)
	}
}

// adjacent reports whether a link that is up leads straight to pc. A transfer
// point relays only there, so no message can circle.
func (x *Node) adjacent(pc mtp.PointCode) bool {
	return x.Up() && slices.ContainsFunc(x.routes(pc), func(name string) bool {
		e := x.ends[name]
		return e != nil && e.link.up && e.far.node.PointCode() == pc
	})
}

// routes names the links that are configured for a destination.
func (x *Node) routes(pc mtp.PointCode) []string {
	for _, d := range x.Config.M3UA.Destinations {
		if d.PointCode == pc {
			return d.Links
		}
	}
	return nil
}

func (e *end) leadsTo(pc mtp.PointCode) bool {
	return e != nil && e.link.up && (!e.TransferPoint || e.far.node.PointCode() == pc || e.far.node.adjacent(pc))
}

// Reaches reports whether MTP has a way from x to pc.
func (x *Node) Reaches(pc mtp.PointCode) bool {
	return x.destinations[pc] != nil && len(x.destinations[pc].Links()) > 0
}

// reroute tells the node's table which routes are usable now.
func (x *Node) reroute() {
	for _, d := range x.Config.M3UA.Destinations {
		if x.destinations[d.PointCode] == nil {
			x.destinations[d.PointCode] = &route.Destination{Code: d.PointCode, MaxHeld: m3ua.DefaultSendQueue / 2}
		}
	}
	for _, pc := range slices.Sorted(maps.Keys(x.destinations)) {
		routes := make([]route.Route, len(x.routes(pc)))
		for i, name := range x.routes(pc) {
			if e := x.ends[name]; e.leadsTo(pc) {
				routes[i].Link = e.session
			}
			links := x.Config.M3UA.Links
			routes[i].Priority = links[slices.IndexFunc(links, func(l m3ua.LinkConfig) bool { return l.Name == name })].Priority
		}
		x.table.Set(x.net.now, x.destinations[pc], routes)
	}
	x.table.Advance(x.net.now)
}
