package cluster

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/store"
)

func logDir(dataDir string) string { return filepath.Join(dataDir, "raft") }

const logName = "entries.db"

// The tables of the log's own store, and the keys that are not Raft's.
const (
	entryTable, valueTable = "entries", "values"

	identityKey, snapshotKey, sealKey = "identity", "snapshot", "seal"
)

// identity is what Raft knows a member by. It is in the log's file, and so is lost with the log.
type identity struct {
	ID    raft.ServerID `json:"id"`
	Group string        `json:"group"` // empty until it has founded or joined one
}

// disk is Raft's log, votes and snapshot. They are kept in a store, which checks all that
// it reads and refuses a file that is empty or cut short. They are in memory too, because
// Raft panics when a read fails.
type disk struct {
	dir    string
	store  *store.Store
	failed chan struct{} // closed once fault is set: a disk takes no write after one has failed
	fault  error
	once   sync.Once

	writing  sync.Mutex
	mu       sync.RWMutex
	entries  []*raft.Log // without a gap
	values   map[string][]byte
	self     identity
	snapshot snapshot
}

func openDisk(dataDir string, owner mtp.PointCode) (*disk, error) {
	d := &disk{dir: logDir(dataDir), failed: make(chan struct{}), values: map[string][]byte{}}
	if err := files.MakeDir(d.dir); err != nil {
		return nil, err
	}
	var err error
	d.store, err = store.Open(filepath.Join(d.dir, logName), owner)
	if err != nil {
		return nil, err
	}
	if err := d.load(); err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func (d *disk) close() error { return d.store.Close() }

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", store.ErrDamaged, fmt.Sprintf(format, args...))
}

func (d *disk) load() error {
	err := d.store.Each(valueTable, func(r store.Record) error {
		d.values[string(r.Key)] = r.Value
		return nil
	})
	if err != nil {
		return err
	}
	for key, field := range map[string]any{identityKey: &d.self, snapshotKey: &d.snapshot} {
		if value := d.values[key]; value != nil && json.Unmarshal(value, field) != nil {
			return damaged("its %s cannot be read", key)
		}
	}
	err = d.store.Each(entryTable, func(r store.Record) error {
		entry, err := decodeEntry(r)
		if err == nil {
			err = d.follows(entry.Index)
		}
		d.entries = append(d.entries, entry)
		return err
	})
	if err != nil {
		return err
	}
	return d.checkSnapshot()
}

// follows refuses an entry that would leave a gap.
func (d *disk) follows(index uint64) error {
	_, last := d.span()
	if len(d.entries) == 0 && index > d.snapshot.Index+1 || len(d.entries) > 0 && index != last+1 {
		return damaged("the entries before number %d are missing", index)
	}
	return nil
}

func entryKey(index uint64) []byte { return binary.BigEndian.AppendUint64(nil, index) }

// An entry is stored as its term, its type, the length of its extension, that, and its data.
const entryHead = 8 + 1 + 1

func encodeEntry(e *raft.Log) store.Record {
	value := make([]byte, 0, entryHead+len(e.Extensions)+len(e.Data))
	value = binary.BigEndian.AppendUint64(value, e.Term)
	value = append(value, byte(e.Type), byte(len(e.Extensions)))
	value = append(value, e.Extensions...)
	return store.Record{Table: entryTable, Key: entryKey(e.Index), Value: append(value, e.Data...)}
}

func decodeEntry(r store.Record) (*raft.Log, error) {
	v := r.Value
	if len(r.Key) != 8 || len(v) < entryHead || len(v) < entryHead+int(v[9]) {
		return nil, damaged("entry %x is malformed", r.Key)
	}
	data := entryHead + int(v[9])
	return &raft.Log{
		Index: binary.BigEndian.Uint64(r.Key), Term: binary.BigEndian.Uint64(v), Type: raft.LogType(v[8]),
		Extensions: v[entryHead:data], Data: v[data:],
	}, nil
}

func (d *disk) fail(err error) {
	d.once.Do(func() {
		d.fault = err
		close(d.failed)
	})
}

func (d *disk) failure() error {
	select {
	case <-d.failed:
		return d.fault
	default:
		return nil
	}
}

