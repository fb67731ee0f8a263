package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
)

// buffer holds the waiting cells of a whole switch, so that a call with none takes no room.
type buffer struct {
	slots []slot // the first is never used
	free  int32
	// held counts the cells of calls with a booked rate, and of elastic ones. Each kind has
	// poolCells, so that neither can take the other's.
	held [2]int
}

// poolCells makes about 70 MB for each kind.
const poolCells = 1 << 20

type slot struct {
	cell  atm.Cell
	next  int32
	since int64 // Unix nanoseconds
}

// chain is a queue of cells in the buffer.
type chain struct{ first, last, size int32 }

func (b *buffer) push(c *chain, cell *atm.Cell, now time.Time) {
	at := b.free
	if at != 0 {
		b.free = b.slots[at].next
	} else {
		at = int32(max(len(b.slots), 1))
		b.slots = append(b.slots, make([]slot, int(at)+1-len(b.slots))...)
	}
	b.slots[at] = slot{cell: *cell, since: now.UnixNano()}
	if c.size == 0 {
		c.first = at
	} else {
		b.slots[c.last].next = at
	}
	c.last = at
	c.size++
}

// pop returns the first cell's slot, which is valid until the next push.
func (b *buffer) pop(c *chain) *slot {
	at := c.first
	s := &b.slots[at]
	c.first, s.next, b.free = s.next, b.free, at
	c.size--
	return s
}

// shrink gives the memory of a past flood back, once nothing waits.
func (b *buffer) shrink() {
	const kept = 1 << 16
	if b.held == [2]int{} && len(b.slots) > kept {
		*b = buffer{}
	}
}
