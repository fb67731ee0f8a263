package capture

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/trace"
)

// cellCapture has an IP datagram in two cells with an RM cell between them, and an OAM cell that goes back.
func cellCapture(t *testing.T) []byte {
	t.Helper()
	datagram := []byte("\xaa\xaa\x03\x00\x00\x00\x08\x00" + // LLC and SNAP
		"\x45\x00\x00\x30\x00\x00\x00\x00\x40\xfd\x00\x00\xc0\x00\x02\x01\xc0\x00\x02\x02")
	cells := must(atm.Frame{VPI: 1, VCI: 32, SDU: append(datagram, make([]byte, 28)...)}.AppendCells(nil))
	path := newPath(t)
	r := must(RecordCells(path, 0))
	r.TraceCell(noon, false, cells[0])
	r.TraceCell(noon, false, atm.Cell{VPI: 1, VCI: 32, Type: atm.PayloadRM, Payload: atm.RM{ER: 1000, CCR: 10}.Payload()})
	r.TraceCell(noon, false, cells[1])
	r.TraceCell(noon, true, atm.Cell{VPI: 2, VCI: 40, Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()})
	check(r.Close())
	return must(os.ReadFile(path))
}

func TestCellsAndFramesAreReadBack(t *testing.T) {
	var got []string
	must(Read(bytes.NewReader(cellCapture(t)), trace.Decoder{}, func(m trace.Message) error {
		got = append(got, m.Link+": "+m.Summary)
		return nil
	}))
	want := []string{
		"forward: CELL vc=1/32", "forward: RM forward er=1000 ccr=10 mcr=0 vc=1/32", "forward: CELL last vc=1/32",
		"forward: AAL5 56 octets vc=1/32", "backward: OAM F5 end-to-end AIS vc=2/40",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestCellCaptureKeepsToItsSize(t *testing.T) {
	path := newPath(t)
	r := must(RecordCells(path, LeastSize))
	for range 4 {
		for _, cell := range must(atm.Frame{VCI: 32, SDU: make([]byte, longestFrame)}.AppendCells(nil)) {
			r.TraceCell(noon, false, cell)
		}
	}
	check(r.Close())
	size := must(os.Stat(path)).Size() + must(os.Stat(previous(path))).Size()
	if s := r.Status(); size > LeastSize || s.Messages != uint64(4*(atm.FrameCells(longestFrame)+1)) {
		t.Errorf("%d octets, %+v", size, s)
	}
	totals := must(Read(bytes.NewReader(must(os.ReadFile(path))), trace.Decoder{}, func(trace.Message) error { return nil }))
	if totals.Messages == 0 || totals.Malformed > 0 {
		t.Errorf("%+v", totals)
	}
}
