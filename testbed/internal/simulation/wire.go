package simulation

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// wire is what the checker has learnt from the messages.
type wire struct {
	message  bisup.Message
	unsent   []mtp.Transfer  // the rest of the present round
	before   []exchange.Call // of the node whose round it is, as of its last commit but one
	contents parsed
	offers   map[direction]offer // by the way that answers it
	// lastLink is the SLS that each direction had on the wire.
	lastLink map[direction]uint8
	// links holds the link selection of each direction of each association.
	links map[direction]uint8
	// blocked holds the VPC of each blocking and unblocking, by its sender.
	blocked map[direction]bisup.VPCI
}

// direction names one way of an association, by the sender's identifier or by
// the receiver's.
type direction struct {
	from, to    mtp.PointCode
	sid         bisup.SID
	byReceivers bool
}

func (r *run) watch() {
	r.wire = wire{links: map[direction]uint8{}, blocked: map[direction]bisup.VPCI{}, contents: parsed{}, offers: map[direction]offer{}, lastLink: map[direction]uint8{}}
	r.net.Arriving = r.unmask
	r.net.Hook = func(m *virtual.Message) bool {
		if len(r.wire.unsent) > 0 {
			r.wire.unsent = r.wire.unsent[1:]
		}
		if x := r.byName[m.From.Name]; m.SI == mtp.BISUP {
			if r.checkMessage(x, m.Transfer); x.manners != nil && !r.disguise(x, m) {
				return false
			}
			if _, theirs := identifiers(&r.wire.message); x.manners != nil {
				r.wire.lastLink[direction{m.OPC, m.DPC, theirs, true}] = m.SLS
			}
		}
		return r.tamper(m)
	}
	r.net.Observe = virtual.Observer{
		Message: r.carried, Orders: r.ordered, Event: r.told, Crashed: r.crashed, Committed: r.committed, Finished: r.checkNode,
		Cell: r.checkCell,
		Unasked: func(x *virtual.Node, reply engine.Reply) {
			r.fail(oneReply, r.byName[x.Name], nil, "a command got a second reply: %+v", reply)
		},
	}
}

func (r *run) carried(m virtual.Message, fate virtual.Fate) {
	switch fate {
	case virtual.Sent:
		r.count("messages")
		r.record(m, "")
	case virtual.Lost, virtual.Unsent:
		r.count("messages lost with a link or a node")
		r.record(m, "lost")
	case virtual.Delivered:
	}
}

// identifiers returns those of a message, or zero.
func identifiers(m *bisup.Message) (origination, destination bisup.SID) {
	origination, _ = bisup.Get(m, bisup.OriginationSID, bisup.ParseSID)
	destination, _ = bisup.Get(m, bisup.DestinationSID, bisup.ParseSID)
	return origination, destination
}

// checkMessage sees a B-ISUP message as it leaves x.
func (r *run) checkMessage(x *node, t mtp.Transfer) {
	m := &r.wire.message
	if err := bisup.DefaultCodes().Decode(m, t.Data); err != nil {
		r.fail(noPanic, x, nil, "it sent a message that cannot be read: %v", err)
	}
	ours, theirs := identifiers(m)
	s := r.storyOf(t, ours, theirs)
	for _, p := range x.Config.Exchange.Peers {
		if p.PointCode == t.DPC && p.MaxMessage != 0 && len(t.Data) > p.MaxMessage {
			r.fail(bounded, x, s, "its %v has %d octets, and the link carries %d", m.Type, len(t.Data), p.MaxMessage)
		}
	}
	r.checkTables(x, t, s)
	if m.Type == bisup.IAM || m.Type == bisup.IAA {
		r.checkRestraint(x, t.DPC, s)
	}
	// A peer that reuses identifiers leaves the checker to guess which call a late
	// message is of, so its links are not followed.
	reused := x.manners != nil || r.byName[r.net.At(t.DPC).Name].manners != nil
	if ours != 0 {
		// A user part test is repeated in its own association (9.4).
		if first, used := x.issued[ours]; used && (first != bisup.UPT || m.Type != bisup.UPT) {
			r.fail(freshIDs, x, s, "its %v has the identifier %v, which an earlier %v had", m.Type, ours, first)
		}
		x.issued[ours] = m.Type
	}
	if !r.wire.sameLink(t, ours, theirs) && m.Type != bisup.CFN && !reused && !r.duplicated {
		r.fail(oneLink, x, s, "its %v has another SLS than the earlier messages of its association", m.Type)
	}
	if !r.wire.stored(x, t, ours, theirs) && !r.wire.undone(t.DPC, ours, theirs) {
		r.fail(storedFirst, x, s, "its %v to %s left before the store had what it implies", m.Type, r.net.At(t.DPC).Name)
	}
}

