package exchange

import (
	"cmp"
	"fmt"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/vpc"
)

// port is an access: one VPC, which this exchange assigns and admits on. The call
// of a fixed line holds a VCI of it too, but only as the key of its booking.
type port struct {
	name  string
	group vpc.Group[*call]
	// fixed has the call on each fixed channel.
	fixed map[bisup.CEI]*call
}

func (p *port) path() *vpc.Path[*call] { return p.group.Path(0) }

func (p Port) vpc(signals bool) vpc.Config {
	c := vpc.Config{Policy: cac.Policy{Capacity: cmp.Or(p.Capacity, cac.Bandwidth{Out: DefaultAccessRate, In: DefaultAccessRate})}}
	if signals {
		c.MinVCI, c.MaxVCI = p.MinVCI, cmp.Or(p.MaxVCI, max(1023, p.MinVCI))
	}
	return c
}

func (x *Exchange) provisionPorts() {
	before, signals := x.ports, map[string]bool{}
	x.ports = map[string]*port{}
	for i := range x.config.Lines {
		if l := &x.config.Lines[i]; l.Signals() {
			signals[l.Port] = true
		}
	}
	for _, config := range x.config.Ports {
		p := cmp.Or(before[config.Name], &port{name: config.Name, fixed: map[bisup.CEI]*call{}})
		p.group.Configure(1, 0, vpc.Option1, []vpc.Config{config.vpc(signals[p.name])}) // the higher code assigns VPCI 0
		x.ports[p.name] = p
	}
}

func (l *Line) channel() bisup.CEI { return bisup.CEI{VPCI: bisup.VPCI(l.VPI), VCI: l.VCI} }

// seizeAccess gives a call a channel and bandwidth at a line that has a port. It
// may lower the request, as a VPC does.
func (x *Exchange) seizeAccess(c *call, a *access, r *vpc.Request) failure {
	l := a.line
	if l.port == nil {
		return failure{}
	}
	if l.port.fixed[l.channel()] != nil {
		return failure{bisup.UserBusy, "line " + l.Number + " is busy"}
	}
	channel, refusal := &vpc.Connection[*call]{Owner: c}, (*vpc.Refusal)(nil)
	if a == c.in {
		refusal = l.port.group.Accept(channel, r, vpc.Indication{})
	} else if choice, why := l.port.group.SelectOther(r, vpc.OwnPath, nil); why == nil {
		l.port.group.Seize(channel, &choice)
		*r = choice.Request
	} else {
		refusal = why
	}
	if refusal != nil {
		return refusedAt(a, refusal)
	}
	a.occupy(c, channel)
	return failure{}
}

func (a *access) occupy(c *call, channel *vpc.Connection[*call]) {
	if a.channel = channel; a.line.VCI != 0 {
		a.line.port.fixed[a.line.channel()] = c
	}
}

func (a *access) vacate() {
	if a.channel.Path() != nil {
		a.channel.Release()
		delete(a.line.port.fixed, a.line.channel())
	}
}

// accessRecord is the stored form of an access that has a port.
type accessRecord struct {
	port      string
	fixed     bisup.CEI
	reference uint32
	booking
}

func recordOf(s side) (r accessRecord) {
	if a, ok := s.(*access); ok && a.channel.Path() != nil {
		r = accessRecord{a.line.Port, a.line.channel(), a.reference, booking{category: a.channel.Category(), booked: a.channel.Booked()}}
		r.cei, r.assigned = a.channel.CEI()
	}
	return r
}

func (r *accessRecord) fields(w *coder) {
	w.text(&r.port)
	integer(w, &r.fixed.VPCI)
	integer(w, &r.fixed.VCI)
	integer(w, &r.reference)
	r.booking.fields(w)
}

// restoreChannel reports whether the line is still where the call was stored.
func (a *access) restoreChannel(c *call, r *accessRecord) bool {
	l := a.line
	if l.Port != r.port || l.channel() != r.fixed {
		return false
	}
	if l.port == nil {
		return true
	}
	channel := &vpc.Connection[*call]{Owner: c}
	if !channel.Hold(l.port.path(), r.cei.VCI, cac.Side(a == c.out), r.category, r.booked) {
		return false
	}
	a.reference = r.reference
	a.occupy(c, channel)
	return true
}

