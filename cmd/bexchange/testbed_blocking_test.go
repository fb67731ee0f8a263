package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/lab/blocking"
)

func runStudy(t *testing.T, study string, want int, args ...string) string {
	t.Helper()
	var out bytes.Buffer
	if status := runContext(t.Context(), append([]string{"testbed", study}, args...), strings.NewReader(""), &out, &out); status != want {
		t.Fatalf("%v: status %d, want %d\n%s", args, status, want, &out)
	}
	return out.String()
}

func TestBlockingPrintsATableOrJSONAndAPlot(t *testing.T) {
	if table := runStudy(t, "blocking", 0, "--loads", "10", "--calls", "2000"); !strings.Contains(table, "ERLANG B") || !strings.Contains(table, " 3.650 ") {
		t.Errorf("10 erlangs on 15 circuits is 3.65 %%:\n%s", table)
	}
	plot := filepath.Join(t.TempDir(), "plot.svg")
	out := runStudy(t, "blocking", 0, "--class", "64kbit/s:3", "--class", "302", "--loads", "0.1:0.3:0.1,1", "--calls", "200", "--json", "--svg", plot)
	var r blocking.Report
	if err := json.Unmarshal([]byte(out), &r); err != nil || len(r.Points) != 8 || !slices.Equal(r.Loads, []float64{0.1, 0.2, 0.3, 1}) ||
		!slices.Equal(r.Classes, []blocking.Class{{Rate: 151, Weight: 3}, {Rate: 302, Weight: 1}}) {
		t.Errorf("%v\n%s", err, out)
	}
	if svg, err := os.ReadFile(plot); err != nil || !bytes.Contains(svg, []byte("Kaufman-Roberts")) {
		t.Errorf("%v\n%s", err, svg)
	}
	runStudy(t, "blocking", exitFailed, "--loads", "1", "--calls", "200", "--svg", filepath.Join(plot, "impossible"))
}

func TestBlockingNamesAMistake(t *testing.T) {
	for args, want := range map[string]string{
		"--capacity 0":                "--capacity",
		"--class 1501":                "never be carried",
		"--class 100:x":               "not a number",
		"--class 100:NaN":             "a weight",
		"--class 100 --class 100":     "two classes",
		"--capacity 100000 --class 1": "VCIs",
		"--loads 20:6:2":              "rising range",
		"--loads 1:1e9:1":             "at most 200",
		"--loads NaN":                 "a load must",
		"--loads 1000":                "at least 200000 calls",
		"--capacity 9000000 --class 999 --class 1000": "round the rates",
	} {
		if out := runStudy(t, "blocking", exitUsage, strings.Fields(args)...); !strings.Contains(out, want) {
			t.Errorf("%s: %q lacks %q", args, out, want)
		}
	}
}

func FuzzBlockingFlags(f *testing.F) {
	f.Add("1500", "100:2", "6:20:2,30")
	f.Add("2Mbit/s", "64kbit/s", "0.1:Inf:Inf")
	f.Fuzz(func(t *testing.T, capacity, class, loads string) {
		b := blockingRun{study: blocking.Study{Calls: 100_000}, capacity: capacity, classes: []string{class}, loads: loads}
		if b.parse() != nil {
			return
		}
		if _, err := json.Marshal(b.study); err != nil {
			t.Errorf("accepted %+v: %v", b.study, err)
		}
	})
}
