//go:build unix

package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

func (m *member) refuses(line, words string) {
	m.lab.t.Helper()
	if _, err := try[any](m.lab.t.Context(), m, "%s", line); err == nil || !strings.Contains(err.Error(), words) {
		m.lab.t.Errorf("%s: %v, want %q", line, err, words)
	}
}

func (m *member) text() string {
	text, err := os.ReadFile(m.file())
	must(m.lab.t, err)
	return string(text)
}

func TestChangeIsWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	alpha := up(t, "pair").members["alpha"]
	alpha.call("1001 2001")
	before := alpha.text()
	alpha.refuses("add route 3 --via gamma", `no peer is named "gamma"`)
	alpha.refuses("remove vpc beta 1", "orphan")
	alpha.refuses("add line 1001", "there already")
	alpha.refuses("remove line 1234", "has no line 1234")
	alpha.refuses("add link spare --transport tcp --listen "+strings.TrimPrefix(alpha.URL(), "http://"), "in use")
	must(t, os.Chmod(alpha.file(), 0o440))
	alpha.refuses("add line 1002", "read-only")
	must(t, os.Chmod(alpha.file(), 0o640))
	if alpha.text() != before || len(ask[[]operation.Line](alpha, "show lines")) != 1 {
		t.Fatalf("a refusal has changed something:\n%s", alpha.text())
	}

	alpha.edit("lines:", "# mine\nhops: 9\nlines:")
	alpha.refuses("add line 1002", "edited by hand")
	alpha.expect("reload --dry-run", 0, `{"changes": ["setting hops is added: 9"]}`)
	alpha.refuses("add line 1002", "edited by hand")
	alpha.do("reload")
	alpha.do("add line 1002..1004 --answer busy")
	alpha.expect("call 1001 1003", 1, `{"cause": 17}`)
	if info, _ := os.Stat(alpha.file()); !strings.Contains(alpha.text(), "# mine\nhops: 9") || info.Mode().Perm() != 0o640 {
		t.Errorf("the file has mode %v:\n%s", info.Mode(), alpha.text())
	}
	looking := start(t, "console", "-c", alpha.file(), "--token-file", alpha.dataFile("token-read-only"), "add", "line", "1005")
	if looking.status(t) != 1 || !strings.Contains(looking.stderr.String(), "read-only") {
		t.Errorf("with the read-only token: %s", &looking.stderr)
	}

	alpha.edit("lines:", "lines: [[")
	alpha.expect("show peers", 0, `[{"name": "beta"}]`)
	if settings := alpha.do("show config").(operation.Settings).YAML; !strings.Contains(settings, `"1002..1004"`) || strings.Contains(settings, "mine") {
		t.Errorf("show config gives\n%s", settings)
	}
}

func TestChangeReachesEveryMember(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	all := l.group()
	leader := active(t, all...)
	absent := without(all, leader)[0]
	absent.refuses("add line 1002", "is a standby")
	absent.kill()
	leader.do("add line 1002")
	leader.do("add line 1003")
	leader.do("remove line 1002")
	absent.restart()
	for _, m := range all {
		await(t, func() error {
			return unless(strings.Contains(m.text(), `"1003"`) && !strings.Contains(m.text(), `"1002"`), "%s has\n%s", m.name, m.text())
		})
	}
	leader.do("cluster handover %s", absent.name)
	active(t, absent).call("1003 2001")
}
