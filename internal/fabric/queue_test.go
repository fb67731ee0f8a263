package fabric

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
)

// The manual's bound: a millisecond, and a cell's time for each constant-rate call and one more.
func delayBound(calls int, capacity int64) time.Duration {
	return time.Millisecond + time.Duration(calls+1)*time.Second/time.Duration(capacity)
}

func TestAFullVPCKeepsEveryContractBesideAFlood(t *testing.T) {
	const capacity = 20_000
	for _, model := range []cac.Model{cac.PeakRate, cac.EquivalentCapacity} {
		policy := cac.Policy{Capacity: cac.Bandwidth{Out: capacity}, Model: model, Buffer: 200}
		n := newTrunks(t, 0, QueueFor(&policy))
		left := int64(capacity)
		var voices, lawful []*placed
		book := func(class atm.Category, f atm.Flow) {
			left -= policy.Demand(class, f)
			lawful = append(lawful, n.greedy(0, 1, class, f)) // all their bursts begin together
			if class == atm.DBR {
				voices = append(voices, lawful[len(lawful)-1])
			}
		}
		for _, f := range []atm.Flow{{PCR: 3000, SCR: 500, MBS: 20}, {PCR: 2000, SCR: 1000, MBS: 400}, {PCR: 5000, SCR: 100, MBS: 30}} {
			book(atm.SBR, f)
		}
		book(atm.ABT, atm.Flow{PCR: 9000, SCR: 900, MBS: 1500})
		for range 40 {
			book(atm.DBR, atm.Flow{PCR: 171})
		}
		book(atm.DBR, atm.Flow{PCR: uint32(left)})
		flood := n.greedy(0, 1, atm.UBR, atm.Flow{PCR: 3 * capacity})
		sent := 0
		n.seen = func(int, atm.Cell) { sent++ }
		for second := 1; second <= 4; second++ {
			n.run(time.Second)
			if sent > second*capacity+1 || sent < second*capacity {
				t.Errorf("%d cells have left in %d s", sent, second)
			}
			for _, voice := range voices {
				if waited := n.status(voice, 0).Flows[Forward].Delay; waited > delayBound(len(voices), capacity) {
					t.Errorf("call %d has waited %v", voice.id, waited)
				}
			}
		}
		n.whole(lawful...)
		if n.status(flood, 0).Counters[Forward].Dropped == 0 {
			t.Error("the flood has lost nothing")
		}
	}
}

func TestAFloodAboveItsContractHarmsNoOther(t *testing.T) {
	for _, class := range []atm.Category{atm.DBR, atm.SBR, atm.ABT} {
		n := newTrunks(t, 0, queueOf(10000))
		flow := atm.Flow{PCR: 1000}
		n.send(n.place(0, 1, contractOf(class, flow)), Source{Pattern: Constant, Rate: 50000})
		voice, abr := n.greedy(0, 1, atm.DBR, atm.Flow{PCR: 5000}), n.greedy(0, 1, atm.ABR, atm.Flow{PCR: 9000, MCR: 1000})
		n.run(2 * time.Second)
		for i, rate := range n.rates(time.Second) {
			n.near(fmt.Sprint(class, " ", i), rate, []float64{2500, 5000, 2500}[i], 0.05)
		}
		n.whole(voice, abr)
		if waited := n.status(voice, 0).Flows[Forward].Delay; waited > delayBound(2, 10000) {
			t.Errorf("beside %v, the constant rate has waited %v", class, waited)
		}
	}
}

func TestALawfulBurstGoesBeforeBestEffort(t *testing.T) {
	n := newTrunks(t, 0, QueueFor(&cac.Policy{Capacity: cac.Bandwidth{Out: 10000}, Model: cac.EquivalentCapacity}))
	for range 9 {
		n.greedy(0, 1, atm.UBR, atm.Flow{PCR: 2000})
	}
	bursty := n.greedy(0, 1, atm.SBR, atm.Flow{PCR: 9000, SCR: 200, MBS: 50})
	n.run(2 * time.Second)
	if s := n.status(bursty, 0).Flows[Forward]; s.Rate != 200 || s.Delay > time.Millisecond {
		t.Errorf("%+v", s)
	}
}

// inject gives the middle of three switches a call's cells, as if they came from the first.
func (n *trunks) inject(call *placed, cells ...atm.Cell) {
	for _, cell := range cells {
		cell.VPI, cell.VCI = 1, uint16(31+call.id)
		octets := cell.Octets()
		n.at[1].Receive(n.now, toPrevious().Peer, octets[:])
	}
}

