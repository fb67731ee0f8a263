package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
)

type verdict uint8

const (
	pass verdict = iota
	tag
	discard
)

// policer holds one direction to its contract (I.371).
type policer struct {
	all     []atm.GCRA // for CLP=0+1; the peak rate comes first
	clp0    []atm.GCRA
	tagging bool
	jitter  time.Duration
}

func newPolicer(d Descriptor, jitter time.Duration) *policer {
	cdvt := min(max(d.CDVT, 0), maxTime) + jitter
	p := &policer{all: []atm.GCRA{atm.NewGCRA(d.PCR, cdvt)}, tagging: d.Tagging, jitter: jitter}
	if d.PCR0 != 0 || d.NoCLP0 {
		p.clp0 = append(p.clp0, atm.NewGCRA(d.PCR0, cdvt))
	}
	if d.SCR != 0 {
		sustained := atm.NewGCRA(d.SCR, atm.BurstTolerance(d.PCR, d.SCR, d.MBS)+cdvt)
		if d.SCR0 {
			p.clp0 = append(p.clp0, sustained)
		} else {
			p.all = append(p.all, sustained)
		}
	}
	return p
}

// judge decides a cell's fate. A discarded cell counts against no rate, and a
// tagged one only against those of CLP=0+1.
func (p *policer) judge(arrival time.Time, clp bool) verdict {
	if !conforms(p.all, arrival) {
		return discard
	}
	v := pass
	switch {
	case clp:
	case conforms(p.clp0, arrival):
		count(p.clp0, arrival)
	case p.tagging:
		v = tag
	default:
		return discard
	}
	count(p.all, arrival)
	return v
}

// rested returns the first moment at which earlier cells no longer count
// against the peak rate.
func (p *policer) rested() time.Time { return p.all[0].TAT().Add(time.Nanosecond) }

func conforms(rates []atm.GCRA, arrival time.Time) bool {
	for i := range rates {
		if !rates[i].Conforms(arrival) {
			return false
		}
	}
	return true
}

func count(rates []atm.GCRA, arrival time.Time) {
	for i := range rates {
		rates[i].Count(arrival)
	}
}
