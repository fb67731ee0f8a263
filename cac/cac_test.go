package cac

import (
	"errors"
	"flag"
	"math"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bexchange/bexchange/atm"
)

// TestMain fixes the seed of the properties, unless -rapid.seed gives another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "371"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func account(p Policy) *Account {
	a := new(Account)
	a.SetPolicy(p)
	return a
}

func both(n int64) Bandwidth { return Bandwidth{n, n} }

func peaks(forward, backward uint32) atm.Traffic {
	return atm.Traffic{Forward: atm.Flow{PCR: forward}, Backward: atm.Flow{PCR: backward}}
}

func TestWhatEachCategoryBooks(t *testing.T) {
	for _, tc := range []struct {
		category atm.Category
		model    Model
		flow     atm.Flow
		want     int64
	}{
		{atm.DBR, EquivalentCapacity, atm.Flow{PCR: 1000, PCR0: 10}, 1000},
		{atm.SBR, PeakRate, atm.Flow{PCR: 10000, SCR: 1000, MBS: 100}, 10000},
		{atm.SBR, EquivalentCapacity, atm.Flow{PCR: 10000, SCR: 1000, MBS: 100}, 3979},
		{atm.SBR, EquivalentCapacity, atm.Flow{PCR: 1000, SCR: 1000, MBS: 100}, 1000},
		{atm.SBR, EquivalentCapacity, atm.Flow{PCR: 1000}, 1000},
		{atm.ABR, PeakRate, atm.Flow{PCR: 1000, MCR: 70}, 70},
		{atm.UBR, PeakRate, atm.Flow{PCR: 1000}, 0},
		{atm.ABT, PeakRate, atm.Flow{PCR: 1000, RM: 5}, 1005},
		{atm.ABT, PeakRate, atm.Flow{PCR: 1000, SCR: 300, MBS: 9, RM: 5}, 305},
	} {
		a, traffic := account(Policy{Model: tc.model}), atm.Traffic{Forward: tc.flow}
		out, in := a.Demand(tc.category, traffic, Outgoing), a.Demand(tc.category, traffic, Incoming)
		if out != (Bandwidth{Out: tc.want}) || in != (Bandwidth{In: tc.want}) {
			t.Errorf("%+v: %v when outgoing, %v when incoming", tc, out, in)
		}
	}
}

// The values come from the fluid model itself, not from its closed form. A
// source that turns off at rate a and on at rate b, served at c, overflows a
// buffer x with probability exp(-x(a/(PCR-c) - b/c)). That was solved for c by
// bisection, to 60 digits.
func TestEquivalentCapacity(t *testing.T) {
	for _, tc := range []struct {
		pcr, scr, mbs, buffer uint32
		overflow, want        float64
	}{
		{10000, 1000, 100, 1000, 1e-6, 3978.830022689358},
		{10000, 1000, 1000, 1000, 1e-6, 9282.393381015432},
		{10000, 9000, 10, 1000, 1e-6, 9012.297829921755},
		{10000, 5000, 50, 1000, 1e-3, 5428.562902693579},
		{353207, 35000, 200, 500, 1e-9, 311229.175233110785},
		{16000000, 1000, 1, 4000000000, 0.5, 1000.000000173265}, // terms nearly cancel
	} {
		p := Policy{Model: EquivalentCapacity, Buffer: tc.buffer, Overflow: tc.overflow}
		if got := p.Demand(atm.SBR, atm.Flow{PCR: tc.pcr, SCR: tc.scr, MBS: tc.mbs}); float64(got) != math.Ceil(tc.want) {
			t.Errorf("%+v: %d", tc, got)
		}
	}
}

