package demo

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/daemon/host"
	"github.com/bexchange/bexchange/uni/q2931"
)

// passFile has a host on one line send random octets to a host on another.
func (n *network) passFile(ctx context.Context, from, to string, size int) (string, error) {
	file := make([]byte, size)
	_, _ = rand.Read(file) // which never fails
	var copied bytes.Buffer
	listener, caller := n.hostOn(to), n.hostOn(from)
	listener.Input, listener.Output = strings.NewReader(""), &copied
	caller.Input, caller.Output, caller.To, caller.PCR = bytes.NewReader(file), io.Discard, q2931.Number{Digits: to}, 10000

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	listening, ended := make(chan struct{}), make(chan error, 1)
	ready := sync.OnceFunc(func() { close(listening) })
	listener.Tell = func(string) { ready() }
	go func() {
		defer ready()
		_, err := host.Run(ctx, listener)
		ended <- err
	}()
	<-listening
	_, err := host.Run(ctx, caller)
	if err != nil {
		cancel()
	}
	if err := cmp.Or(err, <-ended); err != nil {
		return "", err
	}
	if !bytes.Equal(file, copied.Bytes()) {
		return "", errors.New("the copy differs from the file")
	}
	return fmt.Sprintf("%s octets crossed both exchanges in cells, and the copy equals the file\n", units.Number(int64(copied.Len()))), nil
}

func (n *network) hostOn(line string) (h host.Config) {
	for _, m := range n.members {
		if found, ok := host.On(m.config, line); ok {
			h = found
		}
	}
	return h
}
