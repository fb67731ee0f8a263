package atm

import (
	"errors"
	"fmt"
)

// BearerClass is the class of a broadband bearer capability.
type BearerClass uint8

// The bearer classes.
const (
	BCOBA         BearerClass = 0x01
	BCOBC         BearerClass = 0x03
	FrameRelay    BearerClass = 0x05
	BCOBX         BearerClass = 0x10
	TransparentVP BearerClass = 0x18
)

// Capability is the broadband transfer capability of a bearer.
type Capability uint8

// The transfer capabilities that are sent. Older values are accepted too.
const (
	CapabilityDBROlder     Capability = 0x05
	CapabilityDBR          Capability = 0x07
	CapabilitySBRTimed     Capability = 0x09 // older form, timing required
	CapabilitySBRUntimed   Capability = 0x0A // older form; UBR with best effort
	CapabilitySBR1         Capability = 0x0B
	CapabilityABR          Capability = 0x0C
	CapabilityABTDelayed   Capability = 0x10
	CapabilityABTImmediate Capability = 0x11
	CapabilitySBR1Timed    Capability = 0x13
	CapabilitySBR2         Capability = 0x14
	CapabilitySBR3         Capability = 0x15
	CapabilityAbsent       Capability = 0xFF // the bearer has no octet 5a
)

// Bearer is a broadband bearer capability.
type Bearer struct {
	Class      BearerClass
	Capability Capability
	Clipping   bool // susceptible to clipping: through-connect early
	Multipoint bool
}

// BearerFor returns the usual bearer for traffic of a category.
func BearerFor(c Category, t Traffic) Bearer {
	b := Bearer{Class: BCOBX}
	f := t.Forward
	if f.PCR == 0 {
		f = t.Backward
	}
	switch {
	case c == DBR && (t.Forward.PCR0 != 0 || t.Backward.PCR0 != 0 || t.Forward.NoCLP0 || t.Backward.NoCLP0):
		b.Capability = CapabilityDBROlder
	case c == DBR:
		b.Capability = CapabilityDBR
	case c == ABR:
		b.Capability = CapabilityABR
	case c == ABT:
		b.Capability = CapabilityABTDelayed
	case c == UBR, needsOlderSBR(t):
		b.Capability = CapabilitySBRUntimed
	case f.SustainedCLP0 && f.Tagging:
		b.Capability = CapabilitySBR3
	case f.SustainedCLP0:
		b.Capability = CapabilitySBR2
	default:
		b.Capability = CapabilitySBR1
	}
	return b
}

// needsOlderSBR reports whether t has a PCR for CLP=0, or directions of two
// different SBR forms. Only the older capabilities carry those.
func needsOlderSBR(t Traffic) bool {
	f, b := t.Forward, t.Backward
	return f.PCR0 != 0 || b.PCR0 != 0 || f.SCR != 0 && b.SCR != 0 && f.shape() != b.shape()
}

// capability maps the values that are accepted but never sent, and an absent
// one, to the values that they stand for.
func (b Bearer) capability() Capability {
	switch b.Capability {
	case CapabilityAbsent:
		if b.Class == BCOBA {
			return CapabilityDBROlder
		}
		return CapabilitySBRUntimed
	case 0x00, 0x02, 0x08:
		return CapabilitySBRUntimed
	case 0x01:
		return CapabilitySBRTimed
	case 0x04, 0x06:
		return CapabilityDBROlder
	}
	return b.Capability
}

// Timed reports whether the bearer needs end-to-end timing.
func (b Bearer) Timed() bool {
	c := b.capability()
	return c == CapabilityDBR || c == CapabilityDBROlder || c == CapabilitySBRTimed || c == CapabilitySBR1Timed
}

// Known reports whether the class and the capability are defined values.
func (b Bearer) Known() bool {
	switch b.Class {
	case BCOBA, BCOBC, FrameRelay, BCOBX, TransparentVP:
		return combinations[b.capability()].shapes != 0
	}
	return false
}

// shape is the set of values that a flow has beside its PCR.
type shape uint16

const (
	peakOnly shape = 1 << iota
	peak0
	peak0Tagged
	sustained
	sustained0
	sustained0Tagged
	peakTagged

	olderSBR = peakOnly | peak0 | peak0Tagged | sustained | sustained0 | sustained0Tagged
)

