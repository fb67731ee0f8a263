package m3ua

import (
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	t0      = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	dialing = LinkConfig{Name: "l", Transport: TCP, Connect: "127.0.0.1:1"}
	waiting = LinkConfig{Name: "l", Transport: TCP, Listen: "127.0.0.1:0"}
)

func at(d time.Duration) time.Time { return t0.Add(d) }

func ntfy(n notice) Message { return message(NTFY, words(TagStatus, uint32(n))) }

func about(k Kind, entries ...uint32) Message {
	return message(k, words(TagAffectedPointCode, entries...))
}

func with(m Message, p ...Parameter) Message {
	return Message{m.Kind, slices.Concat(m.Parameters, p)}
}

func mustParse(b []byte) Message {
	m, err := Parse(b)
	if err != nil {
		panic(err)
	}
	return m
}

func give(a *asp, now time.Time, m Message) { _, _ = a.Receive(now, m.append(nil), 1) }

// brief names messages, with the code of an ERR and the status of an NTFY.
func brief(out aspOutput) string {
	var names []string
	for _, m := range out.Send {
		name := m.Kind.String()
		if m.Kind == ERR || m.Kind == NTFY {
			name += "(" + m.Parameters[0].Text() + ")"
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ")
}

// aspIn brings an ASP to a state by the messages that lead there.
func aspIn(t testing.TB, cfg LinkConfig, state aspState) *asp {
	cfg = cfg.withDefaults()
	a := newASP(t0, &cfg, 100, 0)
	up, active := ASPUP, ASPAC
	if a.connects() {
		up, active = ASPUPAck, ASPACAck
	}
	if state >= aspInactive {
		give(a, t0, message(up))
	}
	if state >= aspActive {
		give(a, t0, message(active))
	}
	switch state {
	case aspStandby:
		give(a, t0, ntfy(alternateASPActive))
	case aspDraining:
		a.DataStream(0)
		fallthrough
	case aspWithdrawing, aspLeaving:
		if a.Stop(Cause{Reason: ReasonShutdown, At: t0}); state == aspLeaving {
			give(a, t0, message(ASPIAAck))
		}
	case aspEnded:
		a.Abort(Cause{Reason: ReasonPeerClosed, At: t0})
	}
	if a.Drain(); a.state != state {
		t.Fatalf("reached %v, not %v", a.state, state)
	}
	return a
}

var specimens = map[string]Message{
	"ERR": message(ERR, words(TagErrorCode, 7)), "DATA": mustParse(octets(goldenData)),
	"AS active": ntfy(asActive), "AS pending": ntfy(asPending), "alternate": ntfy(alternateASPActive),
	"DUNA": about(DUNA, 1), "DAVA": about(DAVA, 1), "DAUD": about(DAUD, 1), "SCON": about(SCON, 1), "DRST": about(DRST, 1),
	"DUPU":  with(about(DUPU, 1), words(TagUserCause, 9)),
	"ASPUP": message(ASPUP), "ASPDN": message(ASPDN), "ASPAC": message(ASPAC), "ASPIA": message(ASPIA),
	"ASPUP ACK": message(ASPUPAck), "ASPDN ACK": message(ASPDNAck), "ASPAC ACK": message(ASPACAck), "ASPIA ACK": message(ASPIAAck),
	"BEAT": message(BEAT), "BEAT ACK": message(BEATAck),
	"REG REQ": message(REGReq), "REG RSP": message(REGRsp), "DEREG REQ": message(DEREGReq), "DEREG RSP": message(DEREGRsp),
	"new class": message(0x0501), "new type": message(0x0309),
}

// A cell is "answers > next state". Either part may be empty.
const (
	no      = "ERR(unexpected message)"
	blocked = "ERR(refused by management blocking)"
)

func TestEveryMessageInEveryState(t *testing.T) {
	same := func(cell string) []string { return slices.Repeat([]string{cell}, 7) }
	t.Run("connecting", func(t *testing.T) {
		checkGrid(t, dialing, states{aspDown, aspInactive, aspActive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}, map[string][]string{
			"ASPUP ACK":                     {"ASPAC > inactive", "", no + ", ASPAC > inactive", "", "", "", ""},
			"ASPDN ACK":                     {"", "> down", "> down", "> down", "", "> ended", "> ended"},
			"ASPAC ACK":                     {no, "> active", "", no, "", "", ""},
			"ASPIA ACK":                     {no, "", "> inactive", "", "", "ASPDN > leaving", ""},
			"ASPUP":                         same("ASPUP ACK"),
			"ASPAC":                         same(no),
			"ASPDN":                         {"ASPDN ACK", "ASPDN ACK > down", "ASPDN ACK > down", "ASPDN ACK > down", "ASPDN ACK", "ASPDN ACK", "ASPDN ACK"},
			"ASPIA":                         {no, "ASPIA ACK", "ASPIA ACK > inactive", "ASPIA ACK", "ASPIA ACK", "ASPIA ACK", "ASPIA ACK"},
			"alternate":                     {"", "", "> standby", "", "", "", ""},
			"AS pending":                    {"", "", "", "ASPAC > inactive", "", "", ""},
			"DATA":                          {no, "", "", "", "", "", ""},
			"DUNA|DAVA|DAUD|SCON|DUPU|DRST": {no, "", "", "", "", "", ""},
			"ERR|AS active|BEAT ACK":        same(""),
			"BEAT":                          same("BEAT ACK"),
			"new type":                      same("ERR(unsupported message type)"),

			"new class|REG REQ|REG RSP|DEREG REQ|DEREG RSP": same("ERR(unsupported message class)"),
		})
	})
	t.Run("listening", func(t *testing.T) {
		const idle = " > inactive" // the server sends the NTFY
		checkGrid(t, waiting, states{aspDown, aspInactive, aspActive, aspDraining, aspLeaving}, map[string][]string{
			"ASPUP":    {"ASPUP ACK" + idle, "ASPUP ACK", "ASPUP ACK, " + no + idle, blocked, blocked},
			"ASPAC":    {no, "ASPAC ACK > active", "ASPAC ACK", blocked, blocked},
			"ASPIA":    {no, "ASPIA ACK", "ASPIA ACK" + idle, "ASPIA ACK", "ASPIA ACK"},
			"ASPDN":    {"ASPDN ACK", "ASPDN ACK > down", "ASPDN ACK > down", "ASPDN ACK", "ASPDN ACK"},
			"DATA":     {no, no, "", "", ""},
			"BEAT":     same("BEAT ACK"),
			"new type": same("ERR(unsupported message type)"),

			"DUNA|DAVA|DAUD|SCON|DUPU|DRST":                 {no, "", "", "", ""},
			"ASPUP ACK|ASPDN ACK|ASPAC ACK|ASPIA ACK":       same(no),
			"ERR|AS active|AS pending|alternate|BEAT ACK":   same(""),
			"new class|REG REQ|REG RSP|DEREG REQ|DEREG RSP": same("ERR(unsupported message class)"),
		})
	})
}

func checkGrid(t *testing.T, cfg LinkConfig, columns states, grid map[string][]string) {
	rows := map[string][]string{}
	for names, row := range grid {
		for name := range strings.SplitSeq(names, "|") {
			rows[name] = row
		}
	}
	for name, m := range specimens {
		if rows[name] == nil {
			t.Fatalf("no row for %s", name)
		}
		for i, state := range append(columns, aspEnded) {
			a := aspIn(t, cfg, state)
			give(a, t0, m)
			got, want := brief(a.Drain()), ""
			if a.state != state {
				got = strings.TrimSpace(got + " > " + a.state.String())
			}
			if state != aspEnded {
				want = rows[name][i]
			}
			if got != want {
				t.Errorf("%s when %v: got %q, want %q", name, state, got, want)
			}
		}
	}
}

// expire checks that the next timer is due exactly when it should be, and
// what it sends.
func expire(t *testing.T, a *asp, when time.Duration, want string) {
	t.Helper()
	if due, ok := a.Deadline(); !ok || !due.Equal(at(when)) {
		t.Fatalf("deadline %v, %v; want %v", due.Sub(t0), ok, when)
	}
	if a.Advance(at(when - 1)); len(a.out.Send) > 0 {
		t.Fatalf("sent %s early", brief(a.out))
	}
	a.Advance(at(when))
	if got := brief(a.Drain()); got != want {
		t.Fatalf("at %v sent %q, want %q", when, got, want)
	}
}

func wantASP(t *testing.T, a *asp, state aspState, reason Reason) {
	t.Helper()
	if a.state != state || a.cause.Reason != reason {
		t.Fatalf("%v for %v, want %v for %v", a.state, a.cause, state, reason)
	}
}

func TestUnansweredRequestsRepeatThenGiveUp(t *testing.T) {
	cfg := dialing
	cfg.AckTimeout = time.Second
	for state, request := range map[aspState]string{aspDown: "ASPUP", aspInactive: "ASPAC"} {
		a := aspIn(t, cfg, state)
		expire(t, a, time.Second, request)
		expire(t, a, 2*time.Second, request)
		expire(t, a, 3*time.Second, "")
		wantASP(t, a, aspEnded, ReasonNoAck)
	}
}

func TestRefusedRequestRepeatsAndIsExplained(t *testing.T) {
	a := aspIn(t, dialing, aspInactive)
	for i := range time.Duration(2 * maxRequests) {
		give(a, at(i*DefaultAckTimeout), message(ERR, words(TagErrorCode, uint32(invalidRoutingContext))))
		if f := a.Drain().Faults; len(f) != 1 || f[0].String() != `refused: the peer answered ASPAC with "invalid routing context"` {
			t.Fatalf("faults %v", f)
		}
		expire(t, a, (i+1)*DefaultAckTimeout, "ASPAC")
	}
}

func TestASPComesBackAfterThePeerTookItDown(t *testing.T) {
	for _, c := range []struct {
		m      Message
		state  aspState
		reason Reason
		when   time.Duration
		next   string
	}{
		{message(ASPDNAck), aspDown, ReasonPeerDown, DefaultAckTimeout, "ASPUP"},
		{message(ASPIAAck), aspInactive, ReasonPeerInactive, DefaultAckTimeout, "ASPAC"},
		// It does not fight the ASP that has overridden it.
		{ntfy(alternateASPActive), aspStandby, ReasonOverridden, DefaultHeartbeatInterval, "BEAT"},
	} {
		a := aspIn(t, dialing, aspActive)
		give(a, t0, c.m)
		wantASP(t, a, c.state, c.reason)
		expire(t, a, c.when, c.next)
	}
}

func TestHeartbeat(t *testing.T) {
	for _, cfg := range []LinkConfig{dialing, waiting} {
		cfg.HeartbeatInterval, cfg.HeartbeatTimeout = 3*time.Second, 7*time.Second
		a := aspIn(t, cfg, aspActive)
		expire(t, a, 3*time.Second, "BEAT")
		give(a, at(9*time.Second), specimens["DATA"]) // as good as an answer
		expire(t, a, 12*time.Second, "BEAT")
		expire(t, a, 19*time.Second, "")
		wantASP(t, a, aspEnded, ReasonHeartbeatTimeout)

		cfg.HeartbeatInterval = -1
		if due, ok := aspIn(t, cfg, aspActive).Deadline(); ok {
			t.Errorf("with no heartbeat, a timer runs until %v", due)
		}
	}
}

func TestBeatIsEchoed(t *testing.T) {
	a := aspIn(t, waiting, aspDown)
	give(a, t0, message(BEAT, Parameter{TagHeartbeatData, octets("0102030405")}, Parameter{TagInfoString, []byte("x")}))
	if got := a.Drain().Send[0].String(); got != `BEAT ACK [heartbeat data: 0102030405] [info string: "x"]` {
		t.Error(got)
	}
}

func TestPlannedStop(t *testing.T) {
	for _, c := range []struct {
		cfg                 LinkConfig
		goodbye, unanswered string
	}{{dialing, "ASPDN", "ASPIA, ASPDN"}, {waiting, "ASPDN ACK, BEAT", "ASPDN ACK, BEAT"}} {
		a := aspIn(t, c.cfg, aspActive)
		a.DataStream(3)
		a.Stop(Cause{Reason: ReasonOutOfService, At: t0})
		give(a, t0, message(BEATAck, a.Drain().Send[0].Parameters...))
		if a.connects() {
			if got := brief(a.Drain()); got != "ASPIA" {
				t.Fatalf("sent %q before ASP Inactive", got)
			}
			give(a, t0, message(ASPIAAck))
		}
		out := a.Drain()
		if brief(out) != c.goodbye {
			t.Fatalf("sent %q, want %q", brief(out), c.goodbye)
		}
		answer := message(ASPDNAck)
		if !a.connects() {
			answer = message(BEATAck, out.Send[1].Parameters...)
		}
		give(a, t0, answer)
		if wantASP(t, a, aspEnded, ReasonOutOfService); a.aborted {
			t.Error("an answered stop aborted")
		}

		a = aspIn(t, c.cfg, aspDraining) // and with a silent peer
		expire(t, a, DefaultAckTimeout, c.unanswered)
		expire(t, a, 2*DefaultAckTimeout, "")
		wantASP(t, a, aspEnded, ReasonShutdown)

		a = aspIn(t, c.cfg, aspDown)
		a.Stop(Cause{Reason: ReasonShutdown, At: t0})
		wantASP(t, a, aspEnded, ReasonShutdown)
	}
}

func TestRoutingContextAndTrafficMode(t *testing.T) {
	strict := waiting
	strict.RoutingContext, strict.TrafficMode = new(uint32(0)), Loadshare
	mode := func(m TrafficMode) Parameter { return words(TagTrafficMode, uint32(m)) }
	for _, c := range []struct {
		cfg    LinkConfig
		params []Parameter
		want   string
	}{
		{waiting, []Parameter{mode(Override)}, "ASPAC ACK [traffic mode type: override]"},
		{waiting, []Parameter{mode(4)}, "ERR [error code: unsupported traffic mode type]"},
		{waiting, []Parameter{words(TagRoutingContext, 5)}, "ERR [error code: invalid routing context] [routing context: 5]"},
		{strict, nil, "ASPAC ACK [routing context: 0]"},
		{strict, []Parameter{mode(Loadshare), words(TagRoutingContext, 5, 0)}, "ASPAC ACK [traffic mode type: loadshare] [routing context: 0]"},
		{strict, []Parameter{mode(Override)}, "ERR [error code: unsupported traffic mode type]"},
		{strict, []Parameter{words(TagRoutingContext, 5)}, "ERR [error code: invalid routing context] [routing context: 5]"},
	} {
		a := aspIn(t, c.cfg, aspInactive)
		give(a, t0, message(ASPAC, c.params...))
		out, refused := a.Drain(), strings.HasPrefix(c.want, "ERR")
		if got := out.Send[0].String(); !strings.HasPrefix(got, c.want) || refused == (a.state == aspActive) || refused != (len(out.Faults) == 1) {
			t.Errorf("%v: %s, %v, faults %v; want %s", c.params, got, a.state, out.Faults, c.want)
		}
	}

	asking := dialing
	asking.RoutingContext, asking.TrafficMode = new(uint32(7)), Override
	a := aspIn(t, asking, aspDown)
	give(a, t0, message(ASPUPAck))
	if got := a.Drain().Send[0].String(); got != "ASPAC [traffic mode type: override] [routing context: 7]" {
		t.Error(got)
	}
	inContext := with(specimens["DATA"], words(TagRoutingContext, 8)).append(nil)
	if _, f := aspIn(t, asking, aspActive).Receive(t0, inContext, 0); f == nil || f.code != invalidRoutingContext {
		t.Errorf("DATA in another context: %v", f)
	}
	if _, f := aspIn(t, dialing, aspActive).Receive(t0, inContext, 0); f != nil {
		t.Errorf("DATA in a context of the gateway's choice: %v", f)
	}
}

func TestMalformedMessagesAreAnsweredAndChangeNothing(t *testing.T) {
	for _, c := range malformed {
		a := aspIn(t, waiting, aspActive)
		_, _ = a.Receive(t0, octets(c.in), 0)
		if got, want := brief(a.Drain()), "ERR("+c.code.String()+")"; got != want || a.state != aspActive {
			t.Errorf("%s: %q and %v, want %q", c.in, got, a.state, want)
		}
	}
	a := aspIn(t, waiting, aspActive)
	if give(a, t0, message(ERR)); len(a.out.Send) > 0 {
		t.Errorf("a malformed ERR was answered with %s", brief(a.out))
	}
}

func TestDataNeverUsesStreamZero(t *testing.T) {
	for _, streams := range []int{2, 10, 17, 65535} {
		a := aspIn(t, waiting, aspActive)
		a.streams = newASP(t0, a.cfg, 100, streams).streams
		used := map[uint16]bool{}
		for sls := range uint8(32) {
			used[a.DataStream(sls)] = true
		}
		if want := min(streams-1, 16); used[0] || len(used) != want || !used[uint16(want)] {
			t.Errorf("%d streams: used %v", streams, used)
		}
		if a.Fence(); len(a.Drain().Send) != len(used) {
			t.Errorf("%d streams: the fence misses some", streams)
		}
		if _, f := a.Receive(t0, octets(goldenData), 0); f == nil || f.code != invalidStream {
			t.Errorf("DATA on stream 0: %v", f)
		}
	}
}

func TestFlappingPeerIsDropped(t *testing.T) {
	a := aspIn(t, waiting, aspActive)
	for range flapsPerSecond {
		give(a, t0, message(ASPIA))
		give(a, t0, message(ASPAC))
	}
	wantASP(t, a, aspEnded, ReasonProtocolError)
}
