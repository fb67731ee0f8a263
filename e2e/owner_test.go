//go:build unix

package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// The tests of a group's provisioning. A line with a port has its call cleared by an
// exchange that starts without the line.

const answered = `[{"state": "answered"}]`

func (m *member) awaitInFile(words string, there bool) {
	m.lab.t.Helper()
	await(m.lab.t, func() error {
		return unless(strings.Contains(m.text(), words) == there, "%q should be there: %v; %s has\n%s", words, there, m.name, m.text())
	})
}

func (m *member) lines() (numbers []string) {
	for _, l := range ask[[]operation.Line](m, "show lines") {
		numbers = append(numbers, l.Number)
	}
	return numbers
}

func (m *member) hasLines(want ...string) {
	m.lab.t.Helper()
	if got := m.lines(); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		m.lab.t.Fatalf("%s has the lines %v, not %v", m.name, got, want)
	}
}

func TestANewGroupsFirstPortReachesTheStandbys(t *testing.T) {
	t.Parallel()
	_, a, b, c := upGroup(t, "group")
	a.do("add port desk --local 127.0.0.1:0")
	b.awaitInFile("desk", true)
	a.do("add line 1500 --port desk --vci 40")
	a.call("1500 2001")
	a.kill()
	active(t, b, c).expect("show calls", 0, answered)
}

func TestATakeoverHasTheChangeThatNoFileHas(t *testing.T) {
	t.Parallel()
	_, a, b, c := upGroup(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, ports: [{name: desk, local: "127.0.0.1:0"}]}}}`)
	before := map[*member]string{b: b.text(), c: c.text()}
	for m := range before { // so that neither is quick enough
		must(t, os.Chmod(m.file(), 0o400))
	}
	a.do("add line 1500 --port desk --vci 40")
	a.call("1500 2001")
	for _, m := range []*member{b, c, a} {
		m.kill()
	}
	b.restart()
	c.restart()
	next := active(t, b, c)
	next.expect("show calls", 0, answered)

	next.awaitAlarm("file-failure", "provisioning", true)
	next.refuses("add line 1501", "read-only")
	next.do("reload")
	next.hasLines("1001", "1500")
	for m := range before {
		must(t, os.Chmod(m.file(), 0o600))
		m.awaitInFile(`"1500"`, true)
		m.awaitAlarm("file-failure", "provisioning", false)
	}
}

func TestAChangeWithoutAMajorityIsInNoFile(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, "group")
	b.kill()
	c.kill()
	if _, err := try[any](t.Context(), a, "add line 1111"); err == nil {
		t.Fatal("the change is confirmed")
	}
	a.kill()
	if strings.Contains(a.text(), "1111") {
		t.Errorf("the file has a change that was refused:\n%s", a.text())
	}
	b.restart()
	c.restart()
	active(t, b, c).do("add line 2222")
	a.restart()
	l.awaitReady()
	a.awaitInFile("2222", true)
	active(t, b, c).do("cluster handover %s", a.name)
	active(t, a).hasLines("1001", "2222")
}

func TestHandoversDuringAScriptOfChanges(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	all := l.group()
	var script sync.WaitGroup
	var confirmed []string
	done := make(chan struct{})
	script.Go(func() {
		for number := 1100; number < 1900; number++ {
			select {
			case <-done:
				return
			default:
			}
			if _, err := try[any](t.Context(), all[number%len(all)], "add line %d", number); err == nil {
				confirmed = append(confirmed, fmt.Sprint(number))
			}
		}
	})
	for range 4 {
		active(t, all...).do("cluster handover")
	}
	close(done)
	script.Wait()
	inForce := active(t, all...).lines()
	for _, number := range confirmed {
		if !slices.Contains(inForce, number) {
			t.Errorf("line %s is lost", number)
		}
	}
	for _, m := range all {
		await(t, func() error {
			inFile := len(m.config().Exchange.Lines)
			return unless(inFile == len(inForce) && len(confirmed) > 0, "%s has %d lines in its file, of %d", m.name, inFile, len(inForce))
		})
	}
}

func TestEditsByHandAtTheStandbysLoseNoChange(t *testing.T) {
	t.Parallel()
	_, a, b, c := upGroup(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, ports: [{name: desk, local: "127.0.0.1:0"}]}}}`)
	for _, m := range []*member{b, c} {
		m.edit("lines:", "hops: 9 # not yet reloaded\nlines:")
	}
	a.do("add line 1500 --port desk --vci 40")
	a.do("add vpc beta 7 --capacity 500")
	a.call("1500 2001")
	for _, m := range []*member{b, c} {
		m.awaitInFile("vpci: 7", true)
		m.awaitInFile("hops: 9 # not yet reloaded", true)
		a.awaitAlarm("member-differs", m.name, true)
	}
	a.kill()
	next := active(t, b, c)
	next.expect("show calls", 0, answered)
	next.refuses("add line 1501", "edited by hand")
	next.expect("reload", 0, `{"changes": ["setting hops is added: 9"]}`)
	for _, m := range []*member{b, c} {
		next.awaitAlarm("member-differs", m.name, false)
	}
}

