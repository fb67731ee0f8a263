package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
)

// This file works out ABR's explicit rates. ERICA estimates the fair share from a link's
// load. With a queue for each call, the switch knows each call's rate, and so can find the
// max-min share itself, whatever the round trips are.

const (
	// target is the part of what is left that ABR is offered. The rest empties the queues.
	target = 0.99
	// Rates that are so alike are taken to be one share.
	alike = 0.98
	// usualQueue is how many cells of a call wait just because others come at the same moment.
	usualQueue = 4
	// drainTime is how soon a call is asked to empty its own queue. It must be longer than a round trip.
	drainTime = longestLoop
	// A call's rate is measured over at least this time, and so many cells.
	measureTime, measureCells = 50 * time.Millisecond, 16
	// silentTime ends the share of a call that sends nothing. A slow source sends RM cells more often.
	silentTime = 300 * time.Millisecond
	// A source whose cells have waited for stuckTime is warned, but no more often than ten times a second.
	stuckTime, warnEvery = 50 * time.Millisecond, 100 * time.Millisecond
)

// shares is a link's account of the calls that share what the others leave.
type shares struct {
	members []*queue
	taken   int // cells that have gone before them, since at
	at      time.Time
	left    float64 // cells/s, smoothed
	level   float64 // what each may have above its minimum
	wants   []float64
}

// demand is what one of them is seen to want.
type demand struct {
	place   int // in members, plus one
	minimum float64

	declared    float64 // the CCR of the last forward RM cell
	least, most float64 // of those since
	since, last time.Time
	cells       int
	measured    float64
	truthful    bool // what it was measured to send fits what it declared
}

// note counts a cell that has come for an elastic queue.
func (h *shares) note(now time.Time, q *queue) {
	d := &q.demand
	if d.place == 0 {
		h.members = append(h.members, q)
		*d = demand{place: len(h.members), minimum: d.minimum, since: now, truthful: true}
	}
	d.last = now
	if d.cells < measureCells || now.Sub(d.since) < measureTime {
		d.cells++
		return
	}
	d.measured = float64(d.cells) / now.Sub(d.since).Seconds()
	d.truthful = d.measured > 0.8*d.least && d.measured < 1.25*d.most
	d.least, d.most, d.since, d.cells = d.declared, d.declared, now, 1
}

func (d *demand) declare(ccr uint32) {
	d.declared = float64(ccr)
	if d.most == 0 {
		d.least = d.declared
	}
	d.least, d.most = min(d.least, d.declared), max(d.most, d.declared)
}

// rate prefers what a source declares, which is exact and has no lag.
func (d *demand) rate(now time.Time) float64 {
	if d.truthful && d.declared > 0 {
		return d.declared
	}
	if elapsed := now.Sub(d.since); d.measured == 0 || elapsed > silentTime {
		return float64(d.cells) / max(elapsed, measureTime/5).Seconds()
	}
	return d.measured
}

func (h *shares) leave(q *queue) {
	if q.demand.place == 0 {
		return
	}
	last := h.members[len(h.members)-1]
	h.members[q.demand.place-1], last.demand.place = last, q.demand.place
	h.members[len(h.members)-1] = nil
	h.members = h.members[:len(h.members)-1]
	q.demand.place = 0
}

// explicitRate returns what a call may send.
func (h *shares) explicitRate(now time.Time, q *queue) uint32 {
	h.review(now, float64(q.link.Capacity))
	share := q.demand.minimum + h.level
	// Only its own queue counts against it, so a source that ignores its rate hurts no other.
	excess := float64(max(q.cells.size-usualQueue, 0))
	return uint32(max(share-excess/drainTime.Seconds(), share/2, q.demand.minimum))
}

