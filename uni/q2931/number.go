package q2931

import (
	"strings"

	"github.com/bexchange/bexchange/atm"
)

// Number is a called, calling or connected number: an AESA, or digits.
type Number struct {
	AESA   atm.AESA
	Digits string // after a plus sign, if it is international
	// Restricted says that a calling number is not to be presented.
	Restricted bool
}

func (n Number) String() string {
	if n.AESA.IsZero() {
		return n.Digits
	}
	return n.AESA.String()
}

// Octet 5 has the type of number and the numbering plan; octet 5a, the presentation.
const (
	planE164, planAESA = 0x01, 0x02
	international      = 0x10
	restricted         = 0x20
)

func parseNumber(b []byte) (n Number, ok bool) {
	if len(b) == 0 {
		return n, false
	}
	kind, address := b[0], b[1:]
	if kind&extension == 0 && len(address) > 0 {
		n.Restricted, address = address[0]&0x60 == restricted, address[1:]
	}
	if kind&0x0F == planAESA {
		copy(n.AESA[:], address)
		return n, len(address) == len(n.AESA) || len(address) == 0
	}
	// Linux leaves the plus sign in.
	if n.Digits = strings.TrimPrefix(string(address), "+"); kind&0x70 == international && n.Digits != "" {
		n.Digits = "+" + n.Digits
	}
	return n, kind&0x0F <= planE164 && strings.Trim(strings.TrimPrefix(n.Digits, "+"), "0123456789*#") == ""
}

// Number returns one of the message's numbers, if it has that one.
func (m Message) Number(id ID) (Number, bool) { return parseNumber(m.Find(id)) }

// Element returns the number as an element. Digits are always sent as an
// international number, the only type that the ATM Forum's UNI has.
func (n Number) Element(id ID) Element {
	head, address := []byte{planAESA}, n.AESA[:]
	if n.AESA.IsZero() {
		head, address = []byte{international | planE164}, []byte(strings.TrimPrefix(n.Digits, "+"))
	}
	if n.Restricted {
		head = append(head, restricted)
	}
	head[len(head)-1] |= extension
	return Element{ID: id, Content: append(head, address...)}
}
