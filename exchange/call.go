package exchange

import (
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/index"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/text"
)

// CallID identifies a call at one exchange. Identifiers ascend, across restarts
// too.
type CallID uint64

// State is how far a call has come.
type State uint8

// The states of a call.
const (
	SettingUp    State = iota
	Proceeding         // the address is complete
	Alerting           // the called line is being alerted
	Announcement       // the call has failed, and the caller hears why (2.3.6)
	Answered
	Suspended
	Modifying
	Releasing // over, but a peer has yet to confirm
	Released
)

func (s State) String() string {
	return text.Name(s, "undefined", "setting-up", "proceeding", "alerting", "announcement", "answered", "suspended", "modifying", "releasing", "released")
}

// Type is the part that the exchange plays in one call (4.1.2).
type Type uint8

// The six types. In a call between two of its own lines an exchange is the
// originating one.
const (
	Originating Type = iota
	NationalTransit
	OutgoingInternational
	IntermediateInternational
	IncomingInternational
	Destination
)

func (t Type) String() string {
	return text.Name(t, "undefined", "originating", "national-transit", "outgoing-international", "intermediate-international", "incoming-international", "destination")
}

// typeBetween returns the type for a call from one peer to another, where nil
// is an access.
func typeBetween(in, out *peer) Type {
	switch {
	case in == nil:
		return Originating
	case out == nil:
		return Destination
	case in.International && out.International:
		return IntermediateInternational
	case in.International:
		return IncomingInternational
	case out.International:
		return OutgoingInternational
	}
	return NationalTransit
}

// Procedures is the set of optional procedures that a call has met here.
type Procedures uint32

const (
	minimumRate Procedures = 1 << iota
	alternativeRate
	overlapSending
	transitSelection
	temporaryRouting
	crankedBack
	rerouted
	repeatAttempted
	segmented
	aalNegotiation
	accessDelivered
	inBandInformation
	forwardTransferred
	echoControlled
	connectionAvailable
	suspendResume
	modified
	preReleased
	unrecognisedPassed
	unrecognisedDiscarded
	confused
	restarted
)

var procedureNames = strings.Fields(`minimum-rate alternative-rate overlap transit-network-selection
	temporary-alternative-routing crankback re-routing repeat-attempt segmentation aal-negotiation access-delivery
	in-band-information forward-transfer echo-control connection-available suspend-resume modification
	pre-release-information unrecognised-passed-on unrecognised-discarded confusion kept-over-restart`)

// Names lists the procedures.
func (p Procedures) Names() []string {
	names := []string{}
	for i, name := range procedureNames {
		if p&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// call is a call at this exchange. It is kept small, since a million may be
// held: what only set-up or a rare procedure needs hangs off a pointer.
type call struct {
	id         CallID
	prev, next *call
	in, out    side // the calling side and the called side
	setup      *setup
	extra      *extra

	calling, called   string
	started, answered int64 // Unix nanoseconds
	traffic           atm.Traffic
	procedures        Procedures
	delay             bisup.Milliseconds
	bearer            atm.Bearer
	category          atm.Category
	party             bisup.PartyCategory
	state             State // never Suspended or Modifying: see extra
	kind              Type
	cause             bisup.CauseValue
	location          bisup.Location
	open              int16 // legs that have not ended, those of failed attempts too
	connected         bool  // the fabric has a cross-connection
	entry                   // a call between two lines has a record of its own
}

// extra holds what most calls do without.
type extra struct {
	Details
	modification *modification
	suspended    bool // by the network (2.5)
	paused       bool // by a user, which is no concern of the basic call
	suspension   callTimer
}

func (c *call) more() *extra {
	if c.extra == nil {
		c.extra = new(extra)
	}
	return c.extra
}

func (c *call) modification() *modification {
	if c.extra == nil {
		return nil
	}
	return c.extra.modification
}

func (c *call) suspended() bool { return c.extra != nil && (c.extra.suspended || c.extra.paused) }

// callTable finds a call by its identifier, and lists the calls in that order.
type callTable struct {
	byID        index.Table[call]
	first, last *call
}

func (t *callTable) find(id CallID) *call { return t.byID.Get(uint64(id)) }

func (t *callTable) add(c *call) {
	t.byID.Put(uint64(c.id), c)
	c.prev = t.last
	if t.last == nil {
		t.first = c
	} else {
		t.last.next = c
	}
	t.last = c
}

func (t *callTable) remove(c *call) {
	t.byID.Delete(uint64(c.id), c)
	if c.prev == nil {
		t.first = c.next
	} else {
		c.prev.next = c.next
	}
	if c.next == nil {
		t.last = c.prev
	} else {
		c.next.prev = c.prev
	}
	c.prev, c.next = nil, nil
}

// live returns the call that a command names, unless it is over.
func (x *Exchange) live(id CallID) (*call, error) {
	c := x.calls.find(id)
	switch {
	case c == nil:
		return nil, mistake.Refuse(ErrNotFound, "there is no call %d", id)
	case c.state == Releasing:
		return nil, mistake.Refuse(ErrWrongState, "call %d is being released", id)
	}
	return c, nil
}
