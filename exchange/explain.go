package exchange

import (
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/vpc"
)

// Explanation is the outcome of a dry run.
type Explanation struct {
	Line  string // the number of the called line, if it is at this exchange
	Route string // what the route matched, in words
	// Choices lists the peers and VPCs in the order that they were considered.
	Choices []Choice
	Traffic atm.Traffic // as it would go on
	// Cause is zero if the call would go on; else Reason says why not.
	Cause  bisup.CauseValue
	Reason string
}

// Choice is one peer, or one of its VPCs, in an [Explanation].
type Choice struct {
	Peer    string
	VPCI    bisup.VPCI
	HasVPCI bool
	Chosen  bool
	Cause   bisup.CauseValue // why it was passed over; zero if it was not reached
	Reason  string
}

// Explain says which route and VPC a call would take now, and why each other
// was not chosen. It changes nothing, and cannot know what a peer would say.
func (x *Exchange) Explain(r CallRequest) (Explanation, error) {
	c := &call{setup: new(setup)}
	from, err := x.compose(&c.setup.iam, &r)
	if err != nil {
		return Explanation{}, err
	}
	var e Explanation
	why := x.understand(c, from)
	if why.cause == 0 {
		why = x.explainRoute(&e, c.setup)
	}
	e.Cause, e.Reason = why.cause, why.reason
	return e, nil
}

func (x *Exchange) explainRoute(e *Explanation, s *setup) failure {
	d := x.resolve(&s.address, true)
	if d.line != nil {
		why := d.line.consider(s)
		e.Line, e.Traffic = d.line.Number, s.offered.Traffic
		return why
	}
	if d.route == nil {
		return d.failure
	}
	e.Route = describeKey(d.route.key)
	chosen := false
	for x.prepare(s, d.route); len(s.via) > 0; s.nextPeer() {
		p := s.via[0]
		if chosen {
			e.Choices = append(e.Choices, Choice{Peer: p.Name, Reason: "it comes later in the route"})
			continue
		}
		s.last = p.obstacle(&s.address)
		if s.last.cause != 0 {
			e.Choices = append(e.Choices, Choice{Peer: p.Name, Cause: s.last.cause, Reason: s.last.reason})
		} else {
			s.last = e.explainPeer(p, s)
			chosen = s.last.cause == 0
		}
	}
	return s.last
}

func (e *Explanation) explainPeer(p *peer, s *setup) failure {
	seen := map[bisup.VPCI]bool{}
	choice, refusal := p.group.Select(&s.request, vpc.OwnPath, func(vpci bisup.VPCI, r *vpc.Refusal) {
		if !seen[vpci] {
			seen[vpci] = true
			e.Choices = append(e.Choices, Choice{Peer: p.Name, VPCI: vpci, HasVPCI: true, Cause: r.Cause, Reason: r.Reason})
		}
	})
	if refusal != nil {
		return p.failure(refusal)
	}
	e.Traffic = choice.Request.Traffic
	taken := Choice{Peer: p.Name, Chosen: true, Reason: p.Name + " would be asked to choose the VPC, and to admit the call"}
	if choice.Path != nil {
		taken.VPCI, taken.HasVPCI, taken.Reason = choice.Path.VPCI(), true, "it is the first that has room"
		if choice.Step >= vpc.OwnPathReduced {
			taken.Reason = "it has the most room, for a lower rate"
			e.Choices = slices.DeleteFunc(e.Choices, func(c Choice) bool { return c.Peer == p.Name && c.HasVPCI && c.VPCI == taken.VPCI })
		}
		seen[taken.VPCI] = true
	}
	if percent := p.throttle.percent(); percent < 100 {
		taken.Reason += fmt.Sprintf("; but for congestion only %d %% of calls are let through", percent)
	}
	e.Choices = append(e.Choices, taken)
	for _, v := range p.paths {
		if !seen[v.VPCI()] && choice.Path != nil {
			e.Choices = append(e.Choices, Choice{Peer: p.Name, VPCI: v.VPCI(), HasVPCI: true, Reason: "it comes later in the order of selection"})
		}
	}
	return failure{}
}
