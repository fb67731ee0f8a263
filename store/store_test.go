package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

const owner = 100

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, path string) *Store {
	t.Helper()
	s, err := Open(path, owner)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func fresh(t testing.TB) *Store { return open(t, filepath.Join(t.TempDir(), "state.db")) }

func reopen(t testing.TB, s *Store) *Store {
	t.Helper()
	must(t, s.Close())
	return open(t, s.path)
}

func key(n int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

// puts returns n records of 100 octets with ascending keys.
func puts(table string, from, n int) []Record {
	batch := make([]Record, n)
	for i := range batch {
		batch[i] = Record{Table: table, Key: key(from + i), Value: fmt.Appendf(nil, "%100d", from+i)}
	}
	return batch
}

func deletes(table string, from, n int) []Record {
	batch := make([]Record, n)
	for i := range batch {
		batch[i] = Record{Table: table, Key: key(from + i)}
	}
	return batch
}

// contents reads tables, and checks their order.
func contents(t testing.TB, s *Store, tables ...string) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, table := range tables {
		var last []byte
		must(t, s.Each(table, func(r Record) error {
			if bytes.Compare(last, r.Key) >= 0 || r.Value == nil {
				return fmt.Errorf("record %x = %v after key %x", r.Key, r.Value, last)
			}
			last, all[r.Table+"/"+string(r.Key)] = r.Key, string(r.Value)
			return nil
		}))
	}
	return all
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	b, err := os.ReadFile(path)
	must(t, err)
	return b
}

func TestOnlyTheFirstOpenIsNew(t *testing.T) {
	s := fresh(t)
	if !s.IsNew() || reopen(t, s).IsNew() {
		t.Error("IsNew is wrong")
	}
	if files, _ := os.ReadDir(filepath.Dir(s.path)); len(files) != 1 {
		t.Errorf("files left: %v", files)
	}
}

func TestRandomBatchesMatchAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	s, want, tables := fresh(t), map[string]string{}, []string{"a", "b", "c"}
	for round := range 120 {
		var batch []Record
		for range rng.IntN(900) {
			r := Record{Table: tables[rng.IntN(3)], Key: key(rng.IntN(1500))}
			if rng.IntN(10) < 9-round%20/2 { // the tables fill and empty by turns
				r.Value = bytes.Repeat([]byte{byte(round)}, []int{0, 9, 100, 100, 300, 5000}[rng.IntN(6)])
			}
			batch = append(batch, r)
		}
		if round%7 == 0 { // whole pages go at once
			batch = append(batch, deletes("a", rng.IntN(1000), 700)...)
		}
		for _, r := range batch {
			if want[r.Table+"/"+string(r.Key)] = string(r.Value); r.Value == nil {
				delete(want, r.Table+"/"+string(r.Key))
			}
		}
		must(t, s.Commit(batch))
		if round%3 == 0 {
			if s = reopen(t, s); !maps.Equal(contents(t, s, tables...), want) {
				t.Fatalf("round %d: the store differs from the model", round)
			}
		}
	}
}

// Long keys make a deep tree, whose pages split and merge at every level. Open
// must accept whatever shape that leaves.
func TestEveryShapeOfTreeIsAccepted(t *testing.T) {
	rng, s, want := rand.New(rand.NewPCG(5, 6)), fresh(t), map[string]string{}
	for round := range 100 {
		var batch []Record
		for range 1 + rng.IntN(4) {
			from, n, put := rng.IntN(800), rng.IntN(1<<rng.IntN(11)), rng.IntN(2) == 0
			for i := from; i < from+n; i++ {
				r := Record{Table: "deep", Key: append(key(i), make([]byte, 700)...)}
				if delete(want, "deep/"+string(r.Key)); put {
					r.Value, want["deep/"+string(r.Key)] = []byte{byte(round)}, string([]byte{byte(round)})
				}
				batch = append(batch, r)
			}
		}
		must(t, s.Commit(batch))
		if s = reopen(t, s); !maps.Equal(contents(t, s, "deep"), want) {
			t.Fatalf("round %d: the store differs from the model", round)
		}
	}
}

func TestCommitsLeaveTheTablesAloneUntilAFold(t *testing.T) {
	s := fresh(t)
	must(t, s.Commit(puts("calls", 0, 10)))
	before := readFile(t, s.path)
	must(t, s.Commit(nil))
	must(t, s.Commit(puts("calls", 0, 10)))
	must(t, s.Commit(append(puts("calls", 10, 500), deletes("calls", 10, 500)...)))
	must(t, s.Commit(deletes("other", 0, 1)))
	must(t, s.Clear("other"))
	if !bytes.Equal(before, readFile(t, s.path)) {
		t.Error("the file changed")
	}
}

func TestABadRecordRefusesItsWholeBatch(t *testing.T) {
	s := fresh(t)
	for _, bad := range []Record{
		{Table: "", Key: key(1)},
		{Table: metaTable, Key: []byte(versionKey)},
		{Table: "calls"},
		{Table: "calls", Key: make([]byte, 40000)},
	} {
		if s.Commit(append(puts("calls", 0, 1), bad)) == nil {
			t.Errorf("accepted table %q with a key of %d octets", bad.Table, len(bad.Key))
		}
	}
	if got := contents(t, s, "calls"); len(got) != 0 {
		t.Errorf("stored %d records", len(got))
	}
}

