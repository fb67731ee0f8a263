//go:build unix

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// group is the members of alpha.
func (l *lab) group() (members []*member) {
	for _, name := range slices.Sorted(maps.Keys(l.members)) {
		if strings.HasPrefix(name, "alpha-") {
			members = append(members, l.members[name])
		}
	}
	return members
}

// active waits until one of the members has taken over, and reaches its peers.
func active(t *testing.T, members ...*member) (found *member) {
	t.Helper()
	await(t, func() error {
		for _, found = range members {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			s, _ := try[operation.Status](ctx, found, "show status")
			if cancel(); s.Role == "active" && s.PeersAvailable == s.Peers {
				return nil
			}
		}
		return errors.New("no member is active")
	})
	return found
}

func without(members []*member, m *member) []*member {
	return slices.DeleteFunc(slices.Clone(members), func(other *member) bool { return other == m })
}

func (m *member) wipe() {
	must(m.lab.t, os.RemoveAll(m.dataFile("raft")))
	must(m.lab.t, os.Remove(m.dataFile("state.db")))
}

func (m *member) dataFile(name string) string { return filepath.Join(m.lab.dir, "data", m.name, name) }

func (m *member) awaitAlarm(kind, object string, stands bool) {
	m.lab.t.Helper()
	await(m.lab.t, func() error {
		alarms := ask[[]engine.Alarm](m, "show alarms")
		return unless(slices.ContainsFunc(alarms, func(a engine.Alarm) bool { return a.Kind == kind && a.Object == object }) == stands, "%s has %+v", m.name, alarms)
	})
}

// sees waits until show cluster gives a member a role, with those words in its reason.
func (m *member) sees(other *member, role, words string) {
	m.lab.t.Helper()
	await(m.lab.t, func() error {
		list := ask[[]operation.Member](m, "show cluster")
		found := slices.ContainsFunc(list, func(seen operation.Member) bool {
			return seen.Name == other.name && seen.Role == role && strings.Contains(seen.Reason, words)
		})
		return unless(found, "%s does not see %s as %s with %q: %s", m.name, other.name, role, words, console.JSON(list))
	})
}

// upGroup runs a topology, and returns the members of alpha with the active one first.
func upGroup(t *testing.T, topology string) (l *lab, a, b, c *member) {
	t.Helper()
	l = up(t, topology)
	a = active(t, l.group()...)
	standbys := without(l.group(), a)
	return l, a, standbys[0], standbys[1]
}

func (m *member) config() *config.Config {
	c, err := config.Load(m.file())
	must(m.lab.t, err)
	return c
}

func (m *member) health(query ...string) int {
	response, err := http.Get(m.URL() + "/healthz?" + strings.Join(query, "&"))
	must(m.lab.t, err)
	response.Body.Close()
	return response.StatusCode
}

func TestGroupKeepsCallsAndCells(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	all, beta := l.group(), l.members["beta"]
	first := active(t, all...)
	first.call("1001 2001 --pcr 1000")
	standby := without(all, first)[0]
	if _, err := try[any](t.Context(), standby, "call 1001 2001"); err == nil || !strings.Contains(err.Error(), "the active member is "+first.name) {
		t.Errorf("a standby said %v", err)
	}
	if first.health() != http.StatusOK || standby.health() != http.StatusServiceUnavailable || len(ask[[]operation.Link](standby, "show links")) > 0 {
		t.Error("the standby is not told from the active member")
	}

	first.kill()
	second := active(t, without(all, first)...)
	second.expect("send cells 1 --count 10", 0, `{"sent": 10, "received": 10}`)
	second.awaitAlarm("member-lost", first.name, true)

	first.wipe()
	first.restart()
	second.awaitAlarm("member-lost", first.name, false)
	second.do("cluster handover %s", first.name)
	active(t, first).expect("show calls", 0, `[{"id": 1, "state": "answered"}]`)
	beta.expect("send cells 1 --count 10", 0, `{"sent": 10, "received": 10}`)

	second.edit(`"1001"`, `"1009"`)
	second.do("reload")
	first.awaitAlarm("member-differs", second.name, true)
	first.do("release 1")
	beta.expect("show calls", 0, `[]`)
}

func TestEmptyMembersDoNotOutvoteTheData(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	all := l.group()
	keeper := active(t, all...)
	keeper.call("1001 2001")
	for _, m := range all {
		m.kill()
	}
	empty := without(all, keeper)
	for _, m := range empty {
		m.wipe()
		m.restart()
	}
	for _, m := range empty {
		m.byHand.awaitWords(t, "without an answer from "+keeper.name)
	}
	// It cannot know that the others had not gone on without it.
	keeper.restart()
	keeper.sees(keeper, "unfit", "lost its majority for good")
	keeper.stop()
	keeper.restart("--alone")
	keeper.stop()
	keeper.restart()
	active(t, all...).expect("show calls", 0, `[{"id": 1, "state": "answered"}]`)
}

