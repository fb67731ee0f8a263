package config

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/vpc"
	"golang.org/x/text/encoding/unicode"
)

const handWritten = `# alpha, in the lab
name: alpha   # not "a"
point_code: 100
links: [{name: b, transport: tcp, listen: "127.0.0.1:2905"}]  # one for now
peers:
  -   name: beta
      point_code: 200
      links:
        - b
      vpcs:
      - {vpci: 1, capacity: 100,000}   # the first
      # the spare
      - vpci: 2
        capacity: 5000

routes:
lines:
  - 1001  # Zoë's
  - number: '1002'
# the end`

func editOf(line string) Edit {
	words := strings.Fields(line)
	e := Edit{Verb: words[0], Thing: words[1]}
	for _, word := range words[2:] {
		if key, value, option := strings.Cut(word, ":="); option {
			e.Options = append(e.Options, [2]string{key, value})
		} else {
			e.Peer, e.ID = e.ID, word
		}
	}
	return e
}

func TestEditChangesNothingElse(t *testing.T) {
	for line, change := range map[string][2]string{
		"add line 1003 answer:=busy":       {"'1002'\n", "'1002'\n  - {number: \"1003\", answer: busy}\n"},
		"add route 2 via:=beta":            {"routes:", `routes: [{prefix: "2", via: [beta]}]`},
		"add vpc beta 3 capacity:=1Mbit/s": {"5000\n", "5000\n      - {vpci: 3, capacity: 1Mbit/s}\n"},
		"add link c connect:=127.0.0.1:1":  {`2905"}]`, `2905"}, {name: c, connect: "127.0.0.1:1"}]`},
		"add port p local:=127.0.0.1:1":    {"'1002'\n", "'1002'\nports:\n  - {name: p, local: \"127.0.0.1:1\"}\n"},
		"set line 1001 answer:=never":      {"- 1001 ", "- {number: 1001, answer: never} "},
		"set line 1002 abr:=max_icr=5":     {"'1002'\n", "'1002'\n    abr: {max_icr: 5}\n"},
		"set vpc BETA 0x1 capacity:=7":     {"100,000", "7"},
		"set peer beta links:=c option:=2": {"links:\n        - b\n      vpcs:\n      - {vpci: 1, capacity: 100,000}   # the first\n      # the spare\n      - vpci: 2\n        capacity: 5000\n", "links: [c]\n      vpcs:\n      - {vpci: 1, capacity: 100,000}   # the first\n      # the spare\n      - vpci: 2\n        capacity: 5000\n      option: 2\n"},
		"set link b transport:=default":    {"transport: tcp, ", ""},
		"set line 1002 alert:=#,]:x":       {"'1002'\n", "'1002'\n    alert: \"#,]:x\"\n"},
		"remove line 10-01":                {"  - 1001  # Zoë's\n", ""},
		"remove vpc beta 2":                {"      - vpci: 2\n        capacity: 5000\n", ""},
		"remove link b":                    {`{name: b, transport: tcp, listen: "127.0.0.1:2905"}`, ""},
	} {
		want := strings.Replace(handWritten, change[0], change[1], 1)
		for name, save := range map[string]func(string) string{
			"plain":  func(s string) string { return s },
			"CRLF":   func(s string) string { return "\uFEFF" + strings.ReplaceAll(s, "\n", "\r\n") },
			"CR":     func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
			"Latin1": func(s string) string { return strings.ReplaceAll(s, "ë", "\xEB") },
			"UTF-16": func(s string) string {
				return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s))
			},
		} {
			if got, err := editOf(line).Apply([]byte(save(handWritten))); err != nil || string(got) != save(want) {
				t.Errorf("%s, %s: %v\n%s", line, name, err, got)
			}
		}
	}
}

