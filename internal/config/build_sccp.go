package config

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

func (d *decoder) buildCreditCall(c *Config) {
	f := &d.draft
	if c.Switch = f.Switch; c.Switch != nil {
		d.checkRole(c, "Switch", c.Switch.Validate(), &c.Switch.Timers)
		if to := c.Switch.ControlPoint; to.HasPointCode {
			d.needRoute(c, "Switch.ControlPoint", to.PointCode)
		}
	}
	if p := f.ControlPoint; p != nil {
		p.NoRetries = p.MaxRetries == 0 && d.given("ControlPoint.MaxRetries")
		c.ControlPoint, c.HashKeyFile = &p.ControlPointConfig, cmp.Or(p.KeyFile, filepath.Join(c.DataDir, "hash-key"))
		keyed := p.ControlPointConfig
		keyed.HashKey = make([]byte, 16) // the daemon has the real one
		d.checkRole(c, "ControlPoint", keyed.Validate(), &p.Timers)
		for i, a := range p.Switches {
			if a.HasPointCode {
				d.needRoute(c, index("ControlPoint.Switches", i), a.PointCode)
			}
		}
	}
}

func (d *decoder) checkRole(c *Config, at string, err error, timers *creditcall.Timers) {
	d.blame(at, err)
	if c.Switch != nil && c.ControlPoint != nil {
		d.complain(at, "both credit-call roles are subsystem 253: keep credit_switch or control_point")
	}
	for _, e := range mistake.Each(timers.CheckRanges()) {
		d.warn(at+".Timers."+e.Path, "%v", e.Err)
	}
}

// needTranslation checks that some query of the switch can leave this node.
func (d *decoder) needTranslation(c *Config) {
	to := c.Switch.ControlPoint
	if to.RouteOnSSN || to.HasPointCode || d.failed["sccp"] {
		return
	}
	title := c.Switch.Destination("").Title
	if c.SCCP.Profile == sccp.NTT && title.Indicator != 2 {
		d.complain("Switch", "the NTT profile has titles of indicator 2 only: give control_point such an address")
		return
	}
	for _, t := range c.SCCP.Translations {
		m, prefix := t.Match, t.Match.Digits
		m.Digits, m.Encoding = title.Digits, title.Encoding
		if m == title && (strings.HasPrefix(title.Digits, prefix) || to.Title.Digits == "" && strings.HasPrefix(prefix, title.Digits)) {
			return
		}
	}
	d.complain("Switch", "no translation matches the queries' title, %v: add sccp: {translations: [{prefix: %q, translation_type: %d, to: NODE}]}, "+
		"or give control_point a point code", title, title.Digits, title.TranslationType)
}

func (d *decoder) needRoute(c *Config, at string, pc mtp.PointCode) {
	known := slices.ContainsFunc(c.M3UA.Destinations, func(to m3ua.Destination) bool { return to.PointCode == pc })
	if !known && pc != c.Exchange.PointCode {
		d.complain(at, "no link leads to point code %d: add it to signalling_points", pc)
	}
}

func (d *decoder) buildSCCP(c *Config) {
	role := c.Switch != nil || c.ControlPoint != nil
	if d.draft.SCCP == nil && !role {
		return
	}
	s := cmp.Or(d.draft.SCCP, &sccp.Config{})
	s.Profile, s.PointCode, s.NetworkIndicator = d.draft.Profile, c.Exchange.PointCode, c.Exchange.Network
	c.SCCP, c.M3UA.UserParts = s, append(c.M3UA.UserParts, mtp.SCCP)
	for i := range s.Subsystems {
		at := index("SCCP.Subsystems", i) + ".Replica"
		if s.Subsystems[i].HasReplica = d.given(at); d.given(at) {
			d.needRoute(c, at, s.Subsystems[i].Replica)
		}
	}
	if role && !slices.ContainsFunc(s.Subsystems, func(u sccp.Subsystem) bool { return u.SSN == creditcall.SSN }) {
		s.Subsystems = append(s.Subsystems, sccp.Subsystem{SSN: creditcall.SSN})
	}
	for i := range s.Translations {
		d.completeTranslation(c, index("SCCP.Translations", i), &s.Translations[i])
	}
	for i, pc := range s.Concerned {
		d.needRoute(c, index("SCCP.Concerned", i), pc)
	}
	for i, p := range s.Paths {
		d.needRoute(c, index("SCCP.Paths", i)+".PointCode", p.PointCode)
	}
	if c.Switch != nil {
		d.needTranslation(c)
	}
	d.blame("SCCP", s.Validate())
}

func (d *decoder) completeTranslation(c *Config, at string, t *sccp.Translation) {
	m := &t.Match
	if c.SCCP.Profile == sccp.NTT {
		m.Indicator = cmp.Or(m.Indicator, 2)
	}
	m.Indicator = cmp.Or(m.Indicator, 4)
	if m.Indicator >= 3 && !d.given(at+".Match.Plan") {
		m.Plan = sccp.PlanE164
	}
	if (m.Indicator == 1 || m.Indicator == 4) && !d.given(at+".Match.Nature") {
		m.Nature = sccp.NatureInternational
		if m.TranslationType == creditcall.TranslationType {
			m.Nature = sccp.NatureNational
		}
	}
	if len(t.Destinations) > 1 && !d.given(at+".Mode") {
		t.Mode = sccp.Dominant
	}
	for i, to := range t.Destinations {
		d.needRoute(c, index(at+".Destinations", i)+".PointCode", to.PointCode)
	}
}
