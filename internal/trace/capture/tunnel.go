package capture

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/gopacket/gopacket/layers"
)

// A mirror port wraps what it sees. This file unwraps it.

const (
	maxDepth   = 16
	maxSkipped = 16 // names

	oldQinQ   layers.EthernetType = 0x9100
	erspanIII layers.EthernetType = 0x22eb
)

// UDP ports.
const (
	portVXLAN      = 4789
	portLinuxVXLAN = 8472
	portMPLS       = 6635
	portSCTP       = 9899 // RFC 6951
)

var otherTunnels = map[uint16]string{1701: "L2TP", 2152: "GTP-U", 4500: "IPsec", 4790: "VXLAN-GPE", 6081: "Geneve", 37008: "TZSP"}

func (r *reader) skip(what string) {
	if r.totals.Skipped == nil {
		r.totals.Skipped = map[string]int{}
	}
	if r.totals.Skipped[what] == 0 && len(r.totals.Skipped) >= maxSkipped {
		what = "others"
	}
	r.totals.Skipped[what]++
}

// known gives the name of a number in brackets, if the library has one.
func known(v fmt.Stringer) string {
	if name := v.String(); name != "" && !strings.HasPrefix(name, "Unknown") {
		return " (" + name + ")"
	}
	return ""
}

func after(b []byte, n int) []byte { return b[min(n, len(b)):] }

func (r *reader) tunnel(o origin, d datagram) {
	switch d.protocol {
	case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
		r.ethertype(o, layers.EthernetTypeIPv4, d.payload)
	case layers.IPProtocolMPLSInIP:
		r.ethertype(o, layers.EthernetTypeMPLSUnicast, d.payload)
	case layers.IPProtocolGRE:
		r.gre(o, d.payload)
	case layers.IPProtocolUDP:
		r.udp(o, d)
	case layers.IPProtocolICMPv4, layers.IPProtocolICMPv6, layers.IPProtocolIGMP, layers.IPProtocolOSPF, layers.IPProtocolVRRP:
	default:
		r.skip(fmt.Sprintf("IP protocol %d%s", uint8(d.protocol), known(d.protocol)))
	}
}

func (r *reader) udp(o origin, d datagram) {
	var udp layers.UDP
	if !decode(&udp, d.payload) {
		return
	}
	switch port := uint16(udp.DstPort); {
	case port == portVXLAN || port == portLinuxVXLAN:
		r.ethernet(o, after(udp.Payload, 8))
	case port == portMPLS:
		r.ethertype(o, layers.EthernetTypeMPLSUnicast, udp.Payload)
	case port == portSCTP || udp.SrcPort == portSCTP:
		d.payload = udp.Payload
		r.sctp(o, d)
	case otherTunnels[port] != "":
		r.skip(otherTunnels[port])
	}
}

// gre reads RFC 2890, with ERSPAN of its three types inside.
func (r *reader) gre(o origin, b []byte) {
	const checksum, key, sequence = 0x80, 0x20, 0x10
	if len(b) < 4 || b[1]&7 != 0 {
		r.skip("GRE of another version")
		return
	}
	flags, kind := b[0], layers.EthernetType(be.Uint16(b[2:]))
	b = after(b, 4+4*bits.OnesCount8(flags&(checksum|key|sequence)))
	switch {
	case kind == layers.EthernetTypeERSPAN && flags&sequence == 0: // type I has no header
		r.ethernet(o, b)
	case kind == layers.EthernetTypeERSPAN:
		r.ethernet(o, after(b, 8))
	case kind == erspanIII && len(b) >= 12: // its last bit says that a platform's header follows
		inner := after(b, 12+8*int(b[11]&1))
		if b[10]>>2&0x1f == 2 { // the frame type
			r.ethertype(o, layers.EthernetTypeIPv4, inner)
		} else {
			r.ethernet(o, inner)
		}
	default:
		r.ethertype(o, kind, b)
	}
}

// mpls pops the labels. They do not say what they carry: IP, or an Ethernet frame
// with or without a control word (RFC 4385).
func (r *reader) mpls(o origin, b []byte) {
	for bottom := false; !bottom && len(b) >= 4; b = b[4:] {
		bottom = b[2]&1 != 0
	}
	_, isIPv4 := parseIPv4(b)
	switch {
	case isIPv4 && int(be.Uint16(b[2:])) >= len(b)-ethernetPadding:
		r.ethertype(o, layers.EthernetTypeIPv4, b)
	case len(b) > 0 && b[0]>>4 == 0 && isEthernet(after(b, 4)):
		r.ethernet(o, b[4:])
	case isEthernet(b):
		r.ethernet(o, b)
	case len(b) > 0 && (b[0]>>4 == 4 || b[0]>>4 == 6):
		r.ethertype(o, layers.EthernetTypeIPv6, b)
	default:
		r.skip("MPLS with an unknown payload")
	}
}

const ethernetPadding = 46

func isEthernet(b []byte) bool {
	if len(b) < 15 {
		return false
	}
	t := layers.EthernetType(be.Uint16(b[12:]))
	return t == layers.EthernetTypeIPv4 && b[14]>>4 == 4 || t == layers.EthernetTypeIPv6 && b[14]>>4 == 6 ||
		t == layers.EthernetTypeDot1Q || t == layers.EthernetTypeQinQ
}
