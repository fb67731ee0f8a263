package creditcall

import (
	"time"

	"github.com/bexchange/bexchange/ss7/tcap"
)

// maxRejects bounds the rejects in one answer, so that it needs no segments.
const maxRejects = 8

// execution is the operation execution part (7.2) at work on one message.
type execution struct {
	delivery
	e    *element
	d    *dialogue
	now  time.Time
	kind tcap.IndicationKind

	owesReject bool // a reject waits to be sent, here or in TCAP
	finished   bool // at the switch: the query has had its answer, or never will
	duplicate  bool // a prompt came twice
	segmented  bool // a result came in parts
}

// execute takes the components in turn. Rejecting one does not affect the
// next (7.4.2.1).
func (e *element) execute(now time.Time, d *dialogue, ind tcap.Indication) *execution {
	x := &execution{delivery: delivery{id: d.id, from: ind.Calling, to: ind.Called}, e: e, d: d, now: now, kind: ind.Kind}
	for _, c := range ind.Components {
		switch {
		case c.Local:
			x.rejectedByTCAP(c)
		case c.Type == tcap.Reject:
			x.rejectedByPeer(c.Component)
		case c.Type == tcap.ResultNotLast:
			x.segmented = true
		case c.Type == tcap.Invoke:
			x.invoked(c.Component)
		default:
			x.replied(c.Component)
		}
	}
	return x
}

func (x *execution) invoked(c tcap.Component) {
	if x.repeatsPrompt(c) {
		x.duplicate = true
		return
	}
	problem := x.misplaced(c)
	x.d.seen[uint8(c.InvokeID)] = true
	if problem != 0 {
		x.reject(c, problem)
		return
	}
	vs, err := operations[c.Code].argument.decode(c.Parameter)
	if err != nil || c.Code == opEvent && !coherentEvent(vs) {
		x.reject(c, tcap.MistypedArgument)
		return
	}
	switch d := x.d; c.Code {
	case opProvide, opUpdate:
		d.op, d.invokeID = c.Code, c.InvokeID
	case opPrompt:
		d.prompting, d.promptID = true, c.InvokeID
		x.allowTimeToAnswer()
	}
	x.add(primitive{kind: indications[c.Code], values: vs})
}

// coherentEvent checks the choice of 5.2.4: a time or a cause, as indicated.
func coherentEvent(vs values) bool {
	bits := vs.code(pIndicator)
	succeeded, failed := bits&callSucceeded != 0, bits&callFailed != 0
	return succeeded == vs.has(pTime) && failed == vs.has(pFailureCause) && (!succeeded || !failed)
}

// allowTimeToAnswer changes T-pi1 for T-pi2, or starts T-up again.
func (x *execution) allowTimeToAnswer() {
	timeout := x.e.timers.PI2
	if x.d.op == opUpdate {
		timeout = x.e.timers.UP
	}
	// It fails only if this same message has answered the query.
	_ = x.e.tc.ResetTimer(x.now, x.d.id, x.d.invokeID, timeout)
}

func (x *execution) repeatsPrompt(c tcap.Component) bool {
	return x.e.role == atSwitch && x.kind == tcap.ContinueIndication && c.Code == opPrompt && c.Linked &&
		(x.d.prompting || x.d.seen[uint8(c.InvokeID)])
}

// misplaced returns why an operation may not be invoked here, or 0.
func (x *execution) misplaced(c tcap.Component) tcap.Problem {
	op, known := operations[c.Code]
	switch {
	case x.d.seen[uint8(c.InvokeID)]:
		return tcap.DuplicateInvokeID
	case !known || op.invoker == x.e.role:
		return tcap.UnrecognizedOperation
	case c.Linked && x.e.role == atControlPoint:
		return tcap.LinkedResponseUnexpected
	case c.Linked && c.Code == opGap: // 7.5.1.3 lets a notify be linked
		return tcap.UnexpectedLinkedOperation
	case c.Code == opPrompt && x.kind == tcap.EndIndication:
		return tcap.InitiatingRelease
	case c.Code == opPrompt && !c.Linked:
		return tcap.UnrecognizedLinkedID
	case !x.carries(c.Code):
		return tcap.UnrecognizedOperation
	case x.kind == tcap.BeginIndication && x.d.op != 0: // one query in a dialogue (4.3.4.2)
		return tcap.InvokeResourceLimitation
	}
	return 0
}

