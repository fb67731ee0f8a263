package cluster

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	bolt "go.etcd.io/bbolt"
)

// This file reads the directory of release 99381ed. There a member was known to Raft by
// its bare name, which it keeps for as long as it keeps its log.

const olderMark, olderLog, olderSnapshots = "group.json", "log.db", "snapshots"

// olderMember is what that release wrote last, when it joined. It may have voted up to
// Term, and acknowledged entries up to Last, with a disk that it had lost.
type olderMember struct {
	Group string
	Term  uint64
	Last  struct{ Term, Index uint64 }
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func hasOlderLog(dir string) bool {
	return exists(filepath.Join(dir, olderMark)) && exists(filepath.Join(dir, olderLog))
}

func removeOlderLog(dir string) (err error) {
	for _, name := range []string{olderMark, olderLog, olderSnapshots} {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, name)))
	}
	return err
}

// importOlder copies an older log to a disk that has no identity. That is written last, so
// a crash leaves the older log in force. A member that had not yet made up for a lost disk
// gets none, and joins as a new one.
func (d *disk) importOlder(dir, name string) (err error) {
	// The file has no checksums, and bbolt panics or faults on what it cannot make sense of.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = damaged("%s is corrupt", olderLog)
		}
	}()
	var member olderMember
	text, err := os.ReadFile(filepath.Join(dir, olderMark))
	if err != nil {
		return err
	}
	if json.Unmarshal(text, &member) != nil || member.Group == "" {
		return damaged("%s cannot be read", olderMark)
	}
	old, err := raftboltdb.New(raftboltdb.Options{
		Path: filepath.Join(dir, olderLog), BoltOptions: &bolt.Options{ReadOnly: true, Timeout: time.Second},
	})
	if errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		return damaged("%s is empty or cannot be read", olderLog)
	}
	defer func() { _ = old.Close() }() // it was only read
	if err := d.importSnapshot(dir); err != nil {
		return err
	}
	if err := d.importEntries(old); err != nil {
		return err
	}
	if last := d.last(); last.Term < member.Last.Term || last.Term == member.Last.Term && last.Index < member.Last.Index {
		return nil
	}
	if err := d.importVote(old, member.Term); err != nil {
		return err
	}
	if err := d.failure(); err != nil {
		return err
	}
	return d.setIdentity(identity{raft.ServerID(name), member.Group})
}

// last returns the end of the log, or of the snapshot if no entry follows that.
func (d *disk) last() (entry raft.Log) {
	_, last := d.span()
	_ = d.GetLog(max(last, d.snapshot.Index), &entry) // zeros, if it has nothing
	if entry.Index == 0 {
		entry.Index, entry.Term = d.snapshot.Index, d.snapshot.Term
	}
	return entry
}

func (d *disk) importSnapshot(dir string) error {
	whole, _ := filepath.Glob(filepath.Join(dir, olderSnapshots, "*[0-9]")) // the others end in .tmp
	if len(whole) == 0 {
		return nil
	}
	old, err := raft.NewFileSnapshotStore(dir, 1, io.Discard)
	if err != nil {
		return err
	}
	list, err := old.List()
	if err != nil || len(list) == 0 {
		return damaged("its snapshot cannot be read")
	}
	meta, content, err := old.Open(list[0].ID)
	if err != nil {
		return damaged("its snapshot cannot be read: %v", err)
	}
	defer func() { _ = content.Close() }() // it was only read
	copied, err := d.Create(meta.Version, meta.Index, meta.Term, meta.Configuration, meta.ConfigurationIndex, nil)
	if err != nil {
		return err
	}
	if _, err := io.Copy(copied, content); err != nil {
		return errors.Join(err, copied.Cancel())
	}
	return copied.Close()
}

// importEntries takes those after the snapshot, and as many before as lead up to them.
func (d *disk) importEntries(old raft.LogStore) error {
	last, err := old.LastIndex()
	if err != nil {
		return damaged("%s: %v", olderLog, err)
	}
	var entries []*raft.Log
	for index := last; index > 0 && last >= d.snapshot.Index; index-- {
		entry := new(raft.Log)
		err := old.GetLog(index, entry)
		if errors.Is(err, raft.ErrLogNotFound) && index <= d.snapshot.Index {
			break
		}
		if err != nil || entry.Index != index {
			return damaged("%s: entry %d cannot be read", olderLog, index)
		}
		entries = append(entries, entry)
	}
	slices.Reverse(entries)
	for some := range slices.Chunk(entries, 256) {
		if err := d.StoreLogs(some); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) importVote(old raft.StableStore, pledged uint64) error {
	// A key that is absent reads as zero.
	term, _ := old.GetUint64([]byte(currentTermKey))
	voted, _ := old.GetUint64([]byte(voteTermKey))
	vote, _ := old.Get([]byte(voteKey))
	if term == 0 && d.last().Index > 0 {
		return damaged("%s has lost its term", olderLog)
	}
	if voted < pledged {
		voted, vote = pledged, []byte("unknown")
	}
	return errors.Join(
		d.SetUint64([]byte(currentTermKey), max(term, pledged)), d.SetUint64([]byte(voteTermKey), voted), d.Set([]byte(voteKey), vote))
}
