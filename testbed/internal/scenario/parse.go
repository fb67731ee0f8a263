// Package scenario reads and runs the scenario files that docs/reference/scenarios.md
// describes.
package scenario

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// MaxSize bounds a scenario file, in octets.
const MaxSize = 4 << 20

const (
	indent      = "    "
	maxMistakes = 20
)

// Scenario is a file that has been understood.
type Scenario struct {
	file     string
	lines    []string
	topology *config.Topology
	steps    []*step
	hidden   map[string]bool // the words of hide so far, which display may name
}

// block is a line at the margin, the lines with & that continue it, and the
// indented ones that follow. Its numbers are indexes into the file's lines.
type block struct {
	heads     []int
	body, end int
}

// step is actions at one instant, and the output expected of them.
type step struct {
	block
	actions  []action
	expected []string
}

// action is one console command or directive.
type action struct {
	line   int // counted from 1
	kind   kind
	verb   string
	effect effect
}

type effect func(*runner) error

// Parse understands a scenario. The error has a line for each mistake.
func Parse(file string, data []byte) (*Scenario, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s: longer than %d octets: split it", file, MaxSize)
	}
	text, err := textfile.Decode(data, textfile.Reject)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	s := &Scenario{file: file, hidden: map[string]bool{}}
	for line := range strings.Lines(text) {
		s.lines = append(s.lines, strings.TrimRight(line, " \t\n\u00a0"))
	}
	blocks, err := s.blocks()
	if err != nil {
		return nil, err
	}
	if err := s.readTopology(blocks); err != nil {
		return nil, err
	}
	var mistakes []error
	for _, b := range blocks[1:] {
		if err := s.readStep(b); err != nil && len(mistakes) < maxMistakes {
			mistakes = append(mistakes, err)
		}
	}
	if len(blocks) == 1 {
		return nil, s.mistake(blocks[0].end, "there are no steps: add one, such as %s> show peers", s.topology.Members[0].Name)
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Scenario) mistake(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.file, line, console.Text(fmt.Sprintf(format, args...)))
}

func (s *Scenario) blocks() (all []block, err error) {
	open := false // no comment has ended the last block
	for i, line := range s.lines {
		switch {
		case line == "":
		case line[0] == '#':
			open = false
		case line[0] == ' ' || line[0] == '\t':
			if open {
				all[len(all)-1].end = i + 1
			} else if !strings.HasPrefix(strings.TrimSpace(line), "#") {
				return nil, s.mistake(i+1, "an indented line is the output of the step just above it: start a step at the margin")
			}
		case line[0] == '&':
			if !open || all[len(all)-1].end != i || all[len(all)-1].body != i {
				return nil, s.mistake(i+1, "& continues a step: put it straight under that step's line, before any output")
			}
			b := &all[len(all)-1]
			b.heads, b.body, b.end = append(b.heads, i), i+1, i+1
		default:
			all, open = append(all, block{[]int{i}, i + 1, i + 1}), true
		}
	}
	return all, nil
}

func (s *Scenario) readTopology(blocks []block) (err error) {
	const mend = `start with "topology pair", or with "topology" and indented YAML`
	if len(blocks) == 0 {
		return s.mistake(1, "the scenario is empty: %s", mend)
	}
	b := blocks[0]
	verb, rest := cutWord(s.lines[b.heads[0]])
	if !strings.EqualFold(strings.TrimSuffix(verb, ":"), "topology") || len(b.heads) > 1 || rest == "" && b.body == b.end {
		return s.mistake(b.heads[0]+1, "%s", mend)
	}
	text := strings.Join(append([]string{rest}, s.lines[b.body:b.end]...), "\n")
	s.topology, err = config.ParseTopology(s.file, []byte(text), config.TopologyOptions{LineOffset: b.heads[0]})
	return err
}

func (s *Scenario) readStep(b block) error {
	st := &step{block: b, expected: dedent(s.lines[b.body:b.end])}
	for _, i := range b.heads {
		a, err := s.readAction(strings.TrimPrefix(s.lines[i], "&"))
		if err != nil {
			return s.mistake(i+1, "%v", err)
		}
		if a.line = i + 1; a.verb == "start" && s.acts() {
			return s.mistake(a.line, "the network has already started: put start before the first step that has output")
		}
		st.actions = append(st.actions, a)
	}
	for i := b.body; i < b.end; i++ { // an update would overwrite them
		if word, _ := cutWord(s.lines[i]); strings.HasPrefix(word, "#") || strings.HasSuffix(word, ">") || word == "&" {
			return s.mistake(i+1, "indented lines are output: start a command or a comment at the margin")
		}
	}
	if !st.acts() && len(st.expected) > 0 {
		return s.mistake(b.body+1, "%s has no output: remove the indented lines, or put the step that they belong to above them", st.actions[0].verb)
	}
	s.steps = append(s.steps, st)
	return nil
}

func (s *Scenario) acts() bool {
	for _, st := range s.steps {
		if st.acts() {
			return true
		}
	}
	return false
}

// acts reports whether the step has output.
func (st *step) acts() bool {
	for _, a := range st.actions {
		if a.kind == acts {
			return true
		}
	}
	return false
}

func cutWord(line string) (word, rest string) {
	line = strings.TrimSpace(line)
	if i := strings.IndexAny(line, " \t"); i >= 0 {
		return line[:i], strings.TrimSpace(line[i:])
	}
	return line, ""
}

// dedent drops empty lines and the indentation: all lines of output start alike.
func dedent(lines []string) (out []string) {
	for _, line := range lines {
		if line = strings.TrimSpace(line); line != "" {
			out = append(out, line)
		}
	}
	return out
}
