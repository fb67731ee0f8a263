package exchange

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// arrival is a peer's message on its way through the checks to its procedure.
type arrival struct {
	indication
	from    *peer
	sls     uint8
	verdict verdict // on its unrecognised parameters
}

// reply returns an association that only answers the message, on its link.
func (in *arrival) reply() *association { return &association{Peer: in.from.PointCode, SLS: in.sls} }

// Receive takes an MTP-TRANSFER indication. It returns the call that the
// message belongs to, for a trace, or zero. It does not keep t.Data.
func (x *Exchange) Receive(now time.Time, t mtp.Transfer) CallID {
	x.begin(now)
	p := x.byCode[t.OPC]
	if p == nil || t.DPC != x.config.PointCode || t.SI != mtp.BISUP {
		x.counters.Discarded++
		x.notice(t.OPC, 0, "discarded a message from point code %d to %d: it is not B-ISUP from a peer to this exchange", t.OPC, t.DPC)
		return 0
	}
	distributed, err := x.sacf.Distribute(t.OPC, t.Data)
	if err != nil {
		x.counters.Malformed++
		x.notice(t.OPC, 0, "discarded a message from %s: %v", p.Name, err)
		return 0
	}
	in := x.spares.arrivals.Get()
	defer x.spares.arrivals.Put(in)
	*in = arrival{indication: distributed, from: p, sls: t.SLS}
	x.counters.Received[counted(in.Message.Type)]++
	p.speaking, p.heard = true, true
	id := x.handle(in)
	x.userPartHeard(p)
	p.speaking = false
	return id
}

func (x *Exchange) handle(in *arrival) CallID {
	if in.Message.Type == bisup.IAM && in.Fault == sacf.NoFault {
		return x.receiveSetUp(in)
	}
	l := legOf(in.Association)
	id := l.callID()
	if l == nil || !x.reassemble(l, in) {
		x.dispatch(in)
	}
	return id
}

func legOf(a *association) *leg {
	if a == nil {
		return nil
	}
	l, _ := a.User.(*leg)
	return l
}

func (l *leg) callID() CallID {
	if l == nil || l.call == nil {
		return 0
	}
	return l.call.id
}

// dispatch takes a whole message through the checks of 2.10, clause 4 and 2.15,
// and then to its procedure.
func (x *Exchange) dispatch(in *arrival) {
	p, m, l := in.from, in.Message, legOf(in.Association)
	if in.Fault != sacf.NoFault {
		x.recoverFrom(l, in)
		return
	}
	if !m.Type.Known() {
		x.unrecognisedMessage(l, in)
		return
	}
	v := x.screen(m, l.role(m.Type))
	if v.action == bisup.DiscardMessage || v.action == bisup.Release && l == nil {
		x.discard(p, l, m, "by the instructions of an unrecognised parameter")
		if l != nil {
			l.call.procedures |= unrecognisedDiscarded
		}
		x.confuse(in, v)
		return
	}
	if name, missing := x.missingFrom(m); missing && v.action != bisup.Release {
		x.missingParameter(l, in, name)
		return
	}
	if in.Association == nil {
		x.confuse(in, v)
		x.receiveRequest(in)
		return
	}
	if m.Type == bisup.IAA {
		x.takeOver(in)
	}
	x.sacf.Accept(x.now, in.Association, &in.indication)
	in.verdict = v
	if l != nil {
		l.call.procedures |= v.procedures
	}
	if v.action == bisup.Release {
		x.releaseForUnrecognised(l, in, v)
		return
	}
	x.confuse(in, v)
	in.Association.User.receive(x, in)
}

