//go:build !386

package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

const (
	// Stream 0, and one for each SLS of the ITU label.
	wantedStreams = 17
	// The library's constants for states are not those of Linux.
	stateEstablished = 4

	// Retransmission timeouts in milliseconds. The kernel's own, 1 to 60
	// seconds, outlast the heartbeat, and a second path would go unused.
	rtoInitial, rtoMax, rtoMin = 1000, 2000, 300
)

var native = binary.NativeEndian

// SCTP is the kernel's SCTP, in the one-to-one style.
//
// The library's sockets block, and cannot be interrupted. So it only sets a
// socket up; an os.File owns the descriptor, and does the waiting.
type SCTP struct{}

// ProbeSCTP returns nil if the kernel gives out SCTP sockets.
func ProbeSCTP() error {
	fd, err := rawSocket(unix.AF_INET)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

func rawSocket(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	switch err {
	case nil:
		return fd, nil
	case unix.EPROTONOSUPPORT, unix.ESOCKTNOSUPPORT, unix.EPERM, unix.EACCES:
		return 0, fmt.Errorf("%w (%w)", ErrNoSCTP, err)
	}
	return 0, os.NewSyscallError("socket", err)
}

// socket is a descriptor in the care of the runtime's poller.
type socket struct {
	file *os.File
	raw  syscall.RawConn
}

func own(fd int) (socket, error) {
	file := os.NewFile(uintptr(fd), "sctp")
	raw, err := file.SyscallConn()
	if err != nil {
		_ = file.Close()
	}
	return socket{file, raw}, err
}

func (s socket) control(f func(fd int) error) (err error) {
	if closed := s.raw.Control(func(fd uintptr) { err = f(int(fd)) }); closed != nil {
		return closed
	}
	return err
}

// library lends fd to the library. The result must never be closed.
func library(fd int) *sctp.SCTPConn { return sctp.NewSCTPConn(fd, nil) }

// newSocket returns a descriptor that is bound to local and can reach remote.
func newSocket(local, remote *sctp.SCTPAddr) (int, error) {
	family := unix.AF_INET
	for _, addrs := range [][]net.IPAddr{local.IPAddrs, remote.IPAddrs} {
		for _, a := range addrs {
			if a.IP.To4() == nil {
				family = unix.AF_INET6
			}
		}
	}
	fd, err := rawSocket(family)
	if err != nil {
		return 0, err
	}
	rto := native.AppendUint32(native.AppendUint32(native.AppendUint32(make([]byte, 4), rtoInitial), rtoMax), rtoMin)
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, sctp.SOL_SCTP, sctp.SCTP_NODELAY, 1),
		unix.SetsockoptString(fd, sctp.SOL_SCTP, sctp.SCTP_RTOINFO, string(rto)),
		library(fd).SetInitMsg(wantedStreams, 0, 0, 0),
		library(fd).SubscribeEvents(sctp.SCTP_EVENT_DATA_IO|sctp.SCTP_EVENT_ASSOCIATION),
	)
	if err == nil && (local.Port != 0 || len(local.IPAddrs) > 0) {
		err = os.NewSyscallError("bind", sctp.SCTPBind(fd, local, sctp.SCTP_BINDX_ADD_ADDR))
	}
	if err != nil {
		_ = unix.Close(fd)
	}
	return fd, err
}

// resolve takes one address for each host, IPv4 for choice.
func resolve(ctx context.Context, a Address) (*sctp.SCTPAddr, error) {
	resolved := &sctp.SCTPAddr{Port: int(a.Port)}
	for _, host := range a.Hosts {
		found, err := net.DefaultResolver.LookupIPAddr(ctx, host)
		if err != nil {
			return nil, err
		}
		best := found[0]
		for _, ip := range found {
			if best.IP.To4() == nil && ip.IP.To4() != nil {
				best = ip
			}
		}
		resolved.IPAddrs = append(resolved.IPAddrs, best)
	}
	return resolved, nil
}

