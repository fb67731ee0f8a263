package transport

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"
)

// TCP frames messages by the length in their common header.
type TCP struct{}

// Listen implements Protocol.
func (TCP) Listen(ctx context.Context, local Address) (Listener, error) {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", local.String())
	if err != nil {
		return nil, err
	}
	return tcpListener{l.(*net.TCPListener)}, nil
}

// Dial implements Protocol.
func (TCP) Dial(ctx context.Context, local, remote Address) (Conn, error) {
	from, err := net.ResolveTCPAddr("tcp", local.String())
	if err != nil {
		return nil, err
	}
	var d net.Dialer
	if local.Port != 0 || len(local.Hosts) > 0 {
		d.LocalAddr, d.Control = from, sharePort
	}
	c, err := d.DialContext(ctx, "tcp", remote.String())
	if err != nil {
		return nil, err
	}
	conn := c.(*net.TCPConn)
	if local.Port != 0 {
		// TIME-WAIT would keep the port from the next attempt for a minute.
		_ = conn.SetLinger(0)
	}
	return &tcpConn{conn: conn}, nil
}

type tcpListener struct{ l *net.TCPListener }

func (l tcpListener) Accept() (Conn, error) {
	c, err := l.l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return &tcpConn{conn: c}, nil
}

func (l tcpListener) Addr() Address {
	a := l.l.Addr().(*net.TCPAddr).AddrPort()
	return Address{[]string{a.Addr().Unmap().String()}, a.Port()}
}

func (l tcpListener) Close() { _ = l.l.Close() }

type tcpConn struct {
	conn *net.TCPConn
	buf  []byte // the start of a message
}

func (c *tcpConn) Read(into []Message) ([]Message, error) {
	if c.buf == nil {
		c.buf = make([]byte, 0, MaxMessage)
	}
	for {
		n, readErr := c.conn.Read(c.buf[len(c.buf):cap(c.buf)])
		c.buf = c.buf[:len(c.buf)+n]
		whole, err := wholeMessages(c.buf)
		for rest := bytes.Clone(c.buf[:whole]); len(rest) > 0; {
			size := binary.BigEndian.Uint32(rest[4:])
			into, rest = append(into, Message{Data: rest[:size:size]}), rest[size:]
		}
		c.buf = c.buf[:copy(c.buf, c.buf[whole:])]
		if err == nil {
			err = readErr
		}
		if whole > 0 || err != nil {
			return into, err
		}
	}
}

// wholeMessages returns how many octets at the start of b are whole messages.
func wholeMessages(b []byte) (int, error) {
	n := 0
	for len(b)-n >= headerLen {
		size := binary.BigEndian.Uint32(b[n+4:])
		if size < headerLen || size > MaxMessage {
			return n, fmt.Errorf("%w: the header %x claims %d octets", ErrFraming, b[n:n+headerLen], size)
		}
		if int(size) > len(b)-n {
			break
		}
		n += int(size)
	}
	return n, nil
}

func (c *tcpConn) Write(b []byte, _ []uint16, stall time.Duration) error {
	for len(b) > 0 {
		if err := c.conn.SetWriteDeadline(time.Now().Add(stall)); err != nil {
			return err
		}
		// In pieces, so that the deadline measures progress.
		n, err := c.conn.Write(b[:min(len(b), MaxMessage)])
		if err != nil && (n == 0 || !errors.Is(err, os.ErrDeadlineExceeded)) {
			return err
		}
		b = b[n:]
	}
	return nil
}

func (c *tcpConn) Streams() int { return 0 }

func (c *tcpConn) Addrs() (local, remote netip.AddrPort) {
	l, _ := c.conn.LocalAddr().(*net.TCPAddr)
	r, _ := c.conn.RemoteAddr().(*net.TCPAddr)
	return plain(l.AddrPort()), plain(r.AddrPort())
}

func (c *tcpConn) Close(abort bool) {
	if abort {
		_ = c.conn.SetLinger(0)
	}
	_ = c.conn.Close()
}
