package simulation

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

var crashPoints = [...]string{
	virtual.BeforeCommit: "before a commit", virtual.AfterCommit: "after a commit",
	virtual.AfterOrders: "after the orders", virtual.AfterSending: "while sending",
}

// fault breaks something, or mends something.
func (r *run) fault() {
	x, l := pick(r.dice, r.nodes...), pick(r.dice, r.net.Links...)
	switch n := r.IntN(100); {
	case !x.Up():
		r.restart(x, r.chance(10))
	case n < 20:
		r.cut(l)
	case n < 30:
		r.cut(l)
		r.restore(l)
	case n < 48:
		for _, l := range r.net.Links {
			r.restore(l)
		}
	case n < 58:
		l.Delay = r.upTo(pick(r.dice, 100*time.Millisecond, time.Second, 6*time.Second))
		r.count("links slowed")
		r.noteLink(l, fmt.Sprint("takes ", l.Delay))
	case n < 66:
		r.harmCells(x)
	case n < 69:
		r.overload(x)
	case n < 71 && len(x.Config.Exchange.Peers) > 0:
		r.congest(x)
	case n < 85:
		x.crash = virtual.Crash{Point: virtual.Point(r.IntN(len(crashPoints))), Sent: r.IntN(3)}
		x.CrashAt(&x.crash)
	case n < 87 && x.Config.SCCP == nil && x.manners == nil:
		r.loseStore(x)
	case n < 93:
		x.CrashAt(nil)
		x.crash.Point = virtual.Point(len(crashPoints))
		r.restart(x, r.chance(20))
	default:
		r.indicate(l)
	}
}

func (r *run) noteLink(l *virtual.Link, what string) {
	a, b := l.Ends()
	for i, other := range r.net.Between(a, b) {
		if other == l {
			r.note(nil, nil, fmt.Sprintf("link %d of %s and %s %s", i+1, a.Name, b.Name, what))
		}
	}
}

func (r *run) cut(l *virtual.Link) {
	r.calm = false
	r.count("links cut")
	r.noteLink(l, "is cut")
	l.Cut()
}

func (r *run) restore(l *virtual.Link) {
	if a, b := l.Ends(); !l.Up() && a.Up() && b.Up() {
		r.noteLink(l, "is restored")
	}
	l.Restore()
}

// indicate tells one end of a link that the other is congested, has lost its
// B-ISUP for one cause or another, or is available once more.
func (r *run) indicate(l *virtual.Link) {
	a, b := l.Ends()
	s := mtp.Status{Kind: pick(r.dice, mtp.Congested, mtp.UserUnavailable, mtp.UserUnavailable, mtp.Resume), Affected: b.PointCode(), User: mtp.BISUP}
	if s.Cause = pick(r.dice, mtp.Unknown, mtp.Unequipped, mtp.Inaccessible); s.Kind == mtp.Resume && !a.Reaches(b.PointCode()) {
		return
	}
	r.count("MTP indications: " + s.Kind.String())
	r.note(r.byName[a.Name], nil, fmt.Sprintf("MTP says of %s: %v, cause %d", b.Name, s.Kind, s.Cause))
	a.Indicate(s)
}

// harmCells cuts or restores a port, or gives one of its VPCs an AIS cell.
func (r *run) harmCells(x *node) {
	if len(x.Config.Fabric.VPCs) == 0 {
		return
	}
	v := pick(r.dice, x.Config.Fabric.VPCs...)
	r.disturbed = true
	switch r.IntN(3) {
	case 0:
		r.do(x, nil, "port cut %s%s", v.Port, r.maybe(40, " --only %s", pick(r.dice, "send", "receive")))
	case 1:
		r.do(x, nil, "port restore %s", v.Port)
	default:
		r.count("AIS cells")
		r.note(x, nil, fmt.Sprint("AIS comes on ", v.VPC))
		cell := (&atm.Cell{VPI: v.VPI, VCI: atm.VCIEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()}).Octets()
		x.ReceiveCell(v.Port, cell[:])
	}
}

