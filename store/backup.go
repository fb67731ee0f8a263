package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// Backup writes a copy of the store, as of one moment, that Open accepts, and
// returns its length. The copy is one file, which no journal belongs to. It has
// every batch that came before the call, and the number of the last one that
// was applied. Commits go on meanwhile.
//
// The copy goes to a temporary file beside the store first. A transaction left
// open for a slow w would keep old pages from being reused, and the store would
// grow with every fold.
func (s *Store) Backup(w io.Writer) (int64, error) {
	if err := s.foldSoFar(); err != nil {
		return 0, err
	}
	n, err := s.backup(w)
	if err != nil {
		return n, named(s.path, fmt.Errorf("backup: %w", err))
	}
	return n, nil
}

func (s *Store) backup(w io.Writer) (int64, error) {
	spool, err := os.CreateTemp(filepath.Dir(s.file), filepath.Base(s.file)+".backup-*")
	if err != nil {
		return 0, err
	}
	forBolt, err := os.OpenFile(spool.Name(), os.O_RDWR, 0) // which closes what it is given
	// Where an open file can be removed, not even a crash leaves it behind.
	removed := os.Remove(spool.Name()) == nil
	defer func() {
		if _, _ = spool.Close(), forBolt.Close(); !removed {
			_ = os.Remove(spool.Name())
		}
	}()
	if err != nil {
		return 0, err
	}
	s.mu.Lock()
	db := s.db
	s.mu.Unlock()
	var size int64
	var at position
	err = db.transact(false, func(tx *bolt.Tx) (err error) {
		if at, err = readPosition(tx); err == nil {
			size, err = tx.WriteTo(spool)
		}
		return err
	})
	if err == nil { // a backup that could not be restored is worse than none
		err = verify(spool, size, s.owner)
	}
	if err == nil && at.journal != 0 {
		size, err = s.detach(forBolt)
	}
	if err != nil {
		return 0, err
	}
	return io.Copy(w, io.NewSectionReader(spool, 0, size))
}

// detach takes the journal's name out of a copy, and returns its length then.
func (s *Store) detach(file *os.File) (size int64, _ error) {
	db, err := bolt.Open(file.Name(), 0o600, &bolt.Options{
		NoSync: true, NoGrowSync: true,
		OpenFile: func(string, int, os.FileMode) (*os.File, error) { return file, nil },
	})
	if err != nil {
		return 0, err
	}
	err = errors.Join(
		db.Update(func(tx *bolt.Tx) error { return writeMeta(tx, s.owner, position{}) }),
		db.View(func(tx *bolt.Tx) error { size = tx.Size(); return nil }),
		db.Close())
	return size, err
}

// Restore replaces all that the store holds with a backup, in one step. A
// backup that Open would refuse is refused, and the store stays as it was. An
// Each that is under way fails with ErrClosed.
func (s *Store) Restore(r io.Reader) error {
	draft, err := os.CreateTemp(filepath.Dir(s.file), filepath.Base(s.file)+".new-*")
	if err != nil {
		return named(s.path, fmt.Errorf("restore: %w", err))
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	_, err = io.Copy(draft, r)
	if err = errors.Join(err, s.disk.sync(draft), draft.Close()); err == nil {
		err = s.checkBackup(draft.Name())
	}
	if err == nil {
		err = s.replaceWith(draft.Name())
	}
	if err != nil {
		return named(s.path, fmt.Errorf("restore: %w", err))
	}
	return nil
}

func (s *Store) checkBackup(path string) error {
	trial := &Store{file: path, owner: s.owner, disk: s.disk, recent: new(changes)}
	if err := trial.open(); err != nil {
		return err
	}
	return trial.release()
}

func (s *Store) replaceWith(path string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return s.failure
	}
	hadJournal := s.journal != nil
	err := s.release() // some systems cannot replace a file that is open
	if err == nil {
		err = os.Rename(path, s.file)
	}
	if err == nil {
		err = s.disk.syncDir(filepath.Dir(s.file))
	}
	if err == nil && hadJournal {
		err = os.Remove(s.file + journalSuffix)
	}
	if err == nil {
		err = s.open()
	}
	if err != nil {
		return fmt.Errorf("the store is closed now: %w", err)
	}
	s.failure = nil
	return nil
}
