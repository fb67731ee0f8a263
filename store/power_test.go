package store

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	bolt "go.etcd.io/bbolt"
)

// mains is a disk whose power is cut, in a copy, at every step. It knows what has
// been synced, and loses or tears the rest sector by sector.
type mains struct {
	*rand.Rand
	t      *testing.T
	dir    string
	mu     sync.Mutex
	synced map[string][]byte // by name
	listed []string          // the names as of the last sync of the directory
	// states[n] is what the store holds after n batches.
	states       []map[string]string
	acknowledged atomic.Int64
	cuts         int
}

func (m *mains) current(name string) []byte {
	b, _ := os.ReadFile(filepath.Join(m.dir, name))
	return b
}

// torn keeps each sector of now with a chance of so many in two.
func (m *mains) torn(was, now []byte, chance int) []byte {
	image := append(slices.Clone(was), make([]byte, max(len(now)-len(was), 0))...)
	for at := 0; at < len(now); at += sector {
		if m.IntN(2) < chance {
			copy(image[at:], now[at:min(at+sector, len(now))])
		}
	}
	return image[:max(len(was), min(chance, 1)*len(now))]
}

func (m *mains) cut(step string, database []byte) {
	least := int(m.acknowledged.Load())
	for chance := range 3 {
		dir := m.t.TempDir()
		for _, name := range []string{"state.db", "state.db.journal"} {
			now := m.current(name)
			if name == "state.db" {
				now = database
			}
			if slices.Contains(m.listed, name) && (now != nil || chance == 0) || now != nil && chance > 0 {
				must(m.t, os.WriteFile(filepath.Join(dir, name), m.torn(m.synced[name], now, chance), 0o600))
			}
		}
		s, err := openOn(noSync{}, filepath.Join(dir, "state.db"), owner)
		if m.cuts++; err != nil {
			m.t.Errorf("%s, after %d batches: %v", step, least, err)
			return
		}
		got, most := contents(m.t, s, "calls"), min(int(m.acknowledged.Load())+2, len(m.states))
		if !slices.ContainsFunc(m.states[least:most], func(want map[string]string) bool { return maps.Equal(got, want) }) {
			m.t.Errorf("%s: the store is not as %d batches left it", step, least)
		}
		must(m.t, s.release())
		must(m.t, os.RemoveAll(dir))
	}
}

func (m *mains) sync(f *os.File) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cut("a sync of "+filepath.Base(f.Name()), m.current("state.db"))
	m.synced[filepath.Base(f.Name())] = m.current(filepath.Base(f.Name()))
	return nil
}

func (m *mains) syncDir(string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cut("a sync of the directory", m.current("state.db"))
	m.listed = []string{"state.db", "state.db.journal"}
	return nil
}

// commit cuts twice, as bbolt syncs twice: its pages, and then its header.
func (m *mains) commit(tx *bolt.Tx) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := tx.Commit()
	after := m.current("state.db")
	pages := slices.Concat(m.synced["state.db"][:2*pageSize], after[2*pageSize:])
	m.cut("the pages of a fold", pages)
	m.synced["state.db"] = pages
	m.cut("the header of a fold", after)
	m.synced["state.db"] = after
	return err
}

type noSync struct{ realDisk }

func (noSync) sync(*os.File) error { return nil }

// The store starts in format 1, so the first steps are its migration.
func TestPowerCutAtEveryStepLosesNothingAcknowledged(t *testing.T) {
	m := &mains{Rand: rand.New(rand.NewPCG(1, 2)), t: t, dir: t.TempDir(), listed: []string{"state.db"}, states: []map[string]string{{}}}
	path := filepath.Join(m.dir, "state.db")
	must(t, open(t, path).Close())
	edit(t, path, func(tx *bolt.Tx) error {
		return writeTable(tx, []Record{
			{Table: metaTable, Key: []byte(foldedKey)}, {Table: metaTable, Key: []byte(versionKey), Value: []byte{0, 0, 0, 1}},
			{Table: metaTable, Key: []byte(journalKey)},
		})
	})
	m.synced = map[string][]byte{"state.db": m.current("state.db")}
	model, batches := fresh(t), [][]Record{}
	for n := range 60 {
		batches = append(batches, append(puts("calls", 7*n, 1+m.IntN(30)), deletes("calls", m.IntN(7*n+1), 9)...))
		must(t, model.Commit(batches[n]))
		m.states = append(m.states, contents(t, model, "calls"))
	}
	s, err := openOn(m, path, owner)
	must(t, err)
	s.leastFold, s.mostFold = 4<<10, 4<<10
	for _, batch := range batches {
		must(t, s.Commit(batch))
		m.acknowledged.Add(1)
	}
	if s.journal.length > firstLength {
		t.Errorf("the journal has grown to %d octets, and has not wrapped", s.journal.length)
	}
	must(t, s.Close())
	m.cut("after the close", m.current("state.db"))
	t.Log(m.cuts, "cuts")
}

