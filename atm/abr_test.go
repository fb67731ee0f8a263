package atm

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"
)

func TestRMCellOctets(t *testing.T) {
	gap := strings.Repeat("00", 8) + strings.Repeat("6a", 30)
	for want, rm := range map[string]RM{
		"010064b15a7153e8" + gap + "0119": {ER: 352768, CCR: 10000, MCR: 1000},
		"01805a715a7153e8" + gap + "02a8": {Backward: true, ER: 10000, CCR: 10000, MCR: 1000},
	} {
		p := rm.Payload()
		if got, err := ParseRM(p); hex.EncodeToString(p[:]) != want || got != rm || err != nil {
			t.Errorf("%x reads as %+v, %v", p, got, err)
		}
		p[3] ^= 1
		if _, err := ParseRM(p); !errors.Is(err, ErrCRC10) {
			t.Errorf("a damaged cell gives %v", err)
		}
	}
	if p := (RM{BN: true, CI: true, NI: true, ER: 353207, CCR: 1, MCR: 10}).Payload(); !bytes.HasPrefix(p[1:], []byte{0x70, 0x64, 0xB1, 0x40, 0, 0x46, 0x80}) {
		t.Errorf("%x", p)
	}
	if _, err := ParseRM(NewOAM(2).Payload()); !errors.Is(err, ErrNotABR) {
		t.Errorf("another protocol gives %v", err)
	}
}

// driven is an end system on virtual time, with a script in the place of the network.
type driven struct {
	*EndSystem
	now time.Time
}

func drive(f Flow, setup ABRFlow, frtt time.Duration) *driven {
	return &driven{NewEndSystem(f, setup, frtt), time.Unix(1000, 0)}
}

// run returns a letter for each cell: d for data, F and B for RM cells, in small letters if out of rate.
func (e *driven) run(d time.Duration, data bool) (cells string, last RM) {
	end := e.now.Add(d)
	for due, ok := e.Deadline(data); ok && due.Before(end); due, ok = e.Deadline(data) {
		if due.After(e.now) {
			e.now = due
		}
		turn, _ := e.Next(e.now, data)
		letter := "d"
		if !turn.Data {
			last, _ = ParseRM(turn.Cell.Payload)
			letter = map[[2]bool]string{{}: "F", {true}: "B", {false, true}: "f", {true, true}: "b"}[[2]bool{last.Backward, turn.Cell.CLP}]
		}
		cells += letter
	}
	e.now = end
	e.Next(end.Add(-1), false)
	return cells, last
}

func (e *driven) give(rm RM) { e.Receive(e.now, &Cell{Type: PayloadRM, Payload: rm.Payload()}) }

var open = ABRFlow{ICR: 1000, TBE: MaxRate, RIF: 11, RDF: 13}

func TestASourceStartsAtItsICRWithAForwardCell(t *testing.T) {
	cells, rm := drive(Flow{PCR: 8000, MCR: 100}, open, 0).run(64*time.Millisecond, true)
	if cells != strings.Repeat("F"+strings.Repeat("d", 31), 2) || rm != (RM{ER: 8000, CCR: 1000, MCR: 100}) {
		t.Errorf("%s, with %+v", cells, rm)
	}
	if acr := drive(Flow{PCR: 8000}, ABRFlow{ICR: 1000, TBE: 50}, 100*time.Millisecond).ACR(); acr != 500 {
		t.Errorf("with a TBE of 50 over 100 ms it starts at %d", acr)
	}
	if cells, _ := drive(Flow{PCR: 20}, open, 0).run(290*time.Millisecond, true); cells != "FddFdd" {
		t.Errorf("a slow source sends %s", cells)
	}
}

func TestASourceObeysBackwardCells(t *testing.T) {
	e := drive(Flow{PCR: 8000, MCR: 100}, open, 0)
	e.run(time.Millisecond, true)
	for _, step := range []struct {
		RM
		want uint32
	}{{RM{ER: 8000}, 1500}, {RM{ER: 8000, NI: true}, 1500}, {RM{ER: 8000, CI: true}, 1125}, {RM{ER: 640}, 640}, {RM{}, 100}} {
		step.Backward = true
		e.give(step.RM)
		if e.ACR() != step.want {
			t.Errorf("after %+v the rate is %d", step, e.ACR())
		}
	}
	for range 20 {
		e.give(RM{Backward: true, ER: MaxRate})
	}
	e.run(time.Millisecond, true)
	e.run(400*time.Millisecond, false)
	if _, rm := e.run(time.Millisecond, true); rm.CCR != 8000 {
		t.Errorf("after a short rest it has %+v", rm)
	}
	e.run(time.Second, false)
	if _, rm := e.run(time.Millisecond, true); rm.CCR != 1000 {
		t.Errorf("after a long rest it has %+v", rm)
	}
}

func TestASourceThatHearsNothingSlowsToItsMCR(t *testing.T) {
	e := drive(Flow{PCR: 8000, MCR: 100}, ABRFlow{ICR: 1600, TBE: 64}, 0)
	if _, rm := e.run(45*time.Millisecond, true); rm.CCR != 1500 {
		t.Errorf("the third forward cell is %+v", rm)
	}
	e.run(10*time.Second, true)
	if e.ACR() != 100 {
		t.Errorf("it ends at %d", e.ACR())
	}
}

func TestARateOfZeroIsRevivedOutOfRate(t *testing.T) {
	e := drive(Flow{PCR: 8000}, open, 0)
	e.give(RM{Backward: true})
	if cells, _ := e.run(time.Second, true); cells != strings.Repeat("f", 10) {
		t.Errorf("it sends %s", cells)
	}
}

func TestADestinationReturnsCellsWithItsNewsOfCongestion(t *testing.T) {
	for want, pcr := range map[string]uint32{"FB": 8000, "b": 0} {
		e := drive(Flow{PCR: pcr}, open, 0)
		e.Receive(e.now, &Cell{Type: PayloadType(0).WithCongestion()})
		e.give(RM{ER: 700, CCR: 600})
		e.give(RM{ER: 512, CCR: 600, BN: true})
		if cells, rm := e.run(time.Second, false); cells != want || rm != (RM{Backward: true, CI: true, ER: 512, CCR: 600}) {
			t.Errorf("%s, with %+v", cells, rm)
		}
		e.give(RM{ER: 512})
		if _, rm := e.run(time.Second, false); rm.CI || !rm.Backward {
			t.Errorf("the next is %+v", rm)
		}
	}
}

func TestAFlushEndsWhenItsCellReturns(t *testing.T) {
	e := drive(Flow{PCR: 8000}, open, 0)
	e.Flush()
	if !e.Flushed() {
		t.Error("it waits for a far end that returns nothing")
	}
	e.give(RM{Backward: true, ER: 8000})
	e.Flush()
	e.give(RM{Backward: true, ER: 8000})
	cells, rm := e.run(150*time.Millisecond, false)
	if cells != "ff" || e.Flushed() {
		t.Errorf("it sends %s", cells)
	}
	rm.Backward = true
	e.give(rm)
	if !e.Flushed() {
		t.Error("it goes on waiting")
	}
}