func TestTaggedCellsGoFirstAndLeaveTheBufferWhole(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, queueOf(100))
	call := n.place(0, 2, contractOf(atm.SBR, atm.Flow{PCR: 100, SCR: 50, MBS: 10, SustainedCLP0: true}))
	arrived := map[bool]int{}
	n.seen = func(_ int, c atm.Cell) { arrived[c.CLP]++ }
	for _, clp := range []bool{true, false, true} {
		for range cac.DefaultBuffer {
			n.inject(call, atm.Cell{CLP: clp})
		}
	}
	n.run(time.Minute)
	if arrived[false] != cac.DefaultBuffer || arrived[true] > cac.DefaultBuffer/2+1 {
		t.Errorf("by their CLP, %v arrive", arrived)
	}
}

func frameOf(t *testing.T, octets int) []atm.Cell {
	cells, err := atm.Frame{SDU: bytes.Repeat([]byte{7}, octets)}.AppendCells(nil)
	must(t, err)
	return cells
}

// frames counts the good and the bad ones that leave the middle switch.
func (n *trunks) frames() (good, bad *int) {
	var r atm.Reassembler
	good, bad = new(int), new(int)
	n.seen = func(_ int, c atm.Cell) {
		f, err := r.Add(&c)
		*good += int(bit(f.SDU != nil))
		*bad += int(bit(err != nil))
	}
	return good, bad
}

func TestFramesAreLostWhole(t *testing.T) {
	for _, class := range []atm.Category{atm.UBR, atm.SBR} {
		n := newTrunks(t, 0, Queue{}, queueOf(4000))
		call, frame := n.place(0, 2, contractOf(class, atm.Flow{PCR: 4000})), frameOf(t, 9180)
		good, bad := n.frames()
		for range 200 {
			n.inject(call, frame...)
			n.run(20 * time.Millisecond)
		}
		if *bad != 0 || *good < 4*4000/len(frame) {
			t.Errorf("%v: %d good frames and %d bad ones in 4 s", class, *good, *bad)
		}
	}
}

func TestFrameDiscardCutsAPolicedFrameShortAndSparesTheNext(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, queueOf(4000))
	call, frame := n.place(0, 2, contractOf(atm.DBR, atm.Flow{PCR: 1000, FrameDiscard: true})), frameOf(t, 2000)
	must(t, n.at[1].Police(call.id, Forward, Descriptor{PCR: 1000}))
	good, bad := n.frames()
	for i, cell := range append(frame, frame...) {
		n.inject(call, cell)
		if i != 2 { // so the fourth is too early
			n.run(time.Millisecond)
		}
	}
	if passed := n.status(call, 1).Counters[Forward].Passed; *good != 1 || *bad != 1 || passed != uint64(4+len(frame)) {
		t.Errorf("%d good and %d bad frames, of %d cells", *good, *bad, passed)
	}
}

func TestOverloadShedsWholeFrames(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, Queue{})
	call, frame := n.place(0, 2, contractOf(atm.UBR, atm.Flow{PCR: 4000})), frameOf(t, 100)
	good, bad := n.frames()
	for _, overloadedAtFirst := range []bool{false, true, false} {
		for i, cell := range frame {
			n.at[1].SetOverloaded(overloadedAtFirst == (i == 0))
			n.inject(call, cell)
		}
	}
	n.carry()
	if shed := n.status(call, 1).Counters[Forward].Shed; *good != 2 || *bad != 0 || shed != 3 {
		t.Errorf("%d good and %d bad frames; %d cells shed", *good, *bad, shed)
	}
}

func TestOAMCellsPassWhenPromisesTakeAllTheCapacity(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, queueOf(1000))
	voice, starved := n.greedy(0, 2, atm.DBR, atm.Flow{PCR: 1000}), n.greedy(0, 2, atm.UBR, atm.Flow{PCR: 5000})
	n.run(time.Second)
	arrived := 0
	n.seen = func(from int, c atm.Cell) { arrived += int(bit(from == 1 && c.Type.IsOAM())) }
	for range 5 {
		n.inject(starved, atm.Cell{Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMContinuityCheck).Payload()})
		n.run(200 * time.Millisecond)
	}
	if waited := n.status(voice, 1).Flows[Forward].Delay; arrived != 5 || waited > delayBound(1, 1000) {
		t.Errorf("%d have arrived, and the constant rate has waited %v", arrived, waited)
	}
}

