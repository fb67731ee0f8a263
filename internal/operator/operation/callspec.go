package operation

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
)

// CallSpec describes a call, to place or to explain.
type CallSpec struct {
	From  string `json:"from" arg:"FROM" names:"line" secret:"dialled" help:"the calling line"`
	To    string `json:"to,omitempty" arg:"[TO]" secret:"dialled" help:"the called number, after + if international"`
	Class string `json:"class,omitempty" enum:"dbr,sbr,abr,ubr,abt,cbr,vbr" help:"the traffic class; by default the one that the rates imply"`
	Rates
	SCRCLP0      bool `json:"scr_clp0,omitempty" help:"the SCR and MBS are those of the CLP=0 cells"`
	Tagging      bool `json:"tagging,omitempty" help:"tag excess CLP=0 cells instead of discarding them"`
	FrameDiscard bool `json:"frame_discard,omitempty" help:"allow whole frames to be discarded"`

	ICR  *Rate    `json:"icr,omitempty" help:"abr: initial cell rate"`
	TBE  *Pair    `json:"tbe,omitempty" help:"abr: transient buffer exposure, in cells"`
	RIF  *Pair    `json:"rif,omitempty" help:"abr: rate increase factor, 0 to 15 for 2^n/32768"`
	RDF  *Pair    `json:"rdf,omitempty" help:"abr: rate decrease factor, likewise"`
	FRTT Duration `json:"frtt,omitempty" help:"abr: the caller's share of the fixed round-trip time"`

	CDVT     *Pair    `json:"cdvt,omitempty" help:"cell delay variation tolerance of the PCR, in microseconds"`
	CDVTPCR0 *Pair    `json:"cdvt_pcr0,omitempty" help:"likewise of the CLP=0 peak rate"`
	CDVTSCR  *Pair    `json:"cdvt_scr,omitempty" help:"likewise of the SCR"`
	CDVTRM   *Pair    `json:"cdvt_rm,omitempty" help:"likewise of the resource management rate"`
	QoS      *Pair    `json:"qos,omitempty" help:"QoS class: 1 stringent, 2 tolerant, 3 bi-level, 4 unbounded, 5 stringent bi-level"`
	CDV      *Pair    `json:"cdv,omitempty" help:"the most cell delay variation, in microseconds"`
	OwnCDV   *Pair    `json:"own_cdv,omitempty" help:"the caller's share of that"`
	CLR      *Pair    `json:"clr,omitempty" help:"the most cell loss, n for 10^-n"`
	MaxDelay Duration `json:"max_delay,omitempty" help:"the most transit delay from end to end"`
	Implied  bool     `json:"network_generated,omitempty" help:"mark these objectives as the network's, not the user's"`

	Bearer     string `json:"bearer,omitempty" enum:"a,c,x,frame-relay,vp" help:"the bearer class; by default the usual one"`
	Capability *uint8 `json:"capability,omitempty" help:"the code of the broadband transfer capability"`
	Clipping   bool   `json:"clipping,omitempty" help:"susceptible to clipping: through-connect early"`
	Multipoint bool   `json:"multipoint,omitempty" help:"ask for a point-to-multipoint bearer"`
	Speech     bool   `json:"speech,omitempty" help:"a narrowband speech call, with tones and echo control"`

	AAL          []string `json:"aal,omitempty" help:"an AAL type, as TYPE or TYPE:HEX with its subfields; a second is the alternative"`
	LinkCore     string   `json:"link_core,omitempty" help:"frame relay: the link layer core parameters, in hex"`
	LinkProtocol string   `json:"link_protocol,omitempty" help:"frame relay: the link layer protocol parameters, in hex"`

	AESA       string   `json:"aesa,omitempty" help:"the called ATM end system address"`
	Overlap    bool     `json:"overlap,omitempty" help:"the number is only begun; dial gives the rest"`
	Transit    string   `json:"transit,omitempty" help:"the transit network to go through"`
	Category   string   `json:"category,omitempty" enum:"ordinary,operator,priority,test" help:"the calling party's category; a test call passes blocking"`
	Completion bool     `json:"completion,omitempty" help:"offer the end-to-end completion indication"`
	Parameters []string `json:"parameter,omitempty" help:"a raw parameter, as NAME=HEX or CODE=HEX, then any instructions after commas"`
}

var (
	bearerClasses = map[string]atm.BearerClass{"a": atm.BCOBA, "c": atm.BCOBC, "x": atm.BCOBX, "frame-relay": atm.FrameRelay, "vp": atm.TransparentVP}
	// Operators are told apart by their language: 2 is English.
	parties = map[string]bisup.PartyCategory{"operator": 2, "priority": bisup.PrioritySubscriber, "test": bisup.TestCall}
)

