package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// Report is what a run has found. Each finding starts with "file:line: ".
type Report struct {
	Transcript                      string
	Mismatches, Unchecked, Failures []string
}

type runner struct {
	*Scenario
	Report
	net  *virtual.Network
	line int // of the action under way

	display  display
	muted    bool
	output   []string // of the step under way
	began    time.Time
	elapsed  time.Duration // as last printed
	remark   string
	commands []*pending

	traps    []*trap
	held     []virtual.Message
	seen     map[sighting]*bisup.Message
	madeUp   bisup.SID
	paused   []direction
	doomedAt map[*virtual.Node]int
}

// Run runs the scenario, once. The error is for a step that cannot be carried out.
func (s *Scenario) Run() (*Report, error) {
	r := &runner{
		Scenario: s, net: virtual.New(s.topology), display: display{topics: maps.Clone(topics)},
		seen: map[sighting]*bisup.Message{}, doomedAt: map[*virtual.Node]int{},
	}
	r.net.Observe, r.net.Hook = r.observer(), r.hook
	// Only an explicit start has the first resets meet the traps, and show.
	if !slices.ContainsFunc(s.steps, func(st *step) bool {
		return slices.ContainsFunc(st.actions, func(a action) bool { return a.verb == "start" })
	}) {
		r.muted = true
		if err := cmp.Or(r.start(), r.net.Settle()); err != nil {
			return nil, fmt.Errorf("%s: %w", s.file, err)
		}
		r.muted = false
	}
	var transcript []string
	copied := 0
	for _, st := range s.steps {
		if err := r.perform(st); err != nil {
			return nil, s.mistake(r.line, "%v", err)
		}
		r.compare(st)
		transcript, copied = append(transcript, s.lines[copied:st.body]...), st.end
		for _, line := range r.output {
			transcript = append(transcript, indent+line)
		}
	}
	r.Transcript = text(append(transcript, s.lines[copied:]...))
	r.finish()
	return &r.Report, nil
}

func text(lines []string) string { return strings.Join(lines, "\n") + "\n" }

func (r *runner) start() error { return r.net.Start() }

func (r *runner) failf(line int, format string, args ...any) {
	r.Failures = append(r.Failures, r.mistake(line, format, args...).Error())
}

func (r *runner) perform(st *step) error {
	r.output, r.commands, r.began, r.elapsed = nil, nil, r.net.Now(), 0
	for _, a := range st.actions {
		r.line = a.line
		if err := a.effect(r); err != nil {
			return err
		}
		if err := r.net.Run(0); err != nil {
			return err
		}
	}
	if !st.acts() {
		return nil
	}
	loaded := func() bool {
		return !slices.ContainsFunc(r.commands, func(p *pending) bool { return p.load && !p.replied })
	}
	if err := cmp.Or(r.net.RunUntil(maxWait, loaded), r.net.Settle()); err != nil {
		return err
	}
	for _, p := range r.commands {
		if !p.replied && r.display.shows("replies") {
			r.say(p.node, "(no reply yet)")
		}
	}
	if len(r.output) >= maxOutput {
		return fmt.Errorf("the step has more than %d lines of output: put \"hide messages\" before it", maxOutput)
	}
	if len(r.output) == 0 {
		r.output = []string{"(nothing)"}
	}
	return nil
}

func (r *runner) compare(st *step) {
	line := st.heads[0] + 1
	switch {
	case slices.Equal(st.expected, r.output):
	case len(st.expected) == 0:
		r.Unchecked = append(r.Unchecked, r.mistake(line, "unchecked: the step has no expected output").Error())
	default:
		_, changes, _ := strings.Cut(string(diff.Diff("", []byte(text(st.expected)), "", []byte(text(r.output)))), "@@\n")
		r.Mismatches = append(r.Mismatches, fmt.Sprintf("%v\n%s",
			r.mistake(line, "the output differs (- expected, + actual)"), console.Lines(strings.TrimSuffix(changes, "\n"))))
	}
}

// finish checks that each fault has struck, and that nothing is left once the
// faults have ended and the calls have been released.
func (r *runner) finish() {
	r.muted = true
	_ = r.removeTraps() // it has no error
	for _, x := range r.net.Nodes {
		if x.Doomed() {
			r.failf(r.doomedAt[x], "%s never came to this crash: put the line before the step that leads there", x.Name)
		}
	}
	for _, m := range r.held {
		r.net.Send(m)
	}
	for _, d := range r.paused {
		if x, pc := r.net.Nodes[d.from], r.net.Nodes[d.to].PointCode(); x.Reaches(pc) {
			x.Indicate(mtp.Status{Kind: mtp.Resume, Affected: pc})
		}
	}
	if err := r.net.WindDown(); err != nil {
		r.failf(len(r.lines), "at the end: %v", err)
		return
	}
	for _, left := range r.net.Leftovers() {
		r.failf(len(r.lines), "left at the end: %s", left)
	}
}
