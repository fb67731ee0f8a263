package fabric

import (
	"encoding/binary"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// A test's cells are user cells that carry its tag, and every switch on the
// way keeps a tally of them. A probe follows them, adds up the tallies, and is
// returned by the switch that has the far line. It is an F5 OAM cell, so it is
// neither policed nor held back by a direction that is not through-connected.

const (
	testMark  = "bexchange test\x00\x00"
	probeMark = "bxch"
)

func testCell(tag uint64, sequence int, clp bool) atm.Cell {
	cell := atm.Cell{CLP: clp}
	copy(cell.Payload[:], testMark)
	binary.BigEndian.PutUint64(cell.Payload[len(testMark):], tag)
	binary.BigEndian.PutUint32(cell.Payload[len(testMark)+8:], uint32(sequence))
	return cell
}

func isTestCell(cell *atm.Cell) bool { return string(cell.Payload[:len(testMark)]) == testMark }

// tally is what became of the cells of one test.
type tally struct {
	tag                       uint64
	policed, tagged, received uint32
}

// note counts a cell if it is a test's.
func (t *tally) note(cell *atm.Cell, v verdict, atLine bool) {
	if !isTestCell(cell) {
		return
	}
	if testTag := binary.BigEndian.Uint64(cell.Payload[len(testMark):]); testTag != t.tag {
		*t = tally{tag: testTag}
	}
	if v == discard {
		t.policed++
		return
	}
	if v == tag {
		t.tagged++
	}
	if atLine {
		t.received++
	}
}

type probe struct {
	tally
	returning bool
	last      bool   // every cell of the test has been sent
	behind    uint32 // how many cells left the first switch ahead of it
}

func (p *probe) cell() *atm.Cell {
	oam := atm.NewOAM(atm.OAMSystemManagement)
	b := append(oam.Field[:0], probeMark...)
	b = append(b, bit(p.returning), bit(p.last))
	b = binary.BigEndian.AppendUint64(b, p.tag)
	for _, n := range [...]uint32{p.behind, p.policed, p.tagged, p.received} {
		b = binary.BigEndian.AppendUint32(b, n)
	}
	return &atm.Cell{Type: atm.PayloadEndToEndOAM, Payload: oam.Payload()}
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func parseProbe(oam atm.OAM) (probe, bool) {
	b, u32 := oam.Field[len(probeMark):], binary.BigEndian.Uint32
	return probe{
		returning: b[0] != 0,
		last:      b[1] != 0,
		behind:    u32(b[10:]),
		tally:     tally{tag: binary.BigEndian.Uint64(b[2:]), policed: u32(b[14:]), tagged: u32(b[18:]), received: u32(b[22:])},
	}, oam.Function == atm.OAMSystemManagement && string(oam.Field[:len(probeMark)]) == probeMark
}

// receiveF5 takes a connection's OAM cell. Any but a probe belongs to the
// users. A subscriber has no say in a test.
func (s *Switch) receiveF5(now time.Time, c *connection, d Direction, cell *atm.Cell) {
	oam, err := atm.ParseOAM(cell.Payload)
	if err != nil {
		c.paths[d].port.counters.CRCErrors++
	} else if p, ok := parseProbe(oam); ok && c.paths[d].port.access == nil {
		s.carryProbe(now, c, d, p)
	} else {
		s.carryOAM(now, c, d, cell, oam)
	}
}

func (s *Switch) carryProbe(now time.Time, c *connection, d Direction, p probe) {
	if t := c.flow(d).tally; !p.returning && t.tag == p.tag {
		p.policed += t.policed
		p.tagged += t.tagged
		p.received += t.received
	}
	to := c.paths[d.reverse()]
	if to.isAccess() { // the port is the line, and the test ends here
		to = nil
	}
	switch {
	case to != nil && to.link != nil && p.returning:
		s.enqueueControl(now, s.queueOf(c, d), p.cell(), ahead)
	case to != nil && to.link != nil:
		s.enqueueControl(now, s.queueOf(c, d), p.cell(), inPlace)
	case to != nil && to.port != nil:
		s.send(now, to, c.vcis[d.reverse()], p.cell())
	case to != nil: // signalling only from here on
	case !p.returning:
		p.returning = true
		s.carryProbe(now, c, d.reverse(), p)
	case c.activity.test != nil:
		s.probeReturned(now, c.activity.test, p)
	}
}
