package demo

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/trace"
)

var update = flag.Bool("update", false, "rewrite the golden files")

type writerFunc func([]byte)

func (f writerFunc) Write(b []byte) (int, error) { f(b); return len(b), nil }

// play runs a demo, and checks that it leaves no file behind.
func play(ctx context.Context, t *testing.T, d *Demo, seen func(text string)) (string, error) {
	t.Helper()
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	transport, err := processes.ChooseTransport("tcp")
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	err = d.Run(ctx, Options{Transport: transport, Output: writerFunc(func(b []byte) {
		out.Write(b)
		seen(string(b))
	})})
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s is left behind", left[0].Name())
	}
	return out.String(), err
}

// clocked matches what depends on the clock: a run's time, a date, a call's length;
// and a host's address, which it makes from its port.
var clocked = regexp.MustCompile(`(?m)\d+\.\d\d s\.$|\d{4}-\d\d-\d\d \S+Z|00:00:\d\d|charged,? +\d+|39000f[0-9a-f]{34}`)

func TestOutputs(t *testing.T) {
	digits := regexp.MustCompile(`^39000f.*|\d`)
	for _, name := range []string{"calls", "credit-call"} { // failover starts processes: see package e2e
		t.Run(name, func(t *testing.T) {
			out, err := play(t.Context(), t, Named(name), func(string) {})
			if err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			for line := range strings.Lines(out) {
				if len(line) > widest+1 {
					t.Errorf("too wide: %s", line)
				}
			}
			out = clocked.ReplaceAllStringFunc(out, func(s string) string { return digits.ReplaceAllString(s, "N") })
			golden := filepath.Join("testdata", name+".txt")
			if *update {
				if err := os.WriteFile(golden, []byte(out), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			if want, err := os.ReadFile(golden); err != nil || string(want) != out {
				t.Errorf("the output is not that of %s (%v):\n%s", golden, err, out)
			}
		})
	}
}

func TestUnexpectedOutcomesFail(t *testing.T) {
	for want, s := range map[string]step{
		"the call was not answered":             {line: "call 1001 2999"},
		"it should have been refused":           {line: "call 1001 2001", fails: true},
		`forward.pcr is "7", and should be "8"`: {line: "call 1001 2001 --pcr 7", want: "forward.pcr=8"},
		"alpha is left with calls: 1":           {line: "call 1001 2001"},
		"VPCI 2 to beta is not idle":            {line: "block beta 2"},
	} {
		s.node = "alpha"
		d := &Demo{name: "test", topology: "pair", parts: []part{{title: "", steps: []step{s}}}}
		if out, err := play(t.Context(), t, d, func(string) {}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(out, "Done") {
			t.Errorf("%s: %v, want %s\n%s", s.line, err, want, out)
		}
	}
}

func TestInterruptionCleansUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out, err := play(ctx, t, calls, func(text string) {
		if strings.Contains(text, "modify") {
			cancel()
		}
	})
	if err == nil || err.Error() != "interrupted" || strings.Contains(out, "Done") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestMergeIsCausal(t *testing.T) {
	event := func(from, to, label string, sent bool) *engine.EventView {
		return &engine.EventView{Kind: engine.MessageEvent, Message: &engine.MessageView{
			Message: trace.Message{Source: from, Destination: to, Summary: label, Octets: label}, Sent: sent,
		}}
	}
	// a sends 1 to c and 2 to b; c's 3 overtakes 2, and b answers both with 4.
	a := []*engine.EventView{event("a", "c", "1", true), event("a", "b", "2", true), event("b", "a", "4", false)}
	b := []*engine.EventView{event("c", "b", "3", false), event("a", "b", "2", false), event("b", "a", "4", true)}
	c := []*engine.EventView{event("a", "c", "1", false), event("c", "b", "3", true)}
	rows, err := merge([][]*engine.EventView{b, c, a})
	order := ""
	for _, r := range rows {
		order += r.Label
	}
	if err != nil || order != "1234" {
		t.Errorf("order %s, %v", order, err)
	}
	if _, err := merge([][]*engine.EventView{b, c, a[:2]}); err == nil {
		t.Error("a message under way is no error")
	}
	if _, err := merge([][]*engine.EventView{c}); err == nil {
		t.Error("a message from nowhere is no error")
	}
}
