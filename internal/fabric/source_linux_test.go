package fabric

import (
	"net/netip"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/datagrams"
)

// reach sends cells to one of the addresses of a fabric's only port, and waits until it has them.
func reach(t *testing.T, u *UDP, from *datagrams.Conn, address string, cells ...atm.Cell) {
	t.Helper()
	before := u.Ports()[0]
	to := netip.AddrPortFrom(netip.MustParseAddr(address), netip.MustParseAddrPort(before.Local).Port())
	equal(t, "failed", from.WriteRun(to, octetsOf(cells...), atm.CellSize), 0)
	eventually(t, "the port hears", func() bool { return u.Ports()[0].Received == before.Received+uint64(len(cells)) })
}

// answersFrom checks the source of a run, an urgent cell and a lone user cell.
func answersFrom(t *testing.T, u *UDP, at *datagrams.Conn, address string) {
	t.Helper()
	cells := []atm.Cell{userCell, userCell, signallingCell, userCell}
	emit(u, "p", cells...)
	for got := 0; got < len(cells); {
		runs, _, err := at.ReadRuns()
		must(t, err)
		for _, run := range runs {
			equal(t, "source", run.From.Addr().String(), address)
			got += len(run.Octets) / atm.CellSize
		}
	}
}

func TestAPortAnswersFromWhereItWasReached(t *testing.T) {
	first, second := offloading(t, "127.0.0.1:0"), offloading(t, "127.0.0.1:0")
	c := Config{Ports: []Port{{Name: "p", Local: "0.0.0.0:0", Remote: first.LocalAddr().String()}}}
	u := listen(t, c)
	answersFrom(t, u, first, "127.0.0.1")
	reach(t, u, first, "127.0.0.2", userCell, userCell)
	answersFrom(t, u, first, "127.0.0.2")
	reach(t, u, first, "127.0.0.3", signallingCell)
	answersFrom(t, u, first, "127.0.0.3")

	c.Ports[0].Remote = second.LocalAddr().String() + "," + first.LocalAddr().String()
	configure(t, u, c)
	reach(t, u, second, "127.0.0.4", userCell)
	must(t, u.step(func(now time.Time) error {
		u.sockets["p"].heardAt = now.Add(-2 * following)
		return nil
	}))
	answersFrom(t, u, first, "127.0.0.3")
	answersFrom(t, u, second, "127.0.0.4")
}
