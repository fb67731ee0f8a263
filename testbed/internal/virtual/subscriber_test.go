package virtual_test

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
	"github.com/bexchange/bexchange/uni/q2931"
)

// lab is two exchanges with equipment on some of their lines. The elements in its
// tests are written out in hex, so that they depend on none of the code under test.
type lab struct {
	*testing.T
	*virtual.Network
	users map[string]*user
	cells map[string][]atm.Cell // by port
}

type user struct {
	*virtual.Subscriber
	lab   *lab
	heard []q2931.Indication
}

const accessTopology = `
chain: [alpha, beta]
cells: true
port: {continuity: off}
exchanges:
  alpha: {lines: ["1001", {number: "1002", uni: "4.0"}, {number: "1003", uni: "3.1"}]}
  beta: {lines: ["2001", {number: "2002", uni: "4.0"}, {number: "2003", uni: "3.1"}, {number: "2004", answer: busy}]}
`

const (
	cbr        = "59:840003e8850003e8 5e:108580"
	bestEffort = "59:840563b785000000be 5e:9080"
)

func newLab(t *testing.T, topology string) *lab {
	plan, err := config.ParseTopology("topology", []byte(topology), config.TopologyOptions{})
	if err != nil {
		t.Fatal(err)
	}
	l := &lab{t, virtual.New(plan), map[string]*user{}, map[string][]atm.Cell{}}
	l.Equipment = func(_ *virtual.Node, port string, octets []byte) {
		cell, _ := atm.ParseCell(octets)
		l.cells[port] = append(l.cells[port], cell)
	}
	l.must(l.Start())
	for _, x := range l.Nodes {
		for _, line := range x.Config.Exchange.Lines {
			if line.Signals() {
				u := &user{Subscriber: x.Attach(line), lab: l}
				u.Indicated = func(in q2931.Indication) { u.heard = append(u.heard, in) }
				u.Boot()
				l.users[line.Number] = u
			}
		}
	}
	l.wait(time.Second)
	return l
}

func (l *lab) must(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *lab) wait(d time.Duration) { l.must(l.Network.Run(d)) }

func (l *lab) do(node, words string) (reply any) {
	l.Helper()
	c, err := console.Parse(strings.Fields(words), nil)
	l.must(err)
	l.Node(node).Begin(c.Operation, c.Request, func(r any, err error) { reply = r; l.must(err) })
	l.must(l.Settle())
	return reply
}

func (l *lab) expectCalls(n int) {
	l.Helper()
	for _, x := range l.Nodes[:2] {
		if got := x.Engine.Exchange().Counters().Calls; got != n {
			l.Fatalf("%s has %d calls, want %d", x.Name, got, n)
		}
	}
}

func elements(text string) (all []q2931.Element) {
	for _, word := range strings.Fields(text) {
		b, _ := hex.DecodeString(strings.Replace(word, ":", "", 1))
		all = append(all, q2931.Element{ID: q2931.ID(b[0]), Content: b[1:]})
	}
	return all
}

func (u *user) address() string { return u.Management.Addresses()[0].String() }

func (u *user) call(to, text string) q2931.Reference {
	u.lab.Helper()
	if len(to) < 40 {
		to = "81" + hex.EncodeToString([]byte(to))
	} else {
		to = "82" + to
	}
	r, err := u.Calls.Setup(u.lab.Now(), elements(text+" 70:"+to)...)
	u.lab.must(err)
	u.Stir()
	u.lab.must(u.lab.Settle())
	return r
}

func (u *user) send(r q2931.Reference, t q2931.Type, text string) {
	u.lab.Helper()
	u.lab.must(u.Calls.Send(u.lab.Now(), r, t, elements(text)...))
	u.Stir()
	u.lab.must(u.lab.Settle())
}

