package atm

import (
	"encoding/binary"
	"errors"
	"math"
)

// PayloadRM is the payload type of a resource management cell.
const PayloadRM PayloadType = 6

// IsUser reports whether the cell carries user data.
func (t PayloadType) IsUser() bool { return t < PayloadSegmentOAM }

// Congested reports whether a user cell has the explicit forward congestion indication.
func (t PayloadType) Congested() bool { return t.IsUser() && t&2 != 0 }

// WithCongestion returns the type of a user cell with that indication set.
func (t PayloadType) WithCongestion() PayloadType { return t | 2 }

// ErrNotABR is why ParseRM refuses the sound cell of another protocol, such as ABT's.
var ErrNotABR = errors.New("the RM cell is not one of ABR")

// RM is the payload of a resource management cell of ABR. Rates are in cells/s, and lose
// all but their ten highest bits on the way.
type RM struct {
	Backward bool // DIR
	BN       bool // a switch or the destination made it, and not the source
	CI       bool // congestion indication
	NI       bool // no increase

	ER, CCR, MCR uint32 // explicit, current and minimum cell rate

	QueueLength, Sequence uint32 // zero where they are not used
}

const abrProtocol = 1

func (r *RM) flags() [4]*bool { return [...]*bool{&r.Backward, &r.BN, &r.CI, &r.NI} }

// Payload returns the 48 octets, which end in the same CRC-10 as an OAM cell's.
func (r RM) Payload() [PayloadSize]byte {
	o := NewOAM(abrProtocol)
	o.Field[0] = 0
	for i, set := range r.flags() {
		if *set {
			o.Field[0] |= 0x80 >> i
		}
	}
	for i, rate := range [...]uint32{r.ER, r.CCR, r.MCR} {
		binary.BigEndian.PutUint16(o.Field[1+2*i:], encodeRate(rate))
	}
	binary.BigEndian.PutUint32(o.Field[7:], r.QueueLength)
	binary.BigEndian.PutUint32(o.Field[11:], r.Sequence)
	return o.Payload()
}

// ParseRM reads the payload of a cell of type [PayloadRM]. The error is [ErrCRC10] or [ErrNotABR].
func ParseRM(p [PayloadSize]byte) (RM, error) {
	o, err := ParseOAM(p)
	if err != nil {
		return RM{}, err
	}
	if o.Function != abrProtocol {
		return RM{}, ErrNotABR
	}
	r := RM{QueueLength: binary.BigEndian.Uint32(o.Field[7:]), Sequence: binary.BigEndian.Uint32(o.Field[11:])}
	for i, set := range r.flags() {
		*set = o.Field[0]&(0x80>>i) != 0
	}
	for i, rate := range [...]*uint32{&r.ER, &r.CCR, &r.MCR} {
		*rate = decodeRate(binary.BigEndian.Uint16(o.Field[1+2*i:]))
	}
	return r, nil
}

// A rate is coded as a reserved bit, a bit that says that it is not zero, an exponent e of
// 5 bits and a mantissa m of 9: it is 2^e × (1 + m/512).
const nonZero = 1 << 14

func encodeRate(rate uint32) uint16 {
	if rate == 0 {
		return 0
	}
	e := math.Ilogb(float64(rate))
	return nonZero | uint16(e)<<9 | uint16(uint64(rate)<<9>>e)&511
}

func decodeRate(code uint16) uint32 {
	if code&nonZero == 0 {
		return 0
	}
	return uint32((512 + uint64(code&511)) << (code >> 9 & 31) >> 9)
}
