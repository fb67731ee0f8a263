package exchange

import (
	"encoding/binary"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// The tables of format 1. Keys are big-endian, and those of calls ascend, which
// is what makes a commit cheap. A value is a list of variable-length integers
// and strings, which grows only by [coder.addition].
const (
	identifierTable = "identifiers" // one record: how far identifiers are reserved
	pathTable       = "vpcs"        // by point code and VPCI: blocking
	resetsTable     = "resets"      // by point code and resource
	legTable        = "legs"        // by our signalling identifier
	localTable      = "local-calls" // by call identifier: answered calls between two lines
	detourTable     = "detours"     // by route
)

// additionTag names an addition to a record. A number is never used again.
type additionTag uint32

const (
	calledLineTag additionTag = iota + 1
	callingAccessTag
	calledAccessTag
)

// Tables lists the tables that an exchange keeps its records in.
func Tables() []string {
	return []string{identifierTable, pathTable, resetsTable, legTable, localTable, detourTable}
}

// ColdStartTables lists the tables to empty for a cold start, after which every
// VPC is reset. The identifiers stay, so that none is used twice.
func ColdStartTables() []string { return Tables()[1:] }

// durable is something that has a record.
type durable interface {
	status() *entry
	appendKey(b []byte) (table string, key []byte)
	fields(w *coder)
}

// entry is where a durable thing stands with the store.
type entry struct{ dirty, stored, gone bool }

func (e *entry) status() *entry { return e }

// store has the next Drain write d's record as it then is.
func (x *Exchange) store(d durable) {
	if e := d.status(); !e.dirty {
		e.dirty = true
		x.dirty = append(x.dirty, d)
	}
}

// erase has the next Drain delete d's record, if it was ever written.
func (x *Exchange) erase(d durable) {
	e := d.status()
	e.gone = true
	if e.stored {
		x.store(d)
	}
}

func (x *Exchange) storeCall(c *call) {
	local := true
	for l := range c.legs() {
		x.store(l)
		local = false
	}
	if local {
		x.store(c)
	}
}

func (x *Exchange) writeRecords() {
	o := x.out
	for i, d := range x.dirty {
		x.dirty[i] = nil
		e := d.status()
		e.dirty = false
		if e.gone && !e.stored {
			continue
		}
		var r Record
		start := len(o.octets)
		r.Table, o.octets = d.appendKey(o.octets)
		r.Key = o.cut(start)
		e.stored = !e.gone
		if e.stored {
			start, x.coder = len(o.octets), coder{b: o.octets}
			d.fields(&x.coder)
			o.octets = x.coder.b
			r.Value = o.cut(start)
		}
		o.Records = append(o.Records, r)
	}
	x.dirty = x.dirty[:0]
}

// identifiers keeps signalling and call identifiers from being used again after
// a restart. The store holds a limit some way ahead of each, so it is written
// only now and then.
type identifiers struct {
	entry
	lastCall  CallID
	callLimit CallID
	sidLimit  bisup.SID
}

const (
	callBlock = 1000
	sidBlock  = 1 << 16
)

// resume returns the first signalling identifier. With nothing stored, the clock
// stands in for the memory of earlier runs.
func (i *identifiers) resume(now time.Time, own mtp.PointCode, stored *identifiers) bisup.SID {
	if stored != nil {
		*i = identifiers{entry{stored: true}, stored.callLimit, stored.callLimit, stored.sidLimit}
	} else {
		i.sidLimit = bisup.SID(now.UnixMilli())<<6 + bisup.SID(own)*1000 + 1
	}
	return i.sidLimit
}

func (x *Exchange) reserveIdentifiers() {
	i := &x.identifiers
	if next := x.sacf.NextSID(); int32(i.sidLimit-next) < 0 { // identifiers wrap round
		i.sidLimit = next + sidBlock
		x.store(i)
	}
	if i.lastCall > i.callLimit {
		i.callLimit += callBlock
		x.store(i)
	}
}

func (*identifiers) appendKey(b []byte) (string, []byte) { return identifierTable, append(b, 0) }

func (i *identifiers) fields(w *coder) {
	integer(w, &i.callLimit)
	integer(w, &i.sidLimit)
}

func appendPeer(b []byte, p *peer) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(p.PointCode))
}

func (v *path) appendKey(b []byte) (string, []byte) {
	return pathTable, v.VPCI().Append(appendPeer(b, v.peer))
}

func (v *path) fields(w *coder) { pathFields(w, &v.BlockedLocal, &v.BlockedRemote, &v.blocking) }

func pathFields(w *coder, blockedLocal, blockedRemote *bool, b *blocking) {
	w.flags(blockedLocal, blockedRemote, &b.wanted, &b.unconfirmed, &b.forCheck)
}

// booking is the stored form of a connection.
type booking struct {
	assigned bool
	cei      bisup.CEI
	category atm.Category
	booked   cac.Bandwidth
}

func (l *leg) booking() (b booking) {
	if l != nil {
		b.cei, b.assigned = l.connection.CEI()
		b.category, b.booked = l.connection.Category(), l.connection.Booked()
	}
	return b
}