func TestBookingFactorAndShares(t *testing.T) {
	if got := account(Policy{Capacity: Bandwidth{100, 10}, BookingFactor: 0.29}).Limit(); got != (Bandwidth{29, 2}) {
		t.Errorf("limit %v", got)
	}
	a := account(Policy{Capacity: both(1000), BookingFactor: 2, Shares: map[atm.Category]float64{atm.DBR: 0.25, atm.SBR: 0.9}})
	a.Rebook(atm.DBR, Bandwidth{}, Bandwidth{400, 100})
	a.Rebook(atm.ABR, Bandwidth{}, both(50))
	for c, want := range map[atm.Category]Bandwidth{atm.DBR: {100, 400}, atm.SBR: {1550, 1800}, atm.ABT: {1550, 1850}} {
		if got := a.Free(c); got != want {
			t.Errorf("%v has %v free, want %v", c, got, want)
		}
	}
	if a.Used() != (Bandwidth{450, 150}) || a.UsedBy(atm.ABR) != both(50) {
		t.Errorf("used %v", a.Used())
	}
	if !a.Fits(atm.DBR, peaks(100, 400), Outgoing, Bandwidth{}) || a.Fits(atm.DBR, peaks(100, 400), Incoming, Bandwidth{}) {
		t.Error("forward is out for an outgoing call, and in for an incoming one")
	}
}

func TestARefusalSaysWhatWasAskedAndWhatWasFree(t *testing.T) {
	a := account(Policy{Capacity: both(1000), BookingFactor: 2, Shares: map[atm.Category]float64{atm.UBR: 0, atm.DBR: 0.1}})
	for want, c := range map[string]Contract{
		"the call needs 5 cells/s out and 201 in, but there is room for only 200 cells/s each way": {Traffic: peaks(201, 5)},
		"the call needs 300 cells/s each way, but there is room for only 200 cells/s each way":     {Traffic: peaks(900, 900), Negotiation: Minimum, Fallback: peaks(300, 300)},
		"it admits no ubr calls": {Category: atm.UBR, Traffic: peaks(1, 1)},
		"the call has a peak rate of 0 cells/s out and 1,001 in, but the capacity is only 1,000 cells/s each way": {Category: atm.SBR, Traffic: peaks(1001, 0)},
	} {
		_, err := a.Negotiate(c, Incoming, Bandwidth{})
		if r := new(Refusal); !errors.As(err, &r) || err.Error() != want {
			t.Errorf("%v, want %s", err, want)
		}
	}
}

func TestLoweredLimitsBindNewCallsOnly(t *testing.T) {
	for _, lowered := range []Policy{
		{Capacity: both(100)},
		{Capacity: both(1000), BookingFactor: 0.1},
		{Capacity: both(1000), Shares: map[atm.Category]float64{atm.DBR: 0}},
	} {
		a, held := account(Policy{Capacity: both(1000)}), both(600)
		a.Rebook(atm.DBR, Bandwidth{}, held)
		a.SetPolicy(lowered)
		fits := func(rate uint32, held Bandwidth) bool { return a.Fits(atm.DBR, peaks(rate, rate), Outgoing, held) }
		if a.Used() != held || !fits(600, held) || !fits(500, held) || fits(601, held) || fits(1, Bandwidth{}) {
			t.Errorf("%+v: a held call may keep or lower its rate, and no more", lowered)
		}
	}
}

// The cases of 2.2.1.1 d).
func TestNegotiation(t *testing.T) {
	a := account(Policy{Capacity: both(1000)})
	for _, tc := range []struct {
		name            string
		asked, fallback atm.Traffic
		how             Negotiation
		granted         atm.Traffic
		goesOn          Negotiation
	}{
		{"in full, with a minimum", peaks(1000, 1000), peaks(10, 10), Minimum, peaks(1000, 1000), Minimum},
		{"in between", peaks(2000, 700), peaks(10, 10), Minimum, peaks(1000, 700), Minimum},
		{"the minimum alone", peaks(2000, 2000), peaks(1000, 1000), Minimum, peaks(1000, 1000), None},
		{"in full, with an alternative", peaks(900, 900), peaks(10, 10), Alternative, peaks(900, 900), Alternative},
		{"an alternative beyond what is booked", peaks(900, 10), peaks(10, 900), Alternative, peaks(900, 10), None},
		{"the alternative", peaks(1001, 900), peaks(10, 10), Alternative, peaks(10, 10), None},
	} {
		got, err := a.Negotiate(Contract{Traffic: tc.asked, Negotiation: tc.how, Fallback: tc.fallback}, Outgoing, Bandwidth{})
		if err != nil || got.Traffic != tc.granted || got.Negotiation != tc.goesOn || a.Used() != (Bandwidth{}) {
			t.Errorf("%s: %+v, %v", tc.name, got, err)
		}
	}
}

