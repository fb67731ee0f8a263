package sccp

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// GlobalTitle is an address that needs translation (Q.713 3.4.2.3). The
// indicator says which fields it has; the others must be zero.
//
//	1  Nature
//	2  TranslationType
//	3  TranslationType, Plan, Encoding
//	4  TranslationType, Plan, Encoding, Nature
//
// Indicators 5 to 15 are spare: such a title is all Digits.
type GlobalTitle struct {
	Indicator       uint8
	TranslationType uint8
	Plan            NumberingPlan
	Nature          NatureOfAddress
	Encoding        EncodingScheme

	// Digits is the address information, one of 0-9 and A-F for each half
	// octet, the low half first. Indicator 2 cannot say that their number is
	// odd, so the receiver sees the filler as a last digit 0. The exception
	// is NTTServiceType in the Japanese variant, which has an odd/even octet.
	Digits string
}

// NumberingPlan is the plan that a title's digits belong to (Q.713 3.4.2.3.3).
type NumberingPlan uint8

// The numbering plans.
const (
	PlanUnknown NumberingPlan = 0
	PlanE164    NumberingPlan = 1
	PlanGeneric NumberingPlan = 2
	PlanX121    NumberingPlan = 3
	PlanF69     NumberingPlan = 4
	PlanE210    NumberingPlan = 5
	PlanE212    NumberingPlan = 6
	PlanE214    NumberingPlan = 7
	PlanPrivate NumberingPlan = 14
)

func (p NumberingPlan) String() string {
	return text.Name(p, "plan #", []string{"unknown", "E.164", "generic", "X.121", "F.69", "E.210", "E.212", "E.214", PlanPrivate: "private"}...)
}

// NatureOfAddress says how much of a number a title holds (Q.713 3.4.2.3.1).
type NatureOfAddress uint8

// The natures of address.
const (
	NatureUnknown       NatureOfAddress = 0
	NatureSubscriber    NatureOfAddress = 1
	NatureNational      NatureOfAddress = 3
	NatureInternational NatureOfAddress = 4
)

func (n NatureOfAddress) String() string {
	return text.Name(n, "nature #", "unknown", "subscriber", "", "national", "international")
}

// EncodingScheme says how the address information is coded (Q.713 3.4.2.3.3).
// The zero value is BCD, whose code, odd or even, follows from the number of
// digits. Any other scheme is EncodingUnknown plus its code, and fills whole
// octets.
type EncodingScheme uint8

// The encoding schemes.
const (
	EncodingBCD      EncodingScheme = 0
	EncodingUnknown  EncodingScheme = 0x10
	EncodingNational EncodingScheme = EncodingUnknown + 3
)

const (
	schemeOdd  = 1
	schemeEven = 2
	bitOdd     = 0x80
)

func (e EncodingScheme) String() string {
	if e == EncodingBCD {
		return "BCD"
	}
	return text.Name(e&0x0f, "scheme #", []string{"unknown", 3: "national"}...)
}

// The translation types of the NTT profile (NTT-Q713 appendix 2). The digits
// of both start with a carrier's four-digit code.
const (
	NTTServiceType = 0xE8 // then a service code, and digits that belong to the service
	NTTNodeType    = 0xE9 // then octets that the carrier routes on inside its network
)

const carrierDigits = 4

func (t *GlobalTitle) hasType() bool   { return t.Indicator >= 2 && t.Indicator <= 4 }
func (t *GlobalTitle) hasPlan() bool   { return t.Indicator == 3 || t.Indicator == 4 }
func (t *GlobalTitle) hasNature() bool { return t.Indicator == 1 || t.Indicator == 4 }

// isNTTService reports whether an odd/even octet follows the carrier code.
func (t *GlobalTitle) isNTTService(v mtp.Variant) bool {
	return v == mtp.Japan && t.Indicator == 2 && t.TranslationType == NTTServiceType
}

// headerSize returns the number of octets before the digits.
func (t *GlobalTitle) headerSize() int {
	return int(flag(t.hasType(), 1) + flag(t.hasPlan(), 1) + flag(t.hasNature(), 1))
}

func (t GlobalTitle) size(v mtp.Variant) int {
	n := t.headerSize() + (len(t.Digits)+1)/2
	if t.isNTTService(v) && len(t.Digits) > carrierDigits {
		n++
	}
	return n
}

func (t GlobalTitle) validate(v mtp.Variant) error {
	if err := t.validateSelector(); err != nil {
		return err
	}
	switch {
	case t.Indicator == 0 && t.Digits != "":
		return errors.New("digits need a global title indicator")
	case t.Encoding != EncodingBCD && len(t.Digits)%2 == 1:
		return fmt.Errorf("encoding %v needs an even number of digits", t.Encoding)
	case t.isNTTService(v) && len(t.Digits) < carrierDigits:
		return errors.New("translation type 232 needs a four-digit carrier code")
	}
	return validateDigits(t.Digits)
}

