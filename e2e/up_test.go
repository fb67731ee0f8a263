//go:build unix

package e2e

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestKilledMemberIsStartedAgainByHand(t *testing.T) {
	t.Parallel()
	l := up(t, "pair")
	alpha, beta := l.members["alpha"], l.members["beta"]
	call := alpha.call("1001 2001")
	beta.do("block alpha 2")
	beta.kill()
	if hint := "run -c '" + beta.file() + "'"; !strings.Contains(l.stderr.String(), hint) {
		t.Errorf("no %s in %s", hint, &l.stderr)
	}
	await(t, func() error {
		return unless(!ask[[]operation.Peer](alpha, "show peers")[0].Available, "beta is available")
	})

	beta.restart()
	l.awaitReady()
	beta.expect("show vpcs", 0, `[{"connections": 1, "used_in": 100}, {"blocked_local": true}]`)
	alpha.do("modify %d --pcr 5000", call.ID)
	alpha.expect("send cells 1 --count 20", 0, `{"sent": 20, "received": 20}`)
	beta.do("release 1")
	l.awaitIdle()
}

func TestUpAgainKeepsCallsAndEdits(t *testing.T) {
	t.Parallel()
	first := up(t, "three")
	first.members["alpha"].call("1001 3001")
	if second := start(t, "testbed", "up", "--dir", first.dir); second.status(t) != 1 || !strings.Contains(second.stderr.String(), "alpha is already running") {
		t.Errorf("a second testbed in the directory: %s", &second.stderr)
	}
	first.members["gamma"].edit("lines:\n", "lines:\n  - {number: \"3002\"}\n")
	first.stop()
	for _, m := range first.members {
		if !strings.Contains(m.log(), "stopping") || !errors.Is(syscall.Kill(m.pid, 0), syscall.ESRCH) {
			t.Errorf("%s has not stopped cleanly", m.name)
		}
	}

	again := upWith(t, "--dir", first.dir)
	if said := again.stderr.String(); strings.Count(said, "\n") != 1 || !strings.Contains(said, "gamma.yaml has been edited") {
		t.Errorf("it says %q", said)
	}
	alpha := again.members["alpha"]
	if alpha.page != first.members["alpha"].page {
		t.Errorf("the page has moved to %s", alpha.page)
	}
	again.members["gamma"].expect("show calls", 0, `[{"state": "answered", "called": "3001"}]`)
	alpha.do("release 1")
	alpha.call("1001 3002")
}

func TestUpAgainWithAPortTaken(t *testing.T) {
	t.Parallel()
	first := up(t, "pair")
	first.stop()
	occupy := func(m *member) {
		listener, err := net.Listen("tcp", strings.TrimPrefix(m.URL(), "http://"))
		must(t, err)
		t.Cleanup(func() { listener.Close() })
		go func() {
			for c, err := listener.Accept(); err == nil; c, err = listener.Accept() {
				c.Close()
			}
		}()
	}
	occupy(first.members["beta"])
	moved := upWith(t, "--dir", first.dir)
	beta := moved.members["beta"]
	beta.call("2001 1001")
	moved.stop()

	// An edited file cannot move, so the cause is named and nothing is left running.
	beta.edit("lines:\n", "# mine\nlines:\n")
	occupy(beta)
	if c := start(t, "testbed", "up", "--dir", first.dir); c.status(t) != 1 || !strings.Contains(c.stderr.String(), "beta has failed") || !strings.Contains(c.stderr.String(), "in use") {
		t.Errorf("it says %s", &c.stderr)
	}
	moved.members["alpha"].expect("show peers", 1, `{"kind": "unreachable"}`)
}

func TestMembersDoNotOutliveAKilledTestbed(t *testing.T) {
	t.Parallel()
	l := up(t, "pair")
	must(t, l.Process.Kill())
	for _, m := range l.members {
		await(t, func() error {
			_, err := os.Stat(filepath.Join(l.dir, "data", m.name, "api-url")) // a clean stop removes it
			return unless(errors.Is(err, fs.ErrNotExist) && strings.Contains(m.log(), "stopping"), "%s runs on", m.name)
		})
	}
}

func TestTemporaryDirectoryIsRemoved(t *testing.T) {
	t.Parallel()
	l := upWith(t)
	must(t, l.Process.Signal(os.Interrupt))
	if status := l.status(t); status != 0 || l.stderr.String() != "" {
		t.Errorf("status %d: %s", status, &l.stderr)
	}
	if _, err := os.Stat(l.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%s: %v", l.dir, err)
	}
}
