package cluster

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/store"
)

// state is the store as Raft's state machine. An entry is a batch, and its extension
// the term that the batch was made in.
type state struct {
	store  *store.Store
	failed chan error
	broken bool
}

func newState(s *store.Store) *state { return &state{store: s, failed: make(chan error, 1)} }

func termMark(term uint64) []byte { return binary.BigEndian.AppendUint64(nil, term) }

// Apply returns the entry's term, or nil if it was not applied. A member that has lost
// the lead and won it again may append a batch of its old engine, which knows nothing
// of what came between. Every member passes such an entry over.
func (s *state) Apply(entry *raft.Log) any {
	if s.broken || len(entry.Extensions) > 0 && !bytes.Equal(entry.Extensions, termMark(entry.Term)) {
		return nil
	}
	if err := s.store.Apply(entry.Index, entry.Data); err != nil {
		s.broken = true
		s.failed <- err
		return nil
	}
	return entry.Term
}

// Snapshot copies nothing yet. The later copy may have later batches too, and the store
// takes no batch twice.
func (s *state) Snapshot() (raft.FSMSnapshot, error) {
	if s.broken {
		return nil, errors.New("the store has failed")
	}
	return snapshot{s.store}, nil
}

func (s *state) Restore(r io.ReadCloser) error { return s.store.Restore(r) }

type snapshot struct{ store *store.Store }

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if _, err := s.store.Backup(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (snapshot) Release() {}
