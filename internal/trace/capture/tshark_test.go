//go:build tshark

package capture

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"
)

func tshark(t *testing.T, file []byte, fields ...string) []string {
	t.Helper()
	args := []string{"-n", "-r", "-", "-T", "fields", "-o", "sctp.tsn_analysis:FALSE"}
	for _, f := range fields {
		args = append(args, "-e", f)
	}
	cmd := exec.CommandContext(t.Context(), "tshark", args...)
	cmd.Stdin = bytes.NewReader(file)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	var lines []string
	for line := range strings.Lines(string(out)) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return lines
}

func TestTsharkShowsLinkAndDirection(t *testing.T) {
	path := newPath(t)
	r := must(Record(path, 0))
	r.Trace(packet(1))
	r.Trace(packet(2))
	check(r.Close())
	got := tshark(t, must(os.ReadFile(path)), "frame.time_epoch", "frame.interface_name", "frame.packet_flags_direction",
		"exported_pdu.ipv4_src", "exported_pdu.ipv6_src", "exported_pdu.src_port", "m3ua.protocol_data_opc", "m3ua.protocol_data_si", "_ws.malformed")
	want := []string{ // 2 is outbound
		"1767268800.000000000 east 0x00000002 127.0.0.1 2905 100 9",
		"1767268800.000000000 west 0x00000001 ::2 5000 100 9",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

// The frames that the reader is tested on are what Wireshark takes them for.
func TestTsharkReadsTheCarriersAlike(t *testing.T) {
	var file bytes.Buffer
	w := must(pcapgo.NewNgWriter(&file, 1))
	for _, c := range carriers {
		where := info(c.frame)
		where.InterfaceIndex = must(w.AddInterface(pcapgo.NgInterface{LinkType: c.linkType}))
		check(w.WritePacket(where, c.frame))
	}
	check(w.Flush())
	got := tshark(t, file.Bytes(), "mtp3.opc", "mtp3.dpc")
	for i, c := range carriers {
		if i >= len(got) || got[i] != "100 200" {
			t.Errorf("%s, frame %d of %q", c.name, i+1, got)
		}
	}
}

func TestTsharkReadsCellsAndFrames(t *testing.T) {
	got := tshark(t, cellCapture(t), "frame.time_epoch", "frame.interface_name", "atm.vpi", "atm.vci", "atm.payload_type",
		"atm.aal_oamcell.type", "ip.dst", "_ws.malformed")
	want := []string{
		"1767268800.000000000 forward 1 32 0",
		"1767268800.000000000 forward 1 32 6",
		"1767268800.000000000 forward 1 32 1",
		"1767268800.000000000 forward 1 32 192.0.2.2",
		"1767268800.000000000 backward 2 40 5 1",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
