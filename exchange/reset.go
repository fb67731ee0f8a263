package exchange

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// maxResets bounds the resets under way towards one peer. At the bound, a stray
// message starts no more of them, and no new call goes to that peer.
const maxResets = 4096

// reset is a reset that this exchange started (3.2.1).
type reset struct {
	association
	entry
	peer     *peer
	resource bisup.Resource
	// alias is the peer's name for it, while the latest message has gone by that.
	alias   *bisup.Resource
	held    *leg // its VCI and bandwidth are out of service meanwhile
	sls     uint8
	serial  uint64
	since   time.Time
	sent    int
	late    bool // T16b has expired
	overdue bool // T17b has expired, so only T17b repeats it now (3.2.3 c)
	t17b    timer
	// early repeats it once, soon after the peer has shown that it knows the VPC by now.
	early    timer
	hastened bool
	// acceptedOn is the SLS of an IAA that has come meanwhile for the same identifier.
	acceptedOn *uint8
	waiting    waiting
}

type resetTable struct {
	byResource map[bisup.Resource]*reset
	serial     uint64
	overdue    int
	ofPaths    int
	late       int
	// alarming says that the peer's no-response alarm is about resets alone.
	alarming bool

	byPeersName map[bisup.Resource]*reset // those whose latest message has the peer's identifier
	passages    map[bisup.Resource]passage
	epoch       uint64
}

// all returns the resets, oldest first.
func (t *resetTable) all() []*reset {
	return slices.SortedFunc(maps.Values(t.byResource), func(a, b *reset) int { return cmp.Compare(a.serial, b.serial) })
}

// ResetStatus is a view of a reset under way.
type ResetStatus struct {
	Peer     string
	Resource bisup.Resource
	Since    time.Time
	Sent     int  // how often
	Overdue  bool // T17b has expired
}

// Resets returns the resets that peers have yet to acknowledge.
func (x *Exchange) Resets() []ResetStatus {
	all := []ResetStatus{}
	for _, p := range x.peers {
		for _, r := range p.resets.all() {
			all = append(all, ResetStatus{p.Name, r.resource, r.since, r.sent, r.overdue})
		}
	}
	return all
}

// Reset returns a resource to idle at both ends, and ends the calls on it. An
// identifier is named as the message carries it: RemoteSID for one that this
// exchange assigned. The reset is repeated until it is acknowledged or stopped.
func (x *Exchange) Reset(now time.Time, peerName string, resource bisup.Resource) (Ticket, error) {
	x.begin(now)
	p, err := x.peerNamed(peerName)
	if err != nil {
		return 0, err
	}
	resource, err = bisup.ParseResource(resource.Append(nil)) // only the fields of its kind count
	if err != nil {
		return 0, mistake.Refuse(ErrInvalid, "that is not a kind of resource")
	}
	var v *path
	if resource.Kind >= bisup.Channel {
		if v, err = x.pathNamed(peerName, resource.CEI.VPCI); err != nil {
			return 0, err
		}
	}
	switch l := x.legNamed(p, resource, false); {
	case resource.Kind == bisup.Path:
		x.resetPath(v)
	case l != nil:
		resource = x.resetLeg(l, resource, failure{bisup.TemporaryFailure, "the operator reset " + resource.String()}, noRepeat)
	case len(p.resets.byResource) >= maxResets:
		return 0, mistake.Refuse(ErrWrongState, "%s has left %d resets unanswered", p.Name, len(p.resets.byResource))
	default:
		x.startReset(p, resource, x.pathSLS(resource.CEI.VPCI), placeholder(v, resource.CEI.VCI, booking{}))
	}
	return x.await(&p.resets.byResource[resource].waiting, p), nil
}

// placeholder takes an idle VCI out of service.
func placeholder(v *path, vci uint16, b booking) *leg {
	if v == nil {
		return nil
	}
	l := &leg{peer: v.peer, releasing: true}
	l.connection.Owner = l
	if !l.hold(v, vci, b) {
		return nil
	}
	return l
}

// StopReset gives up a reset (3.2.3 c). Its resource goes back into service,
// though the peer may still hold it.
func (x *Exchange) StopReset(now time.Time, peerName string, resource bisup.Resource) error {
	x.begin(now)
	p, err := x.peerNamed(peerName)
	if err != nil {
		return err
	}
	r := cmp.Or(p.resets.byResource[resource], p.resets.byPeersName[resource])
	if r == nil {
		return mistake.Refuse(ErrNotFound, "no reset of %v towards %s is under way", resource, peerName)
	}
	x.endReset(r, "the operator stopped the reset")
	if v := p.path(resource.CEI.VPCI); resource.Kind == bisup.Path && (v.BlockedLocal || v.blocking.unconfirmed) {
		x.announceBlocking(v) // the peer may or may not have dropped it
	}
	return nil
}

