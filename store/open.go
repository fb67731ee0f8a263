package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
	bolterr "go.etcd.io/bbolt/errors"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// Open opens the store of the exchange with point code owner, and makes the
// file if there is none; its directory must exist. A store that is refused,
// with ErrDamaged, ErrNewer, ErrForeign or ErrInUse, is left as it was. So is
// one of an earlier format, until something is written to it.
func Open(path string, owner mtp.PointCode) (*Store, error) {
	return openOn(realDisk{}, path, owner)
}

func openOn(d disk, path string, owner mtp.PointCode) (_ *Store, err error) {
	s := &Store{path: path, owner: owner, disk: d, leastFold: leastFold, mostFold: mostFold, recent: new(changes)}
	// The files are looked for at each commit, wherever the process is by then.
	if s.file, err = filepath.Abs(path); err != nil {
		return nil, named(path, err)
	}
	if s.isNew, err = createIfAbsent(d, s.file, owner); err != nil {
		return nil, named(path, err)
	}
	if err := s.open(); err != nil {
		return nil, named(path, err)
	}
	s.dropped = s.journal != nil && s.journal.torn
	return s, nil
}

// open takes up the tables, and the batches of the journal that they lack.
func (s *Store) open() error {
	if err := inspect(s.file, s.owner); err != nil {
		return err
	}
	db, err := openDatabase(s.disk, s.file, s.owner)
	if err != nil {
		return err
	}
	at := db.state.Load().position
	s.db, s.last, s.recent = db, at.folded, new(changes)
	if at.journal == 0 {
		return nil
	}
	if s.journal, err = openJournal(s.disk, s.file+journalSuffix, at, s.add); err != nil {
		return errors.Join(err, db.close())
	}
	return nil
}

// createIfAbsent builds a new store under another name first, so that a crash
// never leaves half of one, and an empty file always means damage.
func createIfAbsent(d disk, path string, owner mtp.PointCode) (bool, error) {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".new-*")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	if err := errors.Join(draft.Close(), initialise(draft.Name(), owner)); err != nil {
		return false, err
	}
	// A link, unlike a rename, cannot replace the file of a process that won
	// the race. Some file systems have no links.
	if err := os.Link(draft.Name(), path); errors.Is(err, fs.ErrExist) {
		return false, nil
	} else if err != nil {
		if err := os.Rename(draft.Name(), path); err != nil {
			return false, err
		}
	}
	return true, d.syncDir(filepath.Dir(path))
}

func initialise(path string, owner mtp.PointCode) error {
	db, err := bolt.Open(path, 0o600, &bolt.Options{PageSize: pageSize})
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bolt.Tx) error { return writeMeta(tx, owner, position{}) })
	return errors.Join(err, db.Close())
}

// inspect checks the file under bbolt's shared lock. Opened read-only, bbolt
// reads nothing but the two header pages.
func inspect(path string, owner mtp.PointCode) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	lock, err := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, Timeout: noWait})
	if errors.Is(err, bolterr.ErrTimeout) {
		return ErrInUse
	} else if err == nil {
		defer func() { _ = lock.Close() }()
		if info, err = file.Stat(); err != nil { // its last user may have grown it
			return err
		}
	}
	// If bbolt refused the file too, verify gives the clearer reason.
	if verdict := verify(file, info.Size(), owner); verdict != nil {
		return verdict
	}
	return err
}
