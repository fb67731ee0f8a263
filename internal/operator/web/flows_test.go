//go:build chromium

package web_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const pair = `
chain: [alpha, beta]
cells: true
exchanges:
  alpha: {lines: [{number: "1001"}, {number: "1002", answer: manual}]}
  beta: {lines: [{number: "2001"}, {number: "2002", answer: busy}]}
`

func startPair(t *testing.T) (p *tab, alpha, beta *member) {
	t.Helper()
	members := startNetwork(t, pair)
	p = signedIn(t, members["alpha"])
	p.inService(2)
	return p, members["alpha"], members["beta"]
}

func TestSignIn(t *testing.T) {
	alpha := startNetwork(t, pair)["alpha"]
	p := open(t, alpha, "")
	p.expectErrors("status of 401")
	p.sees("main", "Sign in", "data_dir")
	p.fill("Token", "not-the-token\r")
	p.sees("[role=alert]", "does not accept")
	p.audit("sign-in")
	p.fill("Token", alpha.tokens.Full+"\r")
	p.sees("h1", "alpha")
	p.do(chromedp.Reload())
	p.sees("h1", "alpha")
	p.click("Sign out")
	p.until("control('Token') && sessionStorage.length === 0")

	p.until("location.hash = '#token=' + $[0]", alpha.tokens.Full)
	p.sees("h1", "alpha")
	p.until("location.href === $[0] && localStorage.length === 0 && document.cookie === ''", p.origin)
	if n := p.requested(alpha.tokens.Full); n > 0 {
		t.Errorf("the token was in %d addresses", n)
	}
}

func TestPlaceModifyAndRelease(t *testing.T) {
	p, alpha, _ := startPair(t)
	p.fill("To number", "2001")
	p.choose("Class", "SBR")
	p.fill("Peak rate (PCR)", "2Mbit/s:1000")
	p.click("Call")
	p.sees("#place", "to 2001: answered", "PCR 4,717 : 1,000 · SCR 500 · MBS 100")
	p.until("all('#vpcs rect.sbr').length === 2")
	p.audit("overview")

	p.click("Details and messages")
	p.sees("#call .ladder", "IAM", "IAA", "ANM")
	p.click("alpha to beta: IAM…")
	p.sees("#call .decoded", "called-party-number", "2001", "OPC 100")
	p.audit("call")
	p.fill("New PCR", "6000\r")
	p.sees("#call", "now has PCR 6,000", "MOD", "MOA")
	if calls := alpha.do("show calls").([]engine.CallView); len(calls) != 1 || calls[0].Forward.PCR != 6000 {
		t.Errorf("the calls are %+v", calls)
	}
	p.click("Release")
	p.sees("#call", "Why it ended", "Cause 16", "RLC")
	p.click("Close")
	p.until("all('#vpcs rect').length === 0")
}

func TestSeeWhyACallWasRefused(t *testing.T) {
	p, _, _ := startPair(t)
	p.fill("To number", "2002\r")
	p.sees("#place", "refused", "Cause 17, user busy")
	p.fill("To number", "9")
	p.click("Explain")
	p.sees("#place", "would be refused", "Cause 3,")
	p.fill("To number", "2001")
	p.fill("Peak rate (PCR)", "150000")
	p.click("Explain")
	p.sees("#place", "passed over beta VPCI 1: the call needs 150,000 cells/s each way", "beta would be asked")
	p.click("Call")
	p.sees("#place", "to 2001: refused", "Cause 37")
	p.audit("refused")

	p.click("Negotiation and priority")
	p.fill("Least PCR", "50000\r")
	p.sees("#place", "answered", "PCR 100,000")

	p.click("17 user busy")
	p.until("listed().length === 1 && control('Cause').value === '17'")
	p.audit("ended")
	p.click("Open call…")
	p.sees("#call", "Why it was refused", "user busy", "REL")
}

func TestAnswer(t *testing.T) {
	p, _, beta := startPair(t)
	beta.do("call", "from", "2001", "to", "1002", "no_wait", "true")
	p.click("Calls")
	p.sees("#calls", "alerting")
	p.click("Open call…")
	p.click("Answer")
	p.sees("#call", "The call is answered", "ANM")
}

func TestMaintainAVPC(t *testing.T) {
	p, alpha, beta := startPair(t)
	p.click("Block VPCI 2 to beta")
	p.sees("#vpcs", "blocked here")
	p.sees(".toasts", "VPCI 2 to beta is blocked")
	if !beta.vpc(1).BlockedRemote {
		t.Error("beta does not know of the blocking")
	}
	alpha.do("call", "from", "1001", "to", "2001")
	p.click("Unblock VPCI 2 to beta")
	p.inService(2)
	p.click("Check VPCI 2 to beta")
	p.sees(".toasts", "VPCI 2 to beta: successful")
	p.click("Reset VPCI 2 to beta") // it has no calls, so nothing is asked
	p.sees(".toasts", "2 to beta is reset")

	p.click("Reset VPCI 1 to beta")
	p.sees("dialog", "This ends 1 call")
	p.audit("question")
	p.click("Cancel")
	p.refreshes(1)
	if alpha.vpc(0).Connections != 1 {
		t.Fatal("a cancelled reset ended the call")
	}
	p.click("Reset VPCI 1 to beta")
	p.click("Reset and end 1 call")
	p.sees(".toasts", "1 to beta is reset")
	if beta.vpc(0).Connections != 0 {
		t.Error("the reset left the call at beta")
	}
}

