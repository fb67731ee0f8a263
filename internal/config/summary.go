package config

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/vpc"
)

// Summary says what was understood, a line for each thing.
func (c *Config) Summary() string {
	var b strings.Builder
	s := summary{c, tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)}
	s.daemon()
	s.signalling()
	s.calls()
	s.services()
	_ = s.out.Flush() // a Builder does not fail
	return b.String()
}

type summary struct {
	*Config
	out *tabwriter.Writer
}

// row writes a label and those of the parts that are not empty.
func (s summary) row(label string, parts ...string) {
	_, _ = fmt.Fprintf(s.out, "%s\t%s\n", label, text.Clean(list(parts...)))
}

func list(parts ...string) string {
	var kept []string
	for _, p := range parts {
		if p != "" {
			kept = append(kept, p)
		}
	}
	return strings.Join(kept, ", ")
}

func when(condition bool, format string, args ...any) string {
	if !condition {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func (c *Config) code(pc mtp.PointCode) string {
	return fmt.Sprintf("point code %d (%s)", pc, c.Exchange.Variant.Dashed(pc))
}

func (c *Config) profile() string { return cmp.Or(when(c.Exchange.Variant == mtp.Japan, "ntt"), "itu") }

func (s summary) daemon() {
	e, r := &s.Exchange, s.CallRecords
	s.row("exchange "+s.Name, s.code(e.PointCode), "profile "+s.profile(), e.Network.String()+" network", when(e.CapabilitySet1, "capability set 1"))
	s.row("data", s.DataDir)
	if g := s.Cluster; g != nil {
		s.row("member "+g.Member, "of "+strings.Join(collect(g.Members, func(m ClusterMember) string { return m.Name }), ", "), "at "+g.Listen, when(g.KeyFile != "", "encrypted"))
	}
	s.row("api", "http"+when(s.API.TLSCert != "", "s")+"://"+s.API.Listen, list(s.API.Hosts...))
	s.row("log", s.Log.Level, s.Log.Format)
	s.row("call records", cmp.Or(list(when(r.JSONLines, "JSON Lines"), when(r.CSV, "CSV")), "off"),
		when(r.JSONLines || r.CSV, "%d files of %s", r.MaxFiles, units.Size(r.MaxSize)))
	if s.Trace.Enabled {
		s.row("trace", s.Trace.File, "up to "+units.Size(s.Trace.MaxSize))
	}
	s.row("limits", units.Number(int64(cmp.Or(e.Limits.Calls, exchange.DefaultMaxCalls)))+" calls",
		units.Number(int64(cmp.Or(e.Limits.HalfOpen, exchange.DefaultMaxHalfOpen)))+" unanswered", when(!s.OverloadControl, "no overload control"))
}

func (s summary) signalling() {
	for _, l := range s.M3UA.Links {
		accepted := cmp.Or(strings.Trim(fmt.Sprint(l.Accept), "[]"), "loopback")
		s.row("link "+l.Name, l.Transport.String(), when(l.Listen != "", "listens on %s for %s", l.Listen, accepted),
			when(l.Connect != "", "connects to %s", l.Connect), when(l.TransferPoint, "to a transfer point"),
			when(l.RoutingContext != nil, "routing context %s", routingContext(l)))
	}
	for _, p := range s.Fabric.Ports {
		s.row("port "+p.Name, "cells on "+p.Local, "to "+cmp.Or(p.Remote, "nobody"))
	}
	mappings := s.mappings()
	for i, p := range s.Exchange.Peers {
		s.row("peer "+p.Name, s.code(p.PointCode), fmt.Sprint("option ", int(p.Option)), "over "+strings.Join(s.M3UA.Destinations[i].Links, " and "),
			when(p.MaxMessage < bisup.MaxMessage, "messages up to %d octets", p.MaxMessage), when(p.TestUserPart, "user part tested"))
		for _, v := range p.VPCs {
			s.vpc(p, v, mappings[fabric.VPC{Peer: p.Name, VPCI: uint16(v.VPCI)}])
		}
	}
	for _, p := range s.Points {
		s.row("point "+p.Name, s.code(p.PointCode), "over "+strings.Join(p.Links, " and "))
	}
}

func (c *Config) mappings() map[fabric.VPC]fabric.Mapping {
	all := map[fabric.VPC]fabric.Mapping{}
	for _, m := range c.Fabric.VPCs {
		all[m.VPC] = m
	}
	return all
}

func (s summary) vpc(p exchange.Peer, v vpc.Config, m fabric.Mapping) {
	assigner, room := p.Name, v.Policy.Capacity
	if vpc.Assigns(s.Exchange.PointCode, p.PointCode, v.VPCI) {
		assigner = s.Name
	}
	s.row(fmt.Sprintf("  VPCI %d", v.VPCI), assigner+" assigns",
		when(room.Out == room.In, "%s each way", units.Rate(room.Out)),
		when(room.Out != room.In, "%s out, %s in", units.Rate(room.Out), units.Rate(room.In)),
		"VCIs "+vcis(v), admission(v.Policy), when(m.Port != "", "VPI %d on port %s", m.VPI, m.Port))
}

func vcis(v vpc.Config) string {
	first, last := v.VCIs()
	return fmt.Sprintf("%d-%d", first, last)
}

// admission is equal for policies that book and admit alike.
func admission(p cac.Policy) string {
	parts := []string{models[p.Model],
		when(p.Model == cac.EquivalentCapacity, "buffer %d, overflow %g", cmp.Or(p.Buffer, cac.DefaultBuffer), cmp.Or(p.Overflow, cac.DefaultOverflow)),
		when(cmp.Or(p.BookingFactor, 1) != 1, "booking factor %g", p.BookingFactor)}
	for _, c := range atm.Categories() {
		share, set := p.Shares[c]
		parts = append(parts, when(set && share != 1, "%v share %g", c, share))
	}
	return list(parts...)
}

func (s summary) calls() {
	e := &s.Exchange
	for _, r := range e.Routes {
		match := cmp.Or(r.Prefix, when(r.AESA != "", "AESA %s", r.AESA), when(r.TransitNetwork != "", "network %s", r.TransitNetwork), "(any)")
		s.row("route "+match, "via "+strings.Join(r.Via, ", then "))
	}
	for _, l := range e.Lines {
		keep, kept := s.Permanent[l.Number]
		s.row("line "+l.Number, when(!l.Signals(), "answer %v", l.Answer), when(l.Port != "", "on port %s", l.Port), when(l.VCI != 0, "channel %d/%d", l.VPI, l.VCI),
			when(l.Signals(), "UNI %v, prefix %s", s.Versions[l.Number], l.AESAPrefix), when(kept, "kept up to %s", cmp.Or(keep.To, keep.AESA.String())), when(l.Unpoliced, "not policed"),
			when(!l.AESA.IsZero(), "AESA %v", l.AESA), when(l.MaxRate != 0, "up to %s", units.Rate(int64(l.MaxRate))))
	}
	for _, t := range e.Translations {
		s.row("AESA "+t.AESA, "has the number "+t.Number)
	}
	var timers []string
	for _, t := range bisup.Timers() {
		d, set := e.Timers[t]
		timers = append(timers, when(set, "%v %s (default %s)", t, units.Duration(d), units.Duration(t.Spec().Default)))
	}
	s.row("timers", cmp.Or(list(timers...), "the defaults"))
	if changed := codeDifferences(e.Codes, nil); changed != "" {
		s.row("codes", changed)
	}
}

func (s summary) services() {
	if s.SCCP == nil {
		return
	}
	s.row("sccp", cmp.Or(when(s.SCCP.Relay, "relay"), "end node"),
		list(collect(s.SCCP.Subsystems, func(u sccp.Subsystem) string { return fmt.Sprint("subsystem ", u.SSN) })...))
	for _, t := range s.SCCP.Translations {
		s.row("  title", t.Match.String(), t.Mode.String(), "to "+strings.Join(collect(t.Destinations, func(to sccp.Destination) string {
			return s.PointName(to.PointCode) + when(to.SSN != 0, " subsystem %d", to.SSN)
		}), " and "))
	}
	if s.Switch != nil {
		s.row("credit calls", "access code "+s.Switch.AccessCode)
	}
	if s.ControlPoint != nil {
		s.row("control point", "hash key in "+s.HashKeyFile)
	}
}

// codeDifferences lists the codes of a that b does not share. Nil is the defaults.
func codeDifferences(a, b *bisup.Codes) string {
	a, b = cmp.Or(a, bisup.DefaultCodes()), cmp.Or(b, bisup.DefaultCodes())
	var parts []string
	for _, t := range bisup.MessageTypes() {
		parts = append(parts, when(a.Message(t) != b.Message(t), "%v is 0x%02X (not 0x%02X)", t, a.Message(t), b.Message(t)))
	}
	for _, n := range bisup.ParameterNames() {
		parts = append(parts, when(a.Parameter(n) != b.Parameter(n), "%v is 0x%02X (not 0x%02X)", n, a.Parameter(n), b.Parameter(n)))
	}
	return list(parts...)
}
