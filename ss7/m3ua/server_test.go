package m3ua

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

// twoASPs returns a server whose first ASP is active in a mode, and whose second is up.
func twoASPs(t *testing.T, mode TrafficMode) (r *rig, a, b *association) {
	cfg := configOf(100, linksNamed(waiting, "a", "b"), 200)
	cfg.ReturnUnsent = true
	r = newRig(t, cfg)
	a, b = r.Attach(t0, r.links[0], loopback, loopback, 0), r.Attach(t0, r.links[1], loopback, loopback, 0)
	r.give(a, message(ASPUP))
	r.wantWritten(a, "ASPUP ACK NTFY [status: AS inactive]")
	r.give(a, activeIn(mode))
	r.wantWritten(a, fmt.Sprintf("ASPAC ACK [traffic mode type: %v] NTFY [status: AS active]", mode))
	r.give(b, message(ASPUP, words(TagASPIdentifier, 7)))
	r.wantWritten(b, "ASPUP ACK NTFY [status: AS active]")
	r.wantTold("a up, resume 200")
	return r, a, b
}

func activeIn(mode TrafficMode) Message { return message(ASPAC, modeParameter(mode)...) }

func TestOverrideMovesAllTheTraffic(t *testing.T) {
	r, a, b := twoASPs(t, Override)
	r.give(b, activeIn(Loadshare))
	if got := fmt.Sprint(written(b)); !strings.Contains(got, "unsupported traffic mode") {
		t.Errorf("another mode than its server's got %s", got)
	}
	r.told()
	r.give(b, activeIn(Override))
	r.wantWritten(a, "NTFY [status: alternate ASP active] [ASP identifier: 7]")
	r.wantTold("b up, a down overridden, changeover 200")
	r.sendEach(0, 1, 2)
	r.wantSLS(b, 0, 1, 2)
	if r.wantSLS(a); !a.link.status(r.now).Standby {
		t.Error("the first ASP is not standing by")
	}
}

func TestPendingServerHoldsItsTraffic(t *testing.T) {
	r, a, b := twoASPs(t, Override)
	r.cut(a)
	r.wantWritten(b, "NTFY [status: AS pending]")
	r.wantTold("a down transport-error")
	r.sendEach(1, 2)
	r.pass(DefaultRecoveryTimeout - 1)
	r.give(b, activeIn(Override))
	r.sendEach(3)
	answers := r.wantSLS(b, 1, 2, 3)
	r.wantTold("b up, changeover 200")

	r.give(b, append(answers, message(ASPIA))...)
	r.give(b, r.wantSLS(b)...)
	r.sendEach(4)
	r.told()
	r.pass(DefaultRecoveryTimeout)
	r.wantWritten(b, "NTFY [status: AS inactive]")
	if batch, _ := r.NextBatch(); fmt.Sprint(summary(batch)) != "[pause 200]" || len(batch.Unsent) != 1 || batch.Unsent[0].SLS != 4 {
		t.Errorf("after T(r): %+v", batch)
	}
}

func TestPendingServerHoldsOnlySoMuch(t *testing.T) {
	r, a, _ := twoASPs(t, Override)
	r.cut(a)
	for range DefaultSendQueue / 2 / 4000 {
		if err := r.send(200, 0, 4000); errors.Is(err, ErrQueueFull) {
			return
		}
	}
	t.Error("it held more than half a send queue")
}

func TestBroadcastReachesEveryASP(t *testing.T) {
	r, a, b := twoASPs(t, Broadcast)
	r.give(b, activeIn(Broadcast))
	written(b)
	r.sendEach(1, 1)
	const data = "DATA [protocol data: OPC 100, DPC 200, SI 9, NI 2, MP 0, SLS 1, 1 octets]"
	r.wantWritten(a, data+" [correlation ID: 1] "+data)
	r.wantWritten(b, data+" [correlation ID: 1] "+data)
}

