// Package store keeps an exchange's records in one bbolt file, with a journal
// in front of it.
//
// It knows nothing of what the records mean: a table is a bucket, and keys and
// values are octets. A batch is on disk when Commit returns, or not at all.
// Open checks all that is stored, and refuses what it cannot vouch for without
// changing it.
//
// A commit is one write to the journal, a file beside the store, and one sync.
// Many batches at a time are folded into the tables later, in the background.
// Close folds the rest and removes the journal.
//
// A store can follow a log that is kept elsewhere instead: see [Store.Apply].
package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync"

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
	path, file          string // as it was given, and absolute
	owner               mtp.PointCode
	isNew, dropped      bool
	disk                disk
	leastFold, mostFold int64

	mu      sync.Mutex // held during a commit, but not during a fold
	db      *database
	journal *journal // nil until the first commit, unless a crash has left one
	last    uint64   // the number of the last batch
	recent  *changes // what the batches since the last fold began have changed
	fold    *fold    // the one under way, or that failed
	failure error    // why the store must be opened again
}

// IsNew reports whether Open made the file.
func (s *Store) IsNew() bool { return s.isNew }

// DroppedLastBatch reports whether Open found the journal's last batch unreadable, and
// left it out. A crash in the middle of a commit leaves it so, but damage can too.
func (s *Store) DroppedLastBatch() bool { return s.dropped }

// Size returns the length of the file in octets, without the journal. The file
// reuses the space of deleted records, and never shrinks.
func (s *Store) Size() (int64, error) {
	info, err := os.Stat(s.file)
	if err != nil {
		return 0, named(s.path, err)
	}
	return info.Size(), nil
}

// Close waits for the calls in progress, folds what is left, removes the
// journal and unlocks the file, which is then complete by itself. After an
// error the journal is still there, for the next Open. Closing twice does
// nothing.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if errors.Is(s.failure, ErrClosed) {
		return nil
	}
	err := s.foldAll()
	if err == nil {
		err = s.endJournal()
	}
	return named(s.path, cmp.Or(err, s.release()))
}

func (s *Store) release() (err error) {
	if s.fold != nil {
		<-s.fold.done
	}
	if s.journal != nil {
		err = s.journal.file.Close()
	}
	s.journal, s.fold, s.recent, s.failure = nil, nil, new(changes), ErrClosed
	return errors.Join(err, s.db.close())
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
