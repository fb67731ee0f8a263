package creditcall

import (
	"cmp"
	"container/list"
	"errors"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// The errors of a Switch's inputs, besides those for malformed digits.
var (
	ErrNoSession       = errors.New("no such credit-call session")
	ErrSessionInUse    = errors.New("that credit-call session is in use")
	ErrTooManySessions = errors.New("too many credit-call sessions")
	ErrOutOfSequence   = errors.New("the credit-call session does not expect that now")
)

// ActionKind says what call control is to do.
type ActionKind string

// The actions. Every session ends with exactly one Release.
const (
	// Announce plays the announcement Name to the caller.
	Announce ActionKind = "announce"
	// Prompt asks the caller for Name. Give the answer to Switch.Enter.
	Prompt ActionKind = "prompt"
	// Connect sets up a call from Line to Number. Tell Switch.Connected its
	// identifier, or Switch.Failed that there is none.
	Connect ActionKind = "connect"
	// Disconnect releases Call with Cause, and keeps the caller.
	Disconnect ActionKind = "disconnect"
	// Release frees the caller with Cause. The session is gone.
	Release ActionKind = "release"
)

// Action is a request from the switching side to call control.
type Action struct {
	Session uint64     `json:"session"`
	Kind    ActionKind `json:"kind"`
	Name    string     `json:"name,omitempty"`
	Secret  bool       `json:"secret,omitempty"` // the answer to this prompt must not be shown or kept

	Line           string `json:"line,omitempty"`
	Number         string `json:"number,omitempty"`
	International  bool   `json:"international,omitempty"` // Number starts with a country code
	ChargingNumber string `json:"charging_number,omitempty"`
	Subaccount     string `json:"subaccount,omitempty"`

	Call  uint64 `json:"call,omitempty"`
	Cause uint8  `json:"cause,omitempty"` // of Q.850
}

// SwitchCounters count what a Switch has done, and what it holds now.
type SwitchCounters struct {
	ElementCounters
	Queries        uint64 `json:"queries"`
	Refused        uint64 `json:"refused"`  // by the control point
	Gapped         uint64 `json:"gapped"`   // held back by a control
	Connects       uint64 `json:"connects"` // calls that the control point allowed
	Answered       uint64 `json:"answered"`
	Reports        uint64 `json:"reports"` // first copies
	ReportRepeats  uint64 `json:"report_repeats"`
	ReportsDropped uint64 `json:"reports_dropped"` // lost their repeats at MaxReports
	Overflows      uint64 `json:"overflows"`       // of the control list

	Sessions       int `json:"sessions"`
	Dialogues      int `json:"dialogues"`
	PendingReports int `json:"pending_reports"`
}

// Switch is the service switching point: the side of the service in an
// exchange. Sessions and calls are named by its host.
type Switch struct {
	config      SwitchConfig
	element     *element
	sessions    map[uint64]*session
	byDialogue  map[localID]*session
	byCall      map[uint64]*session
	controls    controlList
	unreachable bool
	router      Router

	repeating, held list.List // of *leg: reports that wait for their time, and for a route
	lastLeg         uint64
	talking         int
	checkpoint      timers.Timer[switchTimer]

	timers   timers.Queue[switchTimer]
	counters SwitchCounters
	out      Output
}

// switchTimer names a session's timer, a report's, or else the checkpoint.
type switchTimer struct {
	session *session
	report  *leg
}

// NewSwitch returns a switching side with no sessions.
func NewSwitch(c SwitchConfig) (*Switch, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	s := &Switch{
		config:   c.withDefaults(),
		sessions: map[uint64]*session{}, byDialogue: map[localID]*session{}, byCall: map[uint64]*session{},
	}
	e, err := newElement(atSwitch, c.Timers, s.config.MaxSessions, &s.out)
	if err != nil {
		return nil, err
	}
	e.address, e.returnOnError, e.deliver = c.Address, c.ReturnOnError, s.deliver
	s.element = e
	return s, nil
}

// Drain returns the output so far, which is valid at least until the next Drain.
func (s *Switch) Drain() Output { return s.out.drain() }

// Receive takes the N-UNITDATA indication.
func (s *Switch) Receive(now time.Time, in sccp.UnitdataIndication) { s.element.receive(now, in) }

// Notice takes the N-NOTICE indication.
func (s *Switch) Notice(now time.Time, in sccp.NoticeIndication) { s.element.notice(now, in) }

// Deadline returns when Advance is next needed.
func (s *Switch) Deadline() (time.Time, bool) { return earliest(&s.timers, s.element.tc) }

// Advance runs the timers that are due.
func (s *Switch) Advance(now time.Time) {
	s.element.advance(now)
	for t := s.timers.Expired(now); t != nil; t = s.timers.Expired(now) {
		switch {
		case t.Owner.session != nil:
			s.sessionExpired(now, t.Owner.session)
		case t.Owner.report != nil:
			s.sendReport(now, t.Owner.report)
		default:
			s.saveCheckpoint(now)
		}
	}
}

// Controls returns the control list.
func (s *Switch) Controls(now time.Time) []Control { return s.controls.snapshot(now) }

// LiftControl takes a gap off the control list, for when the control point's
// own order was lost. It reports whether there was one.
func (s *Switch) LiftControl(number string) bool { return s.controls.lift(number) }

// Counters returns the counts so far.
func (s *Switch) Counters() SwitchCounters {
	c := s.counters
	c.ElementCounters = s.element.snapshot()
	c.Sessions, c.Dialogues = len(s.sessions), s.element.tc.Dialogues()
	c.PendingReports = s.repeating.Len() + s.held.Len()
	return c
}

// Session is a snapshot of one caller.
type Session struct {
	ID uint64 `json:"id"`
	// State is "collecting", "querying", "prompting", "connecting",
	// "answered" or "follow-on".
	State        string    `json:"state"`
	Line         string    `json:"line"`
	CreditNumber string    `json:"credit_number"`
	Called       string    `json:"called"`
	Prompt       string    `json:"prompt,omitempty"` // what Enter is to answer
	Secret       bool      `json:"secret,omitempty"` // that answer must not be shown or kept
	Call         uint64    `json:"call,omitempty"`
	Answered     time.Time `json:"answered,omitzero"`
}

// Session returns one session.
func (s *Switch) Session(id uint64) (Session, bool) {
	n := s.sessions[id]
	if n == nil {
		return Session{}, false
	}
	view := Session{ID: id, State: n.state.String(), Line: n.line, CreditNumber: n.credit, Called: n.called}
	if len(n.questions) > 0 {
		view.Prompt, view.Secret = n.questions[0].name, n.questions[0].parameter.secret
	}
	if n.leg != nil {
		view.Called, view.Call, view.Answered = n.leg.Called, n.leg.Call, n.leg.Answered
	}
	return view, true
}

// Sessions returns every session, in the order of their identifiers.
func (s *Switch) Sessions() []Session {
	all := make([]Session, 0, len(s.sessions))
	for id := range s.sessions {
		view, _ := s.Session(id)
		all = append(all, view)
	}
	slices.SortFunc(all, func(a, b Session) int { return cmp.Compare(a.ID, b.ID) })
	return all
}
