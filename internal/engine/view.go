package engine

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
)

// CallView is a call for JSON: a row of a list, a reply, a detail record.
type CallView struct {
	ID            exchange.CallID `json:"id" help:"the call's identifier at this exchange"`
	State         string          `json:"state" help:"setting-up, proceeding, alerting, announcement, answered, suspended, modifying, releasing or released"`
	Calling       string          `json:"calling" help:"the calling number"`
	Called        string          `json:"called" help:"the called number"`
	Type          string          `json:"type" help:"the part that this exchange plays"`
	Class         string          `json:"class" help:"dbr, sbr, abr, ubr or abt"`
	Forward       Flow            `json:"forward" help:"the traffic from the caller"`
	Backward      Flow            `json:"backward" help:"the traffic to the caller"`
	Incoming      *Leg            `json:"incoming,omitempty" help:"the calling side; absent for a line"`
	Outgoing      *Leg            `json:"outgoing,omitempty" help:"the called side; absent for a line"`
	CallingAccess string          `json:"calling_access,omitempty" help:"the port and VPI/VCI of a calling line that has them"`
	CalledAccess  string          `json:"called_access,omitempty" help:"those of the called line"`
	Started       time.Time       `json:"started,omitzero" help:"when the call began here"`
	Answered      time.Time       `json:"answered,omitzero" help:"when it was answered"`
	Ended         time.Time       `json:"ended,omitzero" help:"when it was released"`
	Cause         uint8           `json:"cause" help:"the Q.850 cause value, or 0"`
	CauseName     string          `json:"cause_name,omitempty" help:"the cause in words"`
	Location      string          `json:"location,omitempty" help:"where the cause arose"`
	Reason        string          `json:"reason,omitempty" help:"this exchange's account of the cause"`
}

// Flow is the traffic of one direction.
type Flow struct {
	PCR  uint32 `json:"pcr" help:"peak cell rate, cells/s"`
	PCR0 uint32 `json:"pcr0,omitempty" help:"peak rate of CLP=0 cells"`
	SCR  uint32 `json:"scr,omitempty" help:"sustainable cell rate"`
	MBS  uint32 `json:"mbs,omitempty" help:"maximum burst size, cells"`
	MCR  uint32 `json:"mcr,omitempty" help:"minimum cell rate"`
	RM   uint32 `json:"rm,omitempty" help:"peak rate of resource management cells"`

	SustainedCLP0 bool `json:"scr_clp0,omitempty" help:"SCR and MBS are those of CLP=0"`
	Tagging       bool `json:"tagging,omitempty" help:"excess cells are tagged"`
	FrameDiscard  bool `json:"frame_discard,omitempty" help:"whole frames are discarded"`
	NoCLP0        bool `json:"pcr0_is_zero,omitempty" help:"the peak rate of CLP=0 cells is given, and is 0"`
}

// ViewFlow returns a flow for JSON.
func ViewFlow(f atm.Flow) Flow { return Flow(f) }

// Leg is the side of a call that faces a peer.
type Leg struct {
	Peer      string `json:"peer" help:"the adjacent exchange"`
	Assigned  bool   `json:"assigned" help:"whether the VPCI and VCI are known"`
	VPCI      uint16 `json:"vpci" help:"the virtual path connection"`
	VCI       uint16 `json:"vci" help:"the virtual channel"`
	BookedOut int64  `json:"booked_out" help:"cells/s booked towards the peer"`
	BookedIn  int64  `json:"booked_in" help:"cells/s booked from the peer"`
	LocalSID  uint32 `json:"local_sid" help:"the signalling identifier that this exchange assigned"`
	RemoteSID uint32 `json:"remote_sid" help:"the one that the peer assigned"`
}

func viewLeg(l *exchange.Leg) *Leg {
	if l.Peer == "" {
		return nil
	}
	return &Leg{l.Peer, l.Assigned, uint16(l.CEI.VPCI), l.CEI.VCI, l.Booked.Out, l.Booked.In, uint32(l.LocalSID), uint32(l.RemoteSID)}
}

// ViewCall returns a call for JSON.
func ViewCall(c *exchange.Call) CallView {
	v := CallView{
		ID: c.ID, State: c.State.String(), Calling: c.Calling, Called: c.Called, Type: c.Type.String(),
		Class: c.Category.String(), Forward: Flow(c.Traffic.Forward), Backward: Flow(c.Traffic.Backward),
		Incoming: viewLeg(&c.Incoming), Outgoing: viewLeg(&c.Outgoing),
		CallingAccess: viewAccess(&c.Incoming), CalledAccess: viewAccess(&c.Outgoing),
		Started: c.Started.UTC(), Answered: c.Answered.UTC(), Ended: c.Ended.UTC(), Cause: uint8(c.Cause), Reason: c.Reason,
	}
	if c.Cause != 0 {
		v.CauseName, v.Location = c.Cause.Name(), c.Location.String()
	}
	return v
}

func viewAccess(l *exchange.Leg) string {
	if l.Port == "" {
		return ""
	}
	return fmt.Sprintf("port %s %v", l.Port, l.CEI)
}
