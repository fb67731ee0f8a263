package capture

import (
	"net/netip"
	"strings"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/uni"
)

// linkTypeExported is Wireshark's "upper PDU": tags that name a protocol and
// its addresses, then a message. A recorder sees messages, not packets, and
// this way it need not make up IP and SCTP headers.
const linkTypeExported layers.LinkType = 252

// The tags. Each one for a destination is one more than that for a source.
const (
	tagEnd        = 0
	tagProtocol   = 12
	tagSourceIPv4 = 20
	tagSourceIPv6 = 22
	tagSourcePort = 25
	tagSourceCode = 28 // a point code, and four octets about it
)

func appendTag(b []byte, tag uint16, value []byte) []byte {
	return append(be.AppendUint16(be.AppendUint16(b, tag), uint16(len(value))), value...)
}

// appendExported appends the frame for p.
func appendExported(b []byte, p m3ua.Packet) []byte {
	b = appendTag(b, tagProtocol, []byte(trace.AsM3UA))
	ends := [2]netip.AddrPort{p.Remote, p.Local}
	if p.Sent {
		ends = [2]netip.AddrPort{p.Local, p.Remote}
	}
	for i, end := range ends {
		switch a := end.Addr().Unmap(); {
		case a.Is4():
			b = appendTag(b, tagSourceIPv4+uint16(i), a.AsSlice())
		case a.Is6():
			b = appendTag(b, tagSourceIPv6+uint16(i), a.AsSlice())
		default:
			continue
		}
		b = appendTag(b, tagSourcePort+uint16(i), be.AppendUint32(nil, uint32(end.Port())))
	}
	return append(appendTag(b, tagEnd, nil), p.Data...)
}

// Frame is an AAL5 SDU of a subscriber's control channel.
type Frame struct {
	Time     time.Time
	Exchange mtp.PointCode
	Port     string
	Sent     bool
	VCI      uint16
	SDU      []byte
}

// Wireshark has no name for ILMI, which is SNMP.
const asILMI = "snmp"

// appendFrame tags the exchange's end with its point code.
func appendFrame(b []byte, f Frame) []byte {
	protocol, end := string(trace.AsSSCOP), uint16(tagSourceCode+1)
	if f.VCI == uni.ManagementVCI {
		protocol = asILMI
	}
	if f.Sent {
		end = tagSourceCode
	}
	b = appendTag(b, tagProtocol, append([]byte(protocol), make([]byte, -len(protocol)&3)...))
	b = appendTag(b, end, append(be.AppendUint32(nil, uint32(f.Exchange)), 0, 1, 0, 0))
	return append(appendTag(b, tagEnd, nil), f.SDU...)
}

func (r *reader) control(o origin, access trace.Access, vci uint16, sdu []byte) {
	var m trace.Message
	switch vci {
	case uni.SignallingVCI:
		m = r.decoder.SSCOP(sdu)
	case uni.ManagementVCI:
		m = r.decoder.ILMI(sdu)
	default:
		return
	}
	m.Access = &access
	r.emit(o, m)
}

func (r *reader) exported(o origin, b []byte) {
	var name string
	var access trace.Access
	var ends [2]netip.AddrPort
	for tag := -1; tag != tagEnd; {
		if len(b) < elementHeader || len(b) < elementHeader+int(be.Uint16(b[2:])) {
			r.fault(o, "PDU", "a tag runs past the end of the frame")
			return
		}
		value := b[elementHeader:][:be.Uint16(b[2:])]
		switch tag, b = int(be.Uint16(b)), b[elementHeader+len(value):]; tag {
		case tagProtocol:
			name = strings.TrimRight(string(value), "\x00")
		case tagSourceIPv4, tagSourceIPv4 + 1, tagSourceIPv6, tagSourceIPv6 + 1:
			ends[tag%2] = netip.AddrPortFrom(address(value), ends[tag%2].Port())
		case tagSourceCode, tagSourceCode + 1:
			if len(value) >= 4 {
				access = trace.Access{Exchange: mtp.PointCode(be.Uint32(value)), ToNetwork: tag != tagSourceCode}
			}
		case tagSourcePort, tagSourcePort + 1:
			if end := &ends[tag-tagSourcePort]; len(value) == 4 {
				*end = netip.AddrPortFrom(end.Addr(), be.Uint16(value[2:]))
			}
		}
	}
	if ends[0].IsValid() && ends[1].IsValid() {
		o.source, o.destination = ends[0].String(), ends[1].String()
	}
	switch protocol, err := trace.ParseProtocol(name); {
	case protocol == trace.AsSSCOP:
		r.control(o, access, uni.SignallingVCI, b)
	case name == asILMI:
		r.control(o, access, uni.ManagementVCI, b)
	case err == nil:
		r.emit(o, r.decoder.Decode(protocol, b))
	}
}
