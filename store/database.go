package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterr "go.etcd.io/bbolt/errors"

	"github.com/bexchange/bexchange/ss7/mtp"
)

const (
	pageSize = 4096    // the same on every host: a commit writes whole pages
	growStep = 1 << 20 // the file grows by this much at a time
	noWait   = time.Nanosecond
)

// database is the bbolt file. It has one writer at a time.
type database struct {
	bolt   *bolt.DB
	disk   disk
	file   *os.File // bbolt's own
	owner  mtp.PointCode
	state  atomic.Pointer[state]
	broken atomic.Pointer[error] // set once bbolt's own state cannot be trusted
}

// state is the file as this process last left it.
type state struct {
	position
	headers headers
	info    fs.FileInfo
	highest map[string]string // the last key of each table
}

func openDatabase(disk disk, path string, owner mtp.PointCode) (_ *database, err error) {
	d := &database{disk: disk, owner: owner}
	options := &bolt.Options{
		Timeout:        noWait,
		PageSize:       pageSize,
		NoFreelistSync: true, // for now, or bbolt would write to a file that has none
		FreelistType:   bolt.FreelistMapType,
		NoStatistics:   true,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			d.file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return d.file, err
		},
	}
	// Mapping anew makes a commit wait for readers, so take address space for
	// years of growth. Windows would make the file as long as the mapping.
	if runtime.GOOS != "windows" && strconv.IntSize == 64 {
		options.InitialMmapSize = 1 << 30
	}
	if d.bolt, err = bolt.Open(path, 0o600, options); errors.Is(err, bolterr.ErrTimeout) {
		return nil, ErrInUse
	} else if err != nil {
		return nil, err
	}
	// Without a stored free list, bbolt walks the whole tree after a failed
	// commit, on a goroutine where a damaged page would end the process.
	d.bolt.NoFreelistSync, d.bolt.AllocSize = false, growStep
	now, err := d.look()
	if err == nil && now.journal != 0 {
		// A process that was killed may have left its last fold unsynced, and
		// the journal is about to reuse the space of those batches.
		err = disk.sync(d.file)
	}
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	d.state.Store(now)
	return d, nil
}

func (d *database) look() (_ *state, err error) {
	now := &state{highest: map[string]string{}}
	if now.info, err = d.file.Stat(); err != nil {
		return nil, err
	}
	if now.headers, err = readHeaders(d.file); err != nil {
		return nil, err
	}
	return now, d.transact(false, func(tx *bolt.Tx) (err error) {
		if now.position, err = readPosition(tx); err != nil {
			return err
		}
		return tx.ForEach(func(table []byte, b *bolt.Bucket) error {
			key, _ := b.Cursor().Last()
			now.highest[string(table)] = string(key)
			return nil
		})
	})
}

// check fails if the file has lost its name or, unless it is being updated
// just now, if another program has changed what it holds.
func (d *database) check(updating bool) error {
	if cause := d.broken.Load(); cause != nil {
		return *cause
	}
	was := d.state.Load()
	info, err := stillThere(d.file.Name(), was.info)
	if err != nil || updating || info.Size() == was.info.Size() && info.ModTime().Equal(was.info.ModTime()) {
		return err
	}
	if err := verify(d.file, info.Size(), d.owner); err != nil {
		return d.giveUp(overwritten(err))
	}
	now, err := d.look()
	if err != nil || now.headers != was.headers || now.position != was.position {
		return d.giveUp(overwritten(err))
	}
	d.state.Store(now) // it was only touched
	return nil
}

func overwritten(detail any) error {
	if detail == nil {
		return damaged("the file was overwritten while it was open")
	}
	return damaged("the file was overwritten while it was open (%v)", detail)
}

// update commits what change does, and the position that the tables have then.
func (d *database) update(to position, change func(*bolt.Tx) error) error {
	if err := d.check(false); err != nil {
		return err
	}
	was := d.state.Load()
	if err := d.checkFreeList(was); err != nil {
		return d.giveUp(err)
	}
	err := d.transact(true, func(tx *bolt.Tx) error {
		if err := errors.Join(change(tx), writeMeta(tx, d.owner, to)); err != nil {
			return err
		}
		id := tx.ID()
		err := d.disk.commit(tx)
		if err != nil && d.shows(id) {
			return d.giveUp(fmt.Errorf("the last fold may or may not be on disk: %w", err))
		}
		return err
	})
	if err != nil {
		return err
	}
	now, err := d.look()
	if spared := was.headers.newest().commit % 2; err != nil || now.headers[spared] != was.headers[spared] {
		return d.giveUp(overwritten(err))
	}
	d.state.Store(now)
	return nil
}

// checkFreeList vouches for what bbolt reads unchecked in a commit, or after
// one that fails: the free list or, where there is none, the whole tree.
func (d *database) checkFreeList(was *state) error {
	file, err := openPages(d.file, was.info.Size())
	switch {
	case err != nil:
		return err
	case file.header != was.headers.newest():
		return overwritten(nil)
	case file.freelist == noFreelist:
		return verify(d.file, was.info.Size(), d.owner)
	}
	return file.claimFree()
}

// shows reports whether readers see a transaction, or whether that is unknown.
func (d *database) shows(id int) bool {
	tx, err := d.bolt.Begin(false)
	if err != nil {
		return true
	}
	defer func() { _ = tx.Rollback() }()
	return tx.ID() >= id
}

// transact runs do in a transaction, which is rolled back unless do commits
// it. The file was sound at Open, but it is mapped into memory: if it is cut
// or overwritten later, bbolt panics or faults, and that becomes an error.
func (d *database) transact(writable bool, do func(*bolt.Tx) error) (err error) {
	if cause := d.broken.Load(); cause != nil {
		return *cause
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = d.giveUp(overwritten(p))
		}
	}()
	tx, err := d.bolt.Begin(writable)
	if errors.Is(err, bolterr.ErrDatabaseNotOpen) {
		return ErrClosed
	} else if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // fails only after a commit
	return do(tx)
}

// giveUp makes every later call fail with cause.
func (d *database) giveUp(cause error) error {
	d.broken.CompareAndSwap(nil, &cause)
	return cause
}

func (d *database) close() error {
	if d.broken.Load() == nil {
		return d.bolt.Close()
	}
	// A fault inside bbolt may have left one of its locks held.
	done := make(chan error, 1)
	go func() { done <- d.bolt.Close() }()
	select {
	case err := <-done:
		return err
	case <-time.After(time.Second):
		return *d.broken.Load()
	}
}
