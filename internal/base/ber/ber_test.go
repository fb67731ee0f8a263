package ber

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"testing"
)

func TestLengthForms(t *testing.T) {
	for _, raw := range []string{
		"\x30\x03\x02\x01\x07",
		"\x30\x81\x03\x02\x01\x07",
		"\x30\x85\x00\x00\x00\x00\x03\x02\x01\x07",
		"\x30\x80\x02\x01\x07\x00\x00",
		"\xBF\x81\x05\x03\x02\x01\x07",
	} {
		e, rest, err := Next([]byte(raw + "!"))
		if err != nil || string(e.Contents) != "\x02\x01\x07" || string(e.Raw) != raw || string(rest) != "!" {
			t.Errorf("%x: got %x, rest %x, %v", raw, e.Contents, rest, err)
		}
	}
}

func TestMalformedElements(t *testing.T) {
	for _, raw := range []string{
		"", "\x30", "\x30\x02\x00", "\x30\x82\x01", "\x30\xFF", "\x04\x80\x00\x00", "\x30\x80\x02\x01\x07",
		"\x1F\x81", "\x04\x89\x01\x00\x00\x00\x00\x00\x00\x00\x00",
	} {
		if _, _, err := Next([]byte(raw)); err == nil {
			t.Errorf("%x was accepted", raw)
		}
	}
}

func TestNestingIsLimited(t *testing.T) {
	var definite, open []byte
	for depth := 1; depth <= MaxDepth+1; depth++ {
		definite = Append(nil, Sequence, definite)
		open = append(append([]byte{Sequence, 0x80}, open...), 0, 0)
		for _, b := range [][]byte{definite, open} {
			if err := Check(b); errors.Is(err, ErrTooDeep) != (depth > MaxDepth) {
				t.Errorf("depth %d: %v", depth, err)
			}
		}
	}
}

func TestWritingAgreesWithTheStandardLibrary(t *testing.T) {
	for _, n := range []int{0, 127, 128, 255, 256, 65535, 65536} {
		want, _ := asn1.Marshal(make([]byte, n))
		if got := Append(nil, 0x04, make([]byte, n)); !bytes.Equal(got, want) {
			t.Errorf("length %d: got % x", n, got[:4])
		}
	}
	for _, v := range []int32{0, 127, 128, -1, -128, -129, 32768, 1<<31 - 1, -1 << 31} {
		want, _ := asn1.Marshal(v)
		back, _ := Int(want[2:])
		if got := AppendInt(nil, Integer, v); !bytes.Equal(got, want) || back != v {
			t.Errorf("%d: wrote % x, read %d", v, got, back)
		}
	}
}

func FuzzNext(f *testing.F) {
	f.Add([]byte("\x30\x80\x02\x81\x01\x07\x00\x00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if e, rest, err := Next(b); err == nil && !bytes.Equal(append(e.Raw, rest...), b) {
			t.Errorf("%x and %x are not the input", e.Raw, rest)
		}
	})
}
