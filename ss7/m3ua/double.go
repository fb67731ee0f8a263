package m3ua

import "time"

// reverse is the second half of a double exchange, in which each side has an ASP
// of its own (RFC 4666 4.3). The first half alone decides whether the link is up,
// unless the peer has said that it wants no traffic.
type reverse struct {
	peerIsUp, declined bool // of the peer's ASP, at the side that connects
	// At the side that listens, the request that is to be answered.
	reverseRequest Kind
	reverseDue     time.Time
}

func (a *asp) isReverse(m *Message) bool {
	switch m.Kind {
	case ASPUP:
		return a.connects()
	case ASPAC, ASPIA, ASPDN:
		return a.peerIsUp
	case ASPUPAck, ASPACAck, ASPIAAck, ASPDNAck:
		return !a.connects() && a.cfg.DoubleExchange
	}
	return false
}

func (a *asp) handleReverse(now time.Time, m *Message) *fault {
	if f := a.checkValues(m, 0); f != nil {
		return f
	}
	a.answer(now, m)
	switch m.Kind {
	case ASPUP:
		a.peerIsUp = true
	case ASPAC:
		a.declined = false
	case ASPIA, ASPDN:
		if a.declined = true; !a.stopping() {
			a.cause = Cause{ReasonPeerInactive, "received " + m.Kind.String(), now}
		}
	case ASPUPAck:
		a.reverseRequest = ASPAC
		a.requestReverse(now)
	case ASPACAck:
		a.reverseDue = time.Time{}
	}
	return nil
}

func (a *asp) beginReverse(now time.Time) {
	if !a.connects() && a.cfg.DoubleExchange && a.state == aspDown {
		a.reverseRequest = ASPUP
		a.requestReverse(now)
	}
}

func (a *asp) requestReverse(now time.Time) {
	if a.reverseDue = (time.Time{}); a.state < aspDraining {
		a.sendRequest(a.reverseRequest)
		a.reverseDue = now.Add(a.cfg.AckTimeout)
	}
}
