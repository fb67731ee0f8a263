package operation

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

// The size of a page of a long list. A page that is full may have another after
// it: ask again, with its last key as after.
const (
	DefaultPage = 1000
	MaxPage     = 10_000
)

func pageSize(limit uint32) (int, error) {
	if limit > MaxPage {
		return 0, errorf(Invalid, "a page has at most %d rows: ask for the next with after", MaxPage)
	}
	return int(cmp.Or(limit, DefaultPage)), nil
}

// CallsRequest lists calls, by ascending identifier.
type CallsRequest struct {
	State  string          `json:"state,omitempty" enum:"setting-up,proceeding,alerting,announcement,answered,suspended,modifying,releasing" help:"only calls in this state"`
	Peer   string          `json:"peer,omitempty" names:"peer" help:"only calls to or from this peer"`
	VPCI   *uint16         `json:"vpci,omitempty" names:"vpci" help:"only calls on this VPC"`
	Number string          `json:"number,omitempty" help:"only calls from or to numbers that start so"`
	Class  string          `json:"class,omitempty" enum:"dbr,sbr,abr,ubr,abt" help:"only calls of this class"`
	Ended  bool            `json:"ended,omitempty" help:"list the last 2048 calls that ended instead, with their causes"`
	Cause  Cause           `json:"cause,omitempty" help:"only calls that ended with this cause"`
	Newest bool            `json:"newest,omitempty" help:"give the last page instead of the first"`
	After  exchange.CallID `json:"after,omitempty" help:"start after this identifier"`
	Before exchange.CallID `json:"before,omitempty" help:"give the last page that ends before this identifier"`
	Limit  uint32          `json:"limit,omitempty" help:"the most rows"`
}

// Backwards reports whether the page is counted from the end of the list.
func (q *CallsRequest) Backwards() bool { return q.Newest || q.Before != 0 }

func (q *CallsRequest) matches(c *exchange.Call) bool {
	on := func(l *exchange.Leg) bool {
		return (q.Peer == "" || l.Peer == q.Peer) && (q.VPCI == nil || l.Assigned && uint16(l.CEI.VPCI) == *q.VPCI)
	}
	return c.ID > q.After && (q.Before == 0 || c.ID < q.Before) && (on(&c.Incoming) || on(&c.Outgoing)) &&
		(q.State == "" || c.State.String() == q.State) && (q.Class == "" || c.Category.String() == q.Class) &&
		(q.Cause == 0 || Cause(c.Cause) == q.Cause) &&
		(strings.HasPrefix(c.Calling, q.Number) || strings.HasPrefix(c.Called, q.Number))
}

func (q *CallsRequest) source(c *command) iter.Seq[exchange.Call] {
	if !q.Ended && q.Cause == 0 {
		if q.Backwards() {
			return c.exchange.NewestCalls()
		}
		return c.exchange.Calls(q.After)
	}
	ended := slices.SortedFunc(c.engine.Ended(), func(a, b exchange.Call) int { return cmp.Compare(a.ID, b.ID) })
	if q.Backwards() {
		slices.Reverse(ended)
	}
	return slices.Values(ended)
}

func showCalls(c *command, q *CallsRequest) ([]engine.CallView, error) {
	size, err := pageSize(q.Limit)
	if err := cmp.Or(err, c.knownPeer(q.Peer)); err != nil {
		return nil, err
	}
	page := []engine.CallView{}
	for call := range q.source(c) {
		if q.matches(&call) {
			if page = append(page, engine.ViewCall(&call)); len(page) == size {
				break
			}
		}
	}
	if q.Backwards() {
		slices.Reverse(page)
	}
	return page, nil
}

