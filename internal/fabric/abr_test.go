package fabric

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// group is ABR calls from one switch to a later one.
type group struct {
	count, from, to int
	mcr             uint32
}

// maxMin fills the links a cell a second at a time, from each call's minimum. It shares
// nothing with the switch.
func maxMin(links []int64, calls []group) []float64 {
	rates, left := make([]float64, len(calls)), slices.Clone(links)
	take := func(i int, cells int64) {
		rates[i] += float64(cells)
		for link := calls[i].from; link < calls[i].to; link++ {
			left[link] -= cells
		}
	}
	for i, c := range calls {
		take(i, int64(c.mcr))
	}
	for growing := true; growing; {
		growing = false
		for i, c := range calls {
			if slices.Min(left[c.from:c.to]) > 0 {
				take(i, 1)
				growing = true
			}
		}
	}
	return rates
}

func singly(groups []group) (calls []group) {
	for _, g := range groups {
		calls = append(calls, slices.Repeat([]group{g}, g.count)...)
	}
	return calls
}

// The links of GFC-2, at 100 cells/s for each Mbit/s, and its groups A to H.
var (
	gfc2Links  = []int64{5000, 10000, 5000, 15000, 15000, 5000}
	gfc2Groups = []group{
		{1, 0, 5, 0}, {1, 1, 5, 0}, {1, 2, 5, 0}, {1, 0, 6, 0}, {1, 1, 6, 0}, {1, 3, 6, 0},
		{3, 4, 5, 0}, {1, 0, 1, 0}, {2, 1, 2, 0}, {1, 2, 3, 0}, {7, 5, 6, 0}, {2, 3, 4, 0},
	}
)

func TestTheYardstickGivesTheSharesOfGFC2(t *testing.T) {
	want := []float64{1000, 1000, 1000, 500, 500, 500, 3500, 3500, 3500, 3500, 3500, 3500, 1000, 500, 500, 500, 500, 500, 500, 500, 5250, 5250}
	if got := maxMin(gfc2Links, singly(gfc2Groups)); !slices.Equal(got, want) {
		t.Errorf("%v", got)
	}
}

func withMinima(groups []group, minima ...uint32) []group {
	groups = slices.Clone(groups)
	for i, mcr := range minima {
		groups[i].mcr = mcr
	}
	return groups
}

func TestABRFindsTheMaxMinShares(t *testing.T) {
	lot, lotGroups := []int64{10000, 10000, 10000, 10000}, []group{{2, 0, 4, 0}, {1, 1, 4, 0}, {1, 2, 4, 0}, {1, 3, 4, 0}}
	for name, c := range map[string]struct {
		links  []int64
		groups []group
	}{
		"parking lot":           {lot, lotGroups},
		"parking lot with MCRs": {lot, withMinima(lotGroups, 500, 0, 3000, 1000)},
		"GFC-2":                 {gfc2Links, gfc2Groups},
		"GFC-2 with MCRs":       {gfc2Links, withMinima(gfc2Groups, 400, 0, 100, 900, 0, 200, 0, 1000)},
		"upstream":              {[]int64{15000, 15000}, []group{{14, 0, 1, 0}, {1, 0, 2, 0}, {2, 1, 2, 0}}},
	} {
		for _, roundTrip := range []time.Duration{time.Millisecond, 100 * time.Millisecond} {
			t.Run(fmt.Sprint(name, ", ", roundTrip), func(t *testing.T) {
				t.Parallel()
				var queues []Queue
				for _, capacity := range c.links {
					queues = append(queues, queueOf(capacity))
				}
				// That round trip is the longest call's.
				n, calls := newTrunks(t, roundTrip/time.Duration(2*len(queues)), queues...), singly(c.groups)
				for _, call := range calls {
					n.greedy(call.from, call.to, atm.ABR, atm.Flow{PCR: 15000, MCR: call.mcr})
				}
				n.run(3 * time.Second)
				rates, fair := n.rates(time.Second), maxMin(c.links, calls)
				used, offered := make([]float64, len(queues)), make([]float64, len(queues))
				for i, call := range calls {
					n.near(call, rates[i], fair[i], 0.05)
					for link := call.from; link < call.to; link++ {
						used[link] += rates[i]
						offered[link] += fair[i]
					}
				}
				for link, capacity := range c.links {
					if offered[link] == float64(capacity) && used[link] < 0.9*float64(capacity) {
						t.Errorf("link %d carries %.0f of %d", link, used[link], capacity)
					}
				}
				n.whole(n.calls...)
			})
		}
	}
}