// request returns the call as the exchange takes it, with a PCR of pcr, or of
// the highest other rate, if none is given.
func (s *CallSpec) request(codes *bisup.Codes, pcr uint32) (r exchange.CallRequest, err error) {
	r = exchange.CallRequest{
		From: s.From, To: s.To, Overlap: s.Overlap, TransitNetwork: s.Transit, Party: parties[s.Category],
		Speech: s.Speech, Completion: s.Completion,
	}
	if strings.Contains(s.From, "#") { // the exchange would quote it, PIN and all
		return r, errorf(Invalid, "the calling line comes first, and then what it dials")
	}
	if r.Category, err = atm.ParseCategory(cmp.Or(s.Class, s.impliedClass())); err != nil {
		return r, invalid(err)
	}
	if s.AESA != "" {
		if r.AESA, err = atm.ParseAESA(s.AESA); err != nil {
			return r, invalid(err)
		}
	}
	s.putTraffic(&r, pcr)
	s.putBearer(&r)
	return r, invalid(cmp.Or(s.putABR(&r), s.putQuality(&r), s.putElements(&r, codes)))
}

func (s *CallSpec) putTraffic(r *exchange.CallRequest, pcr uint32) {
	r.Traffic = s.over(atm.Traffic{BestEffort: r.Category == atm.UBR})
	for _, f := range []*atm.Flow{&r.Traffic.Forward, &r.Traffic.Backward} {
		if s.PCR == nil {
			f.PCR = max(pcr, f.PCR0, f.SCR, f.MCR)
		}
		if f.PCR != 0 {
			f.SustainedCLP0, f.Tagging, f.FrameDiscard = s.SCRCLP0 && f.SCR != 0, s.Tagging, s.FrameDiscard
		}
	}
	r.Minimum, r.Alternative = s.fallbacks(r.Traffic)
}

func (s *CallSpec) putBearer(r *exchange.CallRequest) {
	b := atm.BearerFor(r.Category, r.Traffic)
	b.Class, b.Clipping, b.Multipoint = cmp.Or(bearerClasses[s.Bearer], b.Class), s.Clipping || s.Speech, s.Multipoint
	if s.Capability != nil {
		b.Capability = atm.Capability(*s.Capability)
	} else if b.Class == atm.BCOBA || b.Class == atm.FrameRelay || b.Class == atm.BCOBC && b.Capability == atm.CapabilitySBRUntimed {
		// The class implies it.
		b.Capability = atm.CapabilityAbsent
	}
	r.Bearer = &b
}

func (s *CallSpec) putABR(r *exchange.CallRequest) error {
	switch {
	case s.ICR == nil && s.TBE == nil && s.RIF == nil && s.RDF == nil && s.FRTT == 0:
		return nil
	case r.Category != atm.ABR:
		return errors.New("ICR, TBE, RIF, RDF and FRTT are for a call of class abr")
	case time.Duration(s.FRTT).Microseconds() > atm.MaxRate:
		return errors.New("the FRTT is at most 16.7 s")
	}
	f := atm.ABRFlow{ICR: r.Traffic.Forward.PCR, TBE: atm.MaxRate, RIF: 15, RDF: 15}
	b := f
	b.ICR = r.Traffic.Backward.PCR
	s.ICR.put(&f.ICR, &b.ICR)
	s.TBE.put(&f.TBE, &b.TBE)
	s.RIF.put8(&f.RIF, &b.RIF)
	s.RDF.put8(&f.RDF, &b.RDF)
	if max(f.RIF, b.RIF, f.RDF, b.RDF) > 15 {
		return errors.New("RIF and RDF go from 0 to 15")
	}
	r.ABR = &atm.ABRSetup{Forward: f, Backward: b, FRTT: uint32(time.Duration(s.FRTT).Microseconds())}
	return nil
}

