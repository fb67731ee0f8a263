package capture

import (
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// A signal unit starts with two sequence numbers and a length indicator (Q.703
// 2.2), each of two octets on a high-speed link (annex A).
const (
	mtp2Header         = 3
	mtp2ExtendedHeader = 6
	leastMSU           = 3  // a shorter unit is a fill-in or a link status
	longMSU            = 63 // the length indicator of every longer one
)

// mtp2WithHeader reads a unit behind its direction, its form and its link.
func (r *reader) mtp2WithHeader(o origin, b []byte) {
	const pseudoHeader, annexA = 4, 1
	if len(b) < pseudoHeader {
		r.fault(o, "MTP2", "too few octets (%d) for the pseudo-header", len(b))
		return
	}
	o.link = strconv.Itoa(int(be.Uint16(b[2:])))
	if unit := b[pseudoHeader:]; b[1] != annexA || len(unit) < mtp2ExtendedHeader {
		r.mtp2(o, unit)
	} else {
		r.signalUnit(o, unit, mtp2ExtendedHeader, int(binary.LittleEndian.Uint16(unit[4:])&0x1FF), 0)
	}
}

func (r *reader) mtp2(o origin, b []byte) {
	if len(b) < mtp2Header {
		r.fault(o, "MTP2", "too few octets (%d) for a signal unit", len(b))
		return
	}
	length := int(b[2] & 0x3F)
	if length == longMSU && len(b) > mtp2Header+longMSU {
		if length = len(b) - mtp2Header; endsInCheckBits(b) {
			length -= 2
		}
	}
	r.signalUnit(o, b, mtp2Header, length, b[2])
}

// signalUnit reads all that follows the header, whatever the length indicator
// says, except for what may be check bits.
func (r *reader) signalUnit(o origin, unit []byte, header, length int, priority byte) {
	b := unit[header:]
	if extra := len(b) - length; extra >= 2 && endsInCheckBits(unit) ||
		extra == 2 && (r.decoder.MTP3(b[:length]).Error == "" || r.decoder.MTP3(b).Error != "") {
		b = b[:len(b)-2]
	}
	switch {
	case length < leastMSU:
	case length > len(b):
		r.fault(o, "MTP2", "the length indicator says %d octets, and %d follow", length, len(b))
	case length < len(b):
		o.remark = fmt.Sprintf("its MTP2 length indicator says %d octets, and all %d that follow were read", length, len(b))
		fallthrough
	default:
		r.msu(o, b, priority)
	}
}

// endsInCheckBits reports whether the capture kept the CRC of Q.703 4.2. Some
// cards do and some do not, and the file does not say.
func endsInCheckBits(unit []byte) bool {
	crc := uint16(0xFFFF)
	for _, octet := range unit {
		crc ^= uint16(octet)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return crc == 0xF0B8
}

// msu decodes level 3. Japanese links carry the priority at level 2, in the
// two high bits of an octet.
func (r *reader) msu(o origin, b []byte, priority byte) {
	m := r.decoder.MTP3(b)
	if r.decoder.Variant == mtp.Japan && m.MTP != nil {
		m.MTP.Priority = priority >> 6
	}
	r.emit(o, m)
}

// The adaptation layers that stand in for level 2 share M3UA's common header.
const (
	commonHeader = 8
	m2paClass    = 11
	m2uaClass    = 6
	dataType     = 1 // in both classes
)

// userData returns the body of a data message, and nil for any other.
func (r *reader) userData(o origin, layer string, class byte, b []byte) []byte {
	switch {
	case len(b) < commonHeader:
		r.fault(o, layer, "too few octets (%d) for the common header", len(b))
	case be.Uint32(b[4:]) < commonHeader || uint64(be.Uint32(b[4:])) > uint64(len(b)):
		r.fault(o, layer, "the message claims %d octets and has %d", be.Uint32(b[4:]), len(b))
	case b[2] == class && b[3] == dataType:
		return b[commonHeader:be.Uint32(b[4:])]
	}
	return nil
}

// m2pa reads User Data (RFC 4165 2.3.1). One with no data only acknowledges.
func (r *reader) m2pa(o origin, b []byte) {
	const sequenceNumbers = 8
	if body := r.userData(o, "M2PA", m2paClass, b); len(body) > sequenceNumbers {
		r.msu(o, body[sequenceNumbers+1:], body[sequenceNumbers])
	}
}

// m2ua reads Data (RFC 3331 3.3.1.1).
func (r *reader) m2ua(o origin, b []byte) {
	const protocolData, ttcProtocolData = 0x0300, 0x0301
	for rest := r.userData(o, "M2UA", m2uaClass, b); len(rest) > 0; {
		var parameter []byte
		if parameter, rest = nextElement(rest); parameter == nil {
			r.fault(o, "M2UA", "a parameter runs past the end of the message")
			return
		}
		switch tag, value := be.Uint16(parameter), parameter[elementHeader:]; {
		case tag == protocolData:
			r.msu(o, value, 0)
		case tag == ttcProtocolData && len(value) > 0:
			r.msu(o, value[1:], value[0])
		}
	}
}
