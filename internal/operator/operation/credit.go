package operation

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

var creditOperations = []*Operation{
	define("enter", "POST credit/sessions/{session}/enter", "Answer the prompt of a credit call", onSwitch(enter)),
	define("follow-on", "POST credit/sessions/{session}/follow-on", "Make another call on the same credit number and PIN", onSwitch(followOn)),
	define("hangup", "DELETE credit/sessions/{session}", "End a credit-call session, and its call", onSwitch(hangUp)),
	define("show sessions", "GET credit/sessions", "List the credit-call sessions", onSwitch(showSessions)),
	define("show credit", "GET credit", "Show the counters of credit calling", showCredit),
	define("show accounts", "GET credit/accounts", "List the accounts", onPoint(showAccounts)),
	define("show account", "GET credit/accounts/{number}", "Show one account", onPoint(showAccount)),
	define("account set", "PATCH credit/accounts/{number}", "Add an account, or change the settings that are given", onPoint(setAccount)),
	define("account delete", "DELETE credit/accounts/{number}", "Delete an account; its charges stay", onPoint(deleteAccount)),
	define("account pin", "POST credit/accounts/{number}/pins", "Set a PIN", onPoint(setPIN)),
	define("account unpin", "DELETE credit/accounts/{number}/pins/{subaccount}", "Remove the PIN of a subaccount", onPoint(removePIN)),
	define("account secret", "PUT credit/accounts/{number}/secret", "Set the secret number, with which a caller updates PINs", onPoint(setSecret)),
	define("account bar", "PUT credit/accounts/{number}/barring", "Bar an account for non-payment or fraud, or lift that", onPoint(bar)),
	define("account reset", "POST credit/accounts/{number}/reset", "Clear the counts of wrong PINs and secret numbers", onPoint(resetAttempts)),
	define("import accounts", "POST credit/import", "Add or change accounts from a CSV file: all rows or none", onPoint(importAccounts)),
	// An export holds the hashes of PINs, which a read-only token must not get.
	define("export accounts", "POST credit/export", "Give the accounts as CSV, with PINs as keyed hashes", onPoint(exportAccounts)),
	define("show charges", "GET credit/charges", "List the charge records", onPoint(showCharges)),
	define("export charges", "GET credit/charges.csv", "Give the closed charge records as CSV", onPoint(exportCharges)),
	define("purge charges", "DELETE credit/charges", "Delete the closed charge records up to a serial", onPoint(purgeCharges)),
	define("gap", "PUT credit/gaps/{prefix}", "Order the exchanges to thin out the queries for some credit numbers", onPoint(orderGap)),
	define("ungap", "DELETE credit/gaps/{prefix}", "Lift a gap: everywhere from the control point, or at one exchange", liftGap),
	define("show gaps", "GET credit/gaps", "List the gaps in force", showGaps),
}

var errNoCredit = errorf(WrongState, "this signalling point has no credit calling in its configuration")

func onSwitch[Q, R any](run func(*command, *creditcall.Switch, *Q) (R, error)) func(*command, *Q) (R, error) {
	return func(c *command, q *Q) (reply R, _ error) {
		if c.engine.Switch() == nil {
			return reply, errorf(WrongState, "this signalling point takes no credit calls: it has no access code")
		}
		return run(c, c.engine.Switch(), q)
	}
}

// OnSession names a credit-call session.
type OnSession struct {
	Session uint64 `json:"session" arg:"SESSION" names:"session" help:"the credit-call session"`
}

// EnterRequest answers a prompt.
type EnterRequest struct {
	OnSession
	Digits string `json:"digits" arg:"DIGITS" secret:"true" help:"what the caller keys"`
	Waiting
}

func enter(c *command, s *creditcall.Switch, q *EnterRequest) (CallReply, error) {
	if err := s.Enter(c.now, q.Session, q.Digits); err != nil {
		return CallReply{}, invalid(err)
	}
	return c.followSession(q.Session, q.Waiting)
}

// FollowOnRequest asks for another call.
type FollowOnRequest struct {
	OnSession
	To string `json:"to,omitempty" arg:"[TO]" secret:"dialled" help:"the number to call; prompted for if left out"`
	Waiting
}

func followOn(c *command, s *creditcall.Switch, q *FollowOnRequest) (CallReply, error) {
	if err := s.FollowOn(c.now, q.Session, q.To); err != nil {
		return CallReply{}, invalid(err)
	}
	return c.followSession(q.Session, q.Waiting)
}

func hangUp(c *command, s *creditcall.Switch, q *OnSession) (Done, error) {
	return done(s.HangUp(c.now, q.Session), "session %d has ended", q.Session)
}

func showSessions(_ *command, s *creditcall.Switch, _ *None) ([]creditcall.Session, error) {
	return append([]creditcall.Session{}, s.Sessions()...), nil
}

// follower gathers what a caller hears, until it is the caller's turn again.
type follower struct {
	*command
	heard CallReply
}

