package exchange

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/mc"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// loopbackTime bounds the wait for the fabric's loopback test.
const loopbackTime = 10 * time.Second

// check is a VPCI consistency check that this exchange started (3.9.1, 3.9.3).
type check struct {
	association
	path     *path
	loopback bisup.CheckResult // whether our cells came back
	ended    bool              // only the unblocking is left
	result   Result
	timer    timer
	waiting  waiting
}

// Check verifies that both ends mean the same virtual path by a VPCI. The VPC
// must be blocked for that, so one that is not is blocked first and unblocked
// afterwards. There is one check at a time towards a peer.
func (x *Exchange) Check(now time.Time, peerName string, vpci bisup.VPCI) (Ticket, error) {
	x.begin(now)
	v, err := x.pathNamed(peerName, vpci)
	switch {
	case err != nil:
		return 0, err
	case v.peer.check != nil:
		return 0, mistake.Refuse(ErrWrongState, "%v is being checked: wait for that to end", v.peer.check.path)
	case !v.peer.reachable:
		return 0, mistake.Refuse(ErrWrongState, "%s cannot be reached", peerName)
	case v.Resetting:
		return 0, mistake.Refuse(ErrWrongState, "%v is being reset", v)
	}
	k := &check{path: v}
	v.peer.check = k
	ticket := x.await(&k.waiting, v.peer)
	if b := &v.blocking; b.wanted && !b.unconfirmed {
		x.beginCheck(k)
	} else {
		b.forCheck = !b.wanted
		x.setBlocking(v, true)
	}
	return ticket, nil
}

// checkBlocked moves a check on when the blocking before it, or the unblocking
// after it, has ended.
func (x *Exchange) checkBlocked(v *path, failure string) {
	switch k := v.peer.check; {
	case k == nil || k.path != v || k.IsOpen():
	case k.ended:
		x.finishCheck(k)
	case failure != "":
		x.endCheck(k, Result{Failure: failure, Check: bisup.CheckNotPerformed})
	default:
		x.beginCheck(k)
	}
}

func (x *Exchange) beginCheck(k *check) {
	v := k.path
	x.open(&k.association, k, v.peer, x.pathSLS(v.VPCI()))
	m := x.message(bisup.CSR)
	bisup.Put(m, bisup.ResourceIdentifier, pathResource(v.VPCI()))
	x.transmit(v.peer, &k.association, 0, m)
}

func (k *check) receive(x *Exchange, in *arrival) {
	v := k.path
	switch t := in.Message.Type; {
	case t == bisup.CSRA && v.Config().UserPlane:
		x.orderFor(v, StartLoopback)
		x.after(&k.timer, loopbackTime, func() { x.looped(k, bisup.CheckNotPerformed) })
	case t == bisup.CSRA:
		x.looped(k, bisup.CheckNotPerformed)
	case t == bisup.CSEA:
		far, _ := bisup.Get(in.Message, bisup.ConsistencyCheckResult, bisup.ParseCheckResult)
		x.judgeCheck(k, far)
	}
}

// LoopbackResult says whether the cells of a StartLoopback order came back.
func (x *Exchange) LoopbackResult(now time.Time, peerName string, vpci bisup.VPCI, result bisup.CheckResult) {
	x.begin(now)
	if v, err := x.pathNamed(peerName, vpci); err == nil {
		if k := v.peer.check; k != nil && k.path == v && k.States().MC == mc.Checking {
			x.looped(k, result)
		}
	}
}

func (x *Exchange) looped(k *check, result bisup.CheckResult) {
	k.loopback = result
	x.timers.Stop(&k.timer)
	x.transmit(k.path.peer, &k.association, 0, x.message(bisup.CSE))
}

// judgeCheck needs both findings: that the peer saw the cells on the VPC that
// was named, and that they came back.
func (x *Exchange) judgeCheck(k *check, far bisup.CheckResult) {
	v, result := k.path, bisup.CheckUnsuccessful
	switch {
	case far == bisup.CheckNotPerformed || k.loopback == bisup.CheckNotPerformed:
		result = bisup.CheckNotPerformed
	case v.Failed && (far == bisup.CheckUnsuccessful || k.loopback == bisup.CheckUnsuccessful):
		x.raise(CheckFailed, v.String(), "the VPC has a transmission failure: mend that, and check again")
	case far == bisup.CheckUnsuccessful:
		x.raise(CheckFailed, v.String(), "the peer saw no loopback cell on this VPC: compare the VPIs at both ends")
	case k.loopback == bisup.CheckUnsuccessful:
		x.raise(CheckFailed, v.String(), "the peer saw the loopback cells, but none came back")
	default:
		result = bisup.CheckSuccessful
		x.lower(CheckFailed, v.String())
	}
	x.endCheck(k, Result{Check: result})
}

