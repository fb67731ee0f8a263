package creditcall

import (
	"time"

	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/timers"
)

type sessionState uint8

const (
	idle       sessionState = iota
	collecting              // the switch asks for what a query cannot go without
	querying
	prompting // the control point asks
	connecting
	answered
	followOn
	sessionStates
)

func (s sessionState) String() string {
	return [...]string{"idle", "collecting", "querying", "prompting", "connecting", "answered", "follow-on"}[s]
}

type sessionEvent uint8

const (
	incomplete sessionEvent = iota
	asked
	prompted
	allowed
	calledAnswered
	callOver
	sessionEvents
)

func (e sessionEvent) String() string {
	return [...]string{"digits missing", "query or answer sent", "prompt", "call allowed", "answer", "call over"}[e]
}

// A session is released from any state.
var sessionMachine = machine.New(sessionStates, sessionEvents, []machine.Rule[sessionState, sessionEvent]{
	{On: incomplete, From: []sessionState{idle}, To: collecting},
	{On: asked, From: []sessionState{idle, collecting, prompting, followOn}, To: querying},
	{On: prompted, From: []sessionState{querying}, To: prompting},
	{On: allowed, From: []sessionState{querying, prompting}, To: connecting},
	{On: calledAnswered, From: []sessionState{connecting}, To: answered},
	{On: callOver, From: []sessionState{connecting, answered}, To: followOn},
})

// session is one caller, from the access code to the release. The PIN stays
// in memory for follow-on calls (3.2.1), and is never stored.
type session struct {
	dialled
	id    uint64
	line  string
	state sessionState

	dialogue  localID
	abandoned bool       // the caller has gone, and only the query is left
	questions []question // what the caller has yet to give
	answers   values
	leg       *leg
	cause     uint8 // that ended the last call
	timer     timers.Timer[switchTimer]
}

func (n *session) step(e sessionEvent) (ok bool) {
	n.state, ok = sessionMachine.Next(n.state, e)
	return ok
}

// question is one thing to ask a caller for.
type question struct {
	name      string
	parameter *parameter
	valid     func(string) bool
	invalid   error
}

var (
	askCredit    = question{"credit-number", pCredit, isNumber, errCredit}
	askSecret    = question{"secret-number", pSecret, isSecret, errSecret}
	askPIN       = question{"pin", pPIN, isSecret, errPIN}
	askFirstPIN  = question{"pin", pFirstPIN, isSecret, errPIN}
	askSecondPIN = question{"pin-again", pSecondPIN, isSecret, errPIN}
	askCalling   = question{"calling-number", pCalling, isE164, errLine}
	askCalled    = question{"called-number", pCalled, isCalled, errCalled}
	askFollowOn  = question{"follow-on", pCalled, isCalled, errCalled}
)

// Dial starts a session for a caller on a line, whose number may be unknown
// and empty. The digits are those after the access code:
//
//	CREDIT#PIN#CALLED   a call; CALLED may be * and an abbreviation
//	*2#CREDIT#SECRET    register a PIN
//	*3#CREDIT#SECRET    cancel a PIN
//	*4#CREDIT#SECRET    reset the count of invalid attempts
//
// A part that is empty or left off is prompted for. After an error there is
// no session.
func (s *Switch) Dial(now time.Time, id uint64, line, digits string) error {
	d, err := parseDialled(digits)
	switch {
	case err != nil:
		return err
	case line != "" && !isE164(line):
		return errLine
	case s.sessions[id] != nil:
		return ErrSessionInUse
	case len(s.sessions) >= s.config.MaxSessions:
		return ErrTooManySessions
	}
	n := s.open(id, line, d)
	if d.credit == "" {
		n.questions = append(n.questions, askCredit)
	}
	if d.instruction != 0 && d.secret == "" {
		n.questions = append(n.questions, askSecret)
	}
	if len(n.questions) > 0 {
		n.step(incomplete)
	}
	s.proceed(now, n)
	return nil
}

func (s *Switch) open(id uint64, line string, d dialled) *session {
	n := &session{dialled: d, id: id, line: line}
	n.timer.Owner.session = n
	s.sessions[id] = n
	return n
}

