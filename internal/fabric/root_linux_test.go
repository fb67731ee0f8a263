//go:build root

package fabric

import (
	"encoding/binary"
	"fmt"
	"net"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/datagrams"
)

// machine is a network namespace: a thread that is in it, and ends with the test.
type machine struct {
	t      *testing.T
	thread int
	work   chan func()
}

// enterNamespace moves the calling goroutine for good. Its thread ends with it.
func enterNamespace() error {
	runtime.LockOSThread()
	return unix.Unshare(unix.CLONE_NEWNET)
}

func shell(t *testing.T, script string) {
	said, err := exec.CommandContext(t.Context(), "sh", "-ec", script).CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v: %s", script, err, said)
	}
}

// cable puts the test in a namespace of its own, as 192.0.2.1 on the interface "near".
// The far end of that is 192.0.2.2, in another. No other address there answers.
func cable(t *testing.T) *machine {
	must(t, enterNamespace())
	far := &machine{t: t, work: make(chan func())}
	entered := make(chan error)
	go func() {
		err := enterNamespace()
		far.thread = unix.Gettid()
		entered <- err
		for f := range far.work {
			f()
		}
	}()
	t.Cleanup(func() { close(far.work) })
	must(t, <-entered)
	shell(t, fmt.Sprintf(`ip link set lo up; ip link add near type veth peer name far netns %d
		ip address add 192.0.2.1/24 dev near; ip link set near up`, far.thread))
	far.do(func() { shell(t, "ip address add 192.0.2.2/24 dev far; ip link set far up") })
	eventually(t, "the link is up", func() bool {
		said, err := exec.CommandContext(t.Context(), "ip", "link", "show", "near").Output()
		must(t, err)
		return strings.Contains(string(said), "state UP")
	})
	return far
}

func (m *machine) do(f func()) {
	done := make(chan struct{})
	m.work <- func() {
		f()
		close(done)
	}
	<-done
}

// listen opens a socket that has room for any burst of these tests.
func (m *machine) listen(local string) (conn *datagrams.Conn) {
	var err error
	m.do(func() { conn, err = datagrams.Listen(local) })
	must(m.t, err)
	m.t.Cleanup(func() { _ = conn.Close() })
	must(m.t, conn.SetDeadline(time.Now().Add(patience)))
	raw, err := conn.SyscallConn()
	must(m.t, err)
	must(m.t, raw.Control(func(fd uintptr) {
		must(m.t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 64<<20))
	}))
	return conn
}

// introduce sends one cell through, so that ARP is done before a burst.
func introduce(t *testing.T, u *UDP, at *datagrams.Conn) {
	emit(u, "p", userCell)
	readUntil(t, at, userCell)
}

const (
	burstCells = 35_321 // 100 ms of an OC-3 link
	loneCells  = 1000   // more than the kernel keeps for a host that does not answer ARP
)

// emitPromptly sends numbered cells, so many at a time. It allows half of the 3 s for which ARP keeps trying.
func emitPromptly(t *testing.T, u *UDP, count, together int) {
	cells := slices.Repeat([]atm.Cell{userCell}, count)
	for i := range cells {
		binary.BigEndian.PutUint32(cells[i].Payload[:], uint32(i))
	}
	began := time.Now()
	for some := range slices.Chunk(cells, together) {
		emit(u, "p", some...)
		if took := time.Since(began); took > 1500*time.Millisecond {
			t.Fatalf("the other ports and call control had to wait for %v", took)
		}
	}
	t.Logf("the wire was held for %v", time.Since(began))
}

func receiveInOrder(t *testing.T, at *datagrams.Conn, count int) {
	for next := uint32(0); next < uint32(count); {
		runs, _, err := at.ReadRuns()
		must(t, err)
		for _, run := range runs {
			run.Each(func(cell []byte) {
				if got := binary.BigEndian.Uint32(cell[5:]); got != next {
					t.Fatalf("cell %d came in place of %d", got, next)
				}
				next++
			})
		}
	}
}

func TestRootNothingWaitsForAHostThatIsOff(t *testing.T) {
	cable(t)
	u := listen(t, Config{Ports: []Port{{Name: "p", Local: "192.0.2.1:0", Remote: "192.0.2.9:4000"}}})
	emitPromptly(t, u, loneCells, 1)
	emitPromptly(t, u, burstCells, burstCells)
}

