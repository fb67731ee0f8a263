package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func run(text string) (*Report, error) {
	s, err := Parse("x", []byte(text))
	if err != nil {
		return nil, err
	}
	return s.Run()
}

func mustRun(t *testing.T, text string) *Report {
	t.Helper()
	r, err := run(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMistakesNameTheLineAndTheMend(t *testing.T) {
	const pair = "topology pair\n"
	for text, want := range map[string]string{
		"":                                         "x:1: the scenario is empty",
		"# title\nalpha> show calls":               `x:2: start with "topology pair"`,
		"\ntopology\n  chain: [a, b]\n  vpsc: 1":   "x:4: ",
		"topology pairs\nwait 1":                   `x:1: "pairs" is not a built-in topology`,
		pair:                                       "x:1: there are no steps",
		pair + "gamma> show calls":                 `x:2: the topology has no "gamma": use one of alpha, beta`,
		pair + "wiat 1s":                           `x:2: "wiat" is not a step`,
		pair + "wait":                              "x:2: the time is missing; write wait DURATION",
		pair + "wait 1s 2s":                        `x:2: "2s" does not belong here`,
		pair + "drop alpha beta IAM":               "write drop FROM -> TO TYPE",
		pair + "alter alpha -> beta IAM cei=1":     "x:2: cei=1: a connection element is VPCI/VCI",
		pair + "inject alpha -> beta REL cause":    "write KEY=VALUE",
		pair + "display identifier":                `x:2: "identifier" is not a parameter's name`,
		pair + "hide IAM\n  (nothing)":             "x:3: hide has no output",
		pair + "wait 1\n  (nothing)\n& wait 1":     "x:4: & continues a step",
		pair + "wait 1\n  alpha> show calls":       "x:3: indented lines are output",
		pair + "wait 1\nstart":                     "x:3: the network has already started",
		pair + "release":                           "x:2: no such message is held",
		pair + "cut alpha beta --link 2":           "x:2: there are 1 links",
		pair + "inject alpha -> beta ANM --call 9": "x:2: alpha has no call 9",
	} {
		if _, err := run(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestWhatNoUpdateMends(t *testing.T) {
	for steps, want := range map[string]string{
		"drop beta -> alpha IAM\nalpha> call 1001 2001":               "x:2: no IAM from beta to alpha was dropped",
		"doom beta after-commit\nwait 1s":                             "x:2: beta never came to this crash",
		"alter alpha -> beta IAM -cause\nalpha> call 1001 2001":       "x:2: the message cannot be altered",
		"drop beta -> alpha BLA\ninject alpha -> beta BLO resource=1": "alpha: blocked_local is false on VPCI 1 to beta, but at beta blocked_remote is true",
	} {
		if got := strings.Join(mustRun(t, "topology pair\n"+steps).Failures, "\n"); !strings.Contains(got, want) {
			t.Errorf("%q: failures %q, want %q", steps, got, want)
		}
	}
}

func TestMismatchAndUpdate(t *testing.T) {
	r := mustRun(t, "topology pair\n\nalpha> show peers | name\n  alpha: name=gamma\n\n# kept\nwait 1s\n")
	const want = "x:3: the output differs (- expected, + actual)\n-alpha: name=gamma\n+alpha: name=beta"
	if len(r.Mismatches) != 1 || r.Mismatches[0] != want || len(r.Unchecked) != 1 {
		t.Errorf("%+v", r)
	}
	if r.Transcript != "topology pair\n\nalpha> show peers | name\n    alpha: name=beta\n\n# kept\nwait 1s\n    (nothing)\n" {
		t.Errorf("transcript %q", r.Transcript)
	}
}

func TestEncodingsAndLineEnds(t *testing.T) {
	plain := mustRun(t, "# Übung\ntopology\n  chain: [a, b]\na> call 1001 2001\n& b> call 2001 1001\n").Transcript
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{plain, wide, "\ufeff" + plain, strings.ReplaceAll(plain, "\n", " \t\r\n")} {
		if r := mustRun(t, text); r.Transcript != plain || len(r.Mismatches)+len(r.Unchecked)+len(r.Failures) > 0 {
			t.Errorf("%q: %+v", text, r)
		}
	}
}

func TestEveryDirectiveIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/scenarios.md")
	if err != nil {
		t.Fatal(err)
	}
	for verb := range directives {
		if !strings.Contains(string(page), "| `"+verb) {
			t.Errorf("docs/reference/scenarios.md has no row for %s", verb)
		}
	}
}

func FuzzParse(f *testing.F) {
	seeds, _ := filepath.Glob("../../scenarios/language/*.scenario")
	for _, seed := range seeds {
		text, err := os.ReadFile(seed)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Add([]byte("topology pair\n& x\nalter alpha -> beta IAM +0xE0=,release -hops"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if s, err := Parse("x", text); err != nil && !strings.HasPrefix(err.Error(), "x:") || err == nil && len(s.steps) == 0 {
			t.Errorf("neither steps nor a mistake with its place: %v", err)
		}
	})
}
