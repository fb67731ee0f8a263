package exchange

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/vpc"
)

func contractOf(category atm.Category, t atm.Traffic, minimum, alternative *atm.Traffic) cac.Contract {
	c := cac.Contract{Category: category, Traffic: t}
	if minimum != nil {
		c.Negotiation, c.Fallback = cac.Minimum, *minimum
	} else if alternative != nil {
		c.Negotiation, c.Fallback = cac.Alternative, *alternative
	}
	c.Traffic.BestEffort, c.Fallback.BestEffort = category == atm.UBR, category == atm.UBR
	return c
}

// putContract writes the cell rate parameters of an IAM or a modify request, for
// a receiver that lays them over base.
func putContract(m *bisup.Message, c *cac.Contract, base atm.Traffic) {
	m.PutTrafficOver(c.Category, c.Traffic, base)
	switch fallback := (bisup.RatesOver{Rates: bisup.Rates{Traffic: c.Fallback, ABR: c.Category == atm.ABR}}); c.Negotiation {
	case cac.Minimum:
		fallback.Name, fallback.Over = bisup.MinimumCellRate, c.Traffic
		bisup.Put(m, fallback.Name, fallback)
		m.Remove(bisup.AlternativeCellRate)
	case cac.Alternative:
		fallback.Name, fallback.Over = bisup.AlternativeCellRate, base
		bisup.Put(m, fallback.Name, fallback)
		m.Remove(bisup.MinimumCellRate)
	default:
		m.Remove(bisup.MinimumCellRate, bisup.AlternativeCellRate)
	}
}

// layOver returns base with the named parameters laid over it, and whether m has
// any of them. What they do not name stays. With bounded, a lower peak rate takes
// the other rates down with it; a peak rate of zero always does.
func layOver(m *bisup.Message, base atm.Traffic, bounded bool, names ...bisup.ParameterName) (atm.Traffic, bool) {
	t, given := m.Traffic(base, names...)
	for _, d := range [...][2]*atm.Flow{{&t.Forward, &base.Forward}, {&t.Backward, &base.Backward}} {
		f, was := d[0], d[1]
		if !given || !bounded && f.PCR != 0 {
			continue
		}
		for _, v := range [...][2]*uint32{{&f.PCR0, &was.PCR0}, {&f.SCR, &was.SCR}, {&f.MCR, &was.MCR}} {
			if *v[0] == *v[1] {
				*v[0] = min(*v[0], f.PCR)
			}
		}
		if f.PCR == 0 && f.SCR == 0 {
			f.MBS, f.SustainedCLP0, f.NoCLP0 = 0, false, false
		}
	}
	return t, given
}

// readContract reads the cell rate parameters, laid over base, and checks them
// against the bearer (2.3.8).
func readContract(m *bisup.Message, b atm.Bearer, base atm.Traffic) (c cac.Contract, err error) {
	c.Traffic, _ = layOver(m, base, false, bisup.ATMCellRate, bisup.AdditionalCellRate)
	if c.Category, err = atm.Classify(b, c.Traffic); err != nil {
		return c, err
	}
	minimum, hasMinimum := layOver(m, c.Traffic, true, bisup.MinimumCellRate)
	base.BestEffort = c.Traffic.BestEffort
	alternative, hasAlternative := layOver(m, base, true, bisup.AlternativeCellRate)
	switch {
	case hasMinimum && hasAlternative:
		return c, errors.New("there is both a minimum and an alternative rate")
	case hasMinimum:
		c.Negotiation, c.Fallback = cac.Minimum, minimum
	case hasAlternative:
		c.Negotiation, c.Fallback = cac.Alternative, alternative
	}
	return c, nil
}

