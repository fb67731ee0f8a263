package exchange

import (
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// modification is a change of rate under way (2.7).
type modification struct {
	asked   cac.Contract // as it reached this exchange
	offered cac.Contract // as it went on
	policed atm.Traffic  // what the fabric enforces meanwhile
}

// ModifyRequest asks for a new rate, of the call's own category.
type ModifyRequest struct {
	Traffic atm.Traffic
	// One of Minimum and Alternative makes the rate negotiable.
	Minimum, Alternative *atm.Traffic
}

// Modify changes the rate of an answered call. Only the calling line, which
// owns the connection, can ask. The outcome is an event: CallModified,
// CallModifyRejected or CallReleased.
func (x *Exchange) Modify(now time.Time, id CallID, r ModifyRequest) error {
	x.begin(now)
	c, err := x.live(id)
	switch {
	case err != nil:
		return err
	case x.config.CapabilitySet1:
		return mistake.Refuse(ErrInvalid, "a capability set 1 exchange cannot modify a call")
	case c.kind != Originating:
		return mistake.Refuse(ErrWrongState, "call %d came from %v: only the originating exchange can modify a call", id, c.in)
	case signals(c.in):
		return mistake.Refuse(ErrWrongState, "call %d belongs to the subscriber on %v, who alone can modify it", id, c.in)
	case c.state != Answered:
		return mistake.Refuse(ErrWrongState, "call %d is not answered yet", id)
	case c.modification() != nil:
		return mistake.Refuse(ErrWrongState, "call %d is already being modified", id)
	}
	if err := checkRates(r.Traffic, r.Minimum, r.Alternative); err != nil {
		return err
	}
	m := x.message(bisup.MOD)
	contract := contractOf(c.category, r.Traffic, r.Minimum, r.Alternative)
	putContract(m, &contract, c.traffic)
	x.modify(c, m)
	return nil
}

// modify reserves on both sides and passes the request on (2.7.1). A request may
// name only what changes.
func (x *Exchange) modify(c *call, m *bisup.Message) {
	contract, why := c.readModification(m)
	mod := &modification{asked: contract, policed: c.traffic}
	c.more().modification = mod
	c.procedures |= modified | [...]Procedures{cac.Minimum: minimumRate, cac.Alternative: alternativeRate}[contract.Negotiation]
	next := c.out.neighbour()
	if why.cause == 0 && next != nil && next.absence() != "" {
		// The request would be lost, and T43b would then end a sound call.
		why = failure{bisup.TemporaryFailure, next.absence()}
	}
	if why.cause == 0 {
		why = c.reserve(&contract)
	}
	if why.cause != 0 {
		x.refuseModification(c, why)
		return
	}
	mod.offered = contract
	x.storeCall(c)
	// No sender may be faster than what the path beyond it still carries: so
	// forward policing tightens on the way out and backward policing loosens,
	// and the rest waits for the acknowledgement (2.7.1.1, 2.7.1.3-5).
	mod.policed.Forward = c.traffic.Forward.Least(contract.Traffic.Forward)
	if next != nil { // the called party's own policing waits for its answer (2.7.1.6)
		mod.policed.Backward = c.traffic.Backward.Greatest(contract.Traffic.Backward)
	}
	x.reschedule(c)
	x.police(c, &c.traffic, mod.policed)
	putContract(m, &contract, c.traffic)
	if p := m.Find(bisup.AdditionalCellRate); p != nil { // 2.9.2
		p.Compatibility = bisup.Instructions{EndNode: true, DiscardMessage: true, Notify: true, Narrowband: bisup.DiscardMessage}.ForParameter()
	}
	c.out.pass(x, c, m)
}

// reserve books for a modification on both sides, each of which may lower it.
func (c *call) reserve(contract *cac.Contract) failure {
	for _, s := range [...]side{c.in, c.out} {
		granted, refusal := s.resources().Reserve(*contract)
		if refusal != nil {
			return refusedAt(s, refusal)
		}
		*contract = granted
	}
	return failure{}
}

func (c *call) readModification(m *bisup.Message) (cac.Contract, failure) {
	contract, err := readContract(m, c.bearer, c.traffic)
	if err == nil {
		// The ABR set-up parameters are not modified, so they set no limit.
		contract.ABR.Forward.ICR, contract.ABR.Backward.ICR = atm.MaxRate, atm.MaxRate
		err = contract.Check(c.bearer)
	}
	switch {
	case err != nil:
		return contract, failure{bisup.UnsupportedCombination, err.Error()}
	case contract.Category != c.category:
		return contract, failure{bisup.UnsupportedCombination, "a modification cannot change the traffic class"}
	}
	return contract, failure{}
}

// acknowledgeModification commits the final rate and passes the acknowledgement
// back (2.7.2). A rate that cannot be had by now ends the call (2.8.1).
func (x *Exchange) acknowledgeModification(c *call, m *bisup.Message) {
	mod := c.modification()
	final, why := c.finalTraffic(m, &mod.offered)
	if why.cause == 0 && !allows(&mod.offered, final) {
		why = failure{bisup.CellRateUnavailable, "the modification was acknowledged with a rate that was not offered"}
	}
	if why.cause == 0 {
		why = c.settle(final)
	}
	if why.cause != 0 {
		x.fail(c, why)
		return
	}
	if mod.asked.Negotiation != cac.None || final != mod.asked.Traffic {
		m.PutTrafficOver(c.category, final, mod.asked.Traffic)
	}
	if c.category == atm.ABR { // table 2-20 still holds
		c.extra.ABR = withinRates(c.extra.ABR, final)
	}
	x.counters.Modifications++
	x.endModification(c, m)
	x.report(CallModified, c)
}

func (x *Exchange) refuseModification(c *call, why failure) {
	x.rejectModification(c, x.releaseMessage(c, bisup.MOR, why.cause, nil), why.reason)
}

// rejectModification cancels the reservation, restores the policing, and passes
// the rejection back (2.8.2).
func (x *Exchange) rejectModification(c *call, m *bisup.Message, reason string) {
	c.in.resources().Revert()
	c.out.resources().Revert()
	cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
	x.counters.ModifyRejections++
	x.endModification(c, m)
	view := x.report(CallModifyRejected, c)
	view.Cause, view.Location, view.Reason = cause.Value, cause.Location, reason
}

func (x *Exchange) endModification(c *call, m *bisup.Message) {
	x.police(c, &c.extra.modification.policed, c.traffic)
	c.extra.modification = nil
	x.reschedule(c)
	x.storeCall(c)
	c.in.pass(x, c, m)
}
