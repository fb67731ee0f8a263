//go:build !unix

package files

import (
	"io/fs"
	"os"
)

func keepOwner(*os.File, fs.FileInfo) {}

// GiveToOwner does nothing on a system that has no root.
func GiveToOwner(string) error { return nil }
