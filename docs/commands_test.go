//go:build slow && unix

package docs_test

// The README and the guide are run as a reader would, each in an empty
// directory. Their fenced blocks keep to these rules:
//
//   - An "sh" block has a command on each line. In a "console" block a command
//     follows "$ ", and then comes its output, standard error included.
//   - There a command may also follow "NAME> ", the prompt of that exchange's console.
//     Its output may be left out. It exits with 1 if a call "was not answered".
//   - Any other block whose first line is "# NAME.EXT" is saved as that file,
//     with free ports in place of its loopback ones.
//   - A command exits with 0, unless it ends in "# exits with N".
//   - In output, "..." stands for any lines, or for the rest of one. Runs of spaces,
//     and what the variable volatile lists, do not matter.
//   - "go" commands run in the checkout, but "go test" is not run.
//   - "bexchange testbed up", "run" and "host ... listen" stay in the background until
//     the last page ends. They must then stop cleanly.
//   - A "show" or "cmp" command is repeated until its output fits, as a reader is slower
//     than a link. "kill -9" takes a PID that the page showed.

import (
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	patience = time.Minute
	// atPrompt begins the command for a line that was typed at a console.
	atPrompt = "bexchange  console -c "
)

var (
	fenced   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	fileName = regexp.MustCompile(`^# ([\w-]+\.\w+)\n`)
	exitNote = regexp.MustCompile(`# exits with (\d)$`)
	loopback = regexp.MustCompile(`127\.0\.0\.1:\d+`)
	pidRow   = regexp.MustCompile(`(?m)^( +\w+ +)(\d+)( +\S+ +http:)`)
	prompt   = regexp.MustCompile(`(?m)^(\w+)> `)
	spaces   = regexp.MustCompile(` +`)

	volatile = []struct {
		pattern *regexp.Regexp
		mask    string
	}{
		{pidRow, "${1}PID$3"},
		{loopback, "ADDRESS"},
		{regexp.MustCompile(`\d{4}-\d\d-\d\d[ T]\S+Z`), "DATE"},
		{regexp.MustCompile(`39000f[0-9a-f]{34}`), "AESA"},
		{regexp.MustCompile(`(?m)^ +\d+\.\d{3}( +\|)`), "TIME$1"},
		{regexp.MustCompile(`(?m)^(received|policed) +(19|20)\d$`), "$1 ABOUT 200"},
	}
)

func masked(text string) string {
	for _, v := range volatile {
		text = v.pattern.ReplaceAllString(text, v.mask)
	}
	return spaces.ReplaceAllString(text, " ")
}

// fits says whether a command's output is what the page shows.
func fits(shown, output string) bool {
	pattern := "^"
	for line := range strings.Lines(masked(shown)) {
		if line == "...\n" {
			pattern += `(?:.*\n)*`
		} else {
			pattern += strings.Replace(regexp.QuoteMeta(line), `\.\.\.`+"\n", `.*\n`, 1)
		}
	}
	return regexp.MustCompile(pattern + "$").MatchString(masked(output))
}

func TestShownOutputIsMatchedStrictly(t *testing.T) {
	for _, c := range []struct {
		shown, output string
		want          bool
	}{
		{"a ...\n...\nz\n", "a  b\nc\nd\nz\n", true},
		{"a ...\nz\n", "a b\nc\nz\n", false},
		{"a\n", "a\nb\n", false},
		{"", "a\n", false},
		{"policed 199\n", "policed 0\n", false},
		{"[#.........]\n", "[##........]\n", false},
	} {
		if fits(c.shown, c.output) != c.want {
			t.Errorf("%q against %q: want %v", c.output, c.shown, c.want)
		}
	}
}

// The walk builds three exchanges, passes a file across them and diagnoses two faults.
func TestTheCommandsOfThePagesWork(t *testing.T) {
	for name, pages := range map[string][]string{
		"README":   {"../README.md"},
		"walk":     {"guide/first-call.md", "guide/network.md", "guide/equipment.md", "guide/operate.md", "guide/faults.md"},
		"failures": {"guide/failures.md"},
	} {
		t.Run(name, func(t *testing.T) {
			bin := t.TempDir()
			r := &reader{T: t, dir: t.TempDir(), ports: map[string]string{}, pids: map[string]string{}}
			r.env = append(os.Environ(), "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"))
			r.foreground("go install ./cmd/bexchange", "...\n")
			r.must(os.WriteFile(filepath.Join(r.dir, "file"), bytes.Repeat([]byte(t.TempDir()), 2000), 0o600))
			for _, page := range pages {
				for _, block := range fenced.FindAllStringSubmatch(read(t, page), -1) {
					r.follow(block[1], block[2])
				}
			}
			if r.commands < 5 {
				t.Errorf("found only %d commands", r.commands)
			}
		})
	}
}

