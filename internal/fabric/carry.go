package fabric

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// This file is a cell's way through the switch: police, switch, queue, port.

// framing follows the AAL5 frames of a direction, so that they are lost whole.
type framing struct {
	cells uint16 // of the current frame, so far
	aal5  bool   // a frame has ended, or the SETUP has asked for frame discard
	fate  fate
}

type fate uint8

const (
	kept        fate = iota
	shed             // whole, in overload
	refused          // whole: early packet discard
	cutShort         // all but its last cell, which marks the next frame's start: partial packet discard
	cutByPolice      // likewise
)

// next counts a cell, and reports whether it is the first of a frame, and the last.
func (f *framing) next(cell *atm.Cell) (first, last bool) {
	first, last = f.cells == 0, cell.Type.EndsFrame()
	if first {
		f.fate = kept
	}
	f.cells++
	if last || f.cells == maxFrameCells {
		f.cells, f.aal5 = 0, last // cells that never end a frame are of another AAL
	}
	return first, last
}

// carry switches a user or RM cell, and reports whether it went on. It is policed as of
// its arrival, which for a simulated line is when it was due.
func (s *Switch) carry(arrival, now time.Time, c *connection, d Direction, cell *atm.Cell) bool {
	f, to := c.flow(d), c.paths[d.reverse()]
	if !c.through[d] || to != nil && to.port == nil {
		f.counters.Blocked++
		return false
	}
	if cell.Type == atm.PayloadRM && c.elastic && s.carryRM(arrival, now, c, d, cell) {
		return true
	}
	var first, last bool
	if cell.Type.IsUser() {
		first, last = f.frame.next(cell)
	}
	if first && s.overloaded && c.class == atm.UBR && c.paths[d] != nil {
		f.frame.fate = shed
	}
	if f.frame.fate == shed {
		f.counters.Shed++
		c.paths[d].port.counters.Shed++
		return false
	}
	v := discard
	if f.frame.fate != cutByPolice || last {
		v = c.police(arrival, d, cell.CLP)
	}
	if v == discard {
		f.tally.note(cell, v, false)
		s.countPoliced(c, d)
		if c.discards[d] && f.frame.fate == kept {
			f.frame.fate = cutByPolice
		}
		return false
	}
	if v == tag {
		s.countTagged(c, d)
		cell.CLP = true
	}
	room := to == nil || to.link == nil || s.admits(now, c, d, cell, first, last)
	f.tally.note(cell, v, room && (to == nil || to.isAccess()))
	if !room {
		f.counters.Passed++
		s.countDrop(f.queue)
		return false
	}
	s.pass(now, c, d, cell, admitted)
	return true
}

// admits reports whether a cell finds room, and settles the fate of its frame if not.
func (s *Switch) admits(now time.Time, c *connection, d Direction, cell *atm.Cell, first, last bool) bool {
	q := s.queueOf(c, d)
	if c.elastic {
		q.link.shares.note(now, q)
	}
	frame := &q.flow.frame
	framed := (frame.aal5 || c.discards[d]) && cell.Type.IsUser()
	switch {
	case framed && frame.fate == refused:
		return false
	case framed && frame.fate == cutShort && !last:
		return false
	case s.hasRoom(q, cell, framed && !first):
		return true
	case framed && first:
		frame.fate = refused
	case framed && last: // or the next frame would be lost with it
		return q.cells.size < s.limit(q, 2*q.room+2*maxFrameCells)
	case framed:
		frame.fate = cutShort
	}
	return false
}

// place says where a cell goes in its queue.
type place uint8

const (
	admitted place = iota // at the end, where room has been found
	inPlace               // at the end, though it is full of data
	ahead
)

// pass sends a cell on, to a line, a queue or a port.
func (s *Switch) pass(now time.Time, c *connection, d Direction, cell *atm.Cell, where place) {
	f, to := c.flow(d), c.paths[d.reverse()]
	f.counters.Passed++
	switch {
	case to == nil:
		f.leaves(now, cell, 0)
		s.deliver(now, c, d, cell)
	case to.link == nil:
		s.forward(now, f, to, c.vcis[d.reverse()], c.class, cell, 0)
	case where == admitted:
		s.enqueue(now, f.queue, cell)
	default:
		s.enqueueControl(now, s.queueOf(c, d), cell, where)
	}
}

func (s *Switch) enqueueControl(now time.Time, q *queue, cell *atm.Cell, where place) {
	if where == ahead {
		s.sendAhead(now, q, cell)
		return
	}
	if cell.Type == atm.PayloadRM {
		q.link.shares.note(now, q)
	}
	if q.cells.size < s.limit(q, 2*q.room+2*maxFrameCells) {
		s.enqueue(now, q, cell)
	} else {
		s.countDrop(q)
	}
}

// forward sends a call's cell by its port.
func (s *Switch) forward(now time.Time, f *flow, to *path, vci uint16, class atm.Category, cell *atm.Cell, waited time.Duration) {
	t := to.traffic()
	t.out[class].count(now, waited)
	t.classes[class].Carried++
	t.noteBusy(now, cell)
	s.send(now, to, vci, cell)
	f.leaves(now, cell, waited)
}

func (f *flow) leaves(now time.Time, cell *atm.Cell, waited time.Duration) {
	f.meter.count(now, waited)
	if f.tap != nil {
		f.tap(now, *cell)
	}
}

// countPoliced counts at the way by which the cell would have left, or else at the one by which it came.
func (s *Switch) countPoliced(c *connection, d Direction) {
	c.flow(d).counters.Policed++
	if p := c.accountedAt(d); p != nil {
		p.traffic().classes[c.class].Policed++
	}
}

func (s *Switch) countTagged(c *connection, d Direction) {
	c.flow(d).counters.Tagged++
	if p := c.accountedAt(d); p != nil {
		p.traffic().classes[c.class].Tagged++
	}
}

func (c *connection) accountedAt(d Direction) *path { return cmp.Or(c.paths[d.reverse()], c.paths[d]) }
