package atm

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The sizes of a cell and its fields at the network node interface (I.361).
const (
	CellSize    = 53
	PayloadSize = 48
	MaxVPI      = 1<<12 - 1
)

// Why ParseCell refuses octets.
var (
	ErrCellSize = errors.New("a cell has 53 octets")
	ErrHEC      = errors.New("the cell's header error control is wrong")
)

// PayloadType is the three-bit field that says what a cell carries. Values 0
// to 3 are user data.
type PayloadType uint8

// The payload types of a virtual channel's own OAM cells, the F5 flow.
const (
	PayloadSegmentOAM  PayloadType = 4
	PayloadEndToEndOAM PayloadType = 5
)

// IsOAM reports whether the cell belongs to the F5 flow.
func (t PayloadType) IsOAM() bool { return t == PayloadSegmentOAM || t == PayloadEndToEndOAM }

// Cell is an ATM cell with the header of the network node interface.
type Cell struct {
	VPI     uint16 // up to MaxVPI
	VCI     uint16
	Type    PayloadType
	CLP     bool // cell loss priority 1: the first to be discarded
	Payload [PayloadSize]byte
}

// Octets returns the cell as it is sent. Bits of VPI and Type that do not fit
// their fields are left out.
func (c *Cell) Octets() [CellSize]byte {
	header := uint32(c.VPI)<<20 | uint32(c.VCI)<<4 | uint32(c.Type&7)<<1
	if c.CLP {
		header |= 1
	}
	var b [CellSize]byte
	binary.BigEndian.PutUint32(b[:], header)
	b[4] = hec(b[:4])
	copy(b[5:], c.Payload[:])
	return b
}

// ParseCell reads one cell. It detects errors in the header and does not
// correct them, which I.432 leaves to the receiver.
func ParseCell(b []byte) (Cell, error) {
	if len(b) != CellSize {
		return Cell{}, fmt.Errorf("%w, not %d", ErrCellSize, len(b))
	}
	if hec(b[:4]) != b[4] {
		return Cell{}, ErrHEC
	}
	header := binary.BigEndian.Uint32(b)
	return Cell{
		VPI:     uint16(header >> 20),
		VCI:     uint16(header >> 4),
		Type:    PayloadType(header >> 1 & 7),
		CLP:     header&1 != 0,
		Payload: [PayloadSize]byte(b[5:]),
	}, nil
}

// hec divides by x^8+x^2+x+1 and adds the coset 01010101 (I.432).
func hec(header []byte) byte {
	var rest byte
	for _, octet := range header {
		rest = hecTable[rest^octet]
	}
	return rest ^ 0x55
}

var hecTable = func() (table [256]byte) {
	for i := range table {
		rest := byte(i)
		for range 8 {
			rest = rest<<1 ^ rest>>7*0x07
		}
		table[i] = rest
	}
	return table
}()