// crashed returns the path of a store with three batches in its journal.
func crashed(t *testing.T) string {
	s := fresh(t)
	for n := range 3 {
		must(t, s.Commit(puts("calls", n, 1)))
	}
	must(t, s.release())
	return s.path
}

func TestATornTailIsDroppedAndEarlierDamageRefused(t *testing.T) {
	for frame, offset := range map[int]int{1: headSize + 5, 2: 3, 3: headSize + 5} {
		path := crashed(t)
		journal := readFile(t, path+journalSuffix)
		journal[frame*sector+offset] ^= 1
		must(t, os.WriteFile(path+journalSuffix, journal, 0o600))
		if frame < 3 {
			refused(t, path, ErrDamaged, fmt.Sprintf("batch %d is corrupt", frame))
		} else if got := contents(t, open(t, path), "calls"); len(got) != 2 {
			t.Errorf("%d records after a torn tail", len(got))
		}
	}
}

func TestADroppedLastBatchIsToldOf(t *testing.T) {
	if open(t, crashed(t)).DroppedLastBatch() {
		t.Error("a sound journal is said to have lost a batch")
	}
	for offset := range headSize + 8 {
		path := crashed(t)
		journal := readFile(t, path+journalSuffix)
		journal[3*sector+offset] ^= 1
		must(t, os.WriteFile(path+journalSuffix, journal, 0o600))
		if !open(t, path).DroppedLastBatch() {
			t.Errorf("damage at octet %d of the last frame goes untold", offset)
		}
	}
}

func TestAJournalServesOnlyItsOwnStore(t *testing.T) {
	path, other := crashed(t), crashed(t)
	must(t, os.Rename(path, path+".away"))
	s := open(t, path)
	must(t, s.Commit(puts("calls", 9, 1)))
	if got := contents(t, s, "calls"); len(got) != 1 {
		t.Errorf("a new store has %d records", len(got))
	}
	must(t, s.Close())
	must(t, os.Rename(path+".away", path))
	refused(t, path, ErrDamaged, "journal")
	must(t, os.Rename(other+journalSuffix, path+journalSuffix))
	refused(t, path, ErrDamaged, "belongs to another store")
	must(t, os.Rename(path+journalSuffix+asideSuffix, path+journalSuffix))
	if got := contents(t, open(t, path), "calls"); len(got) != 3 {
		t.Errorf("with its journal back it has %d records", len(got))
	}
}

func TestFilesThatAreReplacedOrRemovedStopCommits(t *testing.T) {
	image, _ := sample(t)
	for name, harm := range map[string]func(path string) error{
		"removed":     os.Remove,
		"replaced":    func(path string) error { return os.Rename(write(t, image), path) },
		"overwritten": func(path string) error { return os.WriteFile(path, image, 0o600) },
	} {
		for _, suffix := range []string{"", journalSuffix} {
			s := fresh(t)
			must(t, s.Commit(puts("calls", 0, 1)))
			must(t, harm(s.path+suffix))
			if err := s.Commit(puts("calls", 1, 1)); !errors.Is(err, ErrDamaged) {
				t.Errorf("state.db%s %s: %v", suffix, name, err)
			}
		}
	}
}

func TestAFollowerResumesFromWhatItHasFolded(t *testing.T) {
	s := fresh(t)
	apply := func(number int) {
		b, err := NewBatch(puts("calls", number, 1))
		must(t, errors.Join(err, s.Apply(uint64(number), b)))
	}
	apply(2)
	apply(5)
	var backup bytes.Buffer
	_, err := s.Backup(&backup)
	must(t, err)
	apply(7)
	must(t, s.release())
	s = open(t, s.path)
	if apply(4); s.Applied() != 5 || len(contents(t, s, "calls")) != 2 {
		t.Errorf("after a crash it is at %d", s.Applied())
	}
	apply(8)
	if must(t, s.Restore(&backup)); s.Applied() != 5 || len(contents(t, s, "calls")) != 2 {
		t.Errorf("restored, it is at %d", s.Applied())
	}
}
