//go:build unix

package e2e

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func (m *member) port(name string) operation.Port {
	ports := ask[[]operation.Port](m, "show ports")
	return ports[slices.IndexFunc(ports, func(p operation.Port) bool { return p.Name == name })]
}

func TestCellsCrossThreeExchanges(t *testing.T) {
	t.Parallel()
	l := up(t, "{chain: [alpha, beta, gamma], cells: true, port: {continuity: off}}") // so that only the test's cells are counted
	alpha, beta, gamma := l.members["alpha"], l.members["beta"], l.members["gamma"]
	leg := alpha.call("1001 3001 --pcr 1000").Outgoing
	alpha.expect("send cells 1 --count 100", 0, `{"sent": 100, "received": 100, "policed": 0, "lost": 0}`)
	gamma.expect("send cells 1 --count 100", 0, `{"sent": 100, "received": 100, "policed": 0, "lost": 0}`)
	alpha.expect("send cells 1 --count 100 --rate 2000", 0, `{"sent": 100, "received": 51, "policed": 49, "lost": 0}`)
	alpha.do("modify 1 --pcr 2000")
	alpha.expect("send cells 1 --count 100 --rate 2000", 0, `{"sent": 100, "received": 100, "policed": 0, "lost": 0}`)

	// The same bare cells reach gamma during the call, and stop at beta after it.
	arrived := gamma.port("to-beta").Counters.Received + 10
	alpha.do("inject beta %d %d --count 10", leg.VPCI, leg.VCI)
	await(t, func() error {
		return unless(gamma.port("to-beta").Counters.Received == arrived, "the cells did not arrive")
	})
	alpha.do("release 1")
	l.awaitIdle()
	onward := beta.port("to-gamma").Counters.Sent
	alpha.do("inject beta %d %d --count 10", leg.VPCI, leg.VCI)
	await(t, func() error {
		return unless(beta.port("to-alpha").Counters.Unknown == 10, "beta did not discard the cells")
	})
	if beta.port("to-gamma").Counters.Sent != onward || gamma.port("to-beta").Counters.Received != arrived {
		t.Error("cells passed after the release")
	}
}

func TestCheckFindsMiswiring(t *testing.T) {
	t.Parallel()
	up(t, "miswired").members["alpha"].expect("check beta 1", 1, `{"result": "unsuccessful"}`)
}

func TestCheckWithoutCells(t *testing.T) {
	t.Parallel()
	up(t, "chain: [alpha, beta]").members["alpha"].expect("check beta 1", 0, `{"result": "not-performed"}`)
}

func TestCutPortIsAvoidedUntilRestored(t *testing.T) {
	t.Parallel()
	// VPCI 3 has a port of its own. Beta learns of the cut from the missing cells.
	l := up(t, `
all: {ports: [{name: spare, local: "127.0.0.1:0", continuity: off}]}
trunks:
  - between: [alpha, beta]
    cells: true
    port: {continuity: 50ms, loss_after: 1s}
    vpcs: [{vpci: 1}, {vpci: 3, port: spare}]
`)
	alpha, beta := l.members["alpha"], l.members["beta"]
	expect := func(alarms int, vpci uint16) {
		t.Helper()
		for _, m := range l.members {
			await(t, func() error {
				standing := ask[[]engine.Alarm](m, "show alarms")
				failed := ask[[]operation.VPC](m, "show vpcs")[0].Failed
				return unless(len(standing) == alarms && failed == (alarms > 0), "%s has %+v", m.name, standing)
			})
		}
		for m, words := range map[*member]string{alpha: "1001 2001", beta: "2001 1001"} {
			call := m.call(words)
			if call.Outgoing.VPCI != vpci {
				t.Errorf("with %d alarms, %s's call took VPCI %d", alarms, m.name, call.Outgoing.VPCI)
			}
			m.do("release %d", call.ID)
		}
	}
	expect(0, 1)
	alpha.do("port cut to-beta")
	expect(1, 3)
	alpha.do("port restore to-beta")
	expect(0, 1)
}

