package m3ua

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// congestionRepeat is how often a lasting congestion is indicated. MTP has
// no indication for its end: the user parts time that out.
const congestionRepeat = 100 * time.Millisecond

// destination is a signalling point, and the ways to it.
type destination struct {
	route.Destination
	ways       []*way
	maxMessage int
	early
	pending *pending // nil unless that is its route

	dropped     uint64
	congestion  uint8
	congestedAt time.Time
}

// way is a destination by way of one link.
type way struct {
	link *link
	to   *destination
	// These are as far as the link's peer has said.
	reachable, restricted, answered bool
	resumes                         timers.Ration
}

func (r *way) usable() bool { return r.link.up && r.reachable }

func (d *destination) setLinks(links []*link, names []string) {
	old := d.ways
	d.ways, d.maxMessage = nil, MaxMessageLimit
	for i, name := range names {
		l := findLink(links, name)
		r := &way{link: l, to: d, reachable: !l.cfg.TransferPoint}
		if j := slices.IndexFunc(old, func(r *way) bool { return r.link == l }); j >= 0 {
			r = old[j]
		}
		d.ways, l.behind[d.Code] = append(d.ways, r), r
		// The least, so that whether a message fits does not depend on its SLS.
		d.maxMessage = min(d.maxMessage, l.cfg.MaxMessage)
		if i == 0 || l.cfg.SendQueue/2 < d.MaxHeld {
			d.MaxHeld = l.cfg.SendQueue / 2
		}
	}
}

func (p *point) rerouteAll(now time.Time) {
	for _, d := range p.destinations {
		p.reroute(now, d)
	}
}

// reroute tells the table which ways to a destination are usable now.
func (p *point) reroute(now time.Time, d *destination) {
	routes, usable, recovers := make([]route.Route, len(d.ways)), false, false
	for i, w := range d.ways {
		routes[i] = route.Route{Priority: w.link.cfg.Priority, Restricted: w.restricted}
		if w.usable() && w.link.association != nil {
			routes[i].Link, usable = w.link.association, true
		}
		recovers = recovers || w.reachable && w.link.server != nil && w.link.server.state == asPending
	}
	ended := d.pending
	if d.pending = nil; recovers && !usable {
		d.pending, ended = cmp.Or(ended, &pending{room: d.MaxHeld}), nil
		routes = []route.Route{{Link: d.pending}}
	}
	if p.table.Set(now, &d.Destination, routes); len(d.Links()) > 0 {
		p.deliverEarly(d)
	}
	for i := 0; ended != nil && i < len(ended.held); i++ {
		if p.table.Send(now, &d.Destination, &ended.held[i]) != nil {
			p.drop(ended.held[i])
		}
	}
	// Only now that the table is whole, since a full queue would reroute again.
	for _, a := range slices.Clone(p.associations) {
		if len(a.asp.out.Send) > 0 {
			p.collect(now, a)
		}
	}
}

// Fence implements route.Link.
func (a *association) Fence() time.Duration {
	if !a.ended && !a.point.closed {
		a.asp.Fence()
	}
	return a.link.cfg.AckTimeout
}

// Settled implements route.Link. Once every link is stopping, order is past saving.
func (a *association) Settled() bool { return a.asp.Settled() || a.point.stopped }

func (p *point) releaseSettled(now time.Time) {
	p.table.Advance(now)
	if _, holding := p.table.Deadline(); p.closed && !p.stopped && !holding {
		p.stopAll(now)
	}
}

// Send queues all the transfers that it can.
func (p *point) Send(now time.Time, transfers []mtp.Transfer) error {
	var first error
	var d *destination
	dropped := 0
	for _, t := range transfers {
		if d == nil || d.Code != t.DPC {
			d = p.byCode[t.DPC]
		}
		t.OPC, t.NI, t.SLS = p.code, p.network, t.SLS&p.variant.SLSMask()
		err := ErrNoRoute
		if d != nil {
			if err = p.sendTo(now, d, &t); err == nil {
				continue
			}
		}
		p.drop(t)
		if dropped++; first == nil {
			first = fmt.Errorf("%d octets for point code %d: %w", len(t.Data), t.DPC, err)
		}
	}
	if first != nil {
		return fmt.Errorf("m3ua: dropped %d of %d messages, first %w", dropped, len(transfers), first)
	}
	return nil
}

// maxUnsent bounds the dropped transfers that wait for a user who is not reading.
const maxUnsent = 1 << 16

func (p *point) drop(t mtp.Transfer) {
	if d := p.byCode[t.DPC]; d != nil {
		d.dropped++
	}
	if p.returnUnsent && len(p.lastBatch().Unsent) < maxUnsent {
		t.Data = bytes.Clone(t.Data)
		p.lastBatch().Unsent = append(p.lastBatch().Unsent, t)
	}
}

func (p *point) sendTo(now time.Time, d *destination, t *mtp.Transfer) error {
	if links := d.Links(); len(links) > 0 && len(t.Data) > d.maxMessage {
		if a, ok := links[int(t.SLS)%len(links)].(*association); ok {
			a.link.counters.TooLong++
		}
		return ErrTooLong
	}
	return p.table.Send(now, &d.Destination, t)
}

// Transmit implements route.Link.
func (a *association) Transmit(now time.Time, t *mtp.Transfer) error {
	if a.link.server != nil && a.asp.mode == Broadcast {
		return a.link.server.broadcast(now, t)
	}
	return a.transmit(now, t, nil)
}

// transmit queues a DATA that ends with the encoded parameters in more.
func (a *association) transmit(now time.Time, t *mtp.Transfer, more []byte) error {
	p, start := a.point, len(a.queue.octets)
	a.queue.octets = setLength(append(appendData(a.queue.octets, t, a.asp.dataScope), more...), start)
	if a.ended || !p.commit(now, a, start, a.asp.DataStream(t.SLS)) {
		a.queue.octets = a.queue.octets[:start]
		p.collect(now, a)
		return ErrQueueFull
	}
	a.link.counters.Sent++
	a.link.counters.SentOctets += uint64(len(t.Data))
	if level := a.congestion(); level > 0 && p.byCode[t.DPC] != nil {
		p.congested(now, p.byCode[t.DPC], level)
	}
	return nil
}

func (p *point) congested(now time.Time, d *destination, level uint8) {
	if level > d.congestion || d.congestedAt.IsZero() || now.Sub(d.congestedAt) >= congestionRepeat {
		d.congestion, d.congestedAt = level, now
		p.indicate(mtp.Status{Kind: mtp.Congested, Affected: d.Code, Level: level})
	}
}

func (d *destination) status() DestinationStatus {
	s := DestinationStatus{PointCode: d.Code, Available: len(d.Links()) > 0, MaxMessage: d.maxMessage, Dropped: d.dropped}
	for _, l := range d.Links() {
		if a, ok := l.(*association); ok {
			s.Links = append(s.Links, a.link.cfg.Name)
		}
	}
	return s
}
