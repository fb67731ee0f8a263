package vpc

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

type (
	group      = Group[int]
	connection = Connection[int]
)

func both(n int64) cac.Bandwidth { return cac.Bandwidth{Out: n, In: n} }

// paths returns VPCs of 1000 cells/s.
func paths(vpcis ...bisup.VPCI) []Config {
	var configs []Config
	for _, v := range vpcis {
		configs = append(configs, Config{VPCI: v, Policy: cac.Policy{Capacity: both(1000)}})
	}
	return configs
}

// ends returns both ends of some VPCs. The first assigns on the even ones.
func ends(high, low Option, configs []Config) (even, odd *group) {
	even, odd = new(group), new(group)
	even.Configure(200, 100, high, configs)
	odd.Configure(100, 200, low, configs)
	return even, odd
}

func dbr(rate uint32) Request {
	return Request{Contract: cac.Contract{Traffic: atm.Symmetric(atm.Flow{PCR: rate})}}
}

func atLeast(minimum, rate uint32) Request {
	r := dbr(rate)
	r.Negotiation, r.Fallback = cac.Minimum, dbr(minimum).Traffic
	return r
}

func used(g *group, vpci bisup.VPCI) cac.Bandwidth { a := g.Path(vpci).Account(); return a.Used() }

// call is a set-up in the steps that an exchange takes.
type call struct {
	from, to         *group
	out, in          connection
	offered, granted Request
	iam              Indication
	refusal          *Refusal
}

func seize(from, to *group, r Request) *call {
	c := &call{from: from, to: to}
	choice, refusal := from.Select(&r, OwnPath, nil)
	if c.refusal = refusal; refusal == nil {
		from.Seize(&c.out, &choice)
		c.offered, c.granted = choice.Request, choice.Request
		cei, assigned := c.out.CEI()
		c.iam = Indication{CEI: cei, HasCEI: assigned, Exclusive: cei.VPCI, HasExclusive: !assigned && choice.Path != nil}
	}
	return c
}

func (c *call) accept() *call {
	if c.refusal == nil {
		c.refusal = c.to.Accept(&c.in, &c.granted, c.iam)
	}
	return c
}

// finish acknowledges and answers, or releases after a refusal.
func (c *call) finish() *call {
	if c.refusal == nil {
		cei, _ := c.in.CEI()
		c.refusal = c.from.Confirm(&c.out, &c.offered, Indication{CEI: cei, HasCEI: !c.iam.HasCEI})
	}
	if c.refusal == nil {
		c.refusal = c.out.Settle(c.granted.Traffic)
	}
	if c.refusal != nil {
		c.release()
	}
	return c
}

func (c *call) release() { c.out.Release(); c.in.Release() }

func place(from, to *group, r Request) *call { return seize(from, to, r).accept().finish() }

func (c *call) want(t *testing.T, want string) {
	t.Helper()
	out, _ := c.out.CEI()
	in, _ := c.in.CEI()
	got := fmt.Sprintf("%v at %d", out, c.out.Booked().Out)
	if c.refusal != nil {
		got = fmt.Sprintf("#%d %s", c.refusal.Cause, c.refusal)
	}
	if c.refusal == nil && got != want || !strings.HasPrefix(got, want) || in != out || c.in.Booked().In != c.out.Booked().Out {
		t.Errorf("%s, and %v with %v at the far end; want %s", got, in, c.in.Booked(), want)
	}
}

func TestTheHigherPointCodeAssignsTheEvenVPCIs(t *testing.T) {
	even, odd := ends(Option1, Option2, paths(0, 1, 2, 65535))
	for _, p := range even.Paths() {
		if want := p.VPCI() == 0 || p.VPCI() == 2; p.Assigning() != want || odd.Path(p.VPCI()).Assigning() == want {
			t.Errorf("VPCI %v", p.VPCI())
		}
	}
}

