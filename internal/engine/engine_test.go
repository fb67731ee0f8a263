package engine

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

func TestHistoryIsBoundedAndKeepsTheNewest(t *testing.T) {
	const calls = 5000
	p := newPair(t)
	p.finish(p.start(Load{Calls: calls}))
	h := &p.alpha.history
	if n := len(h.older.messages) + len(h.newer.messages); n < keptMessages || n > 2*keptMessages || len(h.ended.values) != keptCalls {
		t.Errorf("%d messages and %d calls are kept", n, len(h.ended.values))
	}
	if _, kept := p.alpha.Call(1); kept || len(p.alpha.Messages(1, 10)) > 0 {
		t.Error("the first call is still kept")
	}
	var types []string
	for _, m := range p.alpha.Messages(calls, 10) {
		types = append(types, m.BISUP.Type)
	}
	if c, _ := p.alpha.Call(calls); c.Cause != 16 || !slices.Equal(types, []string{"IAM", "IAA", "ACM", "ANM", "REL", "RLC"}) {
		t.Errorf("the last call has cause %v and messages %v", c.Cause, types)
	}
}

func TestKeepingAMessageAllocatesNothing(t *testing.T) {
	p, m := newPair(t), mtp.Transfer{SI: mtp.BISUP, Data: make([]byte, 100)}
	if n := testing.AllocsPerRun(10, func() { // of one run, the runtime's own stray allocation would count
		for range 3 * keptMessages {
			p.alpha.noteMessage(&m, 1, true)
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestOutputOutlastsLaterInputs(t *testing.T) {
	p := newPair(t)
	p.alpha.Watch(true)
	_, _, err := p.alpha.Place(p.now, oneCell)
	p.must(err)
	out := p.alpha.Drain()
	iam := slices.Clone(out.Transfers[0].Data)
	for range 3 {
		_, _, err = p.alpha.Place(p.now, oneCell)
		p.must(err)
		p.alpha.Settle(p.now)
	}
	if v := p.alpha.View(&out.Events[0]); !slices.Equal(iam, out.Transfers[0].Data) || v.Message.Call != 1 || v.Row().To != "beta" {
		t.Errorf("the output has changed: %+v", v.Message)
	}
}

func TestAWaitEndsOnce(t *testing.T) {
	p := newPair(t)
	var replies []Reply
	p.seen = func(out *Output) { replies = append(replies, out.Replies...) }
	id, _, err := p.alpha.Place(p.now, oneCell)
	p.must(err)
	for token, call := range []exchange.CallID{id, id, 77, 77} {
		reply := func(value string) { p.alpha.Reply(Token(token), value, nil) }
		p.alpha.Await(Token(token), &Wait{
			Subject: Subject{AboutCall, uint64(call)}, Timeout: time.Second,
			Event: func(*Event) { reply("event") }, Expired: func() { reply("expired") },
		})
	}
	p.pump()
	p.alpha.Cancel(p.now, 0)
	p.alpha.Cancel(p.now, 2)
	p.pump()
	p.step()
	if want := []Reply{{0, "event", nil}, {1, "event", nil}, {2, nil, ErrCancelled}, {3, "expired", nil}}; !slices.Equal(replies, want) {
		t.Errorf("got %v", replies)
	}
	if _, running := p.alpha.Deadline(); running || len(p.alpha.waits.bySubject) > 0 {
		t.Error("a wait is left")
	}
}

func TestSweepEndsThoughThePeerIsSilent(t *testing.T) {
	p := newPair(t)
	p.finish(p.start(Load{Calls: 3, Keep: true}))
	p.cut = true
	released, unconfirmed := 0, 0
	p.alpha.Sweep(2, func(*exchange.Call) bool { return true }, 0, func(r, u int) {
		released, unconfirmed = r, u
		p.alpha.Reply(2, nil, nil)
	})
	for p.alpha.Waiting(2) {
		p.step()
	}
	if released != 3 || unconfirmed != 3 {
		t.Errorf("%d released, %d unconfirmed", released, unconfirmed)
	}
}

func TestReconfigureIsAllOrNothing(t *testing.T) {
	p := newPair(t)
	p.finish(p.start(Load{Calls: 1, Keep: true}))
	c := config("alpha", "beta", 100, 200, "1001")
	c.SCCP = &sccp.Config{PointCode: 100}
	orphaning, credit := c, c
	orphaning.Exchange.Peers, orphaning.Exchange.Routes = nil, nil
	credit.Switch = &creditcall.SwitchConfig{AccessCode: "161"}
	for _, bad := range []Config{orphaning, credit} {
		if p.alpha.Reconfigure(p.now, bad) == nil || p.alpha.SCCP() != nil || p.alpha.Config().SCCP != nil {
			t.Errorf("%+v was applied", bad)
		}
	}
	// What MTP reached before is reachable for the new peer and the new SCCP.
	p.alpha.Status(p.now, mtp.Status{Kind: mtp.Resume, Affected: 300})
	c.Exchange.Peers = append(c.Exchange.Peers, config("", "gamma", 100, 300, "").Exchange.Peers...)
	p.must(p.alpha.Reconfigure(p.now, c))
	if d, _ := p.alpha.SCCP().Translate(sccp.SubsystemAddress(300, 8), 0); !d.Routed || !p.alpha.Exchange().Peers()[1].Reachable {
		t.Errorf("gamma is out of reach: %+v", d)
	}
}

func TestReplayGivesANewFabricTheCalls(t *testing.T) {
	p := newPair(t)
	p.finish(p.start(Load{Calls: 3, Keep: true}))
	cells := fabric.NewSwitch()
	_, err := cells.Configure(p.now, fabric.Config{Ports: []fabric.Port{{Name: "atm0"}}})
	p.must(err)
	p.alpha.Replay(p.now)
	p.alpha.Carry(p.now, cells.At(p.now), p.alpha.Drain().Orders)
	if c, _ := cells.Connection(p.now, 3); cells.Connections() != 3 || !c.Forward || c.Contracts[fabric.Forward].PCR != 1 {
		t.Errorf("%d connections; the last is %+v", cells.Connections(), c)
	}
}

func TestCreditCallIsRefusedAtOnceWithoutAWayToTheControlPoint(t *testing.T) {
	c, now := config("alpha", "beta", 100, 200, "1001"), time.Unix(1_800_000_000, 0)
	c.SCCP, c.Switch = &sccp.Config{PointCode: 100}, &creditcall.SwitchConfig{AccessCode: "161", ControlPoint: sccp.SubsystemAddress(900, creditcall.SSN)}
	e, err := New(now, c, nil)
	if err != nil {
		t.Fatal(err)
	}
	r := oneCell
	r.To = "161555#4321#2001"
	for _, kind := range []mtp.StatusKind{mtp.Pause, mtp.Resume, mtp.Pause} {
		e.Status(now, mtp.Status{Kind: kind, Affected: 900})
		_, session, err := e.Place(now, r)
		out := e.Drain()
		if _, going := e.Switch().Session(session); err != nil || going != (kind == mtp.Resume) || going != (len(out.Transfers) > 0) {
			t.Errorf("after %v: session going %v, %d sent, %v", kind, going, len(out.Transfers), err)
		}
	}
	r.To = "999#4321"
	if _, _, err := e.Place(now, r); !errors.Is(err, exchange.ErrInvalid) {
		t.Error(err)
	}
}

func TestDriverAlarmsAndUnknownUserParts(t *testing.T) {
	p := newPair(t)
	p.alpha.RaiseAlarm(p.now, LinkDown, "main", "first")
	p.alpha.RaiseAlarm(p.now, LinkDown, "main", "second")
	if a := p.alpha.Alarms(false); len(a) != 1 || a[0].Count != 2 || a[0].Cause != "second" {
		t.Errorf("%+v", a)
	}
	p.alpha.ClearAlarm(p.now, LinkDown, "main")
	p.alpha.Receive(p.now, mtp.Transfer{OPC: 200, DPC: 100, SI: mtp.SCCP})
	if events := p.alpha.Drain().Events; len(events) != 3 || events[2].Notice.Source != "beta" || len(p.alpha.Alarms(false)) != 0 || p.alpha.Unequipped() != 1 {
		t.Errorf("%+v", events)
	}
}
