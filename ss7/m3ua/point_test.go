package m3ua

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/ss7/m3ua/internal/transport"
	"github.com/bexchange/bexchange/ss7/mtp"
)

var loopback = netip.MustParseAddrPort("127.0.0.1:2905")

// rig is point 100 on virtual time. The test plays its peers.
type rig struct {
	*point
	t   testing.TB
	now time.Time
}

func named(name string, l LinkConfig) LinkConfig {
	l.Name = name
	return l
}

// configOf leads to each destination by all the links.
func configOf(own mtp.PointCode, links []LinkConfig, destinations ...mtp.PointCode) Config {
	cfg := Config{PointCode: own, Network: mtp.National, UserParts: []mtp.ServiceIndicator{mtp.BISUP}, Links: links}
	for _, code := range destinations {
		d := Destination{PointCode: code}
		for _, l := range links {
			d.Links = append(d.Links, l.Name)
		}
		cfg.Destinations = append(cfg.Destinations, d)
	}
	return cfg
}

func newRig(t testing.TB, cfg Config) *rig {
	if err := cfg.Validate(); err != nil {
		t.Fatal(err)
	}
	return &rig{newPoint(t0, cfg), t, t0}
}

func (r *rig) activate(name string) *association {
	a := r.Attach(r.now, findLink(r.links, name), loopback, loopback, 0)
	if a.asp.connects() {
		r.give(a, message(ASPUPAck))
		a.queue = queue{}
		r.give(a, message(ASPACAck), ntfy(asActive))
	} else {
		r.give(a, message(ASPUP), message(ASPAC))
		a.queue = queue{}
	}
	return a
}

func (r *rig) give(a *association, messages ...Message) {
	var raw []transport.Message
	for _, m := range messages {
		raw = append(raw, transport.Message{Data: m.append(nil)})
	}
	r.Receive(r.now, a, raw)
}

func (r *rig) pass(d time.Duration) {
	end := r.now.Add(d)
	for due, ok := r.Deadline(); ok && !due.After(end); due, ok = r.Deadline() {
		r.Advance(due)
	}
	r.now = end
}

// written empties an association's queue.
func written(a *association) (messages []Message) {
	for b := a.Take(queue{}).octets; len(b) > 0; {
		n, _ := Length(b)
		messages, b = append(messages, mustParse(b[:n])), b[n:]
	}
	a.writing = 0
	return messages
}

func (r *rig) wantWritten(a *association, want string) {
	r.t.Helper()
	if got := fmt.Sprint(written(a)); got != "["+want+"]" {
		r.t.Fatalf("%s wrote %s, want [%s]", a.link.cfg.Name, got, want)
	}
}

func summary(b Batch) (told []string) {
	for _, t := range b.Transfers {
		told = append(told, fmt.Sprintf("data %d", t.OPC))
	}
	for _, e := range b.Events {
		told = append(told, strings.TrimSpace(fmt.Sprintf("%s %v %v", e.Link, e.Kind, e.Cause.Reason)))
	}
	for _, s := range b.Statuses {
		text := fmt.Sprintf("%v %d", s.Kind, s.Affected)
		switch s.Kind {
		case mtp.Congested:
			text += fmt.Sprintf(" level %d", s.Level)
		case mtp.UserUnavailable:
			text += fmt.Sprintf(" user %d cause %d", s.User, s.Cause)
		}
		told = append(told, text)
	}
	return told
}

func (r *rig) told() string {
	var told []string
	for b, ok := r.NextBatch(); ok; b, ok = r.NextBatch() {
		told = append(told, summary(b)...)
	}
	return strings.Join(told, ", ")
}

func (r *rig) wantTold(want string) {
	r.t.Helper()
	if got := r.told(); got != want {
		r.t.Fatalf("told %q, want %q", got, want)
	}
}

func dataOf(t mtp.Transfer) Message { return mustParse(appendData(nil, &t, nil)) }

func dataFrom(opc mtp.PointCode) Message {
	return dataOf(mtp.Transfer{OPC: opc, DPC: 100, SI: mtp.BISUP, NI: mtp.National})
}

func (r *rig) send(dpc mtp.PointCode, sls uint8, size int) error {
	return r.Send(r.now, []mtp.Transfer{{DPC: dpc, SI: mtp.BISUP, SLS: sls, Data: make([]byte, size)}})
}

func (r *rig) sendEach(values ...uint8) {
	r.t.Helper()
	for _, sls := range values {
		if err := r.send(200, sls, 1); err != nil {
			r.t.Fatal(err)
		}
	}
}