func (t GlobalTitle) validateSelector() error {
	code := t.Encoding - EncodingUnknown
	switch {
	case t.Indicator > 15:
		return fmt.Errorf("global title indicator %d is above 15", t.Indicator)
	case t.TranslationType != 0 && !t.hasType():
		return fmt.Errorf("global title indicator %d has no translation type", t.Indicator)
	case (t.Plan != 0 || t.Encoding != 0) && !t.hasPlan():
		return fmt.Errorf("global title indicator %d has no numbering plan or encoding scheme", t.Indicator)
	case t.Nature != 0 && !t.hasNature():
		return fmt.Errorf("global title indicator %d has no nature of address", t.Indicator)
	case t.Plan > 15:
		return fmt.Errorf("numbering plan %d is above 15", t.Plan)
	case t.Nature > 127:
		return fmt.Errorf("nature of address %d is above 127", t.Nature)
	case t.Encoding != EncodingBCD && (code > 15 || code == schemeOdd || code == schemeEven):
		return fmt.Errorf("%#x is not an EncodingScheme", uint8(t.Encoding))
	}
	return nil
}

const digitNames = "0123456789ABCDEF"

func validateDigits(digits string) error {
	for _, r := range digits {
		if (r < '0' || r > '9') && (r < 'A' || r > 'F') {
			return fmt.Errorf("%q is not a digit: use 0-9 and A-F", r)
		}
	}
	return nil
}

func (t GlobalTitle) append(b []byte, v mtp.Variant) []byte {
	odd := len(t.Digits)%2 == 1
	if t.hasType() {
		b = append(b, t.TranslationType)
	}
	if t.hasPlan() {
		scheme := byte(t.Encoding & 0x0f)
		if t.Encoding == EncodingBCD {
			scheme = schemeEven - flag(odd, 1)
		}
		b = append(b, byte(t.Plan)<<4|scheme)
	}
	if t.hasNature() {
		b = append(b, byte(t.Nature)|flag(odd && t.Indicator == 1, bitOdd))
	}
	if t.isNTTService(v) && len(t.Digits) > carrierDigits {
		b = append(appendDigits(b, t.Digits[:carrierDigits]), flag(odd, bitOdd))
		return appendDigits(b, t.Digits[carrierDigits:])
	}
	return appendDigits(b, t.Digits)
}

func appendDigits(b []byte, digits string) []byte {
	for i := range len(digits) {
		value := digits[i] - '0'
		if digits[i] >= 'A' {
			value = digits[i] - 'A' + 10
		}
		if i%2 == 0 {
			b = append(b, value)
		} else {
			b[len(b)-1] |= value << 4
		}
	}
	return b
}

// parse decodes all of the title but its digits, which it leaves in d.
func (t *GlobalTitle) parse(indicator uint8, b []byte, v mtp.Variant, d *packedDigits) error {
	t.Indicator = indicator
	if indicator == 0 {
		return nil
	}
	if len(b) < t.headerSize() {
		return errors.New("the global title is cut short")
	}
	if t.hasType() {
		t.TranslationType, b = b[0], b[1:]
	}
	if t.hasPlan() {
		scheme := b[0] & 0x0f
		if scheme != schemeOdd && scheme != schemeEven {
			t.Encoding = EncodingUnknown + EncodingScheme(scheme)
		}
		t.Plan, d.odd, b = NumberingPlan(b[0]>>4), scheme == schemeOdd, b[1:]
	}
	if t.hasNature() {
		d.odd = d.odd || indicator == 1 && b[0]&bitOdd != 0
		t.Nature, b = NatureOfAddress(b[0]&^bitOdd), b[1:]
	}
	if t.isNTTService(v) {
		if len(b) < 2 {
			return errors.New("the carrier code is cut short")
		}
		if len(b) > 2 {
			d.carrier, d.odd, b = b[:2], b[2]&bitOdd != 0, b[3:]
		}
	}
	if d.odd && len(b) == 0 {
		return errors.New("an odd number of digits is indicated, and there are none")
	}
	d.octets = b
	return nil
}

// packedDigits are the digits of a title as they lie in a message.
type packedDigits struct {
	carrier, octets []byte
	odd             bool // the last half octet is filler
}

func (d *packedDigits) count() int {
	return 2*(len(d.carrier)+len(d.octets)) - int(flag(d.odd, 1))
}

// unpack writes the digits, and any filler after them, at the start of text.
func (d *packedDigits) unpack(text []byte) {
	unpackOctets(text, d.carrier)
	unpackOctets(text[2*len(d.carrier):], d.octets)
}

func unpackOctets(text, octets []byte) {
	for i, o := range octets {
		text[2*i], text[2*i+1] = digitNames[o&0x0f], digitNames[o>>4]
	}
}

func (d *packedDigits) String() string {
	digits, _ := unpackPair(d, &packedDigits{})
	return digits
}

// unpackPair returns the digits of two titles as parts of one string.
func unpackPair(first, second *packedDigits) (string, string) {
	var room [2 * 2 * 255]byte // two addresses of the greatest length
	split := first.count()
	first.unpack(room[:])
	second.unpack(room[split:])
	text := string(room[:split+second.count()])
	return text[:split], text[split:]
}

func isDecimal(s string) bool { return strings.Trim(s, "0123456789") == "" }
