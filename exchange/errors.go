package exchange

import (
	"fmt"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/sacf"
)

// ours names an association by the identifier that this exchange assigned,
// which the receiver of a reset sees as remote (3.2).
func ours(sid bisup.SID) bisup.Resource { return bisup.Resource{Kind: bisup.RemoteSID, SID: sid} }

// theirs names an association by the identifier that the peer assigned.
func theirs(sid bisup.SID) bisup.Resource { return bisup.Resource{Kind: bisup.LocalSID, SID: sid} }

// identifier names the leg by our identifier. That is never used again, whereas
// the peer may give its own to another call as soon as this one is over there.
func (l *leg) identifier() bisup.Resource { return ours(l.Local()) }

// peersIdentifier names the leg as rows 2, 6 and 7 of the table in 3.2 do. Only
// the first message of a reset goes by it: see [Exchange.resetLeg].
func (l *leg) peersIdentifier() bisup.Resource {
	if sid, ok := l.Remote(); ok {
		return theirs(sid)
	}
	return l.identifier()
}

// channel names the leg by its VPCI/VCI, or by an identifier until it has one.
func (l *leg) channel() bisup.Resource {
	if cei, ok := l.connection.CEI(); ok {
		return bisup.Resource{Kind: bisup.Channel, CEI: cei}
	}
	return l.identifier()
}

// recoverFrom acts on an Error indication about a message (2.10, and the table
// in 3.2).
func (x *Exchange) recoverFrom(l *leg, in *arrival) {
	p, m := in.from, in.Message
	x.discard(p, l, m, in.Fault.String())
	why := failure{bisup.ProtocolError, fmt.Sprintf("%s sent %v %v", p.Name, m.Type, in.Fault)}
	switch in.Fault {
	case sacf.AwaitingAcceptance:
		x.resetLeg(l, l.identifier(), why, repeat)
	case sacf.AwaitingAddressComplete:
		x.resetLeg(l, l.peersIdentifier(), why, repeat)
	case sacf.EarlyModification:
		x.resetLeg(l, l.peersIdentifier(), why, noRepeat)
	case sacf.Unassigned, sacf.NoOrigination:
		x.resetStray(in, l, ours(in.Destination), why)
	case sacf.NoDestination:
		x.resetStray(in, legOf(x.sacf.ByRemote(p.PointCode, in.Origination)), theirs(in.Origination), why)
	case sacf.StrayReleaseComplete:
		x.fail(l.call, why)
	case sacf.NoFault, sacf.Unexpected:
		if m.Type == bisup.BLA || m.Type == bisup.UBA || m.Type == bisup.RAM {
			x.lateAcknowledgement(p, m.Type, in.Destination)
		}
	}
}

// missingParameter discards a message that lacks a mandatory parameter. In a
// call, the association is reset (2.15); in maintenance, no more (3.10).
func (x *Exchange) missingParameter(l *leg, in *arrival, name bisup.ParameterName) {
	p := in.from
	x.discard(p, l, in.Message, fmt.Sprintf("it lacks %v", name))
	why := failure{bisup.ProtocolError, fmt.Sprintf("%s sent %v without %v", p.Name, in.Message.Type, name)}
	if l != nil {
		x.resetLeg(l, l.peersIdentifier(), why, noRepeat)
	} else if in.Message.Type == bisup.IAM {
		x.resetStray(in, nil, theirs(in.Origination), why)
	}
}

// expired acts on the expiry of a timer of BCC or CC (2.10).
func (l *leg) expired(x *Exchange, t bisup.Timer) {
	why := failure{bisup.ProtocolError, fmt.Sprintf("%v expired (%s) towards %s", t, t.Spec().Title, l.peer.Name)}
	switch {
	case t == bisup.T40b || t == bisup.T1b:
		x.noResponse(l.peer, why.reason)
		x.resetLeg(l, l.channel(), why, noRepeat)
	case l.releasing: // its release waits for the IAM acknowledgement, under T40b
	case t == bisup.T43b:
		x.noResponse(l.peer, why.reason)
		x.fail(l.call, why)
	default:
		x.fail(l.call, failure{bisup.AddressIncomplete, why.reason})
	}
}
