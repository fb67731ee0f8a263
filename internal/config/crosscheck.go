package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// CrossCheck finds where the files of several signalling points disagree. Each
// disagreement is given once, with the line at both ends.
func CrossCheck(configs ...*Config) (mistakes, warnings Problems) {
	var found Problems
	for i, a := range configs {
		related := len(configs) == 1
		for j, b := range configs {
			if i == j {
				continue
			}
			if a.Cluster != nil && b.Cluster != nil && a.Name == b.Name { // members of one group
				if related = true; i < j && a.Digest() != b.Digest() {
					found = append(found, a.source.problem("Cluster", false, "member %s is provisioned otherwise (%s)", b.Cluster.Member, b.source.file))
				}
				continue
			}
			x := ends{a: a, b: b, ab: a.neighbour(b), ba: b.neighbour(a), first: i < j, found: &found}
			x.check()
			related = related || x.ab >= 0 || x.ba >= 0
		}
		if !related {
			found = append(found, a.source.problem("Name", true, "%s is adjacent to none of the others, so nothing was compared", a.Name))
		}
	}
	return found.split()
}

// neighbour returns the position of b among c's neighbours, or -1. A name is a
// local matter, and counts only if no point code fits.
func (c *Config) neighbour(b *Config) int {
	all := c.neighbours()
	if i := slices.IndexFunc(all, func(p Point) bool { return p.PointCode == b.Exchange.PointCode }); i >= 0 {
		return i
	}
	return findName(collect(all, func(p Point) string { return p.Name }), b.Name)
}

// ends is two signalling points, seen from a. Each pair is seen from both
// sides, and what is symmetrical is reported from the first.
type ends struct {
	a, b   *Config
	ab, ba int // the position of each among the other's neighbours
	first  bool
	found  *Problems
}

const (
	wrong   = false
	caution = true
)

func (x ends) report(warning bool, here, there, format string, args ...any) {
	other := x.b.source.problem(there, false, "")
	*x.found = append(*x.found, x.a.source.problem(here, warning, "%s (%s:%d)", fmt.Sprintf(format, args...), other.File, other.Line))
}

func (x ends) same(warning bool, here, there, what string, a, b any) {
	if x.first && a != b {
		x.report(warning, here, there, "%s is %v at %s, but %v at %s", what, a, x.a.Name, b, x.b.Name)
	}
}

func (x ends) check() {
	a, b := &x.a.Exchange, &x.b.Exchange
	if x.first && a.PointCode == b.PointCode && a.Network == b.Network {
		x.report(wrong, "PointCode", "PointCode", "%s has point code %d too", x.b.Name, a.PointCode)
	}
	if x.first && x.a.DataDir == x.b.DataDir {
		x.report(caution, "DataDir", "DataDir", "%s has the same data directory, so they cannot share a host", x.b.Name)
	}
	if _, port := splitAddress(x.a.API.Listen); x.first && x.a.API.Listen == x.b.API.Listen && port != "0" {
		x.report(caution, "API", "API", "%s has the same API address, so they cannot share a host", x.b.Name)
	}
	if x.ab < 0 {
		return
	}
	here, there := x.a.neighbourPath(x.ab), x.b.neighbourPath(max(x.ba, 0))
	if pc := x.a.neighbours()[x.ab].PointCode; pc != b.PointCode {
		x.report(wrong, here+".PointCode", "PointCode", "%d is not the point code of %s, which is %d", pc, x.b.Name, b.PointCode)
	}
	if x.ba < 0 {
		x.report(wrong, here, "Peers", "%s has no peer or signalling point with %s", x.b.Name, x.a.code(a.PointCode))
		return
	}
	x.same(wrong, "Network", "Network", "the network indicator", a.Network, b.Network)
	x.same(wrong, "Profile", "Profile", "the profile", x.a.profile(), x.b.profile())
	x.links()
	if x.ab < len(a.Peers) && x.ba < len(b.Peers) {
		x.peers(here, there)
	} else if x.ab < len(a.Peers) {
		x.report(wrong, here, there, "%s lists %s as a signalling point, not as a peer", x.b.Name, x.a.Name)
	}
}

