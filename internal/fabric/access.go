package fabric

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/timers"
)

// The control channels of a line that signals, and what they may bring.
const (
	signallingVCI = 5
	managementVCI = 16
	firstUserVCI  = 32

	maxSignallingSDU      = 4104
	maxManagementSDU      = 484
	controlCellsPerSecond = 20_000
)

// oamPerSecond bounds the F5 cells of one direction of a connection, which are not policed.
const oamPerSecond = 100

// access is what a port that has lines needs besides.
type access struct {
	signals bool
	frames  map[uint16]*atm.Reassembler // by VCI
	ration  timers.Ration
	fixed   []Line
	// used has the fixed channels that have been connected. Others are idle, not broken.
	used  map[End]bool
	timer timer
}

// configureLines returns the mappings that the lines imply.
func (s *Switch) configureLines(now time.Time, lines []Line) (mappings []Mapping) {
	before, seen := map[*port]*access{}, map[VPC]bool{}
	for _, p := range s.ports {
		before[p], p.access = p.access, nil
	}
	for _, l := range lines {
		p := s.portsByName[l.Port]
		if p.access == nil {
			p.access = cmp.Or(before[p], &access{used: map[End]bool{}, frames: map[uint16]*atm.Reassembler{
				signallingVCI: {Max: maxSignallingSDU}, managementVCI: {Max: maxManagementSDU},
			}})
			p.access.fixed = nil
		}
		if p.access.signals = l.VCI == 0; l.VCI != 0 {
			p.access.fixed = append(p.access.fixed, l)
			a := p.access
			a.timer.Owner = func(now time.Time) { s.tellBroken(now, p, a) }
			s.timers.Start(&a.timer, now.Add(DefaultContinuity))
		}
		if v := Access(l.Port, l.VPI); !seen[v] {
			seen[v], mappings = true, append(mappings, Mapping{v, l.Port, l.VPI})
		}
	}
	return mappings
}

// tellBroken sends F5 AIS, each second, on the fixed channels that have lost their call.
func (s *Switch) tellBroken(now time.Time, p *port, a *access) {
	if p.access != a || s.portsByName[p.Name] != p || a.signals {
		return
	}
	for _, l := range a.fixed {
		path := p.paths[l.VPI]
		if path.channels.at(l.VCI) == nil && (l.Permanent || a.used[End{path.vpc, l.VCI}]) {
			s.sendAIS(path, l.VCI)
		}
	}
	s.timers.Start(&a.timer, now.Add(DefaultContinuity))
}

func (s *Switch) sendAIS(p *path, vci uint16) {
	s.send(p, vci, &atm.Cell{Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()})
}

// tellDownstream sends F5 AIS onward on each connection of a VPC that hears nothing (I.610).
func (s *Switch) tellDownstream(p *path) {
	for _, page := range p.channels.pages {
		for i := 0; page != nil && i < len(page); i++ {
			for d := 0; page[i] != nil && d < 2; d++ {
				if to := page[i].paths[d]; to != nil && to != p && to.port != nil {
					s.sendAIS(to, page[i].vcis[d])
				}
			}
		}
	}
}

func (s *Switch) receiveControl(now time.Time, p *path, cell *atm.Cell) {
	a, counters := p.port.access, &p.port.counters
	switch r := a.frames[cell.VCI]; {
	case r == nil:
		counters.Unknown++
	case !a.ration.Take(now, controlCellsPerSecond, controlCellsPerSecond):
		r.Reset()
		counters.BadFrames += uint64(bit(cell.Type.EndsFrame()))
	default:
		if f, err := r.Add(cell); err != nil {
			counters.BadFrames++
		} else if f.SDU != nil {
			s.tell(Event{Kind: FrameReceived, Frame: Frame{p.port.Name, cell.VCI, string(f.SDU)}})
		}
	}
}

// SendFrame sends a frame on a control channel.
func (s *Switch) SendFrame(f Frame) error {
	p, err := s.mappedPath(Access(f.Port, 0))
	if err != nil {
		return err
	}
	cells, err := atm.Frame{SDU: []byte(f.SDU)}.AppendCells(nil)
	for i := range cells {
		s.send(p, f.VCI, &cells[i])
	}
	return err
}

// loopBack returns a loopback cell for which this switch is the end point.
func (s *Switch) loopBack(p *path, cell *atm.Cell, l atm.Loopback) {
	if l.Request && l.Location == atm.LoopbackEndPoint() {
		l.Request = false
		s.send(p, cell.VCI, &atm.Cell{Type: cell.Type, Payload: l.OAM().Payload()})
	}
}

// carryOAM switches the users' own F5 cell. It passes even where the contract has no
// rate, as in the backward direction of many calls.
func (s *Switch) carryOAM(now time.Time, c *connection, d Direction, cell *atm.Cell, oam atm.OAM) {
	f, from, to := c.flow(d), c.paths[d], c.paths[d.reverse()]
	l, isLoopback := oam.Loopback()
	switch {
	case !c.through[d] || to != nil && to.port == nil:
		f.counters.Blocked++
	case !f.oam.Take(now, oamPerSecond, oamPerSecond):
		f.counters.Policed++
	case isLoopback && (to == nil || cell.Type == atm.PayloadSegmentOAM && from.port.access != nil):
		s.loopBack(from, cell, l)
	default:
		if f.counters.Passed++; to != nil {
			s.send(to, c.vcis[d.reverse()], cell)
		}
	}
}

// maxFrameCells ends the shedding of cells that never end a frame, as with another AAL.
const maxFrameCells = 1366

// shed decides at the first cell of a best-effort frame whether all of it goes.
func (f *flow) shed(cell *atm.Cell, overloaded bool) bool {
	if f.inFrame == 0 {
		f.shedding = overloaded
	}
	if f.inFrame++; cell.Type.EndsFrame() || f.inFrame == maxFrameCells {
		f.inFrame = 0
	}
	return f.shedding
}

func (p *path) isAccess() bool { return p != nil && p.port != nil && p.port.access != nil }