func TestKeyboardAlone(t *testing.T) {
	p, alpha, _ := startPair(t)
	alpha.background("from", "1001", "to", "2001", "calls", "20000", "rate", "40", "hold", "5m")
	p.tabTo("To number")
	p.keys("20")
	p.refreshes(2)
	p.keys("01\r")
	p.sees("#place", "to 2001: answered")

	p.tabTo("Details and messages")
	p.keys("\r")
	p.tabTo("alpha to beta: IAM…")
	p.keys("\r")
	p.refreshes(1)
	p.sees("#call .decoded", "called-party-number")
	p.keys(kb.Escape)
	p.until("document.activeElement === control('Details and messages')")
	p.tabTo("Release")
	p.keys("\r")
	p.until("!control('Release') && document.activeElement.closest('#place')")

	p.tabTo("Block VPCI 2 to beta")
	p.keys(" ")
	p.until("document.activeElement === control('Unblock VPCI 2 to beta')")

	p.tabTo("Calls")
	p.keys("\r")
	p.until("listed().length === 25")
	p.tabTo("Open call…")
	focused := eval[string](p, "nameOf(document.activeElement)")
	p.refreshes(2) // by now 80 newer calls would have pushed it off the page
	p.until("nameOf(document.activeElement) === $[0]", focused)
}

func TestPagingAHundredThousandCalls(t *testing.T) {
	p, alpha, _ := startPair(t)
	rare := func() int {
		return int(alpha.do("call", "from", "1002", "to", "2001", "class", "ubr").(operation.CallReply).ID)
	}
	var few []int
	for range 2 { // two runs of rare calls, far apart
		for range 20 {
			few = append(few, rare())
		}
		alpha.do("load", "from", "1001", "to", "2001", "calls", "49980", "keep", "true")
	}
	first, last := few[0], few[0]+99_999
	shows := func(newest, oldest int) {
		t.Helper()
		p.until("listed().length === 25 && listed()[0] === $[0] && listed()[24] === $[1]", newest, oldest)
	}
	p.refreshes(0)
	p.click("Calls")
	p.sees("#calls footer", "of 100,000 held")
	shows(last, last-24)
	p.audit("calls")
	p.click("Older")
	shows(last-25, last-49)
	p.click("Newer")
	shows(last, last-24)
	p.click("Oldest")
	shows(first+24, first)
	p.fill("Number starts with", "1002")
	shows(few[39], few[15])
	p.click("Older")
	shows(few[24], few[0])
	p.until("all('#app *').length < 1000")
	t.Logf("the slowest request for calls took %.0f ms", eval[float64](p,
		"Math.max(...performance.getEntriesByType('resource').filter((r) => r.name.includes('/calls?')).map((r) => r.duration))"))
}

func TestReadOnlyToken(t *testing.T) {
	alpha := startNetwork(t, pair)["alpha"]
	p := open(t, alpha, "#token="+alpha.tokens.ReadOnly)
	p.sees(".tools", "read-only")
	p.inService(2)
	p.until("['Call', 'Block…', 'Check…', 'Reset…'].every((name) => control(name).disabled)")
	p.fill("To number", "2001\r")
	p.click("Explain")
	p.sees("#place", "chosen")
	alpha.do("call", "from", "1001", "to", "2001")
	p.click("Calls")
	p.click("Open call…")
	p.until("control('Modify')?.disabled && control('Release').disabled")
}

func TestLostConnectionAndLink(t *testing.T) {
	p, alpha, beta := startPair(t)
	p.expectErrors("net::ERR_", "status of 503")
	p.fill("To number", "2001")
	alpha.stop()
	p.sees("[role=alert]", "Connection lost")
	alpha.start()
	p.until("!text('[role=alert]') && control('To number').value === '2001'")
	p.inService(2)

	beta.stop()
	p.sees("#network", "unreachable", "Last went down: ")
	p.sees("#vpcs", "peer unavailable")
	p.click("Block VPCI 1 to beta")
	p.click("Reset VPCI 2 to beta")
	p.sees(".toasts", "not yet confirmed as blocked", "not yet confirmed as reset")
	p.sees("#vpcs", "blocked here unacknowledged", "resetting")
	p.audit("link-down")
	p.click("Alarms…")
	p.sees("#alarms", "link down", "to-beta")
	p.audit("alarms")
	beta.start()
	p.sees("#alarms", "All clear")
	p.sees("#cleared", "link down")
}

