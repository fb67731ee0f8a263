package m3ua

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/m3ua/internal/transport"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Config describes a signalling point and its links.
type Config struct {
	PointCode mtp.PointCode
	Variant   mtp.Variant
	Network   mtp.NetworkIndicator
	// UserParts are delivered. A message for any other is answered with DUPU.
	UserParts    []mtp.ServiceIndicator
	Links        []LinkConfig
	Destinations []Destination
	// ReturnUnsent puts in [Batch.Unsent] each transfer that could not be sent,
	// whether at once or after it was held back.
	ReturnUnsent bool
}

// Destination is a signalling point and the links that lead to it, which
// share its traffic. Its messages are accepted on those links alone.
type Destination struct {
	PointCode mtp.PointCode
	Links     []string
}

// LinkConfig describes one link, which is one association at a time. It needs
// a name, and either Listen or Connect; every other field has a default.
//
// An address is "host:port". For SCTP multi-homing it is "host/host:port".
type LinkConfig struct {
	Name      string
	Transport Transport
	// Listen makes this the side that answers ASP Up and ASP Active. Port 0
	// picks a free port. Links whose Accept do not overlap may share an address.
	Listen string
	// Accept is who may connect to Listen. The default is loopback.
	Accept []netip.Prefix
	// Connect makes this the side that sends ASP Up and ASP Active.
	Connect string
	// Local is the source address and port for Connect.
	Local string
	// TransferPoint says that the other end relays. A destination is then
	// audited when the link comes up, and unavailable until a DAVA names it.
	TransferPoint bool

	// Priority orders the links to a destination, from 0, which is preferred, to
	// 15. Those of the best priority that are in use share the traffic.
	Priority uint8
	// Register has a link that connects register this point's code as a routing
	// key, and use the routing context that it is given (RFC 4666 4.4).
	Register bool
	// DoubleExchange has a link that listens send its own ASP Up and ASP Active
	// too (RFC 4666 4.3). One that connects answers such a peer in any case.
	DoubleExchange bool

	ASPIdentifier     *uint32     // sent in ASP Up; nil for none
	NetworkAppearance *uint32     // nil sends none, and accepts any
	RoutingContext    *uint32     // nil for none
	TrafficMode       TrafficMode // 0 names none, and accepts any
	MaxMessage        int         // octets of user data that may be sent
	SendQueue         int         // octets that may wait to be sent

	AckTimeout        time.Duration // T(ack)
	RecoveryTimeout   time.Duration // T(r), of a link that listens
	HeartbeatInterval time.Duration // the silence before a BEAT; negative for never
	HeartbeatTimeout  time.Duration // the silence after a BEAT that drops the link
	StallTimeout      time.Duration // the time without room to write that drops the link
	AuditInterval     time.Duration // between DAUDs for an unavailable destination
	MaxRedial         time.Duration // the longest wait between attempts to connect
}

// The defaults of LinkConfig.
const (
	DefaultMaxMessage        = 4091 // broadband MTP (Q.2210)
	DefaultSendQueue         = 16 << 20
	DefaultAckTimeout        = 2 * time.Second
	DefaultRecoveryTimeout   = 2 * time.Second
	DefaultHeartbeatInterval = 5 * time.Second
	DefaultHeartbeatTimeout  = 10 * time.Second
	DefaultStallTimeout      = 10 * time.Second
	DefaultAuditInterval     = 30 * time.Second
	DefaultMaxRedial         = 2 * time.Second
)

// MaxMessageLimit is the highest MaxMessage.
const MaxMessageLimit = 65000

const (
	minSendQueue   = 128 << 10
	lowestPriority = 15
)

// Transport is the protocol under a link.
type Transport uint8

// The transports. SCTP needs a Linux kernel that has it.
const (
	SCTP Transport = iota
	TCP
)

func (t Transport) String() string {
	if t == TCP {
		return "tcp"
	}
	return "sctp"
}

// ParseTransport reads the name that String gives, in any letter case.
func ParseTransport(s string) (Transport, error) {
	for _, t := range []Transport{SCTP, TCP} {
		if strings.EqualFold(s, t.String()) {
			return t, nil
		}
	}
	return 0, fmt.Errorf("%q is not a transport: use sctp or tcp", s)
}

// ErrNoSCTP is in the error of opening an SCTP link on a system without SCTP.
var ErrNoSCTP = transport.ErrNoSCTP