func (l *leg) hold(v *path, vci uint16, b booking) bool {
	return l.connection.Hold(v.Path, vci, cac.Side(l.outgoing), b.category, b.booked)
}

func (b *booking) fields(w *coder) {
	w.flags(&b.assigned)
	if b.assigned {
		integer(w, &b.cei.VPCI)
		integer(w, &b.cei.VCI)
		w.category(&b.category)
		integer(w, &b.booked.Out)
		integer(w, &b.booked.In)
	}
}

// resetRecord is the stored form of a reset.
type resetRecord struct {
	sls uint8
	booking
}

func (r *resetRecord) fields(w *coder) {
	integer(w, &r.sls)
	r.booking.fields(w)
}

func (r *reset) appendKey(b []byte) (string, []byte) {
	return resetsTable, r.resource.Append(appendPeer(b, r.peer))
}

func (r *reset) fields(w *coder) { (&resetRecord{r.sls, r.held.booking()}).fields(w) }

// legRecord is the stored form of a leg. That of an answered call goes on with
// the call's own fields.
type legRecord struct {
	peer                                     mtp.PointCode
	remote                                   bisup.SID
	sls                                      uint8
	outgoing, hasRemote, answered, modifying bool
	booking
}

func (r *legRecord) fields(w *coder) {
	w.flags(&r.outgoing, &r.hasRemote, &r.answered, &r.modifying)
	integer(w, &r.peer)
	integer(w, &r.remote)
	integer(w, &r.sls)
	r.booking.fields(w)
}

func (l *leg) appendKey(b []byte) (string, []byte) { return legTable, l.Local().Append(b) }

func (l *leg) fields(w *coder) {
	r := legRecord{peer: l.Peer, sls: l.SLS, outgoing: l.outgoing, booking: l.booking()}
	r.remote, r.hasRemote = l.Remote()
	r.answered, r.modifying = !l.releasing && l.call.state == Answered, l.call.modification() != nil
	r.fields(w)
	if r.answered {
		l.call.fields(w)
	}
}

func (c *call) appendKey(b []byte) (string, []byte) {
	return localTable, binary.BigEndian.AppendUint64(b, uint64(c.id))
}

func (c *call) fields(w *coder) {
	r := callRecord{call: c}
	if c.in.end().Port != "" || c.out.end().Port != "" {
		r.accesses = &[2]accessRecord{recordOf(c.in), recordOf(c.out)}
	}
	if a, ok := c.out.(*access); ok {
		r.calledLine = a.line.Number
	}
	r.fields(w)
}

// callRecord is the stored form of an answered call.
type callRecord struct {
	*call
	calledLine string
	accesses   *[2]accessRecord // the calling and the called one; nil if neither has a port
}

func (r *callRecord) fields(w *coder) {
	c := r.call
	detailed := c.extra != nil
	integer(w, &c.id)
	w.flags(&detailed, &c.bearer.Clipping)
	w.text(&c.calling)
	w.text(&c.called)
	integer(w, &c.started)
	integer(w, &c.answered)
	integer(w, &c.kind)
	integer(w, &c.party)
	integer(w, &c.bearer.Class)
	integer(w, &c.bearer.Capability)
	w.category(&c.category)
	w.traffic(&c.traffic)
	integer(w, &c.delay)
	integer(w, &c.procedures)
	if detailed {
		c.more().fields(w)
	}
	w.addition(calledLineTag, r.calledLine != "", func() { w.text(&r.calledLine) })
	for i, tag := range [...]additionTag{callingAccessTag, calledAccessTag} {
		w.addition(tag, r.accesses != nil && r.accesses[i].port != "", func() {
			if r.accesses == nil {
				r.accesses = new([2]accessRecord)
			}
			r.accesses[i].fields(w)
		})
	}
}

func (e *extra) fields(w *coder) {
	w.flags(&e.suspended, &e.Objectives.NetworkGenerated, &e.paused)
	w.traffic(&e.Requested)
	for _, f := range [...]*atm.ABRFlow{&e.ABR.Forward, &e.ABR.Backward} {
		integers(w, &f.ICR, &f.TBE)
		integers(w, &f.RIF, &f.RDF)
	}
	integer(w, &e.ABR.FRTT)
	for _, t := range [...]*atm.Tolerance{&e.CDVT.Forward, &e.CDVT.Backward} {
		integers(w, &t.PCR, &t.PCR0, &t.SCR, &t.SCR0, &t.RM)
	}
	integers(w, &e.QoS.Forward, &e.QoS.Backward)
	for _, o := range [...]*atm.Objectives{&e.Objectives.Forward, &e.Objectives.Backward} {
		integers(w, &o.AcceptableCDV, &o.CumulativeCDV)
		integer(w, &o.AcceptableCLR)
	}
	integer(w, &e.MaxDelay)
	integers(w, &e.Echo.Outgoing, &e.Echo.Incoming)
	for i := range e.AESA {
		integer(w, &e.AESA[i])
	}
}
