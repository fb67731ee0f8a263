//go:build unix

package transport

import (
	"errors"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// sharePort lets connections to different peers come from one local port.
func sharePort(_, _ string, c syscall.RawConn) (err error) {
	option := unix.SO_REUSEPORT
	if runtime.GOOS == "linux" {
		option = unix.SO_REUSEADDR
	}
	closed := c.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, option, 1) })
	return errors.Join(closed, err)
}