// receive takes a message of a call from one of its legs.
func (l *leg) receive(x *Exchange, in *arrival) {
	m := in.Message
	switch {
	case m.Type == bisup.IAA:
		x.receiveAcceptance(l, m)
	case m.Type == bisup.IAR:
		x.receiveRejection(l, m)
	case m.Type == bisup.REL:
		x.receiveRelease(l, m, in.verdict)
	case m.Type == bisup.RLC:
		x.endLeg(l)
	case l.releasing: // a confusion message is in sequence at any time
	case m.Type == bisup.CFN:
		x.receiveConfusion(l, m)
	case m.Type == bisup.SGM:
		x.discard(l.peer, l, m, "no message is waiting for it") // 2.2.10 f)
	default:
		x.receiveFrom(l.call, l, m)
	}
}

// receiveRequest answers the first message of a maintenance procedure.
func (x *Exchange) receiveRequest(in *arrival) {
	p, m, a := in.from, in.Message, in.reply()
	x.sacf.Accept(x.now, a, &in.indication)
	if m.Type == bisup.UPT { // 3.4.1
		x.transmit(p, a, 0, x.message(bisup.UPA))
		return
	}
	r, _ := bisup.Get(m, bisup.ResourceIdentifier, bisup.ParseResource)
	v := p.path(r.CEI.VPCI)
	if r.Kind >= bisup.Channel && v == nil || r.Kind != bisup.Path && m.Type != bisup.RSM {
		x.discard(p, nil, m, r.String()+" is not a resource that it can apply to") // 3.2.3 b), 3.3.5 d), 3.9.5 c)
		return
	}
	if r.Kind == bisup.Path {
		x.resetIfNew(v)
	}
	switch m.Type {
	case bisup.RSM:
		x.receiveReset(p, a, r)
	case bisup.CSR:
		x.receiveCheck(v, a, m)
	default:
		x.receiveBlocking(v, a, m.Type == bisup.BLO)
	}
}

func (x *Exchange) discard(p *peer, l *leg, m *bisup.Message, why string) {
	x.counters.Discarded++
	x.notice(p.PointCode, l.callID(), "discarded %v from %s: %s", m.Type, p.Name, why)
}

// mandatory holds the mandatory parameters of tables 2-2 to 2-19 and 3-2 to 3-8.
var mandatory = [...][]bisup.ParameterName{
	bisup.IAM:  {bisup.ATMCellRate, bisup.BroadbandBearer, bisup.CalledNumber, bisup.CallingCategory, bisup.PropagationDelay},
	bisup.IAR:  {bisup.CauseIndicators},
	bisup.SAM:  {bisup.SubsequentNumber},
	bisup.ACM:  {bisup.CalledIndicators},
	bisup.REL:  {bisup.CauseIndicators},
	bisup.SUS:  {bisup.SuspendResume},
	bisup.RES:  {bisup.SuspendResume},
	bisup.MOR:  {bisup.CauseIndicators},
	bisup.BLO:  {bisup.ResourceIdentifier},
	bisup.UBL:  {bisup.ResourceIdentifier},
	bisup.RSM:  {bisup.ResourceIdentifier},
	bisup.CSR:  {bisup.ResourceIdentifier},
	bisup.CSEA: {bisup.ConsistencyCheckResult},
}

// passedOn reports whether m has a parameter whose value is not recognised, and
// which goes on for that reason (4.2.3).
func (x *Exchange) passedOn(m *bisup.Message, name bisup.ParameterName) bool {
	return m.Has(bisup.UnrecognisedParameter(x.codes.Parameter(name)))
}

func (x *Exchange) missingFrom(m *bisup.Message) (bisup.ParameterName, bool) {
	if m.Type == bisup.MOD { // table 2-15, note 1
		return bisup.ATMCellRate, !m.Has(bisup.ATMCellRate) && !m.Has(bisup.AdditionalCellRate)
	}
	if int(m.Type) < len(mandatory) {
		if i := slices.IndexFunc(mandatory[m.Type], func(n bisup.ParameterName) bool { return !m.Has(n) && !x.passedOn(m, n) }); i >= 0 {
			return mandatory[m.Type][i], true
		}
	}
	return 0, false
}
