package exchange

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/bisup/cc"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// state is the stored records, read but not yet matched with the configuration.
type state struct {
	identifiers   *identifiers
	paths, resets []Record
	detours       map[string]string
	legs          []storedLeg
	local         []callRecord
}

type storedLeg struct {
	legRecord
	local      bisup.SID
	callRecord // if answered
}

func damaged(r Record) error {
	return fmt.Errorf("the stored record %x of table %q is damaged", r.Key, r.Table)
}

// readState keeps nothing of the records' own memory. It passes over tables that
// are not the exchange's.
func readState(stored iter.Seq[Record]) (*state, error) {
	s := &state{detours: map[string]string{}}
	if stored == nil {
		return s, nil
	}
	for r := range stored {
		if !s.read(r) {
			return nil, damaged(r)
		}
	}
	return s, nil
}

func (s *state) read(r Record) bool {
	c := reader(r.Value)
	keep := func(list *[]Record) bool {
		*list = append(*list, Record{Table: r.Table, Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value)})
		return len(r.Key) > 4
	}
	switch r.Table {
	case identifierTable:
		s.identifiers = new(identifiers)
		s.identifiers.fields(c)
	case pathTable:
		return keep(&s.paths)
	case resetsTable:
		return keep(&s.resets)
	case detourTable:
		s.detours[string(bytes.TrimPrefix(r.Key, []byte("=")))] = string(r.Value)
	case localTable:
		k := readCall(c)
		k.stored, s.local = true, append(s.local, k)
	case legTable:
		var l storedLeg
		var err error
		l.legRecord.fields(c)
		if l.answered {
			l.callRecord = readCall(c)
		}
		l.local, err = bisup.ParseSID(r.Key)
		s.legs = append(s.legs, l)
		return err == nil && !c.damaged && (!l.answered || l.assigned && l.hasRemote)
	}
	return !c.damaged
}

func readCall(c *coder) callRecord {
	r := callRecord{call: &call{in: nobody, out: nobody}}
	r.fields(c)
	return r
}

func (x *Exchange) restore(s *state) error {
	x.detours = s.detours
	x.pruneDetours()
	for _, r := range s.paths {
		if err := x.restorePath(r); err != nil {
			return err
		}
	}
	if err := x.restoreCalls(s); err != nil {
		return err
	}
	for _, r := range s.resets {
		if err := x.restoreReset(r); err != nil {
			return err
		}
	}
	for _, l := range s.legs {
		if l.call == nil {
			x.resetUnfinished(l)
		}
	}
	return nil
}

// owner returns the peer that a key begins with, and its VPC; either may be gone
// from the configuration.
func (x *Exchange) owner(key []byte, vpci bisup.VPCI) (*peer, *path) {
	p := x.byCode[pointCodeOf(key)]
	if p == nil {
		return nil, nil
	}
	return p, p.path(vpci)
}

func pointCodeOf(key []byte) mtp.PointCode { return mtp.PointCode(binary.BigEndian.Uint32(key)) }

func (x *Exchange) dropRecord(r Record) {
	x.out.Records = append(x.out.Records, Record{Table: r.Table, Key: r.Key})
}

func (x *Exchange) restorePath(r Record) error {
	vpci, err := bisup.ParseVPCI(r.Key[4:])
	if err != nil {
		return damaged(r)
	}
	_, v := x.owner(r.Key, vpci)
	if v == nil {
		x.dropLater(r, vpci)
		return nil
	}
	c := reader(r.Value)
	v.fields(c)
	if c.damaged {
		return damaged(r)
	}
	v.known, v.stored = true, true
	if b := &v.blocking; b.forCheck { // the check itself is lost
		b.forCheck, b.wanted, b.unconfirmed = false, false, true
		x.store(v)
	}
	return nil
}

func (x *Exchange) restoreReset(r Record) error {
	resource, err := bisup.ParseResource(r.Key[4:])
	var stored resetRecord
	c := reader(r.Value)
	stored.fields(c)
	if err != nil || c.damaged {
		return damaged(r)
	}
	p, v := x.owner(r.Key, resource.CEI.VPCI)
	if resource.Kind >= bisup.Channel && v == nil {
		x.dropLater(r, resource.CEI.VPCI)
		return nil
	}
	if p == nil {
		x.dropRecord(r)
		return nil
	}
	resumed := x.enterReset(p, resource, stored.sls, p.holder(stored.booking))
	resumed.stored = true
	if stored.assigned && resumed.held == nil { // the record names a VCI that is held no more
		x.store(resumed)
	}
	x.sendResetAs(resumed, nil)
	return nil
}

// holder takes a stored connection out of service, if its VPC is still there.
func (p *peer) holder(b booking) *leg {
	if !b.assigned {
		return nil
	}
	return placeholder(p.path(b.cei.VPCI), b.cei.VCI, b)
}

