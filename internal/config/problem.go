package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/bexchange/bexchange/internal/base/text"
)

// Problem is a wrong, or a warning, at a place in a file.
type Problem struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Text    string `json:"text"`
	Warning bool   `json:"warning,omitempty"`
}

// String gives "file:line: text", with no control characters.
func (p Problem) String() string {
	kind := ""
	if p.Warning {
		kind = "warning: "
	}
	return text.Clean(fmt.Sprintf("%s:%d: %s%s", p.File, p.Line, kind, p.Text))
}

// Problems is a list in file order.
type Problems []Problem

const maxShown = 100

// Error gives a line for each of the first hundred.
func (ps Problems) Error() string {
	var lines []string
	for _, p := range ps[:min(len(ps), maxShown)] {
		lines = append(lines, p.String())
	}
	if len(ps) > maxShown {
		lines = append(lines, fmt.Sprintf("and %d more", len(ps)-maxShown))
	}
	return strings.Join(lines, "\n")
}

// split returns the mistakes and the warnings, in order and without repeats.
func (ps Problems) split() (mistakes, warnings Problems) {
	seen := map[Problem]bool{}
	for _, p := range slices.SortedStableFunc(slices.Values(ps), func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	}) {
		switch {
		case seen[p]:
		case p.Warning:
			warnings = append(warnings, p)
		default:
			mistakes = append(mistakes, p)
		}
		seen[p] = true
	}
	return mistakes, warnings
}

// source remembers where each field was written. A path is that of a Go field,
// such as "Peers[0].VPCs[1].VPCI", or the same in snake case.
type source struct {
	file   string
	places map[string]place
}

type place struct {
	line int
	key  string
}

func index(path string, i int) string { return fmt.Sprintf("%s[%d]", path, i) }

func parent(path string) string { return path[:max(strings.LastIndexAny(path, ".["), 0)] }

func (s source) given(path string) bool {
	_, ok := s.places[canonical(path)]
	return ok
}

// problem places a text at path, or at the nearest thing around it.
func (s source) problem(path string, warning bool, format string, args ...any) Problem {
	for path != "" && !s.given(path) {
		path = parent(path)
	}
	at, text := s.places[canonical(path)], fmt.Sprintf(format, args...)
	if at.key != "" {
		text = at.key + ": " + text
	}
	return Problem{s.file, max(at.line, 1), text, warning}
}

// canonical makes point_code, Point-Code and PointCode the same.
func canonical(s string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' {
			return -1
		}
		return unicode.ToLower(r)
	}, s)
}

// nearest returns the name that word is likely to be a slip for, or "".
func nearest(word string, names []string) string {
	word = canonical(word)
	best, least := "", min(len(word)/3+1, 3)+1
	for _, name := range names {
		if len(word) > maxName {
			break
		}
		if n := distance(word, canonical(name)); n < least && n < len(word) {
			best, least = name, n
		}
	}
	return best
}

// distance counts the edits from a to b. Swapping two neighbours is one.
func distance(a, b string) int {
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			switch {
			case i == 0 || j == 0:
				rows[i][j] = i + j
			case a[i-1] == b[j-1]:
				rows[i][j] = rows[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				rows[i][j] = 1 + min(rows[i-2][j-2], rows[i-1][j], rows[i][j-1])
			default:
				rows[i][j] = 1 + min(rows[i-1][j-1], rows[i-1][j], rows[i][j-1])
			}
		}
	}
	return rows[len(a)][len(b)]
}

// hint says what to write in place of word.
func hint(word string, names []string) string {
	const mostListed = 40
	switch likely := nearest(word, names[:min(len(names), 1000)]); {
	case likely != "":
		return fmt.Sprintf("did you mean %q?", likely)
	case len(names) == 0:
		return "there is none, so add it"
	case len(names) > mostListed:
		return "use one of " + strings.Join(names[:mostListed], ", ") + ", ..."
	}
	return "use one of " + strings.Join(names, ", ")
}

func findName(names []string, name string) int {
	return slices.IndexFunc(names, func(s string) bool { return strings.EqualFold(s, name) })
}

func collect[T, V any](list []T, f func(T) V) []V {
	var out []V
	for _, item := range list {
		out = append(out, f(item))
	}
	return out
}
