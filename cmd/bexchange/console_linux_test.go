package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/bexchange/bexchange/internal/daemon/node/nodetest"
	"github.com/bexchange/bexchange/internal/engine"
)

// consoleTerminal is a console on a real pseudo-terminal of 24 rows.
type consoleTerminal struct {
	*testing.T
	master, slave *os.File
	status        chan int

	mu    sync.Mutex
	shown string
	seen  int // how much of it has been expected
}

func openConsoleTerminal(t *testing.T, args []string) *consoleTerminal {
	t.Setenv("TERM", "xterm")
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	nodetest.Must(t, err)
	fd := int(master.Fd())
	nodetest.Must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	nodetest.Must(t, unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 120}))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	nodetest.Must(t, err)
	slave, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	nodetest.Must(t, err)
	c := &consoleTerminal{T: t, master: master, slave: slave, status: make(chan int, 1)}
	t.Cleanup(func() {
		_, _ = master.WriteString("\n") // ends the console's last read
		_, _ = slave.Close(), master.Close()
		if t.Failed() {
			t.Logf("the screen: %q", c.screen())
		}
	})
	go c.watch()
	go func() { c.status <- runContext(t.Context(), args, slave, slave, slave) }()
	return c
}

func (c *consoleTerminal) watch() {
	for buffer := make([]byte, 4096); ; {
		n, err := c.master.Read(buffer)
		if err != nil {
			return
		}
		c.mu.Lock()
		c.shown += string(buffer[:n])
		c.mu.Unlock()
	}
}

func (c *consoleTerminal) screen() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shown
}

// press types keys, and waits for each text to be shown in turn.
func (c *consoleTerminal) press(keys string, texts ...string) {
	c.Helper()
	_, err := c.master.WriteString(keys)
	nodetest.Must(c, err)
	for _, text := range texts {
		nodetest.Await(c.T, fmt.Sprintf("%q after %q", text, keys), func() bool {
			i := strings.Index(c.screen()[c.seen:], text)
			if i >= 0 {
				c.seen += i + len(text)
			}
			return i >= 0
		})
	}
}

// exits also checks that the terminal is left as it was found.
func (c *consoleTerminal) exits(want int) {
	c.Helper()
	nodetest.Await(c.T, "the console to exit", func() bool { return len(c.status) > 0 })
	modes, err := unix.IoctlGetTermios(int(c.slave.Fd()), unix.TCGETS)
	nodetest.Must(c, err)
	const cooked = unix.ECHO | unix.ICANON | unix.ISIG
	if status := <-c.status; status != want || modes.Lflag&cooked != cooked {
		c.Errorf("status %d, want %d; local modes %#x", status, want, modes.Lflag)
	}
}

const alphaPrompt = "alpha> "

func TestTerminalEditsAndCompletes(t *testing.T) {
	c := openConsoleTerminal(t, consoleArgs(consoleNetwork(t)["alpha"], ""))
	c.press("", "Type help", alphaPrompt)
	c.press("all 1001 201\x1b[D0\x1b[1~c\r", "call 1 \x1b[32manswered\x1b[0m: 1001 to 2001", "\r\n"+alphaPrompt)
	c.press("\x1b[A\r", "call 2 ", alphaPrompt)
	c.press("rele\t\t", "1    2    all\r\n", alphaPrompt+"release ")
	c.press("2\r", "call 2 released", alphaPrompt)
	c.press("blo\t\t\t", "block beta ", "1  2\r\n")
	c.press("2\r", "blocked", alphaPrompt)
	c.press("show nothing", "nothing")
	c.press("\x03", "^C\r\n", "Ctrl-D leaves", alphaPrompt)
	c.press("show lines\r\nshow routes\r\n", "NUMBER", "PREFIX", alphaPrompt)
	c.press("\x04")
	c.exits(0)
}

func TestTerminalInterruptsTheCommandOnly(t *testing.T) {
	daemons := consoleNetwork(t)
	c := openConsoleTerminal(t, consoleArgs(daemons["alpha"], ""))
	c.press("", alphaPrompt)
	c.press("call 1001 2002\r")
	nodetest.Await(t, "the call", func() bool { return len(nodetest.Show[[]engine.CallView](t, daemons["beta"], "calls")) == 1 })
	c.press("\x03", "interrupted; call 1 goes on, and release 1 ends it", alphaPrompt)
	c.press("monitor\r", "Monitoring")
	invocation{args: consoleArgs(daemons["beta"], "answer 1"), stdout: "answered"}.check(t)
	c.press("", "alpha ", "beta", "|<--- ANM ----|")
	c.press("\x03", alphaPrompt)
	c.press("load 1001 2001 --calls 2 --hold 1h\r", "\r\x1b[K2 of 2 attempted, 2 answered")
	c.press("\x03", "2 attempted, 2 answered, 0 failed in", "the load was stopped", alphaPrompt)
	c.press("quit\r")
	c.exits(0)
}

