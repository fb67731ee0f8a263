//go:build unix

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// patience is how long anything may take that should happen at once.
const patience = 30 * time.Second

var program string

func TestMain(m *testing.M) {
	if program = os.Getenv("BEXCHANGE_BINARY"); program != "" { // such as a release, or one with the race detector
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "bexchange-e2e-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "bexchange")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, "../cmd/bexchange").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building: %v\n%s", err, out))
	}
	m.Run()
}

// watchSources tells go test's cache of the sources that the tests do not import.
var watchSources = sync.OnceFunc(func() {
	for _, pattern := range []string{"../cmd/bexchange/*.go", "../internal/*/*.go", "../internal/*/*/*.go"} {
		files, _ := filepath.Glob(pattern)
		for _, file := range files {
			_, _ = os.Stat(file)
		}
	}
})

func await(t *testing.T, condition func() error) {
	t.Helper()
	awaitFor(t, patience, condition)
}

func awaitFor(t *testing.T, limit time.Duration, condition func() error) {
	t.Helper()
	if err := processes.Await(context.Background(), limit, func(context.Context) error { return condition() }); err != nil {
		t.Fatalf("after %v: %v", limit, err)
	}
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(b)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// command is a run of the program.
type command struct {
	*exec.Cmd
	stdout, stderr output
	done           chan struct{}
}

// start starts the program. It gets SIGTERM when the test ends.
func start(t *testing.T, args ...string) *command {
	t.Helper()
	return startWith(t, nil, program, args...)
}

func startWith(t *testing.T, input io.Reader, program string, args ...string) *command {
	t.Helper()
	watchSources()
	c := &command{Cmd: exec.CommandContext(t.Context(), program, args...), done: make(chan struct{})}
	c.Stdin = input
	c.Stdout, c.Stderr, c.WaitDelay = &c.stdout, &c.stderr, patience
	c.Cancel = func() error { return c.Process.Signal(syscall.SIGTERM) }
	must(t, c.Start())
	go func() {
		_ = c.Wait()
		close(c.done)
	}()
	t.Cleanup(func() { <-c.done })
	return c
}

// status waits for the exit status.
func (c *command) status(t *testing.T) int {
	t.Helper()
	select {
	case <-c.done:
	case <-time.After(patience):
		t.Fatalf("%v has not ended\n%s", c.Args, &c.stderr)
	}
	return c.ProcessState.ExitCode()
}

// lab is a running "testbed up".
type lab struct {
	*command
	t       *testing.T
	dir     string
	members map[string]*member
}

type member struct {
	*api.Client
	lab        *lab
	name, page string
	pid        int
	program    string   // that it is started again with
	byHand     *command // once it has been started again
}

var (
	dirLine    = regexp.MustCompile(`^Running .* in (.*), with M3UA over (?:TCP|SCTP)`)
	actionLine = regexp.MustCompile(`.* operator action .*\n`)
	memberLine = regexp.MustCompile(`(?m)^  (\S+) +(\d+) +\S+ +(http://127\.0\.0\.1:\d+/#token=\S+)$`)
)

// up runs a topology, given by its name or as text, in a new directory.
func up(t *testing.T, topology string) *lab {
	t.Helper()
	dir := t.TempDir()
	if strings.Contains(topology, ":") {
		file := filepath.Join(dir, "topology.yaml")
		must(t, os.WriteFile(file, []byte(topology), 0o600))
		topology = file
	}
	return upWith(t, topology, "--dir", filepath.Join(dir, "my lab"))
}

func upWith(t *testing.T, args ...string) *lab {
	t.Helper()
	l := &lab{command: start(t, append([]string{"testbed", "up"}, args...)...), t: t, members: map[string]*member{}}
	await(t, func() error {
		select {
		case <-l.done:
			t.Fatalf("the testbed has ended: %s", &l.stderr)
		default:
		}
		return unless(strings.Contains(l.stdout.String(), "Ctrl-C"), "the testbed is not up: %s", &l.stderr)
	})
	l.dir = dirLine.FindStringSubmatch(l.stdout.String())[1]
	for _, words := range memberLine.FindAllStringSubmatch(l.stdout.String(), -1) {
		m := &member{lab: l, name: words[1], page: words[3], program: program}
		m.pid, _ = strconv.Atoi(words[2])
		c, err := config.Load(m.file())
		must(t, err)
		m.Client, err = node.Client(c, "")
		must(t, err)
		l.members[m.name] = m
		t.Cleanup(func() {
			m.Close()
			if t.Failed() {
				log := actionLine.ReplaceAllString(m.log(), "")
				t.Logf("the end of %s's log:\n%s", m.name, log[max(0, len(log)-3000):])
			}
		})
	}
	return l
}

func (l *lab) stop() {
	l.t.Helper()
	must(l.t, l.Process.Signal(syscall.SIGTERM))
	if status := l.status(l.t); status != 0 {
		l.t.Fatalf("status %d: %s", status, &l.stderr)
	}
}

func (l *lab) awaitReady() {
	l.t.Helper()
	for _, m := range l.members {
		await(l.t, func() error { return processes.Ready(l.t.Context(), m) })
	}
}

// awaitIdle waits until no member has a call, a booking or a cross-connection.
func (l *lab) awaitIdle() {
	l.t.Helper()
	for _, m := range l.members {
		await(l.t, func() error {
			calls := ask[operation.Status](m, "show status").Calls
			err := unless(calls == 0, "%s has %d calls", m.name, calls)
			for _, v := range ask[[]operation.VPC](m, "show vpcs") {
				err = errors.Join(err, unless(v.Connections == 0 && v.UsedOut == 0 && v.UsedIn == 0 && !v.Resetting, "%s has %+v", m.name, v))
			}
			for _, p := range ask[[]operation.Port](m, "show ports") {
				for _, v := range p.VPCs {
					err = errors.Join(err, unless(v.Connections == 0, "%s has cross-connections: %+v", m.name, v))
				}
			}
			return err
		})
	}
}

func (m *member) file() string { return filepath.Join(m.lab.dir, m.name+".yaml") }

func (m *member) log() string {
	if m.byHand != nil {
		return m.byHand.stderr.String()
	}
	log, _ := os.ReadFile(filepath.Join(m.lab.dir, m.name+".log"))
	return string(log)
}

func (m *member) edit(old, replacement string) {
	m.lab.t.Helper()
	text, err := os.ReadFile(m.file())
	must(m.lab.t, err)
	must(m.lab.t, unless(bytes.Contains(text, []byte(old)), "no %q in\n%s", old, text))
	must(m.lab.t, os.WriteFile(m.file(), bytes.Replace(text, []byte(old), []byte(replacement), 1), 0o600))
}

// kill sends SIGKILL, and waits until the process is gone.
func (m *member) kill() { m.end(syscall.SIGKILL) }

func (m *member) stop() { m.end(syscall.SIGTERM) }

func (m *member) end(signal syscall.Signal) {
	t := m.lab.t
	t.Helper()
	must(t, syscall.Kill(m.pid, signal))
	if m.byHand != nil {
		m.byHand.status(t)
		return
	}
	await(t, func() error {
		return unless(strings.Contains(m.lab.stderr.String(), m.name+" has stopped"), "the testbed says only %q", &m.lab.stderr)
	})
}

// restart starts a member by hand, and waits until it answers.
func (m *member) restart(flags ...string) {
	m.lab.t.Helper()
	if !m.starts(flags...) {
		m.lab.t.Fatalf("%s does not start: %s", m.name, m.log())
	}
}

// starts waits until a member that is started by hand answers, or has refused to run.
func (m *member) starts(flags ...string) (runs bool) {
	t := m.lab.t
	t.Helper()
	m.byHand = startWith(t, nil, m.program, append([]string{"run", "-c", m.file()}, flags...)...)
	m.pid = m.byHand.Process.Pid
	await(t, func() error {
		select {
		case <-m.byHand.done:
			return nil
		default:
		}
		_, err := try[operation.Status](t.Context(), m, "show status")
		runs = err == nil
		return err
	})
	return runs
}

// refusesToStart checks that a start fails, and in those words.
func (m *member) refusesToStart(words string, flags ...string) {
	t := m.lab.t
	t.Helper()
	if m.starts(flags...) || m.byHand.status(t) != 1 || !strings.Contains(m.log(), words) || strings.Contains(m.log(), "goroutine") {
		t.Fatalf("%s has not refused with %q: %s", m.name, words, m.log())
	}
}

// try performs a console command through the API, which is quicker than a
// process for each. A list comes whole.
func try[R any](ctx context.Context, m *member, format string, args ...any) (R, error) {
	var typed R
	c, err := console.Parse(strings.Fields(fmt.Sprintf(format, args...)), nil)
	if err != nil {
		return typed, err
	}
	c.JSON = true
	reply, err := c.Run(ctx, m)
	if err != nil {
		return typed, err
	}
	return reply.(R), nil
}

// ask is try for a command that must get a reply, though it may be a failure.
func ask[R any](m *member, format string, args ...any) R {
	t := m.lab.t
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	reply, err := try[R](ctx, m, format, args...)
	if err != nil {
		t.Fatalf("%s> %s: %v", m.name, fmt.Sprintf(format, args...), err)
	}
	return reply
}

// do performs a command that must succeed.
func (m *member) do(format string, args ...any) any {
	m.lab.t.Helper()
	reply := ask[any](m, format, args...)
	if failure := operation.Failure(reply); failure != "" {
		m.lab.t.Fatalf("%s> %s: %s: %s", m.name, fmt.Sprintf(format, args...), failure, console.JSON(reply))
	}
	return reply
}

// call places a call that must be answered.
func (m *member) call(words string) operation.CallReply {
	m.lab.t.Helper()
	return m.do("call %s", words).(operation.CallReply)
}
