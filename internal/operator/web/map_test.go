//go:build chromium

package web_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/lab/overview"
)

func openMap(t *testing.T, members ...*member) *tab {
	t.Helper()
	var configs []*config.Config
	for _, m := range members {
		configs = append(configs, m.config)
	}
	server, err := overview.Serve(configs)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	origin, rest, _ := strings.Cut(server.Page, "/map")
	return open(t, &member{url: origin}, "map"+rest)
}

const threeKindsOfTrunk = `
chain: [alpha, beta, gamma, delta]
trunks:
  - {between: [alpha, beta], cells: true, vpcs: 1, vpc: {capacity: 2000}}
  - {between: [beta, gamma], cells: false, vpcs: 1}
  - {between: [gamma, delta], signalling_only: true}
`

func TestMapPlotsATrunk(t *testing.T) {
	members := startNetwork(t, threeKindsOfTrunk)
	alpha, beta := members["alpha"], members["beta"]
	signedIn(t, beta).inService(2)
	p := openMap(t, alpha, beta, members["gamma"], members["delta"])
	at := eval[[2]float64](p, "centre(all('.map .trunk')[0])")
	p.do(chromedp.MouseClickXY(at[0], at[1]))
	p.sees("#unplotted", "alpha → beta, VPCI 1", "beta → alpha, VPCI 1", "It has had no cells")
	p.until("all('#unplotted')[0].getBoundingClientRect().bottom <= innerHeight + 1")

	alpha.do("call", "from", "1001", "to", "2001", "pcr", "2000", "mcr", "100")
	alpha.do("call", "from", "1001", "to", "2001", "pcr", "3000", "class", "ubr")
	beta.do("call", "from", "2001", "to", "1001", "pcr", "500")
	alpha.do("source", "id", "1", "pattern", "greedy")
	alpha.do("source", "id", "2", "pattern", "greedy")
	beta.do("source", "id", "3", "pattern", "constant")
	p.sees("#path-0", "alpha → beta, VPCI 1")
	p.plots("#path-0", "Rate", "UBR", 100, 2000)
	p.plots("#path-0", "Queue", "waiting", 10, 1_000_000)
	p.plots("#path-0", "Loss", "dropped", 500, 3000)
	p.plots("#path-0", "Delay", "longest", 10, 1_000_000)
	p.plots("#path-0", "Allowed rate", "ABR", 100, 2000)
	p.sees("#path-1", "beta → alpha, VPCI 1")
	p.plots("#path-1", "Rate", "DBR", 450, 550)
	p.audit("map-trunk")

	p.tabTo("beta – gamma")
	p.keys("\r")
	p.sees("#unplotted", "beta → gamma, VPCI 1", "gamma → beta, VPCI 1", "It has no port")
	p.until("!all('.plots').length && control('beta – gamma').ariaPressed === 'true'")
	p.keys(" ")
	p.until("!all('#trunk').length")

	p.click("gamma – delta")
	p.sees("#trunk", "This trunk has no VPCs")

	p.click("alpha – beta")
	beta.stop()
	p.sees("#trunk", "There are no figures from beta", "alpha → beta, VPCI 1")
	p.audit("map-trunk-down")
}
