package sccp

import (
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

type pointState uint8

const (
	inaccessible pointState = iota
	accessible
	sccpAway
	sccpUnequipped
	pointStates
)

func (s pointState) String() string {
	return text.Name(s, "state #", "inaccessible", "accessible", "sccp-unavailable", "sccp-unequipped")
}

type pointEvent uint8

const (
	mtpPause pointEvent = iota
	mtpResume
	userUnavailable
	userUnequipped
	sccpRestored
	pointEvents
)

func (e pointEvent) String() string {
	return text.Name(e, "event #", "MTP-PAUSE", "MTP-RESUME", "user unavailable", "user unequipped", "SCCP restored")
}

// pointMachine is signalling point status management (Q.714 5.2). Other
// events tell nothing new.
var pointMachine = machine.New(pointStates, pointEvents, []machine.Rule[pointState, pointEvent]{
	{On: mtpPause, From: []pointState{accessible, sccpAway, sccpUnequipped}, To: inaccessible},
	{On: mtpResume, From: []pointState{inaccessible, sccpAway, sccpUnequipped}, To: accessible},
	{On: userUnavailable, From: []pointState{accessible, sccpUnequipped}, To: sccpAway},
	{On: userUnequipped, From: []pointState{accessible, sccpAway}, To: sccpUnequipped},
	{On: sccpRestored, From: []pointState{sccpAway, sccpUnequipped}, To: accessible},
})

// point is what is known of another node. Only MTP makes one, so there is at
// most one for each point code.
type point struct {
	code  mtp.PointCode
	state pointState
	probe statusTest // of its SCCP

	prohibited map[uint8]*statusTest // its subsystems that are out of service
	restraint  restraint
	heard      uint8 // messages from it while this node is congested

	titles marks // that it has prohibited by GTP
	tfc    timer // runs while it is congested, in the NTT profile
}

// Status is the MTP-PAUSE, MTP-RESUME or MTP-STATUS indication. One about
// another user part, or about this node, is ignored.
func (n *Node) Status(now time.Time, s mtp.Status) {
	n.Advance(now)
	p := n.points[s.Affected]
	if p == nil && s.Kind == mtp.Resume && n.isOtherNode(s.Affected) {
		p = &point{code: s.Affected}
		n.points[p.code] = p
	}
	switch {
	case p == nil:
	case s.Kind == mtp.Pause:
		n.stepPoint(p, mtpPause)
	case s.Kind == mtp.Resume:
		n.stepPoint(p, mtpResume)
	case s.Kind == mtp.UserUnavailable && s.User == mtp.SCCP:
		p.probe.asked = false
		// With no SSA in the NTT profile, only a timer can end the wait.
		n.stepPoint(p, choose(s.Cause == mtp.Unequipped && !n.ntt(), userUnequipped, userUnavailable))
	case s.Kind != mtp.Congested || p.state == inaccessible:
	case n.ntt():
		n.congestPoint(p)
	default:
		n.restrain(p)
	}
}

func (n *Node) stepPoint(p *point, e pointEvent) {
	next, ok := pointMachine.Next(p.state, e)
	if !ok {
		return
	}
	p.state = next
	n.timers.Stop(&p.probe.timer)
	switch {
	case next == accessible:
		// Its subsystems count as in service until it says otherwise (Q.714 5.2.3).
		for _, ssn := range slices.Sorted(maps.Keys(p.prohibited)) {
			n.allowRemote(p, ssn)
		}
	case next == sccpAway && n.ntt():
		n.start(&p.probe.timer, n.config.Timers.ProhibitInfo, func() { n.stepPoint(p, sccpRestored) })
	case next == sccpAway:
		p.probe = statusTest{}
		n.awaitTest(&p.probe, func() { n.probeSCCP(p) })
	case next == inaccessible:
		n.endCongestion(p)
	}
	for _, test := range p.prohibited {
		n.timers.Stop(&test.timer) // no one is there to answer
	}
	n.reportPoint(p)
	n.reportTitles()
}

// probeSCCP tests a remote SCCP. Some never answer an SST about management
// itself, so it is also back when MTP did not object to the last test
// (Q.714 5.3.4.2).
func (n *Node) probeSCCP(p *point) {
	if p.probe.asked {
		n.stepPoint(p, sccpRestored)
		return
	}
	p.probe.asked = true
	n.manage(p.code, Management{Type: SST, SSN: ManagementSSN, PointCode: p.code})
	n.awaitTest(&p.probe, p.probe.timer.Owner)
}

func (n *Node) reportPoint(p *point) {
	n.indicate(PointIndication{
		PointCode: p.code, Accessible: p.state != inaccessible, SCCPAvailable: p.state == accessible,
		Restriction: p.restraint.level(),
	})
}