// carries reports whether this kind of message may invoke op (7.5.1).
func (x *execution) carries(op int32) bool {
	switch x.kind {
	case tcap.BeginIndication:
		return op == opProvide || op == opUpdate
	case tcap.ContinueIndication:
		return op == opPrompt
	case tcap.EndIndication:
		return op == opGap || op == opNotify && x.d.op == opProvide
	default:
		return op == opEvent || op == opGap
	}
}

// replied takes a result or an error, which TCAP has matched to our invoke:
// the query at the switch, and the prompt at the control point.
func (x *execution) replied(c tcap.Component) {
	op := x.d.op
	if x.e.role == atControlPoint {
		op, x.d.prompting = opPrompt, false
	}
	x.finished = true
	name, s := syntaxOf(c)
	failed, mistyped := c.Type == tcap.ReturnError, tcap.MistypedResult
	switch {
	case failed && name == "":
		x.reject(c, tcap.UnrecognizedError)
		return
	case failed && c.Code != operations[op].failure:
		x.reject(c, tcap.UnexpectedError)
		return
	case failed:
		mistyped = tcap.MistypedErrorParameter
	case c.Code != op:
		x.reject(c, mistyped)
		return
	}
	vs, err := s.decode(c.Parameter)
	if err != nil {
		x.reject(c, mistyped)
		return
	}
	x.add(primitive{kind: confirms[op], values: vs, failed: failed})
}

// reject is the element's own reject (7.4.2.1).
func (x *execution) reject(c tcap.Component, problem tcap.Problem) {
	x.send(tcap.Component{Type: tcap.Reject, InvokeID: c.InvokeID, Problem: problem})
	x.report("local", byElement, problem, !problem.RefusesInvoke())
	x.primitives[len(x.primitives)-1].harmless = c.Type == tcap.Invoke && c.Code != opNotify
}

func (x *execution) send(reject tcap.Component) {
	x.owesReject = true
	if len(x.d.rejects) < maxRejects {
		x.d.rejects = append(x.d.rejects, tcap.Outgoing{Component: reject})
	}
}

// rejectedByTCAP takes TC-L-REJECT (7.4.2.2). In a dialogue TCAP sends the
// reject itself.
func (x *execution) rejectedByTCAP(c tcap.Incoming) {
	if !c.Silent {
		x.owesReject = true
		if x.kind == tcap.UniIndication {
			x.send(c.Component)
		}
	}
	x.report("local", byTCAP, c.Problem, !c.Problem.RefusesInvoke())
}

// rejectedByPeer takes TC-U-REJECT and TC-R-REJECT.
func (x *execution) rejectedByPeer(c tcap.Component) {
	named := !c.NoInvokeID && c.Problem.RefusesInvoke()
	if x.kind == tcap.UniIndication && named && (c.InvokeID < 0 || !x.now.Before(x.e.uniOpenUntil[c.InvokeID])) {
		return // its T-ev or T-acg has run out
	}
	x.report("remote", initiatorOf(c.Problem), c.Problem, named && c.InvokeID == x.d.invokeID)
}

// initiatorOf says which layer finds a problem (4.3.3.4).
func initiatorOf(p tcap.Problem) int32 {
	switch p {
	case tcap.UnrecognizedComponent, tcap.MistypedComponent, tcap.BadlyStructuredComponent, tcap.UnrecognizedLinkedID,
		tcap.UnrecognizedResultID, tcap.ResultUnexpected, tcap.UnrecognizedErrorID, tcap.ReturnErrorUnexpected:
		return byTCAP
	default:
		return byElement
	}
}

// report is the CC-REJECT indication. It has the local identifier if it is
// about the query's own outcome, in an end, and in any continue at the control
// point (7.4.2).
func (x *execution) report(where string, initiator int32, problem tcap.Problem, aboutQuery bool) {
	who := where + "-" + initiatorNames.of(initiator)
	x.e.counters.Rejects[who]++
	x.e.out.note("reject", "dialogue %08x: %v, by %s", uint32(x.id), problem, who)
	fatal := x.kind == tcap.EndIndication ||
		x.kind == tcap.ContinueIndication && (aboutQuery || x.e.role == atControlPoint)
	x.finished = x.finished || fatal
	x.add(primitive{kind: rejectIndication, initiator: initiator, problem: problem, fatal: fatal})
}
