package capture

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

// The last line's text column, "12ab", is hex too.
var sample = join("0c0011c3 03000603 82202341 7c120004 31326162")

var pasted = map[string]string{
	"stream":        "0c0011c303000603822023417c12000431326162",
	"broken stream": "0C0011C3030006038\n22023417C12000431326162\n",
	"spaces":        " 0c 00 11 c3 03 00 06 03  82 20 23 41 7c 12 00 04\r\n\t31 32 61 62 ",
	"colons":        "0c:00:11:c3:03:00:06:03:82:20:23:41:7c:12:00:04:31:32:61:62",
	"words":         "0x0c0011c3 0X03000603 82202341-7c120004 3132.6162",
	"array":         "{0xc, 0x0, 0x11, 0xc3, /* header */\n0x3,0x0,0x6,0x3,0x82,0x20,0x23,0x41,0x7c,0x12,0x0,0x4, // more\n0x31,0x32,0x61,0x62};",
	"escapes":       `"\x0c\x00\x11\xc3\x03\x00\x06\x03\x82\x20\x23\x41\x7c\x12\x00\x04\x31\x32\x61\x62"`,
	"commented":     "# 해제 메시지\n0Ch 00h 11h C3h # header\n\n03000603822023417c12000431326162",
	"from a page":   "０ｃ\u300000\u00a011\u200bc3 “03000603822023417c12000431326162”",
	"Wireshark": "0000   0c 00 11 c3 03 00 06 03 82 20 23 41 7c 12 00 04   ......... #A|...\n" +
		"0010   31 32 61 62                                       12ab\n",
	"part of a frame": "0040  0c 00 11 c3 03 00 06 03  82 20 23 41 7c 12 00 04   ········ · #A|···\n0050  31 32 61 62\n",
	"edited dump":     "0000  0c 00 11 c3 03 00 06 03 82 20 23 41 7c 12 00 04   x........ #A|...\n0010  31 32 61 62\n",
	"xxd": "00000000: 0c00 11c3 0300 0603 8220 2341 7c12 0004  ......... #A|...\n" +
		"00000010: 3132 6162                                12ab\n",
	"hexdump -C": hex.Dump(sample) + "00000014\n",
	"tcpdump":    "\t0x0000:  0c00 11c3 0300 0603 8220 2341 7c12 0004  ..........#A|...\n\t0x0010:  3132 6162                                12ab\n",
	"od":         "0000000 0c 00 11 c3 03 00 06 03 82 20 23 41 7c 12 00 04  >......... #A|...<\n0000020 31 32 61 62\n0000024\n",
}

func TestHexAsPeoplePasteIt(t *testing.T) {
	for name, text := range pasted {
		if got, err := ParseHex(text); err != nil || !bytes.Equal(bytes.Join(got, []byte("|")), sample) {
			t.Errorf("%s: %x, %v", name, got, err)
		}
	}
	if got, err := ParseHex("0000  01 02\n*\n0006  03\n"); err != nil || !bytes.Equal(bytes.Join(got, []byte("|")), join("010201020102 03")) {
		t.Errorf("repeated lines: %x, %v", got, err)
	}
}

func TestHexThatIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		" \n# nothing":             "there are no octets",
		"01 02\n03 0g":             `line 2: "0g" is not hexadecimal`,
		"01 2 3 04":                `line 1: "2" has an odd number of digits`,
		"01020":                    `line 1: "01020" has an odd number of digits`,
		"0000  01 02\n0010  03":    "line 2: the offset is 0x10, and the lines before it end at 0x2",
		"0000  01 02\n\n0000  03":  "line 3: the offset is 0x0",
		"0000  01 02 0g 04":        `line 1: "0g 04" is neither octets nor their text`,
		"0000  01 02\nthe end":     "line 2: \"the end\" does not start with an offset",
		"0000  01 02\n*":           "line 2: the dump ends without",
		"0000000 000c c311 0003\n": "octets may be swapped",
	} {
		if _, err := ParseHex(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParseHex(f *testing.F) {
	for _, text := range pasted {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if b, err := ParseHex(text); err == nil && len(b) == 0 {
			t.Fatal("no octets and no error")
		}
		// As octets, the input must come back from each form.
		b := []byte(text)
		for _, form := range []string{hex.Dump(b), fmt.Sprintf("% x", b), fmt.Sprintf("%X", b)} {
			if got, _ := ParseHex(form); !bytes.Equal(bytes.Join(got, []byte("|")), b) && len(form) <= MaxHexText {
				t.Fatalf("%s gives %x", form, got)
			}
		}
	})
}
