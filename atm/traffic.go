package atm

import (
	"errors"
	"fmt"
	"strings"
)

// MaxRate is the highest rate or burst size that signalling can carry.
const MaxRate = 1<<24 - 1

// Category is the ATM transfer capability of a connection (I.371).
type Category uint8

// The transfer capabilities.
const (
	DBR Category = iota // deterministic, or constant, bit rate
	SBR                 // statistical, or variable, bit rate
	ABR                 // available bit rate
	UBR                 // unspecified bit rate: best effort
	ABT                 // ATM block transfer
)

var categoryNames = [...]string{"dbr", "sbr", "abr", "ubr", "abt"}

// Categories lists the transfer capabilities in order.
func Categories() []Category { return []Category{DBR, SBR, ABR, UBR, ABT} }

func (c Category) String() string {
	if int(c) < len(categoryNames) {
		return categoryNames[c]
	}
	return fmt.Sprintf("category-%d", uint8(c))
}

// ParseCategory reads a category's name in any letter case. The ATM Forum's
// cbr and vbr stand for dbr and sbr.
func ParseCategory(s string) (Category, error) {
	name := strings.NewReplacer("cbr", "dbr", "vbr", "sbr").Replace(strings.ToLower(s))
	for c, known := range categoryNames {
		if name == known {
			return Category(c), nil
		}
	}
	return 0, fmt.Errorf("%q is not a traffic class: use one of %s", s, strings.Join(categoryNames[:], ", "))
}

// Flow is the traffic descriptor of one direction. Except for PCR and MCR, a
// zero means that the value is absent.
type Flow struct {
	PCR  uint32 // peak cell rate, CLP=0+1
	PCR0 uint32 // peak cell rate, CLP=0
	SCR  uint32 // sustainable cell rate
	MBS  uint32 // maximum burst size, in cells
	MCR  uint32 // minimum cell rate of ABR
	RM   uint32 // peak rate of ABT's resource management cells

	SustainedCLP0 bool // SCR and MBS describe the CLP=0 cells alone
	Tagging       bool // excess CLP=0 cells are tagged, not discarded
	FrameDiscard  bool
	NoCLP0        bool // the PCR for CLP=0 is given, and is 0
}

// Least returns f with each value lowered to g's where that is smaller.
func (f Flow) Least(g Flow) Flow {
	f.PCR, f.PCR0, f.SCR = min(f.PCR, g.PCR), min(f.PCR0, g.PCR0), min(f.SCR, g.SCR)
	f.MBS, f.MCR, f.RM = min(f.MBS, g.MBS), min(f.MCR, g.MCR), min(f.RM, g.RM)
	f.NoCLP0 = f.NoCLP0 || g.NoCLP0
	return f
}

// Greatest returns f with each value raised to g's where that is larger.
func (f Flow) Greatest(g Flow) Flow {
	f.PCR, f.PCR0, f.SCR = max(f.PCR, g.PCR), max(f.PCR0, g.PCR0), max(f.SCR, g.SCR)
	f.MBS, f.MCR, f.RM = max(f.MBS, g.MBS), max(f.MCR, g.MCR), max(f.RM, g.RM)
	f.NoCLP0 = f.NoCLP0 && g.NoCLP0
	return f
}

// Within reports whether no value of f exceeds that of g.
func (f Flow) Within(g Flow) bool {
	return f.PCR <= g.PCR && f.PCR0 <= g.PCR0 && f.SCR <= g.SCR && f.MBS <= g.MBS && f.MCR <= g.MCR && f.RM <= g.RM
}

func (f Flow) check() error {
	switch {
	case max(f.PCR, f.MBS, f.RM) > MaxRate:
		return fmt.Errorf("a rate or burst size is above %d", MaxRate)
	case f.PCR0 > f.PCR:
		return fmt.Errorf("the PCR for CLP=0 (%d) is above the PCR (%d)", f.PCR0, f.PCR)
	case f.SCR > f.PCR:
		return fmt.Errorf("the SCR (%d) is above the PCR (%d)", f.SCR, f.PCR)
	case f.MCR > f.PCR:
		return fmt.Errorf("the MCR (%d) is above the PCR (%d)", f.MCR, f.PCR)
	case (f.SCR == 0) != (f.MBS == 0) && f.PCR != 0:
		return errors.New("SCR and MBS go together")
	}
	return nil
}

// Traffic is the traffic descriptor of a connection.
type Traffic struct {
	Forward, Backward Flow
	BestEffort        bool
}

// Symmetric returns the traffic that has f in both directions.
func Symmetric(f Flow) Traffic { return Traffic{Forward: f, Backward: f} }

// Within reports whether no value of t exceeds that of u.
func (t Traffic) Within(u Traffic) bool {
	return t.Forward.Within(u.Forward) && t.Backward.Within(u.Backward)
}

// ABRFlow holds the set-up parameters of one direction of an ABR connection.
type ABRFlow struct {
	ICR uint32 // initial cell rate
	TBE uint32 // transient buffer exposure, in cells
	RIF uint8  // rate increase factor: n stands for 2^n / 32768
	RDF uint8  // rate decrease factor, coded as RIF is
}

// ABRSetup holds the ATC set-up parameters of an ABR connection.
type ABRSetup struct {
	Forward, Backward ABRFlow
	FRTT              uint32 // fixed round-trip time so far, in microseconds
}

// Tolerance holds the cell delay variation tolerance of each rate of a
// direction, in microseconds. Zero means the network's default.
type Tolerance struct {
	PCR, PCR0, SCR, SCR0, RM uint32
}

// Longest returns the largest of the tolerances.
func (t Tolerance) Longest() uint32 { return max(t.PCR, t.PCR0, t.SCR, t.SCR0, t.RM) }

// Map returns t with f applied to each tolerance that is present.
func (t Tolerance) Map(f func(uint32) uint32) Tolerance {
	for _, v := range []*uint32{&t.PCR, &t.PCR0, &t.SCR, &t.SCR0, &t.RM} {
		if *v != 0 {
			*v = f(*v)
		}
	}
	return t
}

// CDVT holds the tolerances of a connection. At set-up, Backward is the most
// that the calling side accepts (Q.2764 2.1.3).
type CDVT struct{ Forward, Backward Tolerance }

// Check refuses a tolerance for a rate that the traffic does not have.
func (c CDVT) Check(t Traffic) error {
	stray := func(v Tolerance, f Flow) bool {
		return v.PCR0 != 0 && f.PCR0 == 0 || v.RM != 0 && f.RM == 0 ||
			v.SCR != 0 && (f.SCR == 0 || f.SustainedCLP0) || v.SCR0 != 0 && (f.SCR == 0 || !f.SustainedCLP0)
	}
	if stray(c.Forward, t.Forward) || stray(c.Backward, t.Backward) {
		return errors.New("a CDVT is given for a rate that the traffic descriptor lacks")
	}
	return nil
}
