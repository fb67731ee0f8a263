//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/bexchange/bexchange/internal/operator/console"
)

// testdata/99381ed has the data directories of a group and of a lone exchange, as that
// release left them when it was killed, and what they showed just before. alpha-3 was
// killed first, and so lacks line 1002 and two calls. They are never made again.

// upKept returns a network that has those directories, with every member down.
func upKept(t *testing.T) *lab {
	l := up(t, fmt.Sprintf(withControlPoint, "members: 3,"))
	for _, m := range l.members {
		m.kill()
		for _, name := range []string{"raft", "state.db", "state.db.journal", "provisioning-copied"} {
			must(t, os.RemoveAll(m.dataFile(name)))
		}
	}
	must(t, exec.CommandContext(t.Context(), "tar", "-xzf", "testdata/99381ed/data.tar.gz", "-C", filepath.Join(l.dir, "data")).Run())
	for _, name := range []string{"alpha-1", "alpha-2"} {
		l.members[name].edit("lines:\n", "lines:\n  - {number: \"1002\"}\n")
	}
	return l
}

func (m *member) showsWhatWasKept(name string) {
	t := m.lab.t
	t.Helper()
	text, err := os.ReadFile("testdata/99381ed/" + name + ".json")
	must(t, err)
	var views map[string][]any
	must(t, json.Unmarshal(text, &views))
	delete(views, "lines") // their order is the file's
	for view, want := range views {
		var got any
		must(t, json.Unmarshal([]byte(console.JSON(m.do("show %s", view))), &got))
		if len(want) == 0 || !holds(got, want) {
			t.Errorf("%s shows the %s\n%v, not\n%v", m.name, view, got, want)
		}
	}
}

func TestAKeptGroupOpensWhole(t *testing.T) {
	t.Parallel()
	l := upKept(t)
	beta, behind := l.members["beta"], l.members["alpha-3"]
	for _, m := range l.members {
		m.restart()
	}
	l.awaitReady()
	beta.showsWhatWasKept("beta")
	if first := active(t, l.group()...); first != behind {
		first.showsWhatWasKept("alpha")
		first.do("cluster handover %s", behind.name)
	}
	active(t, behind).showsWhatWasKept("alpha")
	behind.hasLines("1001", "1002")
	behind.awaitInFile(`"1002"`, true)
	beta.call("2001 1615550100#4321#1002")
}

func TestAKeptMemberRunsAloneWhole(t *testing.T) {
	t.Parallel()
	survivor := upKept(t).members["alpha-2"]
	survivor.restart("--alone")
	survivor.showsWhatWasKept("alpha")
}

func TestAKeptLogThatIsDamagedIsRefusedInWords(t *testing.T) {
	t.Parallel()
	l := upKept(t)
	for i, alter := range []func([]byte) []byte{
		func([]byte) []byte { return nil },
		func(b []byte) []byte { return b[:3*4096] },
		func(b []byte) []byte { return append(b[:8192:8192], make([]byte, len(b)-8192)...) },
	} {
		m := l.group()[i]
		alterFile(t, m.dataFile("raft/log.db"), alter)
		m.refusesToStart("move " + m.dataFile("raft") + " away")
	}
}
