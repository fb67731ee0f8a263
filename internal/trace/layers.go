package trace

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/uni/q2931"
)

// Protocol is the outermost layer of a message.
type Protocol string

// The protocols that a message may start with.
const (
	AsBISUP Protocol = "bisup"
	AsSCCP  Protocol = "sccp"
	AsM3UA  Protocol = "m3ua"
	AsMTP3  Protocol = "mtp3"
	AsQ2931 Protocol = "q2931"
	AsSSCOP Protocol = "sscop"
	AsCell  Protocol = "cell"
)

// ErrUnknownProtocol is the error of [Decoder.Guess].
var ErrUnknownProtocol = errors.New("cannot tell the protocol: the octets are no well-formed B-ISUP, SCCP, M3UA or MTP3 message")

// ParseProtocol reads a protocol's name, in any letter case.
func ParseProtocol(s string) (Protocol, error) {
	switch p := Protocol(strings.NewReplacer("-", "", ".", "").Replace(strings.ToLower(s))); p {
	case AsBISUP, AsSCCP, AsM3UA, AsMTP3, AsQ2931, AsSSCOP, AsCell:
		return p, nil
	}
	return "", fmt.Errorf("%q is not bisup, sccp, m3ua, mtp3, q2931, sscop or cell", s)
}

// Decode decodes a message of protocol p.
func (d Decoder) Decode(p Protocol, b []byte) Message {
	switch p {
	case AsBISUP:
		return d.BISUP(b)
	case AsSCCP:
		return d.SCCP(b)
	case AsMTP3:
		return d.MTP3(b)
	case AsQ2931:
		return d.Q2931(b)
	case AsSSCOP:
		return d.SSCOP(b)
	case AsCell:
		return d.Cell(b)
	}
	return d.M3UA(b)
}

// Guess tells the protocol of a message from its octets. The protocols share
// type codes, so those with the more telling headers are tried first.
func (d Decoder) Guess(b []byte) (Protocol, error) {
	switch {
	case isControlCell(b):
		return AsCell, nil
	case StartsM3UA(b):
		return AsM3UA, nil
	case d.isWhole(AsQ2931, b):
		return AsQ2931, nil
	case d.isBISUP(b):
		return AsBISUP, nil
	case d.isSCCP(b):
		return AsSCCP, nil
	}
	t, err := d.Variant.ParseMSU(b)
	if err == nil && (t.SI == mtp.BISUP && d.isBISUP(t.Data) || t.SI == mtp.SCCP && d.isSCCP(t.Data)) {
		return AsMTP3, nil
	}
	if areCells(b) {
		return AsCell, nil
	}
	return "", ErrUnknownProtocol
}

// StartsM3UA reports whether b starts with a likely M3UA common header.
func StartsM3UA(b []byte) bool {
	if _, ok := m3ua.Length(b); !ok || b[0] != 1 || b[1] != 0 {
		return false
	}
	class, kind := b[2], b[3]
	return (class <= m3ua.ASPAC.Class() || class == m3ua.REGReq.Class()) && kind <= m3ua.BEATAck.Type()
}

// isBISUP also knows a message that was cut short or has run on, by the
// identifier that every message starts with.
func (d Decoder) isBISUP(b []byte) bool {
	var m bisup.Message
	codes := d.codes()
	if codes.Decode(&m, b) == nil {
		return m.Type.Known() || len(m.Parameters) > 0
	}
	const nameAt, lengthAt = 4, 5
	if !m.Type.Known() || len(b) < lengthAt+2 {
		return false
	}
	name, length := b[nameAt], int(b[lengthAt])<<8|int(b[lengthAt+1])
	isSID := name == codes.Parameter(bisup.OriginationSID) || name == codes.Parameter(bisup.DestinationSID)
	return isSID && (length == 5 || length == 6) // four octets, after one or two of compatibility
}

// isSCCP wants a connection-oriented message to have no octets to spare,
// because nearly anything that starts with such a type would parse.
func (d Decoder) isSCCP(b []byte) bool {
	m, err := sccp.Parse(b, d.Variant)
	if err != nil || connectionless(m.Type) {
		return err == nil
	}
	again, err := m.Append(nil, d.Variant)
	return err == nil && len(again) == len(b)
}

// Extent returns how many of the octets belong to the message that they start
// with, which is all of them if that cannot be told.
func (d Decoder) Extent(p Protocol, b []byte) int {
	const longest = 5000
	for n := 1; n < min(len(b), longest); n++ {
		if d.isWhole(p, b[:n]) {
			return n
		}
	}
	return len(b)
}

func (d Decoder) isWhole(p Protocol, b []byte) bool {
	var err error
	switch p {
	case AsBISUP:
		err = d.codes().Decode(new(bisup.Message), b)
	case AsSCCP:
		_, err = sccp.Parse(b, d.Variant)
	case AsMTP3:
		t, err := d.Variant.ParseMSU(b)
		return err == nil && (t.SI == mtp.BISUP && d.isWhole(AsBISUP, t.Data) || t.SI == mtp.SCCP && d.isWhole(AsSCCP, t.Data))
	case AsQ2931:
		_, err = q2931.Parse(b)
	case AsSSCOP:
		return false
	case AsCell:
		return len(b) == atm.CellSize
	case AsM3UA:
		n, ok := m3ua.Length(b)
		return ok && len(b) == (n+3)&^3
	}
	return err == nil
}
