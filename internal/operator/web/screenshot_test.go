//go:build chromium

package web_test

import (
	"flag"
	"testing"

	"github.com/chromedp/chromedp"
)

var screenshot = flag.Bool("screenshot", false, "write docs/images/console.png, after a minute of traffic")

const three = `
chain: [alpha, beta, gamma]
cells: true
exchanges:
  gamma: {lines: [{number: "3001"}, {number: "3002", answer: busy}]}
trunks:
  - {between: [alpha, beta], vpcs: 2}
  - {between: [beta, gamma], vpcs: 3, vpc: {capacity: 60000}}
`

func TestTransitExchangeUnderMixedTraffic(t *testing.T) {
	members := startNetwork(t, three)
	alpha, beta, gamma := members["alpha"], members["beta"], members["gamma"]
	p := signedIn(t, beta)
	p.inService(5)
	gamma.do("block", "peer", "beta", "vpci", "3")
	offer := func(m *member, from, to, rate string, more ...string) {
		m.background(append([]string{"from", from, "to", to, "calls", "10000", "rate", rate, "poisson", "true", "hold", "9s", "exponential", "true"}, more...)...)
	}
	mix := []string{
		"mix", "dbr,weight=4,pcr=170", "mix", "sbr,weight=3,pcr=900:300,scr=250:80", "mix", "abr,weight=2,pcr=1500,mcr=200",
		"mix", "abt,pcr=400:100,rm=10", "mix", "ubr,pcr=1000",
	}
	offer(alpha, "1001", "3001", "26", append(mix, "seed", "1")...)
	offer(gamma, "3001", "1001", "14", append(mix, "seed", "2")...)
	offer(alpha, "1001", "2001", "8", append(mix, "seed", "3")...)
	offer(alpha, "1001", "3002", "2.5", "seed", "4")
	offer(alpha, "1001", "3999", "1", "seed", "5")
	offer(alpha, "1001", "3001", "0.5", "seed", "6", "pcr", "62000")

	p.fill("To number", "3001")
	p.fill("Peak rate (PCR)", "2Mbit/s\r")
	p.sees("#place", "answered")
	p.sees("#vpcs", "blocked by peer")
	p.sees("#failures", "user busy", "unallocated")
	p.until("['dbr', 'sbr', 'abr', 'abt'].every((name) => all('#vpcs rect.' + name).length)")
	p.until("['answered', 'failed'].every((name) => all('#rate rect.' + name).some((r) => r.height.baseVal.value > 0))")
	if *screenshot {
		for range 6 { // the plot fills
			p.refreshes(10)
		}
		p.until("(document.activeElement.blur(), scrollTo(0, 0), true)")
		p.look(1360, 800, "light")
		picture := run(p, chromedp.FullScreenshot(100))
		if len(picture) > 300_000 {
			t.Fatalf("the picture has %d octets", len(picture))
		}
		p.save("../../../docs/images/console.png", picture)
	}
	p.audit("transit")

	p.click("Calls")
	p.choose("Peer", "alpha")
	p.until("listed().length === 25 && all('#calls tbody tr').every((row) => row.innerText.includes('alpha'))")
	p.click("Pause")
	p.refreshes(1)
	paused := eval[[]int](p, "listed()")
	p.refreshes(1)
	p.until("String(listed()) === String($[0])", paused)
	p.audit("transit-calls")

	// A call between alpha and 3001 passes through, so it has a lane on both sides.
	p.fill("Number starts with", "3001")
	p.until("all('#calls tbody tr').length && all('#calls tbody tr').every((row) => row.innerText.includes('3001'))")
	p.choose("State", "answered")
	p.click("Pause")
	p.refreshes(1)
	p.click("Open call…")
	p.until("/^(alpha beta gamma|gamma beta alpha)$/.test(text('#call .lanes div'))")
	p.audit("transit-call")
}
