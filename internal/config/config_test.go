package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/vpc"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// alpha returns the sample file, with pairs of old and new text replaced.
func alpha(edits ...string) string {
	return strings.NewReplacer(edits...).Replace(string(must(os.ReadFile("testdata/alpha.yaml"))))
}

func parse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("a.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\nin\n%s", err, text)
	}
	return c
}

// meaning leaves out where things were written.
func meaning(c *Config) Config {
	out := *c
	out.source, out.entries, out.Warnings = source{}, nil, nil
	return out
}

// expect holds problems against "LINE: part of the text", in order.
func expect(t *testing.T, got Problems, want ...string) {
	t.Helper()
	ok := len(got) == len(want)
	for i := 0; ok && i < len(got); i++ {
		line, text, _ := strings.Cut(want[i], ": ")
		ok = fmt.Sprint(got[i].Line) == line && strings.Contains(got[i].Text, text)
	}
	if !ok {
		t.Errorf("got\n%v\nwant %q", got, want)
	}
}

func problems(_ any, err error) Problems {
	ps, _ := errors.AsType[Problems](err)
	return ps
}

func TestSampleAndItsDefaults(t *testing.T) {
	c := must(Load("testdata/alpha.yaml"))
	policy := cac.Policy{Capacity: cac.Bandwidth{Out: 100000, In: 100000}}
	equal(t, c.Exchange, exchange.Config{
		PointCode: 100, Network: mtp.National,
		Peers: []exchange.Peer{{Name: "beta", PointCode: 200, Option: vpc.Option1, MaxMessage: min(bisup.MaxMessage, 4091),
			VPCs: []vpc.Config{{VPCI: 1, Policy: policy}, {VPCI: 2, Policy: policy}}}},
		Routes: []exchange.Route{{Prefix: "2", Via: []string{"beta"}}},
		Lines:  []exchange.Line{{Number: "1001"}},
		Timers: bisup.Durations{bisup.T40b: 4 * time.Second},
	})
	equal(t, c.M3UA, m3ua.Config{PointCode: 100, Network: mtp.National, UserParts: []mtp.ServiceIndicator{mtp.BISUP}, ReturnUnsent: true,
		Links:        []m3ua.LinkConfig{{Name: "to-beta", Transport: m3ua.TCP, Listen: "127.0.0.1:2905"}},
		Destinations: []m3ua.Destination{{PointCode: 200, Links: []string{"to-beta"}}}})
	equal(t, c.DataDir, must(filepath.Abs("testdata/data/alpha")))
	equal(t, []any{c.SCCP == nil, c.CallRecords.JSONLines, c.OverloadControl, c.Trace.Enabled}, []any{true, true, true, false})
	expect(t, c.Warnings)
	for _, want := range []string{"point code 100 (0-12-4)", "alpha assigns, 100,000 cells/s (42.4 Mbit/s) each way, VCIs 32-65535", "via beta", "T40b 4s"} {
		if !strings.Contains(c.Summary(), want) {
			t.Errorf("the summary lacks %q:\n%s", want, c.Summary())
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encode := func(e encoding.Encoding, comment string) string {
		return must(e.NewEncoder().String(alpha("decimal", comment)))
	}
	want := meaning(parse(t, alpha()))
	for name, text := range map[string]string{
		"BOM":         "\ufeff" + alpha(),
		"CRLF":        alpha("\n", "\r\n"),
		"UTF-16":      encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "십진수"),
		"EUC-KR":      encode(korean.EUCKR, "십진수"),
		"Shift JIS":   encode(japanese.ShiftJIS, "十進表ﾂ亜"),
		"ISO-2022-JP": encode(japanese.ISO2022JP, "十進"),
		"case":        alpha("tcp", "TCP", "auto", "Auto", "[beta]", "[BETA]", "T40b: 4s", "t40B: 4S", "point_code", "Point-Code"),
		"full width":  alpha("tcp", "ｔｃｐ", "1001", "１００１"),
		"commas":      alpha("100000", "100,000"),
		"underscores": alpha("100000", "100_000"),
		"bits":        alpha("100000", "42.4 Mbit/s"),
		"dashed":      alpha("point_code: 100", "point_code: 0-12-4"),
		"not octal":   alpha("point_code: 100", "point_code: 0100"),
		"unquoted":    alpha(`"`, "", "[beta]", "beta"),
		"curly":       alpha(`"1001"`, "“1001”"),
		"anchors":     alpha("{vpci: 1,", "&v {vpci: 1,", "{vpci: 2, capacity: 100000}", "{<<: *v, vpci: 2}"),
		"blank tabs":  alpha("\n\n", "\n\t\n"),
		"markers":     "---\n" + alpha() + "---\n",
	} {
		t.Run(name, func(t *testing.T) { equal(t, meaning(parse(t, text)), want) })
	}
	equal(t, parse(t, alpha(`"1001"`, "0101")).Exchange.Lines[0].Number, "0101")
}

func TestMistakes(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	for name, c := range map[string][]string{
		"empty":         {"# nothing\n", "1: no settings"},
		"tab":           {alpha("    option", "\toption", "[beta]", "[gamma]"), "15: tab", `21: no peer is named "gamma"`},
		"misspelt":      {alpha("2, capacity", "2, capcity"), `18: did you mean "capacity"`},
		"misplaced":     {alpha() + "transport: tcp\n", "27: belongs under links"},
		"repeated":      {alpha() + "Name: x\n", "27: already set on line 1"},
		"all at once":   {alpha("vpci: 2", "vpci: 1", "[beta]", "[bta]", "auto}", "atuo}", "4s", "4", "tcp ", "udp "), "8: tcp", "18: already a VPCI 1", `21: did you mean "beta"`, `24: "auto"`, "26: needs a unit"},
		"no link":       {alpha("[to-beta]", "[]"), "14: at least one link"},
		"no VPC":        {alpha("      - {vpci", "      # {vpci"), "21: no VPC can serve"},
		"control":       {alpha("name: alpha", `name: "al\e[2Jpha"`), "1: control character"},
		"path in name":  {alpha("name: alpha", "name: ../x"), "1: not a name"},
		"legacy value":  {alpha("data/alpha", "data/\xb0\xa1"), "3: UTF-8"},
		"open API":      {alpha("127.0.0.1:8701", "0.0.0.0:8701"), "4: needs TLS"},
		"wide code":     {alpha("point_code: 200", "point_code: 20000"), "13: 16383"},
		"overflow":      {alpha("vpci: 2", "vpci: 65538"), "18: 65535"},
		"decimal comma": {alpha("2, capacity: 100000", "2, capacity: 1,5"), "18: threes"},
		"no value":      {alpha(`prefix: "2"`, "prefix: "), "21: no value"},
		"zero":          {alpha() + "hops: 0\n", "27: more than 0"},
		"small trace":   {alpha() + "trace:\n  max_size: 255 KiB\n", "28: at least 256 KiB"},
		"both roles":    {alpha("2905 ", "2905\n    connect: 127.0.0.1:1 "), "7: either listen or connect"},
		"codes":         {alpha() + "codes: {messages: {IAM: 0x77, REL: 0x77}}\n", "27: both have the code 0x77"},
		"sccp":          {alpha() + "sccp:\n  hop_counter: 1\n  concerned: [7]\n", "28: outside 2 to 15", "29: no link leads to point code 7"},
		"credit":        {alpha() + "credit_switch: {access_code: 161}\n", "27: no translation"},
		"other title":   {alpha() + "credit_switch: {access_code: 161}\nsccp: {translations: [{prefix: 161, to: beta}]}", "27: no translation"},
		"markdown":      {"```yaml\n" + alpha() + "```\n", "1: Markdown"},
		"same VPI":      {alpha("100000}", "100000, port: p, vpi: 5}") + "ports: [{name: p, local: '127.0.0.1:0'}]\n", "18: both have VPI 5"},
		"two documents": {alpha() + "---\nname: b\n", "27: second document"},
		"bomb":          {bomb, "6: too large"},
		"loop":          {"a: &a [*a]\n", "1: too large"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, problems(Parse("a.yaml", []byte(c[0]))), c[1:]...) })
	}
}

