package exchange

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
)

// listener is a user that responds to nothing by itself.
type listener struct{ heard []bisup.MessageType }

func (u *listener) indicate(_ *Exchange, _ *call, _ *access, m *bisup.Message) {
	u.heard = append(u.heard, m.Type)
}

func TestAccessMayAnswerLaterOrNever(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	far, u := c.nodes[1], new(listener)
	far.plan.line("2001").user = u
	respond := func(t bisup.MessageType) {
		far.begin(c.now)
		far.receiveFrom(far.calls.last, far.calls.last.out, far.message(t))
		c.settle()
	}

	id := c.place(constant(10)).ID + 1 // it has had no event yet
	c.pass(5 * time.Second)
	respond(bisup.ANM)
	c.must(c.nodes[0].Modify(c.now, id, ModifyRequest{Traffic: peaks(20, 30)}))
	c.settle()
	c.pass(5 * time.Second)
	respond(bisup.MOA)
	if got := c.latest(id); got.Kind != CallModified || got.Call.Traffic != peaks(20, 30) {
		t.Fatalf("after the late responses: %+v", got)
	}
	c.releaseAll()

	c.place(constant(10))
	c.pass(time.Hour)
	want := []bisup.MessageType{bisup.IAM, bisup.MOD, bisup.REL, bisup.IAM, bisup.REL}
	if !slices.Equal(u.heard, want) {
		t.Errorf("the user heard %v, want %v", u.heard, want)
	}
	c.wantIdle()
}

func TestModificationGoesToTheLineThatAnswered(t *testing.T) {
	aesa := atm.AESA{0x39, 19: 1}
	for _, restart := range []bool{false, true} {
		configs := chainConfigs(2, roomy)
		configs[1].Lines = []Line{{Number: "2001", Modify: ModifyReject}, {Number: "2002", AESA: aesa}}
		c := newChain(t, configs)
		id := c.place(CallRequest{AESA: aesa, Traffic: peaks(10, 10)}).ID
		if restart {
			// The stored line counts, and not what the address leads to now.
			configs[1].Lines = []Line{{Number: "2001", Modify: ModifyReject, AESA: aesa}, {Number: "2002"}}
			c.start(1)
		}
		c.must(c.nodes[0].Modify(c.now, id, ModifyRequest{Traffic: peaks(20, 20)}))
		c.settle()
		if got := c.latest(id); got.Kind != CallModified {
			t.Errorf("restart %v: %v, cause %v", restart, got.Kind, got.Call.Cause)
		}
	}
}

func TestTimerOfAClearedCallDoesNotActOnItsSuccessor(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	x, acted := c.nodes[0], false
	c.place(constant(1))
	old := x.calls.last
	x.afterFor(old, new(callTimer), time.Second, func() { acted = true })
	c.must(x.Release(c.now, old.id, 0))
	c.settle()
	c.place(constant(1))
	if x.calls.last != old {
		t.Fatal("the second call is not in the memory of the first")
	}
	x.Advance(c.now.Add(time.Second))
	if notices := x.Drain().Notices; acted || len(notices) != 1 || !strings.Contains(notices[0].Text, "a timer outlived call 1") {
		t.Errorf("acted %v, notices %v", acted, notices)
	}
}

func TestCallFailsWhenTheFabricCannotConnectIt(t *testing.T) {
	c := newChain(t, chainConfigs(3, roomy))
	id := c.place(constant(10)).ID
	order := c.orders[1][slices.IndexFunc(c.orders[1], func(o Order) bool { return o.Kind == Connect })]
	c.nodes[1].OrderFailed(c.now, order, errors.New("the table is full"))
	c.settle()
	if got := c.latest(id); got.Kind != CallReleased || got.Call.Cause != bisup.ResourceUnavailable {
		t.Errorf("the caller saw %v, cause %v", got.Kind, got.Call.Cause)
	}
	if a := c.nodes[1].Alarms(); len(a) != 1 || a[0].Kind != FabricFailure || !strings.Contains(a[0].Cause, "the table is full") {
		t.Errorf("alarms %+v", a)
	}
	c.pass(AlarmHold)
	c.wantIdle()
}
