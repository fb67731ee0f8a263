package exchange

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
)

// plan is the numbering plan. It has an entry for every prefix of every key, so
// the longest match takes one step for each digit. A key is the digits of a
// national number, or starts with a mark.
type plan map[string]*prefix

const (
	internationalMark = "+"
	aesaMark          = "@"
	networkMark       = "#"
)

type prefix struct {
	line        *line
	route       *route
	translation string
	longer      bool // more digits could lead somewhere else
	local       bool // the number of a line begins so

	last byte      // the last character of its key
	next []*prefix // those that are one character longer
}

func (e *prefix) followedBy(character byte) *prefix {
	for _, next := range e.next {
		if next.last == character {
			return next
		}
	}
	return nil
}

type route struct {
	key       string
	via       []*peer
	minDigits int
}

type line struct {
	Line
	user user
	port *port // nil if it is simulated
	// limits admits each call by itself, so nothing is ever booked on it.
	limits cac.Account
}

func aesaKey(digits string) string {
	return aesaMark + strings.ToLower(strings.ReplaceAll(digits, ".", ""))
}

func (r *Route) key() string {
	switch {
	case r.AESA != "":
		return aesaKey(r.AESA)
	case r.TransitNetwork != "":
		return networkMark + r.TransitNetwork
	}
	return r.Prefix
}

func describeKey(key string) string {
	if digits, ok := strings.CutPrefix(key, aesaMark); ok {
		return "AESA " + digits
	}
	if digits, ok := strings.CutPrefix(key, networkMark); ok {
		return "transit network " + digits
	}
	return fmt.Sprintf("%q", key)
}

func (p plan) add(key string, local bool) *prefix {
	for i := range len(key) + 1 {
		if p[key[:i]] == nil {
			p[key[:i]] = new(prefix)
			if e := p[key[:i]]; i > 0 {
				shorter := p[key[:i-1]]
				e.last, shorter.next = key[i-1], append(shorter.next, e)
			}
		}
		e := p[key[:i]]
		e.longer, e.local = e.longer || i < len(key), e.local || local && i > 0
	}
	return p[key]
}

func (x *Exchange) newPlan() plan {
	c := &x.config
	p := make(plan, len(c.Lines)+len(c.Routes))
	for _, config := range c.Lines {
		l := &line{Line: config, user: simulated{}, port: x.ports[config.Port]}
		most := int64(cmp.Or(l.MaxRate, 2*atm.MaxRate))
		l.limits.SetPolicy(cac.Policy{Capacity: cac.Bandwidth{Out: most, In: most}, ABR: l.ABR})
		p.add(l.Number, true).line = l
		if !l.AESA.IsZero() {
			key := aesaKey(l.AESA.String())
			if l.port != nil {
				key = key[:len(key)-2] // whatever the selector
			}
			p.add(key, false).line = l
		}
		if l.Signals() {
			l.user = subscriber{}
			if l.AESAPrefix != "" {
				p.add(aesaKey(l.AESAPrefix), false).local = true
			}
		}
	}
	for i := range c.Routes {
		config := &c.Routes[i]
		r := &route{key: config.key(), minDigits: config.MinDigits}
		for _, name := range config.Via {
			next, _ := x.peerNamed(name) // Validate has checked the name
			r.via = append(r.via, next)
		}
		p.add(r.key, false).route = r
	}
	for _, t := range c.Translations {
		p.add(aesaKey(t.AESA), false).translation = t.Number
	}
	if c.CountryCode != "" {
		p.add(internationalMark+c.CountryCode, false)
	}
	return p
}

func (p plan) line(number string) *line {
	if e := p[number]; e != nil && e.line != nil && e.line.Number == number {
		return e.line
	}
	return nil
}

// look returns the line that has exactly this key, and the route and the
// translation that have its longest prefixes.
func (p plan) look(key string) (found prefix) {
	for i, e := 0, p[""]; e != nil; i++ {
		if e.route != nil {
			found.route = e.route
		}
		if e.translation != "" {
			found.translation = e.translation
		}
		found.local = found.local || e.local
		if i == len(key) {
			found.line, found.longer = e.line, e.longer
			break
		}
		e = e.followedBy(key[i])
	}
	return found
}

// address is where a call is to go.
type address struct {
	called  bisup.Number
	aesa    atm.AESA
	network string // the transit network selected
}

