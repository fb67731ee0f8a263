package bisup

import "github.com/bexchange/bexchange/atm"

var rateFields = directed(3, map[byte]string{
	idPCR0: "pcr0", idPCR: "pcr", idSCR0: "scr0", idSCR: "scr", idMCR: "mcr", idMBS0: "mbs0", idMBS: "mbs", idRM: "rm",
}).single(idBestEffort, "best-effort", 0).single(idOptions, "options", 1)

var rates = format{
	func(b []byte) error { return rateFields.each(b, func(byte, int, uint32) {}) },
	rateFields.text,
}

// Bits of the traffic management options.
const (
	forwardTagging  = 0x01
	backwardTagging = 0x02
	backwardDiscard = 0x40
	forwardDiscard  = 0x80
)

// applyRates returns t with the subfields of a cell rate parameter laid over
// it. What the parameter does not mention stays, as a minimum or a
// modification needs.
func applyRates(t atm.Traffic, content []byte) (atm.Traffic, error) {
	flows := [2]*atm.Flow{&t.Forward, &t.Backward}
	var clp0, clp01 [2]bool
	err := rateFields.each(content, func(id byte, direction int, v uint32) {
		clp0[direction] = clp0[direction] || v != 0 && (id == idSCR0 || id == idMBS0)
		clp01[direction] = clp01[direction] || v != 0 && (id == idSCR || id == idMBS)
		switch f := flows[direction]; id {
		case idPCR:
			f.PCR = v
		case idPCR0:
			f.PCR0, f.NoCLP0 = v, v == 0
		case idSCR, idSCR0:
			f.SCR, f.SustainedCLP0 = v, id == idSCR0 && v != 0
		case idMBS, idMBS0:
			f.MBS = v
		case idMCR:
			f.MCR = v
		case idRM:
			f.RM = v
		case idBestEffort:
			t.BestEffort = true
		case idOptions:
			t.Forward.Tagging, t.Backward.Tagging = v&forwardTagging != 0, v&backwardTagging != 0
			t.Forward.FrameDiscard, t.Backward.FrameDiscard = v&forwardDiscard != 0, v&backwardDiscard != 0
		}
	})
	for d, f := range flows {
		// An MBS belongs only to the SCR of the same cells. Left without one, a
		// mixture is an unsupported combination (2.3.8).
		if f.SustainedCLP0 && clp01[d] || !f.SustainedCLP0 && clp0[d] && f.SCR != 0 {
			f.MBS = 0
		}
	}
	return t, err
}

// Rates is a traffic descriptor as the content of a cell rate parameter.
type Rates struct {
	Traffic atm.Traffic
	// Name is the parameter, which decides the subfields: the peak rates for
	// ATMCellRate, the others for AdditionalCellRate, all the values for
	// MinimumCellRate, and those with the options for AlternativeCellRate.
	Name ParameterName
	// ABR sends the MCR even when it is zero.
	ABR bool
}

// RatesOver is Rates for a receiver that lays them over others. A value that Over
// has is sent even when it is zero, since one that is left out would stay.
type RatesOver struct {
	Rates
	Over atm.Traffic
}

// Append appends the content octets to b.
func (r Rates) Append(b []byte) []byte { return RatesOver{Rates: r}.Append(b) }

// Append appends the content octets to b.
func (r RatesOver) Append(b []byte) []byte {
	t := &r.Traffic
	for d, f := range [2]*atm.Flow{&t.Forward, &t.Backward} {
		if r.Name != AdditionalCellRate {
			if f.PCR0 != 0 || f.NoCLP0 {
				b = appendWide(b, idPCR0+byte(d), f.PCR0)
			}
			b = appendWide(b, idPCR+byte(d), f.PCR)
		}
		if r.Name != ATMCellRate {
			b = r.appendAdditional(b, byte(d), f, [2]*atm.Flow{&r.Over.Forward, &r.Over.Backward}[d])
		}
	}
	if r.Name == ATMCellRate || r.Name == MinimumCellRate {
		return b
	}
	if t.BestEffort {
		b = append(b, idBestEffort)
	}
	if options(t) != 0 || options(&r.Over) != 0 {
		b = append(b, idOptions, options(t))
	}
	return b
}

func options(t *atm.Traffic) uint8 {
	return bit[uint8](t.Forward.Tagging, forwardTagging) | bit[uint8](t.Backward.Tagging, backwardTagging) |
		bit[uint8](t.Forward.FrameDiscard, forwardDiscard) | bit[uint8](t.Backward.FrameDiscard, backwardDiscard)
}

func (r *RatesOver) appendAdditional(b []byte, direction byte, f, over *atm.Flow) []byte {
	scr, mbs := byte(idSCR), byte(idMBS)
	if f.SustainedCLP0 || f.SCR == 0 && over.SustainedCLP0 {
		scr, mbs = idSCR0, idMBS0
	}
	put := func(id byte, v uint32, needed bool) {
		if v != 0 || needed {
			b = appendWide(b, id+direction, v)
		}
	}
	put(scr, f.SCR, over.SCR != 0)
	put(mbs, f.MBS, over.MBS != 0)
	put(idMCR, f.MCR, r.ABR)
	put(idRM, f.RM, over.RM != 0)
	return b
}

// PutTraffic sets the ATM cell rate and, where t needs it, the additional ATM
// cell rate.
func (m *Message) PutTraffic(c atm.Category, t atm.Traffic) { m.PutTrafficOver(c, t, atm.Traffic{}) }

// PutTrafficOver is PutTraffic for a receiver that lays the rates over others.
func (m *Message) PutTrafficOver(c atm.Category, t, over atm.Traffic) {
	Put(m, ATMCellRate, Rates{Traffic: t, Name: ATMCellRate})
	start := len(m.contents)
	m.contents = RatesOver{Rates{Traffic: t, Name: AdditionalCellRate, ABR: c == atm.ABR}, over}.Append(m.contents)
	if len(m.contents) > start {
		m.set(AdditionalCellRate, start)
	} else {
		m.Remove(AdditionalCellRate)
	}
}

// Traffic returns base with the named cell rate parameters laid over it, and
// whether the message has any of them.
func (m *Message) Traffic(base atm.Traffic, names ...ParameterName) (t atm.Traffic, found bool) {
	for _, name := range names {
		if p := m.Find(name); p != nil {
			if t, err := applyRates(base, p.Content); err == nil {
				base, found = t, true
			}
		}
	}
	return base, found
}