// CallDetail is a call in full.
type CallDetail struct {
	engine.CallView
	Session    uint64               `json:"session,omitempty" help:"its credit-call session"`
	Category   string               `json:"category" help:"the calling party's category"`
	Bearer     string               `json:"bearer" help:"the broadband bearer capability"`
	DelayMS    uint16               `json:"delay_ms" help:"the propagation delay so far; once answered, from end to end"`
	Procedures []string             `json:"procedures" help:"the optional procedures that it has met here"`
	ABR        *ABR                 `json:"abr,omitempty" help:"the parameters of an ABR call"`
	Details    []Detail             `json:"details" help:"what those have settled"`
	Delivered  []Detail             `json:"delivered" help:"the parameters that reached the line here unchanged"`
	Messages   []engine.MessageView `json:"messages" help:"its messages, as far as they are still kept"`
}

// ABR is what an ABR call has settled besides its rates.
type ABR struct {
	Forward  ABRFlow `json:"forward" help:"from the caller"`
	Backward ABRFlow `json:"backward" help:"to the caller"`
	FRTT     uint32  `json:"frtt" help:"fixed round-trip time, in microseconds"`
}

// ABRFlow is one direction of that.
type ABRFlow struct {
	ICR uint32 `json:"icr" help:"initial cell rate, cells/s"`
	TBE uint32 `json:"tbe" help:"transient buffer exposure, cells"`
	RIF uint8  `json:"rif" help:"rate increase factor: n for 2^n/32768"`
	RDF uint8  `json:"rdf" help:"rate decrease factor, likewise"`
}

// Detail is a named value, as text.
type Detail struct {
	Name  string `json:"name" help:"what it is"`
	Value string `json:"value" help:"its value"`
}

func showCall(c *command, q *OnCall) (CallDetail, error) {
	call, ok := c.engine.Call(q.ID)
	if !ok {
		return CallDetail{}, errorf(NotFound, "there is no call %d, nor did one end lately", q.ID)
	}
	d := CallDetail{
		CallView: engine.ViewCall(&call), Session: c.engine.SessionOf(q.ID), Category: call.Party.String(),
		Bearer: bisup.Bearer(call.Bearer).String(), DelayMS: uint16(call.Delay), Procedures: call.Procedures.Names(),
		Details: []Detail{}, Delivered: []Detail{}, Messages: c.engine.Messages(q.ID, 200),
	}
	if call.Details != nil {
		d.describe(call.Details)
	}
	return d, nil
}

func (d *CallDetail) describe(x *exchange.Details) {
	add := func(present bool, name string, value any) {
		if present {
			d.Details = append(d.Details, Detail{name, fmt.Sprint(value)})
		}
	}
	add(x.Requested != atm.Traffic{}, "requested", TrafficText(engine.ViewFlow(x.Requested.Forward), engine.ViewFlow(x.Requested.Backward)))
	if f, b := x.ABR.Forward, x.ABR.Backward; x.ABR != (atm.ABRSetup{}) {
		d.ABR = &ABR{ABRFlow{f.ICR, f.TBE, f.RIF, f.RDF}, ABRFlow{b.ICR, b.TBE, b.RIF, b.RDF}, x.ABR.FRTT}
	}
	add(x.ABR != atm.ABRSetup{}, "abr", bisup.ABRSetup(x.ABR))
	add(x.CDVT != atm.CDVT{}, "cdvt", bisup.Tolerances(x.CDVT))
	add(x.QoS != atm.QoS{}, "qos", bisup.QoS(x.QoS))
	add(x.Objectives != atm.ExtendedQoS{}, "objectives", bisup.Objectives(x.Objectives))
	add(x.MaxDelay != 0, "max-delay", x.MaxDelay)
	add(!x.AESA.IsZero(), "aesa", x.AESA)
	add(x.Echo != bisup.Echo{}, "echo", x.Echo)
	add(x.InBandCause != 0, "in-band-cause", x.InBandCause)
	for _, p := range x.Delivered {
		d.Delivered = append(d.Delivered, Detail{p.Name.String(), p.Text()})
	}
}

// TrafficText gives the rates of a call, as in "pcr=1000:200 scr=100".
func TrafficText(f, b engine.Flow) string {
	text := "pcr=" + Pair{f.PCR, b.PCR}.String()
	names := []string{"pcr0", "scr", "mbs", "mcr", "rm"}
	for i, p := range []Pair{{f.PCR0, b.PCR0}, {f.SCR, b.SCR}, {f.MBS, b.MBS}, {f.MCR, b.MCR}, {f.RM, b.RM}} {
		if p != (Pair{}) {
			text += " " + names[i] + "=" + p.String()
		}
	}
	return text
}

