package m3ua

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

const faultsPerSecond = 4

// link is a configured link, with or without an association.
type link struct {
	cfg         LinkConfig
	behind      map[mtp.PointCode]*way
	server      *server // nil if it connects
	association *association
	up          bool
	auditDue    time.Time
	// misfit is why DATA was last discarded, while none is being taken.
	misfit   Cause
	lastData time.Time
	*history
}

// history outlives a change of the link's settings.
type history struct {
	outOfService        bool
	since               time.Time
	lastDown, lastFault Cause
	reportedFault       Reason
	faults, noise       timers.Ration
	counters            Counters
}

// association is one life of a link.
type association struct {
	point         *point
	link          *link
	asp           *asp
	local, remote netip.AddrPort
	queue         queue
	writing       int  // octets that the shell has taken, and not yet written
	ready         bool // it is in point.ready
	ended         bool
	explained     bool // its end would tell nothing new
	since         time.Time
	notified      notice // the state of its server, as it was last told
	dupus         timers.Ration
}

// queue is messages end to end, and the stream of each.
type queue struct {
	octets  []byte
	streams []uint16
}

func (q queue) countData() (n uint64) {
	for b := q.octets; len(b) > 0; b = b[be.Uint32(b[4:]):] {
		if b[2] == classTransfer {
			n++
		}
	}
	return n
}

func (a *association) queued() int { return len(a.queue.octets) + a.writing }

// congestion is the number of quarters of the queue that are full.
func (a *association) congestion() uint8 {
	return uint8(min(a.queued()/(a.link.cfg.SendQueue/4), 3))
}

// Take swaps the queue for the one that has just been written.
func (a *association) Take(written queue) queue {
	q := a.queue
	a.queue, a.writing = queue{written.octets[:0], written.streams[:0]}, len(q.octets)
	return q
}

// Admit decides whether a link takes a connection that has come from remote.
// The candidates are the links that listen where it arrived.
func (p *point) Admit(now time.Time, candidates []*link, remote netip.AddrPort) *link {
	for _, l := range candidates {
		if !slices.ContainsFunc(l.cfg.Accept, func(n netip.Prefix) bool { return n.Contains(remote.Addr()) }) {
			continue
		}
		switch a := l.association; {
		case l.outOfService:
			l.counters.Rejected++
		case a == nil:
			return l
		case a.asp.state == aspDown: // an idle connection must not lock the peer out
			a.explained = true
			p.Abort(a, Cause{ReasonTransportError, "a newer association replaced it", now})
			return l
		default:
			// A stray connection must not take a link down. But if the peer
			// has restarted, the old association breaks on this probe, and
			// its next attempt gets in.
			a.asp.Probe(now)
			p.collect(now, a)
			p.discard(now, l, &l.counters.Rejected, "turned away %v: the link is in use by %v", remote, a.remote)
		}
		return nil
	}
	for _, l := range candidates {
		p.discard(now, l, &l.counters.Rejected, "turned away %v: it is not among the accepted addresses %v", remote, l.cfg.Accept)
		if !l.up {
			l.lastFault = Cause{ReasonRefused, fmt.Sprintf("%v tried to connect, and is not among the accepted addresses %v", remote.Addr(), l.cfg.Accept), now}
		}
	}
	return nil
}

// Attach starts M3UA on a new association of a link that has none.
func (p *point) Attach(now time.Time, l *link, local, remote netip.AddrPort, streams int) *association {
	a := &association{point: p, link: l, asp: newASP(now, &l.cfg, p.code, streams), local: local, remote: remote, since: now}
	l.association = a
	l.forgetReachability()
	p.associations = append(p.associations, a)
	p.collect(now, a)
	return a
}

// Abort ends an association at once.
func (p *point) Abort(a *association, cause Cause) {
	a.asp.Abort(cause)
	p.collect(cause.At, a)
}

// collect acts on what the ASP has done.
func (p *point) collect(now time.Time, a *association) {
	if a.ended {
		return
	}
	l := a.link
	p.flush(now, a)
	moved := l.server != nil && p.serverMoves(now, a)
	out := a.asp.Drain()
	for _, cause := range out.Faults {
		a.explained = true
		p.Fault(l, cause)
	}
	if a.asp.state == aspEnded {
		p.detach(a)
	}
	switch active := a.asp.carries(); {
	case active && !l.up:
		p.linkUp(now, l)
	case !active && l.up:
		a.explained = true
		p.linkDown(now, l, a.asp.cause)
	case a.asp.state == aspDown && l.lastDown.Reason == ReasonPeerInactive && l.since.After(a.since): // that began a planned stop
		l.lastDown = causeOf(l.lastDown.At, aspDown, onDown)
	case a.ended && !a.explained:
		p.Fault(l, a.asp.cause)
	}
	if moved {
		p.rerouteAll(now)
	}
	if a.ended {
		p.releaseSettled(now)
	}
}

// flush queues what the ASP has to send.
func (p *point) flush(now time.Time, a *association) {
	send := a.asp.out.Send
	a.asp.out.Send = nil
	for _, m := range send {
		start := len(a.queue.octets)
		a.queue.octets = m.append(a.queue.octets)
		p.commit(now, a, start, m.stream)
	}
}

