package tcap

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bexchange/bexchange/internal/base/ber"
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// An application context request, as editions after 1988 send it.
const contextRequest = "28 18 06 07 00118605010101 a0 0d 60 0b a1 09 06 07 04000001001403"

var golden = []struct {
	octets  string
	message Message
}{
	{"61 0a  6c 08 a1 06 020105 020104",
		Message{Type: Unidirectional, Components: []Component{{Type: Invoke, InvokeID: 5, Code: 4}}}},
	{"62 15  48 04 01020304  6c 0d a1 0b 0201ff 020101 3003800107",
		Message{Type: Begin, OTID: []byte{1, 2, 3, 4}, Components: []Component{
			{Type: Invoke, InvokeID: -1, Code: 1, Parameter: octets("3003800107")}}}},
	{"62 1f  48 01 09  6b 1a " + contextRequest,
		Message{Type: Begin, OTID: []byte{9}, Dialogue: octets(contextRequest)}},
	{"65 20  48 01 0a  49 02 0b0c  6c 17 a1 09 020102 800101 020102  a7 0a 020101 3005 020101 0500",
		Message{Type: Continue, OTID: []byte{10}, DTID: []byte{11, 12}, Components: []Component{
			{Type: Invoke, InvokeID: 2, Linked: true, LinkedID: 1, Code: 2},
			{Type: ResultNotLast, InvokeID: 1, Code: 1, Parameter: octets("0500")}}}},
	{"64 2e  49 01 0a  6c 29 a2 03 020101  a3 09 020102 020101 990121  a4 06 020103 810101  a4 05 0500 800102" +
		"a1 08 020104 06032a0304",
		Message{Type: End, DTID: []byte{10}, Components: []Component{
			{Type: ResultLast, InvokeID: 1},
			{Type: ReturnError, InvokeID: 2, Code: 1, Parameter: octets("990121")},
			{Type: Reject, InvokeID: 3, Problem: UnrecognizedOperation},
			{Type: Reject, NoInvokeID: true, Problem: BadlyStructuredComponent},
			{Type: Invoke, InvokeID: 4, GlobalCode: octets("2a0304")}}}},
	{"67 06  49 01 0a  4a 01 04", Message{Type: Abort, DTID: []byte{10}, HasCause: true, Cause: ResourceLimitation}},
	{"67 08  49 01 0a  6b 03 800101", Message{Type: Abort, DTID: []byte{10}, Dialogue: octets("800101")}},
	{"67 03  49 01 0a", Message{Type: Abort, DTID: []byte{10}}},
}

func TestGoldenMessages(t *testing.T) {
	for _, g := range golden {
		if got, err := g.message.Append(nil); err != nil || !bytes.Equal(got, octets(g.octets)) {
			t.Errorf("%s: wrote % x, %v", g.octets, got, err)
		}
		if got, err := Parse(octets(g.octets)); err != nil || !reflect.DeepEqual(got, g.message) {
			t.Errorf("%s: read %+v, %v", g.octets, got, err)
		}
	}
}

// recode writes the elements of b again, each in the length form that choose
// gives: 0 the shortest, 1 to 4 long with so many octets, 5 indefinite.
func recode(b []byte, choose func() int) []byte {
	var out []byte
	elements, _ := ber.Split(b)
	for _, e := range elements {
		contents := e.Contents
		if e.Constructed() {
			contents = recode(contents, choose)
		}
		switch form := choose(); {
		case form == 5 && e.Constructed():
			out = append(append(append(out, e.Tag, 0x80), contents...), 0, 0)
		case form == 0 || form == 1 && len(contents) > 255:
			out = ber.Append(out, e.Tag, contents)
		default:
			out = append(out, e.Tag, 0x80|byte(form))
			for i := form - 1; i >= 0; i-- {
				out = append(out, byte(len(contents)>>(8*i)))
			}
			out = append(out, contents...)
		}
	}
	return out
}

