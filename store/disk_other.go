//go:build !linux

package store

import "os"

func (realDisk) sync(f *os.File) error { return f.Sync() }
