package m3ua

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/ss7/m3ua/internal/transport"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Receive takes the messages of one read, and keeps their octets.
func (p *point) Receive(now time.Time, a *association, messages []transport.Message) {
	l := a.link
	for i, raw := range messages {
		if a.ended {
			break
		}
		if p.trace != nil {
			p.trace(Packet{now, l.cfg.Name, false, a.local, a.remote, raw.Stream, raw.Data})
		}
		switch m, f := a.asp.Receive(now, raw.Data, raw.Stream); {
		case f != nil:
			if a.asp.received.Kind == DATA && (f.code == invalidAppearance || f.code == invalidRoutingContext) {
				p.misfit(now, l, l.counters.of(f), "discarded a message: %s", f.text)
			} else {
				p.discard(now, l, l.counters.of(f), "discarded a message: %s", f.text)
			}
		case m.Kind == DATA:
			t, _ := m.Transfer()
			if p.screen(now, a, &t) {
				l.counters.Received++
				l.counters.ReceivedOctets += uint64(len(t.Data))
				if l.lastData, l.misfit.Detail = now, ""; !p.deferred(now, a, &t) {
					p.deliver(t, len(messages)-1-i)
				}
				continue
			}
		case m.Kind == ERR:
			code, _ := m.word(TagErrorCode)
			p.discard(now, l, &l.counters.PeerErrors, "the peer sent ERR %q", errorCode(code))
		case m.Kind == DAUD:
			p.answerAudit(a, m)
		case m.Kind >= DUNA && m.Kind <= DRST:
			p.networkManagement(now, l, m)
		}
		p.collect(now, a)
	}
	p.releaseSettled(now)
}

func (c *Counters) of(f *fault) *uint64 {
	switch f.code {
	case invalidVersion, protocolError, parameterFieldError, missingParameter:
		return &c.Malformed
	}
	return &c.Unexpected
}

// screen reports whether a transfer may go to its user part.
func (p *point) screen(now time.Time, a *association, t *mtp.Transfer) bool {
	l, c := a.link, &a.link.counters
	switch {
	case t.NI != p.network:
		p.misfit(now, l, &c.WrongNetwork, "discarded DATA for the %v network: this point is in the %v one", t.NI, p.network)
	case l.behind[t.OPC] == nil:
		p.misfit(now, l, &c.WrongOPC, "discarded DATA from point code %d, which is not configured behind this link", t.OPC)
	case t.DPC != p.code:
		p.misfit(now, l, &c.WrongDPC, "discarded DATA for point code %d: this point is %d", t.DPC, p.code)
	case len(t.Data) > max(l.cfg.MaxMessage, DefaultMaxMessage):
		p.discard(now, l, &c.TooLong, "discarded DATA with %d octets of user data", len(t.Data))
	case !p.userParts[t.SI]:
		p.discard(now, l, &c.NoUserPart, "discarded DATA for service indicator %d, which is not equipped", t.SI)
		if a.dupus.Take(now, repliesPerSecond, repliesPerSecond) {
			userCause := words(TagUserCause, uint32(mtp.Unequipped)<<16|uint32(t.SI))
			a.asp.send(DUPU, append(a.asp.scope(), words(TagAffectedPointCode, uint32(p.code)), userCause)...)
		}
	default:
		return true
	}
	return false
}

// misfit discards DATA that shows that the two ends are provisioned differently.
func (p *point) misfit(now time.Time, l *link, counter *uint64, format string, args ...any) {
	p.discard(now, l, counter, format, args...)
	if l.misfit.Detail == "" || now.Sub(l.misfit.At) >= time.Second {
		l.misfit = Cause{Detail: fmt.Sprintf(format, args...), At: now}
	}
}
