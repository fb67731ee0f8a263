package fabric

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// Cut is the fibres of a port that an operator has pulled.
type Cut uint8

// The cuts. A cut of the sending fibre shows only through the far end's RDI.
const (
	Intact     Cut = 0
	CutReceive Cut = 1
	CutSend    Cut = 2
	CutBoth        = CutReceive | CutSend
)

func (c Cut) String() string { return [...]string{"none", "receive", "send", "both"}[c&CutBoth] }

// MarshalText gives the cut in a word.
func (c Cut) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// watch is the fault management of a mapped VPC (I.610), which gives the
// transmission alarms of Q.2764 3.5.
type watch struct {
	defect             Defect    // as last told
	lost               bool      // continuity is lost
	lastHeard          time.Time // a user or continuity check cell
	aisUntil, rdiUntil time.Time
	nextSend           time.Time
	timer              timer
}

// Cut cuts a port, or with Intact restores it.
func (s *Switch) Cut(now time.Time, portName string, cut Cut) error {
	port := s.portsByName[portName]
	if port == nil {
		return fmt.Errorf("there is no port %q", portName)
	}
	if port.cut == cut&CutBoth {
		return nil
	}
	port.cut = cut & CutBoth
	for _, p := range s.mapped {
		if p.port != port {
			continue
		}
		if port.cut == Intact {
			s.sendContinuity(now, p)
		}
		s.review(now, p)
	}
	return nil
}

// startWatch gives a VPC the benefit of the doubt for one period of silence,
// unless it has failed already.
func (s *Switch) startWatch(now time.Time, p *path) {
	w := &p.watch
	w.lastHeard, w.nextSend = now, now
	w.timer.Owner = func(now time.Time) { s.review(now, p) }
	s.review(now, p)
}

func (s *Switch) stopWatch(p *path) {
	s.timers.Stop(&p.watch.timer)
	s.declare(p, NoDefect)
	p.watch = watch{}
}

func (s *Switch) receiveFault(now time.Time, p *path, function atm.OAMFunction) {
	switch function {
	case atm.OAMContinuityCheck:
		s.heard(now, p)
	case atm.OAMAIS:
		p.watch.aisUntil = now.Add(p.port.hold())
		s.review(now, p)
	case atm.OAMRDI:
		p.watch.rdiUntil = now.Add(p.port.hold())
		s.review(now, p)
	default: // other functions are not supported, and are discarded
	}
}

// heard notes a user or continuity check cell, which ends AIS and loss of
// continuity.
func (s *Switch) heard(now time.Time, p *path) {
	w := &p.watch
	if w.lastHeard = now; !w.lost && w.defect != AIS {
		return
	}
	w.lost, w.aisUntil = false, time.Time{}
	s.sendContinuity(now, p) // the far end need not wait an interval to learn the same
	s.review(now, p)
}

// review works out a VPC's defect, sends the cells that are due, and sets the
// timer for the next moment at which either could change.
func (s *Switch) review(now time.Time, p *path) {
	w, port := &p.watch, p.port
	lossAt := w.lastHeard.Add(port.lossAfter())
	w.lost = port.checksContinuity() && (w.lost || !now.Before(lossAt))
	s.declare(p, w.worst(now, port.cut))

	deaf := w.defect > RDI
	sending := deaf || port.checksContinuity()
	if sending && !now.Before(w.nextSend) {
		w.nextSend = now.Add(port.interval())
		// RDI goes first, or the far end would see a sound VPC in between.
		if deaf {
			s.sendF4(now, p, atm.VCIEndToEndOAM, atm.NewOAM(atm.OAMRDI))
			s.tellDownstream(now, p)
		}
		s.sendContinuity(now, p)
	}

	s.timers.Stop(&w.timer)
	wakeAt := func(t time.Time) {
		if t.After(now) && (!w.timer.Running() || t.Before(w.timer.Due())) {
			s.timers.Start(&w.timer, t)
		}
	}
	wakeAt(w.aisUntil)
	wakeAt(w.rdiUntil)
	if sending {
		wakeAt(w.nextSend)
	}
	if port.checksContinuity() {
		wakeAt(lossAt)
	}
}

func (w *watch) worst(now time.Time, cut Cut) Defect {
	switch {
	case cut&CutReceive != 0:
		return PortCut
	case now.Before(w.aisUntil):
		return AIS
	case w.lost:
		return LossOfContinuity
	case now.Before(w.rdiUntil):
		return RDI
	default:
		return NoDefect
	}
}

func (s *Switch) declare(p *path, defect Defect) {
	if defect == p.watch.defect {
		return
	}
	if p.watch.defect = defect; defect == NoDefect {
		s.tell(Event{Kind: VPCRestored, VPC: p.vpc})
	} else {
		s.tell(Event{Kind: VPCFailed, VPC: p.vpc, Defect: defect})
	}
}

func (s *Switch) sendContinuity(now time.Time, p *path) {
	if p.port.checksContinuity() {
		s.sendF4(now, p, atm.VCIEndToEndOAM, atm.NewOAM(atm.OAMContinuityCheck))
	}
}
