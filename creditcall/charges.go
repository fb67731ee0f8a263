package creditcall

import (
	"cmp"
	"container/list"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// Outcome says what became of a call that the control point allowed.
type Outcome string

// The outcomes.
const (
	Open       Outcome = "open"    // no report has come yet
	Charged    Outcome = "charged" // it was answered, and lasted Seconds
	Failed     Outcome = "failed"  // it was not answered, for Cause
	Unreported Outcome = "unreported"
)

// Charge is the record of one call. The standard has no tariff, so what is
// charged is seconds.
type Charge struct {
	// Serial ascends as records are closed, and is 0 while one is open. An
	// unreported call whose report comes after all is closed again, under a
	// new serial.
	Serial         uint64    `json:"serial"`
	Echo           int32     `json:"echo"`
	CreditNumber   string    `json:"credit_number"`
	ChargingNumber string    `json:"charging_number"`
	Subaccount     string    `json:"subaccount"`
	Calling        string    `json:"calling"`
	Called         string    `json:"called"`
	Allowed        time.Time `json:"allowed"`
	Closed         time.Time `json:"closed,omitzero"`
	Outcome        Outcome   `json:"outcome"`
	Seconds        int       `json:"seconds"`
	Cause          string    `json:"cause,omitempty"`
}

type charge struct {
	Charge
	asker
	place *list.Element // among the closed
	timer timers.Timer[*charge]
}

// asker is where a call's query came from, by which its report is known. An echo
// number alone is not proof: another control point may have given the same.
type asker struct {
	From  sccp.Address `json:"switch,omitzero"`
	Title string       `json:"title,omitempty"` // that the query was sent to
	begin beginKey
}

// disowns reports whether a report, by its addresses, must be of another call.
func (p *ControlPoint) disowns(c *charge, report *delivery) bool {
	if c.From.HasPointCode && report.from.HasPointCode && c.From.PointCode != report.from.PointCode {
		return true
	}
	// A title is the access code and the credit number (7.3.2.2).
	code, personal := strings.CutSuffix(c.Title, c.CreditNumber)
	credit, same := strings.CutPrefix(report.to.Title.Digits, code)
	return personal && same && credit != "" && credit != c.CreditNumber && report.to.Title != p.config.Address.Title
}

// Echo numbers are those whose shortest encoding has the four octets that
// 6.3.10 asks for.
const (
	firstEcho  = 1 << 24
	goldenStep = 1_316_848_993
	echoCount  = math.MaxInt32 - firstEcho + 1
)

func (c *charge) key() []byte { return binary.BigEndian.AppendUint32(nil, uint32(c.Echo)) }

func (p *ControlPoint) chargesFull() bool {
	excess := len(p.charges) + 1 - p.config.MaxCharges
	return excess > 0 && (!p.config.DropOldCharges || p.closed.Len() < excess)
}

// openCharge starts the record of a call, and returns its echo number.
func (p *ControlPoint) openCharge(now time.Time, from asker, fields Charge) int32 {
	for len(p.charges) >= p.config.MaxCharges {
		p.counters.ChargesDropped++
		p.dropOldest()
	}
	c := &charge{Charge: fields, asker: from}
	c.Echo, c.Allowed, c.Outcome = p.nextEcho(now), now, Open
	p.keep(c)
	p.out.put(ChargesTable, c.key(), c)
	p.saveState()
	return c.Echo
}

func (p *ControlPoint) nextEcho(now time.Time) int32 {
	echo := &p.state.LastEcho
	if *echo < firstEcho {
		// A new store starts from the clock, away from the numbers that a
		// switch may still repeat for an old one. Steps of the golden ratio keep
		// the control points of a network far apart.
		*echo = firstEcho + int32((uint64(now.UnixMilli())+uint64(p.config.PointCode)*goldenStep)%echoCount)
	}
	for {
		*echo = firstEcho + (*echo-firstEcho+1)%echoCount
		if p.charges[*echo] == nil {
			return *echo
		}
	}
}

func (p *ControlPoint) keep(c *charge) {
	p.charges[c.Echo], c.timer.Owner = c, c
	if c.Outcome == Open {
		p.timers.Start(&c.timer, c.Allowed.Add(p.config.ReportWait))
	} else {
		c.place = p.closed.PushBack(c)
	}
}

func (p *ControlPoint) restoreCharges(charges []*charge) {
	slices.SortFunc(charges, func(a, b *charge) int { return cmp.Or(cmp.Compare(a.Serial, b.Serial), cmp.Compare(a.Echo, b.Echo)) })
	for _, c := range charges {
		p.keep(c)
	}
}

// event takes CC-EVENT. Only the first report of a call counts.
func (p *ControlPoint) event(now time.Time, d *delivery, vs values) {
	bits := vs.code(pIndicator)
	if bits&controlListFull != 0 {
		p.counters.Overflows++
		p.out.note("control-list-full", "a switch had no room for a gap")
	}
	switch c := p.charges[vs.code(pEcho)]; {
	case bits&(callSucceeded|callFailed) == 0:
	case c == nil || p.disowns(c, d):
		p.counters.UnknownReports++
		p.out.note("unknown-report", "echo number %d, %d s, has no record: it was purged, or is not ours", vs.code(pEcho), vs.code(pTime))
	case c.Outcome == Charged || c.Outcome == Failed:
		p.counters.RepeatedReports++
	case bits&callSucceeded != 0:
		p.counters.Reports++
		p.counters.ConnectedSeconds += uint64(vs.code(pTime))
		c.Seconds = int(vs.code(pTime))
		p.close(now, c, Charged)
	default:
		p.counters.Reports++
		c.Cause = failureCauseNames.of(vs.code(pFailureCause))
		p.close(now, c, Failed)
	}
}

func (p *ControlPoint) close(now time.Time, c *charge, outcome Outcome) {
	p.timers.Stop(&c.timer)
	delete(p.element.begins.known, c.begin) // the same query is now a new call
	if c.place != nil {
		p.closed.Remove(c.place)
	}
	p.state.LastSerial++
	c.Serial, c.Closed, c.Outcome = p.state.LastSerial, now, outcome
	p.keep(c)
	p.out.put(ChargesTable, c.key(), c)
	p.saveState()
	p.out.Charges = append(p.out.Charges, c.Charge)
}

func (p *ControlPoint) dropOldest() {
	c := p.closed.Remove(p.closed.Front()).(*charge)
	delete(p.charges, c.Echo)
	p.out.remove(ChargesTable, c.key())
}

// Charges returns the closed records whose serial is above after, in order.
func (p *ControlPoint) Charges(after uint64) []Charge {
	return slices.AppendSeq([]Charge{}, p.ChargesAfter(after))
}

// ChargesAfter yields what [ControlPoint.Charges] returns. The control point must get
// no input meanwhile.
func (p *ControlPoint) ChargesAfter(after uint64) iter.Seq[Charge] {
	return func(yield func(Charge) bool) {
		for e := p.firstAfter(after); e != nil; e = e.Next() {
			if !yield(e.Value.(*charge).Charge) {
				return
			}
		}
	}
}

// firstAfter finds the first closed record whose serial is above after, or nil.
func (p *ControlPoint) firstAfter(after uint64) *list.Element {
	if front := p.closed.Front(); front == nil || front.Value.(*charge).Serial > after {
		return front
	}
	e := p.closed.Back()
	for e.Value.(*charge).Serial > after {
		e = e.Prev()
	}
	return e.Next()
}

// LastSerial returns the serial of the record that was closed last.
func (p *ControlPoint) LastSerial() uint64 { return p.state.LastSerial }

// OpenCharges returns the records that await a report, the oldest first.
func (p *ControlPoint) OpenCharges() []Charge {
	all := []Charge{}
	for _, c := range p.charges {
		if c.Outcome == Open {
			all = append(all, c.Charge)
		}
	}
	slices.SortFunc(all, func(a, b Charge) int { return cmp.Or(a.Allowed.Compare(b.Allowed), cmp.Compare(a.Echo, b.Echo)) })
	return all
}

// PurgeCharges deletes the closed records up to a serial, such as the last
// that was exported, and returns how many there were.
func (p *ControlPoint) PurgeCharges(through uint64) int {
	n := 0
	for ; p.closed.Len() > 0 && p.closed.Front().Value.(*charge).Serial <= through; n++ {
		p.dropOldest()
	}
	return n
}
