//go:build linux

package datagrams

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	batch   = 64
	runRoom = 8 << 10 // for as many cells as the kernel joins
)

// header is the kernel's struct mmsghdr.
type header struct {
	unix.Msghdr
	length uint32
}

// controlRoom is aligned room for the size of a run's datagrams, and a local address.
type controlRoom [8]uint64

func (r *controlRoom) octets() []byte { return (*[unsafe.Sizeof(*r)]byte)(unsafe.Pointer(r))[:] }

// reader has all that a read needs, so that none allocates.
type reader struct {
	raw      syscall.RawConn
	headers  [batch]header
	vectors  [batch]unix.Iovec
	names    [batch][unix.SizeofSockaddrInet6]byte
	controls [batch]controlRoom
	buffer   []byte
	runs     [batch]Run
	receive  func(fd uintptr) bool
	count    int
	errno    syscall.Errno
}

func (c *Conn) control(f func(fd int) error) (err error) {
	closed := c.raw.Control(func(fd uintptr) { err = f(int(fd)) })
	return errors.Join(closed, err)
}

func (c *Conn) setOption(level, option, value int) error {
	return c.control(func(fd int) error { return unix.SetsockoptInt(fd, level, option, value) })
}

func (c *Conn) prepare() {
	c.raw, _ = c.SyscallConn() // fails only for a closed socket
	// Each is refused by some kernels, or to some users, and the socket works without.
	_ = c.setOption(unix.SOL_UDP, unix.UDP_GRO, 1)
	_ = c.setOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer)
	switch c.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap() {
	case netip.IPv4Unspecified():
		_ = c.setOption(unix.SOL_IP, unix.IP_PKTINFO, 1)
	case netip.IPv6Unspecified():
		_ = c.setOption(unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, 1)
	}
	// A kernel that does not know the offload would send a run as one datagram.
	err := c.setOption(unix.SOL_UDP, unix.UDP_SEGMENT, 0)
	c.plain.Store(err != nil)
	c.send, c.zones = c.sendMessage, map[string]uint32{}
	c.buffer, c.count = make([]byte, batch*runRoom), batch
	for i := range c.headers {
		c.vectors[i].Base = &c.buffer[i*runRoom]
		c.vectors[i].SetLen(runRoom)
		c.headers[i].Msghdr = unix.Msghdr{Name: &c.names[i][0], Iov: &c.vectors[i], Iovlen: 1, Control: &c.controls[i].octets()[0]}
	}
	c.receive = func(fd uintptr) bool {
		n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&c.headers)), batch, unix.MSG_DONTWAIT, 0, 0)
		c.count, c.errno = int(n), errno
		if errno != 0 {
			c.count = 0
		}
		return errno != unix.EAGAIN
	}
}

// ReadRuns waits for datagrams, and returns all that it has, valid until the next call.
// It reports whether more may be waiting.
func (c *Conn) ReadRuns() (runs []Run, more bool, err error) {
	for i := range c.headers[:c.count] {
		c.headers[i].Namelen = unix.SizeofSockaddrInet6
		c.headers[i].SetControllen(int(unsafe.Sizeof(c.controls[i])))
	}
	if err := c.raw.Read(c.receive); err != nil {
		return nil, false, err
	} else if c.errno != 0 {
		return nil, false, c.errno
	}
	for i := range c.headers[:c.count] {
		h := &c.headers[i]
		c.runs[i] = Run{From: sender(&c.names[i]), Octets: c.buffer[i*runRoom:][:h.length], Size: int(h.length)}
		c.runs[i].describe(c.controls[i].octets()[:h.Controllen])
	}
	return c.runs[:c.count], c.count == batch, nil
}

// describe takes what the kernel's control messages say of a run.
func (r *Run) describe(controls []byte) {
	for len(controls) >= unix.SizeofCmsghdr {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&controls[0]))
		data := controls[unix.CmsgLen(0):h.Len]
		switch {
		case h.Level == unix.SOL_UDP && h.Type == unix.UDP_GRO:
			r.Size = int(binary.NativeEndian.Uint32(data))
		case h.Level == unix.SOL_IP && h.Type == unix.IP_PKTINFO:
			r.To = netip.AddrFrom4([4]byte(data[4:]))
		case h.Level == unix.SOL_IPV6 && h.Type == unix.IPV6_PKTINFO:
			r.To = netip.AddrFrom16([16]byte(data))
		}
		controls = controls[min(unix.CmsgSpace(len(data)), len(controls)):]
	}
}

func sender(name *[unix.SizeofSockaddrInet6]byte) netip.AddrPort {
	address := netip.AddrFrom4([4]byte(name[4:]))
	if binary.NativeEndian.Uint16(name[:]) == unix.AF_INET6 {
		address = netip.AddrFrom16([16]byte(name[8:])).Unmap()
	}
	return netip.AddrPortFrom(address, binary.BigEndian.Uint16(name[2:]))
}

// Backlog returns how full the receive buffer is, from 0 to 1, and how often the
// kernel has dropped datagrams. Both are zero where the system does not tell.
func (c *Conn) Backlog() (share float64, drops uint64) {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_ = c.raw.Control(func(fd uintptr) {
		_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return float64(info[unix.SK_MEMINFO_RMEM_ALLOC]) / float64(max(info[unix.SK_MEMINFO_RCVBUF], 1)), uint64(info[unix.SK_MEMINFO_DROPS])
}

// Express opens a second socket on the same address, for the datagrams for which a
// filter returns 1. They then have a buffer of their own, which no flood of others fills.
func (c *Conn) Express(filter []Instruction) (*Conn, error) {
	// Only now, so that binding the first socket still fails if the address is in use.
	share := func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1) }
	if err := c.control(share); err != nil {
		return nil, err
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error { return (&Conn{reader: reader{raw: raw}}).control(share) }}
	conn, err := config.ListenPacket(context.Background(), Network(c.LocalAddr()), c.LocalAddr().String())
	if err != nil {
		return nil, err
	}
	second := wrap(conn.(*net.UDPConn))
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: (*unix.SockFilter)(unsafe.Pointer(&filter[0]))}
	if err := second.control(func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, &program)
	}); err != nil {
		return nil, errors.Join(err, second.Close())
	}
	return second, nil
}