// Explanation is the outcome of a dry run.
type Explanation struct {
	Line      string      `json:"line,omitempty" help:"the called line, if it is here"`
	Route     string      `json:"route,omitempty" help:"what the route matched"`
	Choices   []Choice    `json:"choices" help:"the peers and VPCs, in the order considered"`
	Forward   engine.Flow `json:"forward" help:"the traffic from the caller, as it would go on"`
	Backward  engine.Flow `json:"backward" help:"the traffic to the caller"`
	Cause     uint8       `json:"cause" help:"why it would be refused, or 0"`
	CauseName string      `json:"cause_name,omitempty" help:"that cause in words"`
	Reason    string      `json:"reason,omitempty" help:"this exchange's account of it"`
	Doubt     string      `json:"doubt,omitempty" help:"why the peer that would decide is likely to refuse it"`
	Links     []string    `json:"links,omitempty" help:"why links to those peers cannot carry calls"`
}

// Choice is a peer, or one of its VPCs, in an Explanation.
type Choice struct {
	Peer   string  `json:"peer" help:"the peer"`
	VPCI   *uint16 `json:"vpci,omitempty" help:"the VPC; absent for the peer as a whole"`
	Chosen bool    `json:"chosen" help:"whether the call would go there"`
	Cause  uint8   `json:"cause,omitempty" help:"why it was passed over"`
	Reason string  `json:"reason,omitempty" help:"the same in words"`
}

func explain(c *command, q *CallSpec) (Explanation, error) {
	r, err := q.request(c.codes(), DefaultPCR)
	if err := cmp.Or(c.engine.CheckDialled(q.To), err); err != nil {
		return Explanation{}, err
	}
	x, err := c.exchange.Explain(r)
	reply := Explanation{
		Line: x.Line, Route: x.Route, Choices: []Choice{}, Cause: uint8(x.Cause), Reason: x.Reason,
		Forward: engine.ViewFlow(x.Traffic.Forward), Backward: engine.ViewFlow(x.Traffic.Backward),
	}
	if x.Cause != 0 {
		reply.CauseName = x.Cause.Name()
	}
	for _, from := range x.Choices {
		choice := Choice{Peer: from.Peer, Chosen: from.Chosen, Cause: uint8(from.Cause), Reason: from.Reason}
		if from.HasVPCI {
			choice.VPCI = new(uint16(from.VPCI))
		} else if from.Chosen {
			reply.Doubt = c.doubt(from.Peer, q, x.Traffic)
		}
		reply.Choices = append(reply.Choices, choice)
	}
	for _, l := range c.host.Links() {
		considered := slices.ContainsFunc(reply.Choices, func(c Choice) bool { return slices.Contains(l.LeadsTo, c.Peer) })
		if why := l.Why(); considered && why != "" {
			reply.Links = append(reply.Links, fmt.Sprintf("link %s cannot carry calls: %s", l.Name, why))
		}
	}
	return reply, err
}

// doubt warns of a call that fits none of the VPCs that a peer assigns. Only a
// constant rate with no fallback is judged: the peer's policy for the other
// classes is not known here.
func (c *command) doubt(peer string, q *CallSpec, t atm.Traffic) string {
	class := cmp.Or(q.Class, q.impliedClass())
	if minimum, alternative := q.fallbacks(t); class != "dbr" && class != "cbr" || minimum != nil || alternative != nil {
		return ""
	}
	vpcs, _ := showVPCs(c, &VPCsRequest{Peer: peer}) // the peer is known
	for _, v := range vpcs {
		if !v.Assigning && v.UsedOut+int64(t.Forward.PCR) <= v.LimitOut && v.UsedIn+int64(t.Backward.PCR) <= v.LimitIn {
			return ""
		}
	}
	return peer + " is likely to refuse it: by this end's figures, none of the VPCs that it assigns has that much free"
}
