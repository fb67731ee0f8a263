package m3ua

import (
	"fmt"
	"sync"
	"time"

	"github.com/bexchange/bexchange/ss7/m3ua/internal/transport"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// channelBatches is how many batches may wait for the user. Beyond that the
// links are not read, and the transport slows the peers down.
const channelBatches = 64

// Service is the message transfer part of one signalling point. Its methods
// may be called from any goroutine, including the one that reads Batches.
type Service struct {
	batches chan Batch
	giveUp  chan struct{} // closed when the user's loop is no longer waited for
	workers sync.WaitGroup
	pumps   sync.WaitGroup

	// configuring is held, before mu, by Reconfigure and Close.
	configuring sync.Mutex

	mu        sync.Mutex // never held while waiting
	point     *point
	listeners map[listenKey]transport.Listener
	dialers   map[string]*dialer
	sessions  map[*association]*session
	timer     *time.Timer
	timerDue  time.Time
	behind    bool      // the channel is full, and a pump waits on it
	caughtUp  sync.Cond // behind has ended, or the service is closing
	unheard   int       // transfers that the user never got, at Close
}

// Open binds the listening links and starts to connect the others. Every
// destination is unavailable until a [mtp.Resume] for it.
func Open(cfg Config) (*Service, error) {
	s := &Service{
		batches:   make(chan Batch, channelBatches),
		giveUp:    make(chan struct{}),
		point:     newPoint(time.Now(), Config{PointCode: cfg.PointCode, Variant: cfg.Variant, Network: cfg.Network}),
		listeners: map[listenKey]transport.Listener{},
		dialers:   map[string]*dialer{},
		sessions:  map[*association]*session{},
	}
	s.caughtUp.L = &s.mu
	s.timer = time.AfterFunc(time.Hour, s.tick)
	s.timer.Stop()
	if err := s.Reconfigure(cfg); err != nil {
		return nil, err
	}
	return s, nil
}

// Batches gives what has been received, in order, to one loop. While that
// loop lags, the links are not read. Close closes the channel.
func (s *Service) Batches() <-chan Batch { return s.batches }

// Send queues transfers, with this point's own OPC and network indicator. It
// copies their data, and never waits for a peer. Transfers with the same DPC
// and SLS keep their order.
//
// It sends all that it can. The error counts the rest, and wraps the cause of
// the first: [ErrNoRoute], [ErrUnavailable], [ErrTooLong], [ErrQueueFull] or
// [ErrClosed].
func (s *Service) Send(transfers []mtp.Transfer) error {
	now := s.lock()
	defer s.unlock()
	if s.point.closed {
		return ErrClosed
	}
	return s.point.Send(now, transfers)
}

// SetInService takes a link out of service, or puts it back. It returns at
// once, and the link drains. The choice outlasts Reconfigure.
func (s *Service) SetInService(link string, in bool) error {
	now := s.lock()
	defer s.unlock()
	l := findLink(s.point.links, link)
	switch {
	case s.point.closed:
		return ErrClosed
	case l == nil:
		return fmt.Errorf("there is no link %q", link)
	}
	s.point.SetInService(now, l, in)
	s.syncDialers()
	return nil
}

// SetTrace has f see every message that is received or queued, in order; nil
// stops it. The service waits for f, which must not block or call the service.
func (s *Service) SetTrace(f func(Packet)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.point.trace = f
}

// Links returns a snapshot of the links, in the configuration's order.
func (s *Service) Links() []LinkStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]LinkStatus, len(s.point.links))
	for i, l := range s.point.links {
		all[i] = l.status(time.Now())
		if listener := s.listeners[l.cfg.listenKey()]; listener != nil {
			all[i].Local = listener.Addr().String()
		}
	}
	return all
}

// Destinations returns a snapshot of the destinations, in the configuration's
// order. It may be ahead of the statuses that wait in Batches.
func (s *Service) Destinations() []DestinationStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]DestinationStatus, len(s.point.destinations))
	for i, d := range s.point.destinations {
		all[i] = d.status()
	}
	return all
}

// Close sends what is queued, takes every ASP down, and closes Batches, where
// what the peers sent meanwhile can still be read. A silent peer delays it by
// three T(ack). The error counts messages that were certainly lost.
func (s *Service) Close() error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	now := s.lock()
	if s.point.closed {
		s.unlock()
		return nil
	}
	lostBefore := s.point.lost
	s.point.Close(now)
	s.syncDialers()
	for _, l := range s.listeners {
		l.Close()
	}
	s.caughtUp.Broadcast()
	s.unlock()

	s.workers.Wait()
	close(s.giveUp)
	s.pumps.Wait()

	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer.Stop()
	close(s.batches)
	if lost := s.point.lost - lostBefore; lost > 0 || s.unheard > 0 {
		return fmt.Errorf("m3ua: closed with %d messages not sent and %d not delivered", lost, s.unheard)
	}
	return nil
}

// lock begins a step of the core.
func (s *Service) lock() time.Time {
	s.mu.Lock()
	return time.Now()
}

// unlock acts on the step's outputs.
func (s *Service) unlock() {
	defer s.mu.Unlock()
	p := s.point
	for _, a := range p.ready {
		a.ready = false
		if session := s.sessions[a]; session != nil {
			session.wake()
		}
	}
	clear(p.ready)
	p.ready = p.ready[:0]
	s.handUp()
	// A timer that fires early is harmless, so it is only ever moved forward.
	if due, ok := p.Deadline(); ok && (s.timerDue.IsZero() || due.Before(s.timerDue)) {
		s.timerDue = due
		s.timer.Reset(time.Until(due))
	}
}

func (s *Service) tick() {
	now := s.lock()
	defer s.unlock()
	s.timerDue = time.Time{}
	if s.behind && !s.point.closed {
		s.point.Excuse(now)
	}
	s.point.Advance(now)
}

// handUp moves batches to the channel, and leaves the rest to a pump.
func (s *Service) handUp() {
	for !s.behind {
		b, ok := s.point.NextBatch()
		if !ok {
			return
		}
		select {
		case s.batches <- b:
		default:
			s.behind = true
			s.pumps.Go(func() { s.pump(b) })
		}
	}
	// While closing, the links are read whether or not the user keeps up.
	for s.point.closed && len(s.point.batches) > channelBatches {
		b, _ := s.point.NextBatch()
		s.unheard += len(b.Transfers)
	}
}

// pump waits for the user, until nothing is left over.
func (s *Service) pump(b Batch) {
	for more := true; more; {
		unheard := 0
		select {
		case s.batches <- b:
		case <-s.giveUp:
			select {
			case s.batches <- b:
			default:
				unheard = len(b.Transfers)
			}
		}
		s.mu.Lock()
		s.unheard += unheard
		if b, more = s.point.NextBatch(); !more {
			s.behind = false
			s.point.Excuse(time.Now())
			s.caughtUp.Broadcast()
		}
		s.mu.Unlock()
	}
}
