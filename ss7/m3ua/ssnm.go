package m3ua

import (
	"iter"
	"slices"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// Signalling network management: RFC 4666 3.4 and 4.5.

const (
	// maxAffected keeps our messages short enough for any peer.
	maxAffected = 256
	// resumesPerSecond bounds the repeats of Resume, for each route.
	resumesPerSecond = 4
)

func affectedIn(m *Message) iter.Seq[affected] {
	return func(yield func(affected) bool) {
		list, _ := m.Find(TagAffectedPointCode)
		for len(list) > 0 && yield(affected(be.Uint32(list))) {
			list = list[4:]
		}
	}
}

// networkManagement applies a message to the destinations behind its link. A
// peer has no say about any other.
func (p *point) networkManagement(now time.Time, l *link, m *Message) {
	for _, d := range p.destinations {
		r := l.behind[d.Code]
		if r == nil {
			continue
		}
		for entry := range affectedIn(m) {
			if entry.covers(d.Code) {
				p.affect(now, d, r, m)
				break
			}
		}
	}
}

func (p *point) affect(now time.Time, d *destination, r *way, m *Message) {
	switch m.Kind {
	case DUNA:
		r.reachable, r.answered = false, true
		p.reroute(now, d)
		if l := r.link; l.up && l.auditDue.IsZero() {
			l.auditDue = now.Add(l.cfg.AuditInterval)
		}
	case DAVA, DRST: // a restricted destination is still reachable (3.4.6)
		// Some transfer points call a destination available whenever they have
		// a route. The DAVA for its true return is then the only news of it.
		if m.Kind == DAVA && r.usable() && r.resumes.Take(now, resumesPerSecond, resumesPerSecond) {
			p.indicate(mtp.Status{Kind: mtp.Resume, Affected: d.Code})
		}
		r.reachable, r.restricted = true, m.Kind == DRST
		p.reroute(now, d)
		if l := r.link; l.up && r.restricted && l.auditDue.IsZero() {
			l.auditDue = now.Add(l.cfg.AuditInterval)
		}
	case SCON:
		// Level 0 is how an audit is told that there is no congestion (4.5.3).
		if level, named := m.word(TagCongestion); !named || uint8(level) > 0 {
			p.congested(now, d, min(uint8(level), 3))
		}
	case DUPU:
		w, _ := m.word(TagUserCause)
		user, cause := w&0xffff, w>>16
		if cause > uint32(mtp.Inaccessible) {
			cause = uint32(mtp.Unknown)
		}
		if int(user) < len(p.userParts) && p.userParts[user] {
			p.indicate(mtp.Status{Kind: mtp.UserUnavailable, Affected: d.Code, User: mtp.ServiceIndicator(user), Cause: mtp.UnavailabilityCause(cause)})
		}
	}
}

// audit asks about the destinations that a link does not reach, or reaches
// only as a last resort (4.5.3).
func (p *point) audit(now time.Time, l *link) {
	l.auditDue = time.Time{}
	if !l.up {
		return
	}
	var codes []uint32
	for _, d := range p.destinations {
		if r := l.behind[d.Code]; r != nil && (!r.reachable || r.restricted) {
			codes = append(codes, uint32(d.Code))
		}
	}
	if len(codes) > 0 {
		l.auditDue = now.Add(l.cfg.AuditInterval)
		l.association.sendAffected(DAUD, codes)
		p.collect(now, l.association)
	}
}

// answerAudit says that this point is available. It relays nothing, so every
// other is not, and a range that includes this point yields this point alone.
func (p *point) answerAudit(a *association, m *Message) {
	var own, others []uint32
	for entry := range affectedIn(m) {
		if entry.covers(p.code) {
			own = []uint32{uint32(p.code)}
		} else {
			others = append(others, uint32(entry))
		}
	}
	a.sendAffected(DUNA, others)
	a.sendAffected(DAVA, own)
}

func (a *association) sendAffected(k Kind, entries []uint32) {
	for some := range slices.Chunk(entries, maxAffected) {
		a.asp.send(k, append(a.asp.scope(), words(TagAffectedPointCode, some...))...)
	}
}
