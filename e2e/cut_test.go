//go:build unix && slow

package e2e

import (
	"strings"
	"testing"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestLinkIsCutUnderLoad(t *testing.T) {
	topology := "{chain: [alpha, beta], links: 2, vpc: {capacity: 10000000}, link: {transport: tcp, heartbeat_interval: 200ms, heartbeat_timeout: 1s}}"
	network := up(t, topology)
	alpha, beta := network.members["alpha"], network.members["beta"]
	link := func() operation.Link { return ask[[]operation.Link](beta, "show links")[0] }
	address := link().Remote
	c := newCable(t, address)
	beta.edit(address, c.Addr().String())
	beta.do("reload")
	await(t, func() error {
		return unless(link().State == "active" && link().Remote == c.Addr().String(), "%+v", link())
	})

	l := &ledger{kept: map[mark]exchange.CallID{}}
	stop := l.offer(t, map[*member]string{alpha: "1001 2001", beta: "2001 1001"})
	moreCalls := func() {
		var before, now int
		l.locked(func() { before = l.callers })
		await(t, func() error {
			l.locked(func() { now = l.callers })
			return unless(now > before+50, "calls are not answered")
		})
	}
	moreCalls()
	c.cut.Store(true)
	await(t, func() error { return unless(link().State != "active", "the cut is not noticed") })
	moreCalls()
	stop()
	if c.lost.Load() < 1000 || !strings.Contains(alpha.log()+beta.log(), "heartbeat-timeout") {
		t.Errorf("%d octets were lost; the link is %+v", c.lost.Load(), link())
	}

	awaitFor(t, recovery, func() error { return agree(alpha, beta) })
	l.check(t, network, "after the cut")
	survivors := useUp(t, alpha, beta) + useUp(t, beta, alpha)
	c.cut.Store(false)
	network.awaitReady()
	network.awaitIdle()
	t.Logf("%d octets lost; %d calls followed; %d survivors modified and released", c.lost.Load(), len(l.kept), survivors)
}
