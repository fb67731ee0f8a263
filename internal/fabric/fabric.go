// Package fabric is the user plane: it switches, polices and queues the cells of the
// connections that call control sets up.
//
// Fabric is all that call control asks of a switch. Switch is a software one,
// as a core without I/O, clock or goroutines, and UDP runs it on sockets.
package fabric

import (
	"errors"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// Fabric is what a switch must do for an exchange and its operator. No method waits for
// the network. Alarms and the results of tests come as [Event]s, by a way of the switch's own.
type Fabric interface {
	// Connect makes a cross-connection, or changes the one with the same ID,
	// which keeps its policing and counters. It fails, and changes nothing, if
	// an end belongs to another connection or is a reserved VCI.
	Connect(c Connection) error
	// Disconnect removes a cross-connection, if it exists, with the cells that wait.
	// It returns its last counts, by Direction, or nil if it never had a cell.
	Disconnect(id uint64) *[2]Counters
	// Police sets the contract of one direction of a connection. Until then,
	// that direction is not policed.
	Police(id uint64, d Direction, contract Descriptor) error
	// Loop starts or stops watching for and returning a VPC's F4 loopback
	// cells (Q.2764 3.9.2, 3.9.4), and reports whether one came since the
	// start. An error means that the check is not performed.
	Loop(v VPC, on bool) (seen bool, err error)
	// StartLoopback sends F4 loopback cells on a VPC (Q.2764 3.9.1). Unless it
	// fails, LoopbackDone follows within LoopbackTime. A test that is still
	// running on the VPC is replaced, and gives no event of its own.
	StartLoopback(v VPC) error
	// SendFrame sends a frame on a control channel.
	SendFrame(Frame) error

	// The rest is the operator's.
	Ports() []PortStatus
	Traffic() map[VPC]Traffic
	Connection(id uint64) (ConnectionStatus, bool)
	Cut(port string, cut Cut) error
	SendTest(Test) error
	SetSource(Source) error
	Inject(to End, cells int) error
	// SetTap has a function see a connection's cells as they leave, or with nil none.
	SetTap(id uint64, tap Tap) error
}

// Tap sees a cell as it leaves by a port, or reaches a simulated line. It must not wait.
type Tap func(now time.Time, d Direction, cell atm.Cell)

// At returns a switch as a Fabric whose clock stands at now.
func (s *Switch) At(now time.Time) Fabric { return switchAt{s, now} }

type switchAt struct {
	*Switch
	now time.Time
}

func (s switchAt) StartLoopback(v VPC) error     { return s.Switch.StartLoopback(s.now, v) }
func (s switchAt) SendFrame(f Frame) error       { return s.Switch.SendFrame(s.now, f) }
func (s switchAt) Traffic() map[VPC]Traffic      { return s.Switch.Traffic(s.now) }
func (s switchAt) Cut(port string, c Cut) error  { return s.Switch.Cut(s.now, port, c) }
func (s switchAt) SendTest(t Test) error         { return s.Switch.SendTest(s.now, t) }
func (s switchAt) SetSource(source Source) error { return s.Switch.SetSource(s.now, source) }
func (s switchAt) Inject(to End, n int) error    { return s.Switch.Inject(s.now, to, n) }

func (s switchAt) Connection(id uint64) (ConnectionStatus, bool) {
	return s.Switch.Connection(s.now, id)
}

// Why an order is refused. Test for them with errors.Is.
var (
	ErrNoPort       = errors.New("no port: signalling only")
	ErrNoConnection = errors.New("no such cross-connection")
	ErrNotLooped    = errors.New("loopback cells were not being watched for")
	ErrBusy         = errors.New("busy")
	ErrClosed       = errors.New("the fabric is closed")
)

// VPC names a virtual path connection as signalling does.
type VPC struct {
	Peer string
	VPCI uint16
}

// Access returns the VPC that stands for a VPI of a port that has lines. No peer's
// name has a space.
func Access(port string, vpi uint16) VPC { return VPC{"port " + port, vpi} }

func (v VPC) String() string { return fmt.Sprintf("VPCI %d to %q", v.VPCI, v.Peer) }

// End is a virtual channel of a VPC. The zero value is the local line.
type End struct {
	VPC VPC
	VCI uint16
}

// IsLine reports whether the end is the local line.
func (e End) IsLine() bool { return e.VPC.Peer == "" }

// Direction is the way a cell travels along a call.
type Direction uint8

// The directions.
const (
	Forward Direction = iota // from the calling side to the called side
	Backward
)

func (d Direction) reverse() Direction { return d ^ 1 }

func (d Direction) String() string {
	if d == Forward {
		return "forward"
	}
	return "backward"
}

// Connection is the cross-connection of a call.
type Connection struct {
	ID                uint64
	In, Out           End  // the calling side and the called side
	Forward, Backward bool // the directions that are through-connected
	Contract
}

// Contract is what the network has agreed to carry for a call.
type Contract struct {
	Category atm.Category
	Traffic  atm.Traffic
	ABR      atm.ABRSetup
}

func (c *Contract) flow(d Direction) (atm.Flow, atm.ABRFlow) {
	if d == Forward {
		return c.Traffic.Forward, c.ABR.Forward
	}
	return c.Traffic.Backward, c.ABR.Backward
}

func (c *Contract) roundTrip() time.Duration { return time.Duration(c.ABR.FRTT) * time.Microsecond }

// elastic reports whether the call takes a fair share of what the others leave.
func (c *Contract) elastic() bool { return c.Category == atm.ABR || c.Category == atm.UBR }

// Descriptor is the traffic contract of one direction. Rates are in cells/s.
type Descriptor struct {
	PCR     uint32 // peak rate of CLP=0+1; zero passes nothing
	PCR0    uint32 // peak rate of CLP=0; zero if there is none
	SCR     uint32 // sustainable rate; zero if there is none
	MBS     uint32 // maximum burst size, in cells, that goes with SCR
	CDVT    time.Duration
	NoCLP0  bool // PCR0 is given, and is zero
	SCR0    bool // SCR and MBS are those of CLP=0, not of CLP=0+1
	Tagging bool // a cell above a CLP=0 rate goes on with CLP=1
}

// Counters count the user cells of one direction of a connection.
type Counters struct {
	Passed  uint64 `json:"passed"`
	Tagged  uint64 `json:"tagged"`            // those of Passed that were given CLP=1
	Policed uint64 `json:"policed"`           // discarded as above the contract
	Blocked uint64 `json:"blocked"`           // not through-connected, or no port to leave by
	Shed    uint64 `json:"shed,omitempty"`    // best effort, discarded under overload
	Dropped uint64 `json:"dropped,omitempty"` // those of Passed that found no room in the queue
	// Of a lasting source's cells, where they reach a line.
	Missing    uint64 `json:"missing,omitempty"`
	Misordered uint64 `json:"misordered,omitempty"`
}

// EventKind says what an Event tells.
type EventKind uint8

// The kinds of event.
const (
	VPCFailed     EventKind = iota + 1 // again whenever the defect changes
	VPCRestored                        // also when a failed VPC loses its port
	LoopbackDone                       // the end of StartLoopback
	TestDone                           // the end of SendTest
	FrameReceived                      // on a control channel of a line that signals
)

// Event is something that the fabric found out.
type Event struct {
	Kind     EventKind
	VPC      VPC    // alarms and LoopbackDone
	Defect   Defect // VPCFailed
	Returned bool   // LoopbackDone: a cell came back
	Report   Report // TestDone
	Frame    Frame  // FrameReceived
}

// Frame is an AAL5 SDU of a control channel: signalling or ILMI.
type Frame struct {
	Port string
	VCI  uint16
	SDU  string
}

// Defect is why a VPC has failed.
type Defect uint8

// The defects. Of several at once, the last in this list is the one reported.
const (
	NoDefect Defect = iota
	RDI
	LossOfContinuity
	AIS
	PortCut
)

func (d Defect) String() string {
	switch d {
	case RDI:
		return "remote defect indication"
	case LossOfContinuity:
		return "loss of continuity"
	case AIS:
		return "alarm indication signal"
	case PortCut:
		return "port cut"
	default:
		return "none"
	}
}

// MarshalText gives the defect in words.
func (d Defect) MarshalText() ([]byte, error) { return []byte(d.String()), nil }
