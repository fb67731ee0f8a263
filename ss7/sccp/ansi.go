package sccp

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// An ANSI address has the subsystem number before the point code, and their bits
// in the indicator likewise. Its title of indicator 1 is what Q.713 calls 3.
const (
	ansiSSN       = 0x01
	ansiPointCode = 0x02
)

func (a *Address) parseANSI(indicator byte, b []byte, digits *packedDigits) error {
	a.HasSSN, a.HasPointCode = indicator&ansiSSN != 0, indicator&ansiPointCode != 0
	if len(b) < int(flag(a.HasSSN, 1)+flag(a.HasPointCode, 3)) {
		return errors.New("the subsystem number or the point code is cut short")
	}
	if a.HasSSN {
		a.SSN, b = b[0], b[1:]
	}
	if a.HasPointCode {
		a.PointCode, b = pointCodeAt(b, mtp.ANSI), b[3:]
	}
	title := indicator >> 2 & 0x0f
	if title > 2 {
		return fmt.Errorf("ANSI has no global title indicator %d", title)
	}
	return a.Title.parse(choose(title == 1, 3, title), b, mtp.ANSI, digits)
}

func (a Address) appendANSI(b []byte) []byte {
	b = append(b, flag(a.National, bitNational)|flag(a.RouteOnSSN, bitRouteOnSSN)|
		choose(a.Title.Indicator == 3, 1, a.Title.Indicator)<<2|flag(a.HasSSN, ansiSSN)|flag(a.HasPointCode, ansiPointCode))
	if a.HasSSN {
		b = append(b, a.SSN)
	}
	if a.HasPointCode {
		b = appendPointCode(b, a.PointCode, mtp.ANSI)
	}
	return a.Title.append(b, mtp.ANSI)
}
