//go:build unix

package files

import (
	"io/fs"
	"os"
	"syscall"
)

func keepOwner(f *os.File, of fs.FileInfo) {
	if s, ok := of.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(int(s.Uid), int(s.Gid)) // only root may give a file away
	}
}
