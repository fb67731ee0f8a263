package datagrams

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// retryAfter paces a queue that found the send buffer full. Linux would wake a writer
// only once half of it is free, which hosts that are switched off can prevent.
const retryAfter = time.Millisecond

// Queue sends datagrams of one size to one address, in order, and never makes its
// caller wait. It holds only those for which the send buffer has no room yet.
type Queue struct {
	conn   *Conn
	limit  int // in octets
	failed *atomic.Uint64

	mu      sync.Mutex
	message message
	waiting []byte // a retry is due while there are any
}

// NewQueue returns a queue that holds at most limit datagrams. It adds those that do not
// fit, or that the system refuses, to failed. Closing the socket empties it.
func (c *Conn) NewQueue(to netip.AddrPort, size, limit int, failed *atomic.Uint64) *Queue {
	return &Queue{conn: c, limit: limit * size, failed: failed, message: message{to: to, size: size}}
}

// Write sends datagrams that lie end to end. The source may be a Run's To; the system
// chooses if it is zero, or no longer the host's.
func (q *Queue) Write(source netip.Addr, octets []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.message.from = source
	if len(q.waiting) == 0 {
		octets = q.send(octets)
	}
	fit := min(len(octets), q.limit-len(q.waiting))
	q.waiting = append(q.waiting, octets[:fit]...)
	if fit < len(octets) {
		q.failed.Add(uint64((len(octets) - fit) / q.message.size))
	}
}

// send returns what must wait, and arranges its retry.
func (q *Queue) send(octets []byte) []byte {
	rest, failed := q.conn.writeRun(q.message, octets)
	if failed > 0 {
		q.failed.Add(uint64(failed))
	}
	if len(rest) > 0 {
		time.AfterFunc(retryAfter, q.retry)
	}
	return rest
}

func (q *Queue) retry() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = q.send(q.waiting)
}
