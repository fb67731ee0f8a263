package exchange

import (
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/vpc"
)

// setup is what a call keeps until it is answered (2.2.9).
type setup struct {
	iam     bisup.Message
	sam     bisup.Message    // unrecognised parameters that go on with the next digits
	early   []*bisup.Message // unrecognised messages that came while digits were awaited
	request vpc.Request      // as it leaves the incoming side
	offered vpc.Request      // as it went to the next exchange, or to the line
	// asked is the traffic that reached this exchange. The answer carries the
	// final rate if that was negotiable, or has changed.
	asked      atm.Traffic
	negotiable bool
	// maxBackward is the backward CDVT that the calling side accepts.
	maxBackward atm.Tolerance

	address
	attempt
	line    *line     // the called line, at the destination
	timer   callTimer // T35b, T9b or the end of an announcement
	told    bool      // a backward message has reported access delivery
	waiting bool      // for digits
}

func (x *Exchange) recycle(s *setup) {
	x.stopFor(&s.timer)
	iam := s.iam // for its memory
	*s = setup{}
	s.iam = iam
	x.spares.setups.Put(s)
}

func (x *Exchange) newCall(s *setup, kind Type) *call {
	x.identifiers.lastCall++
	x.reserveIdentifiers()
	c := x.spares.calls.Get()
	c.id, c.setup, c.kind, c.started, c.answered = x.identifiers.lastCall, s, kind, x.now.UnixNano(), never
	c.in, c.out = nobody, nobody
	x.calls.add(c)
	x.halfOpen++
	x.counters.Attempts++
	return c
}

func (x *Exchange) endSetup(c *call) {
	if c.setup != nil {
		x.recycle(c.setup)
		c.setup = nil
		x.halfOpen--
	}
}

// failure is a cause, and this exchange's account of it. A zero cause is none.
type failure struct {
	cause  bisup.CauseValue
	reason string
}

func (p *peer) failure(r *vpc.Refusal) failure {
	if !p.heard && p.resets.ofPaths > 0 {
		return failure{r.Cause, p.Name + " has not acknowledged the first reset of its VPCs, nor sent anything else: check that both ends agree on their point codes"}
	}
	return failure{r.Cause, p.Name + " " + r.Reason}
}

// understand reads the call's IAM, which came from a line if from is set.
func (x *Exchange) understand(c *call, from *line) failure {
	s, m := c.setup, &c.setup.iam
	s.address = readAddress(m)
	c.called = s.String()
	if from != nil {
		c.calling = from.Number
	} else if calling, ok := bisup.Get(m, bisup.CallingNumber, bisup.ParseNumber); ok {
		c.calling = truncate(calling.Dialled())
	}
	c.party, _ = bisup.Get(m, bisup.CallingCategory, bisup.ParsePartyCategory)
	bearer, ok := bisup.Get(m, bisup.BroadbandBearer, bisup.ParseBearer)
	c.bearer = atm.Bearer(bearer)
	if !ok || bearer.Multipoint || bearer.Class == atm.TransparentVP {
		return failure{bisup.BearerNotImplemented, "only point-to-point virtual channels are switched"}
	}
	var err error
	s.request, err = readRequest(m, c.bearer)
	r := &s.request
	c.category, c.traffic = r.Category, r.Traffic
	if err != nil {
		return failure{bisup.UnsupportedCombination, err.Error()}
	}
	r.Test = c.party == bisup.TestCall
	s.asked, s.maxBackward = r.Traffic, r.CDVT.Backward
	s.negotiable = r.Negotiation != cac.None || r.Category == atm.ABR
	if from != nil {
		r.AddDelay(from.Delay) // 2.6.1.1.1
	}
	if r.Category == atm.ABR {
		r.ABR.FRTT += 2 * uint32(x.config.SwitchDelay.Microseconds())
	}
	rerouting, _ := bisup.Get(m, bisup.AutomaticRerouting, bisup.ParseRerouting)
	s.reroutings = rerouting.Counter
	c.noteRequest()
	return failure{}
}

func truncate(number string) string { return number[:min(len(number), maxDigits+1)] }

