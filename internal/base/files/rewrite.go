package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Rewritable says why [Rewrite] could not replace a user's file, if it could not.
func Rewritable(path string) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	// A rename would succeed on a read-only file, and root may write to any.
	probe, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		err = probe.Close()
	}
	if err != nil || info.Mode().Perm()&0o222 == 0 {
		return fmt.Errorf("%s is read-only", path)
	}
	return replaceable(path)
}

func replaceable(path string) error {
	dir := filepath.Dir(path)
	draft, err := os.CreateTemp(dir, "."+filepath.Base(path)+"-*")
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s is read-only, since it is replaced whole and no new file can be made in %s: %w", path, dir, failure.Err)
	}
	if err := errors.Join(err, draft.Close(), os.Remove(draft.Name())); err != nil {
		return err
	}
	// A link, like a rename, cannot cross from one mount to another.
	err = os.Link(path, draft.Name())
	if errors.Is(err, syscall.EXDEV) {
		return fmt.Errorf("%s is mounted by itself, and so cannot be replaced whole: mount its directory instead", path)
	}
	if err != nil {
		return nil //nolint:nilerr // some file systems have no links
	}
	return os.Remove(draft.Name())
}

// Rewrite replaces a user's file, whole or not at all, if it still holds what was read.
// It keeps the file's mode, its group, any symbolic link to it and, if it may, its owner.
func Rewrite(path string, read, content []byte) error {
	if err := Rewritable(path); err != nil {
		return err
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return Replace(path, func(w io.Writer) error {
		f := w.(*os.File)
		_, err := f.Write(content)
		keepOwner(f, info)
		if err := cmp.Or(err, f.Chmod(info.Mode().Perm()), f.Sync()); err != nil {
			return err
		}
		now, err := os.ReadFile(path)
		if err == nil && !bytes.Equal(now, read) {
			err = fmt.Errorf("%s was edited meanwhile, and is left as it is", path)
		}
		return err
	})
}
