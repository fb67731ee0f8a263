package fabric

import (
	"math/rand/v2"
	"time"
)

// wayOut is what an emulation makes of a port's cells.
type wayOut struct {
	chance  *rand.Rand
	delayed fifo[delayedCell]
	timer   timer
}

type delayedCell struct {
	due time.Time
	Datagram
}

// maxDelayed bounds the cells that one port holds back. More are lost.
const maxDelayed = 1 << 20

// emulate loses or delays a cell. A cell never overtakes another, even if the delay is shortened.
func (s *Switch) emulate(now time.Time, p *port, d Datagram) {
	w := &p.wayOut
	if w.chance == nil {
		w.chance = rand.New(rand.NewPCG(uint64(now.UnixNano()), uint64(len(p.Name))))
		w.timer.Owner = func(now time.Time) { s.sendDelayed(now, p) }
	}
	if w.chance.Float64() < p.Emulate.Loss || w.delayed.size == maxDelayed {
		p.counters.EmulatedLosses++
		return
	}
	w.delayed.push(delayedCell{now.Add(p.Emulate.Delay), d})
	if !w.timer.Running() {
		s.sendDelayed(now, p)
	}
}

func (s *Switch) sendDelayed(now time.Time, p *port) {
	w := &p.wayOut
	for w.delayed.size > 0 && !w.delayed.head().due.After(now) {
		d := w.delayed.pop().Datagram
		if s.portsByName[p.Name] == p {
			s.out.Cells = append(s.out.Cells, d)
		}
	}
	if w.delayed.size > 0 {
		s.timers.Start(&w.timer, w.delayed.head().due)
	}
}