// noteRequest keeps for display what the IAM asked beyond a plain call.
func (c *call) noteRequest() {
	s, r := c.setup, &c.setup.request
	c.procedures |= [...]Procedures{cac.Minimum: minimumRate, cac.Alternative: alternativeRate}[r.Negotiation]
	if s.network != "" {
		c.procedures |= transitSelection
	}
	if s.iam.Flag(bisup.NetworkManagementControls) {
		c.procedures |= temporaryRouting
	}
	if s.negotiable {
		c.more().Requested = r.Traffic
	}
	if r.CDVT != (atm.CDVT{}) || r.QoS != (atm.QoS{}) || r.Objectives != (atm.ExtendedQoS{}) || r.MaxDelay != 0 || !s.aesa.IsZero() {
		d := &c.more().Details
		d.CDVT, d.QoS, d.Objectives, d.MaxDelay, d.AESA = r.CDVT, r.QoS, r.Objectives, r.MaxDelay, s.aesa
		if d.MaxDelay == bisup.AnyDelay {
			d.MaxDelay = 0
		}
	}
}

// admit refuses a new call beyond the exchange's limits (2.3.1), or while it is
// measured to be overloaded.
func (x *Exchange) admit(c *call) failure {
	switch limits := x.config.Limits; {
	case x.calls.byID.Len() > limits.Calls:
		return failure{bisup.ResourceUnavailable, fmt.Sprintf("the exchange holds its limit of %d calls", limits.Calls)}
	case x.halfOpen > limits.HalfOpen:
		return failure{bisup.ResourceUnavailable, fmt.Sprintf("the exchange holds its limit of %d unanswered calls", limits.HalfOpen)}
	case x.congestion.measured == SevereCongestion && !c.privileged():
		return failure{bisup.SwitchCongestion, "the exchange is overloaded"}
	}
	return failure{}
}

// receiveSetUp is the incoming side of an exchange (2.2.1.2.1, 2.3.1).
func (x *Exchange) receiveSetUp(in *arrival) CallID {
	p, m := in.from, in.Message
	x.takeOver(in)
	v := x.screenSetUp(p, m)
	if v.action == bisup.DiscardMessage {
		x.discard(p, nil, m, "by the instructions of an unrecognised parameter")
		x.confuse(in, v)
		return 0
	}
	if name, missing := x.missingFrom(m); missing && v.action != bisup.Release {
		x.missingParameter(nil, in, name)
		return 0
	}
	c := x.newCall(x.spares.setups.Get(), Destination)
	c.procedures |= v.procedures
	c.setup.iam.CopyFrom(m).Remove(bisup.ConnectionElement, bisup.ExclusiveConnectionElement, bisup.SegmentationIndicator)
	l := x.newLeg(c, p, false)
	l.SLS = in.sls
	x.sacf.Accept(x.now, &l.association, &in.indication)

	why := x.understand(c, nil)
	if v.action == bisup.Release {
		x.reject(l, failure{v.cause.Value, "the IAM has an unrecognised parameter with the instruction to release"}, v.cause.Diagnostics...)
		return c.id
	}
	if why.cause == 0 {
		why = x.admit(c)
	}
	if why.cause != 0 {
		x.reject(l, why)
		return c.id
	}
	accepted := x.accept(l, identifiersIn(m))
	if !accepted {
		return c.id
	}
	in.Association = &l.association
	x.confuse(in, v)
	if m.Flag(bisup.SegmentationIndicator) {
		x.awaitSegment(l, new(bisup.Message).Reset(bisup.IAM))
	} else {
		x.analyse(c, false)
	}
	return c.id
}

// screenSetUp decides the exchange's type before it obeys any instruction
// (4.1.2 c).
func (x *Exchange) screenSetUp(p *peer, m *bisup.Message) verdict {
	if x.config.CapabilitySet1 {
		x.forgetLaterBearers(m)
	}
	for _, parameter := range m.Parameters {
		if unrecognised(parameter) {
			return x.screen(m, x.foresee(p, readAddress(m)).role())
		}
	}
	return verdict{}
}

// forgetLaterBearers makes a bearer that capability set 1 lacks an unrecognised
// value (2.9.3, 2.9.4).
func (x *Exchange) forgetLaterBearers(m *bisup.Message) {
	b, _ := bisup.Get(m, bisup.BroadbandBearer, bisup.ParseBearer)
	if b.Class == atm.FrameRelay || b.Capability >= atm.CapabilitySBR1 && b.Capability != atm.CapabilityAbsent {
		m.Find(bisup.BroadbandBearer).Name = bisup.UnrecognisedParameter(x.codes.Parameter(bisup.BroadbandBearer))
	}
}

// completeSetUp goes on with an IAM, given the parameters of its segment.
func (x *Exchange) completeSetUp(l *leg, segment *bisup.Message) {
	c := l.call
	if action := x.screenLate(l, segment, x.foresee(l.peer, c.setup.address).role()); action == bisup.Release {
		return
	} else if action != bisup.DiscardMessage {
		c.setup.iam.Keep(segment.Parameters...)
	}
	x.analyse(c, false)
}

