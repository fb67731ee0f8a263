package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/record"
)

// credit joins the switching side to call control.
type credit struct {
	*creditcall.Switch
	// requests holds each session's call, but for its destination.
	requests map[uint64]exchange.CallRequest
	byCall   map[exchange.CallID]uint64
	last     uint64
}

// The latest session identifier is stored, so that a caller from before a
// restart can never name another's session.
const (
	sessionTable = "credit-sessions"
	sessionKey   = "last"
)

// resume goes on after the identifiers of earlier runs.
func (c *credit) resume(stored []record.Record) error {
	for _, r := range stored {
		if r.Table != sessionTable {
			continue
		}
		if string(r.Key) != sessionKey || len(r.Value) != 8 {
			return fmt.Errorf("the stored record %x of table %q is damaged", r.Key, r.Table)
		}
		c.last = binary.BigEndian.Uint64(r.Value)
	}
	return nil
}

func (e *Engine) nextSession() uint64 {
	e.credit.last++
	e.out.Records = append(e.out.Records,
		record.Record{Table: sessionTable, Key: []byte(sessionKey), Value: binary.BigEndian.AppendUint64(nil, e.credit.last)})
	return e.credit.last
}

func (e *Engine) startCredit(stored []record.Record) (err error) {
	if e.config.ControlPoint != nil {
		c := *e.config.ControlPoint
		c.PointCode = e.config.Exchange.PointCode
		e.point, err = creditcall.StartControlPoint(e.now, c, slices.Values(stored))
		if err == nil {
			e.checkImport()
		}
		return err
	}
	if e.config.Switch == nil {
		return nil
	}
	e.credit = credit{requests: map[uint64]exchange.CallRequest{}, byCall: map[exchange.CallID]uint64{}}
	if err := e.credit.resume(stored); err != nil {
		return err
	}
	e.credit.Switch, err = creditcall.StartSwitch(e.now, *e.config.Switch, slices.Values(stored), func(id uint64) bool {
		c, ok := e.exchange.Call(exchange.CallID(id))
		return ok && !c.Answered.IsZero() && c.State < exchange.Releasing
	})
	if err != nil {
		return err
	}
	e.checkControlPoint()
	for _, s := range e.credit.Sessions() {
		c, _ := e.exchange.Call(exchange.CallID(s.Call))
		e.credit.requests[s.ID] = exchange.CallRequest{From: s.Line, Party: c.Party, Category: c.Category, Traffic: c.Traffic, Bearer: &c.Bearer}
		e.credit.byCall[c.ID], e.credit.last = s.ID, max(e.credit.last, s.ID)
	}
	return nil
}

// checkControlPoint tells the switch that SCCP's ways may have changed.
func (e *Engine) checkControlPoint() {
	if e.credit.Switch != nil {
		e.credit.SetRouter(e.now, e.sccp.Translate)
	}
}

// IsCredit reports whether a number starts with the access code.
func (e *Engine) IsCredit(number string) bool {
	return e.credit.Switch != nil && strings.HasPrefix(number, e.config.Switch.AccessCode)
}

// CheckDialled refuses a number that call control must not see, because it
// would quote it, PIN and all.
func (e *Engine) CheckDialled(number string) error {
	switch {
	case e.IsCredit(number):
		return mistake.Refuse(exchange.ErrInvalid, "that is a credit call, whose destination the control point gives")
	case strings.ContainsAny(number, "#*"):
		return mistake.Refuse(exchange.ErrInvalid, "only a credit call has # or * in its number, and this one starts with no access code of this exchange")
	}
	return nil
}

// Place starts a call or, if the number starts with the access code, a
// credit-call session. It returns the identifier of one of the two.
func (e *Engine) Place(now time.Time, r exchange.CallRequest) (call exchange.CallID, session uint64, err error) {
	e.Touch(now)
	if !e.IsCredit(r.To) {
		if err := e.CheckDialled(r.To); err != nil {
			return 0, 0, err
		}
		call, err = e.exchange.Place(now, r)
		return call, 0, err
	}
	digits := strings.TrimPrefix(r.To, e.config.Switch.AccessCode)
	// A dry run finds a wrong line or rate before the control point is asked.
	r.To, r.Overlap = "0", false
	if _, err := e.exchange.Explain(r); err != nil {
		return 0, 0, err
	}
	session = e.nextSession()
	if err := e.credit.Dial(now, session, r.From, digits); err != nil {
		if errors.Is(err, creditcall.ErrTooManySessions) {
			return 0, 0, err
		}
		return 0, 0, mistake.Refuse(exchange.ErrInvalid, "%v", err)
	}
	e.credit.requests[session] = r
	return 0, session, nil
}

// SessionOf returns the credit-call session that a call belongs to, or zero.
func (e *Engine) SessionOf(call exchange.CallID) uint64 { return e.credit.byCall[call] }

func (e *Engine) drainCredit() {
	if e.credit.Switch != nil {
		e.takeCredit(e.credit.Drain())
	} else if e.point != nil {
		e.takeCredit(e.point.Drain())
	}
}

func (e *Engine) takeCredit(out creditcall.Output) {
	e.out.Records = append(e.out.Records, out.Records...)
	for _, u := range out.Unitdata {
		if err := e.sccp.Send(e.now, u); err != nil {
			e.notice("credit", 0, "a message was not sent: "+err.Error())
		}
	}
	for i := range out.Actions {
		e.act(&out.Actions[i])
	}
	for i := range out.Charges {
		e.emit(Event{Kind: ChargeEvent, Charge: &out.Charges[i]})
	}
	for _, n := range out.Notes {
		e.notice("credit", 0, n.Kind+": "+n.Detail)
	}
}

func (e *Engine) act(a *creditcall.Action) {
	e.stirred = true
	event := Event{Kind: CreditEvent, Session: a.Session, Action: a}
	e.emit(event)
	e.tell(Subject{AboutSession, a.Session}, &event)
	switch a.Kind {
	case creditcall.Connect:
		e.connectSession(a)
	case creditcall.Disconnect:
		delete(e.credit.byCall, exchange.CallID(a.Call))
		e.release(exchange.CallID(a.Call), bisup.CauseValue(a.Cause))
	case creditcall.Release:
		delete(e.credit.requests, a.Session)
	}
}

// release ends a call, unless it is over already.
func (e *Engine) release(id exchange.CallID, cause bisup.CauseValue) {
	e.stirred = true
	_ = e.exchange.Release(e.now, id, cause)
}

func (e *Engine) connectSession(a *creditcall.Action) {
	r := e.credit.requests[a.Session]
	if r.To = a.Number; a.International {
		r.To = "+" + a.Number
	}
	id, err := e.exchange.Place(e.now, r)
	switch {
	case err != nil:
		e.notice("credit", 0, "the call was not placed: "+err.Error())
		_ = e.credit.Failed(e.now, a.Session, uint8(bisup.TemporaryFailure)) // or the caller has gone
	case e.credit.Connected(a.Session, uint64(id)) != nil:
		e.release(id, bisup.NormalClearing)
	default:
		e.credit.byCall[id] = a.Session
	}
}

func (e *Engine) creditCallChanged(change *exchange.CallEvent) {
	c := &change.Call
	switch change.Kind {
	case exchange.CallAnswered:
		e.credit.Answered(e.now, uint64(c.ID))
	case exchange.CallReleased:
		delete(e.credit.byCall, c.ID)
		e.credit.Released(e.now, uint64(c.ID), uint8(c.Cause))
	}
}
