package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
)

// link is the way out by a VPC, or by a port that has lines. It gives each slot of its
// capacity to the first level that has a cell.
type link struct {
	Queue
	pace    atm.GCRA
	tick    time.Duration
	timer   timer
	waiting int
	lines   [levels]fifo[*queue]
	// sinceExpress counts the slots since an OAM or RM cell went ahead.
	sinceExpress int
	spare        atm.GCRA
	shares       shares
}

type level uint8

// The first three levels and minimum keep promises. At burst, express and fair, the queues take turns.
const (
	constant level = iota // tickets of DBR
	variable              // tickets of SBR and ABT
	burst                 // their cells above the booked rate, but within the contract
	minimum               // tickets of ABR, at its MCR
	express               // OAM and backward RM cells
	fair                  // ABR, best effort, and whatever is above its contract
	levels
)

var ticketLevel = [...]level{atm.DBR: constant, atm.SBR: variable, atm.ABT: variable, atm.ABR: minimum, atm.UBR: fair}

const (
	// expressEvery keeps a flood of RM cells from taking more than one slot in so many from the others.
	expressEvery = 8
	// spareRate is how many OAM and RM cells a second pass beyond the capacity, when promises take all of that.
	spareRate = 10
)

// setLink gives a way out its settings. It returns nil if cells are not to wait.
func (s *Switch) setLink(l *link, settings Queue) *link {
	if settings.Capacity == 0 {
		return nil
	}
	if l == nil {
		l = &link{tick: s.tick, spare: atm.NewGCRA(spareRate, 0)}
		l.timer.Owner = func(time.Time) { s.due = append(s.due, l) }
	}
	if l.Capacity != settings.Capacity {
		l.pace = atm.NewGCRA(settings.Capacity, s.tick)
	}
	l.Queue = settings
	return l
}

// free reports whether a cell may leave at once, and if so takes its slot.
func (l *link) free(now time.Time) bool {
	if l.waiting > 0 || !l.pace.Conforms(now) {
		return false
	}
	l.pace.Count(now)
	return true
}

func (l *link) nextSlot(now time.Time) time.Time {
	if next := l.pace.TAT(); next.After(now) {
		return next
	}
	return now
}

func (l *link) list(q *queue, at level) {
	if !q.listed[at] {
		q.listed[at] = true
		l.lines[at].push(q)
	}
}

// serve fills the slots that are due. Those that a late host has missed are made up for.
func (s *Switch) serve(now time.Time, l *link) {
	since := now.Add(-hostDelay)
	if l.pace.TAT().IsZero() {
		since = now
	}
	for l.waiting > 0 && l.pace.Conforms(now) {
		l.pace.Count(since)
		s.sendNext(now, l)
	}
	if l.waiting == 0 {
		s.buffer.shrink()
		return
	}
	if l.lines[express].size > 0 && l.sinceExpress > 2*expressEvery && l.spare.Conforms(now) {
		l.spare.Count(now)
		s.sendExpress(now, l)
	}
	s.timers.Start(&l.timer, l.nextSlot(now))
}

// sendNext sends one cell, of which the link has some. A line may hold queues that have
// been emptied since they joined it.
func (s *Switch) sendNext(now time.Time, l *link) {
	l.sinceExpress++
	for at := constant; at < express; at++ {
		for l.lines[at].size > 0 {
			if s.takeTurn(now, l, at) {
				return
			}
		}
	}
	if l.sinceExpress >= expressEvery && s.sendExpress(now, l) {
		return
	}
	for l.lines[fair].size > 0 {
		if s.takeTurn(now, l, fair) {
			return
		}
	}
	s.sendExpress(now, l)
}

// takeTurn serves the first queue of a line, and reports whether that had a cell for it.
func (s *Switch) takeTurn(now time.Time, l *link, at level) bool {
	q := l.lines[at].pop()
	q.listed[at] = false
	if at != burst && at != fair {
		q.tickets--
	}
	if q.cells.size == 0 || at == burst && q.credit == 0 {
		return false
	}
	if at == fair && q.pool == 0 { // above its contract, it takes a share as ABR does
		l.shares.note(now, q)
	}
	waited := s.release(q, &q.cells)
	q.tagged -= int32(bit(waited.cell.CLP))
	q.credit = min(max(q.credit-int32(bit(at != fair)), 0), q.cells.size)
	s.transmit(now, q, &waited.cell, time.Duration(now.UnixNano()-waited.since), at < minimum)
	if at == fair && q.cells.size > 0 || at == burst && q.credit > 0 {
		l.list(q, at)
	}
	return true
}

func (s *Switch) sendExpress(now time.Time, l *link) bool {
	for l.lines[express].size > 0 {
		q := l.lines[express].pop()
		q.listed[express] = false
		if q.ahead.size == 0 {
			continue
		}
		waited := s.release(q, &q.ahead)
		l.sinceExpress = 0
		s.transmit(now, q, &waited.cell, time.Duration(now.UnixNano()-waited.since), true)
		if q.ahead.size > 0 {
			l.list(q, express)
		}
		return true
	}
	return false
}

// transmit sends a cell in a slot that has been taken. first says that it has gone before
// those that share the rest.
func (s *Switch) transmit(now time.Time, q *queue, cell *atm.Cell, waited time.Duration, first bool) {
	if first {
		q.link.shares.taken++
	}
	s.forward(now, q.flow, q.path, q.vci, q.class, cell, waited)
}
