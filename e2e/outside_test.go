//go:build unix

package e2e

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestReportReachesTheControlPointThatAllowedTheCall(t *testing.T) {
	t.Parallel()
	l := up(t, `
exchanges:
  alpha:
    lines: [1001..1040]
    credit_switch: {access_code: "161"}
    sccp: {translations: [{prefix: "161", translation_type: 249, mode: load-shared, to: [{node: b, route_on_ssn: true}, {node: c, route_on_ssn: true}]}]}
  b: {control_point: {}}
  c: {control_point: {}}
trunks: [{between: [b, alpha], signalling_only: true}, {between: [c, alpha], signalling_only: true}]
`)
	alpha, points := l.members["alpha"], []*member{l.members["b"], l.members["c"]}
	allowed := map[*member][]string{}
	for _, p := range points {
		p.do("account set 5550100")
		p.do("account pin 5550100 4321")
	}
	for i := range 20 {
		alpha.call(fmt.Sprintf("1001 1615550100#4321#%d", 1002+i))
	}
	numbers := func(p *member, flags string) (called []string) {
		for _, c := range ask[[]creditcall.Charge](p, "show charges %s", flags) {
			called = append(called, c.Called)
		}
		return slices.Sorted(slices.Values(called))
	}
	for _, p := range points {
		allowed[p] = numbers(p, "--open")
	}
	alpha.kill()
	alpha.restart()
	l.awaitReady()
	alpha.do("release all")
	for _, p := range points {
		await(t, func() error {
			return unless(len(allowed[p]) > 0 && slices.Equal(numbers(p, ""), allowed[p]), "%s allowed %v, and charged %v", p.name, allowed[p], numbers(p, ""))
		})
	}
}

func TestPriorityChoosesOneLink(t *testing.T) {
	t.Parallel()
	l := up(t, `{chain: [alpha, beta], links: 2, link: {asp_id: 7, network_appearance: 1},
  exchanges: {alpha: {links: [{name: to-beta, priority: 1}]}}}`)
	alpha := l.members["alpha"]
	sent := func() (n [2]uint64) {
		for i, link := range ask[[]operation.Link](alpha, "show links") {
			n[i] = link.Sent
		}
		return n
	}
	for used := 1; used >= 0; used-- {
		before := sent()
		alpha.do("load 1001 2001 --calls 50")
		if after := sent(); after[1-used] != before[1-used] || after[used] < before[used]+100 {
			t.Errorf("the links had sent %v, and now %v", before, after)
		}
		alpha.do("link down to-beta-2")
	}
}

func TestExchangeStopsWhenItsStoreIsTakenAway(t *testing.T) {
	t.Parallel()
	l := up(t, "pair")
	alpha := l.members["alpha"]
	must(t, os.Rename(alpha.dataFile("state.db"), alpha.dataFile("moved")))
	alpha.refuses("call 1001 2001", "removed or moved")
	l.awaitWords(t, "alpha has failed")
	l.members["beta"].expect("show calls", 0, `[]`)
}
