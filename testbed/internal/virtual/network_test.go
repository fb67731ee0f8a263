package virtual

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/ss7/mtp"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func started(t *testing.T, text string) *Network {
	topology, err := config.ParseTopology("test", []byte(text), config.TopologyOptions{})
	must(t, err)
	n := New(topology)
	must(t, n.Start())
	must(t, n.Settle())
	return n
}

func command(t *testing.T, x *Node, line string) {
	c, err := console.Parse(strings.Fields(line), nil)
	must(t, err)
	x.Begin(c.Operation, c.Request, func(any, error) {})
	must(t, x.net.Settle())
}

func TestLeftoversSeeAHeldCall(t *testing.T) {
	n := started(t, "chain: [a, b]")
	command(t, n.Node("a"), "call 1001 2001 --pcr 30:20")
	want := []string{
		"a: calls: 1", "a: signalling associations: 1", "a: cross-connections: 1", "a: stored records of legs: 1",
		"a: VCIs on VPCI 1 to b: 1", "a: cells/s out on VPCI 1 to b: 30", "a: cells/s in on VPCI 1 to b: 20",
	}
	if got := n.Node("a").leftovers(); !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
	if must(t, n.WindDown()); n.Leftovers() != nil {
		t.Error(n.Leftovers())
	}
}

// The called exchange stores the answered call and sends IAA, ACM and ANM in one round.
func TestCrashPoints(t *testing.T) {
	for _, c := range []struct {
		Crash
		stored, delivered int
	}{
		{Crash{Point: BeforeCommit}, 0, 0}, {Crash{Point: AfterCommit}, 1, 0}, {Crash{Point: AfterOrders}, 1, 0},
		{Crash{Point: AfterSending, Sent: 2}, 1, 2}, {Crash{Point: AfterSending, Sent: 9}, 1, 3},
	} {
		n, delivered := started(t, "pair"), 0
		beta := n.Node("beta")
		n.Observe.Message = func(m Message, f Fate) {
			if m.From == beta && f == Delivered {
				delivered++
			}
		}
		beta.CrashAt(&c.Crash)
		command(t, n.Node("alpha"), "call 1001 2001")
		if stored := len(beta.store["legs"]); beta.Up() || n.Links[0].Up() || stored != c.stored || delivered != c.delivered {
			t.Errorf("%+v: up %t, stored %d, delivered %d", c, beta.Up(), stored, delivered)
		}
		if must(t, n.WindDown()); n.Leftovers() != nil {
			t.Errorf("%+v: %q", c, n.Leftovers())
		}
	}
}

func TestLinksShareLoadAndKeepEachFlowInOrder(t *testing.T) {
	n := started(t, "{chain: [a, b], links: 2}")
	var log []string
	n.Observe.Message = func(m Message, f Fate) {
		if f != Sent {
			log = append(log, fmt.Sprintf("%c%s", m.Data[0], map[Fate]string{Lost: " lost", Unsent: " unsent"}[f]))
		}
	}
	send := func(sls uint8, data string) {
		n.Send(Message{n.Node("a"), mtp.Transfer{OPC: 100, DPC: 200, SI: mtp.BISUP, NI: mtp.National, SLS: sls, Data: []byte(data)}})
	}
	n.Links[0].Delay = 50 * time.Millisecond
	send(0, "a")
	send(1, "b") // overtakes, on the fast link
	must(t, n.Settle())
	send(1, "c")
	n.Links[1].Cut()
	send(1, "d") // borrows the slow link
	n.Links[1].Restore()
	send(1, "e") // is home again, but waits for d
	send(1, strings.Repeat("f", 5000))
	must(t, n.Settle())
	if got := strings.Join(log, ", "); got != "b, a, c lost, f unsent, d, e" {
		t.Error(got)
	}
}

func TestContinuityKeepsVPCsUpAndTheNetworkQuiet(t *testing.T) {
	n := started(t, "pair")
	alpha := n.Node("alpha")
	if must(t, n.Run(15*time.Minute)); !n.Idle() || len(alpha.Engine.Alarms(true)) > 0 {
		t.Errorf("idle %t, alarms %v", n.Idle(), alpha.Engine.Alarms(true))
	}
	n.Node("beta").Crash()
	if must(t, n.Run(4*time.Second)); !alpha.Engine.Exchange().VPCs()[0].Failed {
		t.Error("the VPC outlasts its far end")
	}
}