func (x ends) peers(here, there string) {
	p, q := x.a.Exchange.Peers[x.ab], x.b.Exchange.Peers[x.ba]
	x.same(caution, here+".Option", there+".Option", "the assignment option", int(p.Option), int(q.Option))
	x.same(caution, here+".MaxMessage", there+".MaxMessage", "the longest message", p.MaxMessage, q.MaxMessage)
	if differences := codeDifferences(x.a.Exchange.Codes, x.b.Exchange.Codes); x.first && differences != "" {
		x.report(wrong, "Overrides", "Overrides", "the codes differ from those of %s: %s", x.b.Name, differences)
	}
	theirs := map[bisup.VPCI]int{}
	for j, w := range q.VPCs {
		theirs[w.VPCI] = j
	}
	ours, others, ports := x.a.mappings(), x.b.mappings(), map[[2]string]bool{}
	for i, v := range p.VPCs {
		j, found := theirs[v.VPCI]
		at, far, of := index(here+".VPCs", i), index(there+".VPCs", j), fmt.Sprintf(" of VPCI %d", v.VPCI)
		if !found {
			x.report(wrong, at, there+".VPCs", "%s has no VPCI %d towards %s", x.b.Name, v.VPCI, x.a.Name)
			continue
		}
		w, room := q.VPCs[j], ".Policy.Capacity"
		x.same(wrong, at+room, far+room, "the capacity"+of+" towards "+x.b.Name, units.Number(v.Policy.Capacity.Out), units.Number(w.Policy.Capacity.In))
		x.same(wrong, at+room, far+room, "the capacity"+of+" towards "+x.a.Name, units.Number(v.Policy.Capacity.In), units.Number(w.Policy.Capacity.Out))
		x.same(wrong, at+".Range", far+".Range", "the VCI range"+of, vcis(v), vcis(w))
		x.same(wrong, at+".Policy.Model", far+".Policy.Model", "the admission policy"+of, admission(v.Policy), admission(w.Policy))
		m, n := ours[fabric.VPC{Peer: p.Name, VPCI: uint16(v.VPCI)}], others[fabric.VPC{Peer: q.Name, VPCI: uint16(v.VPCI)}]
		if m.Port != "" && n.Port == "" {
			x.report(wrong, at+".Port", far, "VPCI %d has no port at %s", v.VPCI, x.b.Name)
		} else if m.Port != "" {
			x.same(wrong, at+".VPI", far+".VPI", "the VPI"+of, m.VPI, n.VPI)
			if pair := [2]string{m.Port, n.Port}; !ports[pair] {
				ports[pair] = true
				x.ports(m.Port, n.Port)
			}
		}
	}
}

func (x ends) ports(ours, theirs string) {
	i, j := findName(collect(x.a.Fabric.Ports, portName), ours), findName(collect(x.b.Fabric.Ports, portName), theirs)
	p, q, here, there := x.a.Fabric.Ports[i], x.b.Fabric.Ports[j], index("Ports", i), index("Ports", j)
	remotes := strings.Split(p.Remote, ",")
	x.reaches(here+".Remotes", there+".Local", slices.MaxFunc(remotes, func(a, b string) int { return agreement(a, q.Local) - agreement(b, q.Local) }), q.Local)
	continuity := func(p fabric.Port) string {
		return cmp.Or(when(p.Continuity < 0, "off"), units.Duration(cmp.Or(p.Continuity, fabric.DefaultContinuity)))
	}
	x.same(wrong, here+".Continuity", there+".Continuity", "the continuity check", continuity(p), continuity(q))
}

