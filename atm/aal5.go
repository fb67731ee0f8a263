package atm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// MaxSDU is the most octets that an AAL5 frame can carry (I.363.5).
const MaxSDU = 1<<16 - 1

// The trailer ends a frame's last cell: CPCS-UU, CPI, length and CRC-32.
const trailerSize = 8

// Why an AAL5 frame is refused.
var (
	ErrFrameSize    = errors.New("the AAL5 frame has a size that is not allowed")
	ErrFrameLength  = errors.New("the AAL5 frame has lost or gained cells")
	ErrFrameCRC     = errors.New("the AAL5 frame's CRC-32 is wrong")
	ErrFrameAborted = errors.New("the sender aborted the AAL5 frame")
	ErrFrameCPI     = errors.New("the AAL5 frame's common part indicator is not zero")
)

// EndsFrame reports whether the cell is the last one of an AAL5 frame.
func (t PayloadType) EndsFrame() bool { return t < PayloadSegmentOAM && t&1 != 0 }

// Frame is a message of the ATM adaptation layer type 5, and its channel.
type Frame struct {
	VPI, VCI uint16
	UU       byte // CPCS-UU: one octet that passes from user to user beside the data
	SDU      []byte
}

// FrameCells returns the number of cells that carry an SDU of the given size.
func FrameCells(octets int) int { return (octets + trailerSize + PayloadSize - 1) / PayloadSize }

// AppendCells appends the frame's cells. It refuses an SDU above MaxSDU, and an
// empty one, since a length of zero would abort the frame.
func (f Frame) AppendCells(cells []Cell) ([]Cell, error) {
	if len(f.SDU) == 0 || len(f.SDU) > MaxSDU {
		return cells, fmt.Errorf("%w: it carries 1 to %d octets, not %d", ErrFrameSize, MaxSDU, len(f.SDU))
	}
	count, rest, crc := FrameCells(len(f.SDU)), f.SDU, crcStart
	cells = slices.Grow(cells, count)
	for i := range count {
		c := Cell{VPI: f.VPI, VCI: f.VCI}
		rest = rest[copy(c.Payload[:], rest):]
		if i < count-1 {
			crc = crc32(crc, c.Payload[:])
		} else {
			c.Type = 1
			trailer := c.Payload[PayloadSize-trailerSize:]
			trailer[0] = f.UU
			binary.BigEndian.PutUint16(trailer[2:], uint16(len(f.SDU)))
			binary.BigEndian.PutUint32(trailer[4:], ^crc32(crc, c.Payload[:PayloadSize-4]))
		}
		cells = append(cells, c)
	}
	return cells, nil
}

// Reassembler gathers the cells of one virtual channel into frames. It never
// holds more than the cells of its longest frame. The zero value is ready.
type Reassembler struct {
	// Max is the longest SDU that is accepted. Zero means MaxSDU.
	Max int

	pdu      []byte
	skipping bool // the frame is too long, and has been reported
}

// Add takes the channel's next cell. With the last cell of a good frame it
// returns that frame, whose SDU is valid until the next call; otherwise the SDU
// is nil. Each bad frame gives one error. Cells without user data are ignored.
func (r *Reassembler) Add(c *Cell) (Frame, error) {
	if c.Type >= PayloadSegmentOAM {
		return Frame{}, nil
	}
	last, most := c.Type.EndsFrame(), MaxSDU
	if r.Max > 0 {
		most = min(r.Max, MaxSDU)
	}
	if r.skipping {
		r.skipping = !last
		return Frame{}, nil
	}
	r.pdu = append(r.pdu, c.Payload[:]...)
	if !last && len(r.pdu) < FrameCells(most)*PayloadSize {
		return Frame{}, nil
	}
	pdu := r.pdu
	r.pdu = r.pdu[:0]
	if !last {
		r.skipping = true
		return Frame{}, fmt.Errorf("%w: it goes on past %d octets", ErrFrameSize, most)
	}
	trailer := pdu[len(pdu)-trailerSize:]
	length := int(binary.BigEndian.Uint16(trailer[2:]))
	switch {
	case length == 0:
		return Frame{}, ErrFrameAborted
	case FrameCells(length)*PayloadSize != len(pdu):
		return Frame{}, fmt.Errorf("%w: its %d octets take %d, and %d came", ErrFrameLength, length, FrameCells(length), len(pdu)/PayloadSize)
	case binary.BigEndian.Uint32(trailer[4:]) != ^crc32(crcStart, pdu[:len(pdu)-4]):
		return Frame{}, ErrFrameCRC
	case trailer[1] != 0:
		return Frame{}, ErrFrameCPI
	case length > most:
		return Frame{}, fmt.Errorf("%w: it has %d octets, and the limit is %d", ErrFrameSize, length, most)
	}
	return Frame{VPI: c.VPI, VCI: c.VCI, UU: trailer[0], SDU: pdu[:length:length]}, nil
}

// Partial reports whether a frame has begun, and has neither ended nor been
// reported as bad.
func (r *Reassembler) Partial() bool { return len(r.pdu) > 0 }

// Reset forgets a frame that has begun.
func (r *Reassembler) Reset() { r.pdu, r.skipping = r.pdu[:0], false }

const crcStart = ^uint32(0)

// crc32 has Ethernet's polynomial, but takes the high bit of each octet first,
// which hash/crc32 cannot.
func crc32(crc uint32, b []byte) uint32 {
	for _, octet := range b {
		crc = crc<<8 ^ crc32Table[byte(crc>>24)^octet]
	}
	return crc
}

var crc32Table = func() (table [256]uint32) {
	for i := range table {
		rest := uint32(i) << 24
		for range 8 {
			rest = rest<<1 ^ rest>>31*0x04C11DB7
		}
		table[i] = rest
	}
	return table
}()