// expect takes the messages up to one of a type, which must have the elements of the
// text, and none of those written as "-ID".
func (u *user) expect(t q2931.Type, text string) q2931.Message {
	u.lab.Helper()
	i := slices.IndexFunc(u.heard, func(in q2931.Indication) bool { return in.Type == t })
	if i < 0 {
		u.lab.Fatalf("line %s has had no %v, but %+v", u.Line.Number, t, u.heard)
	}
	m, got := u.heard[i].Message, " "
	u.heard = u.heard[i+1:]
	for _, e := range m.Elements {
		got += fmt.Sprintf("%02x:%x ", uint8(e.ID), e.Content)
	}
	for _, word := range strings.Fields(text) {
		if id, absent := strings.CutPrefix(word, "-"); absent && strings.Contains(got, " "+id+":") || !absent && !strings.Contains(got, " "+word+" ") {
			u.lab.Errorf("line %s: %v has%s, want %s", u.Line.Number, t, got, word)
		}
	}
	return m
}

// connect makes a call, and returns the caller's and the called side's references and VCIs.
func (l *lab) connect(from, to, text string) (near, far q2931.Reference, in, out uint16) {
	l.Helper()
	a, b := l.users[from], l.users[to]
	a.heard, b.heard = nil, nil
	near = a.call(b.address(), text)
	setup := b.expect(q2931.Setup, "")
	b.send(setup.Reference, q2931.Connect, "")
	_, in, _ = a.expect(q2931.CallProceeding, "").Channel()
	_, out, _ = setup.Channel()
	a.expect(q2931.Connect, "")
	return near, setup.Reference, in, out
}

// passes sends cells at one instant, and counts those that come out on a channel.
func (l *lab) passes(node, port string, cell atm.Cell, n int, to string, vci uint16) (arrived int) {
	clear(l.cells)
	for octets := cell.Octets(); n > 0; n-- {
		l.Node(node).ReceiveCell(port, octets[:])
	}
	l.wait(100 * time.Millisecond) // for the queues
	for _, c := range l.cells[to] {
		if c.VCI == vci && c.Payload == cell.Payload && c.Type == cell.Type {
			arrived++
		}
	}
	return arrived
}

func TestEachClassCrosses(t *testing.T) {
	for name, c := range map[string]struct {
		setup  string
		class  atm.Category
		booked int64
	}{
		"CBR":         {cbr, atm.DBR, 1000},
		"best effort": {bestEffort, atm.UBR, 0},
		"VBR":         {"59:840003e8850003e89000006491000064b000000ab100000a 5e:108a80", atm.SBR, 1000},
		"ABR":         {"59:840003e8850003e89200006493000064 5e:108c80", atm.ABR, 100},
	} {
		for _, to := range []string{"2002", "1002"} {
			t.Run(name+" to "+to, func(t *testing.T) {
				l := newLab(t, accessTopology)
				a, b := l.users["1002"], l.users[to]
				setup := c.setup + " 58:058c20008120008400 5d:830060d701000003 5f:cc 71:a00102 6d:a003 5c:0000 7e:0468"
				abr := map[bool]string{true: " 84:c20001f4c30001f4c4000200c5000200c6000000c804c904ca04cb04"}[c.class == atm.ABR]
				a.call(b.address(), setup+abr)
				offer := b.expect(q2931.Setup, setup+" 6c:82"+a.address()+" 70:82"+b.address())
				b.send(offer.Reference, q2931.Alerting, "")
				b.send(offer.Reference, q2931.Connect, "58:058c10008110008400 5f:cc 4c:82"+b.address())
				a.expect(q2931.Alerting, "")
				a.expect(q2931.Connect, "58:058c10008110008400 5f:cc")
				call, _ := l.Node("alpha").Engine.Exchange().Call(1)
				if call.Category != c.class || call.Incoming.Booked.In != c.booked || (offer.Find(q2931.ABRSetup) != nil) != (abr != "") {
					t.Errorf("the call is %v and books %v; offered as %+v", call.Category, call.Incoming.Booked, offer)
				}
			})
		}
	}
}

func TestElementsWithoutParametersPassUnchanged(t *testing.T) {
	l := newLab(t, accessTopology)
	extra := " 63:82 5f:cc 5f:ce 7f:0101020304 e4:c200000001c300000002"
	l.users["1002"].call("2002", cbr+extra)
	l.users["2002"].expect(q2931.Setup, extra)
}