// reader follows one page.
type reader struct {
	*testing.T
	dir         string
	env         []string
	ports, pids map[string]string // from the page's to the real ones
	commands    int
}

func (r *reader) follow(language, block string) {
	switch name := fileName.FindStringSubmatch(block); {
	case language == "sh":
		for line := range strings.Lines(block) {
			r.do(strings.TrimSpace(line), "...\n")
		}
	case language == "console":
		block = prompt.ReplaceAllString(block, "$$ "+atPrompt+"$1.yaml ")
		steps := regexp.MustCompile(`(?m)^\$ `).Split(block, -1)
		if steps[0] != "" {
			r.Fatalf("output without a command:\n%s", block)
		}
		for _, step := range steps[1:] {
			line, shown, _ := strings.Cut(step, "\n")
			r.do(line, shown)
		}
	case name != nil:
		r.must(os.WriteFile(filepath.Join(r.dir, name[1]), []byte(loopback.ReplaceAllStringFunc(block, r.freePort)), 0o600))
	}
}

func (r *reader) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *reader) freePort(address string) string {
	if r.ports[address] == "" {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		r.must(err)
		r.ports[address] = l.Addr().String()
		r.must(l.Close())
	}
	return r.ports[address]
}

func (r *reader) do(line, shown string) {
	r.Log("$", line)
	r.commands++
	line = loopback.ReplaceAllStringFunc(line, r.freePort)
	switch {
	case strings.HasPrefix(line, "go test "):
	case strings.HasPrefix(line, "bexchange testbed up"):
		r.background(line, shown, "Ctrl-C stops")
	case strings.HasPrefix(line, "bexchange run "):
		r.background(line, shown, " started")
	case strings.HasPrefix(line, "bexchange host ") && strings.Contains(line, " listen"):
		r.background(line, shown, "listening")
	case strings.HasPrefix(line, "kill "):
		pid, ok := r.pids[strings.TrimPrefix(line, "kill -9 ")]
		if !ok {
			r.Fatal("the page has not shown that PID")
		}
		r.foreground("kill -9 "+pid, shown)
	default:
		r.foreground(line, shown)
	}
}

func (r *reader) command(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "sh", "-c", line)
	cmd.Dir, cmd.Env, cmd.WaitDelay = r.dir, r.env, patience
	if strings.HasPrefix(line, "go ") {
		cmd.Dir = ".."
	}
	return cmd
}

// eventually says whether a condition comes to hold in time.
func eventually(holds func() bool) bool {
	tick := time.Tick(50 * time.Millisecond)
	for end := time.Now().Add(patience); !holds(); {
		if now := <-tick; now.After(end) {
			return false
		}
	}
	return true
}

func (r *reader) foreground(line, shown string) {
	var status, want int
	var output []byte
	if note := exitNote.FindStringSubmatch(line); note != nil {
		want, _ = strconv.Atoi(note[1]) // a digit
	}
	works := func() bool {
		cmd := r.command(r.Context(), line)
		output, _ = cmd.CombinedOutput() // the status tells
		status = cmd.ProcessState.ExitCode()
		if !strings.HasPrefix(line, atPrompt) {
			return status == want && fits(shown, string(output))
		}
		// A console that stays open does not repeat the failure.
		said, _, _ := strings.Cut(string(output), "bexchange console: ")
		if strings.Contains(shown, "was not answered") {
			want = 1
		}
		return status == want && (shown == "" || fits(shown, said))
	}
	if works() || (strings.Contains(line, " show ") || strings.HasPrefix(line, "cmp ")) && eventually(works) {
		return
	}
	r.Fatalf("status %d, with\n%s\nbut the page has status %d, with\n%s", status, output, want, shown)
}

func (r *reader) background(line, shown, ready string) {
	log, err := os.Create(filepath.Join(r.TempDir(), "output"))
	r.must(err)
	defer log.Close()
	cmd := r.command(r.Context(), "exec "+line)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) }
	r.must(cmd.Start())
	r.Cleanup(func() {
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 0 {
			r.Errorf("%s: %v\n%s", line, err, read(r.T, log.Name()))
		}
	})
	var output string
	if !eventually(func() bool {
		output = read(r.T, log.Name())
		return strings.Contains(output, ready) && fits(shown, output)
	}) {
		r.Fatalf("it printed\n%s\nbut the page has\n%s", output, shown)
	}
	actual := pidRow.FindAllStringSubmatch(output, -1)
	for i, row := range pidRow.FindAllStringSubmatch(shown, -1) {
		r.pids[row[2]] = actual[i][2]
	}
}
