package operation

import (
	"cmp"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

var callOperations = []*Operation{
	define("call", "POST calls", "Place a call, and wait until it is answered or released", place),
	define("release", "POST calls/{id}/release", "Release a call", release),
	define("answer", "POST calls/{id}/answer", "Answer a call that is alerting a line here", onCall((*exchange.Exchange).Answer)),
	define("modify", "POST calls/{id}/modify", "Change the rate of an answered call, from its calling end", modify),
	define("explain", "GET explain", "Say which route and VPC a call would take, and why not the others", explain),
	define("show calls", "GET calls", "List the calls, or those that ended lately", showCalls),
	define("show call", "GET calls/{id}", "Show one call in full, with its messages; also one that ended lately", showCall),
	define("show causes", "GET causes", "List the release causes by number and name", func(*command, *None) ([]NamedCause, error) { return Causes(), nil }),
	define("dial", "POST calls/{id}/dial", "Give more digits of an overlap call", dial),
	define("progress", "POST calls/{id}/progress", "Send call progress from the called line", progress),
	define("suspend", "POST calls/{id}/suspend", "Suspend an answered call, at its destination", onCall((*exchange.Exchange).Suspend)),
	define("resume", "POST calls/{id}/resume", "Resume a suspended call", onCall((*exchange.Exchange).Resume)),
	define("forward-transfer", "POST calls/{id}/forward-transfer", "Call an operator into a call, from its origin", onCall((*exchange.Exchange).ForwardTransfer)),
	define("echo", "POST calls/{id}/echo", "Ask the far side to turn its echo control on or off", echo),
	define("send message", "POST calls/{id}/messages", "Send a message of an unrecognised type along a call", sendMessage),
	define("release all", "POST release-all", "Release every call", releaseAll),
	define("load", "POST loads", "Generate calls, and report rate, latency and failures", load),
	define("show loads", "GET loads", "List the loads that are running", func(c *command, _ *None) ([]engine.LoadReport, error) { return c.engine.Loads(), nil }),
	define("stop load", "DELETE loads/{id}", "Stop a load, and release the calls that it holds", stopLoad),
}

// How long commands wait. The protocol's timers end a call or a modification
// sooner, unless they have been set very long.
const (
	longestWait = 20 * time.Minute
	releaseWait = 2 * time.Second
)

// OnCall names a call.
type OnCall struct {
	ID exchange.CallID `json:"id" arg:"ID" names:"call" help:"the call"`
}

// Waiting says how long a command waits for a call's outcome.
type Waiting struct {
	NoWait  bool     `json:"no_wait,omitempty" help:"reply at once, with the call as it stands"`
	Timeout Duration `json:"timeout,omitempty" help:"stop waiting after this, and leave the call as it is; at most 20m"`
}

func (w Waiting) timeout() time.Duration {
	return min(cmp.Or(time.Duration(w.Timeout), longestWait), longestWait)
}

// CallRequest places a call.
type CallRequest struct {
	CallSpec
	Waiting
}

// CallReply is a call after a command. A credit call that has no call yet has
// the identifier 0, and the state of its session.
type CallReply struct {
	engine.CallView
	Session       uint64   `json:"session,omitempty" help:"the credit-call session"`
	Prompt        string   `json:"prompt,omitempty" help:"what the session asks for; enter answers it"`
	Secret        bool     `json:"secret,omitempty" help:"the answer to the prompt must not be shown"`
	Announcements []string `json:"announcements,omitempty" help:"what the caller heard meanwhile"`
	Outcome
}

func aboutCall(id exchange.CallID) engine.Subject {
	return engine.Subject{Topic: engine.AboutCall, ID: uint64(id)}
}

// current returns a call as it stands after the command so far.
func (c *command) current(id exchange.CallID) CallReply {
	call, _ := c.engine.Call(id)
	call.ID = id
	return CallReply{CallView: engine.ViewCall(&call), Session: c.engine.SessionOf(id)}
}

// settled is current for a command that replies at once.
func (c *command) settled(id exchange.CallID, err error) (CallReply, error) {
	c.engine.Settle(c.now)
	return c.current(id), err
}

func failed(r CallReply, what string) CallReply {
	if r.Failure = what; r.Cause != 0 {
		r.Failure = fmt.Sprintf("%s: cause %d, %s", what, r.Cause, r.CauseName)
	}
	return r
}

const (
	notAnswered = "the call was not answered"
	waitOver    = "the wait is over, and the call goes on"
)

func place(c *command, q *CallRequest) (CallReply, error) {
	r, err := q.request(c.codes(), DefaultPCR)
	if err != nil {
		return CallReply{}, err
	}
	id, session, err := c.engine.Place(c.now, r)
	switch {
	case err != nil:
		return CallReply{}, err
	case session != 0:
		return c.followSession(session, q.Waiting)
	}
	q.NoWait = q.NoWait || q.Overlap // its caller has yet to dial
	return c.followCall(id, q.Waiting)
}

// followCall waits until a call is answered or released.
func (c *command) followCall(id exchange.CallID, w Waiting) (CallReply, error) {
	if w.NoWait {
		r, _ := c.settled(id, nil)
		if r.Cause != 0 {
			r = failed(r, notAnswered)
		}
		return r, nil
	}
	return await(c, aboutCall(id), w.timeout(), func(ev *engine.Event) {
		switch ev.Change {
		case exchange.CallAnswered:
			c.reply(CallReply{CallView: engine.ViewCall(ev.Call)})
		case exchange.CallReleased:
			c.reply(failed(CallReply{CallView: engine.ViewCall(ev.Call)}, notAnswered))
		}
	}, func() CallReply { return failed(c.current(id), waitOver) })
}

// DialRequest gives more digits.
type DialRequest struct {
	OnCall
	Digits string `json:"digits,omitempty" arg:"[DIGITS]" secret:"dialled" help:"the next digits"`
	Last   bool   `json:"last,omitempty" help:"the number is now complete: wait for the answer"`
	Waiting
}

func dial(c *command, q *DialRequest) (CallReply, error) {
	if MaskDialled(q.Digits) != q.Digits {
		return CallReply{}, errorf(Invalid, "a credit call cannot be dialled in overlap")
	}
	if err := c.exchange.Dial(c.now, q.ID, q.Digits, q.Last); err != nil {
		return CallReply{}, err
	}
	q.NoWait = q.NoWait || !q.Last
	return c.followCall(q.ID, q.Waiting)
}

// ReleaseRequest releases a call.
type ReleaseRequest struct {
	OnCall
	Cause      Cause    `json:"cause,omitempty" help:"the cause; 16, normal clearing, by default"`
	PreRelease []string `json:"pre_release,omitempty" help:"a parameter to send ahead as pre-release information, as NAME=HEX"`
	NoWait     bool     `json:"no_wait,omitempty" help:"do not wait up to 2 s for the peer to confirm"`
}

func release(c *command, q *ReleaseRequest) (CallReply, error) {
	ahead, err := parameters(q.PreRelease, c.codes())
	if err == nil {
		err = c.exchange.Release(c.now, q.ID, bisup.CauseValue(q.Cause), ahead...)
	}
	if err != nil || q.NoWait {
		return c.settled(q.ID, err)
	}
	return await(c, aboutCall(q.ID), releaseWait, func(ev *engine.Event) {
		if ev.Change == exchange.CallCleared {
			c.reply(c.current(q.ID))
		}
	}, func() CallReply { return c.current(q.ID) })
}

// ModifyRequest changes a call's rates. Those that it does not give stay.
type ModifyRequest struct {
	OnCall
	Rates
	Waiting
}

func modify(c *command, q *ModifyRequest) (CallReply, error) {
	if q.Rates == (Rates{}) {
		return CallReply{}, errorf(Invalid, "a modification needs a new rate, such as a PCR")
	}
	call, _ := c.exchange.Call(q.ID)
	r := exchange.ModifyRequest{Traffic: q.over(call.Traffic)}
	r.Minimum, r.Alternative = q.fallbacks(r.Traffic)
	if err := c.exchange.Modify(c.now, q.ID, r); err != nil {
		return CallReply{}, err
	}
	_, later := await(c, aboutCall(q.ID), q.timeout(), func(ev *engine.Event) {
		r := CallReply{CallView: engine.ViewCall(ev.Call), Session: ev.Session}
		switch ev.Change {
		case exchange.CallModified:
			c.reply(r)
		case exchange.CallModifyRejected:
			c.reply(failed(r, "the modification was refused"))
		case exchange.CallReleased:
			c.reply(failed(r, "the call was released"))
		}
	}, func() CallReply { return failed(c.current(q.ID), waitOver) })
	if q.NoWait {
		c.replyNow(func() CallReply { return c.current(q.ID) })
	}
	return CallReply{}, later
}

// replyNow ends a wait at once, unless what has happened so far ends it.
func (c *command) replyNow(standing func() CallReply) {
	if c.engine.Settle(c.now); c.engine.Waiting(c.token) {
		c.reply(standing())
	}
}

func onCall(do func(*exchange.Exchange, time.Time, exchange.CallID) error) func(*command, *OnCall) (CallReply, error) {
	return func(c *command, q *OnCall) (CallReply, error) { return c.settled(q.ID, do(c.exchange, c.now, q.ID)) }
}

// ProgressRequest sends call progress.
type ProgressRequest struct {
	OnCall
	Description uint8 `json:"description,omitempty" help:"the progress description of Q.931; 8, in-band information, by default"`
}

func progress(c *command, q *ProgressRequest) (CallReply, error) {
	if q.Description > 127 {
		return CallReply{}, errorf(Invalid, "progress descriptions go up to 127")
	}
	return c.settled(q.ID, c.exchange.Progress(c.now, q.ID, cmp.Or(q.Description, 8)))
}

// EchoRequest asks for echo control.
type EchoRequest struct {
	OnCall
	State string `json:"state" arg:"STATE" enum:"on,off" help:"what the far half echo control device is to be"`
}

func echo(c *command, q *EchoRequest) (CallReply, error) {
	return c.settled(q.ID, c.exchange.RequestEchoControl(c.now, q.ID, q.State == "on"))
}

// MessageRequest sends an unrecognised message.
type MessageRequest struct {
	OnCall
	Code         uint8    `json:"code" arg:"CODE" help:"a message type code that has no name"`
	Instructions string   `json:"instructions,omitempty" help:"its compatibility instructions, between commas"`
	Parameters   []string `json:"parameter,omitempty" help:"a parameter, as for call"`
}

func sendMessage(c *command, q *MessageRequest) (CallReply, error) {
	how, notInstruction := ParseInstructions(q.Instructions)
	list, notParameter := parameters(q.Parameters, c.codes())
	if err := cmp.Or(notInstruction, notParameter); err != nil {
		return CallReply{}, invalid(err)
	}
	for _, t := range bisup.MessageTypes() {
		if c.codes().Message(t) == q.Code {
			return CallReply{}, errorf(Invalid, "%#02x is the code of %v: choose one that has no name", q.Code, t)
		}
	}
	m := &bisup.Message{Type: bisup.UnrecognisedMessage(q.Code), Compatibility: how.ForMessage(), Parameters: list}
	return c.settled(q.ID, c.exchange.SendUnrecognised(c.now, q.ID, m))
}
