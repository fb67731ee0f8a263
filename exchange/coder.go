package exchange

import (
	"encoding/binary"
	"slices"

	"github.com/bexchange/bexchange/atm"
)

// coder writes or reads the fields of a record. One list of fields serves both
// ways, so the two cannot drift apart.
type coder struct {
	b       []byte
	reading bool
	damaged bool
	lenient bool // in an addition: fields that its writer did not know yet are zero
}

func reader(value []byte) *coder { return &coder{b: value, reading: true} }

type storedInteger interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int64
}

func integer[V storedInteger](c *coder, v *V) {
	if !c.reading {
		c.b = binary.AppendUvarint(c.b, uint64(*v))
		return
	}
	if c.lenient && len(c.b) == 0 {
		*v = 0
		return
	}
	u, n := binary.Uvarint(c.b)
	if n <= 0 || uint64(V(u)) != u {
		*v, c.damaged = 0, true
		return
	}
	*v, c.b = V(u), c.b[n:]
}

// addition codes fields that the first release did not store. The fields of that
// release have no lengths, so they never change; additions follow them all, in
// any order, each as a tag, a length and its own fields. One that is not wanted
// is not written. A reader skips the tags and the last fields that it does not
// know.
func (c *coder) addition(tag additionTag, wanted bool, fields func()) {
	if !c.reading {
		if wanted {
			integer(c, &tag)
			start := len(c.b)
			fields()
			var length [binary.MaxVarintLen64]byte
			c.b = slices.Insert(c.b, start, binary.AppendUvarint(length[:0], uint64(len(c.b)-start))...)
		}
		return
	}
	all := c.b
	for len(c.b) > 0 && !c.damaged {
		var found additionTag
		integer(c, &found)
		if content := c.octets(); found == tag {
			c.b, c.lenient = content, true
			fields()
			break
		}
	}
	c.b, c.lenient = all, false
}

// octets reads a length, and that many octets.
func (c *coder) octets() (content []byte) {
	var n uint64
	integer(c, &n)
	if n > uint64(len(c.b)) {
		n, c.damaged = 0, true
	}
	content, c.b = c.b[:n], c.b[n:]
	return content
}

func integers[V storedInteger](c *coder, values ...*V) {
	for _, v := range values {
		integer(c, v)
	}
}

func (c *coder) flags(flags ...*bool) {
	var bits uint64
	if c.reading {
		integer(c, &bits)
		for i, flag := range flags {
			*flag = bits>>i&1 != 0
		}
		return
	}
	for i, set := range flags {
		if *set {
			bits |= 1 << i
		}
	}
	c.b = binary.AppendUvarint(c.b, bits)
}

func (c *coder) text(s *string) {
	if c.reading {
		*s = string(c.octets())
	} else {
		c.b = append(binary.AppendUvarint(c.b, uint64(len(*s))), *s...)
	}
}

func (c *coder) category(v *atm.Category) {
	integer(c, v)
	if *v > atm.ABT {
		*v, c.damaged = 0, true
	}
}

func (c *coder) traffic(t *atm.Traffic) {
	c.flags(&t.BestEffort)
	for _, f := range [...]*atm.Flow{&t.Forward, &t.Backward} {
		integers(c, &f.PCR, &f.PCR0, &f.SCR, &f.MBS, &f.MCR, &f.RM)
		c.flags(&f.SustainedCLP0, &f.Tagging, &f.FrameDiscard, &f.NoCLP0)
	}
}
