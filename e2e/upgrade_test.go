//go:build unix && slow

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// buildRelease builds a commit, which needs the project's history.
func buildRelease(t *testing.T, commit string) string {
	dir := t.TempDir()
	const script = `git -C .. archive "$2" | tar -xC "$1"; CGO_ENABLED=0 go -C "$1" build -trimpath -o . ./cmd/bexchange`
	if said, err := exec.CommandContext(t.Context(), "sh", "-ec", script, "sh", dir, commit).CombinedOutput(); err != nil {
		t.Fatalf("building %s: %v\n%s", commit, err, said)
	}
	return filepath.Join(dir, "bexchange")
}

func TestAGroupIsUpgradedOneMemberAtATime(t *testing.T) {
	older := buildRelease(t, "99381ed")
	l := up(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, ports: [{name: desk, local: "127.0.0.1:0"}]}}}`)
	all := l.group()
	for _, m := range all {
		m.kill()
		m.wipe()
		must(t, os.RemoveAll(m.dataFile("provisioning-copied")))
	}
	for _, m := range all {
		m.program = older
		m.restart()
	}
	l.awaitReady()
	a := active(t, all...)
	b, c := without(all, a)[0], without(all, a)[1]

	// At each stage the active member adds a line, and its call must outlast all that follow.
	calls := 0
	serves := func(m *member) {
		t.Helper()
		l.awaitReady()
		if now := active(t, all...); now != m {
			now.do("cluster handover %s", m.name)
		}
		if held := len(ask[[]engine.CallView](active(t, m), "show calls")); held != calls {
			t.Fatalf("%s has %d calls, of %d", m.name, held, calls)
		}
		calls++
		m.do("add line 150%d --port desk --vci 4%[1]d", calls)
		m.call(fmt.Sprintf("150%d 2001", calls))
		for _, other := range all {
			other.awaitInFile(fmt.Sprint("vci: 4", calls), true)
		}
	}
	upgrade := func(m *member) {
		m.stop()
		m.program = program
		m.restart()
	}
	serves(a)
	upgrade(b)
	serves(a)
	serves(b)
	if list := b.do("show cluster"); strings.Count(console.JSON(list), `"older"`) != 2 {
		t.Errorf("show cluster gives %s", console.JSON(list))
	}
	serves(c)
	upgrade(a)
	serves(a)
	b.kill() // a lost disk in the midst of it all
	b.wipe()
	b.restart()
	serves(c)
	upgrade(c)
	serves(b)
	serves(c)
	for _, m := range all {
		c.awaitAlarm("member-differs", m.name, false)
	}
}
