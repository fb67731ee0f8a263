package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/uni"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
)

// subscriber joins the interface of a line that signals to call control.
type subscriber struct {
	*uni.Interface
	line    exchange.Line
	version ilmi.Version
	sides   map[q2931.Reference]side
	// references is the reverse of sides.
	references map[side]q2931.Reference
	// ended has some calls that are over, so that their last messages join their ladders.
	ended [31]ended
	// withheld has the CALL PROCEEDING of each call that may yet be refused at once.
	withheld  map[q2931.Reference]*withheld
	stored    subscriberRecord
	stirred   bool
	addresses []atm.AESA // those that it has registered
	// stale says that it may hold calls that a cold start has taken from the exchange.
	stale bool
	wasUp bool
	timer timers.Timer[func()]
}

// side is one side of a call.
type side struct {
	call   exchange.CallID
	called bool
}

func (s *subscriber) bind(r q2931.Reference, at side) { s.sides[r], s.references[at] = at, r }

func (s *subscriber) unbind(r q2931.Reference) {
	s.ended[r%q2931.Reference(len(s.ended))] = ended{r, s.sides[r].call}
	delete(s.references, s.sides[r])
	delete(s.sides, r)
}

type ended struct {
	reference q2931.Reference
	call      exchange.CallID
}

func (s *subscriber) callOf(r q2931.Reference) exchange.CallID {
	if last := s.ended[r%q2931.Reference(len(s.ended))]; s.sides[r].call == 0 && last.reference == r {
		return last.call
	}
	return s.sides[r].call
}

// The causes that only an access gives.
const (
	destinationOutOfOrder bisup.CauseValue = 27
	invalidContent        bisup.CauseValue = 100
)

func networkCause(value bisup.CauseValue) q2931.Element {
	return q2931.NewCause(uint8(bisup.AtLocalNetwork), uint8(value))
}

// fromSubscriber takes an indication of Q.2931.
func (e *Engine) fromSubscriber(s *subscriber, in q2931.Indication) {
	if in.Type == q2931.Setup {
		e.originate(s, in.Message)
		return
	}
	at, bound := s.sides[in.Reference]
	m := toTrunk(in.Message)
	if in.Type == q2931.Release {
		e.endWithholding(s, in.Reference, false)
		s.unbind(in.Reference)
	}
	if !bound || m == nil {
		return
	}
	if cause, ok := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause); ok && at.called && cause.Location == bisup.AtLocalNetwork {
		cause.Location = bisup.AtRemoteNetwork // as the caller sees it
		bisup.Put(m, bisup.CauseIndicators, cause)
	}
	err := e.exchange.Respond(e.now, exchange.Indication{Call: at.call, Called: at.called, Message: m}, uint32(in.Reference), in.Reason)
	if err != nil && in.Type == q2931.ModifyRequest { // only the caller may ask
		_ = s.Calls.Send(e.now, in.Reference, q2931.ModifyReject, networkCause(bisup.ServiceUnavailable))
	}
}

func (e *Engine) originate(s *subscriber, setup q2931.Message) {
	iam := toTrunk(setup)
	cause := refusalOf(setup, iam)
	if cause == 0 {
		e.putCaller(s, iam, setup)
		if id, err := e.exchange.Originate(e.now, s.line.Number, uint32(setup.Reference), iam); err == nil {
			s.bind(setup.Reference, side{call: id})
			return
		}
	}
	e.notice("line "+s.line.Number, 0, fmt.Sprintf("a SETUP was refused with cause %v", cause))
	_ = s.Calls.Send(e.now, setup.Reference, q2931.Release, networkCause(cmp.Or(cause, bisup.TemporaryFailure))) // or it has gone already
}

// refusalOf finds what call control would not see, because it has not crossed.
func refusalOf(setup q2931.Message, iam *bisup.Message) bisup.CauseValue {
	called, _ := setup.Number(q2931.CalledNumber)
	digits := strings.TrimPrefix(called.Digits, "+")
	switch {
	case !called.AESA.Known() && (digits == "" || bisup.CheckSignals(digits) != nil):
		return bisup.AddressIncomplete
	case !iam.Has(bisup.ATMCellRate):
		return bisup.UnsupportedCombination
	case setup.Find(q2931.ABRSetup) != nil && !iam.Has(bisup.ATCSetup):
		return invalidContent
	}
	return 0
}

// putCaller screens the calling number. An address that is not the line's own gives
// way to one that is, and digits always to the line's number.
func (e *Engine) putCaller(s *subscriber, iam *bisup.Message, setup q2931.Message) {
	given, _ := setup.Number(q2931.CallingNumber)
	owner := e.exchange.LineAt(given.AESA)
	if owner != s.line.Number && (owner != "" || !strings.HasPrefix(given.AESA.String(), s.line.AESAPrefix) || s.line.AESAPrefix == "") {
		given.AESA = s.address()
	}
	if !given.AESA.IsZero() {
		bisup.Put(iam, bisup.CallingAESA, bisup.AESA(given.AESA))
	}
	if given.Restricted {
		bisup.Put(iam, bisup.CallingNumber, bisup.Number{Nature: bisup.NationalNumber, Indicators: presentationRestricted})
	}
}

const presentationRestricted = 0x04

// address returns the subscriber's first address, if it has any.
func (s *subscriber) address() atm.AESA {
	if len(s.addresses) > 0 {
		return s.addresses[0]
	}
	return s.line.AESA
}