func TestABRGivesWayAndTakesTheRoomBack(t *testing.T) {
	n := newTrunks(t, 10*time.Millisecond, queueOf(10000))
	for range 2 {
		n.greedy(0, 1, atm.ABR, atm.Flow{PCR: 10000})
	}
	voice := n.place(0, 1, contractOf(atm.DBR, atm.Flow{PCR: 6000}))
	for _, c := range []struct {
		pattern Pattern
		share   float64
	}{{Silent, 5000}, {Constant, 2000}, {Silent, 5000}} {
		n.send(voice, Source{Pattern: c.pattern})
		n.run(time.Second)
		rates := n.rates(time.Second)
		n.near(c, rates[0], c.share, 0.05)
		n.near(c, rates[1], c.share, 0.05)
		if s := n.status(n.calls[0], 0).Flows[Forward]; s.Delay > 20*time.Millisecond || float64(s.Allowed) > c.share {
			t.Errorf("%v: %+v", c, s)
		}
	}
	n.whole(n.calls...)
}

func TestWhatOneSourceLeavesGoesToTheOthers(t *testing.T) {
	n := newTrunks(t, time.Millisecond, queueOf(10000))
	n.greedy(0, 1, atm.ABR, atm.Flow{PCR: 10000})
	n.send(n.place(0, 1, contractOf(atm.ABR, atm.Flow{PCR: 10000})), Source{Pattern: Constant, Rate: 1000})
	n.run(2 * time.Second)
	n.near("the greedy one", n.rates(time.Second)[0], 9000, 0.05)
}

func TestASourceThatIgnoresItsRateHurtsOnlyItself(t *testing.T) {
	for _, flood := range []atm.Cell{{}, {Type: atm.PayloadRM, Payload: atm.RM{ER: 10, CCR: 10}.Payload()}} {
		n := newTrunks(t, time.Millisecond, Queue{}, queueOf(9000))
		good := []*placed{n.greedy(0, 2, atm.ABR, atm.Flow{PCR: 9000}), n.greedy(0, 2, atm.ABR, atm.Flow{PCR: 9000})}
		rogue := n.place(0, 2, contractOf(atm.ABR, atm.Flow{PCR: 20000}))
		flood.VPI, flood.VCI = 1, uint16(31+rogue.id)
		marked := 0
		n.seen = func(from int, c atm.Cell) {
			if c.Type.Congested() && c.VCI != flood.VCI {
				t.Fatalf("a cell of VCI %d is marked", c.VCI)
			}
			marked += int(bit(c.Type.Congested()))
		}
		for range 30_000 {
			octets := flood.Octets()
			n.at[1].Receive(n.now, toPrevious().Peer, octets[:])
			n.run(100 * time.Microsecond)
		}
		for _, call := range good {
			n.near(call, float64(n.status(call, 2).Flows[Forward].Rate), 3000, 0.05)
		}
		n.whole(good...)
		if lost := n.status(rogue, 1).Counters[Forward].Dropped; lost == 0 || flood.Type.IsUser() && marked == 0 {
			t.Errorf("it has lost %d cells, and %d were marked", lost, marked)
		}
	}
}

func TestABRSharesFairlyWithBestEffortAndKeepsItsMinimum(t *testing.T) {
	n := newTrunks(t, time.Millisecond, queueOf(10000))
	abr := n.greedy(0, 1, atm.ABR, atm.Flow{PCR: 10000, MCR: 4000})
	n.greedy(0, 1, atm.UBR, atm.Flow{PCR: 10000})
	n.greedy(0, 1, atm.UBR, atm.Flow{PCR: 30000})
	n.run(2 * time.Second)
	for i, rate := range n.rates(time.Second) {
		n.near(i, rate, []float64{6000, 2000, 2000}[i], 0.05)
	}
	n.whole(abr)
}

func TestABRComesBackFromARateOfZero(t *testing.T) {
	n := newTrunks(t, time.Millisecond, queueOf(4000))
	abr := n.greedy(0, 1, atm.ABR, atm.Flow{PCR: 4000})
	voice := n.greedy(0, 1, atm.DBR, atm.Flow{PCR: 4000})
	n.run(3 * time.Second)
	n.send(voice, Source{Pattern: Silent})
	n.run(2 * time.Second)
	n.near("afterwards", n.rates(time.Second)[0], 4000, 0.05)
	n.whole(abr, voice)
}