func TestTerminalAsksBeforeAResetOfCalls(t *testing.T) {
	alpha := consoleNetwork(t)["alpha"]
	calls := func(want int) {
		t.Helper()
		if got := len(nodetest.Show[[]engine.CallView](t, alpha, "calls")); got != want {
			t.Fatalf("%d calls, want %d", got, want)
		}
	}
	for words, answers := range map[string][]string{"reset beta 1": {"\r", "\x03", "y\r"}, "reset beta 1 --yes": {""}, "--json reset beta 1": {""}} {
		invocation{args: consoleArgs(alpha, "call 1001 2001"), stdout: "via beta 1/"}.check(t)
		for i, answer := range answers {
			c := openConsoleTerminal(t, consoleArgs(alpha, words))
			if answer != "" {
				c.press("", "ends 1 call. Go on? [y/N] ")
			}
			left := min(len(answers)-1-i, 1)
			c.press(answer)
			c.exits(left)
			calls(left)
		}
	}
}

func TestTerminalPagesLongLists(t *testing.T) {
	alpha := consoleNetwork(t)["alpha"]
	t.Setenv("NO_COLOR", "1")
	c := openConsoleTerminal(t, consoleArgs(alpha, ""))
	c.press("", alphaPrompt)
	c.press("load 1001 2001 --calls 1001 --keep\r", "1001 answered, 0 failed in", alphaPrompt)
	c.press("show calls\r", " 22  answered", "-- more")
	c.press("\r", " 23  answered", "-- more")
	c.press("q", alphaPrompt)
	if strings.Contains(c.screen(), " 24  answered") {
		t.Error("more than a screen and a line were shown")
	}
	c.press("show calls\r", "-- more")
	c.press(strings.Repeat(" ", 50), "1000  answered", "ID", "1001  answered", alphaPrompt)
	if c.press("quit\r"); strings.Contains(c.screen(), "\x1b[0m") {
		t.Error("there is colour in spite of NO_COLOR")
	}
	c.exits(0)
}

func TestTerminalHidesPINsAndKeepsAHistory(t *testing.T) {
	daemons := consoleNetwork(t)
	history := filepath.Join(t.TempDir(), "new", "history")
	t.Setenv("BEXCHANGE_HISTORY", history)
	scp := openConsoleTerminal(t, consoleArgs(daemons["scp"], ""))
	scp.press("", "scp> ")
	scp.press("account set 5550100\raccount pin 5550100 4321\rquit\r", "subaccount")
	scp.exits(0)

	c := openConsoleTerminal(t, consoleArgs(daemons["alpha"], ""))
	c.press("", alphaPrompt)
	c.press("\x1b[A\x1b[A", "account pin 5550100 ****")
	c.press("\x15call 1001 1615550100##2001\r", "pin (Enter alone hangs up): ")
	c.press("43\r", "a PIN is 4 digits", "pin (Enter alone hangs up): ")
	c.press("4321\r", "answered", alphaPrompt)
	c.press("call 1001 1615550100##2001\r", "hangs up): ")
	c.press("\x03", "hung up: session 2 has ended", alphaPrompt)
	c.press("\x04")
	if c.exits(0); strings.Contains(c.screen(), ": 43") {
		t.Error("the PIN was shown")
	}
	kept, err := os.ReadFile(history)
	nodetest.Must(t, err)
	info, err := os.Stat(history)
	nodetest.Must(t, err)
	if want := "account set 5550100\naccount pin 5550100 ****\nquit\ncall 1001 1615550100#****\n"; string(kept) != want || info.Mode().Perm() != 0o600 {
		t.Errorf("the history has mode %v, and %q", info.Mode(), kept)
	}
}

func TestTerminalSearchesAsksAndAnnounces(t *testing.T) {
	network := consoleNetwork(t)
	c := openConsoleTerminal(t, consoleArgs(network["alpha"], ""))
	c.press("", "Type help", alphaPrompt)
	c.press("call 1001 2001\r", "call 1 ", alphaPrompt)
	c.press("sh rou\r", "PREFIX", alphaPrompt)
	c.press("\x121001", "call 1001 2001")
	c.press("\r", "call 2 ", alphaPrompt)
	c.press("show v?", "vpcs", alphaPrompt+"show v")
	c.press("\r", "VPCI", alphaPrompt)
	c.press("show ", "show ")
	if status := runContext(t.Context(), consoleArgs(network["beta"], "link down to-alpha"), nil, io.Discard, io.Discard); status != 0 {
		t.Fatalf("link down: status %d", status)
	}
	c.press("", "link-down", alphaPrompt+"show ")
	c.press("\x15\x04")
	c.exits(0)
}