func TestSurvivorRunsAloneAndBecomesAGroupAgain(t *testing.T) {
	t.Parallel()
	l := up(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, control_point: {}}}}`)
	all := l.group()
	survivor := active(t, all...)
	survivor.call("1001 2001")
	survivor.do("account set 5550100")
	survivor.do("account pin 5550100 4321")
	exported := survivor.do("export accounts")
	for _, m := range all {
		m.kill()
	}
	alone := start(t, "run", "-c", survivor.file(), "--alone")
	alone.awaitWords(t, "link up")
	await(t, func() error { return processes.Ready(t.Context(), survivor) })
	survivor.call("1001 2001")
	must(t, alone.Process.Signal(syscall.SIGTERM))
	alone.succeeds(t)

	for _, m := range all {
		if m != survivor {
			m.wipe()
			must(t, os.RemoveAll(m.dataFile("hash-key")))
		}
		m.restart()
	}
	l.awaitReady()
	if active(t, all...) == survivor {
		survivor.do("cluster handover")
	}
	next := active(t, without(all, survivor)...)
	next.expect("show calls", 0, `[{"state": "answered"}, {"state": "answered"}]`)
	next.do("account pin 5550100 4321 --subaccount %s", "0001")
	if again := next.do("export accounts"); again != exported {
		t.Errorf("the same PIN has another hash:\n%v\n%v", exported, again)
	}
}

func TestMembersAreAddedAndRemoved(t *testing.T) {
	t.Parallel()
	l := up(t, "group")
	all := l.group()
	leader := active(t, all...)
	leader.call("1001 2001")
	old := without(all, leader)[0]
	old.kill()
	old.wipe()
	leader.do("cluster remove %s", old.name)

	// The same host comes back under another name.
	text, err := os.ReadFile(old.file())
	must(t, err)
	text = bytes.ReplaceAll(text, []byte(": "+old.name), []byte(": spare"))
	must(t, os.WriteFile(old.file(), text, 0o600))
	old.restart()
	old.byHand.awaitWords(t, "type cluster add")
	c, err := config.Load(old.file())
	must(t, err)
	leader.do("cluster add spare %s", c.Cluster.Listen)
	leader.do("cluster handover spare")
	active(t, old).expect("show calls", 0, `[{"id": 1, "state": "answered"}]`)
	old.expect("show cluster", 0, `[{"role": "standby"}, {"role": "standby"}, {"name": "spare", "role": "active"}]`)
}

func TestStrangersAreRefused(t *testing.T) {
	t.Parallel()
	key := filepath.Join(t.TempDir(), "key")
	start(t, "keygen", key).succeeds(t)
	start(t, "keygen", key+"2").succeeds(t)
	l := up(t, fmt.Sprintf(`{chain: [alpha, beta], exchanges: {alpha: {members: 3, cluster: {key_file: %q}}}}`, key))
	leader := active(t, l.group()...)
	m := without(l.group(), leader)[0]
	for _, c := range [][3]string{{key, key + "2", "another key"}, {"name: alpha\n", "name: gamma\n", "another exchange"}} {
		m.kill()
		m.edit(c[0], c[1])
		m.restart()
		await(t, func() error {
			list := console.JSON(leader.do("show cluster"))
			return unless(strings.Contains(list, c[2]), "%s", list)
		})
		m.edit(c[1], c[0])
	}
	m.edit(fmt.Sprintf("key_file: %q", key), `listen: "0.0.0.0:7001"`)
	refused := start(t, "validate", m.file())
	if refused.status(t) != 1 || !strings.Contains(refused.stderr.String(), "bexchange keygen") {
		t.Errorf("without a key: %s", &refused.stderr)
	}
}

func TestAMajorityElectsThoughOneHasMissedReplacements(t *testing.T) {
	t.Parallel()
	l := up(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 5}}}`)
	a := active(t, l.group()...)
	others := without(l.group(), a)
	absent, replaced := others[0], others[1:3]
	a.call("1001 2001")
	absent.stop()
	for _, m := range replaced {
		m.kill()
		m.wipe()
		m.restart()
		a.sees(m, "standby", "")
	}
	a.kill()
	others[3].kill()
	absent.restart()
	active(t, replaced...).expect("show calls", 0, answered)
}
