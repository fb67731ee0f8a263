// Package ilmi is the ATM Forum's integrated local management interface, as far
// as a subscriber needs it: the network gives its prefix and its UNI version,
// and the user registers addresses under that prefix. The messages are SNMPv1,
// each in one AAL5 frame.
//
// An Entity is a deterministic value with no I/O, clock or goroutines. Its
// methods are its inputs, Deadline says when it needs Advance, and Drain returns
// what it wants done.
//
// Only AESAs are registered, not native E.164 numbers, and the service registry
// is empty. The peer is not polled, since the signalling link shows whether it
// is there.
package ilmi

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/text"
)

// MaxMessage is the size of the longest message.
const MaxMessage = 484

// Prefix is the network's part of an address. The zero value means none.
type Prefix [13]byte

// ESI is the end system's part of an address.
type ESI [6]byte

// Version is a value of atmfAtmLayerUniVersion.
type Version uint8

// The versions of the UNI.
const (
	UNI30 Version = 2
	UNI31 Version = 3
	UNI40 Version = 4
)

// Why an address is not registered.
var (
	ErrOutsidePrefix = errors.New("the address is outside the line's prefix")
	ErrTooMany       = errors.New("the line has as many addresses as it may")
	ErrTaken         = errors.New("the address belongs to another line")
	ErrRefused       = errors.New("the network refused the address")
	ErrUnsupported   = errors.New("the network registers no addresses on this line")
)

// Config describes one side of an interface.
type Config struct {
	Network bool    // the network side, not the user's
	Version Version // zero means UNI40
	Name    string  // of the interface, for the peer to read; cut to 64 octets

	// Prefix is given to the user by the network side, which without one
	// registers no addresses.
	Prefix Prefix
	// Addresses are those that the network side held before it restarted. If
	// they are all still allowed it resumes in silence, for a coldStart trap
	// would tell the user to start afresh.
	Addresses []atm.AESA
	// MaxAddresses bounds the network side's table. Zero means 16.
	MaxAddresses uint8
	// Taken, if set, tells the network side of an address that is in use elsewhere.
	Taken func(atm.AESA) bool

	// ESI completes the address that the user side registers, with selector 0.
	ESI ESI
}

// Kind is what an Event tells.
type Kind uint8

// The kinds of event.
const (
	Registered Kind = iota + 1 // Address is in effect, whatever its selector
	Withdrawn                  // it no longer is
	Refused                    // it was not registered, and Err says why
	ColdStart                  // the peer says that it has started afresh
)

// Event is an indication to the entity's user.
type Event struct {
	Kind    Kind
	Address atm.AESA
	Err     error
}

// Output is what an entity wants done. It is valid until the next Drain.
type Output struct {
	Frames [][]byte // to send in order, each as one AAL5 SDU
	Events []Event
}

// Counters holds the counts since the entity was made.
type Counters struct {
	Malformed  uint64 // frames that were not SNMPv1 of the community ILMI
	Refused    uint64 // addresses
	ColdStarts uint64 // of the peer
}

// Entity is the interface management entity of one side.
type Entity struct {
	config    Config
	started   time.Time
	prefix    Prefix
	addresses []atm.AESA
	peer      Version

	state    state
	due      time.Time // when to send next, unless the state is steady
	patience time.Time // when a pause ends at the latest
	request  int32     // the identifier of the last request

	counters Counters
	out      Output
}

// New starts an entity.
func New(now time.Time, c Config) *Entity {
	c.Version, c.MaxAddresses, c.Name = cmp.Or(c.Version, UNI40), cmp.Or(c.MaxAddresses, 16), c.Name[:min(len(c.Name), 64)]
	e := &Entity{config: c, started: now, due: now}
	if c.Network {
		// A user that sees sysUpTime go back releases its calls, which are meant
		// to outlast a restart. So the network's does not count from its start.
		e.started, e.prefix = time.Unix(0, 0), c.Prefix
		e.resume(c.Addresses)
	}
	e.Advance(now)
	return e
}

// Addresses returns the addresses that are in effect.
func (e *Entity) Addresses() []atm.AESA { return slices.Clone(e.addresses) }

// PeerVersion returns the UNI version that the network has told the user side,
// or zero.
func (e *Entity) PeerVersion() Version { return e.peer }

// Counters returns the counts so far.
func (e *Entity) Counters() Counters { return e.counters }

// Receive takes an AAL5 SDU of the management channel.
func (e *Entity) Receive(now time.Time, frame []byte) {
	m, ok := parse(frame)
	switch {
	case !ok:
		e.counters.Malformed++
	case m.kind == getResponse:
		e.answered(now, m)
	case m.kind != trap:
		e.serve(now, m)
	case m.generic == coldStart:
		e.peerStarted(now)
	}
}

// Deadline returns when Advance is next needed.
func (e *Entity) Deadline() (time.Time, bool) { return e.due, e.state != steady }

// Drain returns the output so far.
func (e *Entity) Drain() Output {
	out := e.out
	e.out = Output{}
	return out
}

func (e *Entity) send(m message) { e.out.Frames = append(e.out.Frames, m.octets()) }
func (e *Entity) tell(ev Event)  { e.out.Events = append(e.out.Events, ev) }

func (v Version) String() string { return text.Name(v, "version ", "0", "2.0", "3.0", "3.1", "4.0") }
