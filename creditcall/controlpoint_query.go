package creditcall

import (
	"cmp"
	"time"
)

// query is what a switch has told so far in one dialogue.
type query struct {
	dialled
	id      localID
	calling string
	nature  uint8 // of the called number
	asker
	first, second string // the PIN to register or cancel, twice
	retries       int
}

func (q *query) learn(vs values) {
	q.pin = cmp.Or(vs.digits(pPIN), q.pin)
	q.calling = cmp.Or(vs.digits(pCalling), q.calling)
	if called, given := vs.find(pCalled); given {
		q.called, q.nature = called.digits, called.nature
	}
	q.first, q.second = vs.digits(pFirstPIN), vs.digits(pSecondPIN)
}

// deliver is the control point's application process.
func (p *ControlPoint) deliver(now time.Time, d *delivery) {
	if d.last {
		delete(p.queries, d.id)
		return
	}
	if d.fatalReject() { // 7.4.2.1: the process answers, and that ends the dialogue
		p.refuse(now, p.queries[d.id], reorderTone)
		return
	}
	for _, prim := range d.primitives {
		switch prim.kind {
		case provideIndication, updateIndication:
			q := &query{id: d.id, asker: asker{From: d.from, Title: d.to.Title.Digits, begin: d.begin}}
			q.credit, q.secret, q.instruction = prim.values.digits(pCredit), prim.values.digits(pSecret), prim.values.code(pInstruction)
			q.learn(prim.values)
			p.queries[d.id] = q
			p.countQuery(now, d.from)
			p.decide(now, q)
		case promptConfirm:
			p.prompted(now, p.queries[d.id], prim)
		case eventIndication:
			p.event(now, d, prim.values)
		default:
		}
	}
}

// prompted takes the answer to a prompt. One that adds nothing ends the query,
// which could otherwise go round for ever.
func (p *ControlPoint) prompted(now time.Time, q *query, answer primitive) {
	before := *q
	if q.learn(answer.values); answer.failed || !q.addsTo(&before) {
		p.refuse(now, q, reorderTone)
		return
	}
	p.decide(now, q)
}

func (q *query) addsTo(before *query) bool {
	if q.instruction != 0 {
		return q.first != ""
	}
	return before.pin == "" && q.pin != "" || before.calling == "" && q.calling != "" || before.called == "" && q.called != ""
}

// decide judges a query afresh after each entry: the account may have changed.
func (p *ControlPoint) decide(now time.Time, q *query) {
	switch a := p.accounts[q.credit]; {
	case a == nil:
		p.refuse(now, q, unregisteredCreditNumber)
	case q.instruction != 0:
		p.decideUpdate(now, q, a)
	default:
		p.decideCall(now, q, a)
	}
}

// decideCall screens a call (3.2.1). Only a caller with the PIN learns of an
// account's barring and restrictions.
func (p *ControlPoint) decideCall(now time.Time, q *query, a *account) {
	if p.locked(a.InvalidAttempts) {
		p.refuse(now, q, tooManyAttempts)
		return
	}
	if q.pin == "" {
		p.promptFor(now, q, a, 0)
		return
	}
	subaccount, ok := a.subaccountOf(p.mac(hashPIN, a.Number, q.pin))
	if p.attempt(a, &a.InvalidAttempts, ok, "PINs") {
		p.refuse(now, q, tooManyAttempts)
		return
	}
	switch refusal := a.barring(now); {
	case !ok:
		q.pin = ""
		p.retry(now, q, a, againPIN, unregisteredPIN)
	case refusal != 0:
		p.refuse(now, q, refusal)
	case q.calling != "" && !permits(a.Origins, q.calling):
		p.refuse(now, q, originatingRestriction)
	case q.missing(a) != 0:
		p.promptFor(now, q, a, 0)
	default:
		p.route(now, q, a, subaccount)
	}
}

func (p *ControlPoint) locked(invalid int) bool { return invalid >= p.config.MaxInvalidAttempts }

// attempt counts wrong entries in a row, and reports whether they have now
// locked the account.
func (p *ControlPoint) attempt(a *account, invalid *int, right bool, what string) bool {
	switch {
	case !right:
		*invalid++
		p.counters.InvalidAttempts++
	case *invalid == 0:
		return false
	default:
		*invalid = 0
	}
	p.saveAccount(a)
	if p.locked(*invalid) {
		p.out.note("locked", "account %s, after %d wrong %s", a.Number, *invalid, what)
	}
	return p.locked(*invalid)
}

// route expands an abbreviation, and screens the destination.
func (p *ControlPoint) route(now time.Time, q *query, a *account, subaccount string) {
	called := q.called
	code, abbreviated := abbreviation(called)
	if abbreviated {
		called, q.nature = a.Abbreviations[code], natureNational
	}
	switch {
	case abbreviated && len(a.Abbreviations) == 0:
		p.refuse(now, q, abbreviationRestriction)
	case called == "":
		q.called = ""
		p.retry(now, q, a, againAbbreviation, unregisteredAbbreviation)
	case !isE164(called) || !permits(a.Destinations, called):
		q.called = ""
		p.retry(now, q, a, againRestricted, terminatingRestriction)
	default:
		p.allow(now, q, a, subaccount, called)
	}
}