func (f Flow) shape() shape {
	pick := func(plain, tagged shape) shape {
		if f.Tagging {
			return tagged
		}
		return plain
	}
	switch {
	case f.NoCLP0 && f.SCR == 0: // some exchanges send zero for what they do not use
		return pick(peak0|peakOnly, peak0Tagged|peakTagged)
	case f.PCR0 != 0 && f.SCR != 0:
		return 0
	case f.PCR0 != 0:
		return pick(peak0, peak0Tagged)
	case f.SCR != 0 && f.SustainedCLP0:
		return pick(sustained0, sustained0Tagged)
	case f.SCR != 0:
		return pick(sustained, 0)
	}
	return pick(peakOnly, peakTagged)
}

// combinations gives the flows that each capability allows (UNI 4.0, and
// RFC 2331 appendix B).
var combinations = [256]struct {
	category Category
	shapes   shape
}{
	CapabilityDBR:          {DBR, peakOnly},
	CapabilityDBROlder:     {DBR, peakOnly | peak0 | peak0Tagged},
	CapabilitySBRTimed:     {SBR, olderSBR},
	CapabilitySBRUntimed:   {SBR, olderSBR},
	CapabilitySBR1:         {SBR, sustained},
	CapabilitySBR1Timed:    {SBR, sustained},
	CapabilitySBR2:         {SBR, sustained0},
	CapabilitySBR3:         {SBR, sustained0Tagged},
	CapabilityABR:          {ABR, peakOnly},
	CapabilityABTDelayed:   {ABT, peakOnly | sustained},
	CapabilityABTImmediate: {ABT, peakOnly | sustained},
}

// shapes returns the flows that the bearer's class allows with its capability.
// Only class X takes the values that are never sent. Frame relay, for which
// there is no table, takes what is not of constant rate.
func (b Bearer) shapes() shape {
	c := b.capability()
	all := combinations[c].shapes
	switch {
	case b.Class == BCOBX:
		return all
	case b.Capability != c && b.Capability != CapabilityAbsent:
		return 0
	case b.Class == BCOBA && (b.Capability == CapabilityDBR || b.Capability == CapabilityAbsent):
		return all
	case b.Class == BCOBA, b.Class != TransparentVP && combinations[c].category == DBR:
		return 0
	case b.Class == BCOBC && b.Capability == CapabilitySBRUntimed:
		return 0 // class C says this by leaving the capability out
	case c == CapabilitySBRTimed, c == CapabilitySBRUntimed && b.Class == TransparentVP:
		return all &^ (peakOnly | peak0 | peak0Tagged)
	}
	return all
}

// Classify returns the category of traffic t on bearer b, or says why the two
// do not go together. A direction with a PCR of zero carries nothing, and
// suits every bearer.
func Classify(b Bearer, t Traffic) (Category, error) {
	if !b.Known() {
		return 0, fmt.Errorf("bearer class %#x with capability %#x is not defined", uint8(b.Class), uint8(b.Capability))
	}
	allowed := combinations[b.capability()]
	if allowed.shapes = b.shapes(); allowed.shapes == 0 {
		return 0, fmt.Errorf("bearer class %#x does not carry %v with capability %#x", uint8(b.Class), allowed.category, uint8(b.Capability))
	}
	if t.BestEffort {
		if b.capability() != CapabilitySBRUntimed {
			return 0, errors.New("best effort needs a bearer of variable rate without timing")
		}
		allowed.category, allowed.shapes = UBR, peakOnly|peakTagged
	}
	c := allowed.category
	for _, f := range [...]Flow{t.Forward, t.Backward} {
		if err := f.check(); err != nil {
			return 0, err
		}
		if err := f.suits(c, allowed.shapes); err != nil {
			return 0, err
		}
	}
	return c, nil
}

func (f Flow) suits(c Category, shapes shape) error {
	switch {
	case f.MCR != 0 && c != ABR:
		return fmt.Errorf("an MCR belongs to abr, not to %v", c)
	case f.RM != 0 && c != ABT:
		return fmt.Errorf("a resource management rate belongs to abt, not to %v", c)
	case f.PCR == 0 || f.shape()&shapes != 0:
		return nil
	case f.SCR == 0 && shapes&(peakOnly|peak0) == 0:
		return fmt.Errorf("%v on this bearer needs an SCR and an MBS", c)
	}
	return fmt.Errorf("%v on this bearer does not take this mix of PCR for CLP=0, SCR and tagging", c)
}