// legNamed returns the leg of a call that a resource stands for, or nil.
// received says whose view of local and remote it has.
func (x *Exchange) legNamed(p *peer, r bisup.Resource, received bool) *leg {
	switch {
	case r.Kind == bisup.Path:
		return nil
	case r.Kind == bisup.Channel:
		if c := p.path(r.CEI.VPCI).Connection(r.CEI.VCI); c != nil && c.Owner.call != nil {
			return c.Owner
		}
		return nil
	case (r.Kind == bisup.LocalSID) == received:
		return legOf(x.sacf.ByLocal(p.PointCode, r.SID))
	}
	return legOf(x.sacf.ByRemote(p.PointCode, r.SID))
}

// Whether a call that loses its outgoing leg during set-up is tried again.
const (
	repeat   = true
	noRepeat = false
)

// cutOff takes a leg out of its call without a release message. The other leg
// is released (3.2.2 c), unless the call is returned for a repeat attempt.
func (x *Exchange) cutOff(l *leg, why failure, mayRepeat bool) (again *call) {
	c, live := l.call, !l.releasing
	l.releasing = true
	if live && mayRepeat && l.outgoing && c.state == SettingUp {
		again = c
	} else if live {
		x.fail(c, why)
	}
	x.detach(l)
	return again
}

// resetLeg ends a leg by a reset, and returns what that is known by. The reset
// takes the leg's link, so that it cannot overtake the leg's messages.
//
// The peer's identifier is safe only while the peer cannot have freed it: so not
// once our release has left, and not in a repeat. Ours then stands in.
func (x *Exchange) resetLeg(l *leg, resource bisup.Resource, why failure, mayRepeat bool) bisup.Resource {
	var alias *bisup.Resource
	if resource.Kind == bisup.LocalSID {
		if !l.releasing {
			alias = new(resource)
		}
		resource = l.identifier()
	}
	again := x.cutOff(l, why, mayRepeat)
	held := l
	if _, ok := l.connection.CEI(); !ok {
		l.connection.Release()
		held = nil
	}
	x.sendResetAs(x.keepReset(l.peer, resource, l.SLS, held), alias)
	if again != nil {
		x.repeatAttempt(again, why)
	}
	return resource
}

// resetStray resets an identifier that a wrong message named. l is the leg that
// has it here, if any.
func (x *Exchange) resetStray(in *arrival, l *leg, resource bisup.Resource, why failure) {
	switch p := in.from; {
	case l != nil:
		x.resetLeg(l, resource, why, l.States().BCC == bcc.AwaitAcceptance)
	case p.resets.byResource[resource] == nil && p.resets.byPeersName[resource] == nil && len(p.resets.byResource) < maxResets:
		x.startReset(p, resource, in.sls, nil)
	case p.resets.byResource[resource] != nil && in.Message.Type == bisup.IAA:
		p.resets.byResource[resource].acceptedOn = new(in.sls)
	}
}

// idle frees a leg whose VCI or VPC is reset, and returns its call if that is to
// be tried again.
func (x *Exchange) idle(l *leg, why failure, byIdentifier bool) *call {
	unanswered := l.States().BCC == bcc.AwaitAcceptance
	again := x.cutOff(l, why, unanswered)
	l.connection.Release()
	// Its IAM may be on another link, and reach the peer after the reset has.
	if unanswered && !byIdentifier {
		x.startReset(l.peer, l.identifier(), l.SLS, nil)
	}
	return again
}

// idlePath frees every call's leg on a VPC. VCIs that other resets hold stay
// held until those are acknowledged.
func (x *Exchange) idlePath(v *path, why failure) (again []*call) {
	for _, l := range x.legsOn(v) {
		if l.call != nil { // it may have gone with its call's other leg
			again = append(again, x.idle(l, why, false))
		}
	}
	return again
}

// legsOn returns the legs of calls that hold anything on a VPC. Under option 2 a
// leg has bandwidth there before it has a VCI, and a timer runs meanwhile.
func (x *Exchange) legsOn(v *path) (legs []*leg) {
	for c := range v.Connections() {
		if c.Owner.call != nil {
			legs = append(legs, c.Owner)
		}
	}
	if v.AwaitingVCI() == 0 { // the search sorts every running timer
		return legs
	}
	for _, a := range x.sacf.Waiting(v.peer.PointCode) {
		if l := legOf(a); l != nil && l.connection.Path() == v.Path {
			if _, assigned := l.connection.CEI(); !assigned {
				legs = append(legs, l)
			}
		}
	}
	return legs
}

