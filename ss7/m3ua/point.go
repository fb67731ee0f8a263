package m3ua

import (
	"reflect"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// point is the core of a Service: the links, associations and destinations
// of one signalling point. It has no I/O, clock or goroutines.
//
// Its outputs are the queue of each association and the queue of batches. The
// shell takes from them as fast as the peer and the user can, so that the
// core sees how full they are.
type point struct {
	code         mtp.PointCode
	variant      mtp.Variant
	network      mtp.NetworkIndicator
	userParts    [256]bool
	returnUnsent bool

	links        []*link
	associations []*association // including those of removed links, until they end
	servers      []*server
	destinations []*destination
	byCode       map[mtp.PointCode]*destination
	table        route.Table
	closed       bool
	stopped      bool   // since Close, every link has been told to stop
	lost         uint64 // the sum of every link's Counters.Lost
	trace        func(Packet)

	batches []Batch
	ready   []*association // have something new to write, or have ended
}

func newPoint(now time.Time, cfg Config) *point {
	p := &point{code: cfg.PointCode, variant: cfg.Variant, network: cfg.Network}
	p.table.Indicate = func(s mtp.Status) {
		// A changeover to a pending server is told when it has recovered.
		if d := p.byCode[s.Affected]; s.Kind != mtp.Changeover || !p.stopped && d.pending == nil {
			p.indicate(s)
		}
	}
	p.table.Dropped = p.drop
	p.Configure(now, cfg)
	return p
}

// Configure applies a valid configuration. A link whose settings are the same
// stays as it is; any other is stopped, and made anew.
func (p *point) Configure(now time.Time, cfg Config) {
	p.userParts, p.returnUnsent = [256]bool{}, cfg.ReturnUnsent
	for _, si := range cfg.UserParts {
		p.userParts[si] = true
	}
	old := p.links
	p.links = make([]*link, len(cfg.Links))
	for i, c := range cfg.Links {
		c = c.withDefaults()
		if p.links[i] = findLink(old, c.Name); p.links[i] == nil || !reflect.DeepEqual(p.links[i].cfg, c) {
			p.links[i] = &link{cfg: c, history: &history{since: now}}
		}
		p.links[i].behind = map[mtp.PointCode]*way{}
	}
	p.configureDestinations(now, cfg.Destinations)
	for _, l := range old {
		successor := findLink(p.links, l.cfg.Name)
		if successor == l {
			continue
		}
		p.stop(l, Cause{Reason: ReasonReconfigured, At: now})
		if successor != nil {
			successor.history = l.history
		}
	}
	for _, l := range p.links {
		p.audit(now, l)
	}
}

func findLink(links []*link, name string) *link {
	if i := slices.IndexFunc(links, func(l *link) bool { return l.cfg.Name == name }); i >= 0 {
		return links[i]
	}
	return nil
}

func (p *point) configureDestinations(now time.Time, configured []Destination) {
	old, oldByCode := p.destinations, p.byCode
	p.destinations, p.byCode = nil, map[mtp.PointCode]*destination{}
	for _, c := range configured {
		d := oldByCode[c.PointCode]
		if d == nil {
			d = &destination{Destination: route.Destination{Code: c.PointCode}}
		}
		d.setLinks(p.links, c.Links)
		p.destinations, p.byCode[d.Code] = append(p.destinations, d), d
	}
	p.groupServers()
	for _, d := range old {
		if p.byCode[d.Code] == nil {
			p.deliverEarly(d)
			p.table.Release(now, &d.Destination)
			d.ways = nil
			p.reroute(now, d)
		}
	}
	p.rerouteAll(now)
}

// SetInService takes a link out of service by a planned stop, or puts it back.
func (p *point) SetInService(now time.Time, l *link, in bool) {
	l.outOfService = !in
	if !in {
		p.stop(l, Cause{Reason: ReasonOutOfService, At: now})
	}
}

// Close stops every link, once no traffic is held back. The associations end
// as they drain.
func (p *point) Close(now time.Time) {
	p.closed = true
	p.expire(now)
	p.releaseSettled(now)
}

func (p *point) stopAll(now time.Time) {
	p.stopped = true
	for _, l := range p.links {
		p.stop(l, Cause{Reason: ReasonShutdown, At: now})
	}
}

func (p *point) stop(l *link, cause Cause) {
	if a := l.association; a != nil {
		a.explained = true
		a.asp.Stop(cause)
		p.collect(cause.At, a)
	}
}

// Excuse says that we have not been reading, so silence proves nothing.
func (p *point) Excuse(now time.Time) {
	for _, a := range p.associations {
		a.asp.heard(now)
	}
}

// Deadline returns when Advance is next needed.
func (p *point) Deadline() (time.Time, bool) {
	due, _ := p.table.Deadline()
	for _, a := range p.associations {
		next, _ := a.asp.Deadline()
		due = earliest(earliest(due, next), a.link.auditDue)
	}
	for _, s := range p.servers {
		due = earliest(due, s.due)
	}
	for _, d := range p.destinations {
		due = earliest(due, d.earlyDue)
	}
	return due, !due.IsZero()
}

// Advance runs the timers that are due.
func (p *point) Advance(now time.Time) {
	for _, a := range slices.Clone(p.associations) {
		a.asp.Advance(now)
		p.collect(now, a)
		if reached(a.link.auditDue, now) {
			p.audit(now, a.link)
		}
	}
	p.expire(now)
	p.releaseSettled(now)
}

// expire ends the waits of pending servers, and of early DATA.
func (p *point) expire(now time.Time) {
	for _, s := range p.servers {
		if s.state == asPending && (p.closed || reached(s.due, now)) {
			p.review(now, s, nil)
			p.rerouteAll(now)
		}
	}
	for _, d := range p.destinations {
		if p.closed || reached(d.earlyDue, now) {
			p.deliverEarly(d)
		}
	}
}

// NextBatch takes the oldest batch.
func (p *point) NextBatch() (Batch, bool) {
	if len(p.batches) == 0 {
		return Batch{}, false
	}
	b := p.batches[0]
	p.batches = slices.Delete(p.batches, 0, 1)
	return b, true
}

func (p *point) lastBatch() *Batch {
	if len(p.batches) == 0 {
		p.batches = append(p.batches, Batch{})
	}
	return &p.batches[len(p.batches)-1]
}

// deliver hands up a transfer. At most more transfers follow it in this read.
func (p *point) deliver(t mtp.Transfer, more int) {
	b := p.lastBatch()
	if len(b.Events)+len(b.Statuses)+len(b.Unsent) > 0 || b.Transfers != nil && len(b.Transfers) == cap(b.Transfers) {
		p.batches = append(p.batches, Batch{})
		b = p.lastBatch()
		// A peer that mixes DATA and statuses must not cost a whole read's
		// worth of room for each.
		more = min(more, 15)
	}
	if b.Transfers == nil {
		b.Transfers = make([]mtp.Transfer, 0, 1+more)
	}
	b.Transfers = append(b.Transfers, t)
}

// indicate hands up a status, unless the same is the latest word on that
// destination, and the user has yet to hear it.
func (p *point) indicate(s mtp.Status) {
	b := p.lastBatch()
	for _, earlier := range slices.Backward(b.Statuses) {
		if earlier == s {
			return
		}
		if earlier.Affected == s.Affected {
			break
		}
	}
	b.Statuses = append(b.Statuses, s)
}

// maxUnreadEvents is where faults and noise stop, if the user is not reading.
const maxUnreadEvents = 64

func (p *point) report(l *link, kind EventKind, cause Cause) {
	if b := p.lastBatch(); kind == LinkUp || kind == LinkDown || len(b.Events) < maxUnreadEvents {
		b.Events = append(b.Events, LinkEvent{l.cfg.Name, kind, cause})
	}
}
