//go:build linux || darwin

package store

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

const child = "STORE_TEST_CHILD"

// inChild runs the test again in a child: the limit on file size holds for a whole process.
func inChild(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), child+"=1")
	if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS")) {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestAFullDiskLeavesTheEarlierState(t *testing.T) {
	if os.Getenv(child) == "" {
		inChild(t)
		return
	}
	var unlimited syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &unlimited))
	// The smaller batch fails while its pages are written, the larger when the file grows.
	for _, n := range []int{3000, 30000} {
		s := fresh(t)
		must(t, s.Commit(puts("calls", 0, 500)))
		want, batch := contents(t, s, "calls"), append(deletes("calls", 0, 100), puts("calls", 500, n)...)
		for _, restart := range []bool{true, false} {
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 200 << 10, Max: unlimited.Max}))
			err := s.Commit(batch)
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &unlimited))
			if err == nil || !strings.Contains(err.Error(), "nothing was written") || !strings.Contains(err.Error(), "too large") {
				t.Fatalf("got %v", err)
			}
			if restart {
				s = reopen(t, s)
			}
			if !maps.Equal(contents(t, s, "calls"), want) {
				t.Fatal("the earlier state is gone")
			}
		}
		must(t, s.Commit(batch))
		if got := len(contents(t, reopen(t, s), "calls")); got != 400+n {
			t.Errorf("%d records once there was room", got)
		}
	}
}

func TestAFileCutWhileOpenIsAnErrorNotACrash(t *testing.T) {
	for _, size := range []int64{0, 2 * pageSize} {
		s := fresh(t)
		must(t, s.Commit(puts("calls", 0, 500)))
		must(t, os.Truncate(s.path, size))
		for _, err := range []error{s.Commit(puts("calls", 500, 1)), s.Each("calls", nil)} {
			if !errors.Is(err, ErrDamaged) {
				t.Errorf("cut to %d: got %v", size, err)
			}
		}
	}
}

func TestAValueChangedWhileOpenIsNeitherReadNorBackedUp(t *testing.T) {
	s := fresh(t)
	must(t, s.Commit(puts("calls", 0, 500)))
	s = reopen(t, s)
	file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt([]byte("x"), int64(bytes.Index(readFile(t, s.path), []byte("   77"))))
	must(t, errors.Join(err, file.Close()))
	_, backup := s.Backup(io.Discard)
	for _, err := range []error{backup, s.Each("calls", func(Record) error { return nil })} {
		if !errors.Is(err, ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
}

// After a failed commit bbolt may walk the whole tree on a goroutine of its own.
func TestADamagedPageAndAFailedFoldAreAnErrorNotACrash(t *testing.T) {
	if os.Getenv(child) == "" {
		inChild(t)
		return
	}
	s := fresh(t)
	must(t, s.Commit(puts("calls", 0, 2000)))
	s = reopen(t, s)
	must(t, s.Commit(puts("more", 0, 30000)))
	file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt(make([]byte, pageHead), int64(bytes.Index(readFile(t, s.path), []byte("  777"))/pageSize*pageSize))
	must(t, errors.Join(err, file.Close()))
	info, err := os.Stat(s.path)
	must(t, errors.Join(err, os.Chtimes(s.path, time.Time{}, s.db.state.Load().info.ModTime()))) // as when the medium decays
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(info.Size()), Max: uint64(info.Size())}))
	if err := s.Close(); err == nil {
		t.Error("the fold did not fail")
	}
}
