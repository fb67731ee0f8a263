package exchange

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/text"
)

// OrderKind says what the fabric is to do.
type OrderKind uint8

// The orders.
const (
	// Connect makes or changes the cross-connection of Call, from In to Out,
	// through-connected as Forward and Backward say.
	Connect OrderKind = iota + 1
	// Disconnect removes it, and its policing.
	Disconnect
	// Police enforces Flow and CDVT on its Forward or Backward direction.
	Police
	// StartMonitor watches for and returns loopback cells on the VPC of In.
	StartMonitor
	// StopMonitor ends that. The caller answers with [Exchange.MonitorResult].
	StopMonitor
	// StartLoopback sends loopback cells on the VPC of In. The caller answers
	// with [Exchange.LoopbackResult].
	StartLoopback
	// Reschedule is a Connect that changes only the contract, as a modification begins and
	// ends. A fabric without queues has nothing to do.
	Reschedule
)

func (k OrderKind) String() string {
	return text.Name(k-1, "undefined", "connect", "disconnect", "police", "start-monitor", "stop-monitor", "start-loopback", "reschedule")
}

// End is one end of a cross-connection. Its Peer is empty for a line. If that has a
// Port, its CEI is the VPI and the VCI there.
type End struct {
	Peer string
	CEI  bisup.CEI
	Port string
}

// Order is an order to the cell fabric.
type Order struct {
	Kind              OrderKind
	Call              CallID
	In, Out           End
	Forward, Backward bool
	Flow              atm.Flow
	CDVT              time.Duration
	BestEffort        bool // of a Connect: its cells are the first to go under overload

	// A Connect has the whole contract, as far as it is settled, for a fabric that queues.
	// In the Reschedule that begins a modification, each rate is the higher of the old and the new.
	Category atm.Category
	Traffic  atm.Traffic
	ABR      atm.ABRSetup
}

func (x *Exchange) connect(c *call, forward, backward bool) {
	c.connected = true
	x.out.Orders = append(x.out.Orders, Order{
		Kind: Connect, Call: c.id, In: c.in.end(), Out: c.out.end(), Forward: forward, Backward: backward,
		BestEffort: c.category == atm.UBR, Category: c.category, Traffic: c.traffic,
	})
	if c.extra != nil {
		x.out.Orders[len(x.out.Orders)-1].ABR = c.extra.ABR
	}
}

func (x *Exchange) reschedule(c *call) {
	x.connect(c, true, true)
	o := &x.out.Orders[len(x.out.Orders)-1]
	o.Kind = Reschedule
	if m := c.extra.modification; m != nil {
		o.Traffic.Forward = o.Traffic.Forward.Greatest(m.offered.Traffic.Forward)
		o.Traffic.Backward = o.Traffic.Backward.Greatest(m.offered.Traffic.Backward)
	}
}

func (x *Exchange) disconnect(c *call) {
	if c.connected {
		c.connected = false
		x.out.Orders = append(x.out.Orders, Order{Kind: Disconnect, Call: c.id})
	}
}

// police enforces t on the cells that enter the network here: from a line, or
// across a border (2.7). It skips a direction that is as before.
func (x *Exchange) police(c *call, before *atm.Traffic, t atm.Traffic) {
	var cdvt atm.CDVT
	if c.extra != nil {
		cdvt = c.extra.CDVT // a modification leaves it alone (12.1.2)
	}
	order := func(from side, forward bool, f atm.Flow, tolerance atm.Tolerance) {
		if !from.polices() {
			return
		}
		o := Order{Kind: Police, Call: c.id, Forward: forward, Backward: !forward, Flow: f, CDVT: DefaultCDVT}
		if tolerance.PCR != 0 {
			o.CDVT = time.Duration(tolerance.PCR) * time.Microsecond
		}
		x.out.Orders = append(x.out.Orders, o)
	}
	if before == nil || before.Forward != t.Forward {
		order(c.in, true, t.Forward, cdvt.Forward)
	}
	if before == nil || before.Backward != t.Backward {
		order(c.out, false, t.Backward, cdvt.Backward)
	}
}

// FabricFailure is the alarm about an order that the fabric could not carry out.
// It clears when [AlarmHold] passes without another.
const FabricFailure AlarmKind = "fabric-failure"

// OrderFailed says that the fabric could not connect or police a call. The call
// is released, since its cells would not pass as agreed.
func (x *Exchange) OrderFailed(now time.Time, o Order, cause error) {
	x.begin(now)
	if c, err := x.live(o.Call); err == nil {
		why := failure{bisup.ResourceUnavailable, fmt.Sprintf("the fabric could not %v call %d: %v", o.Kind, o.Call, cause)}
		x.flag(FabricFailure, "fabric", why.reason)
		x.fail(c, why)
	}
}

// Reconnect orders the cross-connection and policing of every answered call
// again, for a fabric that does not have them. Other calls get theirs when
// they are answered.
func (x *Exchange) Reconnect() {
	for c := x.calls.first; c != nil; c = c.next {
		if c.state == Answered {
			x.connect(c, true, true)
			x.police(c, nil, c.traffic)
		}
	}
}

func (x *Exchange) orderFor(v *path, kind OrderKind) {
	x.out.Orders = append(x.out.Orders, Order{Kind: kind, In: End{Peer: v.peer.Name, CEI: bisup.CEI{VPCI: v.VPCI()}}})
}

// SetTransmissionAlarm keeps new calls off a VPC for as long as defect is not
// empty. Its calls stay (3.5).
func (x *Exchange) SetTransmissionAlarm(now time.Time, peerName string, vpci bisup.VPCI, defect string) error {
	x.begin(now)
	v, err := x.pathNamed(peerName, vpci)
	if err != nil {
		return err
	}
	v.Failed = defect != ""
	if v.Failed {
		x.raise(TransmissionFailure, v.String(), defect)
	} else {
		x.lower(TransmissionFailure, v.String())
	}
	return nil
}
