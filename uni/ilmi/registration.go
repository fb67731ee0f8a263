package ilmi

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/machine"
)

const (
	retry = time.Second
	// Linux's ilmid first asks its questions, and then waits 2 s for the prefix;
	// one that comes sooner costs it those 2 s. So the network waits for a lull.
	lull         = 100 * time.Millisecond
	longestPause = time.Second
)

type state uint8

const (
	announcing state = iota // repeating coldStart until the peer has taken notice
	pausing                 // the network is about to give the prefix
	setting                 // repeating the Set of the prefix or the address
	steady
	states
)

func (s state) String() string {
	return [states]string{"announcing", "pausing", "setting", "steady"}[s]
}

type input uint8

const (
	userIsFresh    input = iota // its prefix table is empty
	networkIsFresh              // its address table is empty
	pauseOver
	prefixGiven
	setAnswered
	nothingToRegister
	inputs
)

func (in input) String() string {
	return [inputs]string{"user is fresh", "network is fresh", "pause over", "prefix given", "set answered", "nothing to register"}[in]
}

var anyState = []state{announcing, pausing, setting, steady}

var table = machine.New(states, inputs, []machine.Rule[state, input]{
	// The network side
	{On: userIsFresh, From: anyState, To: pausing},
	{On: pauseOver, From: []state{pausing}, To: setting},
	// The user side
	{On: networkIsFresh, From: anyState, To: announcing},
	{On: prefixGiven, From: anyState, To: setting},
	// Both
	{On: setAnswered, From: []state{setting}, To: steady},
	{On: nothingToRegister, From: anyState, To: steady},
})

func (e *Entity) step(in input) (allowed bool) {
	e.state, allowed = table.Next(e.state, in)
	return allowed
}

// resume takes back stored addresses. If one is no longer allowed the user must
// register anew, and so they all go.
func (e *Entity) resume(stored []atm.AESA) {
	for _, a := range stored {
		if e.admit(e.addresses, a) != nil {
			e.addresses = slices.Clone(stored)
			e.withdrawAll()
			return
		}
		e.addresses = append(e.addresses, a)
	}
	if len(stored) > 0 {
		e.step(nothingToRegister)
	}
}

// Advance sends what is due.
func (e *Entity) Advance(now time.Time) {
	if e.state == steady || now.Before(e.due) {
		return
	}
	e.step(pauseOver)
	e.due = now.Add(retry)
	switch {
	case e.state == setting && e.config.Network:
		e.ask(setRequest, binding{row(prefixStatus, e.prefix[:]), integer(valid)})
	case e.state == setting:
		own := e.own()
		e.ask(setRequest, binding{row(addressStatus, own[:]), integer(valid)})
	case e.config.Network:
		e.send(message{kind: trap, generic: coldStart, stamp: e.upTime(now)})
		e.ask(getNextRequest, binding{prefixStatus, null})
	default:
		// Two requests, as a network of UNI 3.1 fails any that names the second.
		e.send(message{kind: trap, generic: coldStart, stamp: e.upTime(now)})
		e.ask(getRequest, binding{uniVersion, null})
		e.ask(getRequest, binding{registrationStatus, null})
	}
}

// ask keeps one identifier through the repeats of a Set, so that a slow answer counts.
func (e *Entity) ask(kind byte, b binding) {
	if kind != setRequest {
		e.request++
	}
	e.send(message{kind: kind, id: e.request, bindings: []binding{b}})
}

func (e *Entity) answered(now time.Time, m message) {
	var b binding
	if m.status == noError && len(m.bindings) > 0 {
		b = m.bindings[0]
	}
	n, _ := b.value.integer()
	switch {
	case !e.config.Network && b.name.Equal(uniVersion):
		e.peer = Version(min(max(n, 0), 255))
	case m.id != e.request:
	case e.state == setting:
		e.step(setAnswered)
		if !e.config.Network && m.status == noError {
			e.register(e.own())
		} else if !e.config.Network {
			e.refuse(e.own(), ErrRefused)
		}
	case e.state != announcing:
	case e.config.Network:
		// A user that still holds a prefix has missed the trap, which comes again.
		if !under(b.name, prefixStatus) || n != valid {
			e.pause(now)
		}
	case b.name.Equal(registrationStatus) && n == unsupported:
		e.step(nothingToRegister)
		e.refuse(atm.AESA{}, ErrUnsupported)
	}
}

// peerStarted sends no trap in return, or two sides could trade them for ever.
func (e *Entity) peerStarted(now time.Time) {
	e.counters.ColdStarts++
	e.tell(Event{Kind: ColdStart})
	if e.config.Network {
		e.withdrawAll()
		e.pause(now)
		return
	}
	e.losePrefix(now)
}

func (e *Entity) pause(now time.Time) {
	if e.prefix == (Prefix{}) {
		e.step(nothingToRegister)
		return
	}
	e.step(userIsFresh)
	e.request++
	e.due, e.patience = now.Add(lull), now.Add(longestPause)
}

// prolongPause follows each of the user's requests.
func (e *Entity) prolongPause(now time.Time) {
	if e.state == pausing {
		e.due = slices.MinFunc([]time.Time{now.Add(lull), e.patience}, time.Time.Compare)
	}
}

func (e *Entity) takePrefix(now time.Time, p Prefix) {
	e.prefix = p
	e.step(prefixGiven)
	e.request++
	e.due = now
}

func (e *Entity) losePrefix(now time.Time) {
	e.withdrawAll()
	e.step(networkIsFresh)
	e.prefix, e.due = Prefix{}, now.Add(retry)
}

// own returns the user's address.
func (e *Entity) own() (a atm.AESA) {
	copy(a[copy(a[:], e.prefix[:]):], e.config.ESI[:])
	return a
}

// find ignores the selector, which is the end system's own affair.
func find(addresses []atm.AESA, a atm.AESA) int {
	return slices.IndexFunc(addresses, func(b atm.AESA) bool { return [19]byte(a[:]) == [19]byte(b[:]) })
}

// admit says why a may not join the addresses.
func (e *Entity) admit(addresses []atm.AESA, a atm.AESA) error {
	switch {
	case e.prefix == (Prefix{}) || Prefix(a[:]) != e.prefix:
		return ErrOutsidePrefix
	case find(addresses, a) < 0 && len(addresses) >= int(e.config.MaxAddresses):
		return ErrTooMany
	}
	return nil
}

func (e *Entity) register(a atm.AESA) {
	if find(e.addresses, a) < 0 {
		e.addresses = append(e.addresses, a)
		e.tell(Event{Kind: Registered, Address: a})
	}
}

func (e *Entity) refuse(a atm.AESA, why error) {
	e.counters.Refused++
	e.tell(Event{Kind: Refused, Address: a, Err: why})
}

func (e *Entity) withdraw(a atm.AESA) {
	if i := find(e.addresses, a); i >= 0 {
		e.tell(Event{Kind: Withdrawn, Address: e.addresses[i]})
		e.addresses = slices.Delete(e.addresses, i, i+1)
	}
}

func (e *Entity) withdrawAll() {
	for len(e.addresses) > 0 {
		e.withdraw(e.addresses[0])
	}
}
