package sccp

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// ManagementSSN is the subsystem number of SCCP management (Q.713 3.4.2.2).
// Subsystem number 0 means "not known".
const ManagementSSN = 1

// Address is a called or calling party address (Q.713 3.4). It is a plain
// value: it can be compared with == and used as a map key.
type Address struct {
	RouteOnSSN   bool // the routing indicator; false routes on the global title
	National     bool // bit 8 of the address indicator, reserved for national use
	HasPointCode bool
	HasSSN       bool
	SSN          uint8
	PointCode    mtp.PointCode
	Title        GlobalTitle // absent if its Indicator is 0
}

// SubsystemAddress returns the address that routes to a subsystem at a
// signalling point.
func SubsystemAddress(pc mtp.PointCode, ssn uint8) Address {
	return Address{RouteOnSSN: true, HasPointCode: true, PointCode: pc, HasSSN: true, SSN: ssn}
}

// TitleAddress returns the address that routes on a global title. The
// subsystem number is 0 if translation is to supply it.
func TitleAddress(title GlobalTitle, ssn uint8) Address {
	return Address{HasSSN: true, SSN: ssn, Title: title}
}

// The address indicator (Q.713 3.4.1).
const (
	bitPointCode  = 0x01
	bitSSN        = 0x02
	bitRouteOnSSN = 0x40
	bitNational   = 0x80
)

// Validate reports why the address cannot be encoded, if it cannot.
func (a Address) Validate(v mtp.Variant) error {
	switch {
	case a.PointCode > v.MaxPointCode():
		return fmt.Errorf("point code %d is above %d", a.PointCode, v.MaxPointCode())
	case a.PointCode != 0 && !a.HasPointCode:
		return errors.New("PointCode is set without HasPointCode")
	case v == mtp.ANSI && (a.Title.Indicator == 1 || a.Title.Indicator > 3):
		return fmt.Errorf("ANSI has no title like that of indicator %d", a.Title.Indicator)
	case a.SSN != 0 && !a.HasSSN:
		return errors.New("SSN is set without HasSSN")
	}
	if err := a.Title.validate(v); err != nil {
		return err
	}
	if n := a.size(v); n > 255 {
		return fmt.Errorf("the address takes %d octets, and 255 is the most", n)
	}
	return nil
}

func (a Address) hasTitle() bool { return a.Title.Indicator != 0 }

// size returns the encoded length, without the length indicator.
func (a Address) size(v mtp.Variant) int {
	return 1 + pointCodeSize(v)*int(flag(a.HasPointCode, 1)) + int(flag(a.HasSSN, 1)) + a.Title.size(v)
}

// append encodes a valid address.
func (a Address) append(b []byte, v mtp.Variant) []byte {
	if v == mtp.ANSI {
		return a.appendANSI(b)
	}
	b = append(b, flag(a.National, bitNational)|flag(a.RouteOnSSN, bitRouteOnSSN)|
		a.Title.Indicator<<2|flag(a.HasSSN, bitSSN)|flag(a.HasPointCode, bitPointCode))
	if a.HasPointCode {
		b = appendPointCode(b, a.PointCode, v)
	}
	if a.HasSSN {
		b = append(b, a.SSN)
	}
	return a.Title.append(b, v)
}

// parse decodes all of the address but its digits, which it leaves packed so
// that the two addresses of a message can share one allocation.
func (a *Address) parse(b []byte, v mtp.Variant, digits *packedDigits) error {
	if len(b) == 0 {
		return errors.New("no address indicator")
	}
	indicator, b := b[0], b[1:]
	a.National, a.RouteOnSSN = indicator&bitNational != 0, indicator&bitRouteOnSSN != 0
	if v == mtp.ANSI {
		return a.parseANSI(indicator, b, digits)
	}
	a.HasSSN, a.HasPointCode = indicator&bitSSN != 0, indicator&bitPointCode != 0
	if a.HasPointCode {
		if len(b) < 2 {
			return errors.New("the point code is cut short")
		}
		a.PointCode, b = pointCodeAt(b, v), b[2:]
	}
	if a.HasSSN {
		if len(b) == 0 {
			return errors.New("the subsystem number is missing")
		}
		a.SSN, b = b[0], b[1:]
	}
	return a.Title.parse(indicator>>2&0x0f, b, v, digits)
}

func pointCodeSize(v mtp.Variant) int { return choose(v == mtp.ANSI, 3, 2) }

// pointCodeAt reads a point code, low octet first, ignoring spare bits (Q.713 3.4.2.1).
func pointCodeAt(b []byte, v mtp.Variant) (pc mtp.PointCode) {
	for i, octet := range b[:pointCodeSize(v)] {
		pc |= mtp.PointCode(octet) << (8 * i)
	}
	return pc & v.MaxPointCode()
}

func appendPointCode(b []byte, pc mtp.PointCode, v mtp.Variant) []byte {
	return append(b, []byte{byte(pc), byte(pc >> 8), byte(pc >> 16)}[:pointCodeSize(v)]...)
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}
