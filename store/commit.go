package store

import (
	"errors"
	"fmt"
	"os"

	bolt "go.etcd.io/bbolt"
)

// Commit writes a batch, and returns once it is on disk. The last record for a
// key wins. Commit neither changes nor keeps the batch.
//
// After an error, such as a full disk, the store is as it was before and the
// batch may be tried again. The exceptions are a disk that fails in the middle
// of the write, and files that are removed, replaced or overwritten while they
// are open: then the batch may or may not be there, the error says so, and the
// store must be opened again.
//
// An empty batch writes nothing, but it too fails if the files are gone, or if
// earlier batches cannot be folded.
func (s *Store) Commit(batch []Record) error {
	b, err := NewBatch(batch)
	if err == nil {
		err = s.commit(b)
	}
	return named(s.path, err)
}

// Clear empties tables in one commit, as for a cold start.
func (s *Store) Clear(tables ...string) error {
	b, err := NewClearing(tables...)
	if err == nil {
		err = s.commit(b)
	}
	return named(s.path, err)
}

func (s *Store) commit(b Batch) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return s.failure
	}
	if len(b) == 0 {
		return s.check()
	}
	offset, err := s.makeRoom(frameSize(b))
	if err != nil {
		return fmt.Errorf("nothing was written: %w", err)
	}
	touched, err := s.journal.write(offset, s.last+1, b)
	if err != nil && !touched {
		return fmt.Errorf("nothing was written: %w", err)
	}
	if err == nil { // last of all, so that what is acknowledged has been found by its name
		err = s.checkFiles()
	}
	if err != nil {
		s.failure = fmt.Errorf("the last write may or may not be on disk: %w", err)
		return s.failure
	}
	s.add(s.last+1, b, offset)
	s.foldIfDue()
	return nil
}

func (s *Store) check() error {
	if err := s.mendFold(); err != nil {
		return err
	}
	return s.checkFiles()
}

// mendFold gives a fold that has failed another try.
func (s *Store) mendFold() error {
	if s.collectFold() == nil {
		return nil
	}
	return s.foldSome()
}

func (s *Store) checkFiles() error {
	if err := s.db.check(s.fold != nil); err != nil || s.journal == nil {
		return err
	}
	return s.journal.check()
}

// makeRoom returns where in the journal a frame may be written. It waits if the
// folds have fallen behind.
func (s *Store) makeRoom(size int64) (offset int64, err error) {
	if err = s.mendFold(); err == nil && s.journal == nil {
		err = s.beginJournal()
	}
	for ; err == nil; err = s.foldSome() {
		oldest := s.recent.from
		if s.fold != nil {
			oldest = s.fold.from
		}
		if offset, ok := s.journal.place(size, oldest, 2*s.foldSize()); ok {
			return offset, s.journal.grow(offset + size)
		}
	}
	return 0, err
}

func noChange(*bolt.Tx) error { return nil }

// beginJournal has a new journal on disk before the tables name it.
func (s *Store) beginJournal() error {
	if err := errors.Join(s.foldAll(), s.db.check(false)); err != nil {
		return err
	}
	j, err := createJournal(s.disk, s.file+journalSuffix)
	if err != nil {
		return err
	}
	if err := s.db.update(position{journal: j.id}, noChange); err != nil {
		if _ = j.file.Close(); s.db.broken.Load() == nil { // so the tables surely do not name it
			_ = os.Remove(j.file.Name())
		}
		return err
	}
	s.journal, s.last = j, 0
	return nil
}

// endJournal removes a journal that is all folded, once the tables no longer
// name it.
func (s *Store) endJournal() error {
	j := s.journal
	if j == nil {
		return nil
	}
	if err := s.db.update(position{}, noChange); err != nil {
		return err
	}
	s.journal, s.last = nil, 0
	_, gone := stillThere(j.file.Name(), j.info)
	if err := j.file.Close(); err != nil || gone != nil {
		return err
	}
	return os.Remove(j.file.Name())
}
