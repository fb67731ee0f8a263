package sccp

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

type subsystemState uint8

const (
	outOfService subsystemState = iota
	inService
	awaitingGrant
	withdrawing // prohibited to others, but still taking what is on its way
	subsystemStates
)

func (s subsystemState) String() string {
	return text.Name(s, "state #", "out-of-service", "in-service", "awaiting-grant", "withdrawing")
}

// allowed reports whether other nodes should send to the subsystem.
func (s subsystemState) allowed() bool { return s == inService || s == awaitingGrant }

type subsystemEvent uint8

const (
	userIn subsystemEvent = iota
	userOut
	withdrawalAsked
	grantReceived
	subsystemTimeout
	subsystemEvents
)

func (e subsystemEvent) String() string {
	return text.Name(e, "event #", "in service", "out of service", "withdraw", "SOG", "timeout")
}

// subsystemMachine is the life of a local subsystem (Q.714 5.3.2, 5.3.3, 5.3.5).
var subsystemMachine = machine.New(subsystemStates, subsystemEvents, []machine.Rule[subsystemState, subsystemEvent]{
	{On: userIn, From: []subsystemState{outOfService, awaitingGrant, withdrawing}, To: inService},
	{On: userOut, From: []subsystemState{inService, awaitingGrant, withdrawing}, To: outOfService},
	{On: withdrawalAsked, From: []subsystemState{inService}, To: awaitingGrant},
	{On: grantReceived, From: []subsystemState{awaitingGrant}, To: withdrawing},
	{On: subsystemTimeout, From: []subsystemState{awaitingGrant}, To: inService},
	{On: subsystemTimeout, From: []subsystemState{withdrawing}, To: outOfService},
})

type localSubsystem struct {
	Subsystem
	state subsystemState
	timer timer
	// told are the nodes that got an SSP in answer to their traffic. They get
	// the SSA too, and need not wait for their next test.
	told map[mtp.PointCode]bool
}

func (n *Node) configureSubsystems() {
	var wanted [256]bool
	for _, c := range n.config.Subsystems {
		wanted[c.SSN] = true
		if s := n.local[c.SSN]; s != nil {
			s.Subsystem = c
			continue
		}
		n.local[c.SSN] = &localSubsystem{Subsystem: c, told: map[mtp.PointCode]bool{}}
		n.stepSubsystem(n.local[c.SSN], userIn)
	}
	for ssn, s := range n.local {
		if s != nil && !wanted[ssn] {
			n.stepSubsystem(s, userOut)
			n.local[ssn] = nil
		}
	}
}

// SetSubsystem is the N-STATE request: it puts a local subsystem in or out of
// service at once, and ends any withdrawal.
func (n *Node) SetSubsystem(now time.Time, ssn uint8, inService bool) error {
	n.Advance(now)
	if n.local[ssn] == nil {
		return fmt.Errorf("sccp: this node has no subsystem %d", ssn)
	}
	n.stepSubsystem(n.local[ssn], choose(inService, userIn, userOut))
	return nil
}

// Withdraw is the N-COORD request: it asks a subsystem's replica to take
// over. A [CoordinationIndication] follows with the answer.
func (n *Node) Withdraw(now time.Time, ssn uint8) error {
	n.Advance(now)
	s := n.local[ssn]
	switch {
	case s == nil:
		return fmt.Errorf("sccp: this node has no subsystem %d", ssn)
	case !s.HasReplica:
		return fmt.Errorf("sccp: subsystem %d has no replica", ssn)
	}
	if f := n.obstacle(s.Replica, SubsystemAddress(s.Replica, ssn)); f != noFault {
		return fmt.Errorf("sccp: the replica at %d cannot take over: %s", s.Replica, faults[f].text)
	}
	if !n.stepSubsystem(s, withdrawalAsked) {
		return fmt.Errorf("sccp: subsystem %d is %v", ssn, s.state)
	}
	n.manage(s.Replica, Management{Type: SOR, SSN: ssn, PointCode: n.config.PointCode})
	return nil
}

func (n *Node) stepSubsystem(s *localSubsystem, e subsystemEvent) bool {
	before := s.state
	next, ok := subsystemMachine.Next(before, e)
	if !ok {
		return false
	}
	s.state = next
	n.timers.Stop(&s.timer)
	if next == awaitingGrant || next == withdrawing {
		wait := choose(next == withdrawing, n.config.Timers.IgnoreTest, n.config.Timers.Coordination)
		n.start(&s.timer, wait, func() { n.stepSubsystem(s, subsystemTimeout) })
	}
	if before == awaitingGrant {
		n.indicate(CoordinationIndication{s.SSN, choose(next == withdrawing, WithdrawalGranted, WithdrawalDenied)})
	}
	if next.allowed() != before.allowed() {
		n.broadcast(s)
	}
	return true
}

// broadcast tells the users and the concerned nodes (Q.714 5.3.6, 5.3.7).
func (n *Node) broadcast(s *localSubsystem) {
	n.indicate(StateIndication{PointCode: n.config.PointCode, SSN: s.SSN, InService: s.state.allowed()})
	for _, pc := range n.config.Concerned {
		s.told[pc] = true
	}
	if s.HasReplica {
		s.told[s.Replica] = true
	}
	for _, pc := range slices.Sorted(maps.Keys(s.told)) {
		n.manage(pc, Management{Type: choose(s.state.allowed(), SSA, SSP), SSN: s.SSN, PointCode: n.config.PointCode})
	}
	clear(s.told)
}

// answerAboutSubsystem tells a sender what it should know of this node
// (Q.714 5.3.2.1, 5.2.7).
func (n *Node) answerAboutSubsystem(e *envelope, r *route) {
	if n.points[e.opc] == nil {
		return
	}
	s, endsHere := n.local[r.called.SSN], r.called.RouteOnSSN && r.dpc == n.config.PointCode
	if endsHere && s != nil && !s.state.allowed() && !e.isLaterSegment() {
		s.told[e.opc] = true
		n.manage(e.opc, Management{Type: SSP, SSN: s.SSN, PointCode: n.config.PointCode})
	}
	n.reportCongestion(n.points[e.opc])
}

func (n *Node) receiveSST(opc mtp.PointCode, m Management) string {
	if m.PointCode != n.config.PointCode {
		return "it is about another node"
	}
	if s := n.local[m.SSN]; m.SSN == ManagementSSN || s != nil && s.state.allowed() {
		n.manage(opc, Management{Type: SSA, SSN: m.SSN, PointCode: m.PointCode})
	}
	return ""
}

// receiveSOR grants a withdrawal if this subsystem can take the load. A
// subsystem that is itself asking does not, so both never leave at once.
func (n *Node) receiveSOR(opc mtp.PointCode, m Management) string {
	s := n.local[m.SSN]
	switch {
	case s == nil || !s.HasReplica || s.Replica != opc || m.PointCode != opc:
		return "it is not from the replica of a local subsystem"
	case s.state != inService:
		return fmt.Sprintf("subsystem %d is %v", s.SSN, s.state)
	case n.congestion > 0:
		return "this node is congested"
	}
	n.manage(opc, Management{Type: SOG, SSN: m.SSN, PointCode: m.PointCode})
	n.indicate(CoordinationIndication{s.SSN, ReplicaWithdraws})
	return ""
}

func (n *Node) receiveSOG(opc mtp.PointCode, m Management) string {
	if s := n.local[m.SSN]; s == nil || !s.HasReplica || s.Replica != opc || !n.stepSubsystem(s, grantReceived) {
		return "no SOR was sent to that node"
	}
	return ""
}