func TestANegotiatedRateIsAValidDescriptor(t *testing.T) {
	asked := atm.Traffic{Forward: atm.Flow{PCR: 100000, SCR: 5000, MBS: 2}}
	got, err := account(Policy{Capacity: both(1000)}).Negotiate(Contract{Category: atm.SBR, Traffic: asked, Negotiation: Minimum}, Outgoing, Bandwidth{})
	if want := (atm.Flow{PCR: 1000, SCR: 50, MBS: 1}); err != nil || got.Traffic.Forward != want {
		t.Errorf("%+v, %v", got.Traffic.Forward, err)
	}
}

// drawFlow returns a flow of category c, and a minimum for it.
func drawFlow(t *rapid.T, c atm.Category) (want, least atm.Flow) {
	between := func(lo, hi uint32) uint32 { return rapid.Uint32Range(lo, hi).Draw(t, "value") }
	want.PCR = between(1, 4000)
	least.PCR = between(1, want.PCR)
	if c == atm.SBR || c == atm.ABT {
		want.SCR, want.MBS = between(1, want.PCR), between(1, 500)
		least.SCR, least.MBS = between(1, min(want.SCR, least.PCR)), between(1, want.MBS)
	}
	if c == atm.ABT {
		want.RM = between(1, 50)
		least.RM = between(1, want.RM)
	}
	if c == atm.ABR {
		want.MCR = between(0, want.PCR)
		least.MCR = between(0, min(want.MCR, least.PCR))
	}
	return want, least
}

func TestNegotiationGrantsTheMostThatFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			checkNegotiation(t)
		}
	})
}

func checkNegotiation(t *rapid.T) {
	c := Contract{Category: rapid.SampledFrom([]atm.Category{atm.DBR, atm.SBR, atm.ABR, atm.ABT}).Draw(t, "category"), Negotiation: Minimum}
	c.Traffic.Forward, c.Fallback.Forward = drawFlow(t, c.Category)
	c.Traffic.Backward, c.Fallback.Backward = drawFlow(t, c.Category)
	side, limit := Side(rapid.Bool().Draw(t, "outgoing")), both(4000)
	a := account(Policy{Capacity: limit, Model: Model(rapid.IntRange(0, 1).Draw(t, "model"))})
	free := Bandwidth{rapid.Int64Range(0, 4000).Draw(t, "out"), rapid.Int64Range(0, 4000).Draw(t, "in")}
	a.Rebook(atm.DBR, Bandwidth{}, limit.minus(free))

	got, err := a.Negotiate(c, side, Bandwidth{})
	if (err == nil) != a.Demand(c.Category, c.Fallback, side).Within(free) {
		t.Fatalf("the minimum alone decides on admission: %v", err)
	}
	if err != nil {
		return
	}
	booked := a.Demand(c.Category, got.Traffic, side)
	if _, err := atm.Classify(atm.BearerFor(c.Category, c.Traffic), got.Traffic); err != nil ||
		!c.Fallback.Within(got.Traffic) || !got.Traffic.Within(c.Traffic) || !booked.Within(free) {
		t.Fatalf("granted %+v, which books %v: %v", got.Traffic, booked, err)
	}
	// Maximal: a reduced direction has no room for one more of each value.
	more := func(f, want atm.Flow) atm.Flow {
		return atm.Flow{PCR: f.PCR + 1, SCR: f.SCR + 1, MBS: f.MBS + 1, MCR: f.MCR + 1, RM: f.RM + 1}.Least(want)
	}
	for _, next := range []atm.Traffic{
		{Forward: more(got.Traffic.Forward, c.Traffic.Forward), Backward: got.Traffic.Backward},
		{Forward: got.Traffic.Forward, Backward: more(got.Traffic.Backward, c.Traffic.Backward)},
	} {
		if next != got.Traffic && a.Demand(c.Category, next, side).Within(free) {
			t.Fatalf("granted %+v, and %+v fits", got.Traffic, next)
		}
	}
}

