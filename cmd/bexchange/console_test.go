package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/bexchange/bexchange/internal/daemon/node/nodetest"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func consoleNetwork(t *testing.T) map[string]*nodetest.Daemon {
	for _, name := range []string{"BEXCHANGE_URL", "BEXCHANGE_TOKEN", "BEXCHANGE_HISTORY", "NO_COLOR"} {
		t.Setenv(name, "")
	}
	topology, err := os.ReadFile("testdata/console/network.yaml")
	nodetest.Must(t, err)
	return nodetest.Start(t, string(topology))
}

func consoleArgs(d *nodetest.Daemon, line string) []string {
	words, _ := console.Split(line)
	return append([]string{"console", "-c", d.File}, words...)
}

// What differs from run to run of real daemons.
var consoleVarying = []struct {
	pattern *regexp.Regexp
	stand   string
}{
	{regexp.MustCompile(`\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[+-][\d:]+)`), "TIME"},
	{regexp.MustCompile(`(?m)^ +\d+\.\d{3} `), "           T "},
	{regexp.MustCompile(`(SID |_sid":)\d+`), "${1}N"},
	{regexp.MustCompile(`"(seconds|rate)":[\d.e-]+`), `"$1":N`},
	{regexp.MustCompile(`"latency_ms":\{[^}]*\}`), `"latency_ms":{}`},
}

// TestConsoleTranscripts replays each "NODE$ WORDS" on real daemons. Standard
// error follows "! ". With BEXCHANGE_UPDATE set, it rewrites the files.
func TestConsoleTranscripts(t *testing.T) {
	files, _ := filepath.Glob("testdata/console/*.transcript")
	if len(files) == 0 {
		t.Fatal("there are no transcripts")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			daemons := consoleNetwork(t)
			want, err := os.ReadFile(file)
			nodetest.Must(t, err)
			var got strings.Builder
			for line := range strings.Lines(string(want)) {
				if name, words, _ := strings.Cut(line, "$ "); daemons[name] != nil {
					got.WriteString(line + consoleTranscribe(t, consoleArgs(daemons[name], words)))
				} else if strings.HasPrefix(line, "# ") {
					got.WriteString(line)
				}
			}
			if os.Getenv("BEXCHANGE_UPDATE") != "" {
				nodetest.Must(t, os.WriteFile(file, []byte(got.String()), 0o644))
			} else if strings.ReplaceAll(got.String(), "\r", "") != strings.ReplaceAll(string(want), "\r", "") {
				t.Errorf("got:\n%s", &got)
			}
		})
	}
}

