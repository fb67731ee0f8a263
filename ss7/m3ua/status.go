package m3ua

import (
	"errors"
	"net/netip"
	"time"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Why Send drops a transfer.
var (
	ErrNoRoute     = errors.New("no such destination is configured")
	ErrUnavailable = route.ErrUnavailable
	ErrTooLong     = errors.New("the message is too long for the link")
	ErrQueueFull   = errors.New("the send queue is full")
	ErrClosed      = errors.New("the service is closed")
)

// Batch is what the service has to tell. Its transfers came before its events
// and statuses, so take the fields in order. All of it is the receiver's to
// keep; a kept Data holds on to the octets of its whole read, 128 KiB at most.
type Batch struct {
	Transfers []mtp.Transfer
	Events    []LinkEvent
	Statuses  []mtp.Status
	Unsent    []mtp.Transfer // see [Config.ReturnUnsent]
}

// EventKind says what happened on a link.
type EventKind uint8

// A link's LinkUp and LinkDown alternate, and are never left out. The others
// are for logs, and are thinned: see the link's counters for the numbers.
const (
	LinkUp    EventKind = iota + 1
	LinkDown            // a link that was up carries no more traffic
	LinkFault           // an attempt to bring the link up failed in a new way
	LinkNoise           // a message or connection was refused, by either side; one a second at most
)

func (k EventKind) String() string { return text.Name(k-1, "", "up", "down", "fault", "noise") }

// LinkEvent is for logs and alarms.
type LinkEvent struct {
	Link  string
	Kind  EventKind
	Cause Cause // LinkUp has only the time, and LinkNoise no reason
}

// Cause says why a link went down, or does not come up.
type Cause struct {
	Reason Reason
	Detail string // for people; never a peer's own text
	At     time.Time
}

func (c Cause) String() string {
	if c.Reason == 0 || c.Detail == "" {
		return c.Reason.String() + c.Detail
	}
	return c.Reason.String() + ": " + c.Detail
}

// Reason is the kind of a Cause. Zero is none.
type Reason uint8

// The reasons.
const (
	ReasonConnectFailed    Reason = iota + 1 // no association could be made
	ReasonPeerClosed                         // the peer ended the association
	ReasonTransportError                     // the association broke
	ReasonPeerDown                           // the peer took the ASP down
	ReasonPeerInactive                       // the peer made the ASP inactive
	ReasonOverridden                         // another ASP has taken the traffic
	ReasonRefused                            // ASP Up or ASP Active was refused, by either side
	ReasonNoAck                              // ASP Up or ASP Active went unanswered
	ReasonHeartbeatTimeout                   // the peer fell silent
	ReasonPeerNotReading                     // the send queue filled, or did not move
	ReasonProtocolError                      // the peer does not speak M3UA properly
	ReasonOutOfService                       // an operator took the link out of service
	ReasonReconfigured                       // the link was changed or removed
	ReasonShutdown                           // the service was closed
)

func (r Reason) String() string {
	return text.Name(r, "", "", "connect-failed", "peer-closed", "transport-error", "peer-down", "peer-inactive",
		"overridden", "refused", "no-ack", "heartbeat-timeout", "peer-not-reading", "protocol-error",
		"out-of-service", "reconfigured", "shutdown")
}

// LinkState is how far a link has come.
type LinkState uint8

// The states of a link. Only an active one carries traffic.
const (
	StateConnecting LinkState = iota
	StateListening
	StateDown     // there is an association, and the ASP is down
	StateInactive // the ASP is up
	StateActive
	StateStopping // draining, before a planned stop
	StateOutOfService
)

func (s LinkState) String() string {
	return text.Name(s, "#", "connecting", "listening", "down", "inactive", "active", "stopping", "out-of-service")
}

// LinkStatus is a snapshot of a link.
type LinkStatus struct {
	Name       string
	Transport  Transport
	Listening  bool // its role, whatever its state
	State      LinkState
	Since      time.Time // when it last went up or down, or was made
	Local      string    // for a listening link the bound address, in a form that Connect takes
	Remote     string    // the peer of the association, or else Connect
	LastDown   Cause     // why it last went down
	LastFault  Cause     // why it has not come up since; zero while it is up
	Trouble    string    // why it cannot carry calls, though it is up
	Standby    bool      // its ASP is inactive, because another of its application server has the traffic
	Queued     int       // octets that wait to be sent
	Congestion uint8     // 0 to 3
	Counters   Counters
}

// Counters run from when a link of that name was first configured.
type Counters struct {
	Sent, Received             uint64 // DATA messages queued, and delivered
	SentOctets, ReceivedOctets uint64 // their user data
	Lost                       uint64 // DATA still queued when an association ended
	Malformed                  uint64 // messages that could not be read
	Unexpected                 uint64 // messages refused for their kind, state or values
	WrongOPC                   uint64 // DATA from a point that is not behind this link
	WrongDPC                   uint64 // DATA for another point
	WrongNetwork               uint64 // DATA with another network indicator
	NoUserPart                 uint64 // DATA for a user part that is not here
	TooLong                    uint64 // DATA over the limit, either way
	PeerErrors                 uint64 // ERRs received
	Rejected                   uint64 // connections turned away
	Downs                      uint64 // times that the link went down
}

// DestinationStatus is a snapshot of a destination.
type DestinationStatus struct {
	PointCode  mtp.PointCode
	Available  bool
	Links      []string // those that reach it now
	MaxMessage int      // the least of all its links'
	Dropped    uint64   // transfers that Send could not take
}

// Packet is an M3UA message as a trace sees it.
type Packet struct {
	Time          time.Time
	Link          string
	Sent          bool // queued to be sent, as against received
	Local, Remote netip.AddrPort
	Stream        uint16 // on TCP, 0
	Data          []byte // valid during the call only
}