func (r *run) checkTables(x *node, t mtp.Transfer, s *story) {
	w := &r.wire
	if err := w.contents.read(t.Data); err != nil {
		r.fail(valid, x, s, "its %v %v", w.message.Type, err)
	}
	ours, theirs := identifiers(&w.message)
	if why := w.contents.breach(w.message.Type, w.offers[direction{t.OPC, t.DPC, r.byName[r.net.At(t.DPC).Name].real(theirs), true}]); why != "" {
		r.fail(valid, x, s, "its %v %s", w.message.Type, why)
	}
	if w.message.Type == bisup.IAM {
		laterSet := !r.byName[r.net.At(t.DPC).Name].Config.Exchange.CapabilitySet1
		w.offers[direction{t.DPC, t.OPC, ours, true}] = offer{w.contents.has(bisup.NarrowbandBearer), w.contents.has(bisup.CDVT) && laterSet}
	}
}

// rest yields the messages for a peer that the present round has yet to send.
func (w *wire) rest(peer mtp.PointCode) iter.Seq[*bisup.Message] {
	return func(yield func(*bisup.Message) bool) {
		var m bisup.Message
		for _, t := range w.unsent {
			if t.DPC == peer && t.SI == mtp.BISUP && bisup.DefaultCodes().Decode(&m, t.Data) == nil && !yield(&m) {
				return
			}
		}
	}
}

// answersAtOnce reports whether the call's next message is its answer.
func (w *wire) answersAtOnce(peer mtp.PointCode, sid bisup.SID) bool {
	for m := range w.rest(peer) {
		if _, theirs := identifiers(m); theirs == sid {
			return m.Type == bisup.ANM
		}
	}
	return false
}

// closing returns x's identifier for the call whose release m confirms, or zero.
func (w *wire) closing(x *node, peer mtp.PointCode, m *bisup.Message) bisup.SID {
	_, theirs := identifiers(m)
	for _, c := range w.before {
		for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
			if m.Type == bisup.RLC && c.State < exchange.Releasing && l.RemoteSID == theirs && l.Peer == x.Config.PointName(peer) {
				return l.LocalSID
			}
		}
	}
	return 0
}

func (w *wire) sameLink(t mtp.Transfer, ours, theirs bisup.SID) bool {
	if w.message.Type == bisup.IAM {
		w.links[direction{t.OPC, t.DPC, ours, false}] = t.SLS
	}
	if sls, ok := w.links[direction{t.DPC, t.OPC, theirs, false}]; ok && w.message.Type == bisup.IAA {
		w.links[direction{t.DPC, t.OPC, ours, true}] = sls
	}
	if theirs == 0 {
		return true
	}
	key := direction{t.OPC, t.DPC, theirs, true}
	sls, known := w.links[key]
	w.links[key] = t.SLS
	return !known || sls == t.SLS
}

