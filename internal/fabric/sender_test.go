package fabric

import (
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// The figures are worked out by hand from the contracts.
func TestPolicing(t *testing.T) {
	vbr := Descriptor{PCR: 1000, SCR: 100, MBS: 10}
	vbr0 := Descriptor{PCR: 1000, SCR: 100, MBS: 10, SCR0: true}
	vbrTagged := Descriptor{PCR: 1000, SCR: 100, MBS: 10, SCR0: true, Tagging: true}
	for name, tc := range map[string]struct {
		contract Descriptor
		test     Test
		want     figures
	}{
		"at the peak rate":   {Descriptor{PCR: 353207}, Test{Cells: 5000}, figures{5000, 5000}},
		"by default":         {Descriptor{PCR: 3}, Test{}, figures{3, 3}},
		"twice the peak":     {Descriptor{PCR: 100}, Test{Cells: 400, Rate: 200}, figures{400, 200, 200}},
		"within CDVT":        {Descriptor{PCR: 100, CDVT: 45 * time.Millisecond}, Test{Cells: 12, Rate: 200}, figures{12, 11, 1}},
		"a zero PCR":         {Descriptor{}, Test{Cells: 10}, figures{10, 0, 10}},
		"CLP=0 peak":         {Descriptor{PCR: 100, PCR0: 25}, Test{}, figures{100, 25, 75}},
		"CLP=0 peak, tagged": {Descriptor{PCR: 100, PCR0: 25, Tagging: true}, Test{}, figures{100, 100, 0, 75}},
		"above both peaks":   {Descriptor{PCR: 100, PCR0: 25, Tagging: true}, Test{Cells: 200, Rate: 200}, figures{200, 100, 100, 75}},
		"CLP=1 cells":        {Descriptor{PCR: 100, PCR0: 25}, Test{CLP: true}, figures{100, 100}},
		"one burst":          {vbr, Test{Cells: 10}, figures{10, 10}},
		// After the burst, the cells at 19, 29 ... 99 ms conform.
		"beyond the burst":      {vbr, Test{}, figures{100, 19, 81}},
		"SCR of CLP=0+1, CLP=1": {vbr, Test{CLP: true}, figures{100, 19, 81}},
		"SCR of CLP=0":          {vbr0, Test{}, figures{100, 19, 81}},
		"SCR of CLP=0, CLP=1":   {vbr0, Test{CLP: true}, figures{100, 100}},
		"SCR of CLP=0, tagged":  {vbrTagged, Test{}, figures{100, 100, 0, 81}},
		"at the SCR":            {vbr, Test{Cells: 500, Rate: 100}, figures{500, 500}},
	} {
		t.Run(name, func(t *testing.T) {
			// The other direction has a rate of zero, and the report still comes.
			n := newNetwork(t, Port{}).connect(tc.contract, Descriptor{})
			equal(t, "forward", n.test("a", tc.test, Complete), tc.want)
			equal(t, "counters", n.counters("a", Forward),
				Counters{Passed: uint64(tc.want[1]), Policed: uint64(tc.want[2]), Tagged: uint64(tc.want[3])})
			equal(t, "far counters", n.counters("c", Forward), Counters{Passed: uint64(tc.want[1])})
			equal(t, "backward counters", n.counters("b", Backward), Counters{})

			n = newNetwork(t, Port{}).connect(Descriptor{}, tc.contract)
			equal(t, "backward", n.test("c", tc.test, Complete), tc.want)
		})
	}
}

func TestATransitSwitchPolicesWithItsPortsJitter(t *testing.T) {
	// The last cell comes at 995 ms, and one conforms every 10 ms from -jitter on.
	for jitter, received := range map[time.Duration]int{-1: 100, 100 * time.Millisecond: 110, 0: 150} {
		n := newNetwork(t, Port{Jitter: jitter}).connect(Descriptor{PCR: 200}, Descriptor{})
		must(t, n.at["b"].Police(call, Forward, Descriptor{PCR: 100}))
		equal(t, "report", n.test("a", Test{Cells: 200}, Complete), figures{200, received, 200 - received})
		equal(t, "policed at b", n.counters("b", Forward).Policed, uint64(200-received))
	}
}

func TestPolicingFollowsAModification(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 1}, Descriptor{})
	equal(t, "before", n.test("a", Test{Cells: 100, Rate: 1000}, Complete), figures{100, 1, 99})
	n.connect(Descriptor{PCR: 1000}, Descriptor{})
	equal(t, "raised", n.test("a", Test{Cells: 100, Rate: 1000}, Complete), figures{100, 100})
	must(t, n.at["a"].SendTest(n.now, Test{ID: call, Cells: 100}))
	n.run(49500 * time.Microsecond)
	n.connect(Descriptor{PCR: 100}, Descriptor{})
	equal(t, "lowered half way", figuresOf(n.await("a", TestDone).Report), figures{100, 55, 45})
}

func TestOneTestDoesNotCountAgainstTheNext(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 3}, Descriptor{})
	for range 3 {
		equal(t, "report", n.test("a", Test{Cells: 4}, Complete), figures{4, 4})
	}
}