// Our own VPCs ascend. On the peer's, its choice ascends under option 1, and
// ours descends under option 2 (2.1.2.1).
func TestOrderOfSelection(t *testing.T) {
	for option, order := range map[Option][]string{0: {"2", "4", "1", "3"}, Option1: {"2", "4", "1", "3"}, Option2: {"2", "4", "3", "1"}} {
		even, odd := ends(option, option, paths(3, 4, 1, 2))
		for i, vpci := range order {
			c := place(even, odd, dbr(600))
			c.want(t, vpci+"/32 at 600")
			if c.iam.HasCEI != (i < 2) || c.iam.HasExclusive != (i >= 2 && option == Option2) {
				t.Errorf("option %d, call %d: %+v", option, i, c.iam)
			}
		}
		place(even, odd, dbr(600)).want(t, "#37")
	}
}

func TestTheFullRateAnywhereComesBeforeALowerRate(t *testing.T) {
	even, odd := ends(Option2, Option2, paths(1, 2, 4))
	place(even, odd, dbr(700)).want(t, "2/32 at 700")
	place(even, odd, dbr(600)).want(t, "4/32 at 600")
	for _, want := range []string{"1/32 at 800", "4/33 at 400", "2/33 at 300", "1/33 at 200", "#37"} {
		place(even, odd, atLeast(100, 800)).want(t, want)
	}
}

func TestUnderOption1TheAssigningEndNegotiates(t *testing.T) {
	even, odd := ends(Option1, Option1, paths(1, 2))
	r := atLeast(100, 1500)
	place(even, odd, r).want(t, "1/32 at 1000")
	place(even, odd, r).want(t, "#37 VPCI 1")
	// After the peer's refusal, the exchange goes on from the next step.
	if choice, refusal := even.Select(&r, PeersPath+1, nil); refusal != nil || choice.Step != OwnPathReduced || choice.Request.Traffic != dbr(1000).Traffic {
		t.Errorf("%+v, %v", choice, refusal)
	}
	if _, refusal := even.Select(&r, OwnPathReduced+1, nil); refusal == nil {
		t.Error("option 1 has no fourth step")
	}
}

func TestGlare(t *testing.T) {
	for _, tc := range []struct {
		option              Option
		rate                uint32
		assigning, opposite string
	}{
		{Option1, 500, "2/32 at 500", "2/33 at 500"},
		{Option2, 500, "2/32 at 500", "2/33 at 500"},
		{Option1, 600, "2/32 at 600", "#37"}, // the assigning end decides
		{Option2, 600, "#37", "#37"},         // each end decides alone
	} {
		even, odd := ends(tc.option, tc.option, paths(2))
		a, b := seize(even, odd, dbr(tc.rate)), seize(odd, even, dbr(tc.rate))
		a.accept()
		b.accept()
		a.finish().want(t, tc.assigning)
		b.finish().want(t, tc.opposite)
		if used(even, 2) != used(odd, 2) {
			t.Errorf("%+v: %v against %v", tc, used(even, 2), used(odd, 2))
		}
	}
}

func cei(vpci bisup.VPCI, vci uint16) Indication {
	return Indication{CEI: bisup.CEI{VPCI: vpci, VCI: vci}, HasCEI: true}
}

func TestAbnormalSetUps(t *testing.T) {
	for _, tc := range []struct {
		name  string
		vpcis []bisup.VPCI
		iam   Indication
		want  bisup.CauseValue
	}{
		{"2.1.2.3: a VPCI/VCI at the assigning end", []bisup.VPCI{1, 2}, cei(2, 33), 36},
		{"2.1.2.3: none at the non-assigning end", []bisup.VPCI{1}, Indication{}, 36},
		{"2.1.2.3: an exclusive VPCI at the non-assigning end", []bisup.VPCI{1, 2}, Indication{Exclusive: 1, HasExclusive: true}, 36},
		{"an unknown VPCI", []bisup.VPCI{1, 2}, cei(3, 33), 36},
		{"a reserved VCI", []bisup.VPCI{1}, cei(1, 31), 35},
		{"a VCI in use", []bisup.VPCI{1}, cei(1, 32), 35},
	} {
		even, odd := ends(Option2, Option2, paths(tc.vpcis...))
		place(odd, even, dbr(10)).want(t, "1/32 at 10")
		var c connection
		r := dbr(10)
		if got := even.Accept(&c, &r, tc.iam); got == nil || got.Cause != tc.want || c.Path() != nil || used(even, 1) != both(10) {
			t.Errorf("%s: %+v", tc.name, got)
		}
	}
}

