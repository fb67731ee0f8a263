package m3ua

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/ss7/mtp"
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// Laid out from RFC 4666 3.1 and 3.3.1.
const (
	goldenLabel = "0210 0013  00000064 000000c8  09 02 01 05  aabbcc 00"
	goldenData  = "01 00 01 01 0000001c " + goldenLabel
)

var goldenTransfer = mtp.Transfer{OPC: 100, DPC: 200, SI: mtp.BISUP, NI: mtp.National, Priority: 1, SLS: 5, Data: octets("aabbcc")}

func TestDataOctets(t *testing.T) {
	got, err := AppendData([]byte{0xff}, goldenTransfer)
	if want := octets("ff" + goldenData); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %x, %v; want %x", got, err, want)
	}
	got = appendData(nil, &goldenTransfer, encoded(words(TagRoutingContext, 7)))
	if want := octets("01000101 00000024 0006 0008 00000007" + goldenLabel); !bytes.Equal(got, want) {
		t.Errorf("with a routing context: got %x, want %x", got, want)
	}
	if _, err := AppendData(nil, mtp.Transfer{Data: make([]byte, MaxMessageLimit+1)}); !errors.Is(err, ErrTooLong) {
		t.Errorf("too long: got %v", err)
	}
	if _, err := message(BEAT, Parameter{TagHeartbeatData, make([]byte, 0xfffc)}).AppendBinary(nil); err == nil {
		t.Error("a value too long for its length field was encoded")
	}
}

func TestParseAcceptsEveryFormOfData(t *testing.T) {
	for name, in := range map[string]string{
		"plain":                 goldenData,
		"routing context last":  "01000101 00000024" + goldenLabel + "0006 0008 00000007",
		"padding not counted":   "01000101 0000001b" + goldenLabel,
		"padding left out":      "01000101 0000001b" + strings.TrimSuffix(goldenLabel, "00"),
		"an unknown parameter":  "01000101 00000024 7777 0005 01000000" + goldenLabel,
		"the reserved bits set": "01ff0101 0000001c" + goldenLabel,
	} {
		m, err := Parse(octets(in))
		if got, ok := m.Transfer(); err != nil || !ok || !reflect.DeepEqual(got, goldenTransfer) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

var malformed = []struct {
	in   string
	code errorCode
	text string
}{
	{"010001", protocolError, "too few"},
	{"02000301 00000008", invalidVersion, "version 2"},
	{"01000301 00000004", protocolError, "claims 4 octets"},
	{"01000301 ffffffff", protocolError, "claims 4294967295 octets"},
	{"01000301 00000008 00000000", protocolError, "has 12"},
	{"01000301 0000000a 0004", parameterFieldError, "2 stray octets"},
	{"01000301 0000000c 0004 0000", parameterFieldError, "claims 0 octets"},
	{"01000301 0000000c 0004 0009", parameterFieldError, "claims 9 octets"},
	{"01000401 00000010 0006 0006 0001 0000", parameterFieldError, "routing context in ASPAC cannot be 2"},
	{"01000101 00000010 0210 0008 00000001", parameterFieldError, "protocol data in DATA cannot be 4"},
	{"01000101 00000008", missingParameter, "lacks its protocol data"},
	{"01000001 00000008", missingParameter, "lacks its status"},
	{"01000201 00000008", missingParameter, "lacks its affected point code"},
	{"01000205 00000010 0012 0008 00000001", missingParameter, "lacks its user/cause"},
}

func TestParseNamesTheFault(t *testing.T) {
	for _, c := range malformed {
		_, err := Parse(octets(c.in))
		if f, ok := errors.AsType[*fault](err); !ok || f.code != c.code || !strings.Contains(f.Error(), c.text) {
			t.Errorf("%s: got %v, want %v with %q", c.in, err, c.code, c.text)
		}
	}
}

var described = map[string]string{
	goldenData: "DATA [protocol data: OPC 100, DPC 200, SI 9, NI 2, MP 1, SLS 5, 3 octets]",
	"01000201 00000014 0012 000c 00000065 030000c8":         "DUNA [affected point code: 101, 200 mask 3]",
	"01000205 00000018 0012 0008 00000065 0204000800010009": "DUPU [affected point code: 101] [user/cause: user 9, cause 1]",
	"01000000 00000010 000c 0008 00000019":                  "ERR [error code: invalid routing context]",
	"01000001 00000010 000d 0008 00020002":                  "NTFY [status: alternate ASP active]",
	"01000401 00000010 000b 0008 00000002":                  "ASPAC [traffic mode type: loadshare]",
	"01000301 00000010 0004 0008 1b5b324a":                  `ASPUP [info string: "\x1b[2J"]`,
	"01000707 00000010 7777 0005 01000000":                  "class 7 type 7 [parameter 0x7777: 01]",
}

func TestMessageString(t *testing.T) {
	for in, want := range described {
		if m, err := Parse(octets(in)); err != nil || m.String() != want {
			t.Errorf("got %v, %v; want %s", m, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for in := range described {
		f.Add(octets(in))
	}
	for _, c := range malformed {
		f.Add(octets(c.in))
	}
	f.Fuzz(func(t *testing.T, in []byte) {
		m, err := Parse(in)
		if text := m.String(); strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
			t.Fatalf("not printable: %q", text)
		}
		if err != nil {
			return
		}
		if _, ok := m.Transfer(); ok != (m.Kind == DATA) {
			t.Fatalf("%v: Transfer gave %v", m, ok)
		}
		out, err := m.AppendBinary(nil)
		if n, _ := Length(out); err != nil || n != len(out) || n%4 != 0 {
			t.Fatalf("encoded as %x, %v", out, err)
		}
		if again, err := Parse(out); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("%v came back as %v, %v", m, again, err)
		}
	})
}
