package fabric

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/datagrams"
)

// offloading is equipment that sends and receives whole runs.
func offloading(t *testing.T, local string) *datagrams.Conn {
	conn, err := datagrams.Listen(local)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func addressOf(conn net.PacketConn) netip.AddrPort {
	return netip.MustParseAddrPort(conn.LocalAddr().String())
}

func octetsOf(cells ...atm.Cell) (run []byte) {
	for _, cell := range cells {
		octets := cell.Octets()
		run = append(run, octets[:]...)
	}
	return run
}

// readUntil returns the runs that come before a lone cell.
func readUntil(t *testing.T, conn *datagrams.Conn, last atm.Cell) (before [][]byte) {
	t.Helper()
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	for {
		runs, _, err := conn.ReadRuns()
		must(t, err)
		for _, run := range runs {
			if bytes.Equal(run.Octets, octetsOf(last)) {
				return before
			}
			before = append(before, bytes.Clone(run.Octets))
		}
	}
}

var (
	userCell       = atm.Cell{VCI: 40}
	signallingCell = atm.Cell{VCI: signallingVCI}
	aisCell        = atm.Cell{VCI: 40, Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()}
	probeCell      = atm.Cell{VCI: 40, Type: atm.PayloadEndToEndOAM, Payload: atm.NewOAM(atm.OAMSystemManagement).Payload()}
	resourceCell   = atm.Cell{VCI: 40, Type: 6}
)

func TestOnlyRunsOfUrgentCellsOvertake(t *testing.T) {
	longest := slices.Repeat([]atm.Cell{signallingCell}, 32)
	for name, c := range map[string]struct {
		run     []atm.Cell
		express bool
	}{
		"user":                       {[]atm.Cell{userCell}, false},
		"probe":                      {[]atm.Cell{probeCell}, false},
		"RM":                         {[]atm.Cell{resourceCell}, false},
		"RM of a path":               {[]atm.Cell{{VCI: 6, Type: 6}}, false},
		"F4":                         {[]atm.Cell{{VCI: atm.VCIEndToEndOAM}}, true},
		"F5":                         {[]atm.Cell{aisCell}, true},
		"signalling":                 {[]atm.Cell{signallingCell}, true},
		"signalling and F5":          {[]atm.Cell{signallingCell, aisCell, signallingCell}, true},
		"a long frame":               {longest, true},
		"a long frame, then user":    {slices.Concat(longest, []atm.Cell{userCell}), false},
		"F5, then user":              {[]atm.Cell{aisCell, userCell, userCell}, false},
		"user amid signalling":       {[]atm.Cell{signallingCell, userCell, signallingCell}, false},
		"signalling amid user cells": {[]atm.Cell{userCell, signallingCell, signallingCell, userCell}, false},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := socketFor(Port{Local: "127.0.0.1:0"}, nil)
			must(t, err)
			defer closeUnused(map[string]*socket{"p": s}, nil)
			equipment := offloading(t, "127.0.0.1:0")
			lastUser, lastUrgent := atm.Cell{VCI: 99}, atm.Cell{VCI: 9}
			for _, run := range [][]byte{octetsOf(c.run...), octetsOf(lastUser), octetsOf(lastUrgent)} {
				equal(t, "failed", equipment.WriteRun(addressOf(s.conn), run, atm.CellSize), 0)
			}
			ordinary, express := readUntil(t, s.conn, lastUser), readUntil(t, s.express, lastUrgent)
			equal(t, "runs", len(ordinary)+len(express), 1)
			equal(t, "express", len(express) == 1, c.express)
			allUrgent := !slices.ContainsFunc(c.run, func(cell atm.Cell) bool {
				octets := cell.Octets()
				return !isUrgent(&octets)
			})
			equal(t, "as the sender sees it", allUrgent, c.express)
		})
	}
}

func TestSignallingAmidUserCellsIsHeard(t *testing.T) {
	equipment := offloading(t, "127.0.0.1:0")
	u := listen(t, Config{
		Ports: []Port{{Name: "p", Local: "127.0.0.1:0", Remote: equipment.LocalAddr().String(), Continuity: -1}},
		Lines: []Line{{Port: "p"}},
	})
	frame, err := atm.Frame{SDU: make([]byte, 60)}.AppendCells(nil)
	must(t, err)
	frame[0].VCI, frame[1].VCI = signallingVCI, signallingVCI
	run := octetsOf(userCell, frame[0], userCell, frame[1], userCell)
	equal(t, "failed", equipment.WriteRun(netip.MustParseAddrPort(u.Ports()[0].Local), run, atm.CellSize), 0)
	eventually(t, "the frame arrives", func() bool { return len(u.Events()) > 0 && (<-u.Events()).Kind == FrameReceived })
}

// emit sends cells from a port, as the core does.
func emit(u *UDP, port string, cells ...atm.Cell) {
	out := make([]Datagram, len(cells))
	for i := range cells {
		out[i] = Datagram{Port: port, Octets: cells[i].Octets()}
	}
	u.wire.Lock()
	defer u.wire.Unlock()
	u.write(u.now(), out)
}

func TestOnlyUrgentCellsBreakARun(t *testing.T) {
	equipment := offloading(t, "127.0.0.1:0")
	u := listen(t, Config{Ports: []Port{{Name: "p", Local: "127.0.0.1:0", Remote: equipment.LocalAddr().String()}}})
	last := atm.Cell{VCI: 99}
	emit(u, "p", userCell, resourceCell, probeCell, userCell, aisCell, last)
	runs := readUntil(t, equipment, last)
	want := [][]byte{octetsOf(userCell, resourceCell, probeCell, userCell), octetsOf(aisCell)}
	if !slices.EqualFunc(runs, want, bytes.Equal) {
		t.Errorf("got the runs %x, want %x", runs, want)
	}
}