func readAddress(m *bisup.Message) address {
	called, _ := bisup.Get(m, bisup.CalledNumber, bisup.ParseNumber)
	aesa, _ := bisup.Get(m, bisup.CalledAESA, bisup.ParseAESA)
	network, _ := bisup.Get(m, bisup.TransitNetworkSelection, bisup.ParseDigits)
	return address{called, atm.AESA(aesa), network.Signals}
}

func (a *address) String() string {
	if a.called.Signals == "" && !a.aesa.IsZero() {
		return a.aesa.String()
	}
	return truncate(a.called.Dialled())
}

// nationalise removes a country code from the number, if it has that one.
func nationalise(n bisup.Number, countryCode string) bisup.Number {
	if rest, ok := strings.CutPrefix(n.Signals, countryCode); ok && countryCode != "" && n.Nature == bisup.InternationalNumber {
		n.Signals, n.Nature = rest, bisup.NationalNumber
	}
	return n
}

// destination is the outcome of digit analysis: a line, a route, the need for
// more digits, or a failure.
type destination struct {
	line  *line
	route *route
	wait  bool
	failure
}

// minInternationalDigits is the least that an IAM with a country code carries
// (2.2.3.3.2).
const minInternationalDigits = 4

// resolve analyses an address, which it may rewrite. With final, no more digits
// will come.
func (x *Exchange) resolve(a *address, final bool) destination {
	if a.network == x.config.TransitNetwork {
		a.network = ""
	}
	if a.network != "" { // 2.2.8
		if e := x.plan[networkMark+a.network]; e != nil && e.route != nil {
			return destination{route: e.route}
		}
		return destination{failure: failure{bisup.NoRouteToTransitNetwork, "there is no route to transit network " + truncate(a.network)}}
	}
	if !a.aesa.IsZero() {
		// Digits, where there are any, decide the route (2.2.2.2.2).
		switch found, l := x.plan.look(aesaKey(a.aesa.String())), x.lineAt(a.aesa); {
		case l != nil:
			return destination{line: l}
		case a.called.Signals != "":
		case found.local && (found.route == nil || len(found.route.key) <= len(aesaMark)+26):
			return destination{failure: failure{bisup.UnallocatedNumber, "no line has registered the AESA " + a.aesa.String()}}
		case found.translation != "":
			a.called = number(found.translation)
			a.called.Complete = true
		case found.route != nil:
			return destination{route: found.route}
		default:
			return destination{failure: failure{bisup.NoRouteToDestination, "there is no route for AESA " + a.aesa.String()}}
		}
	}
	a.called = nationalise(a.called, x.config.CountryCode)
	return x.resolveNumber(a.called, final || a.called.Complete)
}

func (x *Exchange) resolveNumber(n bisup.Number, final bool) destination {
	found, digits := x.plan.look(n.Dialled()), len(n.Signals)
	needed := 1
	if found.route != nil {
		needed = max(needed, found.route.minDigits)
		if n.Nature == bisup.InternationalNumber && !strings.ContainsAny(n.Signals, "BC") { // operators' numbers may be shorter
			needed = max(needed, minInternationalDigits)
		}
	}
	fail := func(cause bisup.CauseValue, format string) destination {
		return destination{failure: failure{cause, fmt.Sprintf(format, truncate(n.Dialled()))}}
	}
	switch {
	case found.line != nil:
		return destination{line: found.line}
	case digits > maxDigits:
		return fail(bisup.AddressIncomplete, "the number %q is too long")
	case !final && (found.longer || digits < needed):
		return destination{wait: true}
	case found.route != nil && digits >= needed:
		return destination{route: found.route}
	case found.route != nil || found.longer:
		return fail(bisup.AddressIncomplete, "the number %q is incomplete")
	case found.local:
		return fail(bisup.UnallocatedNumber, "no line has the number %q")
	}
	return fail(bisup.NoRouteToDestination, "there is no route for %q")
}

// foresee returns the type that the exchange will have for a call from p. While
// digits are missing it is the destination, unless a route could take the call.
func (x *Exchange) foresee(p *peer, a address) Type {
	d := x.resolve(&a, false)
	if d.wait {
		if found := x.plan.look(a.called.Dialled()); found.route != nil || !found.local {
			return NationalTransit
		}
	}
	if d.route == nil {
		return Destination
	}
	return typeBetween(p, d.route.via[0])
}