func TestAStalledHostChangesNoFigure(t *testing.T) {
	for rate, want := range map[uint32]figures{1000: {3000, 3000}, 2000: {3000, 1500, 1500}} {
		n := newNetwork(t, Port{}).connect(Descriptor{PCR: 1000}, Descriptor{})
		must(t, n.at["a"].SendTest(n.now, Test{ID: call, Cells: 3000, Rate: rate}))
		for _, stall := range []time.Duration{3, 15, 90, 400, 1500, 7} {
			n.run(100 * time.Millisecond)
			n.now = n.now.Add(stall * time.Millisecond)
		}
		equal(t, "report", figuresOf(n.await("a", TestDone).Report), want)
	}
}

func TestLostCellsAndProbesAreAccountedFor(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 10000}, Descriptor{})
	data, probes := 0, 0
	n.lose = func(f flight) bool {
		switch cell, _ := atm.ParseCell(f.Octets[:]); {
		case f.from == "c": // every other probe, and so the first that follows the last cell
			probes++
			return probes%2 == 0
		case f.from == "b" && !cell.Type.IsOAM():
			data++
			return data%10 == 0
		}
		return false
	}
	equal(t, "report", n.test("a", Test{Cells: 1000}, Complete), figures{1000, 900, 0, 0, 100})
	equal(t, "probes", probes, 1000/probeEvery+2)
}

func TestTheSenderWaitsForProbesButNotForEver(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 100000}, Descriptor{})
	must(t, n.at["b"].Cut(n.now, "c", CutSend))
	must(t, n.at["a"].SendTest(n.now, Test{ID: call, Cells: 2000, Rate: 200000}))
	n.run(time.Second)
	equal(t, "in the window", n.counters("b", Forward).Passed, window)
	r := n.await("a", TestDone).Report
	equal(t, "outcome", r.Outcome, Unanswered)
	equal(t, "report", figuresOf(r), figures{2000, 0, 1000, 0, 1000})
	if _, due := n.at["a"].Deadline(); due {
		t.Error("a timer is left")
	}
}

func TestReleaseInterruptsATest(t *testing.T) {
	n := newNetwork(t, Port{Continuity: -1}).connect(Descriptor{PCR: 10}, Descriptor{})
	must(t, n.at["a"].SendTest(n.now, Test{ID: call}))
	n.run(450 * time.Millisecond)
	n.at["a"].Disconnect(call)
	r := n.await("a", TestDone).Report
	if _, due := n.at["a"].Deadline(); due || r.Outcome != Interrupted || r.Sent != 5 {
		t.Errorf("timer left: %v; report %+v", due, r)
	}
}

func TestCellsCrossACallBetweenLocalLines(t *testing.T) {
	n := newNetwork(t, Port{})
	must(t, n.at["a"].Connect(Connection{ID: call, Forward: true}))
	equal(t, "not policed", n.test("a", Test{Cells: 1000, Rate: 1e7}, Complete), figures{1000, 1000})
	must(t, n.at["a"].Police(call, Forward, Descriptor{PCR: 100}))
	equal(t, "policed", n.test("a", Test{Cells: 1000, Rate: 400}, Complete), figures{1000, 250, 750})
}

func TestRefusedTestsSayWhy(t *testing.T) {
	n := newNetwork(t, Port{}).connect(Descriptor{PCR: 10}, Descriptor{})
	a, bare := n.at["a"], End{VPC{"b", 9}, 32}
	must(t, a.Connect(Connection{ID: 1, Out: bare, Forward: true}))
	must(t, a.Connect(Connection{ID: 2, Backward: true}))
	refusals := map[string]error{
		"no port":                       NewSwitch().SendTest(n.now, Test{}),
		`VPCI 9 to "b": no port`:        a.SendTest(n.now, Test{ID: 1}),
		"not through-connected forward": a.SendTest(n.now, Test{ID: 2}),
		"no such":                       a.SendTest(n.now, Test{ID: 3}),
		"no simulated line here":        n.at["b"].SendTest(n.now, Test{ID: call}),
		"not -1":                        a.SendTest(n.now, Test{ID: call, Cells: -1}),
		"not 100001":                    a.SendTest(n.now, Test{ID: call, Cells: MaxTestCells + 1}),
		"would take 1m0.1s":             a.SendTest(n.now, Test{ID: call, Cells: 601}),
		"signalling only":               a.Inject(n.now, bare, 1),
		"not 257":                       a.Inject(n.now, callAt["a"].Out, MaxInjected+1),
		"VCI 3 is reserved":             a.Inject(n.now, End{VPC{"b", 1}, 3}, 1),
	}
	for id := range uint64(MaxTests + 1) {
		must(t, a.Connect(Connection{ID: 100 + id, Forward: true}))
		refusals["64 tests"] = a.SendTest(n.now, Test{ID: 100 + id})
	}
	refusals["already"] = a.SendTest(n.now, Test{ID: 100})
	for words, err := range refusals {
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
