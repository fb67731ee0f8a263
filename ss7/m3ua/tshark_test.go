//go:build tshark

package m3ua

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// everythingSent provokes each kind of message that a Service sends.
func everythingSent(t *testing.T) (sent [][]byte) {
	x, y := named("x", dialing), named("y", waiting)
	x.RoutingContext, x.TrafficMode, x.TransferPoint = new(uint32(7)), Loadshare, true
	r := newRig(t, configOf(100, []LinkConfig{x, y}, 200))
	r.trace = func(p Packet) {
		if p.Sent {
			sent = append(sent, slices.Clone(p.Data))
		}
	}
	a := r.activate("x")
	r.give(a, about(DAVA, 200))
	// Service indicator 15 is spare, so tshark leaves the user data alone.
	if err := r.Send(t0, []mtp.Transfer{{DPC: 200, SI: 15, SLS: 11, Priority: 1, Data: octets("aabbcc")}}); err != nil {
		t.Fatal(err)
	}
	r.give(a, about(DAUD, 100, 3<<24|200),
		dataOf(mtp.Transfer{OPC: 200, DPC: 100, SI: 5, NI: mtp.National}),
		message(BEAT, Parameter{TagHeartbeatData, octets("0102030405")}),
		with(ntfy(asActive), words(TagRoutingContext, 8)))
	r.SetInService(t0, r.links[0], false)
	r.pass(DefaultAckTimeout)
	b := r.Attach(r.now, r.links[1], loopback, loopback, 0)
	r.give(b, message(ASPUP), message(ASPAC, words(TagTrafficMode, 1)), message(ASPIA), message(ASPDN), message(ASPAC))
	return sent
}

func TestTsharkReadsEveryMessageWeSend(t *testing.T) {
	want := []string{
		"class=3 type=1",
		"class=4 type=1 routing_context=7 traffic_mode_type=2",
		"class=2 type=3 routing_context=7 affected_point_code_mask=0 affected_point_code_pc=200",
		"class=1 type=1 routing_context=7 opc=100 dpc=200 si=15 ni=2 mp=1 sls=11 data=aabbcc",
		"class=2 type=1 routing_context=7 affected_point_code_mask=3 affected_point_code_pc=200",
		"class=2 type=2 routing_context=7 affected_point_code_mask=0 affected_point_code_pc=100",
		"class=2 type=5 routing_context=7 affected_point_code_mask=0 affected_point_code_pc=100 user_identity=5 unavailability_cause=1",
		"class=3 type=6 heartbeat_data=0102030405",
		"class=0 type=0 routing_context=8 error_code=25 diagnostic_information=0100000100000018000d0008000100030006000800000008",
		"class=3 type=3 heartbeat_data=0000000000000001",
		"class=4 type=2 routing_context=7", // a planned stop begins with ASP Inactive
		"class=3 type=2",
		"class=3 type=4",
		"class=0 type=1 status_type=1 status_info=2",
		"class=4 type=3 traffic_mode_type=1",
		"class=0 type=1 status_type=1 status_info=3",
		"class=4 type=4",
		"class=0 type=1 status_type=1 status_info=4", // pending, since its last active ASP has left
		"class=3 type=5",
		"class=0 type=0 error_code=6 diagnostic_information=0100040100000008",
	}
	// The last shows that a malformed message would be noticed.
	got := tshark(t, append(everythingSent(t), octets("01000101 00000010 0210 0020 00000001")))
	last := len(got) - 1
	if !slices.Equal(got[:last], want) || !strings.Contains(got[last], "malformed") {
		t.Errorf("tshark read\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// tshark returns the fields that it finds in each message.
func tshark(t *testing.T, messages [][]byte) (lines []string) {
	var dump strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", m)
	}
	capture := filepath.Join(t.TempDir(), "m3ua.pcap")
	wrap := exec.CommandContext(t.Context(), "text2pcap", "-q", "-S", fmt.Sprintf("%d,%d,%d", Port, Port, PPID), "-", capture)
	wrap.Stdin = strings.NewReader(dump.String())
	if out, err := wrap.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v: %s", err, out)
	}
	fields := strings.Fields(`m3ua.message_class m3ua.message_type m3ua.routing_context m3ua.traffic_mode_type
		m3ua.affected_point_code_mask m3ua.affected_point_code_pc m3ua.user_identity m3ua.unavailability_cause
		m3ua.protocol_data_opc m3ua.protocol_data_dpc m3ua.protocol_data_si m3ua.protocol_data_ni
		m3ua.protocol_data_mp m3ua.protocol_data_sls data.data m3ua.heartbeat_data m3ua.error_code
		m3ua.diagnostic_information m3ua.status_type m3ua.status_info _ws.malformed _ws.expert.message`)
	read := exec.CommandContext(t.Context(), "tshark", "-n", "-r", capture, "-T", "fields")
	for _, f := range fields {
		read.Args = append(read.Args, "-e", f)
	}
	read.Stderr = os.Stderr
	out, err := read.Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	short := strings.NewReplacer("m3ua.message_", "", "m3ua.protocol_data_", "", "m3ua.", "", "data.", "")
	for line := range strings.Lines(string(out)) {
		var found []string
		for i, value := range strings.Split(strings.TrimSuffix(line, "\n"), "\t") {
			if value != "" {
				found = append(found, short.Replace(fields[i])+"="+value)
			}
		}
		lines = append(lines, strings.Join(found, " "))
	}
	return lines
}
