package node

import (
	"net"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func occupyUDP(t *testing.T) (string, net.PacketConn) {
	c, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c.LocalAddr().String(), c
}

func TestReloadLeavesCalls(t *testing.T) {
	alpha, beta := pair(t, "")
	alpha.do("call 1001 2001")
	calls, links := alpha.show("calls"), do[[]operation.Link](alpha, "show links")
	for _, s := range []*site{alpha, beta} {
		s.edit("vpcs: [", "vpcs: [{vpci: 3, capacity: 900000}, ", "lines: [", "timers: {T40b: 1s}\nlines: [{number: \"77\"}, ")
		contains(t, do[operation.Reloaded](s, "reload").Warnings, "node.yaml:13", "T40b")
	}
	if alpha.show("calls") != calls || !do[[]operation.Link](alpha, "show links")[0].Since.Equal(links[0].Since) {
		t.Error("the call or the link was touched")
	}
	eventually(t, "a call from the new line on the new VPC", func() bool {
		reply, err := alpha.try("call 77 2001 --pcr 500000")
		return err == nil && operation.Failure(reply) == ""
	})
}

func TestRefusedReloadChangesNothing(t *testing.T) {
	alpha, _ := pair(t, "")
	alpha.do("call 1001 2001")
	busy, _ := occupy(t)
	busyUDP, _ := occupyUDP(t)
	state := func() string {
		return alpha.show("lines") + alpha.show("vpcs") + alpha.show("ports") + alpha.show("calls")
	}
	original, before := read(t, alpha.file), state()
	for _, c := range []struct{ old, new, want string }{
		{"routes:", "rutes:", "node.yaml:12: "},
		{"{vpci: 1, capacity: 100000}, {vpci: 2,", "{vpci: 3, capacity: 100000}, {vpci: 4,", "node.yaml:7: peers: "},
		{"point_code: 100", "Point-Code: 101", "node.yaml:2: point_code: changing it needs a restart"},
		{"data_dir: data", "data_dir: elsewhere", "node.yaml:3: data_dir: changing it needs a restart"},
		{"api: 127.0.0.1:0", "api: 127.0.0.1:1", "node.yaml:4: api: changing"},
		{"routes:", "log:\n  level: info\n  format: json\nroutes:", "node.yaml:14: log.format: changing"},
		{"routes:", "ports: [{name: atm0, local: \"" + busyUDP + "\", remote: \"" + busyUDP + "\"}]\nroutes:", "node.yaml:12: ports: "},
		{"links:\n", "ports: [{name: atm0, local: \"127.0.0.1:0\", remote: \"" + busyUDP + "\"}]\nlinks:\n  - {name: other, transport: tcp, listen: \"" + busy + "\"}\n", "node.yaml:6: links: "},
	} {
		alpha.edit(c.old, c.new, "lines: [", "lines: [{number: \"77\"}, ")
		_, err := alpha.try("reload")
		contains(t, err, "nothing has changed", c.want)
		if after := state(); after != before || len(do[[]operation.Link](alpha, "show links")) != 1 {
			t.Errorf("%s changed:\n%s", c.new, after)
		}
		alpha.edit(read(t, alpha.file), original)
	}
	alpha.do("call 1001 2001")
}

func TestPortsAddedByReloadCarryHeldCalls(t *testing.T) {
	alpha, beta := pair(t, "")
	call := do[engine.CallView](alpha, "call 1001 2001 --pcr 5000")
	a, first := occupyUDP(t)
	b, second := occupyUDP(t)
	_, _ = first.Close(), second.Close()
	for s, port := range map[*site]string{alpha: `local: "` + a + `", remote: "` + b, beta: `local: "` + b + `", remote: "` + a} {
		s.edit("routes:", "ports: [{name: atm0, "+port+"\"}]\nroutes:", "vpci: 1,", "vpci: 1, port: atm0, vpi: 1,", "vpci: 2,", "vpci: 2, port: atm0, vpi: 2,")
		s.do("reload")
	}
	if got := do[struct{ Received int }](alpha, "send cells %d --count 20", call.ID); got.Received != 20 {
		t.Errorf("%d of 20 cells arrived", got.Received)
	}
	contains(t, do[map[string]any](alpha, "check beta 1"), "result:successful")
	alpha.do("port cut atm0")
	eventually(t, "a transmission alarm", func() bool { return do[[]operation.VPC](alpha, "show vpcs")[0].Failed })
	alpha.do("port restore atm0")
	eventually(t, "its clearing", func() bool { return !do[[]operation.VPC](alpha, "show vpcs")[0].Failed })
}