func TestRestrictedAndLesserRoutesAreLastResorts(t *testing.T) {
	links := linksNamed(dialing, "a", "b", "c")
	links[2].Priority = 1
	r := newRig(t, configOf(100, links, 200))
	a, b, c := r.activate("a"), r.activate("b"), r.activate("c")
	for _, step := range []struct {
		from *association
		says Kind
		want string
	}{{a, DAVA, "[a b]"}, {a, DRST, "[b]"}, {b, DRST, "[c]"}, {c, DUNA, "[a b]"}, {b, DAVA, "[b]"}} {
		r.give(step.from, about(step.says, 200))
		if got := fmt.Sprint(r.destinations[0].status().Links); got != step.want {
			t.Errorf("after %v on %s: %s, want %s", step.says, step.from.link.cfg.Name, got, step.want)
		}
	}
}

func TestDataThatComesEarlyWaitsUntilItCanBeAnswered(t *testing.T) {
	stp := dialing
	stp.TransferPoint = true
	r := newRig(t, configOf(100, []LinkConfig{stp}, 200, 300))
	a := r.Attach(t0, r.links[0], loopback, loopback, 0)
	r.give(a, message(ASPUPAck), dataFrom(200), message(ASPACAck), dataFrom(200), dataFrom(300))
	r.wantTold("l up")
	r.give(a, about(DAVA, 200))
	r.wantTold("resume 200, data 200, data 200")
	r.pass(DefaultAckTimeout)
	r.wantTold("data 300")
}

func TestIdentifierAndAppearance(t *testing.T) {
	l := dialing
	l.ASPIdentifier, l.NetworkAppearance, l.RoutingContext, l.TransferPoint = new(uint32(7)), new(uint32(0)), new(uint32(5)), true
	r := newRig(t, configOf(100, []LinkConfig{l}, 200))
	a := r.Attach(t0, r.links[0], loopback, loopback, 0)
	r.give(a, message(ASPUPAck), message(ASPACAck), about(DAVA, 200))
	r.sendEach(1)
	const scope = "[network appearance: 0] [routing context: 5]"
	r.wantWritten(a, "ASPUP [ASP identifier: 7] ASPAC [routing context: 5] DAUD "+scope+" [affected point code: 200] "+
		"DATA "+scope+" [protocol data: OPC 100, DPC 200, SI 9, NI 2, MP 0, SLS 1, 1 octets]")
	r.told()
	r.give(a, with(dataFrom(200), words(TagNetworkAppearance, 3)), with(about(DUNA, 200), words(TagNetworkAppearance, 3)), dataFrom(200))
	r.wantTold("l noise, data 200")
	if got := written(a); len(got) != 2 || !strings.HasPrefix(got[0].String(), "ERR [error code: invalid network appearance] [network appearance: 3]") {
		t.Error(got)
	}
}

func TestErrorsNameTheirContexts(t *testing.T) {
	l := waiting
	l.RoutingContext = new(uint32(1))
	for _, c := range []struct {
		m    Message
		want string
	}{
		{message(ASPAC, words(TagRoutingContext, 5, 6)), "ERR [error code: invalid routing context] [routing context: 5, 6]"},
		{message(ASPAC, words(TagRoutingContext, 5, 1, 6)), "ERR [error code: invalid routing context] [routing context: 5, 6]"},
		{with(dataFrom(200), words(TagRoutingContext, 1)), "ERR [error code: unexpected message] [routing context: 1]"},
	} {
		a := aspIn(t, l, aspInactive)
		give(a, t0, c.m)
		if sent := a.Drain().Send; !strings.HasPrefix(sent[len(sent)-1].String(), c.want) {
			t.Errorf("%v: %v, want %s", c.m, sent, c.want)
		}
	}
}

func TestDoubleExchange(t *testing.T) {
	r, a := oneLink(t, dialing, 200)
	r.give(a, message(ASPUP), message(ASPAC, words(TagRoutingContext, 9)))
	r.wantWritten(a, "ASPUP ACK ASPAC ACK [routing context: 9]")
	r.wantTold("")
	r.give(a, message(ASPIA))
	r.wantTold("l down peer-inactive, pause 200")
	r.pass(2 * DefaultAckTimeout) // our own ASP is still active, and asks for nothing
	r.give(a, message(ASPAC))
	r.wantWritten(a, "ASPIA ACK ASPAC ACK")
	r.wantTold("l up, resume 200")

	l := waiting
	l.DoubleExchange = true
	b := aspIn(t, l, aspInactive)
	expire(t, b, DefaultAckTimeout, "ASPUP")
	give(b, t0, message(ASPUPAck))
	give(b, t0, message(ASPACAck))
	if got := brief(b.Drain()); got != "ASPAC" || !b.reverseDue.IsZero() {
		t.Errorf("it sent %s, and asks again at %v", got, b.reverseDue)
	}
}

