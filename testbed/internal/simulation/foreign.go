package simulation

import (
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// manners make an exchange look like one of another make. They rewrite its
// messages as they leave and arrive, always into something lawful.
type manners struct {
	lowestSID bool // a call takes the lowest free identifier, and frees it at once
	otherSLS  bool // each call has a link of its own, whatever its VPC
	terse     bool // it leaves out optional parameters, and an ACM that an ANM follows
	shuffles  bool // its parameters come in any order
	changes   bool // a modify request names only what changes
	zeros     bool // it spells out zeros
	pauses    bool // its users suspend and resume

	shown    map[bisup.SID]bisup.SID // by the engine's identifier; never forgotten
	leases   map[bisup.SID]*lease    // by the identifier that is shown
	links    map[direction]uint8
	channels map[channelTo]uint8 // the link of the last IAM that named each
}

type channelTo struct {
	peer mtp.PointCode
	cei  bisup.CEI
}

// lease is an identifier in use on the wire.
type lease struct {
	real  bisup.SID
	clean bool      // its call ended with a release complete or a reject
	ended time.Time // zero while the engine has it
}

// quarantine is how long an identifier rests after a reset. Messages of the old
// call may still be on their way then, and no procedure could tell them apart.
const quarantine = 2 * time.Minute

func newManners(d dice) *manners {
	return &manners{
		lowestSID: d.chance(80), otherSLS: d.chance(60), terse: d.chance(50), shuffles: d.chance(50),
		changes: d.chance(60), zeros: d.chance(50), pauses: d.chance(50),
		shown: map[bisup.SID]bisup.SID{}, leases: map[bisup.SID]*lease{}, links: map[direction]uint8{}, channels: map[channelTo]uint8{},
	}
}

// onWire returns one of x's identifiers as its peers know it.
func (x *node) onWire(sid bisup.SID) bisup.SID {
	if x.manners != nil && x.manners.shown[sid] != 0 {
		return x.manners.shown[sid]
	}
	return sid
}

// real returns the identifier of x's that has that value on the wire now.
func (x *node) real(sid bisup.SID) bisup.SID {
	if x.manners != nil && x.manners.leases[sid] != nil {
		return x.manners.leases[sid].real
	}
	return sid
}

func (x *node) resets(sid bisup.SID) bool {
	return slices.ContainsFunc(x.Config.Exchange.Peers, func(p exchange.Peer) bool {
		return x.storesReset(p.PointCode, bisup.Resource{Kind: bisup.RemoteSID, SID: sid})
	})
}

// lease gives a call the lowest identifier that is free.
func (r *run) lease(x *node, real bisup.SID) {
	for sid := bisup.SID(1); ; sid++ {
		l := x.manners.leases[sid]
		if l != nil {
			if _, held := x.leg(l.real); held || x.resets(l.real) {
				continue
			}
			if l.ended.IsZero() {
				l.ended = r.net.Now()
			}
			if !l.clean && r.net.Now().Sub(l.ended) < quarantine {
				continue
			}
			r.count("identifiers reused")
		}
		x.manners.shown[real], x.manners.leases[sid] = sid, &lease{real: real}
		return
	}
}

// disguise rewrites a message that leaves x, or reports that it is not sent.
func (r *run) disguise(x *node, v *virtual.Message) (send bool) {
	f, m := x.manners, new(bisup.Message).CopyFrom(&r.wire.message)
	ours, theirs := identifiers(m)
	if f.terse && m.Type == bisup.ACM && !m.Flag(bisup.SegmentationIndicator) && r.wire.answersAtOnce(v.DPC, theirs) {
		r.count("answers without an address complete")
		return false
	}
	if f.lowestSID && (m.Type == bisup.IAM || m.Type == bisup.IAA) {
		r.lease(x, ours)
		bisup.Put(m, bisup.OriginationSID, x.onWire(ours))
	}
	if l := f.leases[x.onWire(r.wire.closing(x, v.DPC, m))]; l != nil {
		l.clean = true
	}
	if res, ok := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource); ok && res.Kind == bisup.RemoteSID && x.real(x.onWire(res.SID)) == res.SID {
		res.SID = x.onWire(res.SID) // but no exchange would reset by an identifier that it has given to another call
		bisup.Put(m, bisup.ResourceIdentifier, res)
	}
	if f.otherSLS {
		v.SLS = r.otherLink(x, v, m)
	}
	r.restyle(x, v.DPC, m)
	if data, err := bisup.DefaultCodes().Append(nil, m); err == nil {
		v.Data = data
	}
	return true
}

// otherLink keeps each call, and all maintenance, in its own order, but no more. A reset
// follows the IAM that it takes back, since no peer could mend their crossing.
func (r *run) otherLink(x *node, v *virtual.Message, m *bisup.Message) uint8 {
	ours, theirs := identifiers(m)
	if m.Type == bisup.IAM {
		sls := uint8(r.IntN(16))
		x.manners.links[direction{sid: ours}] = sls
		if cei, ok := bisup.Get(m, bisup.ConnectionElement, bisup.ParseCEI); ok {
			x.manners.channels[channelTo{v.DPC, cei}] = sls
		}
		return sls
	}
	if res, _ := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource); m.Type == bisup.RSM {
		if sls, called := x.manners.channels[channelTo{v.DPC, res.CEI}]; called && res.Kind == bisup.Channel {
			return sls
		}
		if sls, called := x.manners.links[direction{sid: res.SID}]; called && res.Kind == bisup.RemoteSID {
			return sls
		}
	}
	key := direction{to: v.DPC, sid: theirs, byReceivers: true}
	if h, held := x.legFor(v.DPC, theirs); held && theirs != 0 {
		if sls, called := x.manners.links[direction{sid: x.onWire(h.local)}]; called && h.outgoing {
			x.manners.links[key] = sls
		} else if m.Type == bisup.IAA {
			x.manners.links[key] = uint8(r.IntN(16))
		}
	}
	if sls, known := x.manners.links[key]; known {
		return sls
	}
	return (v.SLS + 5) % 16
}

