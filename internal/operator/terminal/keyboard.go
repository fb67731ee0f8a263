package terminal

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"
	"sync"
)

const (
	ctrlC = 3
	ctrlD = 4
	ctrlE = 5
)

// maxTypedAhead bounds the keys that wait. More are not read until there is room.
const maxTypedAhead = 1 << 20

// otherKeys are those of some terminals, in the forms that the editor knows.
var otherKeys = strings.NewReplacer(
	"\r\n", "\r", "\x1b[1~", "\x1b[H", "\x1b[7~", "\x1b[H", "\x1b[4~", "\x1b[F", "\x1b[8~", "\x1b[F", "\x1bO", "\x1b[",
	"\x1b[1;5", "\x1b[1;3", "\x1bb", "\x1b[1;3D", "\x1bf", "\x1b[1;3C",
)

// keyboard reads a raw terminal all the time, to see Ctrl-C while a command runs.
type keyboard struct {
	mu        sync.Mutex
	changed   sync.Cond
	keys      []byte
	err       error
	interrupt context.CancelFunc
}

func newKeyboard(in io.Reader) *keyboard {
	k := &keyboard{interrupt: func() {}}
	k.changed.L = &k.mu
	go func() {
		buffer := make([]byte, 4096)
		for {
			n, err := in.Read(buffer)
			if k.add(otherKeys.Replace(string(buffer[:n])), err); err != nil {
				return
			}
		}
	}()
	return k
}

func (k *keyboard) add(keys string, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if i := strings.LastIndexByte(keys, ctrlC); i >= 0 {
		k.interrupt()
		k.keys, keys = nil, keys[i+1:] // as a terminal drops what was typed ahead
	}
	if k.keys, k.err = append(k.keys, keys...), err; err != nil {
		k.interrupt() // the terminal has gone
	}
	k.changed.Broadcast()
	for len(k.keys) > maxTypedAhead {
		k.changed.Wait()
	}
}

// interruptible returns a context that the next Ctrl-C ends.
func (k *keyboard) interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	k.mu.Lock()
	defer k.mu.Unlock()
	ctx, k.interrupt = context.WithCancel(ctx)
	return ctx, k.interrupt
}

// key waits for one octet, so that no reader takes what is meant for the next.
func (k *keyboard) key(ctx context.Context) (byte, error) {
	defer context.AfterFunc(ctx, func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.changed.Broadcast()
	})()
	k.mu.Lock()
	defer k.mu.Unlock()
	for ; ; k.changed.Wait() {
		switch {
		case k.err != nil:
			return 0, io.EOF
		case ctx.Err() != nil:
			return 0, ctx.Err()
		case len(k.keys) > 0:
			key := k.keys[0]
			k.keys = k.keys[1:]
			k.changed.Broadcast()
			return key, nil
		}
	}
}

func (k *keyboard) putBack(keys ...byte) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.keys = slices.Insert(k.keys, 0, keys...)
}

// lineAhead reports whether a whole command waits to be read.
func (k *keyboard) lineAhead() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return bytes.ContainsAny(bytes.TrimLeft(k.keys, " \r\n"), "\r\n")
}
