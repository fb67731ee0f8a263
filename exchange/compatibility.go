package exchange

import (
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// role is what an exchange can do with unrecognised information (4.1.2).
type role uint8

const (
	endNode role = iota // type A, with nowhere to pass it on to
	gateway             // type A: an incoming or outgoing international exchange
	transit             // type B
)

func (t Type) role() role {
	switch t {
	case NationalTransit, IntermediateInternational:
		return transit
	case OutgoingInternational, IncomingInternational:
		return gateway
	}
	return endNode
}

// role returns the role for a message that came over l. A message that ends at
// this exchange has no way onward, whatever the type.
func (l *leg) role(t bisup.MessageType) role {
	if l == nil || l.releasing || t == bisup.IAA || t == bisup.IAR || t == bisup.RLC {
		return endNode
	}
	if t == bisup.FOT && l.call.kind == IncomingInternational { // 2.2.7
		return endNode
	}
	return l.call.kind.role()
}

// decide applies tables 4-2 and 4-3.
func (r role) decide(i bisup.Instructions) bisup.Action {
	switch {
	case r == transit && !i.EndNode:
		return bisup.PassOn
	case i.ReleaseCall:
		return bisup.Release
	case i.DiscardMessage:
		return bisup.DiscardMessage
	case i.DiscardParameter:
		return bisup.DiscardParameter
	case r == endNode:
		return i.NotPossible
	}
	return bisup.PassOn
}

// verdict is what the unrecognised information in a message calls for.
type verdict struct {
	action     bisup.Action
	notify     bool
	cause      bisup.Cause
	procedures Procedures
}

// screen obeys the instructions of each unrecognised parameter of m. It removes
// those to be discarded, and returns the gravest action (4.2.2).
func (x *Exchange) screen(m *bisup.Message, r role) (v verdict) {
	if !slices.ContainsFunc(m.Parameters, unrecognised) {
		return v
	}
	// A message that ends something is never itself refused (4.2, 4.2.2).
	final := m.Type == bisup.REL || m.Type == bisup.RLC || m.Type == bisup.IAR || m.Type == bisup.CFN
	m.Parameters = slices.DeleteFunc(m.Parameters, func(p bisup.Parameter) bool {
		if !unrecognised(p) {
			return false
		}
		action := r.decide(p.Instructions())
		if action == bisup.PassOn && x.actsOn(m.Type, p.Name) {
			action = p.Instructions().NotPossible
		}
		if action == bisup.PassOn && m.Type != bisup.CFN {
			v.procedures |= unrecognisedPassed
			return false
		}
		if final {
			action = bisup.DiscardParameter
		}
		v.add(action, p.Instructions().Notify, x.codes.Parameter(p.Name))
		return true
	})
	v.cause.Value = bisup.ParameterUnknown
	if v.action == bisup.DiscardMessage && v.notify {
		v.cause = bisup.Cause{Value: bisup.MessageDiscarded, Diagnostics: []byte{x.codes.Message(m.Type), v.cause.Diagnostics[0]}}
	}
	return v
}

// actsOn reports whether an unrecognised parameter is an unknown value of one that
// every exchange must read and write anew, so that it cannot be passed on.
func (x *Exchange) actsOn(t bisup.MessageType, name bisup.ParameterName) bool {
	return (t == bisup.IAM || t == bisup.SAM || t == bisup.MOD) && slices.ContainsFunc(
		[]bisup.ParameterName{bisup.ATMCellRate, bisup.AdditionalCellRate, bisup.ATCSetup, bisup.BroadbandBearer, bisup.CalledNumber, bisup.SubsequentNumber, bisup.PropagationDelay},
		func(n bisup.ParameterName) bool {
			return sacf.Carries(t, n) && x.codes.Recognises(n) && name == bisup.UnrecognisedParameter(x.codes.Parameter(n))
		})
}

func unrecognised(p bisup.Parameter) bool { return !p.Name.Known() }

// maxDiagnostics keeps a cause short, however many parameters were at fault.
const maxDiagnostics = 16

// add weighs one parameter. The diagnostics name those that led to the action
// and asked for notice.
func (v *verdict) add(action bisup.Action, notify bool, code uint8) {
	v.procedures |= unrecognisedDiscarded
	if action > v.action {
		v.action, v.notify, v.cause.Diagnostics = action, false, nil
	}
	if action == v.action && (notify || action == bisup.Release) && len(v.cause.Diagnostics) < maxDiagnostics {
		v.notify, v.cause.Diagnostics = action != bisup.Release, append(v.cause.Diagnostics, code)
	}
}

// confuse tells the sender what was discarded, if it asked to be told. Confusion
// never answers confusion or release (4.2).
func (x *Exchange) confuse(in *arrival, v verdict) {
	if t := in.Message.Type; !v.notify || t == bisup.CFN || t == bisup.REL || t == bisup.RLC || t == bisup.IAR {
		return
	}
	a, l := in.Association, legOf(in.Association)
	if a == nil || !a.CanSend(bisup.CFN) {
		if !in.HasOrigination {
			return // the sender's identifier is not known yet
		}
		a = in.reply()
		a.SetRemote(in.Origination)
	}
	m := x.message(bisup.CFN)
	v.cause.Location = bisup.AtTransitNetwork
	if l != nil {
		v.cause.Location = l.call.here()
		l.call.procedures |= confused
	}
	bisup.Put(m, bisup.CauseIndicators, v.cause)
	x.transmit(in.from, a, l.callID(), m)
}

func (x *Exchange) releaseForUnrecognised(l *leg, in *arrival, v verdict) {
	c := l.call
	v.cause.Location = c.here()
	m := x.message(bisup.REL)
	bisup.Put(m, bisup.CauseIndicators, v.cause)
	if l.releasing { // an IAM acknowledgement that a release was waiting for
		x.receiveAcceptance(l, in.Message)
		return
	}
	x.dropQueue(l)
	x.clear(c, m, fmt.Sprintf("%s sent unrecognised information (%x) with the instruction to release", l.peer.Name, v.cause.Diagnostics))
}

// unrecognisedMessage follows 4.2.1.
func (x *Exchange) unrecognisedMessage(l *leg, in *arrival) {
	p, m := in.from, in.Message
	r := l.role(m.Type)
	collecting := r != endNode && l.call.setup != nil && l.call.setup.waiting && len(l.call.setup.early) < maxQueued
	if r != endNode && !collecting && l.call.other(l).neighbour() == nil {
		r = endNode
	}
	v := verdict{action: r.decide(m.Instructions()), notify: m.Instructions().Notify}
	v.cause = bisup.Cause{Value: bisup.MessageUnknown, Diagnostics: []byte{x.codes.Message(m.Type)}}
	switch {
	case v.action == bisup.PassOn && collecting:
		l.call.procedures |= unrecognisedPassed
		l.call.setup.early = append(l.call.setup.early, new(bisup.Message).CopyFrom(m))
	case v.action == bisup.PassOn:
		l.call.procedures |= unrecognisedPassed
		l.call.other(l).pass(x, l.call, m)
	case v.action == bisup.Release && l != nil && !l.releasing:
		x.fail(l.call, failure{bisup.MessageUnknown, fmt.Sprintf("%s sent the unrecognised message %v with the instruction to release", p.Name, m.Type)}, v.cause.Diagnostics...)
	case v.action == bisup.Release && !in.HasDestination:
		x.discard(p, nil, m, "it is not recognised")
		x.rejectUnrecognised(in, v.cause)
	default:
		x.discard(p, l, m, "it is not recognised")
		if l != nil {
			l.call.procedures |= unrecognisedDiscarded
		}
		v.notify = v.notify && v.action != bisup.Release
		x.confuse(in, v)
	}
}

// rejectUnrecognised refuses the association that an unrecognised message would
// open, as if that were an IAM (4.2.1).
func (x *Exchange) rejectUnrecognised(in *arrival, cause bisup.Cause) {
	a, first := in.reply(), in.indication
	first.Message = x.message(bisup.IAM)
	x.sacf.Accept(x.now, a, &first)
	cause.Location = bisup.AtTransitNetwork
	m := x.message(bisup.IAR)
	bisup.Put(m, bisup.CauseIndicators, cause)
	x.transmit(in.from, a, 0, m)
}

// receiveConfusion follows 4.3 and 2.8.4.
func (x *Exchange) receiveConfusion(l *leg, m *bisup.Message) {
	c := l.call
	c.procedures |= confused
	cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
	x.notice(l.Peer, c.id, "%s did not recognise something in call %d: %v", l.peer.Name, c.id, cause)
	discarded := cause.Value == bisup.MessageUnknown || cause.Value == bisup.MessageDiscarded
	switch {
	case discarded && l.outgoing && c.modification() != nil && firstIs(cause.Diagnostics, x.codes.Message(bisup.MOD)):
		x.sacf.AbandonModification(x.now, &l.association)
		m.Type, m.Compatibility = bisup.MOR, x.message(bisup.MOR).Compatibility
		x.rejectModification(c, m, l.peer.Name+" does not know the modification procedure")
	case c.other(l).neighbour() != nil && !x.generates(cause):
		c.other(l).pass(x, c, m) // table 4-4 b: it is for the exchange that made the information
	}
}

func firstIs(b []byte, v byte) bool { return len(b) > 0 && b[0] == v }

// generates reports whether all that a confusion names is this exchange's own
// work, and not something that it only passed on.
func (x *Exchange) generates(c bisup.Cause) bool {
	named := c.Diagnostics
	if c.Value == bisup.MessageUnknown {
		return slices.ContainsFunc(bisup.MessageTypes(), func(t bisup.MessageType) bool {
			return firstIs(named, x.codes.Message(t)) && new(bisup.Message).Reset(t).Instructions().EndNode
		})
	}
	if c.Value == bisup.MessageDiscarded && len(named) > 0 {
		named = named[1:]
	}
	var own [256]bool
	for _, n := range bisup.ParameterNames() {
		own[x.codes.Parameter(n)] = x.codes.Recognises(n) && bisup.NewParameter(n, nil).Instructions().EndNode
	}
	return len(named) > 0 && !slices.ContainsFunc(named, func(code uint8) bool { return !own[code] })
}

// SendUnrecognised sends a message of a type that has no name along a call,
// from the calling or the called line, to try the compatibility procedures of
// the other exchanges.
func (x *Exchange) SendUnrecognised(now time.Time, id CallID, m *bisup.Message) error {
	l, err := x.lineLeg(now, id)
	switch {
	case err != nil:
		return err
	case m.Type.Known():
		return mistake.Refuse(ErrInvalid, "%v is a recognised message", m.Type)
	}
	x.send(l, new(bisup.Message).CopyFrom(m))
	return nil
}
