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
	link  *link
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
			p.access.link = s.setLink(p.access.link, p.Queue)
		}
		p.access.signals = l.VCI == 0
		if l.VCI != 0 {
			p.access.fixed = append(p.access.fixed, l)
			a := p.access
			a.timer.Owner = func(now time.Time) { s.tellBroken(now, p, a) }
			s.timers.Start(&a.timer, now.Add(DefaultContinuity))
		}
		if v := Access(l.Port, l.VPI); !seen[v] {
			seen[v], mappings = true, append(mappings, Mapping{VPC: v, Port: l.Port, VPI: l.VPI})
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
			s.sendAIS(now, path, l.VCI)
		}
	}
	s.timers.Start(&a.timer, now.Add(DefaultContinuity))
}

func (s *Switch) sendAIS(now time.Time, p *path, vci uint16) {
	s.send(now, p, vci, &atm.Cell{Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()})
}

// tellDownstream sends F5 AIS onward on each connection of a VPC that hears nothing (I.610).
func (s *Switch) tellDownstream(now time.Time, p *path) {
	for c, d := range p.leaving() {
		if to := c.paths[d]; to != nil && to != p && to.port != nil {
			s.sendAIS(now, to, c.vcis[d])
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
func (s *Switch) SendFrame(now time.Time, f Frame) error {
	p, err := s.mappedPath(Access(f.Port, 0))
	if err != nil {
		return err
	}
	cells, err := atm.Frame{SDU: []byte(f.SDU)}.AppendCells(nil)
	for i := range cells {
		s.send(now, p, f.VCI, &cells[i])
	}
	return err
}

// loopBack returns a loopback cell for which this switch is the end point.
func (s *Switch) loopBack(now time.Time, p *path, cell *atm.Cell, l atm.Loopback) {
	if l.Request && l.Location == atm.LoopbackEndPoint() {
		l.Request = false
		s.send(now, p, cell.VCI, &atm.Cell{Type: cell.Type, Payload: l.OAM().Payload()})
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
		s.loopBack(now, from, cell, l)
	case f.queue != nil && f.queue.cells.size > 0 && f.queue.cells.size < maxAhead && f.queue.ahead.size == 0:
		s.pass(now, c, d, cell, inPlace)
	default:
		s.pass(now, c, d, cell, ahead)
	}
}

func (p *path) isAccess() bool { return p != nil && p.port != nil && p.port.access != nil }
