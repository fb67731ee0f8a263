package exchange

import (
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// Config is the provisioning of an exchange. Zero values are the defaults. The
// exchange keeps its slices and maps, so they must not change afterwards.
type Config struct {
	PointCode mtp.PointCode
	Variant   mtp.Variant
	Network   mtp.NetworkIndicator

	Peers        []Peer
	Routes       []Route
	Lines        []Line
	Translations []Translation
	Ports        []Port // those that have lines

	Timers bisup.Durations
	Codes  *bisup.Codes // nil for bisup.DefaultCodes
	Limits Limits

	// CountryCode is removed from an international number that begins with it.
	CountryCode string
	// TransitNetwork identifies this exchange's network in a transit network
	// selection (2.2.8).
	TransitNetwork string
	// Hops starts the hop counter (2.12). Zero means 31.
	Hops uint8
	// Crankback is how often a call may be re-routed by crankback (2.13). Zero
	// turns the procedure off.
	Crankback uint8
	// SwitchDelay is the one-way delay of an RM cell through the exchange.
	SwitchDelay time.Duration
	// Announcement is how long a failed speech call hears an in-band tone or
	// announcement (2.3.6). Zero releases it at once.
	Announcement time.Duration
	// EchoControl says that the exchange has echo control devices.
	EchoControl bool
	// CapabilitySet1 makes the exchange a node of the first edition, which knows
	// neither negotiation nor modification (2.9).
	CapabilitySet1 bool
}

// Limits bounds the calls of an exchange. A call beyond them is refused with
// cause 47.
type Limits struct {
	Calls    int // zero for DefaultMaxCalls
	HalfOpen int // calls not yet answered; zero for DefaultMaxHalfOpen
}

// The default limits.
const (
	DefaultMaxCalls    = 2_000_000
	DefaultMaxHalfOpen = 20_000
)

// DefaultCDVT is the tolerance of a connection that signals none (2.1.3).
const DefaultCDVT = time.Millisecond

// SegmentedLength is the longest message of a link that uses simple
// segmentation (2.2.10).
const SegmentedLength = 272

// Peer is an adjacent exchange.
type Peer struct {
	Name      string
	PointCode mtp.PointCode
	Option    vpc.Option // the assignment option that this end follows; zero for 1
	VPCs      []vpc.Config

	// MaxMessage is the longest message that the links to the peer carry. Zero
	// means bisup.MaxMessage, and SegmentedLength turns on segmentation.
	MaxMessage int
	// TestUserPart waits for a user part test whenever MTP reaches the peer
	// again. Behind a transfer point, that is the only proof that it is there.
	TestUserPart bool
	// International marks a peer across a border.
	International bool
	// CountryCode is set for the incoming international exchange of a country.
	// The code is removed from the numbers sent to it (2.2.3.4.2).
	CountryCode string
	// TransitNetwork is set for a peer in that network. A selection of it is
	// removed from the calls sent there (IV.2.2).
	TransitNetwork string
	// NoAESARouting marks a peer that routes on digits alone (2.2.2.9).
	NoAESARouting bool
	// NoHopCounter keeps the hop counter out of the calls sent there (2.12).
	NoHopCounter bool
}

// Route sends calls to peers. It matches on Prefix, unless AESA or
// TransitNetwork is set. The longest match wins.
type Route struct {
	Prefix         string // digits, after a + for international numbers; empty for all calls
	AESA           string // the leading hexadecimal digits of an AESA
	TransitNetwork string
	Via            []string // peers, in order of preference
	MinDigits      int      // how many digits an overlap call needs before it goes on
}

// Translation gives an E.164 number to the AESAs that begin alike (IV.2.1).
type Translation struct {
	AESA   string
	Number string
}

// Line is a subscriber, who may hold many calls.
type Line struct {
	Number string
	AESA   atm.AESA // optional
	Answer AnswerMode
	Alert  AlertMode
	Modify ModifyMode

	// MaxRate is the most cells per second that the line takes for one call, in
	// each direction. It negotiates down to it. Zero sets no limit.
	MaxRate uint32
	ABR     cac.ABRLimits
	AAL     []uint8       // the AAL types that it accepts; nil for all (2.17)
	Delay   time.Duration // of the access (2.6.1)
	CDVT    time.Duration // of the cells that it sends when called; zero adapts to the call
	// MultiHomed says that another exchange reaches the line too, so that a
	// refusal here asks for crankback (2.13.3).
	MultiHomed bool

	// Port is where the line's equipment is; a line without one is simulated.
	Port string
	// VPI and VCI are the fixed channel of equipment that does not signal. Such a
	// line answers as a simulated one does, and takes one call. A line with a port
	// and no VCI signals: see [Exchange.Originate].
	VPI, VCI uint16
	// AESAPrefix begins the addresses of a line that signals: 26 hexadecimal digits.
	AESAPrefix string
	// Unpoliced lets its cells in whatever their rate, for equipment that does not shape.
	Unpoliced bool
}

// Signals reports whether the line's equipment does its own signalling.
func (l *Line) Signals() bool { return l.Port != "" && l.VCI == 0 }

// Port is an access. Its lines share its bandwidth.
type Port struct {
	Name           string
	Capacity       cac.Bandwidth // zero for DefaultAccessRate each way
	MinVCI, MaxVCI uint16        // for a line that signals; zero for 32 and 1,023
}

// DefaultAccessRate is that of OC-3, in cells/s.
const DefaultAccessRate = 353_207

// AnswerMode is what a line does when it is called.
type AnswerMode uint8

// The ways to answer.
const (
	AnswerAuto   AnswerMode = iota // at once
	AnswerManual                   // on [Exchange.Answer]
	AnswerBusy
	AnswerNever
)

func (m AnswerMode) String() string {
	return text.Name(m, "undefined", "auto", "manual", "busy", "never")
}

// AlertMode is how the caller hears that a line is alerted (2.2.4.1).
type AlertMode uint8

// The ways to alert.
const (
	AlertInACM AlertMode = iota // in the address complete message
	AlertInCPG                  // in a call progress message that follows it
	AlertNone                   // a line that answers at once sends only the answer
)

func (m AlertMode) String() string { return text.Name(m, "undefined", "acm", "progress", "none") }

// ModifyMode is what a called line does with a modification.
type ModifyMode uint8

// The ways to take a modification.
const (
	ModifyAccept  ModifyMode = iota
	ModifyConfirm            // accept, and ask for confirmation (2.7.3)
	ModifyReject
	ModifyIgnore
)

func (m ModifyMode) String() string {
	return text.Name(m, "undefined", "accept", "confirm", "reject", "ignore")
}