func TestABRChangesOfTable220(t *testing.T) {
	setup := atm.ABRFlow{ICR: 4000, TBE: 900, RIF: 10, RDF: 5}
	for _, tc := range []struct {
		limits ABRLimits
		used   int64
		want   atm.ABRFlow
	}{
		{ABRLimits{}, 0, atm.ABRFlow{ICR: 3000, TBE: 900, RIF: 10, RDF: 5}},
		{ABRLimits{}, 2500, atm.ABRFlow{ICR: 500, TBE: 900, RIF: 10, RDF: 5}},
		{ABRLimits{MaxICR: 200, MaxTBE: 64, MaxRIF: 8, MinRDF: 9}, 0, atm.ABRFlow{ICR: 200, TBE: 64, RIF: 8, RDF: 9}},
		{ABRLimits{MaxICR: 1, MaxTBE: 1000, MaxRIF: 15, MinRDF: 1}, 0, atm.ABRFlow{ICR: 100, TBE: 900, RIF: 10, RDF: 5}}, // the ICR stops at the MCR
	} {
		a := account(Policy{Capacity: both(3000), ABR: tc.limits})
		a.Rebook(atm.DBR, Bandwidth{}, both(tc.used))
		asked := Contract{Category: atm.ABR, Traffic: atm.Symmetric(atm.Flow{PCR: 5000, MCR: 100}), ABR: atm.ABRSetup{Forward: setup, Backward: setup}}
		got, err := a.Negotiate(asked, Outgoing, Bandwidth{})
		if err != nil || got.Traffic != atm.Symmetric(atm.Flow{PCR: 3000, MCR: 100}) || got.ABR.Forward != tc.want || got.ABR.Backward != tc.want {
			t.Errorf("%+v: %+v, %v", tc, got, err)
		}
	}
	overbooked := account(Policy{Capacity: both(50), BookingFactor: 10})
	if _, err := overbooked.Negotiate(Contract{Category: atm.ABR, Traffic: atm.Symmetric(atm.Flow{PCR: 5000, MCR: 100})}, Outgoing, Bandwidth{}); err == nil {
		t.Error("note 3: a path that cannot give a PCR of at least the MCR must refuse")
	}
}

func TestContractCheck(t *testing.T) {
	abr := atm.Symmetric(atm.Flow{PCR: 9, MCR: 5})
	for want, c := range map[string]Contract{
		"above the requested": {Traffic: peaks(5, 5), Negotiation: Minimum, Fallback: peaks(5, 6)},
		"belongs to abr":      {Traffic: peaks(5, 5), Negotiation: Alternative, Fallback: abr},
		"is sbr, not ubr":     {Category: atm.UBR, Traffic: peaks(5, 5), Negotiation: Minimum, Fallback: peaks(1, 1)},
		"ICR is below":        {Category: atm.ABR, Traffic: abr},
		"up to 15":            {Category: atm.ABR, ABR: atm.ABRSetup{Backward: atm.ABRFlow{RDF: 16}}},
	} {
		if err := c.Check(atm.BearerFor(c.Category, c.Traffic)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestValidateReportsEveryValue(t *testing.T) {
	bad := Policy{BookingFactor: math.NaN(), Shares: map[atm.Category]float64{atm.ABT: 1.5}, Model: 2, Overflow: 1, ABR: ABRLimits{MinRDF: 16}}
	for _, want := range []string{"capacity must", "booking factor", "share of 1.5 for abt", "model 2", "overflow", "RDF"} {
		if err := bad.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in %v", want, err)
		}
	}
	if err := (&Policy{Capacity: Bandwidth{Out: 1}}).Validate(); err != nil {
		t.Error(err)
	}
}