func (r *run) overload(x *node) {
	level := exchange.Level(r.IntN(3))
	r.count("overloads")
	r.note(x, nil, fmt.Sprint("its load is at level ", level))
	x.Engine.SetLoad(r.net.Now(), level)
}

// loseStore starts x with nothing, not even the identifiers that it has used.
func (r *run) loseStore(x *node) {
	x.CrashAt(nil)
	x.crash.Point = virtual.Point(len(crashPoints))
	x.Crash()
	x.exposeAll()
	x.LoseStore()
	clear(x.spareLines)
	r.count("stores deleted")
	r.note(nil, nil, x.Name+" loses its store")
	// Its identifiers now follow the clock, which a real start also takes time from.
	r.must(waitsEnd, r.net.Run(5*time.Second))
	x.calls = nil
	clear(x.stories)
	clear(x.started)
	r.restart(x, true)
}

func (r *run) crashed(down *virtual.Node) {
	x, when := r.byName[down.Name], "between rounds"
	if int(x.crash.Point) < len(crashPoints) {
		when = crashPoints[x.crash.Point]
	}
	r.calm, r.disturbed = false, true
	r.count("crashes " + when)
	r.note(nil, nil, x.Name+" crashes "+when)
	clear(x.connections)
	clear(x.contracts)
	clear(x.shut)
	x.used, x.cells = nil, cellLog{}
}

func (r *run) restart(x *node, cold bool) {
	x.Crash()
	how := "warm"
	if cold {
		how = "cold"
		x.exposeAll()
	}
	r.count("restarts, " + how)
	r.note(nil, nil, x.Name+" starts "+how)
	if err := x.Start(cold); err != nil {
		r.fail(storedFirst, x, nil, "it cannot start from its store: %v", err)
	}
	r.checkLines(x)
	for _, c := range x.calls {
		if x.keeps(c.ID) {
			r.count("answered calls kept over a restart")
		}
	}
	r.must(waitsEnd, r.net.Run(0))
}

// steadyDelays makes the links unequal, so that messages overtake each other.
func (r *run) steadyDelays() {
	for _, l := range r.net.Links {
		l.Delay = r.upTo(pick(r.dice, 2*time.Millisecond, 2*time.Millisecond, 20*time.Millisecond))
	}
}

func (r *run) mend() {
	r.lossy = false
	for _, x := range r.nodes {
		x.CrashAt(nil)
	}
	for _, x := range r.nodes {
		if !x.Up() {
			r.restart(x, false)
		}
	}
	for _, l := range r.net.Links {
		r.restore(l)
	}
	for _, x := range r.switches {
		x.Engine.SetLoad(r.net.Now(), exchange.NoCongestion)
		for _, p := range x.Cells.Ports() {
			if p.Cut != fabric.Intact {
				r.do(x, nil, "port restore %s", p.Name)
			}
		}
	}
	r.steadyDelays()
	r.finishReloads()
}

// tamper loses a message with no word from MTP, as a changeover beyond a
// transfer point does. It also duplicates some, unless an end reuses identifiers: a
// duplicate is then a new call.
func (r *run) tamper(m *virtual.Message) (pass bool) {
	switch {
	case !r.lossy:
	case m.SI == mtp.BISUP && r.chance(3), m.SI == mtp.SCCP && r.chance(20):
		r.calm, r.vanished = false, true
		r.count("messages lost without notice")
		r.record(*m, "lost without notice")
		return false
	case m.SI == mtp.BISUP && r.chance(2) && !r.plan.foreign[m.From.Name] && !r.plan.foreign[r.net.At(m.DPC).Name]:
		r.calm, r.vanished, r.duplicated = false, true, true
		r.count("B-ISUP messages duplicated")
		if ours, theirs := identifiers(&r.wire.message); r.storyOf(m.Transfer, ours, theirs) != nil {
			r.storyOf(m.Transfer, ours, theirs).expose()
		}
		r.net.Send(*m)
	case m.SI == mtp.SCCP && r.chance(30):
		r.count("SCCP messages duplicated")
		r.net.Send(*m)
	}
	return true
}
