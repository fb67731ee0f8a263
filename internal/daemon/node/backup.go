package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace/capture"
	"github.com/bexchange/bexchange/store"
)

// A backup has a record that says so, for the start that finds it in the store's place.
const backupTable, backupKey = "backup", "made"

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
	standby := h.isStandby()
	h.beside.Go(func() {
		var err error
		if standby {
			err = h.group.CatchUp(h.ending)
		}
		if err == nil {
			b.Octets, err = h.copyStore(b.File)
		}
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
	err = claim.Close()
	if err == nil {
		err = files.Replace(path, func(w io.Writer) error {
			if _, err := n.store.Backup(w); err != nil {
				return err
			}
			return n.markBackup(w.(*os.File).Name())
		})
	}
	if err != nil {
		return 0, errors.Join(err, os.Remove(path))
	}
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (n *Node) markBackup(path string) error {
	copied, err := store.Open(path, n.options.pointCode)
	if err != nil {
		return err
	}
	mark := store.Record{Table: backupTable, Key: []byte(backupKey), Value: []byte(n.clock.now().UTC().Format(time.RFC3339))}
	return errors.Join(copied.Commit([]store.Record{mark, cluster.Detachment()}), copied.Close())
}