func TestAbnormalAcknowledgements(t *testing.T) {
	for _, option := range []Option{Option1, Option2} {
		for _, tc := range []struct {
			name      string
			assigning bool
			iaa       Indication
		}{
			{"2.1.2.3: a VPCI/VCI at the assigning end", true, cei(2, 32)},
			{"2.1.2.3: none after an IAM without one", false, Indication{}},
			{"2.1.2.3: a VPCI/VCI on a VPC of ours", false, cei(2, 40)},
			{"an unknown VPCI", false, cei(3, 32)},
		} {
			even, odd := ends(option, option, paths(1, 2))
			even.Path(2).BlockedRemote = !tc.assigning
			c := seize(even, odd, dbr(10))
			got := even.Confirm(&c.out, &c.offered, tc.iaa)
			if c.release(); got == nil || got.Cause != 36 || used(even, 1) != both(0) || used(even, 2) != both(0) {
				t.Errorf("option %d, %s: %+v", option, tc.name, got)
			}
		}
	}
}

func TestOption2CallsOption1(t *testing.T) { // 2.1.2.4 a)
	even, odd := ends(Option1, Option2, paths(2, 4))
	c := place(odd, even, dbr(600))
	if c.want(t, "2/32 at 600"); c.iam.Exclusive != 4 || used(odd, 4) != both(0) || used(odd, 2) != both(600) {
		t.Errorf("asked for VPCI %v, and left %v on it", c.iam.Exclusive, used(odd, 4))
	}
	smaller := paths(2, 4)
	smaller[0].Policy.Capacity = both(700)
	odd.Configure(100, 200, Option2, smaller)
	place(odd, even, dbr(300)).want(t, "#37 VPCI 2: the peer chose it")
	if used(odd, 4) != both(0) || used(odd, 2) != both(600) {
		t.Errorf("left %v and %v", used(odd, 2), used(odd, 4))
	}
}

func TestOption1CallsOption2(t *testing.T) { // 2.1.2.4 b)
	even, odd := ends(Option2, Option1, paths(2, 4))
	for _, want := range []string{"2/32 at 600", "4/32 at 600", "#37"} {
		c := place(odd, even, dbr(600))
		if c.want(t, want); c.iam.HasCEI || c.iam.HasExclusive {
			t.Errorf("the IAM names %+v", c.iam)
		}
	}
}

func TestConditions(t *testing.T) {
	for condition, testCall := range map[Condition]string{
		{BlockedLocal: true}: "2/32 at 1", {BlockedRemote: true}: "2/32 at 1", {Resetting: true}: "#45", {Failed: true}: "#45",
	} {
		even, odd := ends(Option1, Option1, paths(2))
		even.Path(2).Condition = condition
		r := dbr(1)
		place(even, odd, r).want(t, "#45")
		place(odd, even, r).want(t, "#45")
		r.Test = true
		place(even, odd, r).want(t, testCall)

		even.Path(2).Condition, odd.Path(2).Condition = Condition{}, condition
		c := place(even, odd, dbr(1))
		if c.want(t, "#35"); c.refusal.BlockedHere != condition.BlockedLocal { // 3.3.5 e)
			t.Errorf("%+v: %+v", condition, c.refusal)
		}
	}
}

func TestARefusalNamesWhatTheCallerCanChange(t *testing.T) {
	even, _ := ends(Option2, Option2, paths(1, 2, 4))
	even.Path(2).Failed, even.Path(1).BlockedLocal = true, true
	r, heard := dbr(1001), ""
	_, got := even.Select(&r, OwnPath, func(v bisup.VPCI, r *Refusal) { heard += fmt.Sprintf("%v:%d ", v, r.Cause) })
	if heard != "2:45 4:37 1:45 " || got.Reason != "VPCI 4: the call needs 1,001 cells/s each way, but there is room for only 1,000 cells/s each way" {
		t.Errorf("%s: %v", heard, got)
	}
}

