package simulation

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// node is a signalling point, and what the checker knows of it.
type node struct {
	*virtual.Node
	crash virtual.Crash // the latest that was ordered

	calls       []exchange.Call // as of its last commit
	stories     map[exchange.CallID]*story
	started     map[exchange.CallID]time.Time
	bySID       map[bisup.SID]*story
	issued      map[bisup.SID]bisup.MessageType // each identifier, and the message that first had it
	connections map[exchange.CallID]exchange.Order
	contracts   map[policed]atm.Flow
	shut        map[mtp.PointCode]spell  // while no new call may go to a peer
	manners     *manners                 // nil unless it is of another make
	renames     bool                     // its file in force has renamed a peer
	spareLines  map[string]bool          // whether each is there, by the changes that were committed
	used        map[vpcKey]cac.Bandwidth // after its last round; nil after a crash
	cells       cellLog
}

type vpcKey struct {
	peer string
	vpci bisup.VPCI
}

func newNode(x *virtual.Node) *node {
	return &node{
		Node: x, stories: map[exchange.CallID]*story{}, started: map[exchange.CallID]time.Time{}, bySID: map[bisup.SID]*story{},
		issued: map[bisup.SID]bisup.MessageType{}, connections: map[exchange.CallID]exchange.Order{},
		contracts: map[policed]atm.Flow{}, shut: map[mtp.PointCode]spell{}, spareLines: map[string]bool{},
	}
}

func (x *node) call(id exchange.CallID) *exchange.Call {
	if i := slices.IndexFunc(x.calls, func(c exchange.Call) bool { return c.ID == id }); i >= 0 {
		return &x.calls[i]
	}
	return nil
}

func (x *node) alarmed(kind exchange.AlarmKind) bool {
	return slices.ContainsFunc(x.Engine.Exchange().Alarms(), func(a exchange.Alarm) bool { return a.Kind == kind })
}

// story is one call from end to end, with all its attempts.
type story struct {
	// safe is its way, once every exchange there holds it as answered and until
	// somebody touches it. No fault may meanwhile end or change it.
	safe []hop
	// exposed says that somebody has done what may end it, now or later.
	exposed bool
}

// hop is a call at one exchange.
type hop struct {
	node *node
	call exchange.CallID
}

func (x *node) keeps(id exchange.CallID) bool { return slices.Contains(x.stories[id].safe, hop{x, id}) }

func (s *story) expose() { s.safe, s.exposed = nil, true }

func (x *node) exposeAll() {
	for _, c := range x.calls {
		x.stories[c.ID].expose()
	}
}

func (x *node) exposeOn(peer string, hit func(exchange.Leg) bool) {
	for _, c := range x.calls {
		if c.Incoming.Peer == peer && hit(c.Incoming) || c.Outgoing.Peer == peer && hit(c.Outgoing) {
			x.stories[c.ID].expose()
		}
	}
}

// follow finds a call's story by the identifier that the exchange before gave it.
func (r *run) follow(x *node, c *exchange.Call) *story {
	s := x.stories[c.ID]
	if s == nil {
		if before := r.byName[c.Incoming.Peer]; before != nil {
			s = before.bySID[before.real(c.Incoming.RemoteSID)]
		}
		if s == nil {
			s = new(story)
		}
		x.stories[c.ID], x.started[c.ID] = s, c.Started
	}
	if !x.started[c.ID].Equal(c.Started) {
		r.fail(freshIDs, x, s, "two calls have had the identifier %d", c.ID)
	}
	for _, l := range [...]*exchange.Leg{&c.Incoming, &c.Outgoing} {
		if l.LocalSID != 0 {
			x.bySID[l.LocalSID] = s
		}
	}
	return s
}

// committed brings the account up to what a node has just stored.
func (r *run) committed(at *virtual.Node, out *engine.Output) {
	x, before := r.byName[at.Name], r.byName[at.Name].calls
	r.journal.stored(out.Records)
	r.wire.unsent, r.wire.before = out.Transfers, before
	x.calls = slices.AppendSeq(make([]exchange.Call, 0, len(before)+1), x.Engine.Exchange().Calls(0))
	for i := range x.calls {
		r.follow(x, &x.calls[i])
	}
	for i := range out.Events {
		if ev := &out.Events[i]; ev.Kind == engine.CallEvent {
			r.noteCall(x, r.follow(x, ev.Call), ev)
		}
	}
	for i := range before {
		was := &before[i]
		if x.keeps(was.ID) {
			if is := x.call(was.ID); is == nil || !settled(is) || is.Traffic != was.Traffic || is.Incoming != was.Incoming || is.Outgoing != was.Outgoing {
				r.fail(callsKept, x, x.stories[was.ID], "answered call %d is lost or changed, though nobody touched it", was.ID)
			}
		}
	}
	for i := range out.Events {
		if ev := &out.Events[i]; ev.Kind == engine.CallEvent {
			r.callChanged(x, x.stories[ev.Call.ID], ev)
		}
	}
}

func (r *run) callChanged(x *node, s *story, ev *engine.Event) {
	c := ev.Call
	if ev.Change == exchange.CallReleased {
		for _, name := range c.Procedures.Names() {
			r.count("procedure: " + name)
		}
	}
	if c.Incoming.Peer != "" {
		return
	}
	switch ev.Change {
	case exchange.CallAnswered:
		r.count("calls answered")
		r.count("calls answered: " + c.Category.String())
		if ev.Session != 0 {
			r.creditAnswered(x, s, ev)
		}
	case exchange.CallModified:
		r.count("modifications accepted")
	case exchange.CallModifyRejected:
		r.count("modifications refused")
	case exchange.CallReleased:
		if c.Answered.IsZero() {
			r.count("calls not answered: " + c.Cause.String())
		}
		return
	default:
		return
	}
	if !s.exposed {
		s.safe = r.way(x, x.call(c.ID))
	}
}

// way returns a call's hops from x on, if it is answered at them all.
func (r *run) way(x *node, c *exchange.Call) (hops []hop) {
	for c != nil && c.State == exchange.Answered && c.Incoming.Port+c.Outgoing.Port == "" { // equipment may end a call at any time
		if hops = append(hops, hop{x, c.ID}); c.Outgoing.Peer == "" {
			return hops
		}
		x, c, _ = r.across(x, c.Outgoing)
	}
	return nil
}

// across finds the other end of a leg. The call is nil if the peer has none.
func (r *run) across(x *node, near exchange.Leg) (*node, *exchange.Call, exchange.Leg) {
	y := r.byName[near.Peer]
	for i := range y.calls {
		c := &y.calls[i]
		for _, far := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
			if r.byName[far.Peer] == x && far.RemoteSID == x.onWire(near.LocalSID) && (x.manners == nil || near.RemoteSID == far.LocalSID) && (y.manners == nil || c.State < exchange.Releasing) {
				return y, c, far
			}
		}
	}
	return y, nil, exchange.Leg{}
}
