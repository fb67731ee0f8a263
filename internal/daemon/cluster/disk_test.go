package cluster

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/bexchange/bexchange/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDisk(t *testing.T) (*disk, Directory) {
	dir := Directory{Path: t.TempDir(), Owner: 100}
	d, err := dir.open("a")
	must(t, err)
	t.Cleanup(func() { _ = d.close() })
	return d, dir
}

func appendEntries(t *testing.T, d *disk, from, to uint64, data []byte) {
	var logs []*raft.Log
	for index := from; index <= to; index++ {
		logs = append(logs, &raft.Log{Index: index, Term: 2, Data: data, Extensions: termMark(2)})
	}
	must(t, d.StoreLogs(logs))
}

func takeSnapshot(t *testing.T, d *disk, index, term uint64) {
	s, err := d.Create(1, index, term, raft.Configuration{}, 1, nil)
	must(t, err)
	_, err = s.Write([]byte("the store"))
	must(t, errors.Join(err, s.Close()))
}

// crash copies a directory as it is, with its journal.
func crash(t *testing.T, dir Directory) Directory {
	copied := Directory{Path: t.TempDir(), Owner: dir.Owner}
	must(t, os.CopyFS(copied.Path, os.DirFS(dir.Path)))
	return copied
}

func TestTheLogOutlastsACrashWithItsIdentity(t *testing.T) {
	d, dir := newDisk(t)
	appendEntries(t, d, 1, 9, []byte("batch"))
	takeSnapshot(t, d, 5, 2)
	must(t, errors.Join(d.DeleteRange(1, 3), d.DeleteRange(8, 9), d.SetUint64([]byte(currentTermKey), 7)))
	again, err := crash(t, dir).open("a")
	must(t, err)
	defer again.close()
	first, last := again.span()
	term, _ := again.GetUint64([]byte(currentTermKey))
	var entry raft.Log
	must(t, again.GetLog(7, &entry))
	if first != 4 || last != 7 || term != 7 || again.self != d.self || string(entry.Data) != "batch" || !bytes.Equal(entry.Extensions, termMark(2)) {
		t.Errorf("entries %d to %d, term %d, %+v, %+v", first, last, term, again.self, entry)
	}
	if other, _ := newDisk(t); other.self.ID == d.self.ID {
		t.Error("a new log has the identity of another")
	}
}

func TestTheLastEntryIsNeverTakenForATornWrite(t *testing.T) {
	d, dir := newDisk(t)
	appendEntries(t, d, 1, 1, []byte("acknowledged"))
	dir = crash(t, dir)
	path := filepath.Join(logDir(dir.Path), logName+".journal")
	journal, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, bytes.Replace(journal, []byte("acknowledged"), []byte("acknowledgee"), 1), 0o600))
	if _, err := dir.open("a"); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("it gives %v", err)
	}
}

func TestAnyFlippedBitIsHarmlessOrRefusedWithTheRemedy(t *testing.T) {
	d, dir := newDisk(t)
	appendEntries(t, d, 1, 2, []byte("batch"))
	takeSnapshot(t, d, 1, 2)
	must(t, d.close())
	for _, name := range []string{logName, d.snapshot.ID} {
		path := filepath.Join(logDir(dir.Path), name)
		sound, err := os.ReadFile(path)
		must(t, err)
		for at, octet := range sound {
			if octet == 0 || at%3 != 0 {
				continue
			}
			must(t, os.WriteFile(path, slices.Concat(sound[:at], []byte{octet ^ 1}, sound[at+1:]), 0o600))
			again, err := dir.open("a")
			if err == nil {
				if again.self != d.self || len(again.entries) != 2 || string(again.entries[1].Data) != "batch" {
					t.Errorf("octet %d of %s changes the log in silence", at, name)
				}
				must(t, again.close())
			} else if !strings.Contains(err.Error(), "away and start it again") {
				t.Errorf("octet %d of %s: %v", at, name, err)
			}
		}
		must(t, os.WriteFile(path, sound, 0o600))
	}
}

func TestASnapshotThatTheLogDoesNotLeadToReplacesIt(t *testing.T) {
	d, _ := newDisk(t)
	appendEntries(t, d, 1, 3, nil)
	takeSnapshot(t, d, 20, 3)
	var entry raft.Log
	if err := d.GetLog(3, &entry); !errors.Is(err, raft.ErrLogNotFound) {
		t.Errorf("an entry before the gap gives %v", err)
	}
	if err := d.GetLog(20, &entry); err != nil || entry.Term != 3 {
		t.Errorf("the snapshot's own entry is %+v: %v", entry, err)
	}
	if d.StoreLog(&raft.Log{Index: 22}) == nil {
		t.Error("an entry may leave a gap")
	}
}

func TestTheLogIsBoundedInOctets(t *testing.T) {
	d, _ := newDisk(t)
	large := make([]byte, 1<<20)
	appendEntries(t, d, 1, 15, large)
	if due, _ := d.compaction(); due {
		t.Error("a snapshot is due too soon")
	}
	appendEntries(t, d, 16, 16, large)
	if due, keep := d.compaction(); !due || keep != 8 {
		t.Errorf("due: %v, keeping %d", due, keep)
	}
	takeSnapshot(t, d, 16, 2)
	if due, _ := d.compaction(); due {
		t.Error("another is due at once")
	}
}

func TestAFailedDiskGivesNoVoteAndTakesNoEntry(t *testing.T) {
	d, _ := newDisk(t)
	must(t, d.store.Close())
	must(t, d.SetUint64([]byte(currentTermKey), 3)) // or Raft would panic
	if d.failure() == nil || d.SetUint64([]byte(voteTermKey), 3) == nil || d.StoreLog(&raft.Log{Index: 1}) == nil {
		t.Error("it goes on")
	}
}
