package trace

import (
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// Nothing in a message names its variant, but few messages make sense in two.

var variants = []mtp.Variant{mtp.ITU, mtp.Japan, mtp.ANSI}

func (m *Message) misfit(other mtp.Variant, found bool) {
	if found {
		m.Fits, m.Remark = &other, fmt.Sprintf("it seems to be of the %v variant, and may be misread", other)
	}
}

// codesFit finds the variant of an SCCP message in M3UA, by the width of the point
// codes and by its addresses. What else M3UA carries reads alike in all variants.
func (d Decoder) codesFit(t mtp.Transfer) (mtp.Variant, bool) {
	return d.otherThatFits(func(v mtp.Variant) bool {
		_, err := sccp.Parse(t.Data, v)
		return t.SI == mtp.SCCP && max(t.OPC, t.DPC) <= v.MaxPointCode() && err == nil
	})
}

// labelFits finds the variant whose routing label leaves a likely message behind it.
func (d Decoder) labelFits(msu []byte) (mtp.Variant, bool) {
	return d.otherThatFits(func(v mtp.Variant) bool {
		t, err := v.ParseMSU(msu)
		return err == nil && Decoder{Codes: d.Codes, Variant: v}.likely(t)
	})
}

func (d Decoder) otherThatFits(fits func(mtp.Variant) bool) (mtp.Variant, bool) {
	if fits(d.Variant) {
		return 0, false
	}
	i := slices.IndexFunc(variants, fits)
	return variants[max(i, 0)], i >= 0
}

// isupPointers gives, for the common ISUP messages, the length of the fixed part
// and the first pointer, if that is always the same.
var isupPointers = map[byte][]struct{ fixed, pointer byte }{
	0x01: {{5, 2}, {4, 3}}, // IAM; ANSI's has one more variable parameter
	0x06: {{2, 0}, {2, 1}}, // ACM
	0x09: {{0, 0}, {0, 1}}, // ANM
	0x0c: {{0, 2}},         // REL
	0x10: {{0, 0}, {0, 1}}, // RLC
	0x2c: {{1, 0}, {1, 1}}, // CPG
}

func (d Decoder) likely(t mtp.Transfer) bool {
	const test, specialTest, isup = 1, 2, 5
	switch b := t.Data; t.SI {
	case mtp.BISUP:
		return d.isBISUP(b)
	case mtp.SCCP:
		return d.isSCCP(b)
	case test, specialTest: // a heading, and the length of the pattern (Q.707 5)
		return len(b) >= 2 && (b[0] == 0x11 || b[0] == 0x21) && int(b[1]>>4) == len(b)-2
	case isup: // a circuit, a type, the fixed part and pointers; with no optional part, that is all
		return len(b) == 3 && b[2] >= 0x10 && b[2] <= 0x16 || len(b) > 3 && slices.ContainsFunc(isupPointers[b[2]], func(p struct{ fixed, pointer byte }) bool {
			at := 3 + int(p.fixed)
			return at < len(b) && b[at] == p.pointer && (p.pointer == 0) == (at == len(b)-1)
		})
	}
	return false
}
