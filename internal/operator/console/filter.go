package console

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// filter is a step after a bar, as in "| include beta".
type filter struct {
	name    string
	pattern *regexp.Regexp
}

var filterNames = []string{"include", "exclude", "begin", "count", "grep"}

// takeFilters returns the words before the first filter.
func (c *Command) takeFilters(words []string) ([]string, error) {
	at := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(word, "|") })
	if op, _ := lookUp(words); at < 0 || op != nil && op.Field("text") != nil && at <= 3 { // the text of send data may be a bar
		return words, nil
	}
	for step := range strings.SplitSeq(strings.Join(words[at:], " ")[1:], " |") {
		word, text, _ := strings.Cut(strings.TrimSpace(step), " ")
		i := slices.IndexFunc(filterNames, func(name string) bool { return abbreviates([]string{word}, []string{name}) })
		if i < 0 || text == "" && filterNames[i] != "count" {
			return nil, usagef("after a bar comes include PATTERN, exclude PATTERN, begin PATTERN or count")
		}
		pattern, err := regexp.Compile(text)
		if err != nil {
			pattern = regexp.MustCompile(regexp.QuoteMeta(strings.ToValidUTF8(text, "?"))) // such as +44
		}
		c.filters = append(c.filters, filter{filterNames[i], pattern})
	}
	return words[:at], nil
}

// Filtered reports whether the command's output goes through filters, and so comes whole.
func (c *Command) Filtered() bool { return c.filters != nil }

// filter passes text through the command's filters. A list's heading is not counted.
func (c *Command) filter(text string, reply any) string {
	for i, f := range c.filters {
		lines := slices.Collect(strings.Lines(text))
		if f.name == "begin" {
			text = strings.Join(lines[min(uint(slices.IndexFunc(lines, f.pattern.MatchString)), uint(len(lines))):], "")
			continue
		}
		lines = slices.DeleteFunc(lines, func(line string) bool {
			return f.pattern.MatchString(strings.TrimSuffix(line, "\n")) == (f.name == "exclude")
		})
		switch list := reflect.ValueOf(reply); {
		case f.name != "count":
			text = strings.Join(lines, "")
		case i == 0 && f.pattern.String() == "" && list.Kind() == reflect.Slice:
			text = fmt.Sprintln(list.Len())
		default:
			text = fmt.Sprintln(len(lines))
		}
	}
	return text
}