func TestEveryFileIsEditedByHandAndReloaded(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, "group")
	own := map[*member]string{a: "127.0.0.1:0", b: "127.0.0.1:00", c: "127.0.0.1:000"}
	for m, address := range own {
		m.edit("ports:\n", fmt.Sprintf("ports:\n  - {name: desk, local: %q}\n", address))
		m.edit("lines:\n", "lines:\n  - {number: \"1500\", port: desk, vci: 40}\n")
	}
	for _, m := range []*member{b, a, c} {
		m.do("reload")
	}
	a.call("1500 2001")
	for _, m := range []*member{b, c} {
		active(t, l.group()...).do("cluster handover %s", m.name)
		active(t, m).expect("show calls", 0, answered)
		if settings := m.do("show config").(operation.Settings).YAML; !strings.Contains(settings, fmt.Sprintf("%q", own[m])) {
			t.Errorf("%s has lost its own address:\n%s", m.name, settings)
		}
	}
	await(t, func() error {
		alarms := ask[[]engine.Alarm](c, "show alarms")
		return unless(len(alarms) == 0, "%+v", alarms)
	})

	// An address that a command gives holds for all, though one member has it already.
	c.do("set port desk --local %s", own[b])
	a.awaitInFile(fmt.Sprintf("%q", own[b]), true)
	c.awaitInFile(fmt.Sprintf("%q", own[b]), true)
}

func TestAnAddressThatWasNeverCommittedIsNeverUsed(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, "group")
	b.kill()
	c.kill()
	if _, err := try[any](t.Context(), a, "set link to-beta --connect 127.0.0.1:1"); err == nil {
		t.Fatal("the change is confirmed")
	}
	must(t, syscall.Kill(a.pid, syscall.SIGSTOP))
	thaw := sync.OnceFunc(func() { _ = syscall.Kill(a.pid, syscall.SIGCONT) })
	defer thaw()
	b.restart()
	c.restart()
	next := active(t, b, c)
	thaw()
	l.awaitReady()
	next.do("cluster handover %s", a.name)
	active(t, a).call("1001 2001")
}

func TestASurvivorHasTheChangesThatItsFileNeverGot(t *testing.T) {
	t.Parallel()
	l, a, b, _ := upGroup(t, "group")
	b.kill()
	b.wipe()
	must(t, os.RemoveAll(b.dataFile("provisioning-copied")))
	must(t, os.Chmod(b.file(), 0o400))
	a.do("add line 1777")
	b.restart()
	l.awaitReady()
	for _, m := range l.group() {
		m.kill()
	}
	b.restart("--alone")
	b.hasLines("1001", "1777")
}
