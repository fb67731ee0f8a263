package m3ua

import (
	"bytes"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// server is an application server (RFC 4666 4.3.2): the listening links that have
// one routing context, or none, and lead to the same destinations. The peer of each
// is one of its ASPs.
type server struct {
	links []*link
	state notice    // zero while it is down
	due   time.Time // T(r)

	correlation uint32
	correlated  uint32 // a bit for each SLS that has had a correlation ID since an ASP became active
}

// groupServers puts each listening link in its server. One that had a server
// passes it on, with its state.
func (p *point) groupServers() {
	p.servers = nil
	for _, l := range p.links {
		if l.cfg.Listen == "" {
			continue
		}
		i := slices.IndexFunc(p.servers, func(s *server) bool { return s.links[0].isMateOf(l) })
		if i < 0 {
			if i = len(p.servers); l.server == nil || slices.Contains(p.servers, l.server) {
				l.server = &server{}
			}
			l.server.links, p.servers = nil, append(p.servers, l.server)
		}
		l.server = p.servers[i]
		l.server.links = append(l.server.links, l)
	}
}

func (l *link) isMateOf(m *link) bool {
	return reflect.DeepEqual(l.cfg.RoutingContext, m.cfg.RoutingContext) && maps.EqualFunc(l.behind, m.behind, func(_, _ *way) bool { return true })
}

// asps returns the associations whose ASP is inactive or active.
func (s *server) asps() (up []*association) {
	for _, l := range s.links {
		if a := l.association; a != nil && a.asp.isUp() {
			up = append(up, a)
		}
	}
	return up
}

// mayRecover reports whether T(r) is worth running. A plain link whose peer has
// gone is no server that another ASP could take over.
func (s *server) mayRecover() bool {
	return len(s.asps()) > 0 || slices.ContainsFunc(s.links, func(l *link) bool {
		return !l.outOfService && (l.cfg.RoutingContext != nil || l.cfg.TrafficMode != 0)
	})
}

// review brings a server's state up to those of its ASPs, and tells each of them
// (4.3.4.5). joined is one that has just become active, or nil.
func (p *point) review(now time.Time, s *server, joined *association) {
	asps, mode, active := s.asps(), TrafficMode(0), false
	for _, a := range asps {
		if joined != nil && a != joined && joined.asp.mode == Override && a.asp.state == aspActive {
			a.asp.step(now, onReplaced)
			a.notify(alternateASPActive, joined.asp.peerIdentifier)
		}
		if a.asp.state == aspActive {
			active, mode = true, max(mode, a.asp.mode)
		}
	}
	if joined != nil {
		s.correlated = 0
	}
	switch {
	case active:
		s.state, s.due = asActive, time.Time{}
	case s.state == asActive && s.mayRecover() && !p.closed:
		s.state, s.due = asPending, now.Add(s.links[0].cfg.RecoveryTimeout)
	case s.state == asPending && s.mayRecover() && !p.closed && !reached(s.due, now):
	case len(asps) > 0:
		s.state, s.due = asInactive, time.Time{}
	default:
		s.state, s.due = 0, time.Time{}
	}
	for _, a := range asps {
		if a.asp.othersMode = mode; a.notified != s.state {
			a.notified = s.state
			a.notify(s.state, nil)
		}
	}
}

func (a *association) notify(n notice, identifier []byte) {
	params := []Parameter{words(TagStatus, uint32(n))}
	if identifier != nil {
		params = append(params, Parameter{TagASPIdentifier, identifier})
	}
	a.asp.send(NTFY, append(params, a.asp.context()...)...)
}

// broadcast gives a transfer to every active ASP. The first on each SLS since one
// of them joined has a correlation ID, by which they can align (4.3.4.3).
func (s *server) broadcast(now time.Time, t *mtp.Transfer) error {
	var correlation []byte
	if bit := uint32(1) << (t.SLS % 32); s.correlated&bit == 0 {
		s.correlated |= bit
		s.correlation++
		correlation = encoded(words(TagCorrelationID, s.correlation))
	}
	err := ErrUnavailable
	for _, a := range s.asps() {
		if a.asp.carries() && a.transmit(now, t, correlation) == nil {
			err = nil
		}
	}
	return err
}

// pending is a destination's route while it has no other, and a server of its is
// pending. It holds the traffic, up to the destination's bound.
type pending struct {
	held []mtp.Transfer
	room int
}

// Transmit implements route.Link.
func (q *pending) Transmit(_ time.Time, t *mtp.Transfer) error {
	if q.room -= route.HeldOverhead + len(t.Data); q.room < 0 {
		return ErrQueueFull
	}
	q.held = append(q.held, *t)
	q.held[len(q.held)-1].Data = bytes.Clone(t.Data)
	return nil
}

// Fence implements route.Link.
func (*pending) Fence() time.Duration { return 0 }

// Settled implements route.Link.
func (*pending) Settled() bool { return true }
