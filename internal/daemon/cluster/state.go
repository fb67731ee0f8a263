package cluster

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync/atomic"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/store"
)

// state is the store as Raft's state machine. An entry is a batch, and its extension
// the term that the batch was made in.
type state struct {
	store *store.Store
	disk  *disk
	// applied is the index of the last entry that the store has been given.
	applied atomic.Uint64
	broken  bool
}

// The store has the identifier of the group whose log it follows.
const groupTable, groupKey = "cluster", "group"

// Detachment is the record that makes a copy of a member's store no longer that of a member.
func Detachment() store.Record { return store.Record{Table: groupTable, Key: []byte(groupKey)} }

func groupOf(s *store.Store) (group string, err error) {
	err = s.Each(groupTable, func(r store.Record) error {
		group = string(r.Value)
		return nil
	})
	return group, err
}

// newState brings a store up to the disk's snapshot, unless it is past that already.
func newState(s *store.Store, d *disk) (*state, error) {
	fresh := &state{store: s, disk: d}
	last := d.lastSnapshot()
	fresh.applied.Store(last.Index)
	group, err := groupOf(s)
	if err != nil || last.Index == 0 || group == d.identity().Group && s.Applied() >= last.Index {
		return fresh, err
	}
	_, content, err := d.Open(last.ID)
	if err != nil {
		return nil, err
	}
	return fresh, errors.Join(s.Restore(content), content.Close())
}

func termMark(term uint64) []byte { return binary.BigEndian.AppendUint64(nil, term) }

// Apply returns the entry's term, or nil if it was not applied. A member that has lost
// the lead and won it again may append a batch of its old engine, which knows nothing
// of what came between. Every member passes such an entry over.
func (s *state) Apply(entry *raft.Log) any {
	if s.broken {
		return nil
	}
	var term any
	if len(entry.Extensions) == 0 || bytes.Equal(entry.Extensions, termMark(entry.Term)) {
		if err := s.store.Apply(entry.Index, entry.Data); err != nil {
			s.broken = true
			s.disk.fail(err)
			return nil
		}
		term = entry.Term
	}
	s.applied.Store(entry.Index)
	return term
}

func (s *state) StoreConfiguration(index uint64, _ raft.Configuration) {
	if !s.broken {
		s.applied.Store(index)
	}
}

// Snapshot copies nothing yet. The later copy may have later batches too, and the store
// takes no batch twice.
func (s *state) Snapshot() (raft.FSMSnapshot, error) {
	if s.broken {
		return nil, errors.New("the store has failed")
	}
	return s, nil
}

func (s *state) Persist(sink raft.SnapshotSink) error {
	if _, err := s.store.Backup(sink); err != nil {
		s.disk.fail(err)
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (*state) Release() {}

func (s *state) Restore(r io.ReadCloser) error {
	if err := s.store.Restore(r); err != nil {
		s.broken = true
		s.disk.fail(err)
		return err
	}
	s.applied.Store(s.disk.lastSnapshot().Index)
	return nil
}