func (x *Exchange) repeatAll(calls []*call, why failure) {
	for _, c := range calls {
		if c != nil && c.state == SettingUp { // its other leg may have been on the same VPC
			x.repeatAttempt(c, why)
		}
	}
}

// resetPath resets a VPC. Its local blocking ends with the reset (3.2.1 a).
func (x *Exchange) resetPath(v *path) {
	why := failure{bisup.TemporaryFailure, v.String() + " was reset"}
	x.stopChecks(v, why.reason)
	x.dropBlocking(v)
	again := x.idlePath(v, why)
	x.startReset(v.peer, pathResource(v.VPCI()), x.pathSLS(v.VPCI()), nil)
	x.repeatAll(again, why)
}

func (x *Exchange) startReset(p *peer, resource bisup.Resource, sls uint8, held *leg) {
	x.sendResetAs(x.keepReset(p, resource, sls, held), nil)
}

func (x *Exchange) keepReset(p *peer, resource bisup.Resource, sls uint8, held *leg) *reset {
	r := x.enterReset(p, resource, sls, held)
	x.store(r)
	return r
}

func (x *Exchange) enterReset(p *peer, resource bisup.Resource, sls uint8, held *leg) *reset {
	t := &p.resets
	r := t.byResource[resource]
	if r == nil {
		if t.byResource == nil {
			t.byResource, t.byPeersName = map[bisup.Resource]*reset{}, map[bisup.Resource]*reset{}
		}
		t.serial++
		r = &reset{peer: p, resource: resource, sls: sls, serial: t.serial, since: x.now}
		t.byResource[resource] = r
		if resource.Kind == bisup.Path {
			v := p.path(resource.CEI.VPCI)
			v.Resetting, v.known = true, true
			t.ofPaths++
		}
		x.repeatReset(r)
	}
	if r.held == nil {
		r.held = held
	} else if held != nil {
		held.connection.Release()
	}
	return r
}

// sendReset repeats a reset. One that has only the peer's identifier to go by is
// over once a new call has that: the peer has freed it.
func (x *Exchange) sendReset(r *reset) {
	if r.resource.Kind == bisup.LocalSID && x.sacf.ByRemote(r.peer.PointCode, r.resource.SID) != nil {
		x.endReset(r, "")
	} else {
		x.sendResetAs(r, nil)
	}
}

// sendResetAs uses a new association each time. Only the latest message is then
// acknowledged, so no earlier one is still on its way when the resource goes
// back into service (3.2.3 a).
func (x *Exchange) sendResetAs(r *reset, alias *bisup.Resource) {
	name := *cmp.Or(alias, &r.resource)
	x.dropAlias(r)
	switch name.Kind {
	case bisup.Path:
		v := r.peer.path(name.CEI.VPCI)
		v.blockedSinceReset = false
		x.supersede(v, &r.association)
	case bisup.LocalSID:
		r.alias, r.peer.resets.byPeersName[name] = &name, r
	}
	x.open(&r.association, r, r.peer, r.sls)
	m := x.message(bisup.RSM)
	bisup.Put(m, bisup.ResourceIdentifier, name)
	x.transmit(r.peer, &r.association, 0, m)
	r.sent++
}

func (x *Exchange) dropAlias(r *reset) {
	if r.alias != nil {
		delete(r.peer.resets.byPeersName, *r.alias)
		x.notePassage(r.peer, *r.alias)
		r.alias = nil
	}
}

// noResponse tells management that a timer has expired towards p.
func (x *Exchange) noResponse(p *peer, why string) {
	p.resets.alarming = false
	x.flag(NoResponse, p.Name, why)
}

// repeatReset runs T17b (3.2.3 c).
func (x *Exchange) repeatReset(r *reset) {
	x.start(&r.t17b, bisup.T17b, func() {
		if !r.overdue {
			r.overdue = true
			r.peer.resets.overdue++
			x.raise(ResetUnanswered, r.peer.Name, fmt.Sprintf("T17b expired: the reset of %v is not acknowledged", r.resource))
		}
		x.repeatReset(r)
		x.sendReset(r)
	})
}

