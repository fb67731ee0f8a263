package trace

import (
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/text"
)

// vciPathRM carries the RM cells of a whole virtual path (I.361).
const vciPathRM = 6

// Cell decodes a cell of 53 octets, or of 52 without its header error control.
func (Decoder) Cell(b []byte) Message {
	cell, err := parseCell(b)
	if err != nil {
		return Unreadable("ATM", err)
	}
	m := Message{Octets: hex.EncodeToString(b), ATM: &Layer{Type: "cell"}}
	m.ATM.add("vpi", cell.VPI)
	m.ATM.add("vci", cell.VCI)
	m.ATM.add("payload type", uint8(cell.Type))
	m.ATM.add("clp", bit(cell.CLP))
	var line words
	switch flow := oamFlow(&cell); {
	case flow != "":
		line = m.oam(flow, &cell)
	case cell.Type == atm.PayloadRM || cell.VCI == vciPathRM:
		line = m.rm(&cell)
	case cell.Type.IsUser():
		line = words{"CELL"}.with(when(cell.Type.EndsFrame(), "last"), when(cell.Type.Congested(), "efci"))
	default:
		line = words{"CELL", "reserved"}
	}
	m.Summary = line.with(vc(cell.VPI, cell.VCI), when(cell.CLP, "clp"), when(m.Error != "", malformed)).String()
	return m
}

// AAL5 decodes a frame: a cell's header without its error control, then the payloads of all its cells.
func (Decoder) AAL5(b []byte) Message {
	if len(b) < bareCell || (len(b)-bareHeader)%atm.PayloadSize != 0 {
		return Unreadable("AAL5", fmt.Errorf("%s are no header with whole payloads", size(len(b))))
	}
	cell := bare(b)
	var frames atm.Reassembler
	var frame atm.Frame
	var err error
	for rest := b[bareHeader:]; len(rest) > 0 && err == nil; rest = rest[atm.PayloadSize:] {
		cell.Payload = [atm.PayloadSize]byte(rest)
		cell.Type = atm.PayloadType(bit(len(rest) == atm.PayloadSize))
		frame, err = frames.Add(&cell)
	}
	if err != nil {
		return Unreadable("AAL5", err)
	}
	m := Message{Octets: hex.EncodeToString(frame.SDU), ATM: &Layer{Type: "AAL5 frame"}}
	m.Summary = words{"AAL5", size(len(frame.SDU)), vc(frame.VPI, frame.VCI)}.String()
	m.ATM.add("vpi", frame.VPI)
	m.ATM.add("vci", frame.VCI)
	m.ATM.add("length", len(frame.SDU))
	m.ATM.add("cpcs-uu", frame.UU)
	return m
}

// Captures leave out the header error control.
const (
	bareHeader = 4
	bareCell   = atm.CellSize - 1
)

func parseCell(b []byte) (atm.Cell, error) {
	if len(b) == bareCell {
		return bare(b), nil
	}
	return atm.ParseCell(b)
}

func bare(b []byte) atm.Cell {
	return atm.Cell{
		VPI:     uint16(b[0])<<4 | uint16(b[1])>>4,
		VCI:     uint16(b[1])<<12 | uint16(b[2])<<4 | uint16(b[3])>>4,
		Type:    atm.PayloadType(b[3] >> 1 & 7),
		CLP:     b[3]&1 != 0,
		Payload: [atm.PayloadSize]byte(b[bareHeader:]),
	}
}

// areCells reports whether b is nothing but cells with good headers.
func areCells(b []byte) bool {
	for ; len(b) > atm.CellSize; b = b[atm.CellSize:] {
		if !areCells(b[:atm.CellSize]) {
			return false
		}
	}
	_, err := atm.ParseCell(b)
	return err == nil
}

// isControlCell reports whether b starts with an OAM or RM cell. Its two checks are 18 bits,
// which no message passes by chance.
func isControlCell(b []byte) bool {
	cell, err := atm.ParseCell(b[:min(len(b), atm.CellSize)])
	if err != nil {
		return false
	}
	_, err = atm.ParseOAM(cell.Payload)
	return err == nil
}

// oamFlow names the flow that an OAM cell belongs to, and is empty for any other cell.
func oamFlow(cell *atm.Cell) string {
	switch {
	case cell.VCI == atm.VCISegmentOAM:
		return "F4 segment"
	case cell.VCI == atm.VCIEndToEndOAM:
		return "F4 end-to-end"
	case cell.Type == atm.PayloadSegmentOAM:
		return "F5 segment"
	case cell.Type == atm.PayloadEndToEndOAM:
		return "F5 end-to-end"
	}
	return ""
}

var oamFunctions = map[atm.OAMFunction]string{
	atm.OAMAIS: "AIS", atm.OAMRDI: "RDI", atm.OAMContinuityCheck: "continuity-check", atm.OAMLoopback: "loopback",
	atm.OAMSystemManagement: "system-management",
}

func (m *Message) oam(flow string, cell *atm.Cell) words {
	m.ATM.Type = "OAM cell"
	m.ATM.add("flow", flow)
	oam, err := atm.ParseOAM(cell.Payload)
	if err != nil {
		m.fail("ATM", err)
		return words{"OAM", flow}
	}
	function, known := oamFunctions[oam.Function]
	if !known {
		function = fmt.Sprintf("0x%02X", uint8(oam.Function))
	}
	m.ATM.add("function", function)
	line := words{"OAM", flow, function}
	loop, isLoopback := oam.Loopback()
	if !isLoopback {
		return line
	}
	m.ATM.add("loopback indication", bit(loop.Request))
	m.ATM.add("correlation tag", loop.Tag)
	m.ATM.add("location", hex.EncodeToString(loop.Location[:]))
	m.ATM.add("source", hex.EncodeToString(loop.Source[:]))
	return line.with(when(loop.Request, "request"), when(!loop.Request, "reply"), fmt.Sprint("tag=", loop.Tag))
}

func (m *Message) rm(cell *atm.Cell) words {
	m.ATM.Type = "RM cell"
	rm, err := atm.ParseRM(cell.Payload)
	if errors.Is(err, atm.ErrNotABR) {
		m.ATM.add("protocol", cell.Payload[0])
		return words{"RM", fmt.Sprint("protocol=", cell.Payload[0])}
	}
	if err != nil {
		m.fail("ATM", errors.New("the RM cell's CRC-10 is wrong"))
		return words{"RM"}
	}
	direction := "forward"
	if rm.Backward {
		direction = "backward"
	}
	m.ATM.add("protocol", "ABR")
	m.ATM.add("direction", direction)
	m.ATM.add("backward notification", bit(rm.BN))
	m.ATM.add("congestion indication", bit(rm.CI))
	m.ATM.add("no increase", bit(rm.NI))
	m.ATM.add("explicit rate", rm.ER)
	m.ATM.add("current rate", rm.CCR)
	m.ATM.add("minimum rate", rm.MCR)
	m.ATM.add("queue length", rm.QueueLength)
	m.ATM.add("sequence number", rm.Sequence)
	rates := fmt.Sprintf("er=%d ccr=%d mcr=%d", rm.ER, rm.CCR, rm.MCR)
	return words{"RM", direction, rates}.with(when(rm.BN, "bn"), when(rm.CI, "ci"), when(rm.NI, "ni"))
}

func (l *Layer) add(name string, value any) {
	l.Fields = append(l.Fields, text.Field{Name: name, Value: fmt.Sprint(value)})
}

func vc(vpi, vci uint16) string { return fmt.Sprintf("vc=%d/%d", vpi, vci) }

func bit(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}
