package capture

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/bexchange/bexchange/atm"
)

// Cells are kept as records of the Extensible Record Format, the only form in
// which Wireshark reads single cells.
const (
	linkTypeERF layers.LinkType = 197

	erfHeader    = 16
	erfExtension = 8
	erfCell      = 3 // a header without its error control, and a payload
	erfAAL5      = 4 // such a header, and the payloads of a whole frame

	erfExtended = 0x80 // in a type: an extension follows
	erfUnpadded = 0x04 // in the flags

	cellHeader = 4
	// longestFrame is the longest SDU whose record can state its own length.
	longestFrame = (math.MaxUint16-erfHeader-cellHeader)/atm.PayloadSize*atm.PayloadSize - 8
)

// CellRecorder is a Recorder of one call's cells, and of the AAL5 frames that they make.
type CellRecorder struct {
	*Recorder
	frames [2]atm.Reassembler // by direction
}

// RecordCells is [Record] for a call's cells.
func RecordCells(path string, size int64) (*CellRecorder, error) {
	r, err := record(path, size, linkTypeERF)
	if err != nil {
		return nil, err
	}
	return &CellRecorder{r, [2]atm.Reassembler{{Max: longestFrame}, {Max: longestFrame}}}, nil
}

// TraceCell takes a cell. It never waits for the disk, and is for one goroutine at a time.
func (r *CellRecorder) TraceCell(now time.Time, backward bool, cell atm.Cell) {
	direction, link := 0, "forward"
	if backward {
		direction, link = 1, "backward"
	}
	r.add(queued{time: now, link: link, sent: true, frame: erfRecord(now, erfCell, direction, cell)})
	frame, _ := r.frames[direction].Add(&cell) // a damaged frame shows as its cells alone
	if frame.SDU == nil {
		return
	}
	cells, _ := frame.AppendCells(nil) // it came in cells, so it fits them
	r.add(queued{time: now, link: link, sent: true, frame: erfRecord(now, erfAAL5, direction, cells...)})
}

// erfRecord has the header of the first cell, and the payloads of all.
func erfRecord(now time.Time, kind byte, direction int, cells ...atm.Cell) []byte {
	length := cellHeader + len(cells)*atm.PayloadSize
	stamp := uint64(now.Unix())<<32 | uint64(now.Nanosecond())<<32/uint64(time.Second)
	b := binary.LittleEndian.AppendUint64(make([]byte, 0, erfHeader+length), stamp)
	b = append(b, kind, erfUnpadded|byte(direction))
	b = be.AppendUint16(b, uint16(erfHeader+length))
	b = be.AppendUint16(b, 0) // losses, which pcapng counts
	b = be.AppendUint16(b, uint16(length))
	first := cells[0].Octets()
	b = append(b, first[:cellHeader]...)
	for i := range cells {
		b = append(b, cells[i].Payload[:]...)
	}
	return b
}

func (r *reader) erf(o origin, b []byte) {
	if len(b) < erfHeader {
		r.fault(o, "ERF", "a record of %d octets has no whole header", len(b))
		return
	}
	kind, length, rest := b[8], int(be.Uint16(b[14:])), b[erfHeader:]
	for more := kind&erfExtended != 0; more && len(rest) >= erfExtension; rest = rest[erfExtension:] {
		more = rest[0]&erfExtended != 0
	}
	switch kind &^ erfExtended {
	case erfCell:
		r.emit(o, r.decoder.Cell(rest[:min(len(rest), cellHeader+atm.PayloadSize)]))
	case erfAAL5:
		r.emit(o, r.decoder.AAL5(rest[:min(len(rest), length)]))
	default:
		r.skip(fmt.Sprintf("ERF record type %d", kind&^erfExtended))
	}
}
