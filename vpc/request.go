package vpc

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

// Request is what a call asks of a VPC. Assignment returns it changed: with
// the rates that were granted, and with the VPC's share of delay added.
type Request struct {
	cac.Contract
	Test bool // a test call passes blocking

	QoS        atm.QoS
	Objectives atm.ExtendedQoS
	CDVT       atm.CDVT
	Delay      bisup.Milliseconds // the propagation delay so far
	MaxDelay   bisup.Milliseconds // zero for any
}

// Check says why the contract or the delay objective does not go with bearer b.
func (r *Request) Check(b atm.Bearer) error {
	if (r.Category == atm.ABR || r.Category == atm.UBR) && r.MaxDelay != 0 && r.MaxDelay != bisup.AnyDelay {
		return fmt.Errorf("%v takes no transit delay objective", r.Category)
	}
	return r.Contract.Check(b)
}

func micros(d time.Duration) uint32 { return uint32(d.Microseconds()) }

// AddDelay adds to the propagation delay counter, which saturates.
func (r *Request) AddDelay(d time.Duration) {
	r.Delay = bisup.Milliseconds(min(int64(r.Delay)+(d+time.Millisecond-1).Milliseconds(), 0xFFFF))
}

// CheckDelay refuses a request whose delay or delay variation has outgrown
// what the caller accepts (2.3.2, 2.14.1).
func (r *Request) CheckDelay() *Refusal {
	if r.MaxDelay != 0 && r.Delay > r.MaxDelay {
		return refuse(bisup.ResourceUnavailable, "the transit delay would be %v, and at most %v is acceptable", r.Delay, r.MaxDelay)
	}
	for _, o := range [...]atm.Objectives{r.Objectives.Forward, r.Objectives.Backward} {
		if o.AcceptableCDV != 0 && o.CumulativeCDV > o.AcceptableCDV {
			return refuse(bisup.QoSUnavailable, "the delay variation would be %d us, and at most %d us is acceptable", o.CumulativeCDV, o.AcceptableCDV)
		}
	}
	return nil
}

// crossing says which of a VPC's effects this end accounts for, so that each is
// counted once between the two ends.
type crossing struct{ forwardCDV, backwardCDV, cdvt bool }

// Under option 1 the assigning exchange accounts for everything. Under option
// 2 each end accounts for the variation of the cells that it sends, and the
// calling side, which picks the VPC, for the CDVT (2.1.3, 2.14.1).
func (p *Path[T]) crossing(side cac.Side, option Option) crossing {
	if option == Option1 {
		return crossing{p.assigning, p.assigning, p.assigning}
	}
	return crossing{side == cac.Outgoing, side == cac.Incoming, side == cac.Outgoing}
}

// offers checks the QoS class and the cell loss ratio.
func (p *Path[T]) offers(r *Request) *Refusal {
	c := &p.config
	for _, class := range [...]atm.QoSClass{r.QoS.Forward, r.QoS.Backward} {
		if class != atm.Unspecified && c.QoSClasses != nil && !slices.Contains(c.QoSClasses, class) {
			return p.refuse(bisup.QoSUnavailable, "it does not offer QoS class %d", class)
		}
	}
	if asked := max(r.Objectives.Forward.AcceptableCLR, r.Objectives.Backward.AcceptableCLR); c.LossExponent != 0 && asked > c.LossExponent {
		return p.refuse(bisup.QoSUnavailable, "its cell loss ratio is 1e-%d, and 1e-%d was asked", c.LossExponent, asked)
	}
	return nil
}

// check refuses a request that has crossed another VPC, and that this one could not carry.
func (p *Path[T]) check(r *Request) *Refusal { return cmp.Or(p.offers(r), p.crossCDVT(&r.CDVT, false)) }

// cross adds the VPC's delays to the request, and checks its quality.
func (p *Path[T]) cross(r *Request, x crossing) *Refusal {
	c := &p.config
	if refusal := p.offers(r); refusal != nil {
		return refusal
	}
	if p.assigning { // 2.6.1, and 2.2.1.1 d) for the round trip of RM cells
		r.AddDelay(c.Delay)
		if r.Category == atm.ABR {
			r.ABR.FRTT += 2 * micros(c.Delay)
		}
	}
	if x.forwardCDV {
		r.Objectives.Forward.CumulativeCDV += micros(c.CDV)
	}
	if x.backwardCDV {
		r.Objectives.Backward.CumulativeCDV += micros(c.CDV)
	}
	if refusal := r.CheckDelay(); refusal != nil {
		return p.refuse(refusal.Cause, "%s", refusal.Reason)
	}
	return p.crossCDVT(&r.CDVT, x.cdvt)
}

// crossCDVT widens the forward tolerance by the VPC's variation, and narrows
// the backward one that is left for the rest of the way (2.2.1.1 d).
func (p *Path[T]) crossCDVT(t *atm.CDVT, accounts bool) *Refusal {
	if *t == (atm.CDVT{}) {
		return nil
	}
	var delta uint32
	if accounts {
		delta = micros(p.config.CDV)
	}
	limit := micros(p.config.MaxCDVT)
	if limit == 0 {
		limit = atm.MaxRate
	}
	t.Forward = t.Forward.Map(func(v uint32) uint32 { return v + delta })
	if t.Forward.Longest() > limit {
		return p.refuse(bisup.CellRateUnavailable, "the forward CDVT would be %d us, and it takes at most %d us", t.Forward.Longest(), limit)
	}
	spent := false
	t.Backward = t.Backward.Map(func(v uint32) uint32 {
		v = min(v, limit)
		spent = spent || v <= delta
		return v - min(v, delta)
	})
	if spent {
		return p.refuse(bisup.CellRateUnavailable, "its delay variation of %d us uses up the backward CDVT", delta)
	}
	return nil
}

func (p *Path[T]) hasIdleVCI() bool {
	first, last := p.config.VCIs()
	if p.Len() <= int(last-first) {
		return true
	}
	_, ok := p.channels.free(first, last) // VCIs outside a narrowed range count in Len
	return ok
}

// isFull reports whether the VPC lacks a VCI or the bandwidth for the full rate.
func (p *Path[T]) isFull(r *Request, side cac.Side) bool {
	return p.admits() && (!p.account.Fits(r.Category, r.Traffic, side, cac.Bandwidth{}) || !p.hasIdleVCI())
}

// try returns the request as it would be after this VPC. With reduce it may
// fall back to a lower rate. It changes nothing.
func (p *Path[T]) try(r Request, side cac.Side, x crossing, reduce bool) (Request, *Refusal) {
	if why := p.obstacle(r.Test); why != "" {
		return r, p.refuse(bisup.NoChannelAvailable, "%s", why)
	}
	if !p.admits() { // VCIs and bandwidth are the peer's to judge, but quality is not (2.2.3.3.2)
		refusal := p.cross(&r, x)
		return r, refusal
	}
	if !p.hasIdleVCI() {
		first, last := p.config.VCIs()
		return r, p.refuse(bisup.NoChannelAvailable, "all its VCIs, %d-%d, are in use", first, last)
	}
	if refusal := p.cross(&r, x); refusal != nil {
		return r, refusal
	}
	asked := r.Contract
	if !reduce && !p.account.Fits(r.Category, r.Traffic, side, cac.Bandwidth{}) {
		asked.Negotiation = cac.None
	}
	granted, err := p.account.Negotiate(asked, side, cac.Bandwidth{})
	if err != nil {
		return r, p.refuse(bisup.CellRateUnavailable, "%v", err)
	}
	r.Contract = granted
	return r, nil
}
