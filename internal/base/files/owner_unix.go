//go:build unix

package files

import (
	"io/fs"
	"os"
	"syscall"
)

func keepOwner(f *os.File, of fs.FileInfo) {
	if s, ok := of.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(-1, int(s.Gid)) // any member of the group may do this,
		_ = f.Chown(int(s.Uid), -1) // but only root may give a file away
	}
}

// GiveToOwner gives what root has made in another user's directory to that user. It does
// nothing unless it runs as root.
func GiveToOwner(dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }() // it was only read
	info, err := root.Stat(".")
	if err != nil {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	if owner.Uid == 0 {
		return nil
	}
	return fs.WalkDir(root.FS(), ".", func(path string, _ fs.DirEntry, _ error) error {
		info, err := root.Lstat(path)
		if err != nil {
			return nil //nolint:nilerr // it has just been removed
		}
		// A file with a second name may be one from elsewhere, which that user has linked here.
		if s := info.Sys().(*syscall.Stat_t); s.Uid != 0 || !info.IsDir() && s.Nlink > 1 {
			return nil
		}
		return root.Lchown(path, int(owner.Uid), int(owner.Gid))
	})
}
