package cluster

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/store"
)

// Directory is the data directory of a process that is, or may become, a member.
type Directory struct {
	Path  string
	Owner mtp.PointCode
	Store *store.Store
	// Tables are those in which the store may have something of its own.
	Tables []string
}

// open returns the log, which has an identity from then on.
func (dir Directory) open(name string) (*disk, error) {
	d, err := openDisk(dir.Path, dir.Owner)
	if err != nil {
		return nil, dir.explain(err)
	}
	if err := d.identify(name); err != nil {
		return nil, dir.explain(errors.Join(err, d.close()))
	}
	return d, nil
}

func (d *disk) identify(name string) error {
	if d.self.ID == "" && hasOlderLog(d.dir) {
		if err := d.clear(); err != nil {
			return err
		}
		if err := d.importOlder(d.dir, name); err != nil {
			return err
		}
	}
	if d.self.ID == "" || d.self.Group == "" && nameOf(d.self.ID) != name {
		if err := d.clear(); err != nil {
			return err
		}
		if err := d.setIdentity(identity{ID: raft.ServerID(fmt.Sprintf("%s#%.10s", name, rand.Text()))}); err != nil {
			return err
		}
	}
	if was := nameOf(d.self.ID); was != name {
		return fmt.Errorf("%s is the log of the member %s, not of %s: mend cluster.member or data_dir", d.dir, was, name)
	}
	return errors.Join(removeOlderLog(d.dir), d.tidy())
}

// clear empties a disk that belongs to no group, and so has promised nothing.
func (d *disk) clear() error {
	if err := d.store.Clear(entryTable, valueTable); err != nil {
		return err
	}
	d.entries, d.values, d.snapshot = nil, map[string][]byte{}, snapshot{}
	return d.tidy()
}

// untrusted counts a log that looks like another's, as one with a damaged name does.
func untrusted(err error) bool {
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, store.ErrForeign)
}

// explain adds the remedy to the error of a log that cannot be trusted.
func (dir Directory) explain(err error) error {
	if !untrusted(err) {
		return err
	}
	return fmt.Errorf("this member's log cannot be trusted: %w; move %s away and start it again, "+
		"and it will fetch all that it needs from the others", err, logDir(dir.Path))
}

// IsMember reports whether the directory is that of a member of a group. One whose log
// cannot be read counts as one.
func (dir Directory) IsMember() bool {
	if hasOlderLog(logDir(dir.Path)) {
		return true
	}
	if !exists(filepath.Join(logDir(dir.Path), logName)) {
		return false
	}
	d, err := openDisk(dir.Path, dir.Owner)
	if err != nil {
		return true
	}
	_ = d.close() // nothing was written
	return d.self.Group != ""
}

// stock is what a member without a log has in its store.
type stock uint8

const (
	nothing  stock = iota
	copied         // from a group's log
	original       // of an exchange that ran alone, or a backup
)

// IsCopy reports whether the store is what a group's log has made, and so may be behind that.
func (dir Directory) IsCopy() bool {
	group, _ := groupOf(dir.Store) // a store that cannot be read is refused elsewhere
	return group != "" || dir.Store.Applied() > 0
}

func (dir Directory) stock() stock {
	if dir.IsCopy() {
		return copied
	}
	for _, table := range dir.Tables {
		if dir.Store.Each(table, func(store.Record) error { return io.EOF }) != nil {
			return original
		}
	}
	return nothing
}

// checkStore refuses a store that the log would overwrite, though it did not come from there.
func (dir Directory) checkStore(self identity) error {
	if self.Group == "" || dir.stock() != original {
		return nil
	}
	return fmt.Errorf("the state.db in %s is a backup, or is not this member's, and the group's log would overwrite it: "+
		"move it away or, to restore the whole group from it, move the directory raft away at every member, and state.db at the others",
		dir.Path)
}

// Survivor is a member's store, completed with all that its log has, for running alone.
// The directory stays that of a member until [Survivor.Leave].
type Survivor struct {
	*store.Store
	dir     Directory
	scratch string
}

// Survivor makes one. It must be closed.
func (dir Directory) Survivor() (*Survivor, error) {
	s := &Survivor{dir: dir, scratch: filepath.Join(dir.Path, "alone")}
	err := errors.Join(os.RemoveAll(s.scratch), files.MakeDir(s.scratch))
	if err == nil {
		s.Store, err = store.Open(filepath.Join(s.scratch, "state.db"), dir.Owner)
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.scratch))
	}
	if err := s.complete(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Survivor) complete() error {
	d, err := s.openLog()
	if untrusted(err) {
		return fmt.Errorf("this member's log cannot be trusted: %w; take another survivor, or move %s away to go on with state.db alone",
			err, logDir(s.dir.Path))
	} else if err != nil {
		return err
	}
	defer func() { _ = d.close() }() // a member's own was only read
	if err := errors.Join(s.dir.checkStore(d.self), copyStore(s.Store, s.dir.Store)); err != nil {
		return err
	}
	machine, err := newState(s.Store, d)
	if err != nil {
		return err
	}
	for _, entry := range d.entries {
		if entry.Type == raft.LogCommand && entry.Index > d.snapshot.Index {
			machine.Apply(entry)
		}
	}
	if err := d.failure(); err != nil {
		return err
	}
	return s.Commit([]store.Record{Detachment()})
}

// openLog leaves a log of an older release as it is, and reads a copy.
func (s *Survivor) openLog() (*disk, error) {
	own := logDir(s.dir.Path)
	if !hasOlderLog(own) {
		return openDisk(s.dir.Path, s.dir.Owner)
	}
	d, err := openDisk(s.scratch, s.dir.Owner)
	if err != nil {
		return nil, err
	}
	if err := d.importOlder(own, "survivor"); err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func copyStore(to, from *store.Store) error {
	r, w := io.Pipe()
	go func() {
		_, err := from.Backup(w)
		w.CloseWithError(err)
	}()
	return errors.Join(to.Restore(r), r.Close())
}

// Leave makes the survivor's store the directory's own, and sets the log aside.
func (s *Survivor) Leave() error {
	if err := copyStore(s.dir.Store, s.Store); err != nil {
		return err
	}
	log := logDir(s.dir.Path)
	err := errors.Join(os.RemoveAll(log+".left"), os.Rename(log, log+".left"))
	files.SyncDir(s.dir.Path)
	return err
}

// Close removes the survivor's own files.
func (s *Survivor) Close() error { return errors.Join(s.Store.Close(), os.RemoveAll(s.scratch)) }