// serverMoves has the server of a review its ASPs, and reports whether that may
// change its routes.
func (p *point) serverMoves(now time.Time, a *association) bool {
	l, was, joined := a.link, a.link.server.state, a
	if !a.asp.isUp() {
		a.notified = 0
	}
	if l.up || !a.asp.carries() {
		joined = nil
	}
	p.review(now, l.server, joined)
	p.flush(now, a)
	return l.server.state != was
}

// commit keeps the message that has been appended to the queue at start. If
// there is no room it aborts the ASP instead: dropping the link makes the user
// parts audit, whereas dropping the message would go unnoticed.
func (p *point) commit(now time.Time, a *association, start int, stream uint16) bool {
	if limit := a.link.cfg.SendQueue; a.queued() > limit {
		a.queue.octets = a.queue.octets[:start]
		a.asp.Abort(Cause{ReasonPeerNotReading, fmt.Sprintf("the send queue of %d octets is full", limit), now})
		return false
	}
	a.queue.streams = append(a.queue.streams, stream)
	if p.trace != nil {
		p.trace(Packet{now, a.link.cfg.Name, true, a.local, a.remote, stream, a.queue.octets[start:]})
	}
	p.markReady(a)
	return true
}

func (p *point) markReady(a *association) {
	if !a.ready {
		a.ready = true
		p.ready = append(p.ready, a)
	}
}

func (p *point) detach(a *association) {
	a.ended, a.link.association = true, nil
	p.associations = slices.DeleteFunc(p.associations, func(b *association) bool { return a == b })
	if a.asp.aborted {
		lost := a.queue.countData()
		a.link.counters.Lost += lost
		p.lost += lost
		a.queue = queue{}
	}
	p.markReady(a)
}

func (p *point) linkUp(now time.Time, l *link) {
	l.up, l.since, l.lastFault, l.reportedFault = true, now, Cause{}, 0
	p.report(l, LinkUp, Cause{At: now})
	p.rerouteAll(now)
	p.audit(now, l)
}

func (p *point) linkDown(now time.Time, l *link, cause Cause) {
	l.up, l.since, l.lastDown, l.auditDue = false, now, cause, time.Time{}
	l.counters.Downs++
	l.misfit, l.lastData = Cause{}, time.Time{}
	l.forgetReachability()
	p.report(l, LinkDown, cause)
	p.rerouteAll(now)
}

func (l *link) forgetReachability() {
	for _, r := range l.behind {
		r.reachable, r.restricted, r.answered = !l.cfg.TransferPoint, false, false
	}
}

// Fault notes why a link does not come up.
func (p *point) Fault(l *link, cause Cause) {
	l.lastFault = cause
	if cause.Reason != l.reportedFault && l.faults.Take(cause.At, faultsPerSecond, faultsPerSecond) {
		l.reportedFault = cause.Reason
		p.report(l, LinkFault, cause)
	}
}

// discard counts something refused, and now and then reports it.
func (p *point) discard(now time.Time, l *link, counter *uint64, format string, args ...any) {
	*counter++
	if l.noise.Take(now, 1, 1) {
		p.report(l, LinkNoise, Cause{Detail: fmt.Sprintf(format, args...), At: now})
	}
}

func (l *link) status(now time.Time) LinkStatus {
	s := LinkStatus{
		Name: l.cfg.Name, Transport: l.cfg.Transport, Listening: l.cfg.Listen != "", State: l.state(), Since: l.since,
		Local: l.cfg.Local, Remote: l.cfg.Connect, LastDown: l.lastDown, LastFault: l.lastFault, Counters: l.counters, Trouble: l.trouble(now),
	}
	if a := l.association; a != nil {
		s.Local, s.Remote, s.Queued, s.Congestion = a.local.String(), a.remote.String(), a.queued(), a.congestion()
		s.Standby = a.asp.state == aspStandby || a.asp.state == aspInactive && l.server != nil && l.server.state == asActive && l.lastFault.Reason == 0
	}
	return s
}

// misfitHold is how long discarded DATA counts against a link that takes none.
const misfitHold = 5 * time.Minute

// trouble says why a link that is up cannot carry calls.
func (l *link) trouble(now time.Time) string {
	if !l.up {
		return ""
	}
	if l.misfit.Detail != "" && now.Sub(l.misfit.At) < misfitHold && now.Sub(l.lastData) >= l.cfg.AckTimeout {
		return "it " + l.misfit.Detail
	}
	for _, code := range slices.Sorted(maps.Keys(l.behind)) {
		if w := l.behind[code]; !w.reachable && !w.answered && now.Sub(l.since) >= l.cfg.AckTimeout {
			return fmt.Sprintf("nobody answers its DAUD for point code %d: if the other end is that point itself, remove transfer_point", code)
		}
	}
	return ""
}

func (l *link) state() LinkState {
	switch a := l.association; {
	case a == nil && l.outOfService:
		return StateOutOfService
	case a == nil && l.cfg.Listen != "":
		return StateListening
	case a == nil:
		return StateConnecting
	case l.up:
		return StateActive
	case a.asp.stopping():
		return StateStopping
	case a.asp.state == aspDown:
		return StateDown
	}
	return StateInactive
}
