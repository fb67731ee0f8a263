// Package datagrams moves many small UDP datagrams of one size at little cost. On
// Linux it reads and writes them in batches, with segmentation offload where the
// kernel has it. On the wire each is still a datagram of its own, in order.
package datagrams

import (
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
)

// receiveBuffer is what a socket asks for; the host may grant less.
const receiveBuffer = 4 << 20

// Conn is a UDP socket. One goroutine may read while another writes.
type Conn struct {
	*net.UDPConn
	reader
	plain atomic.Bool // segmentation offload has been refused
}

// Run is datagrams from one sender, end to end. All but the last have Size octets.
type Run struct {
	From   netip.AddrPort
	Octets []byte
	Size   int
}

// Each calls visit with each datagram of the run.
func (r *Run) Each(visit func(datagram []byte)) {
	b := r.Octets
	for ; len(b) > r.Size && r.Size > 0; b = b[r.Size:] {
		visit(b[:r.Size])
	}
	visit(b)
}

// Listen binds an address, given as host:port.
func Listen(local string) (*Conn, error) {
	address, err := net.ResolveUDPAddr("udp", local)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP(Network(address), address)
	if err != nil {
		return nil, err
	}
	return wrap(conn), nil
}

// Network returns "udp4" or "udp6". With plain "udp", 0.0.0.0 would listen on IPv6 too.
func Network(local net.Addr) string {
	if a, ok := local.(*net.UDPAddr); ok && a.IP.To4() == nil && a.IP != nil {
		return "udp6"
	}
	return "udp4"
}

func wrap(conn *net.UDPConn) *Conn {
	c := &Conn{UDPConn: conn}
	_ = conn.SetReadBuffer(receiveBuffer) // the default serves, with less to spare
	c.prepare()
	return c
}

// Unmapped makes an IPv4 address comparable, however it was learnt.
func Unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// maxSegments is the most that every kernel with the offload takes at once.
const maxSegments = 64

// WriteRun sends datagrams of one size that lie end to end, and returns how many failed.
func (c *Conn) WriteRun(to netip.AddrPort, octets []byte, size int) (failed int) {
	for len(octets) > 0 {
		n := min(len(octets), maxSegments*size)
		if n == size || c.plain.Load() || !c.writeSegments(to, octets[:n], size) {
			for datagram := range slices.Chunk(octets[:n], size) {
				if _, err := c.WriteToUDPAddrPort(datagram, to); err != nil {
					failed++
				}
			}
		}
		octets = octets[n:]
	}
	return failed
}

// Instruction is one of a classic BPF program.
type Instruction struct {
	Code   uint16
	Jt, Jf uint8
	K      uint32
}
