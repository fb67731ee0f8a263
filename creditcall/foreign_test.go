package creditcall

import (
	"bytes"
	"testing"
	"time"

	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/ss7/tcap"
)

func beginWith(t *testing.T, invokeID int8) []byte {
	t.Helper()
	vs := values{}.withDigits(pCredit, "5550100").withDigits(pPIN, "4321").withDigits(pCalled, "2001")
	return encoded(t, tcap.Message{Type: tcap.Begin, OTID: []byte{1}, Components: []tcap.Component{invoke(invokeID, opProvide, vs, 0).Component}})
}

func encoded(t *testing.T, m tcap.Message) []byte {
	t.Helper()
	b, err := m.Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func reportOf(t *testing.T, echo int32) []byte {
	t.Helper()
	l := leg{Echo: echo, Seconds: 7}
	return encoded(t, tcap.Message{Type: tcap.Unidirectional, Components: []tcap.Component{invoke(1, opEvent, l.event(), 0).Component}})
}

func TestASwitchMayUseAFreedTransactionIdentifierAgain(t *testing.T) {
	n := newNetwork(t)
	want := func(allowed uint64, when string) {
		t.Helper()
		if got := n.cp.Counters().Allowed; got != allowed {
			t.Errorf("%s: %d calls were allowed, want %d", when, got, allowed)
		}
	}
	n.arrive(false, beginWith(t, 1))
	n.arrive(false, beginWith(t, 1))
	want(1, "a duplicate")
	n.arrive(false, reportOf(t, n.cp.OpenCharges()[0].Echo))
	n.arrive(false, beginWith(t, 1))
	want(2, "the same query, once its call is over")
	n.arrive(false, beginWith(t, 2))
	want(3, "another invoke identifier")
	n.now = n.now.Add(time.Second)
	n.arrive(false, beginWith(t, 2))
	want(4, "the same query, a second later")
}

func TestAReportOfAnotherCallClosesNothing(t *testing.T) {
	n := newNetwork(t)
	titled := func(digits string) sccp.Address { return SwitchConfig{AccessCode: "161"}.Destination(digits) }
	n.cp.Receive(n.now, sccp.UnitdataIndication{Called: titled("5550100"), Calling: switchAddress, Data: beginWith(t, 1)})
	n.collect()
	n.restartControlPoint()
	report := reportOf(t, n.cp.OpenCharges()[0].Echo)
	for i, in := range []sccp.UnitdataIndication{
		{Called: titled("5550200"), Calling: switchAddress},
		{Called: titled("5550100"), Calling: sccp.SubsystemAddress(101, SSN)},
		{Called: titled("5550100"), Calling: switchAddress},
	} {
		in.Data = report
		n.cp.Receive(n.now, in)
		if open, want := len(n.cp.OpenCharges()), 1-i/2; open != want {
			t.Errorf("after report %d, %d records are open", i, open)
		}
	}
}

func TestARejectedGapLeavesTheCallBesideIt(t *testing.T) {
	n := newNetwork(t, func(_ *SwitchConfig, c *ControlPointConfig) { c.NoReports = true })
	n.fault = func(f flight) [][]byte {
		if m, _ := tcap.Parse(bytes.Clone(f.data)); m.Type == tcap.End {
			m.Components = append(m.Components, tcap.Component{Type: tcap.Invoke, InvokeID: 9, Code: opGap, Parameter: []byte{0x30, 0}})
			f.data = encoded(t, m)
		}
		return [][]byte{f.data}
	}
	n.dial("5550100#4321#2001")
	if c := n.sw.Counters(); c.Connects != 1 || c.Rejects["local-service-element"] != 1 {
		t.Errorf("%d calls, and the rejects %v", c.Connects, c.Rejects)
	}
}
