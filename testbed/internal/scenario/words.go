package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const maxWait = 48 * time.Hour

// words reads the arguments of a directive. It keeps the first mistake, so that
// a directive can read on and ask once. Options are taken out first.
type words struct {
	scenario *Scenario
	rest     []string
	text     string // the arguments as written
	err      error
}

func (w *words) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *words) more() bool { return len(w.rest) > 0 }

func (w *words) next(what string) string {
	if !w.more() {
		w.fail("%s is missing", what)
		return ""
	}
	word := w.rest[0]
	w.rest = w.rest[1:]
	return word
}

// flag takes out an option that has no value.
func (w *words) flag(name string) bool {
	i := slices.Index(w.rest, name)
	if i >= 0 {
		w.rest = slices.Delete(w.rest, i, i+1)
	}
	return i >= 0
}

// option takes out "--name value" or "--name=value".
func (w *words) option(name, otherwise string) string {
	for i, word := range w.rest {
		if value, ok := strings.CutPrefix(word, name+"="); ok {
			w.rest = slices.Delete(w.rest, i, i+1)
			return value
		}
		if word == name && i+1 < len(w.rest) {
			value := w.rest[i+1]
			w.rest = slices.Delete(w.rest, i, i+2)
			return value
		}
	}
	return otherwise
}

func number(text string, most int64) (int64, error) {
	n, err := units.ParseNumber(text)
	if err != nil || n < 0 || n > most {
		return 0, fmt.Errorf("%.40q is not a number from 0 to %d", text, most)
	}
	return n, nil
}

func (w *words) number(text string, most int) int {
	n, err := number(text, int64(most))
	w.check(err)
	return int(n)
}

func (w *words) check(err error) {
	if err != nil {
		w.fail("%v", err)
	}
}

func (w *words) duration() time.Duration {
	var d operation.Duration
	w.check(d.UnmarshalText([]byte(w.next("the time"))))
	if d <= 0 || time.Duration(d) > maxWait {
		w.check(errors.New("the time must be above 0, and at most 48h"))
	}
	return time.Duration(d)
}

// choice returns which of some words comes next.
func (w *words) choice(choices ...string) int {
	list := strings.Join(choices, ", ")
	word := w.next("one of " + list)
	i := slices.Index(choices, strings.ToLower(word))
	if i < 0 {
		w.fail("%.40q is not one of %s", word, list)
	}
	return max(i, 0)
}

// node returns the place of the next word's node in the topology.
func (w *words) node() int {
	i, err := w.scenario.node(w.next("a node's name"))
	w.check(err)
	return i
}

func (s *Scenario) node(name string) (int, error) {
	var names []string
	for i, m := range s.topology.Members {
		if strings.EqualFold(m.Name, name) {
			return i, nil
		}
		names = append(names, m.Name)
	}
	return 0, fmt.Errorf("the topology has no %.40q: use one of %s", name, strings.Join(names, ", "))
}

// direction is from one node to another, by their places in the topology.
type direction struct{ from, to int }

func (w *words) direction() direction {
	from := w.node()
	w.choice("->")
	return direction{from, w.node()}
}
