package ilmi

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// serve answers a request as RFC 1157 4.1 says: wholly, or with its first error.
func (e *Entity) serve(now time.Time, m message) {
	reply := message{kind: getResponse, id: m.id, bindings: m.bindings}
	if m.kind == setRequest {
		reply.status, reply.index = e.set(now, m.bindings)
	} else if found, missing := get(e.mib(now), m); missing > 0 {
		reply.status, reply.index = noSuchName, missing
	} else {
		reply.bindings = found
	}
	if len(reply.octets()) > MaxMessage {
		reply.status, reply.index, reply.bindings = tooBig, 0, m.bindings
	}
	if len(reply.octets()) > MaxMessage {
		reply.bindings = nil
	}
	e.send(reply)
	e.prolongPause(now)
	e.Advance(now)
}

// get returns the objects asked for, or the place, from 1, of the first that is missing.
func get(mib []binding, m message) (found []binding, missing int32) {
	for i, b := range m.bindings {
		at, exact := slices.BinarySearchFunc(mib, b, byName)
		if exact && m.kind == getNextRequest {
			at++
		}
		if at == len(mib) || !exact && m.kind == getRequest {
			return nil, int32(i + 1)
		}
		found = append(found, mib[at])
	}
	return found, 0
}

// set makes all of the changes, or none.
func (e *Entity) set(now time.Time, bindings []binding) (status, index int32) {
	var changes []func()
	addresses, prefix := e.Addresses(), e.prefix // as they will be
	for i, b := range bindings {
		var change func()
		if e.config.Network {
			change, status = e.setAddress(&addresses, b)
		} else {
			change, status = e.setPrefix(now, &prefix, b)
		}
		if status != noError {
			return status, int32(i + 1)
		}
		if change != nil {
			changes = append(changes, change)
		}
	}
	for _, change := range changes {
		change()
	}
	return noError, 0
}

func (e *Entity) setAddress(addresses *[]atm.AESA, b binding) (change func(), status int32) {
	var a atm.AESA
	n, _ := b.value.integer()
	switch {
	case readRow(b.name, addressScope, a[:]):
		// Routes, not scopes, say how far an address is known.
		if n < 1 || n > globalScope {
			return nil, badValue
		}
		return nil, noError
	case !readRow(b.name, addressStatus, a[:]):
		return nil, noSuchName
	case n == invalid:
		if i := find(*addresses, a); i >= 0 {
			*addresses = slices.Delete(*addresses, i, i+1)
		}
		return func() { e.withdraw(a) }, noError
	case n != valid:
		return nil, badValue
	}
	isNew, err := find(*addresses, a) < 0, e.admit(*addresses, a)
	if err == nil && find(e.addresses, a) < 0 && e.config.Taken != nil && e.config.Taken(a) {
		err = ErrTaken
	}
	if err != nil {
		e.refuse(a, err)
		return nil, badValue
	}
	if isNew {
		*addresses = append(*addresses, a)
	}
	return func() { e.register(a) }, noError
}

// setPrefix keeps one prefix, and refuses a second.
func (e *Entity) setPrefix(now time.Time, held *Prefix, b binding) (change func(), status int32) {
	var p Prefix
	n, _ := b.value.integer()
	switch {
	case !readRow(b.name, prefixStatus, p[:]):
		return nil, noSuchName
	case n == invalid && p != *held:
		return nil, noError
	case n == invalid:
		*held = Prefix{}
		return func() { e.losePrefix(now) }, noError
	case n != valid || p == Prefix{} || *held != Prefix{} && *held != p:
		return nil, badValue
	}
	*held = p
	return func() { e.takePrefix(now, p) }, noError
}
