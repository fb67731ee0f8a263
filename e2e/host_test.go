//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
)

func (m *member) host(input []byte, args ...string) *command {
	return startWith(m.lab.t, bytes.NewReader(input), program, append([]string{"host", "-c", m.file()}, args...)...)
}

func (c *command) awaitWords(t *testing.T, words string) {
	t.Helper()
	await(t, func() error {
		return unless(strings.Contains(c.stdout.String()+c.stderr.String(), words), "%v has not said %q: %.2000s%s", c.Args, words, &c.stdout, &c.stderr)
	})
}

func (c *command) succeeds(t *testing.T) {
	t.Helper()
	if status := c.status(t); status != 0 {
		t.Fatalf("%v: status %d: %.2000s%s", c.Args, status, &c.stdout, &c.stderr)
	}
}

func TestHostsPassAFile(t *testing.T) {
	t.Parallel()
	l := up(t, "hosts")
	alpha, beta := l.members["alpha"], l.members["beta"]
	file := engine.Pattern(300_000)
	for _, rate := range [][]string{{"--pcr", "10Mbit/s"}, nil} { // the second time, both have rebooted
		listener := beta.host([]byte("thank you"), "listen")
		listener.awaitWords(t, "listening at 39000f")
		caller := alpha.host(file, append(rate, "call", ask[[]engine.Access](beta, "show accesses")[0].Addresses[0])...)
		caller.succeeds(t)
		listener.succeeds(t)
		if listener.stdout.String() != string(file) || caller.stdout.String() != "thank you" {
			t.Errorf("%d octets arrived, and %q came back", len(listener.stdout.String()), &caller.stdout)
		}
	}
	refused := alpha.host(nil, "call", "2999")
	if refused.status(t) != 1 || !strings.Contains(refused.stderr.String(), "cause 1, ") {
		t.Errorf("a call to nobody: %s", &refused.stderr)
	}
	l.awaitIdle()
}

func TestHostsCallOutlastsAKillAndCountsItsLosses(t *testing.T) {
	t.Parallel()
	l := up(t, "hosts")
	alpha, beta := l.members["alpha"], l.members["beta"]
	listener := beta.host(nil, "listen")
	listener.awaitWords(t, "listening")
	input, typed, err := os.Pipe()
	must(t, err)
	defer input.Close()
	caller := startWith(t, input, program, "host", "-c", alpha.file(), "call", "2002", "--pcr", "1000")
	fmt.Fprint(typed, "before ")
	listener.awaitWords(t, "before ")

	beta.kill()
	sent := alpha.port("to-beta").Counters.Sent
	fmt.Fprint(typed, strings.Repeat("lost", 100))
	await(t, func() error { return unless(alpha.port("to-beta").Counters.Sent >= sent+9, "the frame has not left") })
	beta.restart()
	l.awaitReady()
	await(t, func() error {
		a := ask[[]engine.Access](beta, "show accesses")[0]
		return unless(a.State == "up" && a.Calls == 1, "%+v", a)
	})
	fmt.Fprint(typed, "after")
	must(t, typed.Close())
	caller.succeeds(t)
	if listener.status(t) != 1 || listener.stdout.String() != "before after" || !strings.Contains(listener.stderr.String(), "frames lost: 1") {
		t.Errorf("it received %q, and said %s", &listener.stdout, &listener.stderr)
	}
}

func TestAFileCrossesASlowTrunkWhole(t *testing.T) {
	t.Parallel()
	l := up(t, `
chain: [alpha, beta]
cells: true
vpc: {capacity: 4000}
exchanges:
  alpha: {lines: [{number: "1002", uni: "4.0"}, {number: "1003", uni: "3.1"}]}
  beta: {lines: [{number: "2002", uni: "4.0"}, {number: "2003", uni: "3.1"}]}
`)
	alpha, beta := l.members["alpha"], l.members["beta"]
	file := engine.Pattern(200_000) // three times the buffer of a best-effort call
	for _, c := range []struct{ from, to, class, flags string }{
		{"1002", "2002", "abr", ""}, {"1002", "2002", "abr", "--mcr 500 --pcr 9000"}, {"1002", "2003", "ubr", ""}, {"1003", "2002", "ubr", ""},
	} {
		listener := beta.host(nil, "--line", c.to, "listen")
		listener.awaitWords(t, "listening")
		caller := alpha.host(file, append(strings.Fields(c.flags), "--line", c.from, "call", c.to)...)
		caller.awaitWords(t, "connected")
		calls := ask[[]engine.CallView](alpha, "show calls")
		caller.succeeds(t)
		listener.succeeds(t)
		if listener.stdout.String() != string(file) || calls[len(calls)-1].Class != c.class {
			t.Errorf("%+v: %d octets arrived, over %+v", c, len(listener.stdout.String()), calls)
		}
	}
}