func TestWarnings(t *testing.T) {
	c := parse(t, alpha("4s", "1h", "\npeers:", "  - {name: spare, connect: '127.0.0.1:1'}\npeers:")+"control_point:\n  timers:\n    T-pi1: 9s\n")
	expect(t, c.Warnings, `10: nobody uses link "spare"`, "26: outside the standard's range", "29: T-pi1 is 9s")
}

func TestDerivedSettings(t *testing.T) {
	c := parse(t, alpha("    transport", "    transfer_point: yes\n    max_message: 272\n    heartbeat_interval: off\n    transport", "point_code: 200", "point_code: 60000")+
		"profile: NTT\nsignalling_points: [{name: stp, point_code: 7, links: to-beta}]\ncontrol_point: {max_retries: 0, reports: no}\n")
	p := c.Exchange.Peers[0]
	equal(t, []any{p.MaxMessage, p.TestUserPart, c.M3UA.Links[0].HeartbeatInterval < 0}, []any{272, true, true})
	equal(t, []any{c.Exchange.Variant, c.M3UA.Variant, c.M3UA.Destinations[1].PointCode}, []any{mtp.Japan, mtp.Japan, mtp.PointCode(7)})
	equal(t, *c.SCCP, sccp.Config{Profile: sccp.NTT, PointCode: 100, NetworkIndicator: mtp.National, Subsystems: []sccp.Subsystem{{SSN: 253}}})
	equal(t, c.M3UA.UserParts, []mtp.ServiceIndicator{mtp.BISUP, mtp.SCCP})
	equal(t, []any{c.ControlPoint.NoRetries, c.ControlPoint.NoReports, c.HashKeyFile}, []any{true, true, filepath.Join(c.DataDir, "hash-key")})
}