func TestCausesReachTheCaller(t *testing.T) {
	l := newLab(t, accessTopology)
	a := l.users["1003"]
	for _, c := range []struct {
		to, setup string
		cause     uint8
	}{
		{"2999", cbr, 1}, {"2004", cbr, 17}, {"9", cbr, 3}, {strings.Repeat("11", 20), cbr, 28},
		{"2001", "59:84030d4085030d40 5e:108580", 37}, // more than the VPC has
		{"1001", "59:840f4240850f4240 5e:108580", 37}, // more than the access has
		{"2001", "59:84000001850000019000006491000064 5e:108a80", 73},
	} {
		a.call(c.to, c.setup)
		if got := a.expect(q2931.Release, "").Cause(); got != c.cause {
			t.Errorf("to %s with %s: cause %d, want %d", c.to, c.setup, got, c.cause)
		}
	}
	a.call("2002", cbr)
	l.users["2002"].send(l.users["2002"].expect(q2931.Setup, "").Reference, q2931.Release, "08:80d8")
	a.expect(q2931.Release, "08:80d8")
	a.call("2002", cbr)
	l.wait(9 * time.Second)
	a.expect(q2931.Release, "08:8492") // no user responding, at the remote network
	l.expectCalls(0)
}

func TestOlderSubscriberGetsOnlyWhatItKnows(t *testing.T) {
	l := newLab(t, accessTopology)
	a, b := l.users["1003"], l.users["2003"]
	a.call("2001", cbr)
	if len(a.heard) != 2 || a.heard[1].Type != q2931.Connect {
		t.Errorf("UNI 3.1 has no alerting, and heard %+v", a.heard)
	}
	reply := l.do("alpha", "call 1001 2003 --pcr 500 --mcr 100")
	if got := reply.(operation.CallReply).Cause; got != 65 || len(b.heard) > 0 {
		t.Errorf("ABR to UNI 3.1 ends with cause %d", got)
	}
	l.do("alpha", "call 1001 2003 --pcr 1000 --min-pcr 10")
	b.expect(q2931.Setup, "59:840003e8850003e8 5e:108580 5c:0000 6c:9131303031 -81")
}

func TestSubscribersNegotiateAndModify(t *testing.T) {
	l := newLab(t, accessTopology)
	a, b := l.users["1002"], l.users["2002"]
	near := a.call("2002", "59:84030d4085030d40 5e:108580 81:8400006485000064")
	far := b.expect(q2931.Setup, "59:840186a0850186a0").Reference // what the VPC has
	b.send(far, q2931.Connect, "59:840001f4850001f4")
	a.expect(q2931.Connect, "59:840001f4850001f4")
	a.send(near, q2931.ModifyRequest, "59:840007d0")
	b.expect(q2931.ModifyRequest, "")
	b.send(far, q2931.ModifyAcknowledge, "")
	a.expect(q2931.ModifyAcknowledge, "")
	a.send(near, q2931.ModifyRequest, "59:84030d40")
	a.expect(q2931.ModifyReject, "")
	if used := l.Node("beta").Engine.Exchange().Port("line-2002").Used; used.Out != 2000 || used.In != 500 {
		t.Errorf("the called access has %v booked", used)
	}
}

func TestSubscriberCannotPassForAnother(t *testing.T) {
	l := newLab(t, accessTopology)
	a := l.users["1002"]
	a.call("2002", cbr+" 6c:82"+l.users["1003"].address())
	l.users["2002"].expect(q2931.Setup, "6c:82"+a.address())
	a.call("2002", cbr+" 6c:02a0"+a.address())
	l.users["2002"].expect(q2931.Setup, "-6c")

	_, _, in, out := l.connect("1002", "2003", cbr)
	cell := atm.Cell{VCI: in, Payload: [48]byte{1, 2, 3}}
	if own, other := l.passes("alpha", "line-1002", cell, 1, "line-2003", out), l.passes("alpha", "line-1003", cell, 1, "line-2003", out); own != 1 || other != 0 {
		t.Errorf("cells that pass: %d of its own, and %d of another line", own, other)
	}
	// A burst passes as far as the port's jitter of 500 ms allows at 1,000 cells/s.
	if n := l.passes("alpha", "line-1002", cell, 2000, "line-2003", out); n < 495 || n > 505 {
		t.Errorf("%d cells of a burst passed", n)
	}
}

