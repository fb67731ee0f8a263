package simulation

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// The checker reads format 1 of the store by itself, so that it depends on none
// of the code that it checks. A value starts with variable-length integers.
type value []byte

func (v *value) next() uint64 {
	u, n := binary.Uvarint(*v)
	*v = (*v)[max(n, 0):]
	return u
}

// holding is a stored leg, or a stored reset, and the connection that it holds.
type holding struct {
	peer                mtp.PointCode
	local, remote       bisup.SID // zero for a reset
	answered, modifying bool
	outgoing, suspended bool
	assigned            bool
	cei                 bisup.CEI
	booked              cac.Bandwidth
}

func (h *holding) readBooking(v *value) {
	if h.assigned = v.next() != 0; h.assigned {
		h.cei.VPCI, h.cei.VCI = bisup.VPCI(v.next()), uint16(v.next())
		v.next() // the category
		h.booked.Out, h.booked.In = int64(v.next()), int64(v.next())
	}
}

func readLeg(key string, v value) holding {
	flags := v.next()
	h := holding{outgoing: flags&1 != 0, answered: flags&4 != 0, modifying: flags&8 != 0}
	h.local, _ = bisup.ParseSID([]byte(key)) // one that is damaged matches no leg
	h.peer, h.remote = mtp.PointCode(v.next()), bisup.SID(v.next())
	v.next() // the link selection
	if h.readBooking(&v); h.answered {
		h.suspended = v.suspended()
	}
	return h
}

// suspended reads a call's record as far as its suspension.
func (v *value) suspended() bool {
	v.next() // the identifier
	detailed := v.next()&1 != 0
	for range 2 { // the numbers
		length := v.next()
		*v = (*v)[min(length, uint64(len(*v))):]
	}
	for range 7 + 15 + 2 { // times and kinds, traffic, delay and procedures
		v.next()
	}
	return detailed && v.next()&5 != 0
}

// leg returns the stored leg with one of x's identifiers.
func (x *node) leg(local bisup.SID) (holding, bool) {
	key := string(local.Append(nil))
	v, ok := x.Table("legs")[key]
	return readLeg(key, v), ok
}

// legFor returns the stored leg with one of a peer's identifiers. If the peer has
// used that again before its release complete has arrived, it is the later leg.
func (x *node) legFor(peer mtp.PointCode, remote bisup.SID) (latest holding, found bool) {
	for key, v := range x.Table("legs") {
		if h := readLeg(key, v); h.peer == peer && h.remote == remote && h.local >= latest.local {
			latest, found = h, true
		}
	}
	return latest, found
}

// holdings returns the stored legs and resets.
func (x *node) holdings() []holding {
	legs, resets := x.Table("legs"), x.Table("resets")
	all := make([]holding, 0, len(legs)+len(resets))
	for _, key := range slices.Sorted(maps.Keys(legs)) {
		all = append(all, readLeg(key, legs[key]))
	}
	for _, key := range slices.Sorted(maps.Keys(resets)) {
		h, v := holding{peer: mtp.PointCode(binary.BigEndian.Uint32([]byte(key)))}, value(resets[key])
		v.next() // the link selection
		h.readBooking(&v)
		all = append(all, h)
	}
	return all
}

func peerKey(pc mtp.PointCode) []byte { return binary.BigEndian.AppendUint32(nil, uint32(pc)) }

func (x *node) storesReset(peer mtp.PointCode, r bisup.Resource) bool {
	_, ok := x.Table("resets")[string(r.Append(peerKey(peer)))]
	return ok
}

// blocking returns a VPC's stored blocking, and whether that is the last order.
func (x *node) blocking(peer mtp.PointCode, vpci bisup.VPCI) (local, remote, ordered bool) {
	v := value(x.Table("vpcs")[string(vpci.Append(peerKey(peer)))])
	flags := v.next()
	return flags&1 != 0, flags&2 != 0, flags&4 != 0
}
