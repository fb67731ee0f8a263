package capture

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/bexchange/bexchange/internal/trace"
)

var be = binary.BigEndian

type header interface {
	DecodeFromBytes([]byte, gopacket.DecodeFeedback) error
}

// decode reports whether b starts with a header of that kind. gopacket's
// decoders may panic on bad input, and leave it to their caller to recover.
func decode(h header, b []byte) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	return h.DecodeFromBytes(b, gopacket.NilDecodeFeedback) == nil
}

// loopbackHeader is an address family, whose codes differ between systems.
const loopbackHeader = 4

func (r *reader) frame(o origin, linkType layers.LinkType, b []byte) {
	switch linkType {
	case layers.LinkTypeEthernet:
		r.ethernet(o, b)
	case layers.LinkTypeLinuxSLL:
		if l := new(layers.LinuxSLL); decode(l, b) {
			r.ethertype(o, l.EthernetType, l.Payload)
		}
	case layers.LinkTypeLinuxSLL2:
		if l := new(layers.LinuxSLL2); decode(l, b) {
			r.ethertype(o, l.ProtocolType, l.Payload)
		}
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		r.ip(o, b[min(len(b), loopbackHeader):])
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		r.ip(o, b)
	case layers.LinkTypeMTP2Phdr:
		r.mtp2WithHeader(o, b)
	case layers.LinkTypeMTP2:
		r.mtp2(o, b)
	case layers.LinkTypeMTP3:
		r.emit(o, r.decoder.MTP3(b))
	case layers.LinkTypeSCCP:
		r.emit(o, r.decoder.SCCP(b))
	case layers.LinkTypeSunATM: // flags, the VPI, the VCI, and an SDU
		if len(b) >= 4 && b[1] == 0 {
			r.control(o, trace.Access{ToNetwork: b[0]&0x80 != 0}, be.Uint16(b[2:]), b[4:])
		}
	case linkTypeERF:
		r.erf(o, b)
	case linkTypeExported:
		r.exported(o, b)
	default:
		r.totals.Unsupported++
		r.totals.LinkType = int(linkType)
	}
}

func (r *reader) ethernet(o origin, b []byte) {
	if l := new(layers.Ethernet); decode(l, b) {
		r.ethertype(o, l.EthernetType, l.Payload)
	}
}

func (r *reader) ethertype(o origin, t layers.EthernetType, b []byte) {
	if o.depth++; o.depth > maxDepth {
		r.skip("tunnels nested too deeply")
		return
	}
	switch t {
	case layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ, oldQinQ:
		if tag := new(layers.Dot1Q); decode(tag, b) {
			r.ethertype(o, tag.Type, tag.Payload)
		}
	case layers.EthernetTypeIPv4, layers.EthernetTypeIPv6:
		r.ip(o, b)
	case layers.EthernetTypeMPLSUnicast, layers.EthernetTypeMPLSMulticast:
		r.mpls(o, b)
	case layers.EthernetTypeTransparentEthernetBridging:
		r.ethernet(o, b)
	case layers.EthernetTypeARP, layers.EthernetTypeLinkLayerDiscovery, layers.EthernetTypeLLC:
	default:
		r.skip(fmt.Sprintf("EtherType 0x%04x%s", uint16(t), known(t)))
	}
}

// datagram is what IP carries.
type datagram struct {
	source, destination netip.Addr
	protocol            layers.IPProtocol
	payload             []byte
	fragment, first     bool
}

func (r *reader) ip(o origin, b []byte) {
	parse := parseIPv4
	if len(b) > 0 && b[0]>>4 == 6 {
		parse = parseIPv6
	}
	switch d, ok := parse(b); {
	case !ok:
	case d.fragment:
		if d.first && d.protocol == layers.IPProtocolSCTP { // TCP shows its loss as a gap
			o.source, o.destination = d.source.String(), d.destination.String()
			r.fault(o, "IP", "an SCTP packet is in IP fragments, which are not reassembled")
		} else if d.first && d.protocol != layers.IPProtocolTCP {
			r.skip("IP fragments")
		}
	case d.protocol == layers.IPProtocolSCTP:
		r.sctp(o, d)
	case d.protocol == layers.IPProtocolTCP:
		r.tcp(o, d)
	default:
		r.tunnel(o, d)
	}
}

func address(b []byte) netip.Addr {
	a, _ := netip.AddrFromSlice(b)
	return a
}

func parseIPv4(b []byte) (datagram, bool) {
	var ip layers.IPv4
	if !decode(&ip, b) || ip.Version != 4 {
		return datagram{}, false
	}
	return datagram{
		source: address(ip.SrcIP), destination: address(ip.DstIP), protocol: ip.Protocol, payload: ip.Payload,
		fragment: ip.Flags&layers.IPv4MoreFragments != 0 || ip.FragOffset != 0, first: ip.FragOffset == 0,
	}, true
}

func parseIPv6(b []byte) (datagram, bool) {
	var ip layers.IPv6
	if !decode(&ip, b) {
		return datagram{}, false
	}
	d := datagram{source: address(ip.SrcIP), destination: address(ip.DstIP), protocol: ip.NextHeader, payload: ip.Payload}
	if ip.HopByHop != nil {
		d.protocol = ip.HopByHop.NextHeader
	}
	for d.protocol == layers.IPProtocolIPv6Routing || d.protocol == layers.IPProtocolIPv6Destination {
		var extension layers.IPv6ExtensionSkipper
		if !decode(&extension, d.payload) {
			return d, false
		}
		d.protocol, d.payload = extension.NextHeader, extension.Payload
	}
	if d.protocol == layers.IPProtocolIPv6Fragment {
		var f layers.IPv6Fragment
		if !decode(&f, d.payload) {
			return d, false
		}
		d.protocol, d.payload = f.NextHeader, f.Payload
		d.fragment, d.first = f.MoreFragments || f.FragmentOffset != 0, f.FragmentOffset == 0
	}
	return d, true
}