// direct returns the positions of the links that end at a neighbour itself.
// Those to a transfer point say nothing about what is behind it.
func (c *Config) direct(neighbour int) (plain, all []int) {
	for _, name := range c.M3UA.Destinations[neighbour].Links {
		i := findName(collect(c.M3UA.Links, linkName), name)
		if all = append(all, i); !c.M3UA.Links[i].TransferPoint {
			plain = append(plain, i)
		}
	}
	return plain, all
}

func (x ends) links() {
	ours, _ := x.a.direct(x.ab)
	_, theirs := x.b.direct(x.ba)
	for _, i := range ours {
		l, here := x.a.M3UA.Links[i], index("Links", i)
		// The other end of a link is the one of the opposite role that fits best.
		best, fit := -1, -1
		for k, j := range theirs {
			m := x.b.M3UA.Links[j]
			if f := agreement(l.Connect+m.Connect, l.Listen+m.Listen); (l.Listen == "") != (m.Listen == "") && f > fit {
				best, fit = k, f
			}
		}
		if best < 0 {
			x.report(wrong, here, x.b.neighbourPath(x.ba)+".Links", "link %q has no other end at %s: one end listens, and the other connects", l.Name, x.b.Name)
			continue
		}
		if j := theirs[best]; l.Connect != "" {
			x.link(here, index("Links", j), l, x.b.M3UA.Links[j])
		} else if m := x.b.M3UA.Links[j]; m.TransferPoint { // not seen from the other side
			ends{a: x.b, b: x.a, found: x.found}.link(index("Links", j), here, m, l)
		}
		theirs = slices.Delete(theirs, best, best+1)
	}
}

// link compares a link that connects with the one that listens.
func (x ends) link(here, there string, l, m m3ua.LinkConfig) {
	x.first = true
	x.same(wrong, here+".Transport", there+".Transport", "the transport", l.Transport, m.Transport)
	x.same(wrong, here+".RoutingContext", there+".RoutingContext", "the routing context", routingContext(l), routingContext(m))
	if l.NetworkAppearance != nil && m.NetworkAppearance != nil {
		x.same(wrong, here+".NetworkAppearance", there+".NetworkAppearance", "the network appearance", *l.NetworkAppearance, *m.NetworkAppearance)
	}
	if l.TrafficMode != 0 && m.TrafficMode != 0 {
		x.same(wrong, here+".TrafficMode", there+".TrafficMode", "the traffic mode", l.TrafficMode, m.TrafficMode)
	}
	x.reaches(here+".Connect", there+".Listen", l.Connect, m.Listen)
	if hosts, _ := splitAddress(l.Connect); !isLoopback(hosts[0]) && len(m.Accept) == 0 {
		x.report(caution, here+".Connect", there, "%s accepts loopback only: add accept to its link", x.b.Name)
	}
}

func routingContext(l m3ua.LinkConfig) string {
	if l.RoutingContext == nil {
		return "none"
	}
	return fmt.Sprint(*l.RoutingContext)
}

// reaches checks that what is sent to one address arrives at the other. Hosts
// may differ by a name or a translation, so that is only a warning.
func (x ends) reaches(here, there, to, bound string) {
	if fit := agreement(to, bound); fit < sameAddress {
		x.report(fit == samePort, here, there, "this goes to %s, but %s is at %s", cmp.Or(to, "no address"), x.b.Name, bound)
	}
}

const (
	otherPort = iota
	samePort
	sameAddress
)

func agreement(to, bound string) int {
	hosts, port := splitAddress(to)
	boundHosts, boundPort := splitAddress(bound)
	if port != boundPort {
		return otherPort
	}
	for _, h := range boundHosts {
		if h == "" || h == "0.0.0.0" || h == "::" || slices.Contains(hosts, h) {
			return sameAddress
		}
	}
	return samePort
}

// splitAddress reads "host:port" or "host/host:port".
func splitAddress(s string) (hosts []string, port string) {
	i := strings.LastIndex(s, ":")
	plain := strings.NewReplacer("[", "", "]", "", "localhost", "127.0.0.1").Replace(s[:max(i, 0)])
	return strings.Split(plain, "/"), s[i+1:]
}