// screenLate obeys the instructions of what belongs to an IAM that has already
// been accepted.
func (x *Exchange) screenLate(l *leg, m *bisup.Message, r role) bisup.Action {
	v := x.screen(m, r)
	l.call.procedures |= v.procedures
	if v.action == bisup.Release {
		x.releaseForUnrecognised(l, l.held(m), v)
	} else {
		x.confuse(l.held(m), v)
	}
	return v.action
}

func identifiersIn(m *bisup.Message) (in vpc.Indication) {
	in.CEI, in.HasCEI = bisup.Get(m, bisup.ConnectionElement, bisup.ParseCEI)
	in.Exclusive, in.HasExclusive = bisup.Get(m, bisup.ExclusiveConnectionElement, bisup.ParseVPCI)
	return in
}

// accept assigns the incoming leg its resources, and acknowledges or rejects
// the IAM.
func (x *Exchange) accept(l *leg, named vpc.Indication) bool {
	c, p := l.call, l.peer
	if refusal := p.group.Accept(&l.connection, &c.setup.request, named); refusal != nil {
		x.reject(l, p.failure(refusal))
		if !named.HasCEI {
			named.CEI.VPCI = named.Exclusive
		}
		x.noteRefusal(p, named.CEI.VPCI, refusal)
		return false
	}
	c.traffic, c.delay = c.setup.request.Traffic, c.setup.request.Delay
	if c.extra != nil { // policing at a border must allow for the VPC's variation (2.1.3)
		c.extra.CDVT.Forward = c.setup.request.CDVT.Forward
	}
	m := x.message(bisup.IAA)
	if cei, _ := l.connection.CEI(); !named.HasCEI {
		bisup.Put(m, bisup.ConnectionElement, cei)
		l.SLS = x.pathSLS(cei.VPCI)
	}
	x.register(&l.association)
	x.store(l)
	return x.send(l, m)
}

// noteRefusal reports a wrong assignment to management (2.1.2.3), and repeats a
// blocking that the peer has missed (3.3.5 e).
func (x *Exchange) noteRefusal(p *peer, vpci bisup.VPCI, r *vpc.Refusal) {
	if r.Cause == bisup.AssignmentFailure {
		x.flag(AssignmentFailure, p.Name, r.Reason)
	}
	// An unblocking under way is left to finish: the peer has evidently had it.
	if v := p.path(vpci); r.BlockedHere && (v.blocking.wanted || !v.blocking.IsOpen()) {
		x.announceBlocking(v)
	}
}

// reject refuses an IAM (2.3.1).
func (x *Exchange) reject(l *leg, why failure, diagnostics ...byte) {
	m := x.releaseMessage(l.call, bisup.IAR, why.cause, diagnostics)
	x.putCongestion(m)
	x.send(l, m)
	l.releasing = true
	x.clear(l.call, m, why.reason)
	x.endLeg(l)
}

// receiveAcceptance takes the IAM acknowledgement (2.1.2.2, 2.1.2.3, 2.4.2 a).
func (x *Exchange) receiveAcceptance(l *leg, m *bisup.Message) {
	c, named := l.call, identifiersIn(m)
	x.store(l)
	if l.releasing {
		// The VCI is the peer's until it confirms, and T1b must be able to name it.
		_ = l.peer.group.Confirm(&l.connection, &vpc.Request{Contract: cac.Contract{Category: c.category, Traffic: c.traffic}, Test: true}, named)
		x.flush(l)
		return
	}
	if crossed, ok := l.peer.resets.crossing(l, named); ok {
		why := failure{bisup.TemporaryFailure, fmt.Sprintf("the reset of %v crossed the call, which %s may have cleared", crossed, l.peer.Name)}
		x.resetLeg(l, l.identifier(), why, repeat)
		return
	}
	if refusal := l.peer.group.Confirm(&l.connection, &c.setup.offered, named); refusal != nil {
		x.dropQueue(l)
		x.noteRefusal(l.peer, named.CEI.VPCI, refusal)
		if why := l.peer.failure(refusal); why.cause == bisup.ChannelUnavailable {
			// Maintenance or a release crossed the call: another VCI will do.
			l.release(x, c, x.releaseMessage(c, bisup.REL, why.cause, nil))
			x.repeatAttempt(c, why)
		} else {
			x.fail(c, why)
		}
		return
	}
	x.flush(l)
	x.forwardDigits(c)
	if c.bearer.Clipping { // 2.2.1.1 f), 2.2.1.2.2 d)
		x.connect(c, c.kind != Originating, true)
	}
}