// wantSLS checks the DATA in a queue, and returns answers to the BEATs there.
func (r *rig) wantSLS(a *association, want ...uint8) (answers []Message) {
	r.t.Helper()
	var got []uint8
	for _, m := range written(a) {
		if t, ok := m.Transfer(); ok {
			got = append(got, t.SLS)
		} else if m.Kind == BEAT {
			answers = append(answers, message(BEATAck, m.Parameters...))
		}
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("%s carried SLS %v, want %v", a.link.cfg.Name, got, want)
	}
	return answers
}

func (r *rig) cut(a *association) { r.Abort(a, Cause{Reason: ReasonTransportError, At: r.now}) }

func oneLink(t testing.TB, l LinkConfig, destinations ...mtp.PointCode) (*rig, *association) {
	r := newRig(t, configOf(100, []LinkConfig{l}, destinations...))
	a := r.activate(l.Name)
	r.told()
	return r, a
}

func TestDestinationsStartUnavailable(t *testing.T) {
	r := newRig(t, configOf(100, []LinkConfig{dialing}, 200))
	a := r.Attach(t0, r.links[0], loopback, loopback, 0)
	r.give(a, message(ASPUPAck))
	if err := r.send(200, 0, 1); !errors.Is(err, ErrUnavailable) {
		t.Fatalf("before ASP Active Ack: %v", err)
	}
	r.wantWritten(a, "ASPUP ASPAC")
	r.wantTold("")
	r.give(a, message(ASPACAck), dataFrom(200), dataFrom(200), about(DUNA, 200), about(DAVA, 200), dataFrom(200), message(ASPDNAck))
	r.wantTold("l up, resume 200, data 200, data 200, pause 200, resume 200, data 200, l down peer-down, pause 200")
	r.cut(a)
	if r.wantTold(""); r.links[0].status(r.now).LastDown.Reason != ReasonPeerDown {
		t.Errorf("the end of the association hid the reason: %v", r.links[0].lastDown)
	}
}

func TestSendTakesWhatItCan(t *testing.T) {
	short := dialing
	short.MaxMessage, short.RoutingContext = 1504, new(uint32(7))
	r, a := oneLink(t, short, 200)
	err := r.Send(t0, []mtp.Transfer{
		{DPC: 200, SI: mtp.SCCP, Data: make([]byte, 1505)},
		{DPC: 201},
		{OPC: 5, DPC: 200, SI: mtp.SCCP, SLS: 0xf3, Priority: 1, Data: make([]byte, 1504)},
	})
	if !errors.Is(err, ErrTooLong) || !strings.Contains(err.Error(), "2 of 3") {
		t.Errorf("got %v", err)
	}
	r.wantWritten(a, "DATA [routing context: 7] [protocol data: OPC 100, DPC 200, SI 3, NI 2, MP 1, SLS 3, 1504 octets]")
	if err := r.send(201, 0, 1); !errors.Is(err, ErrNoRoute) {
		t.Errorf("got %v", err)
	}
	if d := r.destinations[0].status(); d.Dropped != 1 || d.MaxMessage != 1504 {
		t.Errorf("got %+v", d)
	}
	r, _ = oneLink(t, dialing, 200)
	if fits, over := r.send(200, 0, 4091), r.send(200, 0, 4092); fits != nil || !errors.Is(over, ErrTooLong) {
		t.Errorf("by default: %v and %v", fits, over)
	}
}

func TestJapaneseSLSHasFiveBits(t *testing.T) {
	cfg := configOf(100, []LinkConfig{dialing}, 200)
	cfg.Variant = mtp.Japan
	r := newRig(t, cfg)
	a := r.activate("l")
	r.sendEach(0xff)
	r.wantSLS(a, 31)
}

func TestTransferPointIsAudited(t *testing.T) {
	stp := dialing
	stp.TransferPoint, stp.AuditInterval, stp.HeartbeatInterval = true, 7*time.Second, -1
	r := newRig(t, configOf(100, []LinkConfig{stp}, 200, 300))
	a := r.activate("l")
	r.wantTold("l up")
	r.wantWritten(a, "DAUD [affected point code: 200, 300]")
	r.give(a, about(DAVA, 200), about(DUNA, 300))
	r.wantTold("resume 200")
	r.pass(7*time.Second - 1)
	r.wantWritten(a, "")
	r.pass(1)
	r.wantWritten(a, "DAUD [affected point code: 300]")
	r.give(a, about(DRST, 300))
	r.wantTold("resume 300")
	r.pass(7 * time.Second) // a restricted route is audited too (4.5.3)
	r.wantWritten(a, "DAUD [affected point code: 300]")
	r.give(a, about(DAVA, 300))
	r.told()
	r.pass(time.Minute)
	r.wantWritten(a, "")

	r.give(a, about(DAVA, 200)) // the first may have been a guess
	r.wantTold("resume 200")
	r.give(a, about(DUNA, 200))
	r.pass(7 * time.Second)
	r.wantWritten(a, "DAUD [affected point code: 200]")

	r.cut(a)
	r.wantTold("l down transport-error, pause 200, pause 300")
	r.wantWritten(r.activate("l"), "DAUD [affected point code: 200, 300]")
	r.wantTold("l up")
}

