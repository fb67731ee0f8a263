package fabric

import (
	"errors"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

func (n *network) receive(name, port string, cell atm.Cell) {
	octets := cell.Octets()
	n.at[name].Receive(n.now, port, octets[:])
}

func TestACellIsRelabelledAndOtherwiseUnchanged(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 10}, Descriptor{PCR: 10})
	for _, cell := range []atm.Cell{
		{Type: 1, CLP: true, Payload: [48]byte{1, 47: 2}},
		{Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()},
	} {
		west, east := cell, cell
		west.VPI, west.VCI, east.VPI, east.VCI = 11, 40, 4002, 65535
		n.receive("b", "a", west)
		n.receive("b", "c", east)
		out := n.at["b"].Drain().Cells
		equal(t, "cells", len(out), 2)
		equal(t, "forward", out[0], Datagram{"c", east.Octets()})
		equal(t, "backward", out[1], Datagram{"a", west.Octets()})
	}
}

func TestOnlyThroughConnectedDirectionsPass(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 100}, Descriptor{PCR: 100})
	early := callAt["b"]
	early.Forward = false
	must(t, n.at["b"].Connect(early))
	equal(t, "forward", n.test("a", Test{Cells: 10}, Complete), figures{10, 0, 0, 0, 10})
	equal(t, "backward", n.test("c", Test{Cells: 10}, Complete), figures{10, 10})
	must(t, n.at["b"].Connect(callAt["b"]))
	equal(t, "answered", n.test("a", Test{Cells: 5}, Complete), figures{5, 5})
	equal(t, "counters", n.counters("b", Forward), Counters{Passed: 5, Blocked: 10})
}

func TestNoCellPassesAfterRelease(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 100}, Descriptor{})
	inject := func() {
		must(t, n.at["a"].Inject(n.now, callAt["a"].Out, 20))
		n.run(time.Second)
	}
	inject()
	n.at["b"].Disconnect(call)
	n.at["b"].Disconnect(call)
	inject()
	equal(t, "at the far line", n.counters("c", Forward), Counters{Passed: 20})
	port := n.at["b"].Ports()[0]
	equal(t, "port", port.PortCounters, PortCounters{Received: 40, Unknown: 20})
	equal(t, "VPC", port.VPCs[0], VPCStatus{Peer: "a", VPCI: 1, VPI: 11, Unknown: 20})
}

func TestConnectMovesAnEndAndRefusesOneThatIsTaken(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 5}, Descriptor{})
	b, old := n.at["b"], callAt["b"]
	for words, c := range map[string]Connection{
		"busy":      {ID: 8, In: End{VPC{"a", 2}, 50}, Out: old.Out},
		"reserved":  {ID: call, Out: End{VPC{"c", 1}, 4}},
		"both ends": {ID: call, In: old.In, Out: old.In},
	} {
		if err := b.Connect(c); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	status, _ := b.Connection(n.now, call)
	equal(t, "after refusals", status.Connection, old)
	equal(t, "connections", b.Connections(), 1)

	moved := old // as on a repeat attempt
	moved.Out = End{VPC{"c", 1}, 33}
	must(t, b.Connect(moved))
	must(t, b.Connect(Connection{ID: 8, Out: old.Out}))
	status, _ = b.Connection(n.now, call)
	equal(t, "moved", status.Connection, moved)
	equal(t, "contract", *status.Contracts[Forward], Descriptor{PCR: 5})
	if err := b.Police(9, Forward, Descriptor{}); !errors.Is(err, ErrNoConnection) {
		t.Errorf("policing no connection: %v", err)
	}
}

func TestPortCountsWhatItDiscards(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 1}, Descriptor{})
	b, octets := n.at["b"], (&atm.Cell{VPI: 11, VCI: 40}).Octets()
	b.Receive(n.now, "a", octets[:52])
	octets[1] ^= 1
	b.Receive(n.now, "a", octets[:])
	n.receive("b", "a", atm.Cell{CLP: true}) // idle
	n.receive("b", "a", atm.Cell{VPI: 13, VCI: 40})
	n.receive("b", "a", atm.Cell{VPI: 12, VCI: 40})
	n.receive("b", "a", atm.Cell{VPI: 11, VCI: 4, Payload: [48]byte{0x10}})
	n.receive("b", "a", atm.Cell{VPI: 11, VCI: 40, Type: 5, Payload: [48]byte{0x10}})
	equal(t, "counters", b.Ports()[0].PortCounters, PortCounters{Received: 5, HECErrors: 1, CRCErrors: 2, WrongSize: 1, Unknown: 2})
	out := b.Drain()
	equal(t, "output", len(out.Cells)+len(out.Events), 0)
}