func consoleTranscribe(t *testing.T, args []string) string {
	var stdout, stderr strings.Builder
	status := runContext(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	text := stdout.String()
	for line := range strings.Lines(stderr.String()) {
		text += "! " + line
	}
	for _, v := range consoleVarying {
		text = v.pattern.ReplaceAllString(text, v.stand)
	}
	if status != 0 {
		text += "(exit " + strconv.Itoa(status) + ")\n"
	}
	return text
}

func TestConsoleFindsTheExchange(t *testing.T) {
	alpha := consoleNetwork(t)["alpha"]
	url, token := alpha.URL(), alpha.Tokens().Full
	reader := filepath.Join(alpha.Config.DataDir, api.ReadOnlyTokenFile)
	with := func(words ...string) []string { return append([]string{"console"}, words...) }
	for _, v := range []invocation{
		{args: with("--help"), stdout: "--token-file FILE"},
		{args: with("help"), stdout: "To begin"},
		{args: with("call", "--help"), stdout: "--pcr RATE"},
		{args: with(), status: 2, stderr: "name the exchange"},
		{args: with("show", "peers"), status: 2, stderr: "name the exchange"},
		{args: with("-c"), status: 2, stderr: "-c needs a value"},
		{args: with("--jsn", "show", "peers"), status: 2, stderr: "unknown flag: --jsn"},
		{args: with("-c", alpha.File, "--url", url), status: 2, stderr: "not both"},
		{args: with("-c", alpha.File+".absent", "show", "peers"), status: 1, stderr: ".absent"},
		{args: with("show", "peers", "--config="+alpha.File), stdout: "beta"},
		{args: with("-c", alpha.File, "--", "show", "peers"), stdout: "beta"},
		{args: with("--url", url, "show", "peers"), status: 2, stderr: "needs a token"},
		{args: with("--url", url, "--token", token, "show", "peers"), stdout: "beta"},
		{args: with("--url", url+"/#token="+token, "show", "peers"), stdout: "beta"},
		{args: with("--url", url, "--token", "wrong", "show", "peers"), status: 1, stderr: "not this exchange's"},
		{args: with("--url", url, "--token-file", reader, "show", "peers"), stdout: "beta"},
		{args: with("--url", url, "--token-file", reader, "block", "beta", "1"), status: 1, stderr: "read-only"},
		{args: with("--url", url, "--token", token, "--ca-file", reader, "show", "peers"), status: 1, stderr: "no PEM certificate"},
		{args: []string{"__complete", "console", "-c", alpha.File, "block", "b"}, stdout: "beta\n", stderr: "NoFileComp"},
	} {
		v.check(t)
	}
	t.Setenv("BEXCHANGE_URL", url)
	t.Setenv("BEXCHANGE_TOKEN", token)
	invocation{args: with("show", "peers"), stdout: "beta"}.check(t)
	t.Setenv("BEXCHANGE_TOKEN", "of-another-exchange")
	invocation{args: consoleArgs(alpha, "show peers"), stdout: "beta"}.check(t)

	nodetest.Must(t, alpha.Stop())
	invocation{args: consoleArgs(alpha, "show peers"), status: 1, stderr: "To start it: bexchange run -c"}.check(t)
	invocation{args: consoleArgs(alpha, "--json show peers"), status: 1, stdout: `{"kind":"unreachable"`, stderr: "no exchange is running at " + url}.check(t)
}

func TestConsoleScripts(t *testing.T) {
	alpha := consoleNetwork(t)["alpha"]
	const script = "# 점검\nshow lines\n\nrelease 99\nshwo peers\nshow routes"
	for _, v := range []invocation{
		{args: consoleArgs(alpha, "")},
		{args: consoleArgs(alpha, ""), stdin: "?", stdout: "To begin"},
		{args: consoleArgs(alpha, ""), stdin: "quit\nnonsense\n"},
		{args: consoleArgs(alpha, ""), stdin: script, status: 1, stdout: "1001", stderr: "stops at line 4"},
		{args: consoleArgs(alpha, "--keep-going"), stdin: script, status: 2, stdout: "PREFIX", stderr: `line 5: there is no command "shwo"`},
		{args: consoleArgs(alpha, ""), stdin: "\ncall 1001 9\n", status: 1, stdout: "released", stderr: "line 2: the call was not answered"},
		{args: consoleArgs(alpha, ""), stdin: "# \xc1\xa1\xb0\xcb\nshow vpcs caf\xe9\n", status: 2, stderr: "line 2: a word is not in UTF-8"},
		{args: consoleArgs(alpha, ""), stdin: "\x1b[1mshow lines\n", status: 2, stderr: "escape codes"},
		{args: consoleArgs(alpha, ""), stdin: "\x7fELF\x00\x00\x00\x01\x02", status: 2, stderr: "not a text file"},
		{args: consoleArgs(alpha, ""), stdin: strings.Repeat("x", 2<<20), status: 2, stderr: "line 1: the script cannot be read: the line is longer"},
	} {
		v.check(t)
	}
	result := func(stdin string) string {
		var out strings.Builder
		runContext(t.Context(), consoleArgs(alpha, "--keep-going --json"), strings.NewReader(stdin), &out, &out)
		return out.String()
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(script, "\n", "\r\n"))
	unmarked, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(script)
	wider, _ := utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewEncoder().String(script)
	for _, saved := range []string{
		"\uFEFF" + script, strings.ReplaceAll(script, "\n", "\r\n") + "\r\n\x1a", strings.ReplaceAll(script, "\n", "\r"), wide, unmarked, wider,
	} {
		if got, want := result(saved), result(script); got != want {
			t.Errorf("%q:\n got %s\nwant %s", saved, got, want)
		}
	}
}

// consoleProcess is a console whose streams are pipes, with standard error
// merged into standard output.
type consoleProcess struct {
	in        io.Writer
	out       *bufio.Scanner
	interrupt context.CancelFunc
	status    chan int
}

func startConsole(t *testing.T, args []string) *consoleProcess {
	ctx, interrupt := context.WithTimeout(t.Context(), nodetest.Patience)
	stdin, in := io.Pipe()
	out, stdout := io.Pipe()
	t.Cleanup(func() { interrupt(); _ = in.Close(); _ = out.Close() })
	p := &consoleProcess{in, bufio.NewScanner(out), interrupt, make(chan int, 1)}
	go func() {
		p.status <- runContext(ctx, args, stdin, stdout, stdout)
		_ = stdout.Close()
	}()
	return p
}

func (p *consoleProcess) expect(t *testing.T, text string) {
	t.Helper()
	if !p.out.Scan() || !strings.Contains(p.out.Text(), text) {
		t.Fatalf("got %q, want %q", p.out.Text(), text)
	}
}

func (p *consoleProcess) ends(t *testing.T, status int) {
	t.Helper()
	if p.out.Scan() {
		t.Fatalf("there is more: %s", p.out.Text())
	}
	if got := <-p.status; got != status {
		t.Errorf("status %d, want %d", got, status)
	}
}

func TestConsoleAnswersEachLineOfAPipe(t *testing.T) {
	p := startConsole(t, consoleArgs(consoleNetwork(t)["alpha"], "--json"))
	_, _ = io.WriteString(p.in, "show calls\n")
	p.expect(t, "[]")
	_, _ = io.WriteString(p.in, "call 1001 2001\n")
	p.expect(t, `"state":"answered"`)
	p.interrupt()
	p.expect(t, "line 3: the script was interrupted")
	p.ends(t, 1)
}

func TestConsoleMonitorsAsJSONLines(t *testing.T) {
	daemons := consoleNetwork(t)
	p := startConsole(t, consoleArgs(daemons["alpha"], "monitor messages --json --count 4"))
	p.expect(t, "Monitoring")
	invocation{args: consoleArgs(daemons["beta"], "call 2001 1001"), stdout: "answered"}.check(t)
	for _, want := range []string{"IAM", "IAA", "ACM", "ANM"} {
		p.expect(t, `"type":"`+want+`"`)
		if !json.Valid(p.out.Bytes()) {
			t.Errorf("not JSON: %s", p.out.Text())
		}
	}
	p.ends(t, 0)

	p = startConsole(t, consoleArgs(daemons["alpha"], "monitor load"))
	p.expect(t, "Monitoring")
	nodetest.Must(t, daemons["alpha"].Stop())
	p.expect(t, "the exchange has stopped")
	p.expect(t, "To start it")
	p.ends(t, 1)
}

func TestConsoleReportsAnInterruptedLoad(t *testing.T) {
	alpha := consoleNetwork(t)["alpha"]
	p := startConsole(t, consoleArgs(alpha, "--json load 1001 2001 --calls 3 --hold 1h"))
	nodetest.Await(t, "the calls", func() bool {
		loads := nodetest.Show[[]engine.LoadReport](t, alpha, "loads")
		return len(loads) == 1 && loads[0].Answered == 3
	})
	p.interrupt()
	p.expect(t, `"attempted":3,"answered":3,"failed":0`)
	p.expect(t, "the load was stopped")
	p.ends(t, 1)
	if status := nodetest.Show[operation.Status](t, alpha, "status"); status.Calls != 0 {
		t.Errorf("%d calls are left", status.Calls)
	}
}