// ProbeSCTP returns nil if this system has SCTP, and otherwise says why not.
func ProbeSCTP() error { return transport.ProbeSCTP() }

// TrafficMode is how an ASP shares its application server's traffic with
// other ASPs (RFC 4666 3.7.1).
type TrafficMode uint32

// The traffic modes.
const (
	Override TrafficMode = iota + 1
	Loadshare
	Broadcast
)

func (m TrafficMode) String() string {
	if m <= Broadcast {
		return [...]string{"none", "override", "loadshare", "broadcast"}[m]
	}
	return fmt.Sprintf("mode %d", uint32(m))
}

// ParseTrafficMode reads the name that String gives, in any letter case.
func ParseTrafficMode(s string) (TrafficMode, error) {
	for m := range Broadcast + 1 {
		if strings.EqualFold(s, m.String()) {
			return m, nil
		}
	}
	return 0, fmt.Errorf("%q is not a traffic mode: use override, loadshare, broadcast or none", s)
}

// Mistake is one mistake in a configuration. Its Path is the field, and its Err
// says what is wrong. Every layer has this type.
type Mistake = mistake.Error

// Validate returns the first mistake of each link and destination, each a
// *[Mistake], joined. It opens nothing.
func (c Config) Validate() error {
	var m mistake.List
	m.When(c.Variant > mtp.Japan, "Variant", "there is no MTP variant %d", uint8(c.Variant))
	m.When(c.Network > mtp.NationalSpare, "Network", "there is no network indicator %d", uint8(c.Network))
	m.When(c.PointCode > c.Variant.MaxPointCode(), "PointCode", "point code %d is over %d", c.PointCode, c.Variant.MaxPointCode())
	for i, l := range c.Links {
		err := cmp.Or(l.Validate(), l.clashWith(c.Links[:i]))
		m.When(err != nil, fmt.Sprintf("Links[%d]", i), "link %q: %w", l.Name, err)
	}
	for i, d := range c.Destinations {
		err := c.validateDestination(d, c.Destinations[:i])
		m.When(err != nil, fmt.Sprintf("Destinations[%d]", i), "destination %d: %w", d.PointCode, err)
	}
	return m.Err()
}

func (c Config) validateDestination(d Destination, earlier []Destination) error {
	switch {
	case d.PointCode > c.Variant.MaxPointCode():
		return fmt.Errorf("the highest point code is %d", c.Variant.MaxPointCode())
	case d.PointCode == c.PointCode:
		return errors.New("that is this point's own code")
	case slices.ContainsFunc(earlier, func(e Destination) bool { return e.PointCode == d.PointCode }):
		return errors.New("it is listed twice")
	case len(d.Links) == 0:
		return errors.New("name at least one link")
	}
	for i, name := range d.Links {
		if !slices.ContainsFunc(c.Links, func(l LinkConfig) bool { return l.Name == name }) {
			return fmt.Errorf("there is no link %q", name)
		}
		if slices.Contains(d.Links[:i], name) {
			return fmt.Errorf("link %q is listed twice", name)
		}
	}
	return nil
}

// Validate returns the first mistake in l. It opens nothing.
func (l LinkConfig) Validate() error {
	switch {
	case l.Name == "":
		return errors.New("a link needs a name")
	case l.Transport > TCP:
		return fmt.Errorf("there is no transport %d", uint8(l.Transport))
	case (l.Listen == "") == (l.Connect == ""):
		return errors.New("give either listen or connect")
	case l.Listen != "" && l.Local != "":
		return errors.New("a local address is for a link that connects")
	case l.Connect != "" && len(l.Accept) > 0:
		return errors.New("accepted addresses are for a link that listens")
	case slices.ContainsFunc(l.Accept, func(p netip.Prefix) bool { return !p.IsValid() }):
		return errors.New("an accepted prefix is not valid")
	case l.Listen != "" && l.Register:
		return errors.New("only a link that connects can register a routing key")
	case l.Priority > lowestPriority:
		return fmt.Errorf("the priority must be 0 to %d, not %d", lowestPriority, l.Priority)
	case l.TrafficMode > Broadcast:
		return fmt.Errorf("there is no traffic %v", l.TrafficMode)
	case l.MaxMessage < 0 || l.MaxMessage > MaxMessageLimit:
		return fmt.Errorf("the longest message must be 1 to %d octets, not %d", MaxMessageLimit, l.MaxMessage)
	case l.SendQueue != 0 && l.SendQueue < minSendQueue:
		return fmt.Errorf("the send queue must be at least %d octets, not %d", minSendQueue, l.SendQueue)
	case min(l.AckTimeout, l.RecoveryTimeout, l.HeartbeatTimeout, l.StallTimeout, l.AuditInterval, l.MaxRedial) < 0:
		return errors.New("only the heartbeat interval may be negative")
	}
	return cmp.Or(l.validateAddress(l.Listen, false), l.validateAddress(l.Connect, true), l.validateAddress(l.Local, false))
}

