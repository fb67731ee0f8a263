//go:build !linux

package store

import (
	"io/fs"
	"os"
)

func (realDisk) sync(f *os.File) error { return f.Sync() }

func sizeIfThere(path string, opened fs.FileInfo) (int64, error) { return statSize(path, opened) }
