// Package datagrams moves many small UDP datagrams of one size at little cost. On
// Linux it reads and writes them in batches, with segmentation offload where the
// kernel has it. On the wire each is still a datagram of its own, in order.
package datagrams

import (
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"
)

// receiveBuffer is what a socket asks for; the host may grant less.
const receiveBuffer = 4 << 20

// Conn is a UDP socket. One goroutine may read while another writes.
type Conn struct {
	*net.UDPConn
	reader
	writer
	plain atomic.Bool // segmentation offload has been refused
}

// Run is datagrams from one sender, end to end. All but the last have Size octets.
type Run struct {
	From   netip.AddrPort
	To     netip.Addr // told only by Linux, to a socket that is bound to every address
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
// It waits while the send buffer is full; a Queue does not.
func (c *Conn) WriteRun(to netip.AddrPort, octets []byte, size int) (failed int) {
	_, failed = c.writeRun(message{to: to, size: size, wait: true}, octets)
	return failed
}

// message is what one system call sends.
type message struct {
	from   netip.Addr // the system chooses if it is zero
	to     netip.AddrPort
	octets []byte
	size   int  // of each datagram
	wait   bool // for room in the send buffer
}

// writeRun sends octets in messages like m, and returns those for which there was no room.
func (c *Conn) writeRun(m message, octets []byte) (rest []byte, failed int) {
	segments, refused := maxSegments, false
	if c.plain.Load() {
		segments = 1
	}
	for len(octets) > 0 {
		m.octets = octets[:min(len(octets), segments*m.size)]
		err := c.write(m)
		switch {
		case err == nil:
			if refused { // and the same goes without offload, so the interface has none
				c.plain.Store(true)
			}
		case errors.Is(err, syscall.EAGAIN):
			return octets, failed
		case len(m.octets) > m.size:
			segments = 1
			refused = errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EINVAL)
			continue
		case m.from.IsValid(): // the host may have given that address up
			m.from, refused = netip.Addr{}, false
			continue
		default:
			failed++
		}
		octets = octets[len(m.octets):]
	}
	return nil, failed
}

// Instruction is one of a classic BPF program.
type Instruction struct {
	Code   uint16
	Jt, Jf uint8
	K      uint32
}