func (p *ControlPoint) allow(now time.Time, q *query, a *account, subaccount, called string) {
	result := append(values{}.withDigits(pCharging, a.chargingNumber()), value{parameter: pCalled, digits: called, nature: q.nature})
	if len(a.PINs) > 1 { // 3.2.2.12
		result = result.withDigits(pSubaccount, subaccount)
	}
	var along []invocation
	if !p.config.NoReports {
		if p.chargesFull() {
			p.out.note("charges-full", "a call of account %s was refused: export and purge the charge records", a.Number)
			p.refuse(now, q, reorderTone)
			return
		}
		echo := p.openCharge(now, q.asker, Charge{
			CreditNumber: a.Number, ChargingNumber: a.chargingNumber(), Subaccount: subaccount, Calling: q.calling, Called: called,
		})
		along = append(along, invocation{opNotify, values{}.with(pNotify, notifyProgress|notifyControlList).with(pEcho, echo)})
	}
	if a.countCall(now) {
		p.saveAccount(a)
	}
	p.counters.Allowed++
	p.respond(now, q, result, along...)
}

// missing returns the information request for what a call still needs.
func (q *query) missing(a *account) (wanted int32) {
	if q.pin == "" {
		wanted |= wantPIN
	}
	if q.calling == "" && len(a.Origins) > 0 {
		wanted |= wantCalling
	}
	if q.called == "" {
		wanted |= wantCalled
	}
	return wanted
}

func (p *ControlPoint) promptFor(now time.Time, q *query, a *account, announcement int32) {
	vs := values{}.with(pWanted, q.missing(a))
	if announcement != 0 {
		vs = vs.with(pAdditional, announcement)
	}
	p.element.prompt(now, q.id, vs)
}

// retry prompts again after a wrong entry, or refuses when the retries are spent.
func (p *ControlPoint) retry(now time.Time, q *query, a *account, again, refusal int32) {
	if q.retries++; q.retries > p.config.MaxRetries {
		p.refuse(now, q, refusal)
		return
	}
	p.promptFor(now, q, a, again)
}

func (p *ControlPoint) refuse(now time.Time, q *query, announcement int32) {
	p.counters.Refused[failureNames.of(announcement)]++
	p.respond(now, q, values{}.with(pFailure, announcement))
}

// respond ends a query, with a gap order last if one applies (7.1.3.1).
func (p *ControlPoint) respond(now time.Time, q *query, vs values, along ...invocation) {
	if gap := p.gapFor(now, q.credit); gap != nil {
		p.counters.GapOrders++
		along = append(along, invocation{opGap, gap})
	}
	delete(p.queries, q.id)
	p.element.respond(q.id, vs, along...)
}

// decideUpdate registers or cancels a PIN, or resets the invalid attempts, for
// a caller with the secret number (3.2.1). Wrong secret numbers are counted
// apart, and only an operator resets that count.
func (p *ControlPoint) decideUpdate(now time.Time, q *query, a *account) {
	right := sameHash(a.SecretHash, p.mac(hashSecret, a.Number, q.secret))
	switch {
	case p.locked(a.InvalidSecrets), p.attempt(a, &a.InvalidSecrets, right, "secret numbers"):
		p.refuse(now, q, tooManyAttempts)
	case !right:
		p.refuse(now, q, secretMismatch)
	case a.barred() != 0:
		p.refuse(now, q, a.barred())
	case q.instruction == resetAttempts:
		a.InvalidAttempts = 0
		p.updated(now, q, a, attemptsReset)
	case q.first == "":
		announcement := map[int32]int32{registerPIN: askRegistration, cancelPIN: askCancellation}[q.instruction]
		p.element.prompt(now, q.id, values{}.with(pWanted, wantPIN).with(pAdditional, announcement))
	case q.first != q.second:
		p.refuse(now, q, pinsDiffer)
	default:
		p.changePIN(now, q, a)
	}
}

func (p *ControlPoint) changePIN(now time.Time, q *query, a *account) {
	hash := p.mac(hashPIN, a.Number, q.first)
	subaccount, known := a.subaccountOf(hash)
	switch {
	case q.instruction == cancelPIN && !known:
		p.refuse(now, q, unregisteredPIN)
	case q.instruction == cancelPIN:
		delete(a.PINs, subaccount)
		p.updated(now, q, a, pinCancelled)
	case known: // a caller who did not hear the first answer tries again
		p.updated(now, q, a, pinRegistered)
	default:
		if _, err := a.setPIN("", hash, p.config.MaxPINs); err != nil {
			p.refuse(now, q, reorderTone)
			return
		}
		p.updated(now, q, a, pinRegistered)
	}
}

func (p *ControlPoint) updated(now time.Time, q *query, a *account, announcement int32) {
	p.counters.Updated++
	p.saveAccount(a)
	p.respond(now, q, values{}.with(pSuccess, announcement))
}
