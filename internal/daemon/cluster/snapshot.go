package cluster

import (
	"crypto/rand"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/bexchange/bexchange/internal/base/files"
)

// snapshot describes the one snapshot that a disk has. Its content is a file of its own,
// which counts from the commit of this record.
type snapshot struct {
	raft.SnapshotMeta
	Sum uint32
}

const snapshotPrefix = "snapshot-"

// A snapshot is due after so many entries, or octets of them. Some of the entries before
// it are kept, for members that lag.
const (
	snapshotEntries, snapshotOctets = 4096, 16 << 20
	keptEntries, keptOctets         = 1024, 8 << 20
)

func newSum() hash.Hash32 { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

func (d *disk) lastSnapshot() snapshot {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.snapshot
}

// compaction says whether a snapshot is due, and how many entries may outlast it.
func (d *disk) compaction() (due bool, keep uint64) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	count, octets := 0, 0
	for _, e := range slices.Backward(d.entries) {
		count++
		octets += len(e.Data)
		if count <= keptEntries && octets <= keptOctets {
			keep++
		}
		if e.Index > d.snapshot.Index && (count >= snapshotEntries || octets >= snapshotOctets) {
			return true, keep
		}
	}
	return false, keep
}

func (d *disk) checkSnapshot() error {
	if d.snapshot.ID == "" {
		return nil
	}
	_, content, err := d.Open(d.snapshot.ID)
	if err != nil {
		return err
	}
	return content.Close()
}

// tidy removes the snapshots that a crash has left, half written or out of date.
func (d *disk) tidy() error {
	entries, err := os.ReadDir(d.dir)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), snapshotPrefix) && e.Name() != d.snapshot.ID {
			err = errors.Join(err, os.Remove(filepath.Join(d.dir, e.Name())))
		}
	}
	return err
}

func (d *disk) List() ([]*raft.SnapshotMeta, error) {
	last := d.lastSnapshot()
	if last.ID == "" {
		return nil, nil
	}
	return []*raft.SnapshotMeta{&last.SnapshotMeta}, nil
}

// Open checks the whole snapshot first, so that no member is given a damaged one.
func (d *disk) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	d.mu.RLock()
	last := d.snapshot
	file, err := os.Open(filepath.Join(d.dir, last.ID))
	d.mu.RUnlock()
	if errors.Is(err, fs.ErrNotExist) {
		err = damaged("%s is missing", last.ID)
	} else if err == nil {
		err = last.check(file)
	}
	if err != nil {
		d.fail(err)
	} else if id != last.ID {
		err = fmt.Errorf("%s has been replaced", id)
	}
	if err != nil {
		_ = file.Close() // it was only read
		return nil, nil, err
	}
	return &last.SnapshotMeta, file, nil
}

func (s snapshot) check(file *os.File) error {
	sum := newSum()
	size, err := io.Copy(sum, file)
	if err != nil {
		return err
	}
	if size != s.Size || sum.Sum32() != s.Sum {
		return damaged("%s has a wrong checksum", s.ID)
	}
	_, err = file.Seek(0, io.SeekStart)
	return err
}

func (d *disk) Create(
	_ raft.SnapshotVersion, index, term uint64, servers raft.Configuration, serversIndex uint64, _ raft.Transport,
) (raft.SnapshotSink, error) {
	return d.newSink(snapshotMeta(index, term, servers, serversIndex))
}

func snapshotMeta(index, term uint64, servers raft.Configuration, serversIndex uint64) raft.SnapshotMeta {
	return raft.SnapshotMeta{
		ID:      fmt.Sprintf("%s%d-%.6s", snapshotPrefix, index, rand.Text()),
		Version: raft.SnapshotVersionMax, Index: index, Term: term, Configuration: servers, ConfigurationIndex: serversIndex,
	}
}

func (d *disk) newSink(meta raft.SnapshotMeta) (*sink, error) {
	file, err := os.OpenFile(filepath.Join(d.dir, meta.ID), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		d.fail(err)
		return nil, err
	}
	return &sink{disk: d, meta: meta, file: file, sum: newSum()}, nil
}

// sink is a snapshot that is being written.
type sink struct {
	disk  *disk
	meta  raft.SnapshotMeta
	file  *os.File
	sum   hash.Hash32
	ended bool
	// founds, if set, is the identity that counts from the same commit.
	founds *identity
}

func (s *sink) ID() string { return s.meta.ID }

func (s *sink) Write(b []byte) (int, error) {
	n, err := s.file.Write(b)
	if err != nil {
		s.disk.fail(err)
	}
	_, _ = s.sum.Write(b[:n]) // a hash takes all
	s.meta.Size += int64(n)
	return n, err
}

func (s *sink) Cancel() error {
	if s.ended {
		return nil
	}
	s.ended = true
	return errors.Join(s.file.Close(), os.Remove(s.file.Name()))
}

func (s *sink) Close() error {
	if s.ended {
		return nil
	}
	s.ended = true
	d := s.disk
	if err := errors.Join(s.file.Sync(), s.file.Close()); err != nil {
		d.fail(err)
		return err
	}
	files.SyncDir(d.dir)
	d.writing.Lock()
	defer d.writing.Unlock()
	before, next := d.snapshot, snapshot{s.meta, s.sum.Sum32()}
	if next.Index < before.Index {
		return errors.Join(errors.New("a later snapshot has come between"), os.Remove(s.file.Name()))
	}
	// The entries up to a snapshot that the log does not lead to are of no use (Raft 7).
	var outdated uint64
	if last := d.entry(next.Index); last == nil || last.Term != next.Term {
		outdated = next.Index
	}
	records, deleteEntries := d.deletion(0, outdated)
	self := d.self
	if s.founds != nil {
		self = *s.founds
	}
	err := d.write(append(records, jsonRecord(snapshotKey, next), jsonRecord(identityKey, self)), func() {
		deleteEntries()
		d.snapshot, d.self = next, self
	})
	if err == nil && before.ID != "" {
		_ = os.Remove(filepath.Join(d.dir, before.ID)) // or the next start does
	}
	return err
}
