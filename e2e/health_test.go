//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// The tests of a member's disk and health.

// logFiles lists the files of a member's log whose names have those words.
func (m *member) logFiles(words string) (paths []string) {
	must(m.lab.t, filepath.WalkDir(m.dataFile("raft"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.Contains(strings.TrimPrefix(path, m.dataFile("raft")), words) {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

func alterFile(t *testing.T, path string, alter func([]byte) []byte) {
	content, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, alter(content), 0o600))
}

func TestADamagedLogIsRefusedInWords(t *testing.T) {
	t.Parallel()
	l, a, b, _ := upGroup(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, lines: ["1234567"]}}}`)
	for _, harm := range []struct {
		files string
		alter func([]byte) []byte
	}{
		{".db", func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("1234567"), []byte("1234566")) }},
		{".db", func([]byte) []byte { return nil }},
		{".db", func(b []byte) []byte { return append(b[:8192:8192], bytes.Repeat([]byte{0xA5}, len(b)-8192)...) }},
		{"snapshot", func(b []byte) []byte { return bytes.Replace(b, []byte("e"), []byte("d"), 1) }},
	} {
		a.call("1234567 2001")
		a.do("cluster handover %s", b.name) // so it surely has the call
		active(t, b).do("cluster handover %s", a.name)
		b.kill()
		for _, path := range b.logFiles(harm.files) {
			alterFile(t, path, harm.alter)
		}
		b.refusesToStart("move " + b.dataFile("raft") + " away")
		must(t, os.RemoveAll(b.dataFile("raft")))
		b.restart()
		l.awaitReady()
	}
	a.do("cluster handover %s", b.name)
	const call = `{"calling": "1234567", "state": "answered"}`
	active(t, b).expect("show calls", 0, "["+strings.Repeat(call+",", 3)+call+"]")
}

func TestHalfWrittenSnapshotsAreClearedAway(t *testing.T) {
	t.Parallel()
	_, _, b, _ := upGroup(t, "group")
	b.kill()
	for _, name := range []string{"snapshot-9-half", "snapshots/2-9-half.tmp/state.bin"} {
		must(t, os.MkdirAll(filepath.Dir(b.dataFile("raft/"+name)), 0o700))
		must(t, os.WriteFile(b.dataFile("raft/"+name), []byte("cut short"), 0o600))
	}
	b.restart()
	if left := b.logFiles("half"); len(left) > 0 {
		t.Errorf("%v are left", left)
	}
}

func TestARemovedMemberSaysSoAndCanBeAddedAgain(t *testing.T) {
	t.Parallel()
	l, a, b, _ := upGroup(t, "group")
	a.do("cluster remove %s", b.name)
	b.sees(b, "removed", "cluster add")
	if status := b.health("standby=ok"); status != http.StatusServiceUnavailable {
		t.Errorf("its health is %d", status)
	}
	a.do("cluster add %s %s", b.name, b.config().Cluster.Listen)
	l.awaitReady()
	if status := b.health("standby=ok"); status != http.StatusOK {
		t.Errorf("its health is %d", status)
	}
}

func TestAMemberThatCannotBindItsLinkSaysSo(t *testing.T) {
	t.Parallel()
	_, a, b, _ := upGroup(t, "group")
	a.do("add link spare --transport tcp --listen 127.0.0.1:0")
	b.awaitInFile("spare", true)
	stranger, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer stranger.Close()
	b.edit(`"127.0.0.1:0"`, stranger.Addr().String())
	b.do("reload")
	a.sees(b, "unfit", "cannot bind its link spare")
	must(t, stranger.Close())
	a.sees(b, "standby", "")
}

func TestOneWayTroubleAndAWrongClockAreShown(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	ways := l.layCables()
	a := active(t, l.group()...)
	b := without(l.group(), a)[0]
	ways.from(b, a).cut.Store(true)
	a.sees(b, "unfit", "cannot reach the active member")
	ways.from(b, a).cut.Store(false)
	a.sees(b, "standby", "")

	clock := regexp.MustCompile(`"now":"[^"]*"`)
	ways.from(a, b).alter.Store(new(func(sent []byte) []byte {
		return clock.ReplaceAll(sent, fmt.Appendf(nil, `"now":%q`, time.Now().Add(time.Minute).Format(time.RFC3339Nano)))
	}))
	a.awaitAlarm("clocks-differ", b.name, true)
	ways.from(a, b).alter.Store(nil)
	a.awaitAlarm("clocks-differ", b.name, false)
}

func TestAMemberChangesItsAddress(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, "group")
	a.call("1001 2001")
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	was, now := b.config().Cluster.Listen, free.Addr().String()
	b.stop()
	a.refuses(fmt.Sprint("cluster add ", b.name, " ", now), "change that, and reload")
	for _, m := range l.group() {
		m.edit(was, now)
	}
	a.do("reload")
	c.do("reload")
	must(t, free.Close())
	b.restart()
	a.do("cluster handover %s", b.name)
	active(t, b).expect("show calls", 0, answered)
}

func TestARefusedStartAloneStaysInTheGroup(t *testing.T) {
	t.Parallel()
	_, a, b, c := upGroup(t, "group")
	a.call("1001 2001")
	b.stop()
	stranger, err := net.ListenPacket("udp", b.config().Fabric.Ports[0].Local)
	must(t, err)
	b.refusesToStart("in use", "--alone")
	must(t, stranger.Close())
	a.kill()
	b.restart()
	active(t, b, c).expect("show calls", 0, answered)
}