// review finds the level again, at intervals that keep its cost for each cell small.
func (h *shares) review(now time.Time, capacity float64) {
	elapsed := now.Sub(h.at)
	if elapsed < 10*time.Millisecond || elapsed.Seconds()*capacity < float64(32+4*len(h.members)) {
		return
	}
	left := max(capacity-float64(h.taken)/elapsed.Seconds(), 0)
	h.left += (left - h.left) * min(float64(elapsed)/float64(measureTime), 1)
	h.at, h.taken = now, 0

	offered, backlogged := target*h.left, 0
	h.wants = h.wants[:0]
	for i := len(h.members) - 1; i >= 0; i-- {
		q := h.members[i]
		d := &q.demand
		if q.cells.size == 0 && now.Sub(d.last) > silentTime {
			h.leave(q)
			continue
		}
		rate := d.rate(now)
		if float64(q.cells.size) > usualQueue+rate*0.005 { // it has been sent more than its share
			offered -= d.minimum
			backlogged++
			continue
		}
		offered -= min(rate, d.minimum)
		h.wants = append(h.wants, max(rate-d.minimum, 0))
	}
	h.level = max(waterLevel(offered, h.wants, backlogged), 0)
}

// waterLevel returns the level at which an offer is used up, if each call takes what it
// wants or the level, whichever is less. Some calls are greedy, and so are those that
// want the most: they are taken to be held back here.
func waterLevel(offer float64, wants []float64, greedy int) float64 {
	var most float64
	for _, want := range wants {
		most = max(most, want)
	}
	var level float64
	for before := -1; ; {
		rest, held := offer, greedy
		for _, want := range wants {
			if want < level && (want < alike*most || greedy > 0) {
				rest -= want
			} else {
				held++
			}
		}
		level = rest / float64(max(held, 1))
		if held == before || before >= 0 && held > before {
			return level
		}
		before = held
	}
}

// carryRM switches a cell of ABR's loop. It reports false for any other.
func (s *Switch) carryRM(arrival, now time.Time, c *connection, d Direction, cell *atm.Cell) bool {
	rm, err := atm.ParseRM(cell.Payload)
	if err != nil {
		return false
	}
	f, from, to := c.flow(d), c.paths[d], c.paths[d.reverse()]
	if !rm.Backward {
		if c.police(arrival, d, cell.CLP) == discard {
			s.countPoliced(c, d)
			return true
		}
		f.allowed, f.declaredAt = rm.CCR, now
		s.pass(now, c, d, cell, inPlace)
		if f.queue != nil {
			f.queue.demand.declare(rm.CCR)
			s.warn(now, c, d, rm)
		}
		return true
	}
	// It answers for the other direction, and so is not held to this one's rate, which may be zero.
	if (to == nil || to.link == nil) && !f.oam.Take(now, rmPerSecond, rmPerSecond) {
		s.countPoliced(c, d)
		return true
	}
	if from != nil && from.link != nil {
		if limit := from.link.shares.explicitRate(now, s.queueOf(c, d.reverse())); limit < rm.ER {
			rm.ER = limit
			cell.Payload = rm.Payload()
		}
	}
	s.pass(now, c, d, cell, ahead)
	return true
}

// warn sends a source the switch's own backward cell, when its forward ones are stuck behind its data.
func (s *Switch) warn(now time.Time, c *connection, d Direction, forward atm.RM) {
	q := c.flow(d).queue
	if q.cells.size == 0 || now.UnixNano()-s.buffer.slots[q.cells.first].since < int64(stuckTime) || now.Sub(q.warnedAt) < warnEvery {
		return
	}
	q.warnedAt = now
	own := atm.RM{Backward: true, BN: true, NI: true, ER: q.link.shares.explicitRate(now, q), CCR: forward.CCR, MCR: forward.MCR}
	if back := c.paths[d]; back == nil || back.port != nil {
		s.pass(now, c, d.reverse(), &atm.Cell{Type: atm.PayloadRM, Payload: own.Payload()}, ahead)
	}
}

// rmPerSecond bounds the backward RM cells of a call where no queue does: those of two OC-12 links.
const rmPerSecond = 100_000