func TestCreditCallTitlesAreNational(t *testing.T) {
	c := parse(t, alpha()+"credit_switch: {access_code: 161}\nsccp: {translations: [{prefix: 1, translation_type: 249, to: beta}]}")
	equal(t, c.SCCP.Translations, []sccp.Translation{{Destinations: []sccp.Destination{{PointCode: 200}},
		Match: sccp.GlobalTitle{Indicator: 4, TranslationType: 249, Plan: sccp.PlanE164, Nature: sccp.NatureNational, Digits: "1"}}})
}

func TestCrossCheck(t *testing.T) {
	beta := alpha("name: alpha", "name: beta", "name: beta", "name: alpha", "[beta]", "[alpha]", "data/alpha", "data/beta",
		"code: 100", "code: 200", "code: 200", "code: 100", "listen:", "connect:", "8701", "8702")
	for _, c := range [][]string{
		{"", ""},
		{"code: 100", "code: 101", "13: 101 is not the point code of alpha"},
		{"timers:", "network: international\ntimers:", "1: network indicator is national at alpha, but international"},
		{"timers:", "profile: ntt\ntimers:", "1: profile"},
		{"timers:", "codes: {messages: {IAM: 0xEE}}\ntimers:", "1: IAM"},
		{"vpci: 2", "vpci: 3", "18: beta has no VPCI 2", "18: alpha has no VPCI 3"},
		{"2, capacity: 100000", "2, capacity: {out: 5, in: 100000}", "18: VPCI 2 towards alpha is 100,000 at alpha, but 5 at beta"},
		{"vpci: 2", "vpci: 2, vcis: 32-99", "18: 32-99"},
		{"vpci: 2", "vpci: 2, model: equivalent capacity", "18: admission"},
		{"option: 1", "option: 2", "15: option"},
		{"transport: tcp", "transport: sctp", "8: transport"},
		{"transport: tcp", "routing_context: 0\n    transport: tcp", "8: routing context is 0 at beta, but none"},
		{":2905", ":2906", "9: goes to 127.0.0.1:2906"},
		{"connect: 127", "listen: 127", "7: no other end", "7: no other end"},
	} {
		other := must(Parse("b.yaml", []byte(strings.Replace(beta, c[0], c[1], 1))))
		mistakes, warnings := CrossCheck(parse(t, alpha()), other)
		expect(t, append(mistakes, warnings...), c[2:]...)
		equal(t, len(warnings) > 0, c[0] == "option: 1")
	}
}

// accepted fails unless every layer takes what the loader has passed.
func accepted(t *testing.T, c *Config) {
	t.Helper()
	err := errors.Join(c.Exchange.Validate(), c.M3UA.Validate(), c.Fabric.Validate())
	if c.SCCP != nil {
		err = errors.Join(err, c.SCCP.Validate())
	}
	if err != nil || !strings.Contains(c.Summary(), c.Name) {
		t.Fatalf("%v\n%s", err, c.Summary())
	}
}

func FuzzParse(f *testing.F) {
	for _, file := range must(filepath.Glob("../../examples/*/*.yaml")) {
		f.Add(must(os.ReadFile(file)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("a.yaml", data)
		if err == nil {
			accepted(t, c)
			if mistakes, _ := CrossCheck(c, c); mistakes == nil {
				t.Fatal("two exchanges with one point code agree")
			}
		} else if len(problems(c, err)) == 0 || strings.ContainsAny(err.Error(), "\x1b\r") {
			t.Fatalf("%q", err)
		}
	})
}
