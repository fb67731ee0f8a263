package node

import (
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

// pairWithCells has a port for the VPCIs given, and none for the other.
func pairWithCells(t *testing.T, vpcis ...int) (alpha, beta *site) {
	var sockets [2]net.PacketConn
	for i := range sockets {
		socket, err := net.ListenPacket("udp", "127.0.0.1:0")
		must(t, err)
		sockets[i] = socket
	}
	alpha, beta = ends(t, "")
	for i, s := range []*site{alpha, beta} {
		port := fmt.Sprintf("ports: [{name: t, local: %q, remote: %q}]\nroutes:", sockets[i].LocalAddr(), sockets[1-i].LocalAddr())
		s.edit("routes:", port)
		for _, vpci := range vpcis {
			s.edit(fmt.Sprintf("{vpci: %d,", vpci), fmt.Sprintf("{vpci: %d, port: t,", vpci))
		}
		must(t, sockets[i].Close())
	}
	ready(alpha.start(), beta.start())
	return alpha, beta
}

func (s *site) scrape() string {
	w := httptest.NewRecorder()
	s.metrics.handler.ServeHTTP(w, httptest.NewRequestWithContext(s.t.Context(), "GET", "/metrics", nil))
	return w.Body.String()
}

func TestCellsAreInMetricsAndRecords(t *testing.T) {
	alpha, beta := pairWithCells(t, 1, 2)
	alpha.do("call 1001 2001 --pcr 1000")
	alpha.do("call 1001 2001")
	if got := alpha.scrape(); strings.Contains(got, "vpc_cells") {
		t.Errorf("there are series for VPCs that have had no cells:\n%s", got)
	}
	alpha.do("send cells 1 --count 20")
	labels := fmt.Sprintf(`{class="dbr",peer="beta",vpci="%d"} `, do[operation.CallDetail](alpha, "show call 1").Outgoing.VPCI)
	got := alpha.scrape()
	contains(t, got, "vpc_cells_carried_total"+labels+"2", "vpc_cells_dropped_total"+labels+"0", "vpc_cells_policed_total"+labels+"0",
		"vpc_cells_tagged_total"+labels+"0", "vpc_queued_cells"+labels+"0", "vpc_delay_seconds"+labels)
	if n := strings.Count(got, "vpc_queued_cells{"); n != 1 {
		t.Errorf("%d series for one class of one VPC", n)
	}
	alpha.do("release 1")
	alpha.do("release 2")
	for _, s := range []*site{alpha, beta} {
		must(t, s.Stop())
		busy, idle, _ := strings.Cut(read(t, s.path("records/calls.jsonl")), "\n")
		contains(t, busy, `"forward_cells":20,"forward_dropped":0`, `"backward_cells":0`)
		contains(t, idle, `"forward_cells":0`)
	}
}

func TestRecordsHaveNoCountsWithoutAPort(t *testing.T) {
	withoutPorts, _ := pair(t, "")
	withAnotherPort, _ := pairWithCells(t)
	for _, s := range []*site{withoutPorts, withAnotherPort} {
		s.do("call 1001 2001")
		s.do("release 1")
		must(t, s.Stop())
		if got := read(t, s.path("records/calls.jsonl")); strings.Contains(got, "_cells") || !strings.Contains(got, `"id":1`) {
			t.Errorf("the record is %s", got)
		}
	}
}

func TestCaptureOfACallEndsWithIt(t *testing.T) {
	alpha, _ := pairWithCells(t, 1, 2)
	alpha.do("call 1001 2001 --pcr 2000 --mcr 500")
	alpha.do("call 1001 2001")
	file := do[operation.Trace](alpha, "trace on --call 1").File
	for line, want := range map[string]string{
		"trace on --call 2": "a capture of call 1 to", "trace off --call 2": "call 2 is not being captured", "trace on --call 9": "no call 9",
	} {
		command := alpha.parse(line)
		_, err := command.Run(t.Context(), alpha)
		contains(t, err, want)
	}
	alpha.do("source 1 greedy")
	status := func() operation.Trace { return do[operation.Status](alpha, "show status").CellTrace }
	eventually(t, "cells are captured", func() bool { return status().Packets > 200 })
	alpha.do("release 1")
	eventually(t, "the capture ends", func() bool { return !status().On })
	written := do[operation.Trace](alpha, "trace off --call 1").Packets

	f, err := os.Open(file)
	must(t, err)
	defer f.Close()
	var seen strings.Builder
	totals, err := capture.Read(f, trace.Decoder{}, func(m trace.Message) error {
		seen.WriteString(m.Link + " " + m.Summary + "\n")
		return nil
	})
	must(t, err)
	contains(t, seen.String(), "forward CELL", "forward RM forward", "backward RM backward")
	if uint64(totals.Messages) != written || totals.Malformed > 0 || !strings.HasSuffix(file, "trace-call1.pcapng") {
		t.Errorf("%s has %+v, of %d written", file, totals, written)
	}
	if !do[operation.Trace](alpha, "trace on --call 2").On {
		t.Error("the next capture does not start")
	}
}
