package exchange

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// CallRequest is a line's request for a call. From, a destination and Traffic
// are required.
type CallRequest struct {
	From string // the calling line's number
	To   string // digits, after a + for an international number
	AESA atm.AESA
	// Overlap says that To may be only the beginning: [Exchange.Dial] gives the
	// rest (2.2.3).
	Overlap        bool
	TransitNetwork string
	Party          bisup.PartyCategory // zero for an ordinary subscriber

	Category atm.Category
	Traffic  atm.Traffic
	Bearer   *atm.Bearer // nil for atm.BearerFor
	// One of Minimum and Alternative makes the rate negotiable.
	Minimum, Alternative *atm.Traffic
	ABR                  *atm.ABRSetup // nil sets no limits

	CDVT       atm.CDVT
	QoS        atm.QoS
	Objectives atm.ExtendedQoS
	MaxDelay   bisup.Milliseconds // end to end; zero for any

	// AAL holds up to two AAL parameter elements, the preferred first (2.17).
	AAL []bisup.Element
	// Speech makes it an emulated narrowband call, to which tones, early
	// through-connection and echo control apply.
	Speech bool
	// Completion offers the end-to-end completion indication (2.2.11).
	Completion bool
	// Parameters are added to the IAM as they are.
	Parameters []bisup.Parameter
}

// Place starts a call from a line. It returns an error only if the request
// makes no sense; a call that the network refuses is reported as released.
func (x *Exchange) Place(now time.Time, r CallRequest) (CallID, error) {
	x.begin(now)
	s := x.spares.setups.Get()
	from, err := x.compose(&s.iam, &r)
	if err != nil {
		x.recycle(s)
		return 0, err
	}
	if from.Signals() {
		x.recycle(s)
		return 0, mistake.Refuse(ErrInvalid, "line %s has a real subscriber, which places its own calls", from.Number)
	}
	return x.originate(s, from, 0), nil
}

func (x *Exchange) originate(s *setup, from *line, reference uint32) CallID {
	c, a := x.newCall(s, Originating), x.newAccess(from)
	c.in, a.reference = a, reference
	why := x.understand(c, from)
	if why.cause == 0 {
		why = x.admit(c)
	}
	if why.cause == 0 {
		why = x.seizeAccess(c, a, &s.request)
	}
	if why.cause != 0 {
		x.fail(c, why)
		return c.id
	}
	if from.Signals() {
		a.pass(x, c, x.message(bisup.IAA))
	}
	x.analyse(c, false)
	return c.id
}

// speech is a narrowband bearer capability: speech, 64 kbit/s, G.711 A-law.
var speech = bisup.Element{0x80, 0x90, 0xA3}

// compose turns a request into the IAM that the calling line would have sent,
// so that calls from lines and from peers take one way from here on.
func (x *Exchange) compose(m *bisup.Message, r *CallRequest) (*line, error) {
	from := x.plan.line(r.From)
	if from == nil {
		return nil, mistake.Refuse(ErrNotFound, "there is no line %q at this exchange", r.From)
	}
	if err := r.check(); err != nil {
		return nil, mistake.Refuse(ErrInvalid, "%v", err)
	}
	m.Reset(bisup.IAM)
	x.composeAddress(m, r)
	r.composeTraffic(m)
	r.composeQuality(m)
	for i, element := range r.AAL {
		bisup.Put(m, [...]bisup.ParameterName{bisup.AALParameters, bisup.AALPrimeParameters}[i], element)
	}
	if r.Speech {
		bisup.Put(m, bisup.NarrowbandBearer, speech)
	}
	if r.Completion {
		bisup.Put(m, bisup.ReportType, bisup.CompletionAvailable)
	}
	for _, p := range r.Parameters {
		if m.Has(p.Name) && p.Name.Known() && !carried(p.Name) || p.Name == bisup.OriginationSID || p.Name == bisup.DestinationSID {
			return nil, mistake.Refuse(ErrInvalid, "the exchange makes the parameter %v itself", p.Name)
		}
	}
	m.Keep(r.Parameters...)
	for i := 0; x.config.CapabilitySet1 && i < len(m.Parameters); i++ {
		if name := m.Parameters[i].Name; name.Known() && !x.codes.Recognises(name) {
			return nil, mistake.Refuse(ErrInvalid, "a capability set 1 exchange cannot send %v", name)
		}
	}
	if sacf.Len(m) > bisup.MaxMessage-roomToGrow {
		return nil, mistake.Refuse(ErrInvalid, "the parameters make the IAM longer than %d octets", bisup.MaxMessage-roomToGrow)
	}
	return from, nil
}

// roomToGrow is left in an IAM for what exchanges add to it.
const roomToGrow = 64

func (r *CallRequest) check() error {
	switch {
	case r.To == "" && r.AESA.IsZero() && !r.Overlap:
		return mistake.Refuse(ErrInvalid, "a call needs a number or an AESA")
	case !r.AESA.IsZero() && r.Party.Operator():
		return mistake.Refuse(ErrInvalid, "an operator's call cannot go to an AESA") // 2.2.2.7
	case len(r.AAL) > 2:
		return mistake.Refuse(ErrInvalid, "at most two AAL types can be offered")
	case r.Category > atm.ABT:
		return mistake.Refuse(ErrInvalid, "%v is not a traffic class", r.Category)
	}
	return cmp.Or(checkNumber(r.To), checkDigits(r.TransitNetwork), checkRates(r.Traffic, r.Minimum, r.Alternative))
}

