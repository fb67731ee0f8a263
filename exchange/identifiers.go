package exchange

import (
	"maps"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/vpc"
)

// A peer may use an identifier or a VCI again as soon as it is free there (5.3.2,
// 6.4), and messages on different links overtake each other. This file keeps an
// old call and a new one apart all the same.

// takeOver ends a leg that awaits its release complete, when the peer gives both
// its identifier and its VCI to a new call: the confirmation has been overtaken.
func (x *Exchange) takeOver(in *arrival) {
	old := legOf(x.sacf.ByRemote(in.from.PointCode, in.Origination))
	if old == nil || old.States().BCC != bcc.AwaitReleaseComplete {
		return
	}
	if cei, held := old.connection.CEI(); held && identifiersIn(in.Message).CEI == cei {
		x.endLeg(old)
	}
}

// passage is when a reset of a resource was last sent, received or acknowledged.
type passage struct {
	epoch uint64
	at    time.Time
}

// notePassage remembers a reset for the calls whose IAM it may have crossed.
func (x *Exchange) notePassage(p *peer, resource bisup.Resource) {
	t := &p.resets
	if t.passages == nil || x.halfOpen == 0 {
		t.passages = map[bisup.Resource]passage{}
	}
	t.epoch++
	if t.epoch%maxResets == 0 {
		oldest := x.now.Add(-x.config.Timers.Of(bisup.T40b))
		maps.DeleteFunc(t.passages, func(_ bisup.Resource, e passage) bool { return e.at.Before(oldest) })
	}
	t.passages[resource] = passage{t.epoch, x.now}
}

// crossing returns a resource that an IAM acknowledgement names, and whose reset
// the peer may have handled after it. The peer has then cleared the call without
// a word, and this end cannot tell.
func (t *resetTable) crossing(l *leg, named vpc.Indication) (bisup.Resource, bool) {
	if len(t.passages)+len(t.byPeersName) == 0 {
		return bisup.Resource{}, false
	}
	names := []bisup.Resource{l.peersIdentifier()}
	if named.HasCEI {
		names = append(names, bisup.Resource{Kind: bisup.Channel, CEI: named.CEI}, pathResource(named.CEI.VPCI))
	}
	for _, name := range names {
		if t.passages[name].epoch > l.call.setup.epoch || t.byPeersName[name] != nil {
			return name, true
		}
	}
	return bisup.Resource{}, false
}

func pathResource(vpci bisup.VPCI) bisup.Resource {
	return bisup.Resource{Kind: bisup.Path, CEI: bisup.CEI{VPCI: vpci}}
}
