package mtp

import (
	"encoding/binary"
	"fmt"
)

// headerLen is the length of the service information octet and the routing
// label.
func (v Variant) headerLen() int { return of(v, 5, 6, 8) }

// ParseMSU reads the level 3 part of a message signal unit, as MTP2 and M2UA
// carry it: the service information octet (Q.704 14.2), the routing label
// (Q.704 2.2) and the user's data. Data is a part of b.
//
// Priority is taken from the two spare bits of the service information octet.
// Japanese links leave them 0 and carry the priority at level 2.
func (v Variant) ParseMSU(b []byte) (Transfer, error) {
	if len(b) < v.headerLen() {
		return Transfer{}, fmt.Errorf("mtp: too few octets (%d) for the service information octet and the %v routing label, which take %d", len(b), v, v.headerLen())
	}
	t := Transfer{
		SI:       ServiceIndicator(b[0] & 0x0f),
		Priority: b[0] >> 4 & 3,
		NI:       NetworkIndicator(b[0] >> 6),
		Data:     b[v.headerLen():],
	}
	label := binary.LittleEndian.Uint32(b[1:])
	switch v {
	case Japan:
		t.DPC, t.OPC, t.SLS = PointCode(label&0xffff), PointCode(label>>16), b[5]&v.SLSMask()
	case ANSI:
		t.DPC, t.OPC, t.SLS = PointCode(label&0xffffff), PointCode(binary.LittleEndian.Uint32(b[4:])&0xffffff), b[7]
	default:
		t.DPC, t.OPC, t.SLS = PointCode(label&0x3fff), PointCode(label>>14&0x3fff), uint8(label>>28)
	}
	return t, nil
}

// AppendMSU appends t in the form that ParseMSU reads. It fails, and returns
// b as it was, if a field does not fit the variant.
func (v Variant) AppendMSU(b []byte, t Transfer) ([]byte, error) {
	for _, f := range [...]struct {
		name       string
		value, max uint32
	}{
		{"OPC", uint32(t.OPC), uint32(v.MaxPointCode())},
		{"DPC", uint32(t.DPC), uint32(v.MaxPointCode())},
		{"SLS", uint32(t.SLS), uint32(v.SLSMask())},
		{"service indicator", uint32(t.SI), 15},
		{"network indicator", uint32(t.NI), 3},
		{"priority", uint32(t.Priority), 3},
	} {
		if f.value > f.max {
			return b, fmt.Errorf("mtp: %s %d is over %d, the most that the %v variant carries", f.name, f.value, f.max, v)
		}
	}
	b = append(b, byte(t.NI)<<6|t.Priority<<4|byte(t.SI))
	switch v {
	case Japan:
		b = append(binary.LittleEndian.AppendUint32(b, uint32(t.DPC|t.OPC<<16)), t.SLS)
	case ANSI:
		b = append(b, byte(t.DPC), byte(t.DPC>>8), byte(t.DPC>>16), byte(t.OPC), byte(t.OPC>>8), byte(t.OPC>>16), t.SLS)
	default:
		b = binary.LittleEndian.AppendUint32(b, uint32(t.DPC|t.OPC<<14)|uint32(t.SLS)<<28)
	}
	return append(b, t.Data...), nil
}
