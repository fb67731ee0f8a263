package ilmi

import (
	"encoding/asn1"
	"slices"

	"github.com/bexchange/bexchange/internal/base/ber"
)

const community = "ILMI"

// The tags of RFC 1155 and RFC 1157.
const (
	octetString    = 0x04
	ipAddress      = 0x40
	timeTicks      = 0x43
	getRequest     = 0xA0
	getNextRequest = 0xA1
	getResponse    = 0xA2
	setRequest     = 0xA3
	trap           = 0xA4
)

// The values of error-status, and the one generic trap that matters here.
const (
	noError, tooBig, noSuchName, badValue = 0, 1, 2, 3
	coldStart                             = 0
)

type oid = asn1.ObjectIdentifier

// value is a whole BER element.
type value []byte

var (
	null        = value{ber.Null, 0}
	noIPAddress = value{ipAddress, 4, 0, 0, 0, 0}
)

func number(tag byte, n int32) value { return ber.AppendInt(nil, tag, n) }
func integer(n int32) value          { return number(ber.Integer, n) }
func textValue(s string) value       { return ber.Append(nil, octetString, []byte(s)) }

func objectID(o oid) value {
	b, _ := asn1.Marshal(o) // ours are sound, and the peer's were read by the same rules
	return b
}

func constructed(tag byte, parts ...value) value {
	return ber.Append(nil, tag, slices.Concat(parts...))
}

func (v value) integer() (int32, bool) {
	e, _, err := ber.Next(v)
	if err != nil || e.Tag != ber.Integer {
		return 0, false
	}
	return ber.Int(e.Contents)
}

type binding struct {
	name  oid
	value value
}

type message struct {
	kind              byte
	id, status, index int32 // of all but a trap
	generic, stamp    int32 // of a trap; the time stamp is only sent
	bindings          []binding
}

func (m message) octets() []byte {
	var list []value
	for _, b := range m.bindings {
		list = append(list, constructed(ber.Sequence, objectID(b.name), b.value))
	}
	fields := []value{integer(m.id), integer(m.status), integer(m.index)}
	if m.kind == trap {
		fields = []value{objectID(atmForum), noIPAddress, integer(m.generic), integer(0), number(timeTicks, m.stamp)}
	}
	pdu := constructed(m.kind, append(fields, constructed(ber.Sequence, list...))...)
	return constructed(ber.Sequence, integer(0), textValue(community), pdu)
}

// split returns the elements in b, if they have these tags. Zero stands for any.
func split(b []byte, tags ...byte) ([]ber.Element, bool) {
	all, err := ber.Split(b)
	return all, err == nil && slices.EqualFunc(all, tags, func(e ber.Element, tag byte) bool { return tag == 0 || e.Tag == tag })
}

// parse reads a message, whose values are views of b.
func parse(b []byte) (m message, ok bool) {
	whole, ok := split(b, ber.Sequence)
	if !ok || len(b) > MaxMessage {
		return m, false
	}
	parts, ok := split(whole[0].Contents, ber.Integer, octetString, 0)
	if !ok {
		return m, false
	}
	version, ok := ber.Int(parts[0].Contents)
	m.kind = parts[2].Tag
	if !ok || version != 0 || string(parts[1].Contents) != community || m.kind < getRequest || m.kind > trap {
		return m, false
	}
	if m.kind == trap {
		fields, ok := split(parts[2].Contents, ber.ObjectID, ipAddress, ber.Integer, ber.Integer, timeTicks, ber.Sequence)
		if ok {
			m.generic, ok = ber.Int(fields[2].Contents)
		}
		return m, ok
	}
	fields, ok := split(parts[2].Contents, ber.Integer, ber.Integer, ber.Integer, ber.Sequence)
	for i, n := range []*int32{&m.id, &m.status, &m.index} {
		if ok {
			*n, ok = ber.Int(fields[i].Contents)
		}
	}
	if ok {
		m.bindings, ok = parseBindings(fields[3].Contents)
	}
	return m, ok
}

func parseBindings(b []byte) ([]binding, bool) {
	list, err := ber.Split(b)
	if err != nil {
		return nil, false
	}
	bindings := make([]binding, len(list))
	for i, e := range list {
		pair, ok := split(e.Contents, ber.ObjectID, 0)
		if !ok || e.Tag != ber.Sequence {
			return nil, false
		}
		// The standard library reads only the shortest form of a length.
		if _, err := asn1.Unmarshal(ber.Append(nil, ber.ObjectID, pair[0].Contents), &bindings[i].name); err != nil {
			return nil, false
		}
		bindings[i].value = pair[1].Raw
	}
	return bindings, true
}
