//go:build unix

package e2e

import (
	"context"
	"io"
	"net"
	"sync/atomic"
	"testing"
)

// cable carries TCP connections. Once it is cut, what is sent into it is lost, and
// neither end is told.
type cable struct {
	net.Listener
	cut  atomic.Bool
	lost atomic.Int64
	// alter, if set, returns what arrives in the place of what is sent.
	alter atomic.Pointer[func([]byte) []byte]
}

type cableEnd struct {
	*cable
	to io.Writer
}

func (e cableEnd) Write(b []byte) (int, error) {
	if e.cut.Load() {
		e.lost.Add(int64(len(b)))
		return len(b), nil
	}
	arriving := b
	if alter := e.alter.Load(); alter != nil {
		arriving = (*alter)(b)
	}
	_, err := e.to.Write(arriving)
	return len(b), err
}

func newCable(t *testing.T, target string) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	context.AfterFunc(t.Context(), func() { listener.Close() })
	c := &cable{Listener: listener}
	carry := func(from, to net.Conn) {
		_, _ = io.Copy(cableEnd{c, to}, from)
		from.Close()
		to.Close()
	}
	go func() {
		for near, err := c.Accept(); err == nil; near, err = c.Accept() {
			far, err := net.Dial("tcp", target)
			if err != nil {
				near.Close()
				continue
			}
			go carry(near, far)
			go carry(far, near)
		}
	}()
	return c
}

// cables has the way from each member of a group to each other one.
type cables map[[2]*member]*cable

// layCables starts each member again, with a cable in its way to each other one.
func (l *lab) layCables() cables {
	ways := cables{}
	for _, from := range l.group() {
		from.kill()
		for _, to := range without(l.group(), from) {
			address := to.config().Cluster.Listen
			way := newCable(l.t, address)
			from.edit(address, way.Addr().String())
			ways[[2]*member{from, to}] = way
		}
		from.restart()
		l.awaitReady()
	}
	return ways
}

func (ways cables) from(from, to *member) *cable { return ways[[2]*member{from, to}] }