func TestRootCellsPassTheMembersThatAreOff(t *testing.T) {
	for _, off := range []string{"192.0.2.9:4000", "192.0.2.7:4000,192.0.2.8:4000,192.0.2.9:4000"} {
		t.Run(off, func(t *testing.T) {
			live := cable(t).listen("192.0.2.2:4000")
			u := listen(t, Config{Ports: []Port{{Name: "p", Local: "192.0.2.1:0", Remote: off + ",192.0.2.2:4000"}}})
			introduce(t, u, live)
			began := time.Now()
			emitPromptly(t, u, loneCells, 1)
			receiveInOrder(t, live, loneCells)
			emitPromptly(t, u, burstCells, burstCells)
			receiveInOrder(t, live, burstCells)
			if took := time.Since(began); took > 1500*time.Millisecond {
				t.Errorf("the live member waited for %v", took)
			}
			equal(t, "errors", u.Ports()[0].SocketErrors, 0)
		})
	}
}

func TestRootABurstOutlastsTheSendBuffer(t *testing.T) {
	live := cable(t).listen("192.0.2.2:4000")
	shell(t, "tc qdisc add dev near root tbf rate 100mbit burst 16k limit 1m")
	u := listen(t, Config{Ports: []Port{{Name: "p", Local: "192.0.2.1:0", Remote: "192.0.2.2:4000"}}})
	introduce(t, u, live)
	emitPromptly(t, u, burstCells, burstCells)
	receiveInOrder(t, live, burstCells)
	equal(t, "errors", u.Ports()[0].SocketErrors, 0)
}

func TestRootASlowLinkLosesUserCellsAndCountsThem(t *testing.T) {
	live := cable(t).listen("192.0.2.2:4000")
	shell(t, "tc qdisc add dev near root tbf rate 20mbit burst 16k limit 1m")
	u := listen(t, Config{Ports: []Port{{Name: "p", Local: "192.0.2.1:0", Remote: "192.0.2.2:4000"}}})
	introduce(t, u, live)
	const flood = 3 * burstCells
	emitPromptly(t, u, flood, flood)
	emit(u, "p", signallingCell)
	lost := int(u.Ports()[0].SocketErrors)
	if lost == 0 {
		t.Fatal("no cell was counted as lost")
	}
	arrived, signalledAfter := 0, flood
	for arrived < flood-lost+1 {
		runs, _, err := live.ReadRuns()
		must(t, err)
		for _, run := range runs {
			if slices.Equal(run.Octets, octetsOf(signallingCell)) {
				signalledAfter = arrived
			}
			arrived += len(run.Octets) / atm.CellSize
		}
	}
	equal(t, "arrived or counted", arrived+lost, flood+1)
	if signalledAfter > burstCells {
		t.Errorf("signalling waited behind %d cells", signalledAfter)
	}
}

func TestRootAPortAnswersFromAnAddressWhileItHasIt(t *testing.T) {
	for _, c := range []struct{ any, usual, second, far, options, zone string }{
		{"0.0.0.0", "198.51.100.1", "198.51.100.3", "198.51.100.2", "/24", ""},
		{"[::]", "2001:db8::3", "2001:db8::8001", "2001:db8::2", "/64 nodad", ""},
		{"[::]", "fe80::3", "fe80::8001", "fe80::2", "/64 nodad", "%"},
	} {
		t.Run(c.far, func(t *testing.T) {
			far := cable(t)
			shell(t, "ip -6 address flush dev near")
			shell(t, "ip address add dev near "+c.usual+c.options)
			shell(t, "ip address add dev near "+c.second+c.options+" preferred_lft 0") // never the kernel's own choice
			far.do(func() { shell(t, "ip -6 address flush dev far; ip address add dev far "+c.far+c.options) })
			live := far.listen(c.any + ":4000")
			remote, second := c.far, c.second
			if c.zone != "" {
				remote += "%near"
				far.do(func() { second += "%" + indexOf(t, "far") })
			}
			u := listen(t, Config{Ports: []Port{{Name: "p", Local: c.any + ":0", Remote: net.JoinHostPort(remote, "4000")}}})
			answersFrom(t, u, live, c.usual)
			reach(t, u, live, second, userCell, userCell)
			answersFrom(t, u, live, c.second)
			shell(t, "ip address delete dev near "+c.second+c.options)
			answersFrom(t, u, live, c.usual)
			equal(t, "errors", u.Ports()[0].SocketErrors, 0)
		})
	}
}

// indexOf gives a zone that means the same outside the interface's namespace.
func indexOf(t *testing.T, name string) string {
	link, err := net.InterfaceByName(name)
	if err != nil {
		t.Error(err)
		return name
	}
	return fmt.Sprint(link.Index)
}
