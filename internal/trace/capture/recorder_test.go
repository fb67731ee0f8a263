package capture

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/bexchange/bexchange/ss7/m3ua"
)

// packet is sent on link "east" if vpci is odd, and else received on "west".
func packet(vpci uint16) m3ua.Packet {
	p := m3ua.Packet{Time: noon, Data: data(vpci), Link: "west", Local: netip.MustParseAddrPort("[::1]:2905"), Remote: netip.MustParseAddrPort("[::2]:5000")}
	if vpci%2 == 1 {
		p.Link, p.Sent, p.Local, p.Remote = "east", true, netip.MustParseAddrPort("127.0.0.1:2905"), netip.MustParseAddrPort("127.0.0.2:5000")
	}
	return p
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "trace.pcapng") }

func TestRecorderFlushesAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := newPath(t)
		r := must(Record(path, 0))
		defer r.Close()
		if _, totals, err := readAll(must(os.ReadFile(path))); err != nil || totals.Frames != 0 {
			t.Errorf("an empty capture: %v, %v", totals, err)
		}
		for vpci := range uint16(2) {
			p := packet(vpci + 1)
			r.Trace(p)
			clear(p.Data) // it is the service's again
		}
		synctest.Wait()
		messages, _, err := readAll(must(os.ReadFile(path)))
		var got []string
		for _, m := range messages {
			got = append(got, fmt.Sprintf("%s %s %s>%s %v", m.Summary, m.Link, m.Source, m.Destination, m.Time.Equal(noon)))
		}
		want := []string{"BLO vpci=1 east 127.0.0.1:2905>127.0.0.2:5000 true", "BLO vpci=2 west [::2]:5000>[::1]:2905 true"}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q, %v", got, err)
		}
		if s := r.Status(); s != (Status{On: true, File: path, Size: DefaultSize, Messages: 2}) {
			t.Errorf("%+v", s)
		}
	})
}

func TestRecorderRotates(t *testing.T) {
	const count = 5000
	dir := t.TempDir()
	r := must(Record(filepath.Join(dir, "a.pcapng"), LeastSize))
	for vpci := range uint16(count) {
		r.Trace(packet(vpci))
	}
	check(r.Close())
	r.Trace(packet(0))
	s := r.Status()
	if s.On || s.Messages != count || s.Dropped != 0 || s.Rotations < 2 || len(must(os.ReadDir(dir))) != 2 {
		t.Fatalf("%+v", s)
	}
	var kept []string
	for _, path := range []string{s.Previous, s.File} {
		if info := must(os.Stat(path)); info.Size() > LeastSize/2 || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %d octets, %v", path, info.Size(), info.Mode())
		}
		messages, _, err := readAll(must(os.ReadFile(path)))
		check(err)
		for _, m := range messages {
			kept = append(kept, m.Summary)
		}
	}
	for i, got := range kept {
		if want := fmt.Sprint("BLO vpci=", count-len(kept)+i); got != want || len(kept) < 500 {
			t.Fatalf("message %d of %d is %s, not %s", i, len(kept), got, want)
		}
	}
}

func TestRecorderNeverOverwrites(t *testing.T) {
	for _, name := range []string{"trace.pcapng", "trace.previous.pcapng"} {
		dir := t.TempDir()
		path, earlier := filepath.Join(dir, "trace.pcapng"), filepath.Join(dir, name)
		check(os.WriteFile(earlier, []byte("earlier"), 0o600))
		if _, err := Record(path, 0); !errors.Is(err, fs.ErrExist) || string(must(os.ReadFile(earlier))) != "earlier" {
			t.Errorf("%s: %v", name, err)
		}
		if got := filepath.Base(Unused(path)); got != "trace-2.pcapng" {
			t.Errorf("the next name is %s", got)
		}
	}
	if _, err := Record(newPath(t), LeastSize-1); err == nil {
		t.Error("too small a size is accepted")
	}
}

func TestRecorderDropsWhileTheDiskLags(t *testing.T) {
	const count = 300
	path := newPath(t)
	r := newRecorder(path, DefaultSize)
	for range count {
		r.Trace(m3ua.Packet{Time: noon, Data: make([]byte, 60000)})
	}
	go r.run(must(createFiles(path, DefaultSize, linkTypeExported)))
	check(r.Close())
	if s := r.Status(); s.Messages*60000 > maxQueued || s.Messages == 0 || s.Messages+s.Dropped != count {
		t.Errorf("%+v", s)
	}
}

func TestRecorderStopsOnAnError(t *testing.T) {
	const count = 3000
	path := newPath(t)
	r := must(Record(path, LeastSize))
	check(os.WriteFile(previous(path), []byte("put here since"), 0o600))
	for vpci := range uint16(count) {
		r.Trace(packet(vpci))
	}
	err := r.Close()
	messages, _, _ := readAll(must(os.ReadFile(path)))
	if s := r.Status(); !errors.Is(err, fs.ErrExist) || s.Error == "" || s.Messages != uint64(len(messages)) || s.Messages+s.Dropped != count {
		t.Errorf("%v; %d in the file; %+v", err, len(messages), s)
	}
}

func BenchmarkRecorder(b *testing.B) {
	r, p := must(Record(newPath(b), 0)), packet(1)
	for b.Loop() {
		r.Trace(p)
	}
	check(r.Close())
	b.ReportMetric(float64(r.Status().Messages)/b.Elapsed().Seconds(), "written/s")
}
