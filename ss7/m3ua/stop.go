package m3ua

import "time"

// Stop begins a planned stop, which takes two T(ack) at most.
func (a *asp) Stop(cause Cause) {
	if _, ok := a.table.Next(a.state, onStop); !ok {
		return
	}
	a.cause, a.withdraws, a.reverseDue = cause, a.state == aspActive, time.Time{}
	if a.Fence(); a.state == aspDown && a.Settled() {
		a.step(cause.At, onSettled)
	} else {
		a.step(cause.At, onStop)
	}
}

// withdraw makes the ASP inactive first, so that the peer hands its traffic to
// another ASP in good order (RFC 4666 4.3.4.4). It has what is left of the drain's time.
func (a *asp) withdraw(now, due time.Time) {
	if a.withdraws {
		a.send(ASPIA, a.context()...)
	}
	if a.ackDue = due; !a.withdraws || reached(due, now) {
		a.step(now, onSettled)
	}
}

// sayGoodbye takes the ASP down. The answer comes behind the peer's last DATA.
func (a *asp) sayGoodbye(now time.Time) {
	if a.connects() {
		if a.registered {
			a.send(DEREGReq, a.context()...)
		}
		a.send(ASPDN)
		a.ackDue = now.Add(a.cfg.AckTimeout)
		return
	}
	if a.cfg.DoubleExchange {
		a.send(ASPIA, a.context()...)
		a.send(ASPDN)
	}
	// This side says it with an unasked acknowledgement (4.3.4.2), which has
	// no answer of its own.
	a.send(ASPDNAck)
	a.fenceStream(0)
	a.awaitSettled(now)
}

func (a *asp) awaitSettled(now time.Time) {
	a.ackDue = now.Add(a.cfg.AckTimeout)
	if a.Settled() {
		a.step(now, onSettled)
	}
}