func TestRemovalKeepsTheCommentsOfOtherItems(t *testing.T) {
	const file = "lines: [\n  1001,  # Ann, [at home]\n  1002,  # Bob\n  1003   # Cy\n]\n"
	for number, want := range map[string]string{
		"1001": "lines: [\n  1002,  # Bob\n  1003   # Cy\n]\n",
		"1002": "lines: [\n  1001,  # Ann, [at home]\n  1003   # Cy\n]\n",
		"1003": "lines: [\n  1001,  # Ann, [at home]\n  1002  # Bob\n]\n",
	} {
		equal(t, string(must(editOf("remove line "+number).Apply([]byte(file)))), want)
	}
	got := must(editOf("remove line 1002").Apply([]byte("lines: [1001, # Ann\n  1002]\n")))
	equal(t, string(got), "lines: [1001 # Ann\n  ]\n")
	got = must(editOf("set line 1 alert:=default").Apply([]byte("lines:\n- {number: 1, answer: busy, # for tests\n   alert: none}\n")))
	equal(t, string(got), "lines:\n- {number: 1, answer: busy # for tests\n   }\n")
}

func TestEditKeepsJSONAndRefusesAliases(t *testing.T) {
	got := must(editOf("add line 1002").Apply([]byte(`{"name": "a", "lines": [{"number": "1001"}]}`)))
	equal(t, string(got), `{"name": "a", "lines": [{"number": "1001"}, {"number": "1002"}]}`)
	shared := "peers:\n- {name: b, vpcs: &v [{vpci: 1, capacity: 5}]}\n- {name: c, vpcs: *v}\n"
	if _, err := editOf("set vpc c 1 capacity:=6").Apply([]byte(shared)); !errors.Is(err, errLayout) {
		t.Errorf("an edit that would change another peer gives %v", err)
	}
}

func FuzzEdit(f *testing.F) {
	f.Add(handWritten, "1001", "busy")
	f.Fuzz(func(t *testing.T, file, number, value string) {
		for _, verb := range []string{"add", "set", "remove"} {
			changed, err := Edit{Verb: verb, Thing: "line", ID: number, Options: [][2]string{{"answer", value}}}.Apply([]byte(file))
			if err == nil && newDecoder("", "").parse(changed, 0) == nil {
				t.Errorf("%s leaves %q", verb, changed)
			}
		}
	})
}

func TestRangesAndWhatLooksLikeThem(t *testing.T) {
	c := must(Parse("f", []byte(`name: a
point_code: 1
links: [{name: b, listen: "127.0.0.1:1"}]
peers: [{name: b, point_code: 2, links: b, vpcs: [{vpci: 9..10, capacity: 10Mb/s}, {vpci: 1-2, capacity: 10MBps}]}]
routes: [{prefix: 08..10, via: b}, {prefix: 2000-2999, via: b}]
lines: [1001..1002, 555-0100, 1001-1010]`)))
	equal(t, collect(c.Exchange.Lines, func(l exchange.Line) string { return l.Number }), []string{"1001", "1002", "5550100", "10011010"})
	equal(t, collect(c.Exchange.Routes, func(r exchange.Route) string { return r.Prefix }), []string{"08", "09", "10", "20002999"})
	equal(t, collect(c.Exchange.Peers[0].VPCs, func(v vpc.Config) string { return fmt.Sprint(v.VPCI, " ", v.Policy.Capacity.In) }),
		[]string{"9 23585", "10 23585", "1 188680", "2 188680"})
	equal(t, collect(c.Warnings, Problem.String), []string{
		`f:4: warning: capacity: "10MBps" is read as 10Mbyte/s, and could also mean 10Mbit/s: write one of those`,
		`f:5: warning: prefix: "2000-2999" is read as the one number 20002999; for the range, write 2000..2999`,
		`f:6: warning: number: "1001-1010" is read as the one number 10011010; for the range, write 1001..1010`,
	})
	for _, wrong := range []string{"1010..1001", "1001..10", "1000000..9999999"} {
		if _, err := Parse("f", []byte("{name: a, point_code: 1, lines: ["+wrong+"]}")); err == nil {
			t.Errorf("%s is taken", wrong)
		}
	}
}