// checkMoves refuses to take a line with calls off its port or its channel.
func (x *Exchange) checkMoves(c *Config, m *mistake.List) {
	places := map[string]*Line{}
	for i := range c.Lines {
		if l := &c.Lines[i]; l.Port != "" {
			places[l.Number] = l
		}
	}
	for _, config := range x.config.Ports {
		for held := range x.ports[config.Name].path().Connections() {
			l := held.Owner.accessOn(held).line
			if next := places[l.Number]; next == nil || next.Port != l.Port || next.channel() != l.channel() {
				m.Add("Lines", fmt.Errorf("line %s has call %d, which removing or moving it would orphan: release that first, or if it is permanent, set its line's keep to default", l.Number, held.Owner.id))
				break
			}
		}
	}
}

func (c *call) accessOn(channel *vpc.Connection[*call]) *access {
	if a, ok := c.in.(*access); ok && a.channel == channel {
		return a
	}
	return c.out.(*access)
}

func (c *Config) validatePorts(m *mistake.List) {
	ports, signalled, taken := map[string]bool{}, map[string]bool{}, map[string]map[bisup.CEI]bool{}
	for i, p := range c.Ports {
		config := p.vpc(true)
		m.When(twice(ports, p.Name), fmt.Sprintf("Ports[%d].Name", i), "there is already a port named %q", p.Name)
		m.Add(fmt.Sprintf("Ports[%d]", i), config.Validate())
		taken[p.Name] = map[bisup.CEI]bool{}
	}
	for i := range c.Lines {
		l := &c.Lines[i]
		if l.Port == "" && l.VPI|l.VCI == 0 && l.AESAPrefix == "" {
			continue
		}
		switch at := fmt.Sprintf("Lines[%d]", i); {
		case !ports[l.Port]:
			m.Add(at+".Port", fmt.Errorf("the line needs a port, and there is none named %q", l.Port))
		case signalled[l.Port] || l.Signals() && len(taken[l.Port]) > 0:
			m.Add(at+".Port", fmt.Errorf("port %s has another line, and one that signals needs a port to itself", l.Port))
		case l.Signals():
			signalled[l.Port] = true
			m.When(l.VPI != 0, at+".VPI", "a line that signals is on VPI 0: give a VCI too, for a fixed channel")
			m.When(l.AESAPrefix != "" && !validPrefix(l.AESAPrefix), at+".AESAPrefix", "a prefix has 26 hexadecimal digits, and begins with 39 (DCC), 47 (ICD) or 45 (E.164)")
		default:
			m.When(l.VPI > 255, at+".VPI", "a subscriber's VPI goes up to 255")
			m.When(l.VCI == atm.VCISegmentOAM || l.VCI == atm.VCIEndToEndOAM, at+".VCI", "VCI %d is reserved for OAM cells", l.VCI)
			m.When(twice(taken[l.Port], l.channel()), at+".VCI", "another line has %v on port %s", l.channel(), l.Port)
		}
	}
}

func validPrefix(prefix string) bool {
	_, err := atm.ParseAESA(prefix + "00000000000000")
	return err == nil
}

// PortStatus is a view of an access.
type PortStatus struct {
	Calls       int
	Limit, Used cac.Bandwidth
}

// Port returns the state of a port that has lines.
func (x *Exchange) Port(name string) PortStatus {
	p := x.ports[name]
	if p == nil {
		return PortStatus{}
	}
	account := p.path().Account()
	return PortStatus{p.path().Len(), account.Limit(), account.Used()}
}

// CallsAt returns the calls that have a channel on a port.
func (x *Exchange) CallsAt(port string) (calls []Call) {
	if p := x.ports[port]; p != nil {
		for held := range p.path().Connections() {
			if c := held.Owner; c.accessOn(held) == c.in || c.in.end().Port != port { // once, if both its ends are here
				calls = append(calls, Call{})
				c.describe(&calls[len(calls)-1])
			}
		}
	}
	return calls
}

// CallOn returns the call of a line that has a fixed channel, if it has one.
func (x *Exchange) CallOn(number string) (Call, bool) {
	if l := x.plan.line(number); l != nil && l.port != nil && l.port.fixed[l.channel()] != nil {
		return x.Call(l.port.fixed[l.channel()].id)
	}
	return Call{}, false
}
