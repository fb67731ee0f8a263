package atm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"
)

func cellsOf(t testing.TB, f Frame) []Cell {
	t.Helper()
	cells, err := f.AppendCells(nil)
	if err != nil {
		t.Fatal(err)
	}
	return cells
}

func reassemble(r *Reassembler, cells []Cell) (frames []Frame, errs []error) {
	for i := range cells {
		f, err := r.Add(&cells[i])
		if err != nil {
			errs = append(errs, err)
		}
		if f.SDU != nil {
			f.SDU = bytes.Clone(f.SDU)
			frames = append(frames, f)
		}
	}
	return frames, errs
}

func counting(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(i + 1)
	}
	return b
}

// The cell is one that Linux 5.10 made of an SSCOP BGN.
func TestAAL5AgreesWithLinux(t *testing.T) {
	bgn := []byte{0, 0, 0, 1, 1, 0, 0, 0x1E}
	payload := slices.Concat(bgn, make([]byte, 32), []byte{0, 0, 0, 8, 0xC1, 0x61, 0xE8, 0xE3})
	cells := cellsOf(t, Frame{VCI: 5, SDU: bgn})
	octets := cells[0].Octets()
	if len(cells) != 1 || !bytes.Equal(octets[:4], []byte{0, 0, 0, 0x52}) || !bytes.Equal(octets[5:], payload) {
		t.Errorf("%d cells, the first % X", len(cells), octets)
	}
	f, err := new(Reassembler).Add(&Cell{VCI: 5, Type: 1, Payload: [PayloadSize]byte(payload)})
	if err != nil || !bytes.Equal(f.SDU, bgn) {
		t.Errorf("read % X, %v", f.SDU, err)
	}
}

func TestAAL5Sizes(t *testing.T) {
	var r Reassembler
	for size, want := range map[int]int{1: 1, 40: 1, 41: 2, 48: 2, 88: 2, 89: 3, MaxSDU: 1366} {
		sent := Frame{VPI: 7, VCI: 99, UU: 0xA5, SDU: counting(size)}
		cells := cellsOf(t, sent)
		got, errs := reassemble(&r, cells)
		if len(cells) != want || len(got) != 1 || errs != nil {
			t.Fatalf("%d octets: %d cells, %d frames, %v", size, len(cells), len(got), errs)
		}
		if f := got[0]; f.VPI != 7 || f.VCI != 99 || f.UU != 0xA5 || !bytes.Equal(f.SDU, sent.SDU) {
			t.Errorf("%d octets came back changed", size)
		}
	}
	for _, size := range []int{0, MaxSDU + 1} {
		if cells, err := (Frame{SDU: make([]byte, size)}).AppendCells(nil); !errors.Is(err, ErrFrameSize) || cells != nil {
			t.Errorf("%d octets: %d cells, %v", size, len(cells), err)
		}
	}
}

func TestABadFrameGivesOneErrorAndSparesTheNext(t *testing.T) {
	three := func(change func([]Cell) []Cell) []Cell { return change(cellsOf(t, Frame{SDU: counting(100)})) }
	cpi := cellsOf(t, Frame{SDU: []byte{1}})
	cpi[0].Payload[41] = 1
	binary.BigEndian.PutUint32(cpi[0].Payload[44:], ^crc32(crcStart, cpi[0].Payload[:44]))
	for _, tc := range []struct {
		name  string
		cells []Cell
		want  error
	}{
		{"a cell lost", three(func(c []Cell) []Cell { return c[1:] }), ErrFrameLength},
		{"the last cell lost", three(func(c []Cell) []Cell { return append(c[:2:2], c...) }), ErrFrameLength},
		{"a bit changed", three(func(c []Cell) []Cell { c[1].Payload[9] ^= 4; return c }), ErrFrameCRC},
		{"cells swapped", three(func(c []Cell) []Cell { c[0], c[1] = c[1], c[0]; return c }), ErrFrameCRC},
		{"aborted", three(func(c []Cell) []Cell { return append(c[:2], Cell{Type: 1}) }), ErrFrameAborted},
		{"an unknown trailer", cpi, ErrFrameCPI},
		{"one octet too many", cellsOf(t, Frame{SDU: counting(301)}), ErrFrameSize},
		{"far too long", cellsOf(t, Frame{SDU: counting(9000)}), ErrFrameSize},
	} {
		r := Reassembler{Max: 300}
		got, errs := reassemble(&r, append(tc.cells, cellsOf(t, Frame{SDU: counting(300)})...))
		if len(errs) != 1 || !errors.Is(errs[0], tc.want) || len(got) != 1 || len(got[0].SDU) != 300 || cap(r.pdu) > 1000 {
			t.Errorf("%s: errors %v, %d frames, %d octets held", tc.name, errs, len(got), cap(r.pdu))
		}
	}
}

func TestOAMAndCongestionLeaveAFrameWhole(t *testing.T) {
	cells := cellsOf(t, Frame{SDU: counting(50)})
	cells[0].Type, cells[1].Type = 2, 3
	got, errs := reassemble(new(Reassembler), slices.Insert(cells, 1, Cell{Type: PayloadEndToEndOAM}, Cell{Type: 6}))
	if len(got) != 1 || errs != nil {
		t.Errorf("%d frames, %v", len(got), errs)
	}
}

func TestResetForgetsAPartialFrame(t *testing.T) {
	var r Reassembler
	cells := cellsOf(t, Frame{SDU: counting(50)})
	reassemble(&r, cells[:1])
	if !r.Partial() {
		t.Error("no frame has begun")
	}
	r.Reset()
	if got, errs := reassemble(&r, cells); len(got) != 1 || errs != nil || r.Partial() {
		t.Errorf("%d frames, %v", len(got), errs)
	}
}

func TestAAL5AllocatesNothing(t *testing.T) {
	var r Reassembler
	var cells []Cell
	f := Frame{SDU: counting(4000)}
	if n := testing.AllocsPerRun(10, func() {
		cells, _ = f.AppendCells(cells[:0])
		for i := range cells {
			if _, err := r.Add(&cells[i]); err != nil {
				t.Fatal(err)
			}
		}
	}); n != 0 {
		t.Errorf("%v allocations for a frame", n)
	}
}

func FuzzReassembler(f *testing.F) {
	f.Add(append([]byte{1}, cellsOf(f, Frame{SDU: counting(9)})[0].Payload[:]...), uint16(100))
	f.Fuzz(func(t *testing.T, b []byte, limit uint16) {
		r := Reassembler{Max: int(limit) | 1}
		for piece := range slices.Chunk(b, 1+PayloadSize) {
			c := Cell{Type: PayloadType(piece[0] & 7)}
			copy(c.Payload[:], piece[1:])
			got, err := r.Add(&c)
			if len(got.SDU) > r.Max || len(r.pdu) > r.Max+trailerSize || err != nil && got.SDU != nil {
				t.Fatalf("%d octets delivered and %d held, with %v", len(got.SDU), len(r.pdu), err)
			}
		}
	})
}