func TestHangupReloads(t *testing.T) {
	t.Parallel()
	l := up(t, "pair")
	alpha, beta := l.members["alpha"], l.members["beta"]
	alpha.call("1001 2001")
	alpha.expect("call 1001 2002", 1, `{"cause": 1}`)
	beta.edit("lines:\n", "lines:\n  - {number: \"2002\"}\n")
	must(t, syscall.Kill(beta.pid, syscall.SIGHUP))
	await(t, func() error {
		return unless(ask[operation.CallReply](alpha, "call 1001 2002").State == "answered", "2002 is unknown")
	})

	// A file that would orphan the calls is refused whole.
	beta.edit("vpci: 1,", "vpci: 5,")
	beta.edit(`"2002"`, `"2003"`)
	must(t, syscall.Kill(beta.pid, syscall.SIGHUP))
	await(t, func() error { return unless(strings.Contains(beta.log(), "beta.yaml:"), "no refusal is logged") })
	alpha.call("1001 2002")
	beta.expect("show vpcs", 0, `[{"vpci": 1, "connections": 3}, {"vpci": 2}]`)
	alpha.do("modify 1 --pcr 200")
}

func TestLinkGoesDownUnderLoad(t *testing.T) {
	t.Parallel()
	l := up(t, "{chain: [alpha, beta], links: 2}")
	alpha, beta := l.members["alpha"], l.members["beta"]
	load := start(t, "console", "-c", alpha.file(), "--json", "load", "1001", "2001", "--calls", "1000", "--rate", "500", "--hold", "20ms")
	await(t, func() error {
		links := ask[[]operation.Link](alpha, "show links")
		return unless(links[0].Sent > 50 && links[1].Sent > 50, "the load is not shared: %+v", links)
	})
	beta.do("link down to-alpha")
	if status := load.status(t); status != 0 || !strings.Contains(load.stdout.String(), `"answered":1000,"failed":0,"dropped":0`) {
		t.Errorf("status %d: %s", status, &load.stdout)
	}
	if links := ask[[]operation.Link](alpha, "show links"); links[0].State == "active" || links[1].Sent <= links[0].Sent {
		t.Errorf("the other link did not take over: %+v", links)
	}
	beta.do("link up to-alpha")
	l.awaitReady()
	l.awaitIdle()
}

func TestWrongPINsAreCountedAcrossKills(t *testing.T) {
	t.Parallel()
	l := up(t, "credit-call")
	alpha, scp := l.members["alpha"], l.members["scp"]
	scp.do("account set 5550100")
	scp.do("account pin 5550100 4321")
	scp.do("account secret 5550100 9876")
	// dial tries again while the way to the control point is not yet restored.
	dial := func(digits, announcement string) {
		t.Helper()
		var heard operation.CallReply
		awaitFor(t, time.Minute, func() error {
			heard = ask[operation.CallReply](alpha, "call 1001 161%s", digits)
			return unless(!slices.Contains(heard.Announcements, "reorder-tone"), "%+v", heard)
		})
		if !slices.Equal(heard.Announcements, []string{announcement}) {
			t.Fatalf("%s: heard %v, want %s", digits, heard.Announcements, announcement)
		}
		scp.kill()
		scp.restart()
		l.awaitReady()
	}
	dial("5550100#1111#2001", "unregistered-pin")
	scp.expect("show account 5550100", 0, `{"invalid_attempts": 1, "locked": false}`)
	dial("5550100#2222#2001", "unregistered-pin")
	dial("5550100#3333#2001", "too-many-attempts")
	scp.expect("show account 5550100", 0, `{"invalid_attempts": 3, "locked": true}`)
	dial("*4#5550100#9876", "attempts-reset")
	scp.expect("show account 5550100", 0, `{"invalid_attempts": 0, "locked": false}`)
}