func TestEveryLengthFormAtEveryLevel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := octets(rapid.SampledFrom(golden).Draw(t, "message").octets)
		m, err := Parse(recode(want, func() int { return rapid.IntRange(0, 5).Draw(t, "form") }))
		if err != nil {
			t.Fatal(err)
		}
		// Parameters are carried as they came, so shorten them to compare.
		again, err := m.Append(nil)
		if got := recode(again, func() int { return 0 }); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got % x, %v", got, err)
		}
	})
}

func TestLongMessage(t *testing.T) {
	m := Message{Type: Unidirectional, Components: []Component{{Type: Invoke, Parameter: ber.Append(nil, 4, make([]byte, 245))}}}
	got, _ := m.Append(nil)
	if want := octets("61 820105 6c 820101 a1 81fe 020100 020100 04 81f5"); !bytes.HasPrefix(got, want) {
		t.Errorf("got % x", got[:len(want)])
	}
}

func TestFaultyTransactionPortions(t *testing.T) {
	for text, want := range map[string]AbortCause{
		"":                             UnrecognizedMessageType,
		"63 03 480101":                 UnrecognizedMessageType,
		"62 05 480101":                 BadlyFormattedTransactionPortion,
		"62 03 480101 00":              BadlyFormattedTransactionPortion,
		"62 80 480101":                 BadlyFormattedTransactionPortion,
		"62 05 480101 6c05":            BadlyFormattedTransactionPortion,
		"62 00":                        IncorrectTransactionPortion,
		"62 07 48050102030405":         IncorrectTransactionPortion,
		"62 06 480101 490101":          IncorrectTransactionPortion,
		"65 03 480101":                 IncorrectTransactionPortion,
		"61 00":                        IncorrectTransactionPortion,
		"64 06 490101 4a0101":          IncorrectTransactionPortion,
		"67 0a 490101 6c05 a203020101": IncorrectTransactionPortion,
	} {
		_, err := Parse(octets(text))
		if fault, ok := errors.AsType[*TransactionError](err); !ok || fault.Cause != want {
			t.Errorf("%s: %v, want %v", text, err, want)
		}
	}
}

func TestFaultyComponents(t *testing.T) {
	deep := []byte{}
	for range ber.MaxDepth + 1 {
		deep = ber.Append(nil, ber.Sequence, deep)
	}
	for text, want := range map[string]Component{
		"a5 03 020107":               {NoInvokeID: true, Problem: UnrecognizedComponent},
		"a1 03 020107":               {InvokeID: 7, Problem: MistypedComponent},
		"a1 07 02020100 020101":      {NoInvokeID: true, Problem: MistypedComponent},
		"a2 05 020107 0500":          {InvokeID: 7, Problem: MistypedComponent},
		"a4 06 020107 840100":        {InvokeID: 7, Problem: MistypedComponent},
		"a1 09 020107":               {InvokeID: 7, Problem: BadlyStructuredComponent},
		"a1 09 020107 020101 300104": {InvokeID: 7, Problem: BadlyStructuredComponent},
		hex.EncodeToString(ber.Append(nil, 0xA1, append(octets("020107 020101"), deep...))): {InvokeID: 7, Problem: BadlyStructuredComponent},
	} {
		want.Type = Reject
		m, err := Parse(ber.Append(nil, 0x61, ber.Append(nil, 0x6C, octets("a106020101020101"+text))))
		fault, ok := errors.AsType[*ComponentError](err)
		if !ok || !reflect.DeepEqual(fault.Reject, want) || len(m.Components) != 1 {
			t.Errorf("%s: %v after %d components, want %+v", text, err, len(m.Components), want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, g := range golden {
		f.Add(octets(g.octets))
		f.Add(recode(octets(g.octets), func() int { return 5 }))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Parse(b)
		if err != nil {
			return
		}
		first, err := m.Append(nil)
		if err != nil {
			t.Fatalf("read, but not written: %v", err)
		}
		m, err = Parse(first)
		if second, _ := m.Append(nil); err != nil || !bytes.Equal(first, second) {
			t.Fatalf("% x became % x, %v", first, second, err)
		}
	})
}
