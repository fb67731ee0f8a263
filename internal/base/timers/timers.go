// Package timers keeps the deadlines of a core that has no clock of its own.
//
// A Timer lives inside the thing that it guards, so starting and stopping one
// allocates nothing and searches nothing.
package timers

import (
	"cmp"
	"container/heap"
	"slices"
	"time"
)

// Timer is one deadline. The zero value is a stopped timer. A running timer
// must not be copied.
type Timer[T any] struct {
	// Owner says what to do on expiry.
	Owner T

	due   int64  // Unix nanoseconds
	order uint64 // equal deadlines expire in the order they were set, so runs replay
	place int    // index in the heap, plus one; 0 when stopped
}

// Running reports whether the timer is in a queue.
func (t *Timer[T]) Running() bool { return t.place != 0 }

// Due returns when a running timer expires.
func (t *Timer[T]) Due() time.Time { return time.Unix(0, t.due) }

// Queue orders running timers by deadline. The zero value is empty.
type Queue[T any] struct {
	heap  byDue[T]
	order uint64
}

// Start makes t expire at due, whether or not it was running.
func (q *Queue[T]) Start(t *Timer[T], due time.Time) {
	q.order++
	t.due, t.order = due.UnixNano(), q.order
	if t.Running() {
		heap.Fix(&q.heap, t.place-1)
		return
	}
	heap.Push(&q.heap, t)
}

// Stop stops t if it is running.
func (q *Queue[T]) Stop(t *Timer[T]) {
	if t.Running() {
		heap.Remove(&q.heap, t.place-1)
	}
}

// Len returns the number of running timers.
func (q *Queue[T]) Len() int { return len(q.heap) }

// Running returns the running timers, in the order that they were started.
func (q *Queue[T]) Running() []*Timer[T] {
	all := slices.Clone(q.heap)
	slices.SortFunc(all, func(a, b *Timer[T]) int { return cmp.Compare(a.order, b.order) })
	return all
}

// Deadline returns the earliest deadline, if a timer is running.
func (q *Queue[T]) Deadline() (time.Time, bool) {
	if len(q.heap) == 0 {
		return time.Time{}, false
	}
	return q.heap[0].Due(), true
}

// Expired stops and returns the earliest timer that is due at now, or nil.
func (q *Queue[T]) Expired(now time.Time) *Timer[T] {
	if len(q.heap) == 0 || q.heap[0].due > now.UnixNano() {
		return nil
	}
	return heap.Pop(&q.heap).(*Timer[T])
}

type byDue[T any] []*Timer[T]

func (h byDue[T]) Len() int { return len(h) }

func (h byDue[T]) Less(i, j int) bool {
	return h[i].due < h[j].due || h[i].due == h[j].due && h[i].order < h[j].order
}

func (h byDue[T]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i+1, j+1
}

func (h *byDue[T]) Push(x any) {
	t := x.(*Timer[T])
	*h = append(*h, t)
	t.place = len(*h)
}

func (h *byDue[T]) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.place = nil, (*h)[:last], 0
	return t
}

// Earliest finds the first of several deadlines.
type Earliest struct {
	Due     time.Time
	Running bool
}

// Consider takes a deadline, as the Deadline methods return it.
func (e *Earliest) Consider(due time.Time, running bool) {
	if running && (!e.Running || due.Before(e.Due)) {
		*e = Earliest{due, true}
	}
}