// followSession waits until a session prompts, is answered or is released.
func (c *command) followSession(id uint64, w Waiting) (CallReply, error) {
	f := &follower{command: c, heard: CallReply{Session: id}}
	s, _ := c.engine.Switch().Session(id)
	f.heard.Calling = s.Line
	standing := func() CallReply {
		s, _ := c.engine.Switch().Session(id)
		r := f.heard
		r.ID, r.State, r.Called = exchange.CallID(s.Call), s.State, s.Called
		return r
	}
	about := engine.Subject{Topic: engine.AboutSession, ID: id}
	_, later := await(c, about, w.timeout(), f.hear, func() CallReply { return failed(standing(), waitOver) })
	if w.NoWait {
		c.replyNow(standing)
	}
	return CallReply{}, later
}

func (f *follower) hear(ev *engine.Event) {
	r := &f.heard
	switch {
	case ev.Change == exchange.CallAnswered:
		r.CallView = engine.ViewCall(ev.Call)
		f.reply(*r)
	case ev.Change == exchange.CallReleased: // a prompt or the session's end follows
		r.CallView = engine.ViewCall(ev.Call)
		*r = failed(*r, notAnswered)
	case ev.Action == nil:
	case ev.Action.Kind == creditcall.Announce:
		r.Announcements = append(r.Announcements, ev.Action.Name)
	case ev.Action.Kind == creditcall.Prompt:
		r.State, r.Prompt, r.Secret = cmp.Or(r.State, "prompting"), ev.Action.Name, ev.Action.Secret
		f.reply(*r)
	case ev.Action.Kind == creditcall.Release:
		f.released(bisup.CauseValue(ev.Action.Cause))
	}
}

func (f *follower) released(cause bisup.CauseValue) {
	r := f.heard
	if r.ID == 0 {
		r.State, r.Cause, r.CauseName = exchange.Released.String(), uint8(cause), cause.Name()
		// An update ends with its announcement and a normal release.
		if cause != bisup.NormalClearing || len(r.Announcements) == 0 {
			r = failed(r, "the credit call was not put through")
		}
	}
	f.reply(r)
}

// CreditCounters are the counters of whichever side this is.
type CreditCounters struct {
	Switch       *creditcall.SwitchCounters       `json:"switch,omitempty" help:"of the switching side"`
	ControlPoint *creditcall.ControlPointCounters `json:"control_point,omitempty" help:"of the control point"`
}

func showCredit(c *command, _ *None) (CreditCounters, error) {
	if s := c.engine.Switch(); s != nil {
		return CreditCounters{Switch: new(s.Counters())}, nil
	}
	if p := c.engine.ControlPoint(); p != nil {
		return CreditCounters{ControlPoint: new(p.Counters())}, nil
	}
	return CreditCounters{}, errNoCredit
}

// OnGap names a gap.
type OnGap struct {
	Prefix string `json:"prefix" arg:"PREFIX" help:"how the credit numbers start"`
}

// GapRequest orders a gap.
type GapRequest struct {
	OnGap
	Interval Duration `json:"interval,omitempty" help:"one query passes in each: 0.1, 0.25, 0.5, 1 (default), 2, 5, 10, 15, 30, 60, 120, 300, 600 s or forever"`
	Duration Duration `json:"duration,omitempty" help:"how long it lasts: 1, 2, 4 and so on to 2048 s, or forever (default)"`
}

func orderGap(c *command, p *creditcall.ControlPoint, q *GapRequest) (Done, error) {
	told, err := p.OrderGap(c.now, creditcall.Gap{
		Number: q.Prefix, Duration: time.Duration(cmp.Or(q.Duration, forever)), Interval: cmp.Or(time.Duration(q.Interval), time.Second),
	})
	return done(err, "the gap on %s is in force; exchanges told: %d", q.Prefix, told)
}

func liftGap(c *command, q *OnGap) (Done, error) {
	if p := c.engine.ControlPoint(); p != nil {
		told, err := p.OrderGap(c.now, creditcall.Gap{Number: q.Prefix, Duration: time.Second})
		return done(invalid(err), "the gap on %s is lifted; exchanges told: %d", q.Prefix, told)
	}
	if c.engine.Switch() == nil {
		return Done{}, errNoCredit
	}
	if !c.engine.Switch().LiftControl(q.Prefix) {
		return Done{}, errorf(NotFound, "there is no gap on %q", q.Prefix)
	}
	return done(nil, "the gap on %s is lifted here", q.Prefix)
}

// Gap is a gap in force.
type Gap struct {
	Prefix   string    `json:"prefix" help:"how the credit numbers start"`
	Interval Duration  `json:"interval" help:"one query passes in each"`
	Duration Duration  `json:"duration" help:"how long it lasts"`
	Since    time.Time `json:"since" help:"when it began"`
	Cause    string    `json:"cause" help:"overload or management"`
	Blocked  uint64    `json:"blocked" help:"queries that this exchange held back"`
}

func showGaps(c *command, _ *None) ([]Gap, error) {
	view := func(g creditcall.Control) Gap {
		return Gap{g.Number, Duration(g.Interval), Duration(g.Duration), g.Since, g.Cause, g.Blocked}
	}
	if s := c.engine.Switch(); s != nil {
		return each(s.Controls(c.now), view), nil
	}
	if p := c.engine.ControlPoint(); p != nil {
		return each(p.Gaps(c.now), view), nil
	}
	return nil, errNoCredit
}