// The configuration admits no such names, so a proxy puts them in the replies.
func TestHostileTextStaysText(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)></td><b>`
	direct, alpha, _ := startPair(t)
	direct.expectErrors("status of 400")
	direct.fill("To number", "2001")
	direct.fill("Peak rate (PCR)", markup+"\r")
	direct.sees("#place .notice", markup)
	alpha.do("call", "from", "1001", "to", "2001")

	target, _ := url.Parse(alpha.url)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	proxy.ModifyResponse = func(r *http.Response) error {
		if !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
			return nil
		}
		body, err := io.ReadAll(r.Body)
		_ = r.Body.Close()
		body = bytes.ReplaceAll(body, []byte(`"2001"`), []byte(`"beta"`))
		r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte("beta"), []byte(markup+`\u202e`))))
		r.Header.Del("Content-Length")
		return err
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	p := signedIn(t, &member{url: server.URL, tokens: alpha.tokens})
	asText := func(selector string) {
		t.Helper()
		p.sees(selector, markup+"\ufffd")
		p.until("all('img, b').length === 1") // the logo
	}
	asText("#network")
	asText("#vpcs")
	p.audit("hostile")
	p.click("Calls")
	asText("#calls tbody")
	p.click("Open call…")
	asText("#call h2")
	asText("#call .ladder")
}

func TestCreditCall(t *testing.T) {
	members := startNetwork(t, "credit-call")
	members["scp"].do("account set", "number", "5550100")
	members["scp"].do("account pin", "number", "5550100", "pin", "4321")
	for _, name := range []string{"relay", "scp"} {
		p := signedIn(t, members[name])
		p.until("all('.links .badge').length === 3 && !all('#network .bad').length")
		p.audit(name)
		p.do(chromedp.Navigate("about:blank"))
	}
	p := signedIn(t, members["alpha"])
	p.inService(2)
	p.click("Credit")
	p.sees("#sessions", "There are none")
	p.fill("To number", "161\r")
	p.fill("Enter the credit number", "5550100\r")
	p.until("document.activeElement === control('Enter the PIN') && document.activeElement.type === 'password'")
	p.keys("9999\r")
	p.fill("Enter the called number", "2001\r")
	p.sees("#place", "Announcement: unregistered PIN")
	p.audit("credit")
	p.fill("Enter the PIN", "4321\r")
	p.sees("#place", "to 2001: answered")
	p.click("Hang up")
	p.sees("#sessions", "There are none")

	p.fill("To number", "1615550100#4321#2001\r")
	p.sees("#sessions", "answered")
	p.until("!text('body').includes('4321') && all('input').every((field) => !field.value.includes('4321'))")
	if n := p.requested("%234321"); n > 0 {
		t.Errorf("the PIN was in %d addresses", n)
	}

	p.click("SCCP")
	p.fill("Called address", "gt=1615550100,tt=249,np=1,nai=3\r")
	p.sees("#translate", "It would go to PC 300")
	p.click("Follow messages")
	p.refreshes(2)
	members["alpha"].do("release all")
	members["alpha"].do("call", "from", "1001", "to", "1615550100#4321#2001")
	p.click("alpha to relay…")
	p.sees("#sccp-messages .decoded", "TCAP")
	p.until("!/\\b4321\\b/.test(text('#sccp-messages'))")
	p.audit("sccp")

	p = signedIn(t, members["scp"])
	p.click("Credit")
	p.sees("#charges", "5550100", "2001")
	members["scp"].do("account bar", "number", "5550100", "reason", "unpaid")
	p.sees("#accounts", "barred: unpaid")
	p.click("Reset attempts of 5550100")
	p.sees(".toasts", "are reset")
	p.audit("accounts")
}

func TestThemeSwitch(t *testing.T) {
	p, _, _ := startPair(t)
	const dark = "luminance(getComputedStyle(document.body).backgroundColor) < 0.1"
	p.until("!(" + dark + ")")
	p.click("Use the dark theme")
	p.do(chromedp.Reload())
	p.until(dark)
	p.click("Use the light theme")
	p.until("!(" + dark + ") && localStorage.length === 0")
}

func TestAuditFindsFaults(t *testing.T) {
	p := open(t, startNetwork(t, pair)["alpha"], "")
	p.until("control('Sign in')")
	faults := eval[[]string](p, `(Object.assign(control('Sign in').style, {color: '#89a', minWidth: '200vw'}),
		document.querySelector('form').append(document.createElement('input')), audit())`)
	for _, want := range []string{"no name", "contrast", "too wide"} {
		if !strings.Contains(strings.Join(faults, "\n"), want) {
			t.Errorf("%q is not among %q", want, faults)
		}
	}
}
