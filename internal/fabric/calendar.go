package fabric

import "time"

// calendar has the queues that wait for a ticket, by the millisecond in which it is due. A
// timer for each queue would make a cell cost more as the calls grow in number.
type calendar [1024]struct { // the slowest call has a ticket each second
	timer       timer
	first, last *queue
}

// awaitTicket wakes a queue at most ticketTolerance before its next ticket is due.
func (s *Switch) awaitTicket(q *queue) {
	if s.calendar == nil {
		s.calendar = new(calendar)
	}
	number := q.booked.TAT().UnixNano() / int64(ticketTolerance)
	page := &s.calendar[number%int64(len(s.calendar))]
	if page.timer.Owner == nil {
		page.timer.Owner = func(now time.Time) {
			first := page.first
			page.first, page.last = nil, nil
			s.wake(now, first)
		}
	}
	if page.first == nil {
		page.first = q
		s.timers.Start(&page.timer, time.Unix(0, number*int64(ticketTolerance)))
	} else {
		page.last.nextAwaiting = q
	}
	page.last, q.awaiting = q, true
}

func (s *Switch) wake(now time.Time, first *queue) {
	// The timer may be late, which must not cost a call its rate.
	since := now.Add(-hostDelay)
	for q := first; q != nil; {
		next := q.nextAwaiting
		q.nextAwaiting, q.awaiting = nil, false
		s.giveTickets(now, since, q)
		q = next
	}
}
