// Package index finds calls and associations by their identifiers.
//
// With many calls held, a look-up costs what its cache misses cost. A Go map
// has up to three; a Table has one, and fewer for identifiers that ascend.
package index

import (
	"math/bits"
	"math/rand/v2"
)

// Table maps identifiers to pointers, by open addressing with linear probing.
// The zero value is empty. It cannot be ranged over, so its layout, which is
// random, never shows in what a core does.
type Table[V any] struct {
	slots []slot[V] // a power of two, at most three quarters in use
	len   int
	shift uint8  // takes a hash to an index of slots
	seed  uint64 // so that a peer cannot choose identifiers that collide
}

type slot[V any] struct {
	id    uint64
	value *V // nil in a free slot
}

// run is how many consecutive identifiers have consecutive slots: a cache line.
const run = 4

// smallTable is 128 KiB of slots.
const smallTable = 1 << 13

// home returns the slot at which the search for id starts.
func (t *Table[V]) home(id uint64) int {
	high, low := bits.Mul64(id/run^t.seed, 0x9E3779B97F4A7C15)
	return int((high^low)*0xD6E8FEB86659FD93>>t.shift&^(run-1) | id%run)
}

// find returns the slot that has id, or else the free one that would.
func (t *Table[V]) find(id uint64) int {
	i := t.home(id)
	for t.slots[i].value != nil && t.slots[i].id != id {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return i
}

// Len returns the number of identifiers.
func (t *Table[V]) Len() int { return t.len }

// Get returns the value of id, or nil.
func (t *Table[V]) Get(id uint64) *V {
	if t.len == 0 {
		return nil
	}
	return t.slots[t.find(id)].value
}

// Put sets the value of id, which must not be nil.
func (t *Table[V]) Put(id uint64, value *V) {
	t.Reserve(t.len + 1)
	s := &t.slots[t.find(id)]
	if s.value == nil {
		t.len++
	}
	*s = slot[V]{id, value}
}

// Delete removes id, if value is its value.
func (t *Table[V]) Delete(id uint64, value *V) {
	if t.len == 0 {
		return
	}
	hole, mask := t.find(id), len(t.slots)-1
	if t.slots[hole].value != value || value == nil {
		return
	}
	// A search stops at a free slot, so whatever had passed this one moves back.
	for i := (hole + 1) & mask; t.slots[i].value != nil; i = (i + 1) & mask {
		if (i-t.home(t.slots[i].id))&mask >= (i-hole)&mask {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = slot[V]{}
	t.len--
}

// Reserve makes room for n identifiers in all.
func (t *Table[V]) Reserve(n int) {
	// Free slots keep searches short, and cost little while the table is small.
	if least := max(n+n/3+1, min(4*n, smallTable)); least > len(t.slots) {
		t.grow(least)
	}
}

func (t *Table[V]) grow(least int) {
	old, width := t.slots, max(bits.Len(uint(least-1)), 4)
	if old == nil {
		t.seed = rand.Uint64()
	}
	t.slots, t.shift = make([]slot[V], 1<<width), uint8(64-width)
	for _, s := range old {
		if s.value != nil {
			t.slots[t.find(s.id)] = s
		}
	}
}
