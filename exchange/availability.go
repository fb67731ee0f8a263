package exchange

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Status takes an MTP-PAUSE, MTP-RESUME or MTP-STATUS indication (3.4, 3.7,
// 3.8). One about a point code that is no peer is ignored. Calls in progress
// are never released for it.
func (x *Exchange) Status(now time.Time, s mtp.Status) {
	x.begin(now)
	p := x.byCode[s.Affected]
	switch {
	case p == nil:
	case s.Kind == mtp.Pause && p.reachable:
		p.reachable = false
		x.raise(PeerUnreachable, p.Name, "MTP has no way to it")
	case s.Kind == mtp.Resume:
		// A transfer point may resume a destination twice: first for having a
		// route, then when the peer really arrives.
		p.userPart = p.userPart && (p.reachable || !p.TestUserPart)
		p.reachable = true
		x.lower(PeerUnreachable, p.Name)
		x.catchUp(p)
	case s.Kind == mtp.Changeover && p.reachable:
		x.catchUp(p)
	case s.Kind == mtp.Congested:
		x.reduceTraffic(p)
	case s.Kind == mtp.UserUnavailable && s.User == mtp.BISUP:
		x.userPartAway(p, s.Cause)
	}
}

// catchUp repeats what the peer may have missed, without waiting for the timers:
// a test, resets and blocking are sent again, and an unconfirmed release becomes
// a reset of its identifier.
func (x *Exchange) catchUp(p *peer) {
	if !p.userPart {
		x.testUserPart(p)
	}
	for _, r := range p.resets.all() {
		x.sendReset(r)
	}
	for _, v := range p.paths {
		if v.blocking.unconfirmed {
			x.announceBlocking(v)
		}
	}
	for _, a := range x.sacf.Waiting(p.PointCode) {
		if l := legOf(a); l != nil && l.States().BCC == bcc.AwaitReleaseComplete {
			x.resetLeg(l, l.identifier(), failure{}, noRepeat)
		}
	}
}

// userPartTest is the availability test of 3.4.1 and 9.4.
type userPartTest struct {
	association
	peer    *peer
	waiting waiting
}

func (x *Exchange) userPartAway(p *peer, cause mtp.UnavailabilityCause) {
	switch cause {
	case mtp.Inaccessible:
		p.userPart = false
		x.raise(UserPartUnavailable, p.Name, "its B-ISUP is inaccessible")
		if !p.test.IsOpen() {
			x.testUserPart(p)
		}
	case mtp.Unequipped: // 3.4.3
		p.userPart = false
		x.raise(UserPartUnavailable, p.Name, "it has no B-ISUP")
	default: // 3.4.2: management is told, and no more
		x.flag(UserPartUnavailable, p.Name, "its B-ISUP is unavailable, for an unknown reason")
	}
}

// TestUserPart asks a peer's B-ISUP whether it is there. The result comes with
// its next message, or after T4b.
func (x *Exchange) TestUserPart(now time.Time, peerName string) (Ticket, error) {
	x.begin(now)
	p, err := x.peerNamed(peerName)
	if err != nil {
		return 0, err
	}
	if !p.reachable {
		return 0, mistake.Refuse(ErrWrongState, "%s cannot be reached", peerName)
	}
	x.testUserPart(p)
	return x.await(&p.test.waiting, p), nil
}

func (x *Exchange) testUserPart(p *peer) {
	t := &p.test
	t.peer = p
	if !t.IsOpen() {
		x.open(&t.association, t, p, 0)
	}
	x.transmit(p, &t.association, 0, x.message(bisup.UPT))
}

// userPartHeard takes any message, once it is handled, as proof of the peer's
// user part (3.4.1).
func (x *Exchange) userPartHeard(p *peer) {
	if p.userPart && !p.test.IsOpen() {
		return
	}
	x.sacf.Close(&p.test.association)
	x.conclude(&p.test.waiting, "")
	p.userPart = true
	wasAway := x.lower(UserPartUnavailable, p.Name)
	if wasAway {
		x.catchUp(p)
	}
}

func (*userPartTest) receive(*Exchange, *arrival) {} // userPartHeard follows

func (t *userPartTest) expired(x *Exchange, _ bisup.Timer) {
	x.conclude(&t.waiting, "T4b expired (user part availability)")
	if t.peer.userPart { // the operator's test: nothing has said that it is away
		x.sacf.Close(&t.association)
		return
	}
	x.testUserPart(t.peer)
}