func TestNetworkManagement(t *testing.T) {
	level := func(n uint32) Parameter { return words(TagCongestion, n) }
	for _, c := range []struct {
		m           Message
		told, wrote string
	}{
		{about(DUNA, 208, 200, 5), "pause 200, pause 208", ""},
		{about(DUNA, 3<<24|203), "pause 200, pause 207", ""},
		{about(DUNA, 255<<24), "pause 200, pause 207, pause 208", ""},
		{about(DUNA, 300), "", ""},
		{about(SCON, 200), "congested 200 level 0", ""},
		{with(about(SCON, 3<<24|200), level(2)), "congested 200 level 2, congested 207 level 2", ""},
		{with(about(SCON, 200), level(0)), "", ""},
		{with(about(DUPU, 200), words(TagUserCause, 2<<16|9)), "user-unavailable 200 user 9 cause 2", ""},
		{with(about(DUPU, 200), words(TagUserCause, 2<<16|5)), "", ""},
		{with(about(DUPU, 1<<24|200), words(TagUserCause, 9)), "l noise", "ERR [error code: invalid parameter value] [diagnostic information: 010002050000001800120008010000c80204000800000009]"},
		{about(DAUD, 100), "", "DAVA [affected point code: 100]"},
		{about(DAUD, 3<<24|96, 200, 2<<24|8), "", "DUNA [affected point code: 200, 8 mask 2] DAVA [affected point code: 100]"},
	} {
		cfg := configOf(100, []LinkConfig{waiting}, 200, 207, 208)
		cfg.Links = append(cfg.Links, named("other", dialing))
		cfg.Destinations = append(cfg.Destinations, Destination{300, []string{"other"}})
		r := newRig(t, cfg)
		a, _ := r.activate("l"), r.activate("other")
		r.told()
		r.give(a, c.m)
		r.wantTold(c.told)
		r.wantWritten(a, c.wrote)
	}
}