// Listen implements Protocol.
func (SCTP) Listen(ctx context.Context, local Address) (_ Listener, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("listen sctp %v: %w", local, err)
		}
	}()
	addr, err := resolve(ctx, local)
	if err != nil {
		return nil, err
	}
	fd, err := listeningSocket(addr)
	if err != nil {
		return nil, err
	}
	if err := unix.Listen(fd, unix.SOMAXCONN); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	bound, _ := unix.Getsockname(fd)
	l := &sctpListener{addr: Address{Port: addrPort(bound).Port()}}
	for _, ip := range addr.IPAddrs {
		l.addr.Hosts = append(l.addr.Hosts, ip.String())
	}
	l.socket, err = own(fd)
	return l, err
}

// listeningSocket takes no host for every address of both families, or of IPv4 on
// a system without IPv6.
func listeningSocket(local *sctp.SCTPAddr) (int, error) {
	if len(local.IPAddrs) == 0 {
		if fd, err := newSocket(&sctp.SCTPAddr{IPAddrs: []net.IPAddr{{IP: net.IPv6unspecified}}, Port: local.Port}, &sctp.SCTPAddr{}); err == nil {
			return fd, nil
		}
	}
	return newSocket(local, &sctp.SCTPAddr{})
}

// Dial implements Protocol.
func (SCTP) Dial(ctx context.Context, local, remote Address) (Conn, error) {
	c, err := dial(ctx, local, remote)
	if err != nil {
		return nil, fmt.Errorf("dial sctp %v: %w", remote, err)
	}
	return c, nil
}

func dial(ctx context.Context, local, remote Address) (Conn, error) {
	from, err := resolve(ctx, local)
	if err != nil {
		return nil, err
	}
	to, err := resolve(ctx, remote)
	if err != nil {
		return nil, err
	}
	fd, err := newSocket(from, to)
	if err != nil {
		return nil, err
	}
	if _, err := sctp.SCTPConnect(fd, to); err != nil && !errors.Is(err, unix.EINPROGRESS) {
		_ = unix.Close(fd)
		return nil, err
	}
	s, err := own(fd)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = s.file.SetWriteDeadline(time.Unix(1, 0)) })
	err = s.awaitEstablished()
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		_ = s.file.Close()
		return nil, err
	}
	return newConn(s)
}

func (s socket) awaitEstablished() (err error) {
	waitErr := s.raw.Write(func(fd uintptr) bool {
		var status *sctp.Status
		status, err = library(int(fd)).GetStatus()
		if errno, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR); errno != 0 {
			err = unix.Errno(errno)
		} else if err != nil {
			err = errors.New("the peer ended the association at once")
		}
		return err != nil || status.State >= stateEstablished
	})
	return errors.Join(waitErr, err)
}

type sctpListener struct {
	socket
	addr   Address
	closed atomic.Bool
}

func (l *sctpListener) Accept() (Conn, error) {
	var fd int
	var err error
	waitErr := l.raw.Read(func(listener uintptr) bool {
		fd, _, err = unix.Accept4(int(listener), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		return !errors.Is(err, unix.EAGAIN)
	})
	if waitErr != nil && l.closed.Load() {
		return nil, net.ErrClosed
	}
	if err := errors.Join(waitErr, err); err != nil {
		return nil, err
	}
	s, err := own(fd)
	if err != nil {
		return nil, err
	}
	return newConn(s)
}

func (l *sctpListener) Addr() Address { return l.addr }

func (l *sctpListener) Close() {
	l.closed.Store(true)
	_ = l.file.Close()
}

func addrPort(sa unix.Sockaddr) netip.AddrPort {
	switch sa := sa.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(sa.Addr), uint16(sa.Port))
	case *unix.SockaddrInet6:
		return plain(netip.AddrPortFrom(netip.AddrFrom16(sa.Addr), uint16(sa.Port)))
	}
	return netip.AddrPort{}
}
