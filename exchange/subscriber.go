package exchange

import (
	"cmp"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// Indication is a message for a line that signals, in B-ISUP's terms. An IAM offers
// a call, and an IAA says that the line's own call proceeds; each has the channel as
// its connection element identifier. A REL is the last of every call.
type Indication struct {
	Call    CallID
	Line    string
	Called  bool // it is for the called side of the call
	Message *bisup.Message
}

// subscriber is the user of an access whose signalling is the caller's to do.
type subscriber struct{}

func (subscriber) indicate(x *Exchange, c *call, a *access, m *bisup.Message) {
	if m.Type == bisup.MOD && x.plan.line(a.line.Number).Modify == ModifyReject {
		x.refuseModification(c, failure{bisup.CallRejected, "line " + a.line.Number + " takes no modification"})
		return
	}
	m = new(bisup.Message).CopyFrom(m)
	switch m.Type {
	case bisup.IAM:
		putRequest(m, &c.setup.offered)
		bisup.Put(m, bisup.CalledNumber, number(a.line.Number))
		fallthrough
	case bisup.IAA:
		bisup.Put(m, bisup.ConnectionElement, a.end().CEI)
	}
	x.out.Indications = append(x.out.Indications, Indication{c.id, a.line.Number, a == c.out, m})
}

// Originate starts a call from a line that signals. The exchange completes the IAM
// with the calling number and the category. reference is the caller's own name for
// the call, which is stored with it and shown in its [Leg].
func (x *Exchange) Originate(now time.Time, from string, reference uint32, iam *bisup.Message) (CallID, error) {
	x.begin(now)
	l := x.plan.line(from)
	if l == nil || !l.Signals() {
		return 0, mistake.Refuse(ErrNotFound, "there is no line %q that signals", from)
	}
	s := x.spares.setups.Get()
	m := s.iam.CopyFrom(iam)
	given, _ := bisup.Get(m, bisup.CallingNumber, bisup.ParseNumber)
	to := readAddress(m)
	// The ATM Forum's UNI calls every number international. An exchange that knows no
	// such numbers takes them for its own.
	r := CallRequest{From: from, To: to.called.Dialled(), AESA: to.aesa, TransitNetwork: to.network}
	if x.plan[internationalMark] == nil {
		r.To = strings.TrimPrefix(r.To, internationalMark)
	}
	x.composeAddress(m, &r)
	if given.Indicators&presentation != 0 {
		calling, _ := bisup.Get(m, bisup.CallingNumber, bisup.ParseNumber)
		calling.Indicators |= given.Indicators & presentation
		bisup.Put(m, bisup.CallingNumber, calling)
	}
	return x.originate(s, l, reference), nil
}

// presentation is the bits of a calling number that restrict it.
const presentation = 0x0C

// Respond takes a message from a line that signals: ACM, CPG, ANM, MOA or MOR from
// the called one; MOD or COA from the calling one; REL from either. reference is as
// for [Exchange.Originate], and reason is the line's account of a REL, if it has one.
func (x *Exchange) Respond(now time.Time, in Indication, reference uint32, reason string) error {
	x.begin(now)
	c, err := x.live(in.Call)
	if err != nil {
		return err
	}
	from, m := c.in, in.Message
	if in.Called {
		from = c.out
	}
	a, ok := from.(*access)
	if !ok || !a.line.Signals() || !c.expects(m.Type, in.Called) || m.Type == bisup.MOD && x.config.CapabilitySet1 {
		return mistake.Refuse(ErrWrongState, "call %d cannot take %v from that side now", c.id, m.Type)
	}
	switch a.reference = reference; m.Type {
	case bisup.REL:
		if reason = strings.TrimSuffix("released by "+a.String()+": "+reason, ": "); in.Called && c.state == SettingUp {
			cause, _ := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause)
			x.putCrankback(m, c, cause.Value)
		}
		x.clear(c, m, reason)
	case bisup.ACM, bisup.CPG, bisup.ANM:
		if m.Type != bisup.ANM { // address complete comes once, and first
			if m.Type = bisup.CPG; c.state == SettingUp {
				m.Type = bisup.ACM
			}
		}
		whole := x.fromLine(c, m.Type)
		if m.Has(bisup.ExtendedQoS) {
			whole.Remove(bisup.ExtendedQoS)
		}
		whole.Keep(m.Parameters...)
		x.receiveFrom(c, a, whole)
	default:
		x.receiveFrom(c, a, m)
	}
	return nil
}

// expects does for an access what the ASEs do for a leg.
func (c *call) expects(t bisup.MessageType, called bool) bool {
	switch t {
	case bisup.ACM, bisup.CPG, bisup.ANM:
		return called && c.setup != nil
	case bisup.MOA, bisup.MOR:
		return called && c.modification() != nil
	case bisup.MOD, bisup.COA:
		return !called && c.state == Answered && c.modification() == nil
	}
	return t == bisup.REL
}

// endSystem is an AESA without its selector, which routing ignores.
type endSystem [19]byte

func systemOf(a atm.AESA) endSystem { return endSystem(a[:len(endSystem{})]) }

// Register has calls to an address, whatever its selector, go to a line. With no line
// it withdraws the address. Registrations are not stored.
func (x *Exchange) Register(a atm.AESA, line string) {
	if x.registered[systemOf(a)] = line; line == "" {
		delete(x.registered, systemOf(a))
	}
}

// LineAt returns the number of the line that has an address, or "".
func (x *Exchange) LineAt(a atm.AESA) string {
	if l := x.lineAt(a); l != nil {
		return l.Number
	}
	return ""
}

func (x *Exchange) lineAt(a atm.AESA) *line {
	key := aesaKey(a.String())
	return cmp.Or(x.plan.look(key).line, x.plan.look(key[:len(key)-2]).line, x.plan.line(x.registered[systemOf(a)]))
}

// signals reports whether a side is a line that does its own signalling.
func signals(s side) bool {
	a, ok := s.(*access)
	return ok && a.line.Signals()
}