// 2.6.1, 2.14.1 and 2.1.3: between them, the two ends count a VPC once.
func TestDelayAndVariationAreCountedOnce(t *testing.T) {
	configs := paths(2)
	configs[0].Delay, configs[0].CDV = 2500*time.Microsecond, 100*time.Microsecond
	r := Request{Delay: 10, CDVT: atm.CDVT{Forward: atm.Tolerance{PCR: 250}, Backward: atm.Tolerance{PCR: 900}}}
	r.Category, r.ABR.FRTT = atm.ABR, 7
	want := r
	want.Delay, want.ABR.FRTT, want.CDVT.Forward.PCR, want.CDVT.Backward.PCR = 13, 5007, 350, 800
	want.Objectives.Forward.CumulativeCDV, want.Objectives.Backward.CumulativeCDV = 100, 100
	for _, option := range []Option{0, Option1, Option2} {
		even, odd := ends(option, option, configs)
		for _, c := range []*call{place(even, odd, r), place(odd, even, r)} {
			answer := c.out.Widen(c.in.Widen(atm.Tolerance{PCR: 50}))
			if c.refusal != nil || c.granted != want || answer != (atm.Tolerance{PCR: 150}) {
				t.Errorf("option %d: %+v, answered with %+v; %v", option, c.granted, answer, c.refusal)
			}
		}
	}
	if r.AddDelay(time.Hour); r.Delay != 0xFFFF {
		t.Errorf("the counter wrapped to %v", r.Delay)
	}
}

func TestQualityAtAndPastItsLimit(t *testing.T) {
	configs := paths(2)
	v := &configs[0]
	v.Delay, v.CDV, v.MaxCDVT, v.LossExponent, v.QoSClasses = 5*time.Millisecond, 100*time.Microsecond, time.Millisecond, 7, []atm.QoSClass{atm.Tolerant}
	for _, tc := range []struct {
		cause string
		set   func(r *Request, past uint8)
	}{
		{"#47", func(r *Request, past uint8) { r.MaxDelay = bisup.Milliseconds(5 - past) }},
		{"#49", func(r *Request, past uint8) { r.Objectives.Forward.AcceptableCDV = uint32(100 - past) }},
		{"#49", func(r *Request, past uint8) { r.Objectives.Backward.AcceptableCDV = uint32(100 - past) }},
		{"#49", func(r *Request, past uint8) { r.Objectives.Backward.AcceptableCLR = 7 + past }},
		{"#49", func(r *Request, past uint8) { r.QoS.Backward = atm.Tolerant + atm.QoSClass(past) }},
		{"#37", func(r *Request, past uint8) { r.CDVT.Forward.PCR = 900 + uint32(past) }},
		{"#37", func(r *Request, past uint8) { r.CDVT.Backward.PCR = 101 - uint32(past) }},
	} {
		for _, option := range []Option{Option1, Option2} {
			even, odd := ends(option, option, configs)
			r := dbr(1)
			tc.set(&r, 0)
			place(even, odd, r).want(t, "2/32 at 1")
			place(odd, even, r).want(t, "2/33 at 1")
			tc.set(&r, 1)
			place(even, odd, r).want(t, tc.cause)
			place(odd, even, r).want(t, tc.cause)
		}
	}
}

func TestABRAndUBRTakeNoDelayObjective(t *testing.T) {
	for _, c := range atm.Categories() {
		for _, delay := range []bisup.Milliseconds{0, 50, bisup.AnyDelay} {
			r := Request{Contract: cac.Contract{Category: c}, MaxDelay: delay}
			if err := r.Check(atm.BearerFor(c, r.Traffic)); (err != nil) != (delay == 50 && (c == atm.ABR || c == atm.UBR)) {
				t.Errorf("%v within %v: %v", c, delay, err)
			}
		}
	}
}