func TestClearEmptiesOnlyTheNamedTables(t *testing.T) {
	s := fresh(t)
	must(t, s.Commit(append(puts("calls", 0, 2000), puts("accounts", 0, 3)...)))
	if s.Clear("accounts", metaTable) == nil {
		t.Error("cleared the meta table")
	}
	must(t, s.Clear("calls", "absent"))
	must(t, s.Commit(puts("calls", 7, 1)))
	s = reopen(t, s)
	if calls, accounts := len(contents(t, s, "calls")), len(contents(t, s, "accounts")); calls != 1 || accounts != 3 {
		t.Errorf("%d calls and %d accounts", calls, accounts)
	}
}

func TestEachMayCommitAndStopsAtAnError(t *testing.T) {
	s, seen, enough := fresh(t), 0, errors.New("enough")
	must(t, s.Commit(puts("calls", 0, 10)))
	err := s.Each("calls", func(r Record) error {
		if seen++; seen == 4 {
			return enough
		}
		return s.Commit([]Record{{Table: r.Table, Key: r.Key}})
	})
	if left := len(contents(t, s, "calls")); !errors.Is(err, enough) || left != 7 {
		t.Errorf("error %v, %d left", err, left)
	}
}

func TestAClosedStoreSaysSo(t *testing.T) {
	s := fresh(t)
	must(t, s.Close())
	must(t, s.Close())
	_, backup := s.Backup(&bytes.Buffer{})
	for _, err := range []error{s.Commit(puts("calls", 0, 1)), s.Each("calls", nil), s.Clear("calls"), backup} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

func TestBackupIsOneMomentAndASlowReaderCostsNothing(t *testing.T) {
	s := fresh(t)
	must(t, s.Commit(puts("calls", 0, 2000)))
	want, next := contents(t, s, "calls"), 2000
	const before = 2 << 20 // room for the table twice over, where 11 MB pass through
	var image bytes.Buffer
	n, err := s.Backup(writerFunc(func(b []byte) (int, error) {
		for range 5 { // the whole table is replaced while the writer dawdles
			must(t, s.Commit(append(puts("calls", next, 2000), deletes("calls", next-2000, 2000)...)))
			next += 2000
		}
		return image.Write(b)
	}))
	must(t, err)
	if after, _ := s.Size(); after > before || n != int64(image.Len()) {
		t.Errorf("the store grew past %d to %d; reported %d of %d octets", before, after, n, image.Len())
	}
	path := filepath.Join(t.TempDir(), "copy.db")
	must(t, os.WriteFile(path, image.Bytes(), 0o600))
	restored := open(t, path)
	must(t, restored.Commit(puts("other", 0, 1)))
	if !maps.Equal(contents(t, reopen(t, restored), "calls"), want) {
		t.Error("the backup differs")
	}
	if files, _ := os.ReadDir(filepath.Dir(s.path)); len(files) != 2 { // the store and its journal
		t.Errorf("files left: %v", files)
	}
}

func TestSizeIsFlatUnderChurn(t *testing.T) {
	const held, step = 5000, 500
	s := fresh(t)
	must(t, s.Commit(puts("calls", 0, held)))
	s.leastFold = 256 << 10
	var settled int64
	for i := range 200 { // 11 MB pass through
		must(t, s.Commit(append(puts("calls", held+i*step, step), deletes("calls", i*step, step)...)))
		size, err := s.Size()
		must(t, err)
		if i < 60 {
			settled = size
		} else if size > settled+growStep || s.journal.length > 4*s.foldSize() {
			t.Fatalf("commit %d: grew from %d to %d, with a journal of %d", i, settled, size, s.journal.length)
		}
	}
}

// BenchmarkCommit puts n new records and deletes the n oldest of 100,000.
func BenchmarkCommit(b *testing.B) {
	const held = 100000
	for _, n := range []int{1, 100, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s, oldest := fresh(b), 0
			must(b, s.Commit(puts("calls", 0, held)))
			batch := append(puts("calls", 0, n), deletes("calls", 0, n)...)
			b.ReportAllocs()
			for b.Loop() {
				for i := range n {
					binary.BigEndian.PutUint64(batch[i].Key, uint64(oldest+held))
					binary.BigEndian.PutUint64(batch[n+i].Key, uint64(oldest))
					oldest++
				}
				must(b, s.Commit(batch))
			}
		})
	}
}

func BenchmarkOpenAndRead200000(b *testing.B) {
	s := fresh(b)
	must(b, s.Commit(puts("calls", 0, 200000)))
	for b.Loop() {
		s = reopen(b, s)
		n := 0
		must(b, s.Each("calls", func(Record) error { n++; return nil }))
		if n != 200000 {
			b.Fatal(n)
		}
	}
}