func TestMemoryIsBoundedAndGivenBack(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, QueueFor(&cac.Policy{Capacity: cac.Bandwidth{Out: 10}, Buffer: 400_000}))
	s, burst := n.at[1], make([]atm.Cell, 400_000)
	for range 4 {
		n.inject(n.place(0, 2, contractOf(atm.UBR, atm.Flow{PCR: 10})), burst...)
	}
	late := n.place(0, 2, contractOf(atm.UBR, atm.Flow{PCR: 10}))
	if s.connections[late.id].activity != nil {
		t.Error("an idle call has a queue")
	}
	n.inject(late, burst[:1000]...)
	if len(s.buffer.slots) > poolCells || n.status(late, 1).Counters[Forward].Dropped > 0 {
		t.Errorf("%d cells wait, and the last call has %+v", len(s.buffer.slots), n.status(late, 1).Counters)
	}
	for _, call := range n.calls {
		s.Disconnect(call.id)
	}
	n.run(time.Second)
	if _, busy := s.Deadline(); len(s.buffer.slots) > 0 || busy || s.Traffic(n.now)[toNext()].Out[atm.UBR].Queued != 0 {
		t.Errorf("%d slots are left, and %+v", len(s.buffer.slots), s.Traffic(n.now))
	}
}

func TestALateHostCostsNoCapacityAndNoCell(t *testing.T) {
	n := newTrunks(t, 0, Queue{}, queueOf(10000))
	call := n.place(0, 2, contractOf(atm.UBR, atm.Flow{PCR: 10000}))
	for range 50 { // it wakes every 40 ms, to find what has come meanwhile
		n.now = n.now.Add(40 * time.Millisecond)
		n.at[1].Advance(n.now)
		n.inject(call, make([]atm.Cell, 400)...)
		n.carry()
	}
	if s := n.status(call, 1); s.Counters[Forward].Dropped > 0 || s.Flows[Forward].Queued > 400 {
		t.Errorf("%+v %+v", s.Counters, s.Flows)
	}
}

func TestAPortEmulatesDelayAndLoss(t *testing.T) {
	n := newTrunks(t, 0, Queue{})
	_, err := n.at[0].Configure(n.now, Config{
		Ports: []Port{{Name: toNext().Peer, Continuity: -1, Emulate: Emulation{Delay: 20 * time.Millisecond, Loss: 0.1}}},
		VPCs:  []Mapping{{VPC: toNext(), Port: toNext().Peer, VPI: 1}},
	})
	must(t, err)
	call := n.greedy(0, 1, atm.DBR, atm.Flow{PCR: 10000})
	n.run(19 * time.Millisecond)
	equal(t, "early cells", n.status(call, 1).Counters[Forward].Passed, 0)
	n.run(time.Millisecond)
	n.near("cells", n.rates(time.Second)[0], 9000, 0.02)
	c := n.status(call, 1).Counters[Forward]
	n.near("the far end's count", float64(c.Missing), float64(n.at[0].Ports()[0].EmulatedLosses), 0.05)
	equal(t, "out of order", c.Misordered, 0)
}

// BenchmarkQueuedCell has every call busy on a VPC that is always full.
func BenchmarkQueuedCell(b *testing.B) {
	const capacity = 353_207
	for _, class := range []atm.Category{atm.DBR, atm.UBR} {
		for _, calls := range []int{10, 10_000} {
			b.Run(fmt.Sprint(class, "/", calls), func(b *testing.B) {
				n := newTrunks(b, 0, Queue{}, queueOf(capacity))
				s := n.at[1]
				s.tick = time.Millisecond
				var cells [][atm.CellSize]byte
				for range calls {
					call := n.place(0, 2, contractOf(class, atm.Flow{PCR: uint32(capacity/calls + 1)}))
					cells = append(cells, (&atm.Cell{VPI: 1, VCI: uint16(31 + call.id)}).Octets())
				}
				const together = 2 * capacity / 1000
				for i := 0; b.Loop(); i++ {
					s.Receive(n.now, "previous", cells[i%calls][:])
					if i%together == 0 {
						n.now = n.now.Add(2 * time.Millisecond)
						s.Advance(n.now)
						s.Drain()
					}
				}
			})
		}
	}
}
