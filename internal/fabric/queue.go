package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
)

// queue has the cells of one direction of a call that wait for their link. This file says
// which may wait. link.go says which leaves next.
type queue struct {
	link     *link
	flow     *flow
	path     *path
	vci      uint16
	class    atm.Category
	pool     byte // which count of the buffer's
	listed   [levels]bool
	awaiting bool // a ticket, in the calendar

	cells  chain
	tagged int32 // of cells
	room   int32 // for conforming cells

	// A ticket is a place in its class's line. They are given at the booked rate.
	rate    uint32
	tickets int32
	// credit counts cells above the booked rate that are within a variable-rate contract.
	credit       int32
	lawful       *policer
	booked       atm.GCRA
	nextAwaiting *queue

	demand   demand
	ahead    chain // OAM and backward RM cells, which need not wait for the others
	warnedAt time.Time
}

const (
	// hostDelay is how long a busy host may hold cells back, and then send them all at once.
	hostDelay = 100 * time.Millisecond
	// longestLoop is the longest round trip for which an ABR call gets room.
	longestLoop = 500 * time.Millisecond
	// ticketTolerance is how early a cell may come and be served as its class is.
	ticketTolerance = time.Millisecond
	// maxAhead bounds the cells that go ahead. Behind fewer than that, an OAM cell keeps its place.
	maxAhead = 64
	// maxFrameCells is the longest AAL5 frame.
	maxFrameCells = 1366
)

// queueOf returns the queue of a direction whose cells leave by a link.
func (s *Switch) queueOf(c *connection, d Direction) *queue {
	f := c.flow(d)
	if f.queue == nil {
		to := c.paths[d.reverse()]
		f.queue = &queue{link: to.link, flow: f, path: to, vci: c.vcis[d.reverse()]}
		s.size(c, d)
	}
	return f.queue
}

// size gives a queue the rate and the room that its contract and its link imply.
func (s *Switch) size(c *connection, d Direction) {
	q := c.flow(d).queue
	contract, settings := c.contract.Value(), q.link.Queue
	flow, abr := contract.flow(d)
	policy := cac.Policy{Model: settings.Model, Buffer: settings.Buffer, Overflow: settings.Overflow}
	rate := uint32(policy.Demand(contract.Category, flow))
	if rate != q.rate {
		q.rate, q.booked = rate, atm.NewGCRA(rate, ticketTolerance+s.tick)
	}
	q.class, q.lawful, q.demand.minimum = contract.Category, nil, float64(flow.MCR)
	if q.cells.size+q.ahead.size == 0 {
		q.pool = bit(contract.elastic())
	}
	during := func(rate uint32, d time.Duration) float64 { return float64(rate) * d.Seconds() }
	room := float64(settings.Buffer)
	switch contract.Category {
	case atm.ABR:
		room = max(room, min(float64(abr.TBE), during(settings.Capacity, longestLoop))) + during(settings.Capacity, hostDelay)
	case atm.UBR:
		room += during(settings.Capacity, hostDelay)
	default:
		if flow.SCR != 0 && rate < flow.PCR {
			q.lawful = newPolicer(Descriptor{PCR: flow.PCR, SCR: flow.SCR, MBS: flow.MBS, SCR0: flow.SustainedCLP0}, hostDelay)
		}
		if contract.Category == atm.ABT { // admission books only its mean
			room = max(room, float64(flow.MBS))
		}
		if from := c.paths[d]; from != nil && from.port != nil { // policing lets so much pass at once
			room += during(rate, from.port.jitter())
		}
	}
	q.room = int32(min(room, poolCells/2))
}

// limit is the room, or less if the buffer is running out. The longest queues then stop
// first, and some of it always stays free.
func (s *Switch) limit(q *queue, room int32) int32 {
	return min(room, int32(poolCells-s.buffer.held[q.pool]))
}

// hasRoom reports whether a user cell may wait. Tagged cells get half the room, besides
// that of the others. A frame that has begun may finish.
func (s *Switch) hasRoom(q *queue, cell *atm.Cell, inFrame bool) bool {
	held, room := q.cells.size-q.tagged, q.room
	if cell.CLP {
		held, room = q.cells.size, q.room/2
	}
	if inFrame {
		room += maxFrameCells
	}
	return held < s.limit(q, room)
}

// enqueue takes a cell that keeps its place, and for which there is room.
func (s *Switch) enqueue(now time.Time, q *queue, cell *atm.Cell) {
	l := q.link
	if q.class == atm.ABR && cell.Type.IsUser() && q.cells.size > q.room/2 {
		cell.Type = cell.Type.WithCongestion()
	}
	if l.free(now) {
		s.transmit(now, q, cell, 0, q.pool == 0)
		return
	}
	s.hold(now, q, &q.cells, cell)
	q.tagged += int32(bit(cell.CLP))
	q.countCredit(now, cell)
	if !q.awaiting {
		s.giveTickets(now, now, q)
	}
	if q.cells.size > q.tickets {
		l.list(q, fair)
	}
	if q.cells.size > q.tickets && q.credit > 0 {
		l.list(q, burst)
	}
}

func (q *queue) countCredit(now time.Time, cell *atm.Cell) {
	// A contract for CLP=0 promises nothing to tagged cells.
	if q.lawful == nil || cell.CLP && len(q.lawful.clp0) > 0 {
		return
	}
	v := q.lawful.judge(now, cell.CLP)
	if v == pass {
		q.credit++
	}
}

func (s *Switch) hold(now time.Time, q *queue, in *chain, cell *atm.Cell) {
	l := q.link
	if l.waiting == 0 {
		s.timers.Start(&l.timer, l.nextSlot(now))
	}
	s.buffer.push(in, cell, now)
	s.buffer.held[q.pool]++
	l.waiting++
	q.path.traffic().queued[q.class]++
}

func (s *Switch) release(q *queue, from *chain) *slot {
	s.buffer.held[q.pool]--
	q.link.waiting--
	q.path.traffic().queued[q.class]--
	return s.buffer.pop(from)
}

// giveTickets gives those that are due, and waits for the next if a cell has none. No
// ticket from before since is made up for.
func (s *Switch) giveTickets(now, since time.Time, q *queue) {
	if q.rate == 0 {
		return
	}
	for q.tickets < q.cells.size && q.booked.Conforms(now) {
		q.booked.Count(since)
		q.tickets++
		q.link.lines[ticketLevel[q.class]].push(q)
	}
	if q.tickets < q.cells.size {
		s.awaitTicket(q)
	}
}

// sendAhead takes an OAM or backward RM cell.
func (s *Switch) sendAhead(now time.Time, q *queue, cell *atm.Cell) {
	switch {
	case q.link.free(now):
		s.transmit(now, q, cell, 0, true)
	case q.ahead.size >= s.limit(q, maxAhead):
		s.countDrop(q)
	default:
		s.hold(now, q, &q.ahead, cell)
		q.link.list(q, express)
	}
}

func (s *Switch) countDrop(q *queue) {
	q.flow.counters.Dropped++
	q.path.traffic().classes[q.class].Dropped++
}

// closeQueue discards what waits in a direction, which has lost its way out.
func (s *Switch) closeQueue(f *flow) {
	q := f.queue
	if q == nil {
		return
	}
	for _, cells := range []*chain{&q.cells, &q.ahead} {
		for cells.size > 0 {
			s.release(q, cells)
			s.countDrop(q)
		}
	}
	q.link.shares.leave(q)
	f.queue = nil
	s.buffer.shrink()
}
