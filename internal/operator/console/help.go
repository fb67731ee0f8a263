package console

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// firstSteps open the help. A test parses them.
var firstSteps = [][2]string{
	{"show lines", "the numbers that can call from here"},
	{"show routes", "where other numbers go"},
	{"call 1001 2001", "place a call, of 100 cells/s each way"},
	{"call 1001 2001 --pcr 1Gbit/s", "ask for more than there is"},
	{"show call 2", "see why a call was refused, and its messages"},
	{"show vpcs", "see what is booked"},
	{"block beta 1", "keep new calls off VPCI 1 to beta"},
	{"release 1", "end a call"},
}

// Help returns the help on a command, on a group, on the commands that start
// with a word, on "all" of them, or with no words the overview.
func Help(words []string) (string, error) {
	if len(words) == 0 {
		return overview(), nil
	}
	topic := strings.ToLower(words[0])
	if topic == "monitor" {
		return monitorHelp, nil
	}
	op, _ := lookUp(words)
	var b strings.Builder
	if op != nil {
		describe(&b, op)
	}
	var related [][]string
	for _, other := range operation.All() {
		if other != op && (len(words) == 1 || op == nil) && (topic == "all" || other.Group == topic || strings.HasPrefix(other.Name, topic+" ")) {
			related = append(related, []string{"  " + synopsis(other), other.Summary})
		}
	}
	for _, local := range locals {
		if topic == "all" || topic == local[0] {
			related = append(related, []string{"  " + local[0], local[1]})
		}
	}
	if op == nil && related == nil {
		return "", unknown(words)
	}
	if op != nil && related != nil {
		b.WriteString("\nSee also:\n")
	}
	return b.String() + columns(related), nil
}

func overview() string {
	var steps, groups [][]string
	for _, step := range firstSteps {
		steps = append(steps, []string{"  " + step[0], step[1]})
	}
	ops := operation.All()
	for len(ops) > 0 {
		group, names := ops[0].Group, []string{}
		for ; len(ops) > 0 && ops[0].Group == group; ops = ops[1:] {
			names = append(names, ops[0].Name)
		}
		for _, line := range wrap(names, 63) {
			groups, group = append(groups, []string{"  " + group, line}), ""
		}
	}
	groups = append(groups, []string{"  console", "help, monitor, quit"})
	return "To begin, with your own numbers, peers and call ids:\n" + columns(steps) + "\nCommands:\n" + columns(groups) +
		"\nhelp COMMAND gives options and examples; help GROUP, a line for each command.\n" +
		"Every command takes --json. Rates are cells/s, or bit rates such as 2Mbit/s.\n" +
		"Words may be cut short, ? says what can follow, and | include TEXT filters.\n"
}

// wrap joins names with commas, in lines of about width.
func wrap(names []string, width int) []string {
	lines := []string{names[0]}
	for _, name := range names[1:] {
		if last := &lines[len(lines)-1]; len(*last)+len(name)+2 > width {
			*last += ","
			lines = append(lines, name)
		} else {
			*last += ", " + name
		}
	}
	return lines
}

// synopsis gives a command's name and arguments.
func synopsis(op *operation.Operation) string {
	text := op.Name
	for _, f := range fieldsWhere(op, true) {
		if f.Required {
			text += " " + f.Arg
		} else {
			text += " [" + f.Arg + "]"
		}
	}
	return text
}

func usage(op *operation.Operation) string {
	if flagsOf(op) != nil {
		return synopsis(op) + " [OPTIONS]"
	}
	return synopsis(op)
}

var placeholders = map[reflect.Type]string{
	reflect.TypeFor[*operation.Rate]():    "RATE",
	reflect.TypeFor[*operation.Pair]():    "N[:N]",
	reflect.TypeFor[operation.Duration](): "TIME",
	reflect.TypeFor[operation.Cause]():    "CAUSE",
	reflect.TypeFor[string]():             "TEXT",
	reflect.TypeFor[*string]():            "TEXT",
	reflect.TypeFor[[]string]():           "TEXT",
	reflect.TypeFor[operation.Setting]():  "VALUE",
	reflect.TypeFor[bool]():               "",
}

var syntaxes = map[string]operation.Scalar{
	"VALUE": operation.Setting(""), "RATE": operation.Rate{}, "N[:N]": operation.Pair{}, "TIME": operation.Duration(0), "CAUSE": operation.Cause(0),
}

func describe(b *strings.Builder, op *operation.Operation) {
	fmt.Fprintf(b, "%s\n\n%s.\n", usage(op), op.Summary)
	if lines := examples[op.Name]; lines != nil {
		fmt.Fprintf(b, "\nExamples:\n  %s\n", strings.Join(lines, "\n  "))
	}
	var rows [][]string
	var notes []string
	for _, f := range slices.Concat(fieldsWhere(op, true), fieldsWhere(op, false)) {
		placeholder, known := placeholders[f.Type]
		if !known {
			placeholder = "N"
		}
		if syntax := syntaxes[placeholder]; syntax != nil {
			notes = append(notes, placeholder+" is "+syntax.Syntax()+".\n")
		}
		if f.Name == "parameter" {
			notes = append(notes, "Instructions are "+operation.Instructions+".\n")
		}
		rows = append(rows, fieldRow(f, placeholder))
	}
	if rows != nil {
		b.WriteString("\n" + columns(rows))
	}
	if slices.Sort(notes); notes != nil {
		b.WriteString("\n" + strings.Join(slices.Compact(notes), ""))
	}
}

func fieldRow(f *operation.Field, placeholder string) []string {
	name, help := f.Arg, f.Help
	if name == "" {
		name = f.Flag() + " " + placeholder
	}
	if len(f.Enum) > 0 {
		help += " (" + strings.Join(f.Enum, ", ") + ")"
	}
	if f.Repeated() {
		help += "; may be repeated"
	}
	return []string{"  " + name, help}
}