func (r *reset) expired(x *Exchange, _ bisup.Timer) {
	failure := fmt.Sprintf("T16b expired: %s has not acknowledged the reset of %v, which is repeated", r.peer.Name, r.resource)
	x.conclude(&r.waiting, failure)
	if r.resource.Kind == bisup.Path {
		r.peer.starting = false // its other VPCs may be fine
		x.conclude(&r.peer.path(r.resource.CEI.VPCI).blocking.waiting, failure)
	}
	if !r.overdue { // after T17b, its own alarm stands and it does the repeating
		t := &r.peer.resets
		if !r.late {
			r.late = true
			t.late++
		}
		t.alarming = t.alarming || !x.AlarmStands(NoResponse, r.peer.Name)
		x.flag(NoResponse, r.peer.Name, failure)
		x.sendReset(r)
	}
}

func (r *reset) receive(x *Exchange, in *arrival) {
	if in.Message.Type != bisup.RAM {
		return
	}
	// On another link the IAA may have overtaken this. The peer then had the reset
	// before the IAM, as a slow changeback allows, and holds the call still.
	if accepted := r.acceptedOn; accepted != nil && *accepted != in.sls {
		r.acceptedOn = nil
		x.sendReset(r)
		return
	}
	x.endReset(r, "")
	if t := &r.peer.resets; r.late && t.late == 0 && t.alarming {
		x.lower(NoResponse, r.peer.Name)
	}
	if r.resource.Kind >= bisup.Channel {
		x.notePassage(r.peer, r.resource)
	}
	if r.resource.Kind == bisup.Path { // 3.2.1 a), b)
		v := r.peer.path(r.resource.CEI.VPCI)
		v.BlockedRemote = v.BlockedRemote && v.blockedSinceReset
		x.resumeBlocking(v)
	}
}

func (x *Exchange) endReset(r *reset, failure string) {
	p := r.peer
	x.sacf.Close(&r.association)
	x.timers.Stop(&r.t17b)
	x.timers.Stop(&r.early)
	delete(p.resets.byResource, r.resource)
	x.dropAlias(r)
	x.erase(r)
	x.conclude(&r.waiting, failure)
	if r.late {
		p.resets.late--
	}
	if r.held != nil {
		r.held.connection.Release()
	}
	if r.resource.Kind == bisup.Path {
		v := p.path(r.resource.CEI.VPCI)
		v.Resetting = false
		p.resets.ofPaths--
		p.starting = p.starting && p.resets.ofPaths > 0
		if failure != "" {
			x.conclude(&v.blocking.waiting, failure)
		}
	}
	if r.overdue {
		p.resets.overdue--
		if p.resets.overdue == 0 {
			x.lower(ResetUnanswered, p.Name)
		}
	}
}

// crossingTime is ample for the acknowledgement of a reset that has crossed the peer's.
const crossingTime = time.Second

// hasten is for our reset of a VPC that the peer resets too. A peer that has only just
// been given the VPC has discarded ours, and T17b would keep it out of service for minutes.
func (x *Exchange) hasten(r *reset) {
	if r != nil && !r.hastened {
		r.hastened = true
		x.after(&r.early, crossingTime, func() { x.sendReset(r) })
	}
}

// receiveReset follows 3.2.2. A resource that this exchange is resetting too
// stays out of service until its own reset is acknowledged.
func (x *Exchange) receiveReset(p *peer, a *association, resource bisup.Resource) {
	why := failure{bisup.TemporaryFailure, p.Name + " reset " + resource.String()}
	var again []*call
	if resource.Kind == bisup.RemoteSID {
		x.notePassage(p, theirs(resource.SID))
	} else if resource.Kind != bisup.LocalSID {
		x.notePassage(p, resource)
	}
	if resource.Kind == bisup.Path {
		v := p.path(resource.CEI.VPCI)
		a.SLS = x.pathSLS(v.VPCI()) // the acknowledgement must follow the blocking, e)
		x.stopMonitor(v)
		again = x.idlePath(v, why)
		x.hasten(p.resets.byResource[resource])
		v.BlockedRemote = false // f)
		x.store(v)
		// e); and an unblocking that the peer missed would keep the VPC blocked here.
		if v.blocking.wanted || v.blocking.unconfirmed {
			x.announceBlocking(v)
		}
	} else if l := x.legNamed(p, resource, true); l != nil {
		a.SLS = l.SLS // or it could overtake the call's messages, and they reach the peer's next call
		again = append(again, x.idle(l, why, resource.Kind != bisup.Channel))
	}
	x.transmit(p, a, 0, x.message(bisup.RAM))
	x.repeatAll(again, why)
}
