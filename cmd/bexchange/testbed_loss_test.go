package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/lab/loss"
)

func TestLossPrintsATableOrJSON(t *testing.T) {
	const args = "--overflow 0.1 --cells 20000"
	if table := runStudy(t, "loss", 0, strings.Fields(args)...); !strings.Contains(table, "1.0e-01") || !strings.Contains(table, "kept") {
		t.Error(table)
	}
	var r loss.Report
	out := runStudy(t, "loss", 0, strings.Fields(args+" --json")...)
	if err := json.Unmarshal([]byte(out), &r); err != nil || len(r.Points) != 1 || r.Points[0].Alone.Lost == 0 {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestLossNamesAMistake(t *testing.T) {
	for args, want := range map[string]string{
		"--capacity x":   "--capacity",
		"--scr 4000":     "below the PCR",
		"--buffer 0":     "at least 1 cell",
		"--cells 0":      "can be offered",
		"--overflow NaN": "between 0 and 1",
	} {
		if out := runStudy(t, "loss", exitUsage, strings.Fields(args)...); !strings.Contains(out, want) {
			t.Errorf("%s: %q lacks %q", args, out, want)
		}
	}
}
