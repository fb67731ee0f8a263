package simulation

import (
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
)

const pin = "4321"

// credit is the checker's account of credit calling. Each session has an
// account of its own, so a charge can be traced to its calls.
type credit struct {
	accounts []string
	answered map[string][]string // the numbers that each account has reached
}

func (r *run) creditTraffic(x *node) {
	sessions := x.Engine.Switch().Sessions()
	if len(sessions) == 0 || r.chance(45) {
		r.placeOnCredit(x)
		return
	}
	switch s := pick(r.dice, sessions...); {
	case s.Secret:
		r.do(x, nil, "enter %d %s", s.ID, pick(r.dice, pin, pin, pin, "1111"))
	case s.Prompt != "":
		r.do(x, nil, "enter %d %s", s.ID, r.number(x))
	default:
		// Either ends the call that the session has, which may be a new one by then.
		for _, c := range x.calls {
			if x.Engine.SessionOf(c.ID) == s.ID {
				x.stories[c.ID].expose()
			}
		}
		r.do(x, nil, "%s", pick(r.dice, fmt.Sprint("hangup ", s.ID), fmt.Sprint("follow-on ", s.ID, " ", r.number(x))))
	}
}

func (r *run) placeOnCredit(x *node) {
	account := fmt.Sprint(5550100 + len(r.credit.accounts))
	r.credit.accounts = append(r.credit.accounts, account)
	for i := range r.plan.credit {
		r.do(r.byName[controlPoint(i)], nil, "account set %s", account)
		r.do(r.byName[controlPoint(i)], nil, "account pin %s %s", account, pin)
	}
	r.do(x, nil, "call %s %s%s#%s#%s%s", r.line(x), accessCode, account, pick(r.dice, pin, pin, pin, "", "1111"), r.number(x), r.rates(atm.DBR, true))
}

// creditAnswered notes a credit call whose answer has been stored.
func (r *run) creditAnswered(x *node, s *story, ev *engine.Event) {
	session, ok := x.Engine.Switch().Session(ev.Session)
	if !ok {
		r.fail(chargedOnce, x, s, "credit call %d is answered, and has no session", ev.Call.ID)
	}
	if r.credit.answered == nil {
		r.credit.answered = map[string][]string{}
	}
	r.count("credit calls answered")
	r.credit.answered[session.CreditNumber] = append(r.credit.answered[session.CreditNumber], session.Called)
}

// checkCharges compares the control points' records with the calls. Each answered
// call has one charge, on its own account and to its own number.
func (r *run) checkCharges() {
	charged := map[string][]string{}
	for i := range r.plan.credit {
		point := r.byName[controlPoint(i)].Engine.ControlPoint()
		for _, c := range point.Charges(0) {
			if c.Outcome == creditcall.Charged {
				charged[c.CreditNumber] = append(charged[c.CreditNumber], c.Called)
				r.count(fmt.Sprint("credit calls charged at ", controlPoint(i)))
			}
		}
		if n := point.Counters().UnknownReports; n > 0 {
			r.fail(chargedOnce, nil, nil, "%s got %d reports of calls that it did not allow", controlPoint(i), n)
		}
	}
	for _, account := range r.credit.accounts {
		calls, charges := slices.Sorted(slices.Values(r.credit.answered[account])), slices.Sorted(slices.Values(charged[account]))
		if !slices.Equal(calls, charges) {
			r.fail(chargedOnce, nil, nil, "account %s is charged for calls to %v, and made calls to %v", account, charges, calls)
		}
	}
}