func (k *check) expired(x *Exchange, t bisup.Timer) { // 3.9.5 d), e)
	failure := fmt.Sprintf("%v expired (%s)", t, t.Spec().Title)
	x.noResponse(k.path.peer, failure)
	x.endCheck(k, Result{Failure: failure, Check: bisup.CheckNotPerformed})
}

// endCheck takes back the check's own blocking. After a success the result waits
// for that, so that whoever reads it finds the VPC in service.
func (x *Exchange) endCheck(k *check, r Result) {
	b := &k.path.blocking
	x.sacf.Close(&k.association)
	x.timers.Stop(&k.timer)
	k.ended, k.result = true, r
	unblocks := b.forCheck
	if unblocks {
		b.forCheck = false
		x.setBlocking(k.path, false)
	}
	if !unblocks || r.Failure != "" {
		x.finishCheck(k)
	}
}

func (x *Exchange) finishCheck(k *check) {
	k.path.peer.check = nil
	x.concludeWith(&k.waiting, k.result)
}

// stopChecks ends what either end is checking on a VPC.
func (x *Exchange) stopChecks(v *path, why string) {
	if k := v.peer.check; k != nil && k.path == v {
		v.blocking.forCheck = false
		x.endCheck(k, Result{Failure: why, Check: bisup.CheckNotPerformed})
	}
	x.stopMonitor(v)
}

// monitor is the far end of a peer's check (3.9.2, 3.9.4).
type monitor struct {
	association
	path     *path
	watching bool
	timer    timer
}

func (x *Exchange) receiveCheck(v *path, a *association, m *bisup.Message) {
	if k := v.peer.check; k != nil && k.path == v && k.IsOpen() { // 3.9.5 f)
		x.discard(v.peer, nil, m, "this exchange is checking the same VPC")
		return
	}
	x.stopMonitor(v)
	w := &monitor{association: *a, path: v, watching: v.Config().UserPlane}
	w.User, v.monitor = w, w
	x.register(&w.association)
	x.notice(v.peer.PointCode, 0, "a consistency check of VPCI %d began", v.VPCI()) // 3.9.2
	if w.watching {
		x.orderFor(v, StartMonitor)
	}
	x.boundMonitor(v)
	x.transmit(v.peer, &w.association, 0, x.message(bisup.CSRA))
}

// abandonedCheck is how long a check is watched on a VPC that is in service.
const abandonedCheck = 20 * time.Minute

// boundMonitor lets a check last as long as the peer keeps its VPC blocked: 3.9.4
// sets no bound. Without the blocking, the peer has probably given it up.
func (x *Exchange) boundMonitor(v *path) {
	if w := v.monitor; w != nil && v.BlockedRemote {
		x.timers.Stop(&w.timer)
	} else if w != nil {
		x.after(&w.timer, abandonedCheck, func() { x.stopMonitor(v) })
	}
}

func (w *monitor) receive(x *Exchange, in *arrival) {
	switch {
	case in.Message.Type != bisup.CSE:
	case w.watching:
		w.watching = false
		x.orderFor(w.path, StopMonitor)
	default:
		x.reportMonitor(w, bisup.CheckNotPerformed)
	}
}

func (*monitor) expired(*Exchange, bisup.Timer) {} // its MC ASE runs no timer

// MonitorResult says whether loopback cells were seen, after a StopMonitor order.
func (x *Exchange) MonitorResult(now time.Time, peerName string, vpci bisup.VPCI, result bisup.CheckResult) {
	x.begin(now)
	if v, err := x.pathNamed(peerName, vpci); err == nil && v.monitor != nil && v.monitor.States().MC == mc.CheckEndPending {
		x.reportMonitor(v.monitor, result)
	}
}

func (x *Exchange) reportMonitor(w *monitor, result bisup.CheckResult) {
	m := x.message(bisup.CSEA)
	bisup.Put(m, bisup.ConsistencyCheckResult, result)
	p := w.path.peer
	x.transmit(p, &w.association, 0, m)
	x.notice(p.PointCode, 0, "the consistency check of VPCI %d ended: %v at this end", w.path.VPCI(), result) // 3.9.4
	x.stopMonitor(w.path)
}

func (x *Exchange) stopMonitor(v *path) {
	w := v.monitor
	if w == nil {
		return
	}
	v.monitor = nil
	x.sacf.Close(&w.association)
	x.timers.Stop(&w.timer)
	if w.watching {
		x.orderFor(v, StopMonitor)
	}
}
