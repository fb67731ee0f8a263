package store

import (
	"errors"
	"os"
	"syscall"
)

// sync leaves out the file's times, which would cost a second write.
func (realDisk) sync(f *os.File) error {
	for {
		if err := syscall.Fdatasync(int(f.Fd())); !errors.Is(err, syscall.EINTR) {
			return os.NewSyscallError("fdatasync", err)
		}
	}
}
