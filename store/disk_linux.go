package store

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// sync leaves out the file's times, which would cost a second write.
func (realDisk) sync(f *os.File) error {
	for {
		if err := syscall.Fdatasync(int(f.Fd())); !errors.Is(err, syscall.EINTR) {
			return os.NewSyscallError("fdatasync", err)
		}
	}
}

// sizeIfThere is stillThere without the file's times. Once those have been asked for,
// Linux gives the next write a time of its own, and its sync must write the inode too.
func sizeIfThere(path string, opened fs.FileInfo) (int64, error) {
	var now unix.Statx_t
	was, known := opened.Sys().(*syscall.Stat_t)
	if known && unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_INO|unix.STATX_SIZE, &now) == nil &&
		now.Ino == was.Ino && unix.Mkdev(now.Dev_major, now.Dev_minor) == uint64(was.Dev) { //nolint:unconvert // its type varies
		return int64(now.Size), nil
	}
	return statSize(path, opened)
}
