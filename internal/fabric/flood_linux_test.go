package fabric

import (
	"net"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// The switch is held still, so the flood overflows the port's socket whatever the host's speed.
func TestSignallingPassesAFloodedPort(t *testing.T) {
	equipment := udpSocket(t)
	u := listen(t, Config{
		Ports: []Port{{Name: "p", Local: "127.0.0.1:0", Remote: equipment.LocalAddr().String(), Continuity: -1}},
		Lines: []Line{{Port: "p"}},
	})
	to, err := net.ResolveUDPAddr("udp4", u.Ports()[0].Local)
	must(t, err)
	send := func(cell atm.Cell) {
		octets := cell.Octets()
		_, err := equipment.WriteToUDP(octets[:], to)
		must(t, err)
	}
	frame, err := atm.Frame{SDU: []byte("a message that takes more than one cell of signalling")}.AppendCells(nil)
	must(t, err)
	must(t, u.step(func(time.Time) error {
		for range 60_000 {
			send(atm.Cell{VCI: 40})
		}
		for _, cell := range frame {
			cell.VCI = signallingVCI
			send(cell)
		}
		return nil
	}))
	eventually(t, "the frame arrives", func() bool {
		select {
		case event := <-u.Events():
			return event.Kind == FrameReceived
		default:
			return false
		}
	})
	eventually(t, "the kernel's drops are counted", func() bool { return u.Ports()[0].KernelDrops > 0 })
}
