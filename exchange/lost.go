package exchange

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// MessageLost is the alarm about a call that was reset because one of its
// messages could not be sent. It clears when [AlarmHold] passes without another.
const MessageLost AlarmKind = "message-lost"

// lostMessage is one that a peer will never get.
type lostMessage struct {
	peer  *peer
	local bisup.SID
	why   string
}

// NotSent takes back a message that MTP had to drop. If the ends of its call would
// differ without it, the call is reset.
func (x *Exchange) NotSent(now time.Time, t mtp.Transfer) {
	x.begin(now)
	p, m := x.byCode[t.DPC], new(bisup.Message)
	if p == nil || x.codes.Decode(m, t.Data) != nil {
		return
	}
	x.counters.Unsent++
	var a *association
	if sid, ok := bisup.Get(m, bisup.OriginationSID, bisup.ParseSID); ok {
		a = x.sacf.ByLocal(p.PointCode, sid)
	} else if sid, ok := bisup.Get(m, bisup.DestinationSID, bisup.ParseSID); ok {
		a = x.sacf.ByRemote(p.PointCode, sid)
	}
	x.lose(legOf(a), m, "MTP had no way to it")
}

// lose has a leg reset, once the present input is done with, for a message that
// changes the state of its call. A lost release is mended by [Exchange.catchUp].
func (x *Exchange) lose(l *leg, m *bisup.Message, why string) {
	switch t := m.Type; t {
	case bisup.SUS, bisup.RES:
		// A user's is only news for the other user, and no reason to end an answered call.
		if !m.Flag(bisup.SuspendResume) {
			return
		}
		fallthrough
	case bisup.IAM, bisup.IAA, bisup.SAM, bisup.SGM, bisup.ACM, bisup.ANM, bisup.MOD, bisup.MOA, bisup.MOR:
		if l != nil {
			x.lost = append(x.lost, lostMessage{l.peer, l.Local(), fmt.Sprintf("%v was not sent to %s: %s", t, l.peer.Name, why)})
			x.after(&x.mending, 0, x.mendLost)
		}
	}
}

func (x *Exchange) mendLost() {
	lost := x.lost
	x.lost = nil
	for _, m := range lost {
		if l := legOf(x.sacf.ByLocal(m.peer.PointCode, m.local)); l != nil && !l.releasing {
			x.flag(MessageLost, m.peer.Name, m.why)
			x.resetLeg(l, l.identifier(), failure{bisup.TemporaryFailure, m.why}, repeat)
		}
	}
}
