package node

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/provision"
)

// This file keeps the user's YAML file a copy of the stored provisioning.

// In the data directory, copiedFile has the record that the YAML file was last given. That
// tells an edit by hand from a change that the file lacks. replacedFile has the YAML file
// as it was, if that could not be told.
const copiedFile, replacedFile = "provisioning-copied", "replaced.yaml"

// fileFailure is the alarm for a file that lacks what is stored.
const fileFailure = "file-failure"

// userFile is the YAML file. It may be used from any goroutine.
type userFile struct {
	path, dataDir string
	differs       atomic.Bool // it had changes that are not in force, when it was last read
	fault         atomic.Pointer[string]

	mu     sync.Mutex
	copied provision.Record
}

// open finds the record that a file with a configuration was last given.
func (f *userFile) open(path string, c *config.Config) error {
	f.path, f.dataDir = path, c.DataDir
	f.fault.Store(new(string))
	stored, err := os.ReadFile(filepath.Join(c.DataDir, copiedFile))
	if errors.Is(err, fs.ErrNotExist) {
		number, found := lastOlderEdit(c.DataDir)
		f.copied = provision.Record{Revision: number, Shared: c.Shared(), Assumed: !found}
		return nil
	} else if err != nil {
		return err
	}
	copied, err := provision.Decode(stored)
	if err != nil {
		return fmt.Errorf("%s: %w; remove it", filepath.Join(c.DataDir, copiedFile), err)
	}
	f.copied = *copied
	f.differs.Store(!c.Shared().Alike(copied.Shared))
	return nil
}

func (f *userFile) read() (provision.File, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	content, err := config.ReadFile(f.path)
	return provision.File{Path: f.path, Content: content, Copied: f.copied}, err
}

// follow gives the file a record, and reports whether it had to keep the file as it was.
// The caller holds mu.
func (f *userFile) follow(to provision.Record) (replaced bool, _ error) {
	if f.path == "" || f.copied.Same(to) {
		return false, nil
	}
	content, err := config.ReadFile(f.path)
	if err != nil {
		return false, err
	}
	next, err := provision.File{Path: f.path, Content: content, Copied: f.copied}.Follow(to)
	if err != nil {
		return false, fmt.Errorf("%s cannot take the change: %w", f.path, provision.WithoutLines(err))
	}
	if !bytes.Equal(next.Content, content) {
		replaced = f.copied.Assumed
		if replaced {
			err = writeWhole(filepath.Join(f.dataDir, replacedFile), string(content))
		}
		if err == nil {
			err = files.Rewrite(f.path, content, next.Content)
		}
	}
	if err == nil {
		err = writeWhole(filepath.Join(f.dataDir, copiedFile), string(to.Encode()))
	}
	if err != nil {
		return false, err
	}
	_ = os.Remove(filepath.Join(f.dataDir, editsFile)) // it counts only where there is no such record
	f.copied = to
	f.differs.Store(next.Differs())
	return replaced, nil
}

// writeCopy gives the file what is stored, unless the store is that of a member which is behind.
func (n *Node) writeCopy() error {
	if n.inGroup() && !n.group.Current() {
		return nil
	}
	n.file.mu.Lock()
	defer n.file.mu.Unlock()
	replaced := false
	latest, err := n.latestProvisioning()
	if err == nil {
		replaced, err = n.file.follow(latest)
	}
	if replaced {
		n.log.Warn("the file had other provisioning than the group, and now has the group's",
			said("file", n.file.path), said("kept", filepath.Join(n.file.dataDir, replacedFile)))
	}
	n.file.fault.Store(new(errorText(err)))
	return err
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
