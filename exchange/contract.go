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

// putContract writes the cell rate parameters of an IAM or a modify request.
func putContract(m *bisup.Message, c *cac.Contract) {
	m.PutTraffic(c.Category, c.Traffic)
	for negotiation, name := range [...]bisup.ParameterName{cac.Minimum: bisup.MinimumCellRate, cac.Alternative: bisup.AlternativeCellRate} {
		switch {
		case name == 0:
		case c.Negotiation == cac.Negotiation(negotiation):
			bisup.Put(m, name, bisup.Rates{Traffic: c.Fallback, Name: name, ABR: c.Category == atm.ABR})
		default:
			m.Remove(name)
		}
	}
}

// readContract reads the cell rate parameters, laid over base, and checks them
// against the bearer (2.3.8).
func readContract(m *bisup.Message, b atm.Bearer, base atm.Traffic) (c cac.Contract, err error) {
	c.Traffic, _ = m.Traffic(base, bisup.ATMCellRate, bisup.AdditionalCellRate)
	if c.Category, err = atm.Classify(b, c.Traffic); err != nil {
		return c, err
	}
	minimum, hasMinimum := m.Traffic(c.Traffic, bisup.MinimumCellRate)
	alternative, hasAlternative := m.Traffic(atm.Traffic{}, bisup.AlternativeCellRate)
	switch {
	case hasMinimum && hasAlternative:
		return c, errors.New("there is both a minimum and an alternative rate")
	case hasMinimum:
		// A minimum may name the peak rate alone, which then bounds the others.
		for _, f := range [...]*atm.Flow{&minimum.Forward, &minimum.Backward} {
			f.PCR0, f.SCR, f.MCR = min(f.PCR0, f.PCR), min(f.SCR, f.PCR), min(f.MCR, f.PCR)
		}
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
	return r, cmp.Or(r.Check(b), r.CDVT.Check(r.Traffic), r.QoS.Check(r.Category), r.Objectives.Check(b, r.Category))
}

// putRequest writes into an IAM what assignment may have changed.
func putRequest(m *bisup.Message, r *vpc.Request) {
	putContract(m, &r.Contract)
	bisup.Put(m, bisup.PropagationDelay, r.Delay)
	if r.Category == atm.ABR {
		bisup.Put(m, bisup.ATCSetup, bisup.ABRSetup(r.ABR))
	}
	if m.Has(bisup.CDVT) {
		bisup.Put(m, bisup.CDVT, bisup.Tolerances(r.CDVT))
	}
	if m.Has(bisup.ExtendedQoS) {
		bisup.Put(m, bisup.ExtendedQoS, bisup.Objectives(r.Objectives))
	}
}

// finalTraffic returns the rates of an answer or a modify acknowledge. Where
// it gives none, those that were offered stand (2.2.6.2, 2.7.2.2).
func (c *call) finalTraffic(m *bisup.Message, offered atm.Traffic) (atm.Traffic, failure) {
	if m.Has(bisup.ATMCellRate) {
		offered.Forward.PCR0, offered.Backward.PCR0 = 0, 0
		if m.Has(bisup.AdditionalCellRate) {
			offered = atm.Traffic{}
		}
	}
	final, given := m.Traffic(offered, bisup.ATMCellRate, bisup.AdditionalCellRate)
	if !given {
		return final, failure{}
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
