package m3ua

import (
	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/text"
)

// aspState is the state of the ASP, as either side sees it (RFC 4666 4.3.1).
type aspState uint8

const (
	aspDown     aspState = iota
	aspInactive          // the connecting side keeps asking to be active
	aspActive
	aspStandby     // inactive, and not asking, since another ASP has the traffic
	aspDraining    // a planned stop waits for the peer to have read our DATA
	aspWithdrawing // then the connecting side waits for ASP Inactive Ack
	aspLeaving     // then it has said that the ASP is down, and waits for the answer
	aspEnded
	aspStates
)

func (s aspState) String() string {
	return text.Name(s, "#", "down", "inactive", "active", "standby", "draining", "withdrawing", "leaving", "ended")
}

type aspEvent uint8

const (
	onUp aspEvent = iota
	onDown
	onActive
	onInactive
	onUpAck
	onDownAck
	onActiveAck
	onInactiveAck
	onOverridden // NTFY: an alternate ASP is active
	onWanted     // NTFY: the application server lacks an active ASP
	onNotice     // any other NTFY
	onData
	onNetwork  // DUNA, DAVA, DAUD, SCON, DUPU or DRST
	onReplaced // another ASP of its server has become active in override mode
	onStop
	onSettled // a planned stop has nothing more to wait for
	aspEvents
)

func (e aspEvent) String() string {
	return text.Name(e, "#", "ASPUP", "ASPDN", "ASPAC", "ASPIA", "ASPUP ACK", "ASPDN ACK", "ASPAC ACK", "ASPIA ACK",
		"overridden", "wanted", "NTFY", "DATA", "SSNM", "replaced", "stop", "settled")
}

type (
	aspRule = machine.Rule[aspState, aspEvent]
	states  = []aspState
)

// A message that no rule allows is answered with ERR, and changes nothing.
var (
	connecting = machine.New(aspStates, aspEvents, append(bothRoles(), []aspRule{
		// An unasked ASP Up Ack means that the peer holds us inactive (4.3.4.1).
		{On: onUpAck, From: states{aspDown, aspActive}, To: aspInactive},
		{On: onUpAck, From: states{aspInactive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onDownAck, From: states{aspDown, aspInactive, aspActive, aspStandby}, To: aspDown},
		{On: onDownAck, From: states{aspDraining}, Stay: true},
		{On: onDownAck, From: states{aspWithdrawing, aspLeaving}, To: aspEnded},
		{On: onActiveAck, From: states{aspInactive, aspActive}, To: aspActive},
		{On: onActiveAck, From: states{aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onInactiveAck, From: states{aspActive}, To: aspInactive},
		{On: onInactiveAck, From: states{aspInactive, aspStandby, aspDraining, aspLeaving}, Stay: true},
		{On: onInactiveAck, From: states{aspWithdrawing}, To: aspLeaving},
		{On: onSettled, From: states{aspDraining}, To: aspWithdrawing},
		{On: onSettled, From: states{aspWithdrawing}, To: aspLeaving},
		{On: onOverridden, From: states{aspActive}, To: aspStandby},
		{On: onOverridden, From: states{aspDown, aspInactive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onWanted, From: states{aspStandby}, To: aspInactive},
		{On: onWanted, From: states{aspDown, aspInactive, aspActive, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		// DATA has its own streams, and can overtake ASP Active Ack (4.3.4.3).
		{On: onData, From: states{aspInactive, aspStandby}, Stay: true},
	}...))

	listening = machine.New(aspStates, aspEvents, append(bothRoles(), []aspRule{
		{On: onUp, From: states{aspDown, aspInactive, aspActive}, To: aspInactive},
		{On: onActive, From: states{aspInactive, aspActive}, To: aspActive},
		{On: onReplaced, From: states{aspActive}, To: aspInactive},
		{On: onSettled, From: states{aspDraining}, To: aspLeaving},
		{On: onOverridden, From: live, Stay: true},
		{On: onWanted, From: live, Stay: true},
	}...))

	live = states{aspDown, aspInactive, aspActive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}
)

// bothRoles lets either side take the ASP down or make it inactive, as two
// IP signalling points may (4.3.4.1.2).
func bothRoles() []aspRule {
	return []aspRule{
		{On: onDown, From: states{aspDown, aspInactive, aspActive, aspStandby}, To: aspDown},
		{On: onDown, From: states{aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onInactive, From: states{aspActive}, To: aspInactive},
		{On: onInactive, From: states{aspInactive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onNotice, From: live, Stay: true},
		{On: onData, From: states{aspActive, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onNetwork, From: states{aspInactive, aspActive, aspStandby, aspDraining, aspWithdrawing, aspLeaving}, Stay: true},
		{On: onStop, From: states{aspDown, aspInactive, aspActive, aspStandby}, To: aspDraining},
		{On: onSettled, From: states{aspDown, aspLeaving}, To: aspEnded},
	}
}

// eventOf names the event of a message, other than ERR and the heartbeat's.
func eventOf(m *Message) (aspEvent, *fault) {
	switch m.Kind {
	case DATA:
		return onData, nil
	case DUNA, DAVA, DAUD, SCON, DUPU, DRST:
		return onNetwork, nil
	case ASPUP:
		return onUp, nil
	case ASPDN:
		return onDown, nil
	case ASPAC:
		return onActive, nil
	case ASPIA:
		return onInactive, nil
	case ASPUPAck:
		return onUpAck, nil
	case ASPDNAck:
		return onDownAck, nil
	case ASPACAck:
		return onActiveAck, nil
	case ASPIAAck:
		return onInactiveAck, nil
	case NTFY:
		switch status, _ := m.word(TagStatus); notice(status) {
		case alternateASPActive:
			return onOverridden, nil
		case asInactive, asPending, insufficientASPs:
			return onWanted, nil
		}
		return onNotice, nil
	}
	if m.Kind.Class() <= classASPTM {
		return 0, faultf(unsupportedType, "%v is not a known message", m.Kind)
	}
	return 0, faultf(unsupportedClass, "%v is of a class that is not supported", m.Kind)
}
