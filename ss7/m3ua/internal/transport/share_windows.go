package transport

import (
	"errors"
	"syscall"
)

// sharePort lets connections to different peers come from one local port.
func sharePort(_, _ string, c syscall.RawConn) (err error) {
	closed := c.Control(func(fd uintptr) {
		err = syscall.SetsockoptInt(syscall.Handle(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
	})
	return errors.Join(closed, err)
}
