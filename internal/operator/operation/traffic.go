package operation

import (
	"cmp"

	"github.com/bexchange/bexchange/atm"
)

// DefaultPCR is the rate of a call that names none, in cells/s each way. That
// of a load is 1.
const DefaultPCR = 100

// Rates are the rates of a call or a modification.
type Rates struct {
	PCR  *Rate `json:"pcr,omitempty" help:"peak cell rate"`
	PCR0 *Rate `json:"pcr0,omitempty" help:"peak rate of the CLP=0 cells"`
	SCR  *Rate `json:"scr,omitempty" help:"sustainable cell rate, for sbr and abt"`
	MBS  *Pair `json:"mbs,omitempty" help:"maximum burst size in cells; 100 if there is only an SCR"`
	MCR  *Rate `json:"mcr,omitempty" help:"minimum cell rate, for abr"`
	RM   *Rate `json:"rm,omitempty" help:"peak rate of the resource management cells, for abt"`

	MinPCR  *Rate `json:"min_pcr,omitempty" help:"negotiate: take any PCR down to this"`
	MinPCR0 *Rate `json:"min_pcr0,omitempty" help:"likewise for the CLP=0 peak rate"`
	MinSCR  *Rate `json:"min_scr,omitempty" help:"likewise for the SCR"`
	MinMBS  *Pair `json:"min_mbs,omitempty" help:"likewise for the MBS"`
	MinMCR  *Rate `json:"min_mcr,omitempty" help:"likewise for the MCR"`
	MinRM   *Rate `json:"min_rm,omitempty" help:"likewise for the resource management rate"`

	AltPCR  *Rate `json:"alt_pcr,omitempty" help:"negotiate: take exactly this PCR instead"`
	AltPCR0 *Rate `json:"alt_pcr0,omitempty" help:"likewise for the CLP=0 peak rate"`
	AltSCR  *Rate `json:"alt_scr,omitempty" help:"likewise for the SCR"`
	AltMBS  *Pair `json:"alt_mbs,omitempty" help:"likewise for the MBS"`
	AltRM   *Rate `json:"alt_rm,omitempty" help:"likewise for the resource management rate"`
}

const defaultMBS = 100

// put sets both directions, if the pair was given.
func (p *Pair) put(forward, backward *uint32) {
	if p != nil {
		*forward, *backward = p.Forward, p.Backward
	}
}

func (p *Pair) put8(forward, backward *uint8) {
	if p != nil { // what is out of range stays so, for the exchange to refuse
		*forward, *backward = uint8(min(p.Forward, 255)), uint8(min(p.Backward, 255))
	}
}

func (r *Rate) put(forward, backward *uint32) {
	if r != nil {
		r.Pair.put(forward, backward)
	}
}

// over returns t with the values that r gives.
func (r *Rates) over(t atm.Traffic) atm.Traffic {
	f, b := &t.Forward, &t.Backward
	r.PCR.put(&f.PCR, &b.PCR)
	r.PCR0.put(&f.PCR0, &b.PCR0)
	r.SCR.put(&f.SCR, &b.SCR)
	r.MBS.put(&f.MBS, &b.MBS)
	r.MCR.put(&f.MCR, &b.MCR)
	r.RM.put(&f.RM, &b.RM)
	for _, flow := range []*atm.Flow{f, b} {
		if flow.SCR != 0 {
			flow.MBS = cmp.Or(flow.MBS, defaultMBS)
		}
		if r.PCR0 != nil {
			flow.NoCLP0 = flow.PCR0 == 0 && flow.PCR != 0
		}
	}
	return t
}

// fallbacks returns the minimum and the alternative to t, or nil for each that
// is not asked for. A value that is not given is t's, kept within the peak rate.
func (r *Rates) fallbacks(t atm.Traffic) (minimum, alternative *atm.Traffic) {
	fallback := func(given Rates) *atm.Traffic {
		if given == (Rates{}) {
			return nil
		}
		base := t
		given.PCR.put(&base.Forward.PCR, &base.Backward.PCR)
		for _, f := range []*atm.Flow{&base.Forward, &base.Backward} {
			f.PCR0, f.SCR, f.MCR = min(f.PCR0, f.PCR), min(f.SCR, f.PCR), min(f.MCR, f.PCR)
		}
		return new(given.over(base))
	}
	return fallback(Rates{PCR: r.MinPCR, PCR0: r.MinPCR0, SCR: r.MinSCR, MBS: r.MinMBS, MCR: r.MinMCR, RM: r.MinRM}),
		fallback(Rates{PCR: r.AltPCR, PCR0: r.AltPCR0, SCR: r.AltSCR, MBS: r.AltMBS, RM: r.AltRM})
}

// impliedClass returns the category that the given rates belong to.
func (r *Rates) impliedClass() string {
	switch {
	case r.RM != nil:
		return "abt"
	case r.SCR != nil:
		return "sbr"
	case r.MCR != nil:
		return "abr"
	}
	return "dbr"
}
