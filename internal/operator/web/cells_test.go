//go:build chromium

package web_test

import (
	"testing"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

const narrow = `
chain: [alpha, beta]
cells: true
trunks: [{between: [alpha, beta], vpcs: 1, vpc: {capacity: 2000}}]
`

// plots waits until a plot's latest figure for a series is in a range, and its line has a length.
func (p *tab) plots(within, title, series string, least, most int) {
	p.Helper()
	plot := within + " [data-plot='" + title + "']"
	p.until(`all($[0] + ' .tag').some((tag) => {
		const [name, figure] = tag.textContent.replaceAll(',', '').split(' ');
		return name === $[1] && Number(figure) >= $[2] && Number(figure) <= $[3];
	}) && all($[0] + ' .line').some((line) => line.getTotalLength() > 3)`, plot, series, least, most)
}

func TestSourceIsStartedPlottedAndStopped(t *testing.T) {
	members := startNetwork(t, narrow)
	alpha := members["alpha"]
	p := signedIn(t, alpha)
	p.expectErrors("status of 400")
	p.inService(1)
	p.click("Traffic")
	p.sees("#unplotted", "beta VPCI 1", "It has had no cells")

	alpha.do("call", "from", "1001", "to", "2001", "pcr", "2000", "mcr", "100")
	alpha.do("call", "from", "1001", "to", "2001", "pcr", "500")
	alpha.do("call", "from", "1001", "to", "2001", "pcr", "3000", "class", "ubr")
	alpha.do("source", "id", "2", "pattern", "constant")
	p.click("Calls")
	p.click("Open call 1")
	p.choose("Pattern", "On-off")
	p.fill("Mean, if on-off", "5000\r")
	p.sees("#call", "is above the rate of its bursts")
	p.fill("Mean, if on-off", "")
	p.choose("Pattern", "Greedy")
	p.click("Start the source")
	p.sees("#cells-forward", "greedy source")
	p.plots("#cells-forward", "Rate", "carried", 1200, 1600)
	p.plots("#cells-forward", "Allowed rate", "ABR", 1200, 1600)
	p.audit("call-cells")

	p.click("Close")
	p.click("Traffic")
	p.plots("#path-0", "Rate", "DBR", 450, 550)
	alpha.do("source", "id", "3", "pattern", "greedy")
	p.plots("#path-0", "Queue", "waiting", 10, 1_000_000)
	p.plots("#path-0", "Delay", "longest", 10, 1_000_000)
	p.plots("#path-0", "Loss", "dropped", 1000, 3000)
	p.plots("#path-0", "Allowed rate", "ABR", 100, 1100)
	p.audit("traffic")

	p.click("Calls")
	p.click("Open call 1")
	p.click("Stop the source")
	p.plots("#cells-forward", "Rate", "carried", 0, 50)
	if source := alpha.do("show cells", "id", "1").([]operation.CellCount)[0].Source; source != "" {
		t.Errorf("the source is still %s", source)
	}

	chart := openMap(t, alpha, members["beta"])
	chart.until("all('.map text').some((e) => /^(9\\d|10\\d)% carried$/.test(e.textContent))")
	chart.audit("map-carried")
}

func TestWithoutPortsThereAreNoPlots(t *testing.T) {
	alpha := startNetwork(t, "chain: [alpha, beta]\ncells: false")["alpha"]
	p := signedIn(t, alpha)
	p.inService(2)
	alpha.do("call", "from", "1001", "to", "2001")
	p.click("Traffic")
	p.sees("#unplotted", "It has no port")
	p.click("Calls")
	p.click("Open call 1")
	p.sees("#cells", "This exchange has no ports")
	p.until("!all('.plots').length && !all('#cells form').length")
}
