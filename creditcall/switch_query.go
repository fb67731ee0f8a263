package creditcall

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// query asks the control point, unless a gap holds the query back.
func (s *Switch) query(now time.Time, n *session) {
	if s.cutOff(s.config.Destination(n.credit)) {
		s.refuse(n, reorderTone, causeTemporaryFailure)
		return
	}
	if !s.controls.admits(now, n.credit) {
		s.counters.Gapped++
		s.refuse(n, reorderTone, causeCongestion)
		return
	}
	op, vs := int32(opProvide), values{}.withDigits(pCredit, n.credit)
	if n.instruction != 0 {
		op, vs = opUpdate, vs.with(pInstruction, n.instruction).withDigits(pSecret, n.secret)
	} else {
		vs = vs.withDigits(pPIN, n.pin).withDigits(pCalling, n.line).withDigits(pCalled, n.called)
	}
	id, err := s.element.query(now, s.config.Destination(n.credit), op, vs)
	if err != nil {
		s.refuse(n, reorderTone, causeCongestion)
		return
	}
	s.counters.Queries++
	n.dialogue, s.byDialogue[id] = id, n
}

// deliver is the switch's application process, taking the element's primitives.
func (s *Switch) deliver(now time.Time, d *delivery) {
	for _, p := range d.primitives {
		if p.kind == gapIndication {
			s.applyGap(now, d, p.values)
		}
	}
	n := s.byDialogue[d.id]
	prompt, prompted := d.find(promptIndication)
	switch {
	case n == nil:
	case n.abandoned:
		s.windUp(now, n, d)
	case d.last:
		s.forgetDialogue(n)
		s.conclude(now, n, d)
	case prompted:
		s.prompt(now, n, prompt.values)
	}
}

// windUp takes the answer to the query of a caller who has hung up.
func (s *Switch) windUp(now time.Time, n *session, d *delivery) {
	if !d.last {
		s.cancel(n, abortAbandoned)
		return
	}
	s.forgetDialogue(n)
	l := s.newLeg(n, d)
	l.Failure = callerAbandoned
	s.report(now, l)
}

// applyGap enters a control, or reports that the list is full (3.2.1.2). The
// report has the echo number if this message asked about the list.
func (s *Switch) applyGap(now time.Time, d *delivery, vs values) {
	gap := gapOf(vs)
	if s.controls.apply(now, gap, vs.code(pGapCause), s.config.MaxControls) {
		s.out.note("gap", "%v (%s)", gap, gapCauseNames.of(vs.code(pGapCause)))
		return
	}
	s.counters.Overflows++
	s.out.note("control-list-full", "not applied: %v", gap)
	event := values{}.with(pIndicator, controlListFull)
	if notify, _ := d.find(notifyIndication); notify.values.code(pNotify)&notifyControlList != 0 {
		event = event.with(pEcho, notify.values.code(pEcho))
	}
	s.element.tell(now, d.from, opEvent, event)
}

func (s *Switch) prompt(now time.Time, n *session, vs values) {
	wanted, additional := vs.code(pWanted), vs.code(pAdditional)
	if wanted == 0 {
		s.element.answerPrompt(now, n.dialogue, values{}.with(pSendFailure, sendApplicationError))
		return
	}
	n.step(prompted)
	if vs.has(pAdditional) {
		s.announce(n, additionalNames.of(additional))
	}
	switch {
	case wanted&wantPIN == 0:
	case additional == askRegistration || additional == askCancellation:
		n.questions = append(n.questions, askFirstPIN, askSecondPIN)
	default:
		n.questions = append(n.questions, askPIN)
	}
	// A caller is not asked for a number that the switch knows: the answer could be false.
	if wanted&wantCalling != 0 {
		if n.answers = n.answers.withDigits(pCalling, n.line); n.line == "" {
			n.questions = append(n.questions, askCalling)
		}
	}
	if wanted&wantCalled != 0 {
		n.questions = append(n.questions, askCalled)
	}
	s.proceed(now, n)
}

// conclude acts on the last reply to a query.
func (s *Switch) conclude(now time.Time, n *session, d *delivery) {
	confirm, confirmed := d.find(provideConfirm)
	if !confirmed {
		confirm, confirmed = d.find(updateConfirm)
	}
	cancel, cancelled := d.find(cancelIndication)
	switch {
	case cancel.cause == abortNames.of(abortTimeout):
		s.refuse(n, reorderTone, causeTimerExpiry)
	case cancelled:
		s.refuse(n, reorderTone, causeTemporaryFailure)
	case confirmed && confirm.failed:
		s.counters.Refused++
		s.refuse(n, confirm.values.code(pFailure), causeRejected)
	case confirm.kind == updateConfirm:
		s.announce(n, successNames.of(confirm.values.code(pSuccess)))
		s.release(n, causeNormal)
	default:
		s.instructed(now, n, d)
	}
}

// instructed connects the call that the control point allows. If the reply
// cannot be followed, a control point that asked is told so.
func (s *Switch) instructed(now time.Time, n *session, d *delivery) {
	confirm, confirmed := d.find(provideConfirm)
	_, notified := d.find(notifyIndication)
	reject, _ := d.find(rejectIndication)
	rejected := slices.ContainsFunc(d.primitives, func(p primitive) bool { return p.kind == rejectIndication && !p.harmless })
	called, _ := confirm.values.find(pCalled)
	l := s.newLeg(n, d)
	l.Called = cmp.Or(called.digits, n.called)
	switch {
	// The rejected component may have been the notify; the call would be free.
	case !confirmed, rejected && !notified:
		l.Failure, l.Initiator, l.Problem = protocolError, reject.initiator, int32(reject.problem)
	case !isE164(l.Called):
		l.Failure = applicationError
	default:
		s.connect(now, n, l, Action{
			International:  strings.HasPrefix(l.Called, "+"),
			ChargingNumber: confirm.values.digits(pCharging), Subaccount: confirm.values.digits(pSubaccount),
		})
		return
	}
	s.report(now, l)
	s.refuse(n, reorderTone, causeProtocolError)
}
