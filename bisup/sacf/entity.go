package sacf

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/internal/base/index"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Entity holds the signalling associations of an exchange.
type Entity[U any] struct {
	codes     *bisup.Codes
	durations bisup.Durations
	next      bisup.SID
	byLocal   index.Table[Association[U]]
	byRemote  index.Table[Association[U]] // calls only: a reset may name the peer's identifier
	timers    timers.Queue[*Association[U]]

	received, joined bisup.Message
}

func remoteKey(peer mtp.PointCode, sid bisup.SID) uint64 { return uint64(peer)<<32 | uint64(sid) }

// NewEntity returns an entity that gives out identifiers from first upwards.
func NewEntity[U any](codes *bisup.Codes, durations bisup.Durations, first bisup.SID) *Entity[U] {
	return &Entity[U]{codes: codes, durations: durations, next: first}
}

// Configure changes the codes, and the durations of timers started from now on.
func (e *Entity[U]) Configure(codes *bisup.Codes, durations bisup.Durations) {
	e.codes, e.durations = codes, durations
}

// Len returns the number of open associations.
func (e *Entity[U]) Len() int { return e.byLocal.Len() }

// NextSID returns where the search for the next identifier starts. Identifiers
// ascend, so one comes round again only after 2^32 others: a late message
// cannot reach a new call.
func (e *Entity[U]) NextSID() bisup.SID { return e.next }

// Open gives a its signalling identifier (6.4). One that is open keeps its own.
func (e *Entity[U]) Open(a *Association[U]) {
	if a.open {
		return
	}
	for e.next == 0 || e.byLocal.Get(uint64(e.next)) != nil {
		e.next++
	}
	e.register(a, e.next)
	e.next++
}

// Restore opens a with the identifier and the states that it had before a
// restart. It reports false if the identifier is taken.
func (e *Entity[U]) Restore(now time.Time, a *Association[U], local bisup.SID, s States) bool {
	if e.byLocal.Get(uint64(local)) != nil {
		return false
	}
	e.enter(now, a, s, false)
	e.register(a, local)
	return true
}

func (e *Entity[U]) register(a *Association[U], local bisup.SID) {
	a.local, a.open = local, true
	e.byLocal.Put(uint64(local), a)
	e.indexRemote(a)
}

func (e *Entity[U]) indexRemote(a *Association[U]) {
	if a.hasRemote && a.state.BCC != bcc.Idle {
		e.byRemote.Put(remoteKey(a.Peer, a.remote), a)
	}
}

// Close ends the association in whatever state it is, and stops its timers. It
// keeps its identifiers for the caller to read, and can be opened again.
func (e *Entity[U]) Close(a *Association[U]) {
	e.timers.Stop(&a.linkTimer)
	e.timers.Stop(&a.callTimer)
	if a.open {
		e.byLocal.Delete(uint64(a.local), a)
		e.byRemote.Delete(remoteKey(a.Peer, a.remote), a) // unless a later one has taken its place
	}
	a.open, a.state = false, States{}
}

// ByLocal returns the association with a peer that has our identifier sid, or
// nil. One peer never reaches another's associations.
func (e *Entity[U]) ByLocal(peer mtp.PointCode, sid bisup.SID) *Association[U] {
	if a := e.byLocal.Get(uint64(sid)); a != nil && a.Peer == peer {
		return a
	}
	return nil
}

// ByRemote returns the call's association that has the peer's identifier sid,
// or nil.
func (e *Entity[U]) ByRemote(peer mtp.PointCode, sid bisup.SID) *Association[U] {
	return e.byRemote.Get(remoteKey(peer, sid))
}

// Request appends to b the octets that send m on a (6.2), and moves the ASEs
// on. After an error nothing has changed.
func (e *Entity[U]) Request(now time.Time, b []byte, a *Association[U], m *bisup.Message) ([]byte, error) {
	next, ok := a.state.after(m, false)
	if !ok {
		return b, fmt.Errorf("%v is out of sequence in state %+v", m.Type, a.state)
	}
	if !a.identified(m.Type) {
		return b, fmt.Errorf("%v needs a signalling identifier that the association does not have", m.Type)
	}
	b, err := e.codes.Append(b, e.join(a, m))
	if err != nil {
		return b, err
	}
	if opens(m.Type) {
		a.remote, a.hasRemote = 0, false // that of an earlier attempt
	}
	e.enter(now, a, next, m.Type == bisup.SAM || m.Type == bisup.UPT)
	return b, nil
}

// enter changes state, and runs the timers that the new states call for. With
// again, a timer that goes on running starts from the beginning.
func (e *Entity[U]) enter(now time.Time, a *Association[U], next States, again bool) {
	run := func(t *timers.Timer[*Association[U]], was, is bisup.Timer) {
		switch {
		case is == 0:
			e.timers.Stop(t)
		case is != was || again:
			t.Owner = a
			e.timers.Start(t, now.Add(e.durations.Of(is)))
		}
	}
	run(&a.linkTimer, a.linkTimerName(a.state), a.linkTimerName(next))
	run(&a.callTimer, a.state.CC.Timer(), next.CC.Timer())
	a.state = next
}

// AbandonModification ends the wait for a modify acknowledge, when a confusion
// message says that the request was discarded (2.8.4).
func (e *Entity[U]) AbandonModification(now time.Time, a *Association[U]) {
	if next, ok := a.state.step(bisup.MOR, true); ok {
		e.enter(now, a, next, false)
	}
}

// Deadline returns when the next timer of an ASE expires.
func (e *Entity[U]) Deadline() (time.Time, bool) { return e.timers.Deadline() }

// Expired returns an association whose timer is due at now, with that timer;
// or nil. This is the Error indication of an expiry. The states do not change:
// the application closes the association, or sends on it.
func (e *Entity[U]) Expired(now time.Time) (*Association[U], bisup.Timer) {
	t := e.timers.Expired(now)
	if t == nil {
		return nil, 0
	}
	a := t.Owner
	if t == &a.callTimer {
		return a, a.state.CC.Timer()
	}
	return a, a.linkTimerName(a.state)
}

// Waiting returns the associations with a peer that are running a timer of BCC
// or MC: those that a lost message would hold up.
func (e *Entity[U]) Waiting(peer mtp.PointCode) []*Association[U] {
	var waiting []*Association[U]
	for _, t := range e.timers.Running() {
		if a := t.Owner; a.Peer == peer && t == &a.linkTimer {
			waiting = append(waiting, a)
		}
	}
	return waiting
}