// resetUnfinished resets a leg that was being set up or released. Its messages
// may have been lost with the process, so only a reset makes both ends sure.
func (x *Exchange) resetUnfinished(l storedLeg) {
	x.dropRecord(Record{Table: legTable, Key: l.local.Append(nil)})
	if p := x.byCode[l.peer]; p != nil {
		x.startReset(p, ours(l.local), l.sls, p.holder(l.booking))
	}
}

func (x *Exchange) restoreCalls(s *state) error {
	calls, modifying := s.local, map[*call]bool{}
	// Growing these step by step would be much of a large restart.
	most := len(s.local) + len(s.legs)
	x.calls.byID.Reserve(most)
	x.out.Orders = slices.Grow(x.out.Orders, 2*most)
	for _, r := range s.local {
		x.calls.byID.Put(uint64(r.id), r.call)
	}
	for i := range s.legs {
		stored := &s.legs[i]
		if stored.call == nil {
			continue
		}
		c := x.calls.find(stored.id) // each leg of a transit call has a copy
		if c == nil {
			c = stored.call
			x.calls.byID.Put(uint64(c.id), c)
			calls = append(calls, stored.callRecord)
		}
		if err := x.restoreLeg(c, stored); err != nil {
			return err
		}
		if stored.modifying {
			modifying[c] = true
		}
	}
	slices.SortFunc(calls, func(a, b callRecord) int { return cmp.Compare(a.id, b.id) })
	for _, r := range calls {
		c := r.call
		placed := x.restoreAccesses(r)
		x.calls.add(c)
		x.identifiers.lastCall = max(x.identifiers.lastCall, c.id)
		x.identifiers.callLimit = max(x.identifiers.callLimit, c.id)
		if c.state = Answered; !placed && !modifying[c] {
			x.fail(c, failure{bisup.TemporaryFailure, "a line of the call was moved or removed while the exchange was stopped"})
		} else {
			x.resumeCall(c, modifying[c])
		}
	}
	return nil
}

// restoreAccesses gives a call the sides that its legs have not taken. It reports
// whether their lines are still on the ports and channels that they had.
func (x *Exchange) restoreAccesses(r callRecord) (placed bool) {
	c := r.call
	accessOf := func(number string) *access {
		l := x.plan.line(number)
		if l == nil { // it has left the configuration, and its calls go on
			l = &line{Line: Line{Number: number}, user: simulated{}}
		}
		return x.newAccess(l)
	}
	if c.in == nobody {
		c.in = accessOf(c.calling)
	}
	// The first release stored no called line. It chose by the AESA first.
	if r.calledLine == "" && c.extra != nil {
		if l := x.plan.look(aesaKey(c.extra.AESA.String())).line; l != nil {
			r.calledLine = l.Number
		}
	}
	if c.out == nobody {
		c.out = accessOf(cmp.Or(r.calledLine, c.called))
	}
	placed = true
	for i, s := range [...]side{c.in, c.out} {
		var stored accessRecord
		if r.accesses != nil {
			stored = r.accesses[i]
		}
		if a, ok := s.(*access); ok && !a.restoreChannel(c, &stored) {
			placed = false
		}
	}
	return placed
}

func (x *Exchange) restoreLeg(c *call, stored *storedLeg) error {
	p := x.byCode[stored.peer]
	if p == nil || p.path(stored.cei.VPCI) == nil {
		return fmt.Errorf("the store holds call %d on VPCI %d towards point code %d, which the configuration lacks: put that back, or start cold",
			c.id, stored.cei.VPCI, stored.peer)
	}
	states, side := sacf.States{BCC: bcc.Incoming, CC: cc.IncomingActive}, c.in
	if stored.outgoing {
		states, side = sacf.States{BCC: bcc.Outgoing, CC: cc.OutgoingActive}, c.out
	}
	if c.extra != nil && c.extra.suspended {
		states.CC, _ = states.CC.Receive(bisup.SUS)
	}
	l := x.newLeg(c, p, stored.outgoing)
	l.SLS, l.NationalTransit, l.stored = stored.sls, c.kind == NationalTransit, true
	l.SetRemote(stored.remote)
	if side != nobody || !x.sacf.Restore(x.now, &l.association, stored.local, states) || !l.hold(p.path(stored.cei.VPCI), stored.cei.VCI, stored.booking) {
		return fmt.Errorf("the store is damaged: call %d shares a leg, an identifier or VPCI/VCI %v", c.id, stored.cei)
	}
	return nil
}

// resumeCall makes an answered call's cross-connection again. One that was being
// modified is reset: nobody can tell which exchanges have taken the new rate.
func (x *Exchange) resumeCall(c *call, modifying bool) {
	if modifying {
		why := failure{bisup.TemporaryFailure, "the exchange restarted during a modification"}
		legs := slices.Collect(c.legs())
		for _, l := range legs {
			l.releasing = true
		}
		x.fail(c, why)
		for _, l := range legs {
			x.resetLeg(l, l.identifier(), why, noRepeat)
		}
		return
	}
	c.procedures |= restarted
	x.connect(c, true, true)
	x.police(c, nil, c.traffic)
	if c.extra != nil && c.extra.suspended {
		x.noteSuspension(c, true, true)
	}
}
