package console

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestSplit(t *testing.T) {
	for line, want := range map[string][]string{
		"":                       nil,
		"  #comment":             nil,
		"\uFEFFshow  calls\r\n":  {"show", "calls"},
		"call 1 161#4321#2 # no": {"call", "1", "161#4321#2"},
		"release 1 --cause #17":  {"release", "1", "--cause", "#17"},
		"a #":                    {"a"},
		`a "b c"'d "e' "" "#"`:   {"a", `b cd "e`, "", "#"},
		`C:\new "x\"\n" "\d"`:    {`C:\new`, "x\"\n", `\d`},
	} {
		if got, err := Split(line); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %q, %v; want %q", line, got, err, want)
		}
	}
	if _, err := Split(`a "b`); err == nil {
		t.Error("an open quote passes")
	}
}

func TestEveryExampleParses(t *testing.T) {
	parse := func(line string) *operation.Operation {
		c, err := parseLine(line)
		if err != nil || c.Operation == nil {
			t.Errorf("%s: %v", line, err)
		}
		return c.Operation
	}
	for _, step := range firstSteps {
		parse(step[0])
	}
	for name, lines := range examples {
		for _, line := range lines {
			if op := parse(line); op != nil && op.Name != name {
				t.Errorf("%q is no example of %s", line, name)
			}
		}
	}
	for _, op := range operation.All() {
		help, err := Help(strings.Fields(op.Name))
		if err != nil || len(fieldsWhere(op, true)) > 0 && !strings.Contains(help, "Examples:\n  "+op.Name) {
			t.Errorf("%s has no example: %v", op.Name, err)
		}
	}
}

func TestMask(t *testing.T) {
	for line, want := range map[string]string{
		"call 1001  2001 --pcr 2Mbit/s":       "call 1001  2001 --pcr 2Mbit/s",
		"call 1001 161555#4321#2001 --pcr 5":  "call 1001 161555#**** --pcr 5",
		"call 1001 161*2#555#9876":            "call 1001 161*2#****",
		"call 1001 161555#4321#2001 --bad":    "call 1001 161555#**** --bad",
		`call 1001 "161555#4321`:              "call 1001 161555#****",
		"call 161555#4321#2001 1001":          "call 161555#**** 1001",
		"enter 1 4321":                        "enter 1 ****",
		"enter 1 4321 --help":                 "enter **** **** --help",
		"enter 4321":                          "enter ****",
		"entr 1 4321":                         "entr **** ****",
		"4321":                                "****",
		"account pin 555 4321 --subaccount 7": "account pin 555 **** --subaccount 7",
		"account secret 555 9876":             "account secret 555 ****",
		"account pin 555 --pin=4321":          "account pin **** --pin=****",
	} {
		if got := Mask(line); got != want {
			t.Errorf("%q gives %q, want %q", line, got, want)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const hostile = "a\x1b[2J\r\n\u009b\u202e\xff 한글"
	if got, want := Text(hostile), `a\x1b[2J\r\n\u009b\u202e\xff 한글`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	// Every string of every reply is hostile, and every list has an item.
	var fill func(v reflect.Value)
	fill = func(v reflect.Value) {
		switch {
		case !v.CanSet():
		case v.Kind() == reflect.String:
			v.SetString(hostile)
		case v.CanUint():
			v.SetUint(1)
		case v.Kind() == reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
			fill(v.Elem())
		case v.Kind() == reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			fill(v.Index(0))
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				fill(v.Field(i))
			}
		}
	}
	for _, op := range operation.All() {
		reply := reflect.New(op.Reply).Elem()
		fill(reply)
		for _, asJSON := range []bool{false, true} {
			c := Command{Operation: op, Request: op.NewRequest(), JSON: asJSON}
			if text := c.Render(reply.Interface(), Style{}); strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
				t.Errorf("%s lets through %q", op.Name, text)
			}
		}
	}
}

func TestColourKeepsTheLayout(t *testing.T) {
	vpcs := []operation.VPC{{Peer: "서울", UsedOut: 95, LimitOut: 100, LimitIn: 100, Failed: true}, {Peer: "beta", UsedOut: 1, LimitOut: 1000}}
	plain, coloured := Style{}.vpcs(vpcs), Style{Colour: true}.vpcs(vpcs)
	if plain == coloured || colours.ReplaceAllString(coloured, "") != plain {
		t.Errorf("\n%s\n%s", plain, coloured)
	}
	if !strings.Contains(plain, "서울     0") || !strings.Contains(plain, "beta     0") {
		t.Errorf("wide letters shift the columns:\n%s", plain)
	}
}

func TestTheManualListsEveryCommand(t *testing.T) {
	const file, start = "../../../docs/reference/console.md", "## Commands\n"
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	page, _, _ := strings.Cut(strings.ReplaceAll(string(text), "\r\n", "\n"), start)
	for line := range strings.Lines(page) {
		if command, ok := strings.CutPrefix(line, "> "); ok {
			if _, err := parseLine(command); err != nil {
				t.Errorf("%s: %v", command, err)
			}
		}
	}
	page += start
	group := ""
	for _, op := range operation.All() {
		if op.Group != group {
			group = op.Group
			page += fmt.Sprintf("\n### help %s\n\n| Command | Does | Options |\n| --- | --- | --- |\n", group)
		}
		options := "`" + strings.Join(flagsOf(op), "` `") + "`"
		if n := len(flagsOf(op)); n == 0 {
			options = ""
		} else if n > 25 {
			options = "See `help " + op.Name + "`"
		}
		page += fmt.Sprintf("| `%s` | %s | %s |\n", synopsis(op), op.Summary, options)
	}
	golden(t, file, page)
}

// FuzzLine also holds that the operator log's line means the same request.
func FuzzLine(f *testing.F) {
	for _, lines := range examples {
		for _, line := range lines {
			f.Add(line)
		}
	}
	f.Fuzz(func(t *testing.T, line string) {
		Mask(line)
		if start, _ := Complete(line, nil); start > len(line) {
			t.Fatal(start)
		}
		if got, err := Split("x " + operation.Quote(line)); err != nil || !slices.Equal(got, []string{"x", line}) {
			t.Fatalf("%q comes back from quotes as %q, %v", line, got, err)
		}
		words, _ := Split(line)
		c, err := Parse(words, nil)
		if err != nil || c.Operation == nil || len(line) > 200 || holdsSecret(c.Operation, c.Request) || strings.Contains(line, "=-") || slices.Contains(words, "--") {
			return
		}
		logged := c.Operation.Line(c.Request)
		again, err := parseLine(logged)
		if err != nil || again.Operation != c.Operation || again.Operation.Line(again.Request) != logged {
			t.Fatalf("%q is logged as %q: %v", line, logged, err)
		}
	})
}
