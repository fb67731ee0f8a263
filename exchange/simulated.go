package exchange

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// simulated is a subscriber that the exchange plays itself, by the modes of its
// [Line].
type simulated struct{}

func (simulated) indicate(x *Exchange, c *call, a *access, m *bisup.Message) {
	switch m.Type {
	case bisup.IAM:
		x.ring(c, a.line)
	case bisup.MOD:
		x.considerModification(c, x.plan.line(a.line.Number))
	case bisup.ANM:
		x.confirmIfAsked(c, m, bisup.CompletionRequested, bisup.Completed)
	case bisup.MOA:
		x.confirmIfAsked(c, m, bisup.ModificationConfirmation, bisup.ModificationConfirmation)
	}
}

func (x *Exchange) ring(c *call, l *line) {
	if l.Alert != AlertNone || l.Answer != AnswerAuto {
		x.alert(c, bisup.ACM, l.Alert == AlertInACM)
	}
	if l.Alert == AlertInCPG {
		x.alert(c, bisup.CPG, true)
	}
	if l.Answer == AnswerAuto {
		x.pickUp(c)
	} else {
		x.report(CallOffered, c)
	}
}

// consider works out what the line would take of the request, as s.offered.
func (l *line) consider(s *setup) failure {
	r := &s.offered
	*r = s.request
	r.AddDelay(l.Delay) // 2.6.1.3.1
	if l.Answer == AnswerBusy {
		return failure{bisup.UserBusy, "line " + l.Number + " is busy"}
	}
	if refusal := r.CheckDelay(); refusal != nil {
		return failure{refusal.Cause, refusal.Reason}
	}
	if _, ok := l.chooseAAL(&s.iam); !ok {
		return failure{bisup.AALUnsupported, "line " + l.Number + " takes none of the AAL types offered"}
	}
	var why failure
	r.Contract, why = l.negotiate(r.Contract)
	return why
}

func (l *line) negotiate(c cac.Contract) (cac.Contract, failure) {
	c, err := l.limits.Negotiate(c, cac.Incoming, cac.Bandwidth{})
	if err != nil {
		return c, failure{bisup.CellRateUnavailable, "line " + l.Number + ": " + err.Error()}
	}
	return c, failure{}
}

// chooseAAL returns the first AAL on offer that the line takes (2.17), or nil
// if none is on offer.
func (l *line) chooseAAL(iam *bisup.Message) (bisup.Element, bool) {
	offered := false
	for _, name := range [...]bisup.ParameterName{bisup.AALParameters, bisup.AALPrimeParameters} {
		if aal, _ := bisup.Get(iam, name, bisup.ParseElement); len(aal) > 0 {
			offered = true
			if l.AAL == nil || slices.Contains(l.AAL, aal[0]) {
				return aal, true
			}
		}
	}
	return nil, !offered
}

// alert sends address complete or call progress (2.2.4.1, 2.2.5.1). The caller
// of a speech call hears the ringing tone from here (2.2.4.7).
func (x *Exchange) alert(c *call, t bisup.MessageType, alerting bool) {
	m := x.fromLine(c, t)
	bisup.Put(m, bisup.CalledIndicators, bisup.CalledStatus{Alerting: alerting, Category: 1})
	if alerting && c.setup.hearsTones() {
		bisup.Put(m, bisup.InBandInformation, bisup.Octet(1))
		x.connect(c, false, true)
	}
	x.receiveFrom(c, c.out, m)
}

// Answer answers a call that is alerting a line of this exchange.
func (x *Exchange) Answer(now time.Time, id CallID) error {
	x.begin(now)
	c, err := x.live(id)
	switch {
	case err != nil:
		return err
	case c.setup == nil:
		return mistake.Refuse(ErrWrongState, "call %d is already answered", id)
	case c.setup.line == nil || c.state == Announcement:
		return mistake.Refuse(ErrWrongState, "call %d is not alerting a line of this exchange", id)
	case signals(c.out):
		return mistake.Refuse(ErrWrongState, "line %s has a real subscriber, which answers for itself", c.setup.line.Number)
	case c.setup.line.Answer == AnswerNever:
		return mistake.Refuse(ErrWrongState, "line %s never answers", c.setup.line.Number)
	}
	x.pickUp(c)
	return nil
}

// pickUp makes the called line's answer (2.2.6.1).
func (x *Exchange) pickUp(c *call) {
	s, r := c.setup, &c.setup.offered
	m := x.fromLine(c, bisup.ANM)
	if s.iam.Has(bisup.AALPrimeParameters) {
		aal, _ := s.line.chooseAAL(&s.iam)
		bisup.Put(m, bisup.AALParameters, aal)
	}
	if s.iam.Has(bisup.CDVT) {
		bisup.Put(m, bisup.CDVT, bisup.Tolerances{Backward: s.line.tolerance(r.CDVT.Backward)})
	}
	if report, _ := bisup.Get(&s.iam, bisup.ReportType, bisup.ParseReport); report == bisup.CompletionAvailable {
		bisup.Put(m, bisup.ReportType, bisup.CompletionRequested)
	}
	// A frame relay line agrees to the link layer that was proposed.
	for _, name := range [...]bisup.ParameterName{bisup.LinkLayerCore, bisup.LinkLayerProtocol} {
		if p := s.iam.Find(name); p != nil {
			m.Keep(*p)
		}
	}
	x.receiveFrom(c, c.out, m)
}

// tolerance returns the CDVT of the cells that the line sends, for each rate
// that the call set a limit for.
func (l *line) tolerance(limit atm.Tolerance) atm.Tolerance {
	if own := uint32(l.CDVT.Microseconds()); own != 0 {
		limit.PCR = own
		return limit.Map(func(uint32) uint32 { return own })
	}
	return defaultWithin(limit)
}

// defaultWithin is the backward CDVT where none is given (2.1.3).
func defaultWithin(limit atm.Tolerance) atm.Tolerance {
	if limit == (atm.Tolerance{}) {
		limit.PCR = atm.MaxRate
	}
	return limit.Map(func(v uint32) uint32 { return min(v, uint32(DefaultCDVT.Microseconds())) })
}

// considerModification answers a modify request as the called line is set to
// now (2.7.1.6, 2.7.2.1).
func (x *Exchange) considerModification(c *call, l *line) {
	if l == nil {
		x.refuseModification(c, failure{bisup.ServiceUnavailable, "the called line is no longer configured"})
		return
	}
	offered := &c.modification().offered
	contract, why := l.negotiate(*offered)
	switch {
	case l.Modify == ModifyIgnore && c.kind != Originating: // the originating exchange's T43b ends the wait
	case l.Modify == ModifyReject || l.Modify == ModifyIgnore:
		x.refuseModification(c, failure{bisup.CallRejected, "line " + l.Number + " takes no modification"})
	case why.cause != 0:
		x.refuseModification(c, why)
	default:
		*offered = contract
		m := x.message(bisup.MOA)
		if l.Modify == ModifyConfirm {
			bisup.Put(m, bisup.ReportType, bisup.ModificationConfirmation)
		}
		x.receiveFrom(c, c.out, m)
	}
}

// confirmIfAsked has the calling line send connection available, if m asks for
// that report (2.2.11.1, 2.7.3.1).
func (x *Exchange) confirmIfAsked(c *call, m *bisup.Message, request, reply bisup.Report) {
	if report, _ := bisup.Get(m, bisup.ReportType, bisup.ParseReport); report == request {
		confirmation := x.message(bisup.COA)
		bisup.Put(confirmation, bisup.ReportType, reply)
		x.receiveFrom(c, c.in, confirmation)
	}
}