func TestReconfigurationKeepsConnections(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 100}, Descriptor{})
	n.configure("b", Config{})
	equal(t, "without ports", n.test("a", Test{Cells: 10}, Unanswered), figures{10, 0, 0, 0, 10})
	for _, name := range names {
		c := chainConfig(name, Port{})
		for i := range c.VPCs {
			c.VPCs[i].VPI ^= 3 // each takes the VPI that its neighbour had
		}
		replay, err := n.at[name].Configure(n.now, c)
		must(t, err)
		equal(t, "replay", replay, false)
	}
	if _, err := n.at["b"].Configure(n.now, Config{VPCs: []Mapping{{VPC: VPC{"a", 1}, Port: "x", VPI: 1}}}); err == nil {
		t.Error("accepted a mapping to no port")
	}
	equal(t, "on other VPIs", n.test("a", Test{Cells: 10}, Complete), figures{10, 10})
}

func TestConfigurationMistakesAreNamed(t *testing.T) {
	p, v := []Port{{Name: "p"}}, VPC{"b", 1}
	for words, c := range map[string]Config{
		"two ports":       {Ports: append(p, p...)},
		"no name":         {Ports: []Port{{}}},
		"local address":   {Ports: []Port{{Name: "p", Local: "9000"}}},
		"remote address":  {Ports: []Port{{Name: "p", Remote: "127.0.0.1:0"}}},
		"the least is":    {Ports: []Port{{Name: "p", Continuity: 1}}},
		"must be longer":  {Ports: []Port{{Name: "p", LossAfter: time.Second}}},
		"longer than 24h": {Ports: []Port{{Name: "p", Jitter: 25 * time.Hour}}},
		"no peer":         {p, []Mapping{{VPC: VPC{}, Port: "p", VPI: 1}}, nil},
		"mapped twice":    {p, []Mapping{{VPC: v, Port: "p", VPI: 1}, {VPC: v, Port: "p", VPI: 2}}, nil},
		"no port":         {p, []Mapping{{VPC: v, Port: "q", VPI: 1}}, nil},
		"above 4095":      {p, []Mapping{{VPC: v, Port: "p", VPI: 4096}}, nil},
		"both have VPI":   {p, []Mapping{{VPC: v, Port: "p", VPI: 1}, {VPC: VPC{"b", 2}, Port: "p", VPI: 1}}, nil},
	} {
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func hold(t testing.TB, f interface {
	Connect(Connection) error
	Police(uint64, Direction, Descriptor) error
}, id uint64,
) {
	vpci, vci := uint16(id/60000%32), uint16(32+id%60000)
	err := errors.Join(
		f.Connect(Connection{ID: id, In: End{VPC{"a", vpci}, vci}, Out: End{VPC{"c", vpci}, vci}, Forward: true, Backward: true}),
		f.Police(id, Forward, Descriptor{PCR: 100}),
		f.Police(id, Backward, Descriptor{PCR: 10}))
	if err != nil {
		t.Fatal(err)
	}
}

func TestASwitchWithoutPortsKeepsNothing(t *testing.T) {
	s := NewSwitch()
	equal(t, "allocations", testing.AllocsPerRun(10, func() { hold(t, s, 1) }), 0)
	if _, due := s.Deadline(); due || s.Connections() != 0 {
		t.Error("it has a deadline or a connection")
	}
	replay, err := s.Configure(time.Unix(1, 0), chainConfig("b", Port{}))
	must(t, err)
	equal(t, "replay", replay, true)
}

func octetsPerConnection(t testing.TB, count uint64) float64 {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	s := NewSwitch()
	_, err := s.Configure(time.Unix(1, 0), chainConfig("b", Port{}))
	must(t, err)
	before := heap()
	for id := range count {
		hold(t, s, id)
	}
	return (heap() - before) / float64(s.Connections())
}

func TestAHeldConnectionIsSmall(t *testing.T) {
	if size := octetsPerConnection(t, 100_000); size > 128 {
		t.Errorf("%.0f octets", size)
	}
}

func BenchmarkHoldAMillion(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(octetsPerConnection(b, 1_000_000), "B/connection")
	}
}

// BenchmarkCall connects, polices and disconnects, with 100,000 calls held.
func BenchmarkCall(b *testing.B) {
	for name, c := range map[string]Config{"no-ports": {}, "ports": chainConfig("b", Port{Local: "127.0.0.1:0"})} {
		b.Run(name, func(b *testing.B) {
			u, id := listen(b, c), uint64(0)
			for ; id < 100_000; id++ {
				hold(b, u, id)
			}
			b.ReportAllocs()
			for ; b.Loop(); id++ {
				hold(b, u, id)
				u.Disconnect(id - 100_000)
			}
		})
	}
}

func transit(t testing.TB, now time.Time) *Switch {
	s := NewSwitch()
	_, err := s.Configure(now, chainConfig("b", Port{}))
	must(t, errors.Join(err, s.Connect(callAt["b"]), s.Police(call, Forward, Descriptor{PCR: 1e6})))
	s.Drain()
	return s
}

func BenchmarkSwitchCell(b *testing.B) {
	now := time.Unix(1, 0)
	s, octets := transit(b, now), (&atm.Cell{VPI: 11, VCI: 40}).Octets()
	for b.Loop() {
		now = now.Add(time.Microsecond)
		if s.Receive(now, "a", octets[:]); len(s.Drain().Cells) != 1 {
			b.Fatal("not switched")
		}
	}
}

// FuzzReceive feeds cells to a switch that is in the middle of everything. With
// mend, their checks are made right, so that they get past them.
func FuzzReceive(f *testing.F) {
	now := time.Unix(1, 0)
	report := (&probe{returning: true, last: true, tally: tally{tag: 1e9 + 1, received: 5}}).cell()
	query := (&probe{}).cell()
	data := testCell(1, 1, false)
	report.VCI, query.VCI, data.VCI = 41, 40, 40
	for _, cell := range []atm.Cell{
		*report, *query, data,
		{VCI: 4, Payload: atm.NewOAM(atm.OAMAIS).Payload()},
		{VCI: 4, Payload: atm.Loopback{Request: true, Location: atm.LoopbackEndPoint()}.OAM().Payload()},
	} {
		cell.VPI = 11
		octets := cell.Octets()
		f.Add(octets[:], true)
		f.Add(append(octets[:], octets[:9]...), false)
	}
	f.Fuzz(func(t *testing.T, input []byte, mend bool) {
		s, v := transit(t, now), VPC{"a", 1}
		_, err := s.Loop(v, true)
		must(t, errors.Join(err, s.StartLoopback(now, v),
			s.Connect(Connection{ID: 1, In: End{}, Out: End{v, 41}, Forward: true, Backward: true}), s.SendTest(now, Test{ID: 1, Cells: 1})))
		s.Drain()
		done := 0
		drain := func(most int) {
			out := s.Drain()
			if len(out.Cells) > most {
				t.Fatalf("%d cells came out", len(out.Cells))
			}
			for _, e := range out.Events {
				if e.Kind == TestDone || e.Kind == LoopbackDone {
					done++
				}
			}
		}
		for len(input) > 0 {
			n := min(len(input), atm.CellSize)
			s.Receive(now, "a", mended(input[:n], mend))
			input = input[n:]
			drain(3)
		}
		for i := range 12 {
			s.Advance(now.Add(time.Duration(i) * time.Second))
			drain(12) // the tests, and continuity and F5 AIS for each VPC and connection
		}
		equal(t, "tests that ended", done, 2)
	})
}

func mended(b []byte, mend bool) []byte {
	if !mend || len(b) != atm.CellSize {
		return b
	}
	cell := atm.Cell{
		VPI: uint16(b[0])<<4 | uint16(b[1]>>4), VCI: uint16(b[1])<<12 | uint16(b[2])<<4 | uint16(b[3]>>4),
		Type:    atm.PayloadType(b[3] >> 1),
		Payload: atm.OAM{Function: atm.OAMFunction(b[5]), Field: [45]byte(b[6:])}.Payload(),
	}
	octets := cell.Octets()
	return octets[:]
}