// write commits records, and then makes the same change in memory. The caller holds writing.
func (d *disk) write(records []store.Record, change func()) error {
	if err := d.failure(); err != nil {
		return err
	}
	err := d.store.Commit(records)
	// A store takes a damaged last batch for one that a power cut tore, and drops it. Raft
	// must never forget what it has acknowledged, so that is never the last.
	if err == nil {
		err = d.store.Commit([]store.Record{{Table: valueTable, Key: []byte(sealKey)}})
	}
	if err != nil {
		d.fail(err)
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
	return nil
}

func jsonRecord(key string, value any) store.Record {
	text, _ := json.Marshal(value) // it has only plain fields
	return store.Record{Table: valueTable, Key: []byte(key), Value: text}
}

func (d *disk) identity() identity {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.self
}

func (d *disk) setIdentity(self identity) error {
	d.writing.Lock()
	defer d.writing.Unlock()
	return d.write([]store.Record{jsonRecord(identityKey, self)}, func() { d.self = self })
}

// span returns the indexes of the first and the last entry, or zeros.
func (d *disk) span() (first, last uint64) {
	if len(d.entries) == 0 {
		return 0, 0
	}
	return d.entries[0].Index, d.entries[len(d.entries)-1].Index
}

func (d *disk) entry(index uint64) *raft.Log {
	if first, last := d.span(); first == 0 || index < first || index > last {
		return nil
	}
	return d.entries[index-d.entries[0].Index]
}

func (d *disk) FirstIndex() (uint64, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	first, _ := d.span()
	return first, nil
}

func (d *disk) LastIndex() (uint64, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	_, last := d.span()
	return last, nil
}

func (d *disk) GetLog(index uint64, log *raft.Log) error {
	d.mu.RLock()
	defer d.mu.RUnlock()
	switch entry := d.entry(index); {
	case entry != nil:
		*log = *entry
	case index == d.snapshot.Index && index > 1:
		// A follower looks here for the term of the entry before a conflict, and without it
		// would ask for snapshots for ever. A leader can send only entry 1 without the one before.
		*log = raft.Log{Index: index, Term: d.snapshot.Term, Type: raft.LogNoop}
	default:
		return raft.ErrLogNotFound
	}
	return nil
}

func (d *disk) StoreLog(log *raft.Log) error { return d.StoreLogs([]*raft.Log{log}) }

func (d *disk) StoreLogs(logs []*raft.Log) error {
	d.writing.Lock()
	defer d.writing.Unlock()
	if err := d.follows(logs[0].Index); err != nil {
		return err
	}
	records, kept := make([]store.Record, len(logs)), make([]*raft.Log, len(logs))
	for i, log := range logs {
		records[i], kept[i] = encodeEntry(log), new(*log)
	}
	return d.write(records, func() { d.entries = append(d.entries, kept...) })
}

// DeleteRange takes entries from one end of the log or the other.
func (d *disk) DeleteRange(from, to uint64) error {
	d.writing.Lock()
	defer d.writing.Unlock()
	records, change := d.deletion(from, to)
	if len(records) == 0 {
		return nil
	}
	return d.write(records, change)
}

func (d *disk) deletion(from, to uint64) (records []store.Record, change func()) {
	within := func(e *raft.Log) bool { return from <= e.Index && e.Index <= to }
	for _, e := range d.entries {
		if within(e) {
			records = append(records, store.Record{Table: entryTable, Key: entryKey(e.Index)})
		}
	}
	return records, func() { d.entries = slices.DeleteFunc(d.entries, within) }
}

func (d *disk) Get(key []byte) ([]byte, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.values[string(key)], nil
}

func (d *disk) Set(key, value []byte) error {
	d.writing.Lock()
	defer d.writing.Unlock()
	if slices.Equal(d.values[string(key)], value) {
		return d.failure()
	}
	return d.write([]store.Record{{Table: valueTable, Key: key, Value: value}}, func() { d.values[string(key)] = value })
}

func (d *disk) GetUint64(key []byte) (uint64, error) {
	value, _ := d.Get(key)
	if len(value) != 8 {
		return 0, nil
	}
	return binary.BigEndian.Uint64(value), nil
}

// The keys under which Raft keeps its term and its last vote.
const currentTermKey, voteTermKey, voteKey = "CurrentTerm", "LastVoteTerm", "LastVoteCand"

// SetUint64 hides a failure to store the term, at which Raft would panic. Nothing comes
// of that term: every later write fails, so it gets no vote and no entry.
func (d *disk) SetUint64(key []byte, value uint64) error {
	err := d.Set(key, binary.BigEndian.AppendUint64(nil, value))
	if string(key) == currentTermKey {
		return nil
	}
	return err
}