func (r *run) restyle(x *node, to mtp.PointCode, m *bisup.Message) {
	f := x.manners
	if f.terse {
		m.Remove(bisup.CallHistory, bisup.AccessDelivery, bisup.CallingNumber)
		if m.Type == bisup.ANM {
			m.Remove(bisup.CDVT, bisup.ExtendedQoS, bisup.ATCSetup)
		}
	}
	if _, theirs := identifiers(m); f.changes && m.Type == bisup.MOD {
		h, _ := x.legFor(to, theirs)
		for _, c := range x.calls {
			if c.Outgoing.LocalSID == h.local {
				r.nameOnlyChanges(m, c.Category, c.Traffic)
			}
		}
	}
	if f.zeros && m.Type == bisup.IAM && m.Len() < 240 && m.Has(bisup.AdditionalCellRate) {
		p, named := m.Find(bisup.AdditionalCellRate), map[byte]int{}
		subfields(named, p.Content)
		for _, zero := range [][]byte{{0x91, 0, 0, 0}, {0xB1, 0, 0, 0}, {0xC1, 0, 0, 0}, {0xBF, 0}} {
			if _, given := named[zero[0]]; !given && named[0x89] == 0 {
				p.Content = append(p.Content, zero...)
				r.count("explicit zeros")
			}
		}
	}
	if f.shuffles {
		r.Shuffle(len(m.Parameters), func(i, j int) { m.Parameters[i], m.Parameters[j] = m.Parameters[j], m.Parameters[i] })
	}
}

func (r *run) nameOnlyChanges(m *bisup.Message, category atm.Category, present atm.Traffic) {
	var before bisup.Message
	before.PutTraffic(category, present)
	for _, name := range []bisup.ParameterName{bisup.AdditionalCellRate, bisup.ATMCellRate} {
		p, q := m.Find(name), before.Find(name)
		if p == nil || q == nil {
			continue
		}
		is, was := map[byte]int{}, map[byte]int{}
		subfields(is, p.Content)
		subfields(was, q.Content)
		var changes []byte
		for _, id := range slices.Sorted(maps.Keys(is)) {
			if v := is[id]; v != was[id] && id != 0xBE && id != 0xBF {
				changes = append(changes, id, byte(v>>16), byte(v>>8), byte(v))
			}
		}
		if changes != nil {
			p.Content = changes
			r.count("modifications that name only what changes")
		} else if name == bisup.AdditionalCellRate {
			m.Remove(name)
		}
	}
}

// unmask gives a message for a foreign exchange the identifiers of its engine.
func (r *run) unmask(v *virtual.Message) {
	x, m := r.byName[r.net.At(v.DPC).Name], new(bisup.Message)
	if x.manners == nil || v.SI != mtp.BISUP || bisup.DefaultCodes().Decode(m, v.Data) != nil {
		return
	}
	if _, sid := identifiers(m); x.manners.leases[sid] != nil {
		bisup.Put(m, bisup.DestinationSID, x.real(sid))
		if h, held := x.leg(x.real(sid)); held && h.peer == v.OPC && (m.Type == bisup.IAR || m.Type == bisup.RLC) {
			x.manners.leases[sid].clean = true
		}
	}
	if res, ok := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource); ok && res.Kind == bisup.LocalSID {
		res.SID = x.real(res.SID)
		bisup.Put(m, bisup.ResourceIdentifier, res)
	}
	v.Data, _ = bisup.DefaultCodes().Append(nil, m) // it is as long as it was
}

// pauseAsUser has a user behind a foreign exchange suspend or resume a call, which
// must change nothing else.
func (r *run) pauseAsUser(x *node, c *exchange.Call) {
	for _, l := range [...]exchange.Leg{c.Incoming, c.Outgoing} {
		if l.Peer == "" {
			continue
		}
		m := new(bisup.Message).Reset(pick(r.dice, bisup.SUS, bisup.SUS, bisup.RES))
		bisup.Put(m, bisup.DestinationSID, l.RemoteSID)
		bisup.Put(m, bisup.SuspendResume, bisup.Octet(0))
		data, _ := bisup.DefaultCodes().Append(nil, m) // it is short
		to := r.byName[l.Peer].PointCode()
		r.count("suspensions by a user")
		r.net.Send(virtual.Message{From: x.Node, Transfer: mtp.Transfer{
			OPC: x.PointCode(), DPC: to, SI: mtp.BISUP, NI: x.Config.Exchange.Network, SLS: r.wire.lastLink[direction{x.PointCode(), to, l.RemoteSID, true}], Data: data,
		}})
	}
}
