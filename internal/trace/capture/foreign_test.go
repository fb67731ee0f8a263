package capture

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/mtp"
)

func TestMirrorPorts(t *testing.T) {
	const macs = "020000000001 020000000002"
	packet := overSCTP(chunk(3, 1, 3, data(1)))
	frame := join(macs, "0800", packet)
	udp := func(port uint16, b []byte) []byte { return ipv4(17, join("c000", port, uint16(8+len(b)), "0000", b)) }
	for name, inner := range map[string][]byte{
		"MPLS":                     join("8847 00010040 00020140", packet),
		"a pseudowire":             join("8847 00020140 00000000", frame),
		"one with no control word": join("8847 00020140", frame),
		"GRE with a key":           join("0800", ipv4(47, join("2000 0800 00000007", packet))),
		"ERSPAN I":                 join("0800", ipv4(47, join("0000 88be", frame))),
		"ERSPAN II":                join("0800", ipv4(47, join("1000 88be 00000001 1000000100000000", frame))),
		"ERSPAN III":               join("0800", ipv4(47, join("1000 22eb 00000001 20000001 00000000 00000001 0000000000000000", frame))),
		"VXLAN":                    join("0800", udp(4789, join("08000000 00000100", frame))),
	} {
		if messages, totals, err := readAll(pcap(layers.LinkTypeEthernet, join(macs, inner))); story(messages) != "1" || totals.Skipped != nil {
			t.Errorf("%s: %q, %+v, %v", name, story(messages), totals, err)
		}
	}
	_, totals, _ := readAll(pcap(layers.LinkTypeEthernet, join(macs, "8864", packet), join(macs, "0800", udp(6081, frame)), join(macs, "0806", packet)))
	if got := fmt.Sprint(totals.Skipped); got != "map[EtherType 0x8864 (PPPoESession):1 Geneve:1]" {
		t.Error(got)
	}
}

// ansiUDT goes from 1-2-3 to 4-5-6, subsystem 8, with a title of ANSI's indicator 1.
var ansiUDT = join("83 060504 030201 07", "09 00 03 08 0d", "05 c3 08 060504", "05 85 07 0a 12 21", "02 abcd")

func TestANSI(t *testing.T) {
	var got trace.Message
	totals, _ := Read(bytes.NewReader(pcap(layers.LinkTypeMTP3, ansiUDT)), trace.Decoder{Variant: mtp.ANSI}, func(m trace.Message) error { got = m; return nil })
	for _, want := range []string{"66051 (1-2-3) -> 263430 (4-5-6)", "SLS 7", "pc=263430,ssn=8", "calling digits: 12"} {
		if !strings.Contains(got.Tree(), want) || totals.Misfits != [3]int{} {
			t.Errorf("no %q in\n%s", want, got.Tree())
		}
	}
	_, totals, _ = readAll(pcap(layers.LinkTypeMTP3, ansiUDT, join("85 060504 030201 07 0100 0c 02 00 02 8090"), msu(1), msu(1)[:9]))
	if totals.Misfits != [3]int{mtp.ANSI: 2} {
		t.Errorf("read as ITU: %+v", totals)
	}
}

func TestUnitLongerThanItsLengthIndicator(t *testing.T) {
	for _, li := range []string{"05", "0f", "10"} {
		if m, _, _ := readAll(pcap(layers.LinkTypeMTP2, join("8182", li, msu(1)))); story(m) != "1" || !strings.Contains(m[0].Remark, "all 17 that follow") {
			t.Errorf("%s: %+v", li, m)
		}
	}
}

func TestSegmentsAreReassembled(t *testing.T) {
	begin := join("62 10 4804 00000001 6c08 a106 020101 020105")
	segment := func(label, first string, b []byte) []byte {
		return join("83", label, "11 01 0f 04 06 08", byte(8+len(b)), "02 4208 02 4209", byte(len(b)), b, "10 04", first, "010203 00")
	}
	const here, beyond = "c8001970", "2c013270"
	m, _, _ := readAll(pcap(layers.LinkTypeMTP3, segment(here, "c1", begin[:9]), segment(beyond, "c1", begin[:9]),
		segment(here, "40", begin[9:]), segment(beyond, "40", begin[9:]), segment(here, "40", begin[9:])))
	for i, whole := range []bool{false, false, true, true, false} {
		if m[i].Error != "" || (m[i].TCAP != nil) != whole {
			t.Errorf("message %d:\n%s", i, m[i].Tree())
		}
	}
}

func TestPastedSource(t *testing.T) {
	for text, want := range map[string]string{
		"static const unsigned char p[300] = {0x09, 0, 'A', /* } */ 0xFFu,\n};": "[090041ff]",
		"p := []byte{0x09, 128} // 0x01":                                        "[0980]",
		"new byte[] {9, (byte) 0x80}":                                           "[0980]",
		`b'\x09#\n\'A'`:                                                         "[09230a2741]",
		"m = (b'\\x09'\n  b'AB')":                                               "[094142]",
		"char *p = \"\\x09\\\n\\x80\" \\\n \"\\0\";":                            "[098000]",
		`bytes.fromhex("09 80")`:                                                "[0980]",
		"m = bytes([9, 0x80])":                                                  "[0980]",
		"u8 a[2] = {1, 2}; u8 b[] = {3};":                                       "[0102 03]",
		"{0x01, 0x02},\n{0x03}":                                                 "[0102 03]",
	} {
		if runs, err := ParseHex(text); fmt.Sprintf("%x", runs) != want {
			t.Errorf("%s: %x, %v; want %s", text, runs, err, want)
		}
	}
	if _, err := ParseHex("p[] = {1,\n256}"); fmt.Sprint(err) != `line 2: "256" is not an octet` {
		t.Error(err)
	}
}