func (l LinkConfig) validateAddress(s string, remote bool) error {
	if s == "" {
		return nil
	}
	a, err := transport.ParseAddress(s)
	switch {
	case err != nil:
		return err
	case len(a.Hosts) > 1 && l.Transport == TCP:
		return fmt.Errorf("%q has several hosts, and only SCTP is multi-homed", s)
	case remote && (a.Port == 0 || len(a.Hosts) == 0):
		return fmt.Errorf("%q needs a host and a port to connect to", s)
	}
	return nil
}

func (l LinkConfig) clashWith(earlier []LinkConfig) error {
	for _, e := range earlier {
		if e.Name == l.Name {
			return errors.New("two links have this name")
		}
		if l.Transport == e.Transport && overlap(l.Local+l.Listen, e.Local+e.Listen) {
			if (l.Listen == "") != (e.Listen == "") {
				return fmt.Errorf("link %q also has %s, and a link that listens cannot share it with one that connects: change a port", e.Name, e.Local+e.Listen)
			} else if l.Listen == "" && overlap(l.Connect, e.Connect) {
				return fmt.Errorf("link %q also connects from %s to %s: change a port", e.Name, e.Local, e.Connect)
			}
		}
		if l.Listen == "" || e.listenKey() != l.listenKey() {
			continue
		}
		for _, p := range l.withDefaults().Accept {
			if slices.ContainsFunc(e.withDefaults().Accept, p.Overlaps) {
				return fmt.Errorf("link %q also listens on %s and accepts %v: change the port, or accept different addresses", e.Name, l.Listen, p)
			}
		}
	}
	return nil
}

// overlap reports whether two addresses name one port of one host.
func overlap(a, b string) bool {
	x, y := address(a), address(b)
	every := func(hosts []string) bool { return len(hosts) == 0 || hosts[0] == "0.0.0.0" || hosts[0] == "::" }
	return x.Port != 0 && x.Port == y.Port &&
		(every(x.Hosts) || every(y.Hosts) || slices.ContainsFunc(x.Hosts, func(h string) bool { return slices.Contains(y.Hosts, h) }))
}

// listenKey is equal for links that share a listening socket.
type listenKey struct {
	transport     Transport
	address, link string
}

func (l LinkConfig) listenKey() listenKey {
	key := listenKey{transport: l.Transport, address: l.Listen}
	if a, _ := transport.ParseAddress(l.Listen); a.Port == 0 {
		key.link = l.Name
	}
	return key
}

// withDefaults returns a complete copy that shares no memory with l.
func (l LinkConfig) withDefaults() LinkConfig {
	l.Accept = append([]netip.Prefix(nil), l.Accept...)
	if l.Listen != "" && len(l.Accept) == 0 {
		l.Accept = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	}
	for _, p := range []**uint32{&l.RoutingContext, &l.ASPIdentifier, &l.NetworkAppearance} {
		if *p != nil {
			*p = new(**p)
		}
	}
	l.RecoveryTimeout = cmp.Or(l.RecoveryTimeout, DefaultRecoveryTimeout)
	l.MaxMessage = cmp.Or(l.MaxMessage, DefaultMaxMessage)
	l.SendQueue = cmp.Or(l.SendQueue, DefaultSendQueue)
	l.AckTimeout = cmp.Or(l.AckTimeout, DefaultAckTimeout)
	l.HeartbeatInterval = cmp.Or(l.HeartbeatInterval, DefaultHeartbeatInterval)
	l.HeartbeatTimeout = cmp.Or(l.HeartbeatTimeout, DefaultHeartbeatTimeout)
	l.StallTimeout = cmp.Or(l.StallTimeout, DefaultStallTimeout)
	l.AuditInterval = cmp.Or(l.AuditInterval, DefaultAuditInterval)
	l.MaxRedial = cmp.Or(l.MaxRedial, DefaultMaxRedial)
	return l
}