func TestScreening(t *testing.T) {
	cfg := configOf(100, []LinkConfig{waiting}, 200)
	cfg.Links = append(cfg.Links, named("other", dialing))
	cfg.Destinations = append(cfg.Destinations, Destination{300, []string{"other"}})
	r := newRig(t, cfg)
	a := r.activate("l")
	r.told()
	r.give(a,
		dataFrom(300), dataFrom(301),
		dataOf(mtp.Transfer{OPC: 200, DPC: 300, SI: mtp.BISUP, NI: mtp.National}),
		dataOf(mtp.Transfer{OPC: 200, DPC: 100, SI: mtp.BISUP, NI: mtp.International}),
		dataOf(mtp.Transfer{OPC: 200, DPC: 100, SI: mtp.BISUP, NI: mtp.National, Data: make([]byte, 4092)}),
		dataOf(mtp.Transfer{OPC: 200, DPC: 100, SI: 5, NI: mtp.National}),
		dataFrom(200))
	r.wantTold("l noise, data 200")
	r.wantWritten(a, "DUPU [affected point code: 100] [user/cause: user 5, cause 1]")
	if got, want := a.link.counters, (Counters{Received: 1, WrongOPC: 2, WrongDPC: 1, WrongNetwork: 1, TooLong: 1, NoUserPart: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFloodIsBounded(t *testing.T) {
	r, a := oneLink(t, waiting, 200)
	noUser := dataOf(mtp.Transfer{OPC: 200, DPC: 100, SI: 5, NI: mtp.National})
	for range 2000 { // two seconds
		r.give(a, message(DATA), message(0x0909), dataFrom(999), noUser, specimens["ERR"])
		r.pass(time.Millisecond)
	}
	r.wantTold("l noise, l noise")
	if got := len(written(a)); got != 2*2*repliesPerSecond {
		t.Errorf("%d replies", got)
	}
	if got, want := a.link.counters, (Counters{Malformed: 2000, Unexpected: 2000, WrongOPC: 2000, NoUserPart: 2000, PeerErrors: 2000}); got != want || !a.link.up {
		t.Errorf("got %+v, up %v", got, a.link.up)
	}
	for range 1000 { // and the user does not read
		r.give(a, message(DATA))
		r.pass(time.Second)
	}
	if len(r.batches) != 1 || len(r.batches[0].Events) != maxUnreadEvents {
		t.Errorf("%d batches wait", len(r.batches))
	}
}

func TestFillingQueueCongestsThenDropsTheLink(t *testing.T) {
	small := dialing
	small.SendQueue = 128 << 10
	r, a := oneLink(t, small, 200)
	told := map[int]string{
		32: "congested 200 level 1", 64: "congested 200 level 2", 96: "congested 200 level 3",
		129: "l down peer-not-reading, pause 200",
	}
	for n := 1; n <= 129; n++ {
		if err := r.send(200, 0, 1000); errors.Is(err, ErrQueueFull) != (n == 129) { // 1024 octets
			t.Fatalf("message %d: %v", n, err)
		}
		if r.wantTold(told[n]); n == 40 {
			r.pass(congestionRepeat)
			told[41] = "congested 200 level 1"
		}
	}
	if a.link.counters.Lost != 128 {
		t.Errorf("lost %d", a.link.counters.Lost)
	}
}

func TestAdmission(t *testing.T) {
	lab := named("lab", waiting)
	lab.Accept = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
	r := newRig(t, configOf(100, []LinkConfig{waiting, lab}, 200))
	for from, want := range map[string]*link{"127.0.0.9:1": r.links[0], "[::1]:1": r.links[0], "192.0.2.7:1": r.links[1], "192.0.3.7:1": nil} {
		if got := r.Admit(t0, r.links, netip.MustParseAddrPort(from)); got != want {
			t.Errorf("%s was given to %v", from, got)
		}
	}
	idle := r.Attach(t0, r.links[0], loopback, loopback, 0)
	if r.Admit(t0, r.links, loopback) == nil || !idle.ended {
		t.Error("an idle connection kept the peer out")
	}
	a := r.activate("l")
	if r.Admit(t0, r.links, loopback) != nil || !a.link.up {
		t.Error("a second connection displaced the peer")
	}
	r.wantWritten(a, "BEAT [heartbeat data: 0000000000000000]")
}

func FuzzPoint(f *testing.F) {
	for _, m := range specimens {
		f.Add(true, m.append(nil))
		f.Add(false, dataFrom(200).append(m.append(nil)))
	}
	f.Fuzz(func(t *testing.T, listens bool, in []byte) {
		l := dialing
		if listens {
			l = waiting
		}
		r := newRig(t, configOf(100, []LinkConfig{l, named("b", dialing)}, 200, 1))
		a, _ := r.activate("l"), r.activate("b")
		for len(in) > 0 {
			n, ok := Length(in)
			if !ok || n > len(in) {
				n = len(in)
			}
			r.Receive(r.now, a, []transport.Message{{Data: in[:n]}})
			in = in[n:]
			_ = r.send(200, uint8(len(in)), 1)
			r.pass(500 * time.Millisecond)
			written(a) // panics if any of it is malformed
		}
		r.Close(r.now)
		r.pass(3 * DefaultAckTimeout)
		if _, holding := r.table.Deadline(); holding || len(r.associations) > 0 {
			t.Fatal("something outlived Close")
		}
		checkAlternation(t, r.batches)
	})
}

// checkAlternation checks the whole output of a point that has been closed.
func checkAlternation(t testing.TB, batches []Batch) {
	up, available := map[string]bool{}, map[mtp.PointCode]bool{}
	for _, b := range batches {
		for _, e := range b.Events {
			if e.Kind == LinkUp || e.Kind == LinkDown {
				if up[e.Link] == (e.Kind == LinkUp) || e.Kind == LinkDown && e.Cause.Reason == 0 {
					t.Fatalf("out of turn, or without a reason: %+v", e)
				}
				up[e.Link] = e.Kind == LinkUp
			}
		}
		for _, s := range b.Statuses {
			if (s.Kind == mtp.Pause || s.Kind == mtp.Changeover) && !available[s.Affected] {
				t.Fatalf("out of turn: %+v", s)
			}
			available[s.Affected] = s.Kind == mtp.Resume || available[s.Affected] && s.Kind != mtp.Pause
		}
	}
	if left := fmt.Sprint(up, available); strings.Contains(left, "true") {
		t.Fatalf("left up: %s", left)
	}
}
