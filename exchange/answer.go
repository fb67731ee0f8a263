package exchange

import (
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
)

// progress takes address complete or call progress, from the next exchange or
// from the called line, and passes it back (2.2.4, 2.2.5).
func (x *Exchange) progress(c *call, m *bisup.Message) {
	c.noteBackward(m)
	if !m.Has(bisup.CalledIndicators) && m.Type == bisup.CPG && c.narrowband() && !x.passedOn(m, bisup.CalledIndicators) {
		bisup.Put(m, bisup.CalledIndicators, bisup.CalledStatus{}) // table 2-10
	}
	if c.state < Announcement {
		status, _ := bisup.Get(m, bisup.CalledIndicators, bisup.ParseCalledStatus)
		c.state = max(c.state, Proceeding)
		if status.Alerting {
			c.state = Alerting
		}
		if cause, failed := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause); failed { // 2.3.6
			c.state, c.more().InBandCause = Announcement, cause.Value
		}
	}
	if m.Type == bisup.ACM && (c.kind == Originating || c.kind == OutgoingInternational) {
		x.startFor(c, &c.setup.timer, bisup.T9b, func() {
			x.fail(c, failure{bisup.NoAnswer, "T9b expired (await answer)"})
		})
	}
	c.in.pass(x, c, m)
}

func (c *call) noteBackward(m *bisup.Message) {
	if m.Has(bisup.AccessDelivery) && !m.Flag(bisup.AccessDelivery) {
		c.procedures |= accessDelivered
	}
	if m.Flag(bisup.InBandInformation) {
		c.procedures |= inBandInformation
	}
	if echo, ok := bisup.Get(m, bisup.EchoControl, bisup.ParseEcho); ok {
		c.noteEcho(echo)
	}
}

// answer takes the answer, from the next exchange or from the called line. It
// settles the final rate, through-connects, and passes the answer back (2.2.6).
func (x *Exchange) answer(c *call, m *bisup.Message) {
	s := c.setup
	c.noteBackward(m)
	final, why := c.finalTraffic(m, &s.offered.Contract)
	if why.cause == 0 && !allows(&s.offered.Contract, final) {
		why = failure{bisup.CellRateUnavailable, "the rate in the answer is not one that the IAM allowed"}
	}
	if why.cause == 0 {
		why = c.settle(final) // 2.3.7
	}
	if why.cause == 0 {
		why = c.settleCDVT(m)
	}
	if why.cause != 0 {
		x.fail(c, why)
		return
	}
	if s.negotiable || final != s.asked {
		m.PutTrafficOver(c.category, final, s.asked)
	}
	if c.category == atm.ABR {
		c.settleABR(m)
	}
	if objectives, ok := bisup.Get(m, bisup.ExtendedQoS, bisup.ParseExtendedQoS); ok {
		c.more().Objectives = atm.ExtendedQoS(objectives)
	}
	if history, ok := bisup.Get(m, bisup.CallHistory, bisup.ParseMilliseconds); ok {
		c.delay = history
	}
	c.state, c.answered = Answered, x.now.UnixNano()
	x.endSetup(c)
	x.counters.Answered++
	x.storeCall(c)
	x.connect(c, true, true)
	x.police(c, nil, final)
	c.in.pass(x, c, m)
	x.report(CallAnswered, c)
}

// narrowband reports whether the call emulates a service of narrowband ISDN. Once
// its IAM is forgotten, only its bearer hints at that.
func (c *call) narrowband() bool {
	return c.bearer.Clipping || c.setup != nil && c.setup.iam.Has(bisup.NarrowbandBearer)
}

// settleABR takes the set-up parameters of an answer. None may be above what was
// offered, as one that the answer leaves out would be (table 2-20).
func (c *call) settleABR(m *bisup.Message) {
	offered := c.setup.offered.ABR
	given, ok := bisup.Get(m, bisup.ATCSetup, bisup.ParseABRSetup)
	final := atm.ABRSetup(given)
	if !ok {
		final = offered
	}
	for _, d := range [...][2]*atm.ABRFlow{{&final.Forward, &offered.Forward}, {&final.Backward, &offered.Backward}} {
		d[0].ICR, d[0].TBE, d[0].RIF = min(d[0].ICR, d[1].ICR), min(d[0].TBE, d[1].TBE), min(d[0].RIF, d[1].RIF)
	}
	c.more().ABR = withinRates(final, c.traffic)
	if !ok || c.extra.ABR != atm.ABRSetup(given) {
		bisup.Put(m, bisup.ATCSetup, bisup.ABRSetup(c.extra.ABR))
	}
}

// settleCDVT follows the backward tolerance through the exchange. It must stay
// within what the IAM allowed on each side (2.2.6.1, 2.2.6.4). Where a call has a
// CDVT and its answer has none, the default stands in (2.1.3).
func (c *call) settleCDVT(m *bisup.Message) failure {
	s := c.setup
	given, _ := bisup.Get(m, bisup.CDVT, bisup.ParseCDVT)
	arrives := given.Backward
	if arrives == (atm.Tolerance{}) {
		if !s.iam.Has(bisup.CDVT) {
			update(m, bisup.CDVT, bisup.ParseCDVT, given)
			return failure{}
		}
		arrives = defaultWithin(s.offered.CDVT.Backward)
	}
	t := c.in.resources().Widen(c.out.resources().Widen(arrives))
	if exceeds(arrives, s.offered.CDVT.Backward) || exceeds(t, s.maxBackward) || !c.out.resources().Tolerates(arrives) {
		return failure{bisup.CellRateUnavailable, fmt.Sprintf("a backward CDVT of %d us is more than the call allows", arrives.Longest())}
	}
	c.more().CDVT.Backward = t
	bisup.Put(m, bisup.CDVT, bisup.Tolerances{Backward: t})
	return failure{}
}

// exceeds reports whether a tolerance is above a limit that is set.
func exceeds(t, limit atm.Tolerance) bool {
	above := func(v, most uint32) bool { return most != 0 && v > most }
	return above(t.PCR, limit.PCR) || above(t.PCR0, limit.PCR0) || above(t.SCR, limit.SCR) || above(t.SCR0, limit.SCR0) || above(t.RM, limit.RM)
}
