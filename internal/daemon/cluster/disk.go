package cluster

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/store"
	bolt "go.etcd.io/bbolt"
)

func logDir(dataDir string) string     { return filepath.Join(dataDir, "raft") }
func pledgeFile(dataDir string) string { return filepath.Join(logDir(dataDir), "group.json") }
func logFile(dataDir string) string    { return filepath.Join(logDir(dataDir), "log.db") }

// IsMember reports whether a data directory is that of a member of a group.
func IsMember(dataDir string) bool {
	_, noPledge := os.Stat(pledgeFile(dataDir))
	_, noLog := os.Stat(logFile(dataDir))
	return !errors.Is(noPledge, fs.ErrNotExist) && !errors.Is(noLog, fs.ErrNotExist)
}

// pledge is written last when a member founds or joins a group, and makes it a member.
type pledge struct {
	Group string `json:"group"`
	// It may have voted up to this term, and acknowledged entries up to this one, with
	// a disk that it has lost.
	Term uint64   `json:"term"`
	Last position `json:"last"`
}

// position is that of an entry of the log.
type position struct {
	Term  uint64 `json:"term"`
	Index uint64 `json:"index"`
}

func (p position) before(q position) bool {
	return p.Term < q.Term || p.Term == q.Term && p.Index < q.Index
}

func readPledge(dataDir string) (p pledge, _ error) {
	content, err := os.ReadFile(pledgeFile(dataDir))
	if err != nil {
		return p, err
	}
	return p, json.Unmarshal(content, &p)
}

func (p pledge) write(dataDir string) error {
	return files.Replace(pledgeFile(dataDir), func(w io.Writer) error { return json.NewEncoder(w).Encode(p) })
}

// disk is Raft's log and snapshots.
type disk struct {
	log       *raftboltdb.BoltStore
	snapshots *raft.FileSnapshotStore
}

func openDisk(dataDir string) (d *disk, err error) {
	if err := files.MakeDir(logDir(dataDir)); err != nil {
		return nil, err
	}
	d = new(disk)
	if d.snapshots, err = raft.NewFileSnapshotStore(logDir(dataDir), 1, io.Discard); err != nil {
		return nil, err
	}
	d.log, err = raftboltdb.New(raftboltdb.Options{
		Path: logFile(dataDir), MsgpackUseNewTimeFormat: true,
		BoltOptions: &bolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bolt.FreelistMapType},
	})
	return d, err
}

func (d *disk) close() error { return d.log.Close() }

// condense applies the whole log to the store, and leaves a snapshot in its place.
func (d *disk) condense(s *state, members raft.Configuration) error {
	c := raft.DefaultConfig()
	c.LocalID, c.LogOutput = members.Servers[0].ID, io.Discard
	_, transport := raft.NewInmemTransport("")
	err := raft.RecoverCluster(c, s, d.log, d.log, d.snapshots, transport, members)
	if len(s.failed) > 0 {
		return <-s.failed
	}
	return err
}

// Leave makes a member's store complete by itself, with all that its log has, and
// sets the log aside. The member is then an exchange that runs alone.
func Leave(dataDir string, s *store.Store) error {
	d, err := openDisk(dataDir)
	if err != nil {
		return err
	}
	if used, _ := raft.HasExistingState(d.log, d.log, d.snapshots); used { // if it cannot be read, it is kept as it is
		err = d.condense(newState(s), raft.Configuration{Servers: []raft.Server{{ID: "alone", Address: "alone"}}})
	}
	if err := errors.Join(err, d.close()); err != nil {
		return err
	}
	if err := s.Commit([]store.Record{{Table: groupTable, Key: []byte(groupKey)}}); err != nil {
		return err
	}
	defer files.SyncDir(dataDir)
	return errors.Join(os.RemoveAll(logDir(dataDir)+".left"), os.Rename(logDir(dataDir), logDir(dataDir)+".left"))
}
