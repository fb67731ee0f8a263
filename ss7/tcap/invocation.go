package tcap

import (
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
)

// maxWaitingRejects bounds the local rejects that wait in a dialogue, so that
// the message that carries them stays short. The user is told of them all.
const maxWaitingRejects = 8

// invocation is an operation that this end invoked.
type invocation struct {
	id    int8
	class Class
	state invocationState
	timer timers.Timer[expiry]
}

func (d *dialogue) invocation(id int8) *invocation {
	for _, inv := range d.invocations {
		if inv.id == id {
			return inv
		}
	}
	return nil
}

func (d *dialogue) checkInvokes(components []Outgoing) error {
	var used [256]bool
	for _, c := range components {
		switch {
		case c.Type != Invoke:
			continue
		case c.Class < Class1 || c.Class > Class4 || c.Timeout <= 0:
			return fmt.Errorf("tcap: invoke %d needs a class and a timeout", c.InvokeID)
		case used[uint8(c.InvokeID)] || d.invocation(c.InvokeID) != nil:
			return fmt.Errorf("tcap: invoke identifier %d is in use", c.InvokeID)
		}
		used[uint8(c.InvokeID)] = true
	}
	return nil
}

// componentsSent starts the operations that went out, and ends those whose
// replies the user rejected.
func (e *Endpoint) componentsSent(now time.Time, d *dialogue, components []Outgoing) {
	for _, c := range components {
		switch {
		case c.Type == Invoke:
			inv := &invocation{id: c.InvokeID, class: c.Class}
			inv.state, _ = invocationMachine.Next(invocationIdle, invoked)
			inv.timer.Owner = expiry{d, inv}
			d.invocations = append(d.invocations, inv)
			e.timers.Start(&inv.timer, now.Add(c.Timeout))
		case c.Type == Reject && !c.NoInvokeID && !c.Problem.RefusesInvoke():
			e.forget(d, d.invocation(c.InvokeID))
		}
	}
}

func (e *Endpoint) forget(d *dialogue, inv *invocation) {
	if inv != nil {
		e.timers.Stop(&inv.timer)
		d.invocations = slices.DeleteFunc(d.invocations, func(other *invocation) bool { return other == inv })
	}
}

func (e *Endpoint) invocationExpired(d *dialogue, inv *invocation) {
	e.forget(d, inv)
	if inv.state == operationSent {
		e.counters.Timeouts++
		e.indicate(Indication{Kind: LocalCancel, ID: d.id, InvokeID: inv.id})
	}
}

// receiveComponents checks each component against the operations under way
// (Q.774). One that could not be read comes last.
func (e *Endpoint) receiveComponents(now time.Time, d *dialogue, components []Component, broken *ComponentError) []Incoming {
	var all []Incoming
	for _, c := range components {
		if problem := e.receiveComponent(now, d, c); problem != 0 {
			all = append(all, e.rejectLocally(d, c.Type, c.rejection(problem)))
		} else {
			all = append(all, Incoming{Component: c})
		}
	}
	if broken != nil {
		all = append(all, e.rejectLocally(d, broken.Type, broken.Reject))
	}
	return all
}

// receiveComponent returns why c is refused, or 0.
func (e *Endpoint) receiveComponent(now time.Time, d *dialogue, c Component) Problem {
	switch c.Type {
	case Invoke:
		if c.Linked && d.invocation(c.LinkedID) == nil {
			return UnrecognizedLinkedID
		}
	case Reject:
		if !c.NoInvokeID && c.Problem.RefusesInvoke() {
			e.forget(d, d.invocation(c.InvokeID))
		}
	default:
		return e.receiveReply(now, d, c)
	}
	return 0
}

func (e *Endpoint) receiveReply(now time.Time, d *dialogue, c Component) Problem {
	event, unknown, unexpected, only := answered, UnrecognizedResultID, ResultUnexpected, Class3
	switch c.Type {
	case ReturnError:
		unknown, unexpected, only = UnrecognizedErrorID, ReturnErrorUnexpected, Class2
	case ResultNotLast:
		event = partlyAnswered
	}
	inv := d.invocation(c.InvokeID)
	if inv == nil {
		return unknown
	}
	next, ok := invocationMachine.Next(inv.state, event)
	switch {
	case !ok:
		return unknown
	case inv.class != Class1 && inv.class != only:
		return unexpected
	case next == waitForReject:
		e.timers.Start(&inv.timer, now.Add(e.config.RejectTimeout))
	}
	inv.state = next
	return 0
}

func (e *Endpoint) rejectLocally(d *dialogue, refused ComponentType, reject Component) Incoming {
	e.counters.LocalRejects++
	if refused != Invoke && refused != Reject && !reject.NoInvokeID {
		e.forget(d, d.invocation(reject.InvokeID)) // a refused reply ends its operation
	}
	// Rejecting a reject could go on for ever.
	if refused != Reject && len(d.rejects) < maxWaitingRejects {
		d.rejects = append(d.rejects, reject)
	}
	return Incoming{Component: reject, Local: true, Silent: refused == Reject}
}
