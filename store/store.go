// Package store keeps an exchange's records in one bbolt file.
//
// It knows nothing of what the records mean: a table is a bucket, and keys and
// values are octets. A batch is on disk when Commit returns, or not at all.
// Open checks the whole file, and refuses one that it cannot vouch for without
// changing it.
package store

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterr "go.etcd.io/bbolt/errors"

	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Record puts or deletes one value: Table and Key name it, and a nil Value
// deletes it. An empty Value that is not nil is stored.
type Record = record.Record

// The reasons for refusing a store. Test for them with errors.Is.
var (
	ErrDamaged = errors.New("damaged")
	ErrNewer   = errors.New("written by a newer version")
	ErrForeign = errors.New("not this exchange's store")
	ErrInUse   = errors.New("in use by another process")
	ErrClosed  = errors.New("closed")
)

// Store is an open file. It is safe for concurrent use.
type Store struct {
	path   string
	db     *bolt.DB
	owner  mtp.PointCode
	isNew  bool
	broken atomic.Pointer[error] // set once bbolt's own state cannot be trusted
}

// IsNew reports whether Open made the file.
func (s *Store) IsNew() bool { return s.isNew }

// Size returns the length of the file in octets. The file reuses the space of
// deleted records, and never shrinks.
func (s *Store) Size() (int64, error) {
	info, err := os.Stat(s.path)
	if err != nil {
		return 0, named(s.path, err)
	}
	return info.Size(), nil
}

// Close waits for the calls in progress and unlocks the file. Closing twice
// does nothing.
func (s *Store) Close() error {
	if s.broken.Load() == nil {
		return named(s.path, s.db.Close())
	}
	// A fault inside bbolt may have left one of its locks held.
	done := make(chan error, 1)
	go func() { done <- s.db.Close() }()
	select {
	case err := <-done:
		return named(s.path, err)
	case <-time.After(time.Second):
		return named(s.path, *s.broken.Load())
	}
}

// transact runs do in a transaction, which is rolled back unless do commits
// it. The file was sound at Open, but it is mapped into memory: if it is cut
// or overwritten later, bbolt panics or faults, and that becomes an error.
func (s *Store) transact(writable bool, do func(*bolt.Tx) error) (err error) {
	if cause := s.broken.Load(); cause != nil {
		return named(s.path, *cause)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = s.giveUp(damaged("the file changed while it was open: %v", p))
		}
		err = named(s.path, err)
	}()
	tx, err := s.db.Begin(writable)
	if errors.Is(err, bolterr.ErrDatabaseNotOpen) {
		return ErrClosed
	} else if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // fails only after a commit
	return do(tx)
}

// giveUp makes every later call fail with cause.
func (s *Store) giveUp(cause error) error {
	s.broken.CompareAndSwap(nil, &cause)
	return cause
}

func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("store %s: %w", path, err)
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}
