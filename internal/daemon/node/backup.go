package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

// Backup copies off the loop, so calls go on.
func (h host) Backup(file string, done func(operation.Backup, error)) {
	if h.backingUp {
		done(operation.Backup{}, &operation.Error{Kind: operation.WrongState, Message: "a backup is being made already"})
		return
	}
	b := operation.Backup{File: h.inDataDir(file)}
	if file == "" {
		b.File = capture.Unused(h.inDataDir("backup-" + h.now.UTC().Format("20060102-150405") + ".db"))
	}
	h.backingUp = true
	h.copying.Go(func() {
		var err error
		b.Octets, err = h.copyStore(b.File)
		_ = h.post(context.Background(), func() { // a node that has halted has told the operator so
			h.backingUp = false
			h.engine.Touch(h.now)
			done(b, err)
		})
	})
}

// copyStore never overwrites a file, nor leaves half a copy under its name.
func (n *Node) copyStore(path string) (octets int64, err error) {
	claim, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return 0, fmt.Errorf("a backup needs a new file: %w", err)
	}
	if err = claim.Close(); err == nil {
		err = files.Replace(path, func(w io.Writer) (err error) {
			octets, err = n.store.Backup(w)
			return err
		})
	}
	if err != nil {
		return 0, errors.Join(err, os.Remove(path))
	}
	return octets, nil
}
