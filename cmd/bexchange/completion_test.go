package main

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// The shells' scripts ask the program itself. Its last line tells them about
// files: 0 offers all, 4 none, and 8 those with the listed endings.
func TestShellCompletion(t *testing.T) {
	for line, want := range map[string][]string{
		"testbed bl":              {"blocking", ":4"},
		"testbed up th":           {"three", ":0"},
		"testbed up examples/":    {":0"},
		"testbed run ":            {"scenario", ":8"},
		"testbed blocking --svg ": {"svg", ":8"},
		"run -c ":                 {"yaml", "yml", ":8"},
		"decode --as s":           {"bisup", "sccp", "m3ua", "mtp3", "q2931", "sscop", "cell", ":4"},
		"console show vp":         {"vpcs", ":4"},
	} {
		var out, errs bytes.Buffer
		runContext(t.Context(), append([]string{"__completeNoDesc"}, strings.Split(line, " ")...), strings.NewReader(""), &out, &errs)
		if got := strings.Fields(out.String()); !slices.Equal(got, want) {
			t.Errorf("%q completes to %q, want %q", line, got, want)
		}
	}
}
