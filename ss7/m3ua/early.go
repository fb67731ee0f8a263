package m3ua

import (
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// maxEarly bounds the transfers that wait for one destination.
const maxEarly = 4096

// early is DATA from a point that cannot be answered yet, because it has overtaken
// ASP Active Ack or the DAVA. It waits for that, for T(ack) at most.
type early struct {
	waiting  []mtp.Transfer
	earlyDue time.Time
}

// deferred reports whether t has been kept for later.
func (p *point) deferred(now time.Time, a *association, t *mtp.Transfer) bool {
	d := a.link.behind[t.OPC].to
	if len(d.waiting) == 0 {
		if len(d.Links()) > 0 || !a.asp.isUp() || p.closed {
			return false
		}
		d.earlyDue = now.Add(a.link.cfg.AckTimeout)
		p.audit(now, a.link)
	}
	if d.waiting = append(d.waiting, *t); len(d.waiting) == maxEarly || len(d.Links()) > 0 {
		p.deliverEarly(d)
	}
	return true
}

func (p *point) deliverEarly(d *destination) {
	for i, t := range d.waiting {
		p.deliver(t, len(d.waiting)-1-i)
	}
	d.early = early{}
}
