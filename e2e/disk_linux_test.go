package e2e

import (
	"net/http"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// fillDisk has the kernel refuse a member's writes, by a limit on the size of files.
func (m *member) fillDisk() (mend func()) {
	var normal unix.Rlimit
	process := m.byHand
	must(m.lab.t, unix.Prlimit(m.pid, unix.RLIMIT_FSIZE, nil, &normal))
	must(m.lab.t, unix.Prlimit(m.pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1, Max: normal.Max}, nil))
	return func() {
		select {
		case <-process.done:
		default:
			must(m.lab.t, unix.Prlimit(process.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: normal.Max, Max: normal.Max}, nil))
		}
	}
}

func TestAStandbyWithAFullDisk(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, "group")
	b.kill()
	b.restart() // its log then goes to no file
	l.awaitReady()
	mend := b.fillDisk()
	a.call("1001 2001")
	a.sees(b, "unfit", "file too large")
	a.awaitAlarm("member-lost", b.name, true)
	await(t, func() error {
		return unless(strings.Contains(b.log(), "disk cannot be written"), "the log has %s", b.log())
	})
	if status := b.health("standby=ok"); status != http.StatusServiceUnavailable {
		t.Errorf("its health is %d", status)
	}

	c.kill()
	if _, err := try[any](t.Context(), a, "block beta 1"); err == nil {
		t.Error("a change is confirmed that one member alone has")
	}
	a.sees(a, "unfit", "waits for a majority")
	a.end(syscall.SIGTERM)
	a.restart()
	mend()
	active(t, a, b).expect("show calls", 0, answered)
}

func TestADiskThatFailsInMidStreamLeavesNoMemberBehind(t *testing.T) {
	t.Parallel()
	l, a, b, _ := upGroup(t, "group")
	b.kill()
	b.restart()
	l.awaitReady()
	for range 2 {
		must(t, syscall.Kill(b.pid, syscall.SIGSTOP))
		mend := b.fillDisk()
		a.do("load 1001 2001 --calls 30 --rate 300") // several entries are now on their way to it
		must(t, syscall.Kill(b.pid, syscall.SIGCONT))
		a.do("load 1001 2001 --calls 100 --rate 300")
		mend()
		l.awaitReady()
	}
	a.stop()
}