// stored reports whether x's store holds what the message tells the peer.
func (w *wire) stored(x *node, t mtp.Transfer, ours, theirs bisup.SID) bool {
	m := &w.message
	resource, _ := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource)
	switch m.Type {
	case bisup.IAM, bisup.IAA:
		l, ok := x.leg(ours)
		cei, named := bisup.Get(m, bisup.ConnectionElement, bisup.ParseCEI)
		return ok && (!named || l.assigned && l.cei == cei)
	case bisup.ANM, bisup.MOA, bisup.MOR:
		l, _ := x.legFor(t.DPC, theirs)
		return l.answered && !l.modifying
	case bisup.MOD: // a later leg may have had the same identifier, and still await its release
		return slices.ContainsFunc(x.holdings(), func(h holding) bool { return h.peer == t.DPC && h.remote == theirs && h.modifying })
	case bisup.REL, bisup.RLC:
		l, _ := x.legFor(t.DPC, theirs)
		return !l.answered
	case bisup.RSM:
		for _, c := range w.before { // the reset of a call is stored under our own identifier
			for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
				if resource.Kind == bisup.LocalSID && l.RemoteSID == resource.SID && x.storesReset(t.DPC, bisup.Resource{Kind: bisup.RemoteSID, SID: l.LocalSID}) {
					return true
				}
			}
		}
		return x.storesReset(t.DPC, resource)
	case bisup.BLO, bisup.UBL:
		w.blocked[direction{t.OPC, t.DPC, ours, false}] = resource.CEI.VPCI
		_, _, ordered := x.blocking(t.DPC, resource.CEI.VPCI)
		_, option := x.provisioned(vpcKey{x.Config.PointName(t.DPC), resource.CEI.VPCI})
		return ordered == (m.Type == bisup.BLO) || option == 0 // the same round has removed the VPC
	case bisup.BLA, bisup.UBA:
		_, remote, _ := x.blocking(t.DPC, w.blocked[direction{t.DPC, t.OPC, theirs, false}])
		return remote == (m.Type == bisup.BLA)
	}
	return true
}

// undone reports whether the same round takes back what this message has told a
// peer. A round has one commit, so the store then has only the later state.
func (w *wire) undone(peer mtp.PointCode, ours, theirs bisup.SID) bool {
	t := w.message.Type
	blocking := t == bisup.BLO || t == bisup.UBL
	about, _ := bisup.Get(&w.message, bisup.ResourceIdentifier, bisup.ParseResource)
	for m := range w.rest(peer) {
		_, to := identifiers(m)
		resource, _ := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource)
		switch m.Type {
		case bisup.REL, bisup.RLC:
			if to == theirs {
				return true
			}
		case bisup.RSM, bisup.BLO, bisup.UBL:
			if blocking && resource == about || resource.Kind == bisup.RemoteSID && resource.SID == ours {
				return true
			}
		}
	}
	return false
}

// told sees an event as it reaches the operator.
func (r *run) told(at *virtual.Node, ev *engine.Event) {
	if ev.Change != exchange.CallAnswered && ev.Change != exchange.CallReleased {
		return
	}
	x, c := r.byName[at.Name], ev.Call
	if now := x.call(c.ID); ev.Change == exchange.CallAnswered && (now == nil || now.State >= exchange.Releasing) {
		return // it was released in the same round
	}
	_, stored := x.Table("local-calls")[string(binary.BigEndian.AppendUint64(nil, uint64(c.ID)))]
	for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
		h, _ := x.leg(l.LocalSID)
		stored = stored || h.answered
	}
	if stored != (ev.Change == exchange.CallAnswered) {
		r.fail(storedFirst, x, x.stories[c.ID], "call %d was reported as %v before the store had that", c.ID, ev.Change)
	}
}

func (r *run) ordered(at *virtual.Node, orders []exchange.Order) {
	x := r.byName[at.Name]
	for _, o := range orders {
		switch o.Kind {
		case exchange.Connect:
			x.connections[o.Call] = o
		case exchange.Disconnect:
			delete(x.connections, o.Call)
			delete(x.contracts, policed{o.Call, false})
			delete(x.contracts, policed{o.Call, true})
		case exchange.Police:
			x.contracts[policed{o.Call, o.Backward}] = o.Flow
		}
	}
}