func TestRegistration(t *testing.T) {
	l := dialing
	l.Register, l.TrafficMode = true, Override
	result := func(status, context uint32) Message {
		return message(REGRsp, Parameter{tagRegistrationResult, encoded(
			words(tagLocalKeyIdentifier, 1), words(tagRegistrationStatus, status), words(TagRoutingContext, context))})
	}
	r := newRig(t, configOf(100, []LinkConfig{l}, 200))
	a := r.Attach(t0, r.links[0], loopback, loopback, 0)
	r.give(a, message(ASPUPAck), result(5, 0))
	const request = "REG REQ [routing key: 020a000800000001000b000800000001020b000800000064]"
	r.wantWritten(a, "ASPUP "+request)
	if got := a.link.lastFault.String(); got != `refused: the peer answered REG REQ with "permission denied"` {
		t.Error(got)
	}
	r.pass(DefaultAckTimeout)
	r.give(a, result(0, 42), message(ASPACAck, words(TagRoutingContext, 42)))
	r.wantWritten(a, request+" ASPAC [traffic mode type: override] [routing context: 42]")
	r.Close(r.now)
	r.give(a, message(ASPIAAck))
	r.wantWritten(a, "ASPIA [routing context: 42] DEREG REQ [routing context: 42] ASPDN")
}

func TestLinkSaysWhyItCannotCarryCalls(t *testing.T) {
	stp := dialing
	stp.TransferPoint = true
	r, a := oneLink(t, stp, 200)
	want := func(text string) {
		t.Helper()
		if got := a.link.status(r.now).Trouble; !strings.Contains(got, text) || (got == "") != (text == "") {
			t.Errorf("got %q, want %q", got, text)
		}
	}
	want("")
	r.pass(DefaultAckTimeout)
	want("nobody answers its DAUD for point code 200")
	r.give(a, about(DAVA, 200), dataFrom(201))
	want("DATA from point code 201")
	r.give(a, dataFrom(200), dataFrom(201))
	want("")

	r = newRig(t, configOf(100, []LinkConfig{waiting}, 200))
	r.Admit(t0, r.links, netip.MustParseAddrPort("192.0.2.1:5"))
	if got := r.links[0].lastFault.Detail; !strings.HasPrefix(got, "192.0.2.1 tried to connect") {
		t.Error(got)
	}
}

func TestLinksMayShareALocalPort(t *testing.T) {
	far := open(t, configOf(200, linksNamed(listenOn(""), "a", "b", "spare"), 100)).read()
	ends := far.Links()
	far.must(far.Reconfigure(configOf(200, linksNamed(listenOn(""), "a", "b"), 100))) // which frees a port
	links := []LinkConfig{connectTo(ends[0]), connectTo(ends[1])}
	links[0].Local, links[1].Local = ends[2].Local, ends[2].Local
	near := open(t, configOf(100, links, 200)).read()
	near.awaitState(0, StateActive)
	near.awaitState(1, StateActive)

	for _, other := range []LinkConfig{named("twin", links[0]), {Name: "ear", Transport: under, Listen: ends[2].Local}} {
		if err := configOf(100, []LinkConfig{links[0], other}).Validate(); err == nil || !strings.Contains(err.Error(), "change a port") {
			t.Errorf("%+v: %v", other, err)
		}
	}
}

func TestListenerWithoutAHostTakesBothFamilies(t *testing.T) {
	l := listenOn("l")
	l.Listen = ":0"
	for _, host := range []string{"127.0.0.1", "[::1]"} {
		if probe, err := under.protocol().Listen(t.Context(), address(host+":0")); err != nil {
			t.Logf("this system has no %s: %v", host, err)
		} else {
			probe.Close()
			far := open(t, configOf(200, []LinkConfig{l}, 100)).read()
			to := connectTo(far.Links()[0])
			to.Connect = fmt.Sprint(host, ":", address(to.Connect).Port)
			open(t, configOf(100, []LinkConfig{to}, 200)).read().await("resume 200")
		}
	}
}
