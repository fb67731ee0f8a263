//go:build chromium

package web_test

import (
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/lab/overview"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestCallHasAnAddress(t *testing.T) {
	p, alpha, _ := startPair(t)
	alpha.do("call", "from", "1001", "to", "2001", "pcr", "9000", "mcr", "500", "icr", "2000", "rif", "11")
	p.click("Calls")
	p.click("Open call 1")
	p.sees("#call", "2,000 cells/s", "1/16 of the peak rate")
	p.do(chromedp.Reload())
	p.click("Test with cells")
	p.sees("#call", "100 arrived")
	p.audit("abr-call")
	p.until("location.hash === '#calls/1' && (history.back(), true)")
	p.until("location.hash === '#calls' && !document.querySelector('#call')")
}

func TestLadderLoadCaptureAndLog(t *testing.T) {
	p, alpha, _ := startPair(t)
	p.click("Tools")
	p.click("Start a capture")
	p.click("Follow messages")
	p.refreshes(2)
	p.fill("To number", "2001")
	p.fill("Held for", "1ms")
	p.fill("^Calls", "3")
	p.click("Start the load")
	p.sees(".toasts", "3 of 3 calls answered")
	p.sees("#live", "IAM", "RLC")
	p.click("Stop the capture")
	p.sees("#capture", "Start a capture")
	p.audit("tools")
	octets := eval[[]int](p, "fetch('api/v1/trace/file', {headers: {Authorization: 'Bearer ' + $[0]}}).then((r) => r.arrayBuffer()).then((b) => [b.byteLength])", alpha.tokens.Full)
	if info, err := os.Stat(alpha.do("show status").(operation.Status).Trace.File); err != nil || int(info.Size()) != octets[0] {
		t.Errorf("%d octets came of %v, %v", octets[0], info, err)
	}
	p.until("control('Download')")
	p.click("Log")
	p.sees("#log", "Link up", "trace on")
	p.audit("log")
}

func TestProvisioning(t *testing.T) {
	p, alpha, _ := startPair(t)
	p.expectErrors("status of 422")
	p.click("Provisioning")
	p.fill("Number", "1050")
	p.fill("Answer", "bussy\r")
	p.sees("#change", "did you mean")
	p.fill("Answer", "busy\r")
	p.sees("#settings", `{number: "1050", answer: busy}`)
	p.audit("provisioning")
	p.choose("Action", "remove")
	p.click("Apply")
	p.click("Remove")
	p.sees("#change", "Line 1050 is removed")
	if lines := alpha.do("show lines").([]operation.Line); len(lines) != 2 {
		t.Errorf("the lines are %v", lines)
	}
}

func TestGroupAndEquipment(t *testing.T) {
	members := startNetwork(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, lines: ["1001", {number: "1002", uni: "4.0"}]}}}`)
	p := signedIn(t, members["alpha-1"])
	p.expectErrors("status of 503")
	p.until("all('#group .badge.good').length === 1 && all('#group .badge.info').length === 2")
	if leader := members["alpha-1"].do("show status").(operation.Status).Active; leader != "alpha-1" {
		members[leader].do("cluster handover", "to", "alpha-1")
	}
	p.sees("#accesses", "1002", "has not been heard from")
	p.audit("group")
	p.click("Make alpha-2 active")
	p.sees("main", "This member is a standby. The active one is alpha-2.")
	p.audit("standby")
}

func TestMapFollowsACall(t *testing.T) {
	members := startNetwork(t, three)
	signedIn(t, members["beta"]).inService(5)
	server, err := overview.Serve([]*config.Config{members["alpha"].config, members["beta"].config, members["gamma"].config})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	members["alpha"].do("call", "from", "1001", "to", "3001", "pcr", "20000")
	origin, rest, _ := strings.Cut(server.Page, "/map")
	p := open(t, &member{url: origin}, "map"+rest)
	p.until("all('.map text').some((e) => e.textContent === '10% booked')")
	p.click("alpha 1")
	p.sees("#journey", "gamma, call 1")
	p.until("text('#journey .lanes div') === 'alpha beta gamma' && all('#journey .ladder details').length === 8")
	p.audit("map")
	link := eval[string](p, "control('gamma, call 1').href")
	_, fragment, _ := strings.Cut(link, "#")
	open(t, members["gamma"], "#"+fragment).sees("#call", "1001 → 3001")
}