// readRequest reads what an IAM asks of the network.
func readRequest(m *bisup.Message, b atm.Bearer) (r vpc.Request, err error) {
	if r.Contract, err = readContract(m, b, atm.Traffic{}); err != nil {
		return r, err
	}
	abr, hasABR := bisup.Get(m, bisup.ATCSetup, bisup.ParseABRSetup)
	if r.Category == atm.ABR && !hasABR {
		return r, errors.New("abr needs valid ATC set-up parameters")
	}
	cdvt, _ := bisup.Get(m, bisup.CDVT, bisup.ParseCDVT)
	qos, _ := bisup.Get(m, bisup.QualityOfService, bisup.ParseQoS)
	objectives, _ := bisup.Get(m, bisup.ExtendedQoS, bisup.ParseExtendedQoS)
	r.ABR, r.CDVT, r.QoS, r.Objectives = atm.ABRSetup(abr), atm.CDVT(cdvt), atm.QoS(qos), atm.ExtendedQoS(objectives)
	r.Delay, _ = bisup.Get(m, bisup.PropagationDelay, bisup.ParseMilliseconds)
	r.MaxDelay, _ = bisup.Get(m, bisup.MaximumTransitDelay, bisup.ParseMilliseconds)
	err = cmp.Or(r.Check(b), r.CDVT.Check(r.Traffic), r.QoS.Check(r.Category), r.Objectives.Check(b, r.Category))
	if r.Category == atm.ABR {
		r.ABR = withinRates(r.ABR, r.Traffic)
	}
	return r, err
}

// withinRates keeps each ICR between its MCR and its PCR (table 2-20).
func withinRates(s atm.ABRSetup, t atm.Traffic) atm.ABRSetup {
	s.Forward, s.Backward = cac.ABRLimits{}.Limit(s.Forward, t.Forward), cac.ABRLimits{}.Limit(s.Backward, t.Backward)
	return s
}

// update sets a parameter that m has, unless it already says v. So a zero that
// the sender spelt out goes on as it came. One with nothing to say is removed.
func update[V interface {
	comparable
	bisup.Value
}](m *bisup.Message, name bisup.ParameterName, parse func([]byte) (V, error), v V) {
	if was, ok := bisup.Get(m, name, parse); ok && was != v {
		bisup.Put(m, name, v)
	}
	if p := m.Find(name); p != nil && len(p.Content) == 0 {
		m.Remove(name)
	}
}

// putRequest writes into an IAM what assignment may have changed.
func putRequest(m *bisup.Message, r *vpc.Request) {
	putContract(m, &r.Contract, atm.Traffic{})
	bisup.Put(m, bisup.PropagationDelay, r.Delay)
	if r.Category == atm.ABR {
		bisup.Put(m, bisup.ATCSetup, bisup.ABRSetup(r.ABR))
	}
	update(m, bisup.CDVT, bisup.ParseCDVT, bisup.Tolerances(r.CDVT))
	update(m, bisup.ExtendedQoS, bisup.ParseExtendedQoS, bisup.Objectives(r.Objectives))
}

// finalTraffic returns the rates of an answer or a modify acknowledge. What it
// does not name stands as it was offered (2.2.6.2, 2.7.2.2), or as the
// alternative has it, if that is what was taken.
func (c *call) finalTraffic(m *bisup.Message, offered *cac.Contract) (atm.Traffic, failure) {
	final, given := layOver(m, offered.Traffic, true, bisup.ATMCellRate, bisup.AdditionalCellRate)
	if !given {
		return final, failure{}
	}
	if offered.Negotiation == cac.Alternative && !allows(offered, final) {
		final, _ = layOver(m, offered.Fallback, true, bisup.ATMCellRate, bisup.AdditionalCellRate)
	}
	if category, err := atm.Classify(c.bearer, final); err != nil || category != c.category {
		return final, failure{bisup.CellRateUnavailable, fmt.Sprintf("the final rate in %v is not valid for %v", m.Type, c.category)}
	}
	return final, failure{}
}

// allows reports whether negotiation could have made final out of c. An answer
// with any other rate would give the caller a contract that it did not ask for.
func allows(c *cac.Contract, final atm.Traffic) bool {
	between := func(least, most atm.Traffic) bool {
		if c.Category == atm.ABR { // table 2-20: the PCR may fall as far as the MCR
			least = atm.Traffic{Forward: atm.Flow{MCR: least.Forward.MCR}, Backward: atm.Flow{MCR: least.Backward.MCR}}
		}
		return least.Within(final) && final.Within(most)
	}
	if c.Negotiation == cac.Minimum {
		return between(c.Fallback, c.Traffic)
	}
	return between(c.Traffic, c.Traffic) || c.Negotiation == cac.Alternative && between(c.Fallback, c.Fallback)
}

// settle books exactly the final traffic on both sides (2.2.6, 2.7.2).
func (c *call) settle(final atm.Traffic) failure {
	for _, s := range [...]side{c.out, c.in} {
		if refusal := s.resources().Settle(final); refusal != nil {
			return refusedAt(s, refusal)
		}
	}
	c.traffic = final
	return failure{}
}
