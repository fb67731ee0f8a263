// Package testbed runs networks of exchanges on virtual time, so that a timer of
// a quarter of an hour expires in milliseconds and every run is the same.
//
// A scenario is a text that reads like a call flow: a topology, then console
// commands and faults, each with the messages and replies expected of it.
// docs/reference/scenarios.md describes the language.
package testbed

import "github.com/bexchange/bexchange/testbed/internal/scenario"

// Result is what a run of a scenario has found. Each finding starts with
// "name:line: ".
type Result struct {
	// Transcript is the scenario with the actual output under each step. It is a
	// scenario itself, with no mismatch and no unchecked step.
	Transcript string
	// Mismatches are the steps whose output differs, each with a diff.
	Mismatches []string
	// Unchecked are the steps that have no expected output.
	Unchecked []string
	// Failures are what no expected output can mend: a fault that never struck,
	// or something left over once every call had been released.
	Failures []string
}

// Passed reports whether every step was checked, and nothing was wrong.
func (r *Result) Passed() bool { return len(r.Mismatches)+len(r.Unchecked)+len(r.Failures) == 0 }

// RunScenario runs the text of a scenario, in any Unicode encoding. It touches
// no file and no socket; name is for messages. The error is for mistakes in the
// text, with a line for each.
func RunScenario(name string, text []byte) (*Result, error) {
	s, err := scenario.Parse(name, text)
	if err != nil {
		return nil, err
	}
	r, err := s.Run()
	if err != nil {
		return nil, err
	}
	return &Result{Transcript: r.Transcript, Mismatches: r.Mismatches, Unchecked: r.Unchecked, Failures: r.Failures}, nil
}
