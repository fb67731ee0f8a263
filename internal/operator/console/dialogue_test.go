package console

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var update = flag.Bool("update", false, "rewrite the dialogues and the command table of docs/reference/console.md")

var prompt = regexp.MustCompile(`^(alpha|beta|relay|scp)([>&]) (.*)`)

// TestDialogues replays the files of testdata. "NODE> " starts a command, and
// "NODE& " one that is not waited for. "@" starts an order to the network.
func TestDialogues(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.dialogue")
	if len(files) == 0 {
		t.Fatal("there are no dialogues")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			n := newNetwork(t)
			want, err := os.ReadFile(file)
			n.must(err)
			var got strings.Builder
			for line := range strings.Lines(string(want)) {
				if m := prompt.FindStringSubmatch(line); m != nil {
					got.WriteString(line + n.node(m[1]).say(m[3], m[2] == ">"))
				} else if line[0] == '@' || line[0] == '#' {
					got.WriteString(line)
					n.obey(strings.Fields(line))
				}
			}
			golden(t, file, got.String())
			// The PINs and secret numbers of the dialogues, as digits and as BCD.
			for _, secret := range []string{"4321", "9876", "7531", "3412", "8967", "34 12", "89 67"} {
				told := echoNumber.ReplaceAllString(n.told.String(), "")
				if i := strings.Index(told, secret); i >= 0 && strings.Contains(file, "credit") {
					t.Errorf("a secret reached an event or the log: %s", told[max(i-60, 0):i+len(secret)])
				}
			}
		})
	}
}

func golden(t *testing.T, file, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(file, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, _ := os.ReadFile(file)
	wanted := strings.Split(strings.ReplaceAll(string(want), "\r\n", "\n")+"the end", "\n")
	for i, line := range strings.Split(strings.ReplaceAll(got, "\r\n", "\n")+"the end", "\n") {
		if line != wanted[i] {
			t.Fatalf("%s:%d:\n got %s\nwant %s\nIf that is right, run go test -update.", file, i+1, line, wanted[i])
		}
	}
}

func (n *network) obey(words []string) {
	switch words[0] {
	case "@wait":
		d, err := time.ParseDuration(words[1])
		n.must(err)
		n.runUntil(d, func() bool { return false })
	case "@restart":
		n.node(words[1]).start()
		n.pump()
	}
}

func parseLine(line string) (Command, error) {
	words, err := Split(line)
	if err != nil {
		return Command{}, err
	}
	return Parse(words, func(name string) ([]byte, error) { return os.ReadFile(filepath.Join("testdata", filepath.Base(name))) })
}

func (x *node) say(line string, wait bool) (text string) {
	x.told.WriteString(Mask(line) + "\n")
	c, err := parseLine(line)
	if _, usage := errors.AsType[*UsageError](err); usage {
		x.told.WriteString(err.Error() + "\n")
		return "usage: " + err.Error() + "\n"
	}
	x.must(err)
	if c.Operation == nil {
		return c.Help
	}
	if !wait {
		x.begin(c.Operation, c.Request)
		return ""
	}
	if question, _ := c.Question(x.t.Context(), x); question != "" {
		text = question + " yes\n"
	}
	reply, err := c.Run(x.t.Context(), x)
	if err != nil {
		x.told.WriteString(err.Error() + "\n")
		return text + fmt.Sprintf("%s: %s\n", operation.AsError(err).Kind, Lines(err.Error()))
	}
	if text += c.Render(reply, Style{}); operation.Failure(reply) != "" {
		text += "(exit 1)\n"
	}
	return text
}

func TestEveryOperationIsInADialogue(t *testing.T) {
	seen := map[*operation.Operation]bool{}
	files, _ := filepath.Glob("testdata/*.dialogue")
	for _, file := range files {
		text, _ := os.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			if m := prompt.FindStringSubmatch(line); m != nil {
				c, _ := parseLine(m[3])
				seen[c.Operation] = true
			}
		}
	}
	for _, op := range operation.All() {
		if !seen[op] {
			t.Errorf("no dialogue has %s", op.Name)
		}
	}
}

func TestJSONGetsEveryCallAndPeopleAScreenful(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	const held = operation.MaxPage + 7
	alpha.engine.Watch(false)
	alpha.say(fmt.Sprint("load 1001 1004 --keep --calls ", held), true)
	for line, want := range map[string]int{"show calls --json": held, "show calls": screenful, "show calls --limit 10003": 10003, "show calls --newest --limit 3": 3} {
		c, _ := parseLine(line)
		reply, err := c.Run(t.Context(), alpha)
		alpha.must(err)
		calls := reply.([]engine.CallView)
		if len(calls) != want || int(calls[want-1].ID-calls[0].ID) != want-1 {
			t.Errorf("%s gave %d calls, from %d to %d; want %d", line, len(calls), calls[0].ID, calls[len(calls)-1].ID, want)
		}
	}
	if got := alpha.say("release all --yes --json", true); got != fmt.Sprintf(`{"released":%d,"unconfirmed":0}`+"\n", held) {
		t.Error(got)
	}
}

