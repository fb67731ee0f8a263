package exchange

import (
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// maxDigits bounds a number. E.164 needs 15; prefixes and access codes add more.
const maxDigits = 32

// ConfigError is one mistake in a [Config]. Its Path is the field, such as
// "Peers[0].VPCs[1]", and its Err says what is wrong. Every layer has this type.
type ConfigError = mistake.Error

// twice reports whether key was seen before.
func twice[K comparable](seen map[K]bool, key K) bool {
	was := seen[key]
	seen[key] = true
	return was
}

// Validate returns every mistake at once, each a *[ConfigError], joined.
func (c *Config) Validate() error {
	var m mistake.List
	m.When(c.PointCode > c.Variant.MaxPointCode(), "PointCode", "%d is above the highest point code, %d", c.PointCode, c.Variant.MaxPointCode())
	m.When(c.Hops > bisup.MaxHops, "Hops", "the hop counter goes up to %d", bisup.MaxHops)
	m.When(c.Crankback > bisup.MaxReroutings, "Crankback", "the re-routing counter goes up to %d", bisup.MaxReroutings)
	m.When(min(c.Limits.Calls, c.Limits.HalfOpen) < 0, "Limits", "a limit cannot be negative")
	m.Add("SwitchDelay", checkDelay(c.SwitchDelay))
	m.When(c.Announcement < 0, "Announcement", "a duration cannot be negative")
	m.Add("CountryCode", checkDigits(c.CountryCode))
	m.Add("TransitNetwork", checkDigits(c.TransitNetwork))
	for _, t := range bisup.Timers() {
		m.When(c.Timers.Of(t) <= 0, "Timers["+t.String()+"]", "%v must last longer than 0", t)
	}
	peers := c.validatePeers(&m)
	c.validateRoutes(&m, peers)
	c.validateTranslations(&m)
	c.validateLines(&m)
	c.validatePorts(&m)
	return m.Err()
}

func (c *Config) validatePeers(m *mistake.List) map[string]bool {
	names, codes := map[string]bool{}, map[mtp.PointCode]bool{c.PointCode: true}
	for i := range c.Peers {
		p, at := &c.Peers[i], fmt.Sprintf("Peers[%d]", i)
		m.When(p.Name == "", at+".Name", "a peer needs a name")
		m.When(twice(names, p.Name), at+".Name", "there is already a peer named %q", p.Name)
		m.When(twice(codes, p.PointCode), at+".PointCode", "point code %d is already that of this exchange or of another peer", p.PointCode)
		m.When(p.PointCode > c.Variant.MaxPointCode(), at+".PointCode", "%d is above the highest point code, %d", p.PointCode, c.Variant.MaxPointCode())
		m.When(p.Option > vpc.Option2, at+".Option", "the assignment option is 1 or 2, not %d", p.Option)
		m.When(p.Option == vpc.Option2 && c.CapabilitySet1, at+".Option", "a capability set 1 exchange knows only option 1")
		m.When(p.MaxMessage != 0 && (p.MaxMessage < SegmentedLength || p.MaxMessage > bisup.MaxMessage),
			at+".MaxMessage", "the longest message must be from %d to %d octets", SegmentedLength, bisup.MaxMessage)
		m.Add(at+".CountryCode", checkDigits(p.CountryCode))
		m.Add(at+".TransitNetwork", checkDigits(p.TransitNetwork))
		vpcis := map[bisup.VPCI]bool{}
		for j := range p.VPCs {
			v, at := &p.VPCs[j], fmt.Sprintf("%s.VPCs[%d]", at, j)
			m.When(twice(vpcis, v.VPCI), at+".VPCI", "there is already a VPCI %d towards %s", v.VPCI, p.Name)
			m.Add(at, v.Validate())
		}
	}
	return names
}

func (c *Config) validateRoutes(all *mistake.List, peers map[string]bool) {
	keys := make(map[string]bool, len(c.Routes))
	for i := range c.Routes {
		var m mistake.List
		r := &c.Routes[i]
		m.Add("Prefix", checkNumber(r.Prefix))
		m.Add("AESA", checkAESAPrefix(r.AESA))
		m.Add("TransitNetwork", checkDigits(r.TransitNetwork))
		m.When(r.AESA != "" && r.TransitNetwork != "" || r.Prefix != "" && r.AESA+r.TransitNetwork != "",
			"", "a route matches a prefix, an AESA or a transit network: give only one")
		if keys[r.key()] {
			m.Add("", fmt.Errorf("there is already a route for %s", describeKey(r.key())))
		}
		keys[r.key()] = true
		m.When(len(r.Via) == 0, "Via", "a route needs at least one peer")
		m.When(r.MinDigits < 0 || r.MinDigits > maxDigits, "MinDigits", "a number has at most %d digits", maxDigits)
		for j, name := range r.Via {
			if !peers[name] {
				m.Add(fmt.Sprintf("Via[%d]", j), fmt.Errorf("no peer is named %q", name))
			}
		}
		addItem(all, "Routes", i, m)
	}
}

func (c *Config) validateTranslations(m *mistake.List) {
	translated := map[string]bool{}
	for i, t := range c.Translations {
		at := fmt.Sprintf("Translations[%d]", i)
		m.Add(at+".AESA", checkAESAPrefix(t.AESA))
		m.Add(at+".Number", checkNumber(t.Number))
		m.When(t.AESA == "" || t.Number == "", at, "a translation needs an AESA prefix and a number")
		m.When(twice(translated, aesaKey(t.AESA)), at+".AESA", "there is already a translation for %s", t.AESA)
	}
}

func (c *Config) validateLines(all *mistake.List) {
	seen := make(map[string]bool, len(c.Lines))
	for i := range c.Lines {
		var m mistake.List
		l := &c.Lines[i]
		m.When(l.Number == "", "Number", "a line needs a number")
		m.Add("Number", checkNumber(l.Number))
		m.When(twice(seen, l.Number), "Number", "there is already a line %q", l.Number)
		m.When(!l.AESA.IsZero() && twice(seen, aesaKey(l.AESA.String())), "AESA", "another line has the AESA %v", l.AESA)
		m.When(l.Answer > AnswerNever || l.Alert > AlertNone || l.Modify > ModifyIgnore, "", "a mode is not one of those defined")
		m.When(max(l.ABR.MaxRIF, l.ABR.MinRDF) > 15, "ABR", "RIF and RDF go up to 15")
		m.Add("Delay", checkDelay(l.Delay))
		m.Add("CDVT", checkDelay(l.CDVT))
		addItem(all, "Lines", i, m)
	}
}

// addItem adds the mistakes of one item of a list. It words the place only if there
// are any, since that would be most of the work on a long list.
func addItem(all *mistake.List, list string, i int, m mistake.List) {
	if len(m) > 0 {
		all.Add(fmt.Sprintf("%s[%d]", list, i), m.Err())
	}
}

// checkDelay keeps a delay within the 24 bits of microseconds that carry it.
func checkDelay(d time.Duration) error {
	if d < 0 || d > 16*time.Second {
		return fmt.Errorf("%v is not from 0 to 16s", d)
	}
	return nil
}

func checkNumber(s string) error { return checkDigits(strings.TrimPrefix(s, "+")) }

func checkDigits(s string) error {
	if len(s) > maxDigits {
		return fmt.Errorf("%.40q has more than %d digits", s, maxDigits)
	}
	if err := bisup.CheckSignals(s); err != nil {
		return fmt.Errorf("in %q, %w", s, err)
	}
	return nil
}

func checkAESAPrefix(s string) error {
	if digits := aesaKey(s)[1:]; len(digits) > 40 || strings.Trim(digits, "0123456789abcdef") != "" {
		return fmt.Errorf("%q is not the beginning of an AESA: write up to 40 hexadecimal digits", s)
	}
	return nil
}