func TestAnsweredCallOutlastsCrashAndShortLoss(t *testing.T) {
	l := newLab(t, accessTopology)
	a := l.users["1002"]
	_, _, in, out := l.connect("1002", "2002", cbr)
	for _, x := range l.Nodes {
		l.must(x.Start(false))
		l.wait(30 * time.Second)
	}
	a.Loses = func() bool { return true }
	l.wait(12 * time.Second)
	a.Loses = nil
	l.wait(time.Minute)
	if l.expectCalls(1); len(a.heard) > 0 || l.passes("alpha", "line-1002", atm.Cell{VCI: in}, 1, "line-2002", out) != 1 {
		t.Errorf("the call has not lasted: %+v", a.heard)
	}
	a.Loses = func() bool { return true }
	l.wait(time.Minute)
	a.expect(q2931.Release, "08:809b")
	l.users["2002"].expect(q2931.Release, "08:829b")
	if alarms := l.Node("alpha").Engine.Alarms(false); len(alarms) != 1 || alarms[0].Kind != engine.AccessDown {
		t.Errorf("alarms: %+v", alarms)
	}
}

func TestRebootClearsOldCalls(t *testing.T) {
	l := newLab(t, accessTopology)
	l.wait(time.Minute)
	l.connect("1002", "2002", cbr)
	l.users["1002"].Boot()
	l.wait(2 * time.Second)
	l.users["2002"].expect(q2931.Release, "")
	l.expectCalls(0)
	l.connect("2002", "1002", bestEffort)
}

func TestPermanentConnectionFindsAnotherWay(t *testing.T) {
	l := newLab(t, `
exchanges:
  alpha:
    lines: [{number: "1101", vci: 101, keep: {to: "2100", pcr: 1000}}]
    routes: [{prefix: "2", via: [beta, gamma]}]
  beta: {lines: [{number: "2100", vpi: 1, vci: 100}]}
  gamma: {}
cells: true
trunks: [[alpha, beta], [alpha, gamma], [gamma, beta]]
`)
	alpha := l.Node("alpha")
	expect := func(peer string) {
		t.Helper()
		l.wait(30 * time.Second)
		c, _ := alpha.Engine.Exchange().CallOn("1101")
		// The payload is no AAL5 frame, and the second cell is an F5 loopback.
		data, loopback := atm.Cell{VCI: 101, Type: 1, Payload: [48]byte{9}}, atm.Cell{VCI: 101, Type: 5, Payload: atm.Loopback{Request: true}.OAM().Payload()}
		passed := l.passes("alpha", "line-1101", data, 1, "line-2100", 100) + l.passes("alpha", "line-1101", loopback, 1, "line-2100", 100)
		alarmed := slices.ContainsFunc(alpha.Engine.Alarms(false), func(a engine.Alarm) bool { return a.Kind == engine.PermanentDown })
		if c.Outgoing.Peer != peer || alarmed != (peer == "") || (passed == 2) != (peer != "") {
			t.Fatalf("it goes by %q, want %q; alarm %t; cells passed %d", c.Outgoing.Peer, peer, alarmed, passed)
		}
	}
	expect("beta")
	l.do("beta", "release all")
	expect("beta")
	l.must(alpha.Start(false))
	expect("beta")
	l.do("alpha", "port cut to-beta")
	expect("gamma")
	l.do("alpha", "port cut to-gamma")
	expect("")
	l.wait(3 * time.Second)
	if !slices.ContainsFunc(l.cells["line-1101"], func(c atm.Cell) bool { return c.VCI == 101 && c.Payload == atm.NewOAM(atm.OAMAIS).Payload() }) {
		t.Errorf("no F5 AIS among %v", l.cells)
	}
	l.do("alpha", "port restore to-beta")
	expect("beta")
}
