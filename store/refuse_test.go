package store

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

var sampleTables = []string{"calls", "vpcs", "long"}

// sample returns a file with a branch, an inline table, an overflow page and
// free pages, cut to the pages that it uses, and what it holds.
func sample(t testing.TB) ([]byte, map[string]string) {
	s := fresh(t)
	must(t, s.Commit(append(puts("calls", 0, 100), puts("vpcs", 0, 2)...)))
	must(t, s.Commit(append(deletes("calls", 10, 5), Record{Table: "long", Key: key(1), Value: bytes.Repeat([]byte{7}, 5000)})))
	want := contents(t, s, sampleTables...)
	must(t, s.Close())
	image := readFile(t, s.path)
	file, err := openPages(bytes.NewReader(image), int64(len(image)))
	must(t, err)
	return image[:file.pages*pageSize], want
}

func write(t testing.TB, image []byte) string {
	path := filepath.Join(t.TempDir(), "state.db")
	must(t, os.WriteFile(path, image, 0o600))
	return path
}

func refused(t *testing.T, path string, kind error, words string) {
	t.Helper()
	before := readFile(t, path)
	s, err := Open(path, owner)
	if err == nil {
		_ = s.Close()
	}
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v, want %v with %q", err, kind, words)
	}
	if !bytes.Equal(before, readFile(t, path)) {
		t.Error("the file was changed")
	}
}

// edit changes a file with bbolt's defaults, as another program would.
func edit(t *testing.T, path string, change func(*bolt.Tx) error) string {
	db, err := bolt.Open(path, 0o600, nil)
	must(t, err)
	must(t, db.Update(change))
	must(t, db.Close())
	return path
}

func TestRefusesAStoreInUse(t *testing.T) {
	s := fresh(t)
	refused(t, s.path, ErrInUse, "in use")
	must(t, s.Commit(puts("calls", 0, 1)))
}

func TestRefusesForeignFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "other.db")
	s, err := Open(path, 200)
	must(t, err)
	must(t, s.Close())
	refused(t, path, ErrForeign, "point code 200, not 100")

	refused(t, edit(t, write(t, nil), func(tx *bolt.Tx) error {
		_, err := tx.CreateBucket([]byte("meta"))
		return err
	}), ErrForeign, "bbolt file without")
	refused(t, write(t, bytes.Repeat([]byte("name: alpha\n"), 2000)), ErrDamaged, "not a store")
	if _, err := Open(t.TempDir(), owner); err == nil {
		t.Error("opened a directory")
	}
}

func TestRefusesANewerFormat(t *testing.T) {
	image, _ := sample(t)
	refused(t, edit(t, write(t, image), func(tx *bolt.Tx) error {
		err := writeTable(tx, []Record{{Table: metaTable, Key: []byte(versionKey), Value: []byte{0, 0, 0, 3}}})
		return errors.Join(err, tx.Bucket([]byte("calls")).Put(key(1), []byte("sealed some other way")))
	}), ErrNewer, "format 3")
}

func TestRefusesTruncatedFiles(t *testing.T) {
	image, _ := sample(t)
	for _, size := range []int{0, 1, 100, pageSize, pageSize + 100, 2 * pageSize, len(image) / 2, len(image) - 1} {
		refused(t, write(t, image[:size]), ErrDamaged, "cut short")
	}
}

func TestRefusesWrongAndMissingRecords(t *testing.T) {
	image, _ := sample(t)
	refused(t, write(t, bytes.ReplaceAll(image, []byte("   77"), []byte("   76"))), ErrDamaged, "wrong checksum")
	refused(t, edit(t, write(t, image), func(tx *bolt.Tx) error {
		return tx.Bucket([]byte("calls")).Delete(key(50))
	}), ErrDamaged, "missing")
}

// bbolt alone would go back to the commit before, and say nothing.
func TestRefusesEitherHeaderDamaged(t *testing.T) {
	image, _ := sample(t)
	for page := range 2 {
		bad := slices.Clone(image)
		bad[page*pageSize+pageHead+48] ^= 0x10
		refused(t, write(t, bad), ErrDamaged, "header")
	}
}

func TestAcceptsAFreeListFromAnotherTool(t *testing.T) {
	image, want := sample(t)
	path := edit(t, write(t, image), func(*bolt.Tx) error { return nil })
	image = readFile(t, path)
	if !maps.Equal(contents(t, open(t, path), sampleTables...), want) {
		t.Error("the contents differ")
	}
	file, err := openPages(bytes.NewReader(image), int64(len(image)))
	must(t, err)
	native.PutUint64(image[file.freelist*pageSize+pageHead:], file.root)
	refused(t, write(t, image), ErrDamaged, "used twice")
}

// harmless fails unless the image is refused untouched, or is as good as ever.
func harmless(t *testing.T, path string, image []byte, want map[string]string) bool {
	t.Helper()
	must(t, os.WriteFile(path, image, 0o600))
	s, err := Open(path, owner)
	if err != nil {
		if !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrForeign) || !bytes.Equal(image, readFile(t, path)) {
			t.Fatalf("the wrong error, or the file was changed: %v", err)
		}
		return false
	}
	defer func() { must(t, s.Close()) }()
	if !maps.Equal(contents(t, s, sampleTables...), want) {
		t.Fatal("accepted with other contents")
	}
	return true
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	image, want := sample(t)
	path, rng, verdicts := write(t, nil), rand.New(rand.NewPCG(3, 4)), map[bool]int{}
	for page := 0; page < len(image); page += pageSize {
		bad := slices.Clone(image)
		clear(bad[page : page+pageSize])
		verdicts[harmless(t, path, bad, want)]++
		for i := range 100 { // each octet of the page's head and first entries, then anywhere
			if i >= 80 {
				i = rng.IntN(pageSize)
			}
			bad := slices.Clone(image)
			bad[page+i] ^= 1 << rng.IntN(8)
			verdicts[harmless(t, path, bad, want)]++
		}
	}
	if verdicts[false] < 500 || verdicts[true] == 0 {
		t.Errorf("%d refused, %d in unused space", verdicts[false], verdicts[true])
	}
}

func FuzzOpen(f *testing.F) {
	image, want := sample(f)
	f.Add(uint32(0), []byte{1})
	f.Add(uint32(4*pageSize+10), []byte{0xff, 0xff})
	f.Add(uint32(5*pageSize+12), []byte{1})
	path := write(f, nil)
	f.Fuzz(func(t *testing.T, at uint32, patch []byte) {
		bad := slices.Clone(image)
		copy(bad[at%uint32(len(bad)):], patch)
		harmless(t, path, bad, want)
	})
}
