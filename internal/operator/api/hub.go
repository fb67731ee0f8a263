package api

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bexchange/bexchange/internal/engine"
)

// backlog is how many events wait for a subscriber. Beyond it they are counted
// and dropped, so that no client can slow the exchange.
const backlog = 4096

// Hub hands events to subscribers. The zero value is ready, and is safe for
// many goroutines. The engine's driver uses it so:
//
//	e.Watch(hub.Wants(engine.MessageEvent)) // before it gives inputs
//	hub.Publish(e, out.Events)              // after each Drain
type Hub struct {
	mu          sync.Mutex // for changes of the list
	subscribers atomic.Pointer[[]*Subscription]
}

// Subscription is a queue of events.
type Subscription struct {
	hub   *Hub
	kinds []engine.EventKind
	ready chan struct{}

	mu     sync.Mutex
	queue  []*engine.EventView
	missed uint64 // these came after all of the queue
}

func (h *Hub) list() []*Subscription {
	if list := h.subscribers.Load(); list != nil {
		return *list
	}
	return nil
}

// Subscribe follows the events of those kinds, until Close.
func (h *Hub) Subscribe(kinds []engine.EventKind) *Subscription {
	s := &Subscription{hub: h, kinds: kinds, ready: make(chan struct{}, 1)}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.subscribers.Store(new(append(slices.Clone(h.list()), s)))
	return s
}

// Wants reports whether anyone follows the events of a kind. It takes no lock.
func (h *Hub) Wants(kind engine.EventKind) bool {
	return slices.ContainsFunc(h.list(), func(s *Subscription) bool { return slices.Contains(s.kinds, kind) })
}

// Viewer formats events, as an *engine.Engine does.
type Viewer interface {
	View(*engine.Event) engine.EventView
}

// Publish never blocks. It formats an event once, and only if a subscriber wants
// it and has room.
func (h *Hub) Publish(viewer Viewer, events []engine.Event) {
	list := h.list()
	for i := 0; i < len(events) && len(list) > 0; i++ {
		var view *engine.EventView
		for _, s := range list {
			if !slices.Contains(s.kinds, events[i].Kind) {
				continue
			}
			s.mu.Lock()
			if len(s.queue) == backlog {
				s.missed++
			} else {
				if view == nil {
					view = new(viewer.View(&events[i]))
				}
				s.queue = append(s.queue, view)
			}
			s.mu.Unlock()
			select {
			case s.ready <- struct{}{}:
			default:
			}
		}
	}
}

// Ready has a value when Take may have something.
func (s *Subscription) Ready() <-chan struct{} { return s.ready }

// Take returns the events that wait, and how many were dropped after them.
func (s *Subscription) Take() (events []*engine.EventView, missed uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	events, missed, s.queue, s.missed = s.queue, s.missed, nil, 0
	return events, missed
}

// Close ends the subscription.
func (s *Subscription) Close() {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()
	s.hub.subscribers.Store(new(slices.DeleteFunc(slices.Clone(s.hub.list()), func(other *Subscription) bool { return other == s })))
}
