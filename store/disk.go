package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	bolt "go.etcd.io/bbolt"
)

// disk has every way in which the store makes something durable, so that a
// test can cut the power at each.
type disk interface {
	sync(*os.File) error
	syncDir(path string) error
	commit(*bolt.Tx) error
}

type realDisk struct{}

func (realDisk) commit(tx *bolt.Tx) error { return tx.Commit() }

func (realDisk) syncDir(path string) error {
	if runtime.GOOS == "windows" { // which cannot sync a directory
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// stillThere describes the file at a path, if that is still the one that was
// opened. Writes to one that has lost its name succeed, and are never found.
func stillThere(path string, opened fs.FileInfo) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, damaged("%s was removed or moved while it was open", filepath.Base(path))
	case err == nil && !os.SameFile(info, opened):
		return nil, damaged("%s was replaced while it was open", filepath.Base(path))
	}
	return info, err
}

func statSize(path string, opened fs.FileInfo) (int64, error) {
	info, err := stillThere(path, opened)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