func TestCallsPageBackwards(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	alpha.say("load 1001 1004 --keep --calls 60", true)
	if got := alpha.say("show calls --newest", true); !strings.HasSuffix(got, "add --before 11\n") {
		t.Errorf("no way to the older calls:\n%s", got)
	}
	for _, list := range []string{"show calls ", "show calls --ended "} {
		for options, want := range map[string]string{
			"--before 11 --limit 3": "8 9 10", "--before 3": "1 2", "--before 1": "",
			"--before 999 --limit 2": "59 60", "--after 20 --before 23": "21 22",
		} {
			c, _ := parseLine(list + options)
			reply, err := c.Run(t.Context(), alpha)
			alpha.must(err)
			var ids []string
			for _, call := range reply.([]engine.CallView) {
				ids = append(ids, fmt.Sprint(call.ID))
			}
			if got := strings.Join(ids, " "); got != want {
				t.Errorf("%s%s gave %q, want %q", list, options, got, want)
			}
		}
		alpha.say("release all --yes", true)
	}
}

func TestCancellingAWaitLeavesTheCall(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	alpha.say("call 1001 2002", false)
	alpha.pump()
	alpha.engine.Cancel(alpha.now, alpha.token)
	alpha.engine.Cancel(alpha.now, alpha.token)
	alpha.pump()
	if err := alpha.replies[alpha.token].Err; err == nil || operation.AsError(err).Kind != operation.Cancelled {
		t.Errorf("the reply is %v", err)
	}
	if got := alpha.say("show calls", true); !strings.Contains(got, "alerting") {
		t.Error(got)
	}
}

// A request with nothing in it, or with only its arguments, gets one reply from
// every kind of node.
func TestEveryOperationRepliesToAnEmptyRequest(t *testing.T) {
	n := newNetwork(t)
	for _, x := range n.nodes {
		for _, op := range operation.All() {
			request := op.NewRequest()
			_, _ = x.Perform(t.Context(), op, request) // Perform fails the test unless there is a proper reply
			for _, f := range fieldsWhere(op, true) {
				x.must(f.Set(request, append(f.Enum, "1")[0]))
			}
			if _, err := x.Perform(t.Context(), op, request); err != nil && err.Error() == "" {
				t.Errorf("%s gives no reason", op.Name)
			}
		}
	}
}

func TestCompletion(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	alpha.say("call 1001 2001", true)
	for line, want := range map[string]string{
		"blo": "block", "show vp": "vpcs", "block ": "beta", "block beta ": "1 2", "release ": "1 all", "help unb": "unblock",
		"call 1001 2001 --min-p": "--min-pcr --min-pcr0", "call 1001 2001 --class a": "abr abt", "call 1": "1001 1002 1003 1004",
		"show calls --peer beta --vpci ": "1 2", "release 1 --cause user-b": "user-busy", "link down ": "main", "port cut a": "atm0",
		"divert ": "2", "nonsense ": "", `call "1 `: "", "enter ": "",
	} {
		start, got := Complete(line, NamesFrom(t.Context(), alpha))
		if strings.Join(got, " ") != want || start != strings.LastIndex(line, " ")+1 {
			t.Errorf("%q completes at %d with %q, want %q", line, start, got, want)
		}
	}
}

// An echo number has ten digits, which may hold those of a secret by chance.
var echoNumber = regexp.MustCompile(`\b\d{10}\b`)

func TestAllowedRatesAreNotSummedOverTooManyCalls(t *testing.T) {
	n := newNetwork(t)
	alpha := n.node("alpha")
	alpha.engine.Watch(false)
	for _, line := range []string{"block beta 2", "call 1001 2001 --pcr 500 --mcr 100", "load 1001 1004 --keep --calls 9999"} {
		alpha.say(line, true)
	}
	alpha.say("source 1 greedy", true)
	n.obey([]string{"@wait", "2s"})
	if got := alpha.say("show traffic", true); !strings.Contains(got, "ALLOWED") {
		t.Error(got)
	}
	alpha.say("call 1001 1004", true)
	if got := alpha.say("show traffic", true); strings.Contains(got, "ALLOWED") || !strings.Contains(got, "only for one call") {
		t.Error(got)
	}
}
