package exchange

import (
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// blocking is the local blocking of one VPC (3.3).
type blocking struct {
	association
	path        *path
	wanted      bool // the latest order was to block
	unconfirmed bool // the peer has not acknowledged that order
	forCheck    bool // a consistency check gave it, and will take it back
	waiting     waiting
	// superseded has the identifiers of the last few orders and resets of the VPC that
	// another followed before they were acknowledged.
	superseded []bisup.SID
}

// Block keeps new calls, other than test calls, off a VPC at both ends. Calls
// in progress stay (3.3.1).
func (x *Exchange) Block(now time.Time, peerName string, vpci bisup.VPCI) (Ticket, error) {
	return x.orderBlocking(now, peerName, vpci, true)
}

// Unblock ends the blocking that this exchange started (3.3.2).
func (x *Exchange) Unblock(now time.Time, peerName string, vpci bisup.VPCI) (Ticket, error) {
	return x.orderBlocking(now, peerName, vpci, false)
}

func (x *Exchange) orderBlocking(now time.Time, peerName string, vpci bisup.VPCI, block bool) (Ticket, error) {
	x.begin(now)
	v, err := x.pathNamed(peerName, vpci)
	switch {
	case err != nil:
		return 0, err
	case !block && v.peer.check != nil && v.peer.check.path == v:
		return 0, mistake.Refuse(ErrWrongState, "%v must stay blocked until its consistency check is over", v)
	case !block && v.BlockedRemote && !v.BlockedLocal:
		return 0, mistake.Refuse(ErrWrongState, "%v is blocked by %s, and only %[2]s can unblock it", v, peerName)
	}
	x.resetIfNew(v)
	v.blocking.forCheck = false
	x.setBlocking(v, block)
	return x.await(&v.blocking.waiting, v.peer), nil
}

func (x *Exchange) setBlocking(v *path, block bool) {
	if v.blocking.wanted != block {
		x.conclude(&v.blocking.waiting, "the opposite order followed before the peer acknowledged")
	}
	v.blocking.wanted = block
	v.BlockedLocal = v.BlockedLocal || block // unblocking takes effect when acknowledged
	x.announceBlocking(v)
}

// announceBlocking sends the latest order. During a reset of the VPC it waits,
// because a repeat of the reset would undo it at the peer.
func (x *Exchange) announceBlocking(v *path) {
	b := &v.blocking
	b.unconfirmed = true
	x.store(v)
	if v.Resetting {
		return
	}
	m := x.message(bisup.UBL)
	if b.wanted {
		m.Reset(bisup.BLO)
	}
	bisup.Put(m, bisup.ResourceIdentifier, pathResource(v.VPCI()))
	x.supersede(v, &b.association)
	x.open(&b.association, b, v.peer, x.pathSLS(v.VPCI()))
	x.transmit(v.peer, &b.association, 0, m)
}

func (x *Exchange) supersede(v *path, a *association) {
	const kept = 8
	if x.sacf.ByLocal(v.peer.PointCode, a.Local()) != a {
		return
	}
	b := &v.blocking
	if len(b.superseded) == kept {
		v.forgetSuperseded(b.superseded[0])
	}
	b.superseded = append(b.superseded, a.Local())
	v.peer.superseded[a.Local()] = v
}

func (v *path) forgetSuperseded(sid bisup.SID) {
	v.blocking.superseded = slices.DeleteFunc(v.blocking.superseded, func(s bisup.SID) bool { return s == sid })
	delete(v.peer.superseded, sid)
}

// lateAcknowledgement repeats the latest order if the peer has taken an earlier one, or an
// earlier reset, after it. A slow changeback allows that.
func (x *Exchange) lateAcknowledgement(p *peer, t bisup.MessageType, sid bisup.SID) {
	v := p.superseded[sid]
	if v == nil {
		return
	}
	v.forgetSuperseded(sid)
	if b := &v.blocking; !b.unconfirmed && (b.wanted || t != bisup.RAM) {
		x.announceBlocking(v)
	}
}

// dropBlocking gives up the local blocking, as a reset of the VPC begins.
func (x *Exchange) dropBlocking(v *path) {
	b := &v.blocking
	x.sacf.Close(&b.association)
	x.conclude(&b.waiting, "a reset of the VPC followed before the peer acknowledged")
	b.wanted, b.forCheck = false, false
	x.store(v)
}

// resumeBlocking follows an acknowledged reset of the VPC, which has unblocked
// it at the peer. A blocking ordered since then goes out now.
func (x *Exchange) resumeBlocking(v *path) {
	if v.blocking.wanted {
		x.announceBlocking(v)
	} else {
		x.confirmBlocking(v)
	}
}

func (x *Exchange) confirmBlocking(v *path) {
	b := &v.blocking
	x.sacf.Close(&b.association)
	v.BlockedLocal, b.unconfirmed = b.wanted, false
	x.store(v)
	x.lower(BlockingUnanswered, v.String())
	x.conclude(&b.waiting, "")
	x.checkBlocked(v, "")
}

func (b *blocking) receive(x *Exchange, in *arrival) {
	if in.Message.Type != bisup.CFN {
		x.confirmBlocking(b.path)
	}
}

// expired alarms, and no more (3.3.5 c). The order is sent again when MTP next
// reaches the peer, or when the peer uses or resets the blocked VPC.
func (b *blocking) expired(x *Exchange, t bisup.Timer) {
	failure := fmt.Sprintf("%v expired (%s)", t, t.Spec().Title)
	x.sacf.Close(&b.association)
	x.raise(BlockingUnanswered, b.path.String(), failure)
	x.conclude(&b.waiting, failure)
	x.checkBlocked(b.path, failure)
}

// receiveBlocking acknowledges whatever the state was (3.3.3, 3.3.4, 3.3.5 a, b).
func (x *Exchange) receiveBlocking(v *path, a *association, block bool) {
	v.BlockedRemote, v.blockedSinceReset = block, block
	x.boundMonitor(v)
	x.store(v)
	acknowledgement := bisup.UBA
	if block {
		acknowledgement = bisup.BLA
	}
	x.transmit(v.peer, a, 0, x.message(acknowledgement))
}
