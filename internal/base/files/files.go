// Package files replaces and rotates files.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Replace puts a file of mode 0600 at path, whole and on disk or not at all.
func Replace(path string, write func(io.Writer) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	err = errors.Join(write(f), f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return err
	}
	SyncDir(filepath.Dir(path))
	return nil
}

// SyncDir puts a directory's entries on disk, on the systems that can.
func SyncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
}

// Beside returns path with infix before its extension.
func Beside(path, infix string) string {
	ext := filepath.Ext(path)
	return strings.TrimSuffix(path, ext) + infix + ext
}

// Rotation names the files that a full one becomes.
type Rotation func(path string, n int) string

// Numbered gives NAME-000001.EXT, NAME-000002.EXT and so on.
func Numbered(path string, n int) string { return Beside(path, fmt.Sprintf("-%06d", n)) }

// Previous gives NAME.previous.EXT each time.
func Previous(path string, _ int) string { return Beside(path, ".previous") }

// Rotate renames the file at path, and keeps the newest keep of those so named.
func (name Rotation) Rotate(path string, keep int) error {
	entries, err := os.ReadDir(filepath.Dir(path))
	if err != nil {
		return err
	}
	var numbers []int
	next := 1
	for _, e := range entries {
		stem := strings.TrimSuffix(e.Name(), filepath.Ext(path))
		n, err := strconv.Atoi(stem[strings.LastIndexByte(stem, '-')+1:])
		if err == nil && e.Name() == filepath.Base(name(path, n)) {
			numbers, next = append(numbers, n), max(next, n+1)
		}
	}
	if err := os.Rename(path, name(path, next)); err != nil {
		return err
	}
	slices.Sort(numbers)
	numbers = append(numbers, next)
	for _, n := range numbers[:max(len(numbers)-max(keep, 0), 0)] {
		if err := os.Remove(name(path, n)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// MakeDir makes a directory of mode 0700, with any parents, and puts their names
// on disk. Otherwise a power cut could take the directory with all that it holds.
func MakeDir(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(path) == path {
		return os.MkdirAll(path, 0o700)
	}
	if err := MakeDir(filepath.Dir(path)); err != nil {
		return err
	}
	defer SyncDir(filepath.Dir(path))
	return os.MkdirAll(path, 0o700)
}