func checkRates(t atm.Traffic, minimum, alternative *atm.Traffic) error {
	if minimum != nil && alternative != nil {
		return mistake.Refuse(ErrInvalid, "give a minimum or an alternative rate, not both") // table 2-2, note 3
	}
	highest := atm.Flow{PCR: atm.MaxRate, PCR0: atm.MaxRate, SCR: atm.MaxRate, MBS: atm.MaxRate, MCR: atm.MaxRate, RM: atm.MaxRate}
	for _, t := range [...]*atm.Traffic{&t, minimum, alternative} {
		if t != nil && !t.Within(atm.Symmetric(highest)) {
			return mistake.Refuse(ErrInvalid, "signalling carries rates and burst sizes up to %d", atm.MaxRate)
		}
	}
	return nil
}

func number(dialled string) bisup.Number {
	n := bisup.Number{Nature: bisup.NationalNumber, Indicators: bisup.PlanE164}
	var international bool
	n.Signals, international = strings.CutPrefix(dialled, "+")
	if international {
		n.Nature = bisup.InternationalNumber
	}
	return n
}

func (x *Exchange) composeAddress(m *bisup.Message, r *CallRequest) {
	to := r.To
	if digits, ok := r.AESA.E164(); ok && to == "" { // IV.1
		to = digits
		if x.config.CountryCode != "" {
			to = "+" + digits
		}
	}
	called, calling := number(to), number(r.From)
	called.Complete = !r.Overlap && to != ""
	calling.Indicators |= bisup.NetworkProvided
	bisup.Put(m, bisup.CalledNumber, called)
	bisup.Put(m, bisup.CallingNumber, calling)
	bisup.Put(m, bisup.CallingCategory, cmp.Or(r.Party, bisup.OrdinarySubscriber))
	if !r.AESA.IsZero() {
		bisup.Put(m, bisup.CalledAESA, bisup.AESA(r.AESA))
	}
	if r.TransitNetwork != "" {
		bisup.Put(m, bisup.TransitNetworkSelection, bisup.Digits{Signals: r.TransitNetwork, Indicators: bisup.NationalNetwork})
	}
}

func (r *CallRequest) bearer() atm.Bearer {
	if r.Bearer != nil {
		return *r.Bearer
	}
	b := atm.BearerFor(r.Category, r.Traffic)
	b.Clipping = r.Speech
	return b
}

func (r *CallRequest) composeTraffic(m *bisup.Message) {
	bisup.Put(m, bisup.BroadbandBearer, bisup.Bearer(r.bearer()))
	contract := contractOf(r.Category, r.Traffic, r.Minimum, r.Alternative)
	putContract(m, &contract, atm.Traffic{})
	if r.Category == atm.ABR {
		open := atm.ABRFlow{ICR: atm.MaxRate, TBE: atm.MaxRate, RIF: 15, RDF: 15}
		bisup.Put(m, bisup.ATCSetup, bisup.ABRSetup(*cmp.Or(r.ABR, &atm.ABRSetup{Forward: open, Backward: open})))
	}
}

func (r *CallRequest) composeQuality(m *bisup.Message) {
	bisup.Put(m, bisup.PropagationDelay, bisup.Milliseconds(0))
	if r.CDVT != (atm.CDVT{}) {
		bisup.Put(m, bisup.CDVT, bisup.Tolerances(r.CDVT))
	}
	if r.MaxDelay != 0 {
		bisup.Put(m, bisup.MaximumTransitDelay, r.MaxDelay)
	}
	if r.Objectives != (atm.ExtendedQoS{}) {
		bisup.Put(m, bisup.ExtendedQoS, bisup.Objectives(r.Objectives))
		// 2.14.2.1: a limit that the user did not give is the network's.
		origin := bisup.Octet(0)
		if r.MaxDelay == 0 || r.Objectives.NetworkGenerated {
			origin = 1
		}
		bisup.Put(m, bisup.MaximumTransitDelay, cmp.Or(r.MaxDelay, bisup.AnyDelay))
		bisup.Put(m, bisup.TransitDelayOrigin, origin)
	}
	if r.QoS == (atm.QoS{}) {
		return
	}
	bisup.Put(m, bisup.QualityOfService, bisup.QoS(r.QoS))
	// 2.9.8: a node that cannot read the class would give the implicit one.
	implicit := atm.Tolerant
	if r.bearer().Timed() {
		implicit = atm.Stringent
	}
	if differs := func(c atm.QoSClass) bool { return c != atm.Unspecified && c != implicit }; slices.ContainsFunc([]atm.QoSClass{r.QoS.Forward, r.QoS.Backward}, differs) {
		m.Find(bisup.QualityOfService).Compatibility = bisup.Instructions{EndNode: true, ReleaseCall: true, Narrowband: bisup.Release}.ForParameter()
	}
}