// toSubscriber takes an indication of call control.
func (e *Engine) toSubscriber(in exchange.Indication) {
	s, at := e.subscribers[in.Line], side{in.Call, in.Called}
	if s == nil {
		return
	}
	e.stir(s)
	m, passes := toAccess(in.Message, s.version)
	r, bound := s.references[at]
	var err error
	switch {
	case m.Type == q2931.Setup:
		err = e.offer(s, at, in.Message, m)
	case !passes || !bound:
	case m.Type == q2931.ModifyRequest && s.version < ilmi.UNI40:
		err = errors.New("UNI 3.1 has no modification")
	case m.Type == q2931.CallProceeding:
		e.withhold(s, r, m)
	default:
		e.endWithholding(s, r, m.Type != q2931.Release)
		if err = s.Calls.Send(e.now, r, m.Type, m.Elements...); m.Type == q2931.Release {
			s.unbind(r)
		}
	}
	if err != nil && (m.Type == q2931.Setup || m.Type == q2931.ModifyRequest) {
		e.refuseFor(in, r, err)
	}
}

// refusalTime is how long CALL PROCEEDING waits. Linux tells its programs the cause of a
// refusal only if that is the first response to the SETUP.
const refusalTime = 250 * time.Millisecond

type withheld struct {
	elements []q2931.Element
	timer    timers.Timer[func()]
}

func (e *Engine) withhold(s *subscriber, r q2931.Reference, m q2931.Message) {
	w := &withheld{elements: m.Elements}
	s.withheld[r], w.timer.Owner = w, func() { e.endWithholding(s, r, true) }
	e.timers.Start(&w.timer, e.now.Add(refusalTime))
}

func (e *Engine) endWithholding(s *subscriber, r q2931.Reference, send bool) {
	w := s.withheld[r]
	if w == nil {
		return
	}
	delete(s.withheld, r)
	if e.timers.Stop(&w.timer); send {
		_ = s.Calls.Send(e.now, r, q2931.CallProceeding, w.elements...) // or its release follows
		e.stir(s)
	}
}

var errClass = errors.New("its version of the UNI lacks that traffic class")

func (e *Engine) offer(s *subscriber, at side, iam *bisup.Message, setup q2931.Message) error {
	if c, live := e.exchange.Call(at.call); !live || c.State >= exchange.Releasing {
		return nil
	} else if c.Category == atm.ABT || c.Category == atm.ABR && s.version < ilmi.UNI40 {
		return errClass
	}
	called, _ := bisup.Get(iam, bisup.CalledAESA, bisup.ParseAESA)
	if e.exchange.LineAt(atm.AESA(called)) != s.line.Number { // it was reached by its number
		called = bisup.AESA(cmp.Or(s.address(), atm.AESA(called)))
	}
	elements := append(slices.Clip(setup.Elements), q2931.Number{AESA: atm.AESA(called), Digits: s.line.Number}.Element(q2931.CalledNumber))
	number, _ := bisup.Get(iam, bisup.CallingNumber, bisup.ParseNumber)
	address, _ := bisup.Get(iam, bisup.CallingAESA, bisup.ParseAESA)
	if caller := (q2931.Number{AESA: atm.AESA(address), Digits: number.Signals}); number.Indicators&presentationRestricted == 0 && caller != (q2931.Number{}) {
		elements = append(elements, caller.Element(q2931.CallingNumber))
	}
	r, err := s.Calls.Setup(e.now, elements...)
	if err == nil {
		s.bind(r, at)
	}
	return err
}

// refuseFor answers for a subscriber that cannot be asked.
func (e *Engine) refuseFor(in exchange.Indication, r q2931.Reference, why error) {
	cause, reply := destinationOutOfOrder, bisup.REL
	switch {
	case in.Message.Type == bisup.MOD:
		cause, reply = bisup.ServiceUnavailable, bisup.MOR
	case errors.Is(why, errClass):
		cause = bisup.BearerNotImplemented
	case errors.Is(why, q2931.ErrFull):
		cause = bisup.ResourceUnavailable
	}
	in.Message = new(bisup.Message).Reset(reply)
	bisup.Put(in.Message, bisup.CauseIndicators, bisup.Cause{Value: cause, Location: bisup.AtRemoteNetwork})
	_ = e.exchange.Respond(e.now, in, uint32(r), why.Error()) // or the call has gone already
}

// drainSubscriber passes on all that an interface has to say.
func (e *Engine) drainSubscriber(s *subscriber) {
	if up := s.Down() == nil; up && s.stale {
		s.Calls.Restart(e.now)
		s.stale = false
	}
	out := s.Drain(e.now)
	for _, f := range out.Frames {
		e.out.Frames = append(e.out.Frames, fabric.Frame{Port: s.line.Port, VCI: f.VCI, SDU: string(f.SDU)})
	}
	for _, event := range out.Addresses {
		e.addressChanged(s, event)
	}
	calls := make([]exchange.CallID, len(out.Messages))
	for i, p := range out.Messages {
		calls[i] = s.callOf(p.Call)
	}
	for _, in := range out.Indications {
		e.stir(s)
		e.fromSubscriber(s, in)
	}
	for i, p := range out.Messages { // a SETUP has its call only now
		e.noteAccessMessage(s.line.Number, p, cmp.Or(s.sides[p.Call].call, calls[i]))
	}
	e.review(s)
}