func (s *CallSpec) putQuality(r *exchange.CallRequest) error {
	f, b := &r.CDVT.Forward, &r.CDVT.Backward
	s.CDVT.put(&f.PCR, &b.PCR)
	s.CDVTPCR0.put(&f.PCR0, &b.PCR0)
	s.CDVTRM.put(&f.RM, &b.RM)
	if s.SCRCLP0 {
		s.CDVTSCR.put(&f.SCR0, &b.SCR0)
	} else {
		s.CDVTSCR.put(&f.SCR, &b.SCR)
	}
	s.QoS.put8((*uint8)(&r.QoS.Forward), (*uint8)(&r.QoS.Backward))
	o := &r.Objectives
	s.CDV.put(&o.Forward.AcceptableCDV, &o.Backward.AcceptableCDV)
	s.OwnCDV.put(&o.Forward.CumulativeCDV, &o.Backward.CumulativeCDV)
	s.CLR.put8(&o.Forward.AcceptableCLR, &o.Backward.AcceptableCLR)
	o.NetworkGenerated = s.Implied
	ms := time.Duration(s.MaxDelay).Milliseconds()
	if s.MaxDelay != 0 && (ms < 1 || ms >= int64(bisup.AnyDelay)) {
		return errors.New("the most transit delay is from 1 ms to 65 s")
	}
	r.MaxDelay = bisup.Milliseconds(ms)
	return nil
}

func (s *CallSpec) putElements(r *exchange.CallRequest, codes *bisup.Codes) (err error) {
	for _, aal := range s.AAL {
		kind, subfields, _ := strings.Cut(aal, ":")
		n, notNumber := whole(kind, 255)
		content, notHex := octets(subfields)
		if err := cmp.Or(notNumber, notHex); err != nil {
			return fmt.Errorf("an AAL is TYPE or TYPE:HEX: %w", err)
		}
		r.AAL = append(r.AAL, append(bisup.Element{byte(n)}, content...))
	}
	raw := slices.Clone(s.Parameters)
	if s.LinkCore != "" {
		raw = append(raw, bisup.LinkLayerCore.String()+"="+s.LinkCore)
	}
	if s.LinkProtocol != "" {
		raw = append(raw, bisup.LinkLayerProtocol.String()+"="+s.LinkProtocol)
	}
	r.Parameters, err = parameters(raw, codes)
	return err
}

func octets(text string) ([]byte, error) {
	b, err := hex.DecodeString(strings.NewReplacer("0x", "", " ", "", ":", "").Replace(text))
	if err != nil {
		return nil, fmt.Errorf("%q is not octets in hexadecimal", text)
	}
	return b, nil
}

// parameters reads raw parameters, each as NAME=HEX,INSTRUCTION...
func parameters(texts []string, codes *bisup.Codes) (list []bisup.Parameter, err error) {
	for _, text := range texts {
		head, told, instructed := strings.Cut(text, ",")
		word, digits, _ := strings.Cut(head, "=")
		name, notName := parameterName(word, codes)
		content, notHex := octets(digits)
		how, notInstruction := ParseInstructions(told)
		if err := cmp.Or(notName, notHex, notInstruction); err != nil {
			return nil, invalid(err)
		}
		p := bisup.NewParameter(name, content)
		if instructed {
			p.Compatibility = how.ForParameter()
		}
		list = append(list, p)
	}
	return list, nil
}

func parameterName(word string, codes *bisup.Codes) (bisup.ParameterName, error) {
	code, err := whole(word, 255)
	if err != nil {
		return bisup.ParseParameterName(word)
	}
	for _, name := range bisup.ParameterNames() {
		if codes.Parameter(name) == uint8(code) {
			return name, nil
		}
	}
	return bisup.UnrecognisedParameter(uint8(code)), nil
}

// Instructions lists the words for compatibility instructions (Q.2764 4.1).
const Instructions = "pass-on, end-node, release, notify, discard-message, discard-parameter, " +
	"and not-possible=ACTION or narrowband=ACTION with release, discard-message or discard-parameter"

// ParseInstructions reads compatibility instructions, separated by commas.
func ParseInstructions(text string) (i bisup.Instructions, err error) {
	flags := map[string]*bool{
		"pass-on": new(bool), "end-node": &i.EndNode, "release": &i.ReleaseCall, "notify": &i.Notify,
		"discard-message": &i.DiscardMessage, "discard-parameter": &i.DiscardParameter,
	}
	choices := map[string]*bisup.Action{"not-possible": &i.NotPossible, "narrowband": &i.Narrowband}
	actions := map[string]bisup.Action{"release": bisup.Release, "discard-message": bisup.DiscardMessage, "discard-parameter": bisup.DiscardParameter}
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return r == ',' }) {
		key, value, _ := strings.Cut(word, "=")
		if action, ok := actions[value]; ok && choices[key] != nil {
			*choices[key] = action
		} else if flags[word] != nil {
			*flags[word] = true
		} else {
			return i, fmt.Errorf("%.40q is not an instruction: there are %s", word, Instructions)
		}
	}
	return i, nil
}

func (c *command) codes() *bisup.Codes {
	return cmp.Or(c.engine.Config().Exchange.Codes, bisup.DefaultCodes())
}