// Enter gives the caller's answer to the last prompt. After an error the
// prompt stands, and its time runs on.
func (s *Switch) Enter(now time.Time, id uint64, digits string) error {
	n := s.sessions[id]
	switch {
	case n == nil:
		return ErrNoSession
	case len(n.questions) == 0:
		return ErrOutOfSequence
	}
	q := n.questions[0]
	if digits = withoutTerminator(digits); !q.valid(digits) {
		return q.invalid
	}
	n.questions, n.answers = n.questions[1:], n.answers.withDigits(q.parameter, digits)
	switch q.parameter {
	case pCredit:
		n.credit = digits
	case pSecret:
		n.secret = digits
	case pPIN:
		n.pin = digits
	case pCalled:
		n.called = digits
	}
	s.proceed(now, n)
	return nil
}

// proceed asks the next question or, with none left, the control point.
func (s *Switch) proceed(now time.Time, n *session) {
	if len(n.questions) > 0 {
		s.ask(now, n, s.config.InputTimeout)
		return
	}
	s.timers.Stop(&n.timer)
	wasPrompted, answers := n.state == prompting, n.answers
	n.answers = nil
	n.step(asked)
	if wasPrompted {
		s.element.answerPrompt(now, n.dialogue, answers)
	} else {
		s.query(now, n)
	}
}

func (s *Switch) ask(now time.Time, n *session, timeout time.Duration) {
	q := n.questions[0]
	s.act(n, Action{Kind: Prompt, Name: q.name, Secret: q.parameter.secret})
	s.timers.Start(&n.timer, now.Add(timeout))
}

// FollowOn asks for another call on the same credit number and PIN. A call
// that is under way is released and reported first. With no number, the
// control point prompts for it.
func (s *Switch) FollowOn(now time.Time, id uint64, called string) error {
	n := s.sessions[id]
	called = withoutTerminator(called)
	switch {
	case n == nil:
		return ErrNoSession
	case s.config.NoFollowOn || n.leg == nil && n.state != followOn:
		return ErrOutOfSequence
	case called != "" && !isCalled(called):
		return errCalled
	}
	s.disconnect(now, n, causeNormal, callerAbandoned)
	n.called, n.questions = called, nil
	s.proceed(now, n)
	return nil
}

// HangUp ends a session at the caller's wish, in any state.
func (s *Switch) HangUp(now time.Time, id uint64) error {
	n := s.sessions[id]
	if n == nil {
		return ErrNoSession
	}
	// An abort now could cross the answer, and leave a call open at the control
	// point. So the query is wound up when that answer comes.
	if n.abandoned = n.state == querying; !n.abandoned {
		s.cancel(n, abortAbandoned)
	}
	s.disconnect(now, n, causeNormal, callerAbandoned)
	s.release(n, causeNormal)
	return nil
}

func (s *Switch) sessionExpired(now time.Time, n *session) {
	switch n.state {
	case followOn:
		s.release(n, n.cause)
	case connecting, answered:
		s.disconnect(now, n, causeTimerExpiry, noAnswer)
		s.release(n, causeTimerExpiry)
	default:
		s.cancel(n, abortInputDelay)
		s.refuse(n, reorderTone, causeTimerExpiry)
	}
}

// cancel gives up the session's query, if it has one (7.4.1.1).
func (s *Switch) cancel(n *session, reason int32) {
	if n.dialogue != 0 {
		s.element.cancel(n.dialogue, reason)
		s.forgetDialogue(n)
	}
}

func (s *Switch) forgetDialogue(n *session) {
	delete(s.byDialogue, n.dialogue)
	n.dialogue, n.questions, n.answers = 0, nil, nil
}

func (s *Switch) act(n *session, a Action) {
	a.Session = n.id
	s.out.Actions = append(s.out.Actions, a)
}

func (s *Switch) announce(n *session, name string) { s.act(n, Action{Kind: Announce, Name: name}) }

func (s *Switch) refuse(n *session, announcement int32, cause uint8) {
	s.announce(n, failureNames.of(announcement))
	s.release(n, cause)
}

func (s *Switch) release(n *session, cause uint8) {
	s.timers.Stop(&n.timer)
	delete(s.sessions, n.id)
	s.act(n, Action{Kind: Release, Cause: cause})
}
