package exchange

import (
	"iter"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// Call is a view of a call at one moment.
type Call struct {
	ID              CallID
	State           State
	Type            Type
	Calling, Called string
	Party           bisup.PartyCategory
	Bearer          atm.Bearer
	Category        atm.Category
	Traffic         atm.Traffic
	// Delay is the propagation delay so far; once answered, from end to end.
	Delay              bisup.Milliseconds
	Incoming, Outgoing Leg
	Procedures         Procedures
	Details            *Details // nil for a plain call

	Started, Answered, Ended time.Time // zero until then

	Cause    bisup.CauseValue // zero until there is one
	Location bisup.Location
	Reason   string // this exchange's account of the cause, in events only
}

// Leg is a view of one side of a call. Its Peer is empty for a line.
type Leg struct {
	Peer                string
	CEI                 bisup.CEI
	Assigned            bool // CEI is known
	Booked              cac.Bandwidth
	LocalSID, RemoteSID bisup.SID
	// Port is that of a line that has one, and Reference its name for the call.
	Reference uint32
	Port      string
}

// Details holds what the optional procedures have settled for a call.
type Details struct {
	Requested  atm.Traffic // where the rate was negotiable: as it reached this exchange
	ABR        atm.ABRSetup
	CDVT       atm.CDVT
	QoS        atm.QoS
	Objectives atm.ExtendedQoS
	MaxDelay   bisup.Milliseconds
	AESA       atm.AESA // of the called party
	Echo       bisup.Echo
	// InBandCause is what an announcement tells the caller (2.3.6).
	InBandCause bisup.CauseValue
	// Delivered holds the latest of each parameter that was carried to this
	// exchange's line unchanged. It does not outlast a restart.
	Delivered []bisup.Parameter
}

func instant(nanos int64, happened bool) time.Time {
	if !happened {
		return time.Time{}
	}
	return time.Unix(0, nanos)
}

// describe fills in an empty view, in place: a call has several events.
func (c *call) describe(v *Call) {
	v.ID, v.State, v.Type, v.Calling, v.Called, v.Party = c.id, c.state, c.kind, c.calling, c.called, c.party
	v.Bearer, v.Category, v.Delay, v.Procedures = c.bearer, c.category, c.delay, c.procedures
	v.Traffic = c.traffic
	v.Started, v.Answered = instant(c.started, true), instant(c.answered, c.answered != never)
	v.Cause, v.Location = c.cause, c.location
	c.in.describe(&v.Incoming)
	c.out.describe(&v.Outgoing)
	if c.extra == nil {
		return
	}
	details := c.extra.Details
	details.Delivered = slices.Clone(details.Delivered)
	v.Details = &details
	if c.state == Answered && c.modification() != nil {
		v.State = Modifying
	} else if c.state == Answered && c.suspended() {
		v.State = Suspended
	}
}

// never is the answer time of a call that has not been answered.
const never = -1 << 63

// Call returns a call that has not yet been cleared.
func (x *Exchange) Call(id CallID) (v Call, ok bool) {
	c := x.calls.find(id)
	if c != nil {
		c.describe(&v)
	}
	return v, c != nil
}

// Calls yields the calls with identifiers above after, in order. The exchange
// must get no input meanwhile.
func (x *Exchange) Calls(after CallID) iter.Seq[Call] {
	return func(yield func(Call) bool) {
		c := x.calls.find(after)
		if c == nil {
			c = x.calls.first
		}
		for ; c != nil; c = c.next {
			if c.id <= after {
				continue
			}
			var v Call
			if c.describe(&v); !yield(v) {
				return
			}
		}
	}
}

// NewestCalls yields the calls by descending identifier. The exchange must get
// no input meanwhile.
func (x *Exchange) NewestCalls() iter.Seq[Call] {
	return func(yield func(Call) bool) {
		for c := x.calls.last; c != nil; c = c.prev {
			var v Call
			if c.describe(&v); !yield(v) {
				return
			}
		}
	}
}

// PeerStatus is a view of a peer.
type PeerStatus struct {
	Name      string
	PointCode mtp.PointCode
	Option    vpc.Option
	// Available says that calls can go there: MTP reaches it, its user part
	// answers, and the first reset of its VPCs is over.
	Available           bool
	Reachable, UserPart bool
	Congestion          Level // as the peer last told (3.6)
	ReductionStep       int   // for signalling congestion (3.7)
	TrafficPercent      int   // of new calls that are let through
	Connections, Resets int
}

// Peers returns the peers in the order of the configuration.
func (x *Exchange) Peers() []PeerStatus {
	all := make([]PeerStatus, len(x.peers))
	for i, p := range x.peers {
		all[i] = PeerStatus{
			Name: p.Name, PointCode: p.PointCode, Option: p.Option,
			Available: p.reachable && p.userPart && !p.starting, Reachable: p.reachable, UserPart: p.userPart,
			Congestion: p.throttle.level, ReductionStep: p.throttle.step, TrafficPercent: p.throttle.percent(),
			Connections: p.legs, Resets: len(p.resets.byResource),
		}
	}
	return all
}

// VPCStatus is a view of a VPC.
type VPCStatus struct {
	Peer      string
	VPCI      bisup.VPCI
	Assigning bool
	vpc.Condition
	// Unconfirmed says that the peer has yet to acknowledge a change of blocking.
	Unconfirmed bool
	Checking    bool
	// Connections counts the VCIs in use, those that a reset holds included.
	Connections           int
	Capacity, Limit, Used cac.Bandwidth
	UsedBy                map[atm.Category]cac.Bandwidth
}

// VPCs returns the VPCs, by peer and VPCI.
func (x *Exchange) VPCs() []VPCStatus {
	all := []VPCStatus{}
	for _, p := range x.peers {
		for _, v := range p.paths {
			account := v.Account()
			s := VPCStatus{
				Peer: p.Name, VPCI: v.VPCI(), Assigning: v.Assigning(), Condition: v.Condition,
				Unconfirmed: v.blocking.unconfirmed, Checking: v.monitor != nil || p.check != nil && p.check.path == v,
				Connections: v.Len(), Capacity: v.Config().Policy.Capacity, Limit: account.Limit(), Used: account.Used(),
				UsedBy: map[atm.Category]cac.Bandwidth{},
			}
			for _, c := range atm.Categories() {
				s.UsedBy[c] = account.UsedBy(c)
			}
			all = append(all, s)
		}
	}
	return all
}

// Counters count what has happened since the exchange started, and what it
// holds now.
type Counters struct {
	Attempts, Answered, Released uint64
	// Failures counts the calls released before an answer, by cause value.
	Failures                        [128]uint64
	Modifications, ModifyRejections uint64

	// Sent and Received are indexed by bisup.MessageType; 0 is for
	// unrecognised messages.
	Sent, Received [256]uint64
	Malformed      uint64      // format errors (5.3.1)
	Discarded      uint64      // well formed, but not acted on
	Unsent         uint64      // lost because the peer could not be reached
	Expiries       [256]uint64 // indexed by bisup.Timer

	Calls, HalfOpen, Associations int
	Congestion                    Level
}

func counted(t bisup.MessageType) bisup.MessageType {
	if t.Known() {
		return t
	}
	return 0
}

// Counters returns the counters.
func (x *Exchange) Counters() Counters {
	c := x.counters
	c.Calls, c.HalfOpen, c.Associations, c.Congestion = x.calls.byID.Len(), x.halfOpen, x.sacf.Len(), x.level()
	return c
}
