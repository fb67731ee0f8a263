package config

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

func linkName(l m3ua.LinkConfig) string { return l.Name }
func portName(p fabric.Port) string     { return p.Name }

// cause drops the name of the item from a layer's error.
func cause(err error) error { return cmp.Or(errors.Unwrap(err), err) }

func (d *decoder) buildLinks(c *Config) {
	f := &d.draft
	c.M3UA = m3ua.Config{PointCode: f.PointCode, Variant: f.Variant, Network: f.Network,
		UserParts: []mtp.ServiceIndicator{mtp.BISUP}, Links: f.Links, ReturnUnsent: true}
	d.distinct(collect(f.Links, linkName), func(i int) string { return index("Links", i) })
	for _, e := range mistake.Each(m3ua.Config{Links: f.Links}.Validate()) {
		d.complain(e.Path, "%v", cause(e.Err))
	}
}

func (d *decoder) buildPorts(c *Config) {
	for _, p := range d.draft.Ports {
		p.Remote = strings.Join(p.Remotes, ",")
		c.Fabric.Ports = append(c.Fabric.Ports, p.Port)
	}
	d.distinct(collect(c.Fabric.Ports, portName), func(i int) string { return index("Ports", i) })
	bound := map[string]string{}
	for i, p := range c.Fabric.Ports {
		if err := (fabric.Config{Ports: []fabric.Port{p}}).Validate(); err != nil {
			d.complain(index("Ports", i), "%v", cause(err))
		} else if _, port := splitAddress(p.Local); bound[p.Local] != "" && port != "0" {
			d.complain(index("Ports", i)+".Local", "port %q already binds %s: use another", bound[p.Local], p.Local)
		}
		bound[p.Local] = p.Name
	}
}

// destination records the way to a signalling point, and returns its links.
func (d *decoder) destination(c *Config, at string, pc mtp.PointCode, names []string) (links []m3ua.LinkConfig) {
	if len(names) == 0 {
		d.complain(at+".Links", "name at least one link that leads there")
	}
	known := collect(c.M3UA.Links, linkName)
	for j := range names {
		switch i := d.resolve(index(at+".Links", j), "link", &names[j], known); {
		case i < 0:
		case slices.Contains(names[:j], names[j]):
			d.refuse(index(at+".Links", j), "%q is listed twice", names[j])
		default:
			links = append(links, c.M3UA.Links[i])
		}
	}
	c.M3UA.Destinations = append(c.M3UA.Destinations, m3ua.Destination{PointCode: pc, Links: names})
	return links
}

func (d *decoder) buildPeers(c *Config) {
	vpis := map[fabric.Mapping]fabric.Mapping{}
	for i, p := range d.draft.Peers {
		at, peer := index("Peers", i), p.Peer
		peer.Option = cmp.Or(peer.Option, vpc.Option1)
		d.followLinks(at, &peer, d.destination(c, at, p.PointCode, p.Links))
		for j, v := range p.VPCs {
			v.MinVCI, v.MaxVCI, v.UserPlane = v.Range[0], v.Range[1], v.Port != ""
			peer.VPCs = append(peer.VPCs, v.Config)
			d.mapVPC(c, index(at+".VPCs", j), p.Name, v, vpis)
		}
		c.Exchange.Peers = append(c.Exchange.Peers, peer)
	}
	for i, p := range c.Points {
		d.destination(c, index("Points", i), p.PointCode, p.Links)
	}
}

// followLinks sets what a peer's links imply.
func (d *decoder) followLinks(at string, peer *exchange.Peer, links []m3ua.LinkConfig) {
	carried := bisup.MaxMessage
	for _, l := range links {
		longest := cmp.Or(l.MaxMessage, m3ua.DefaultMaxMessage)
		if need := max(exchange.SegmentedLength, min(peer.MaxMessage, bisup.MaxMessage)); longest < need {
			d.complain(at+".Links", "link %q carries %d octets, and this peer needs %d: raise the link's max_message", l.Name, longest, need)
		}
		carried = min(carried, max(longest, exchange.SegmentedLength))
		if l.TransferPoint && !d.given(at+".TestUserPart") {
			peer.TestUserPart = true
		}
	}
	peer.MaxMessage = cmp.Or(peer.MaxMessage, carried)
}

// mapVPC puts a VPC on its port. vpis has the mappings so far, by port and VPI.
func (d *decoder) mapVPC(c *Config, at, peer string, v vpcDraft, vpis map[fabric.Mapping]fabric.Mapping) {
	if !d.given(at + ".VPI") {
		v.VPI = uint16(v.VPCI)
	} else if v.Port == "" && !d.given(at+".Port") {
		d.complain(at+".VPI", "a VPI is on a port: add port, or in a topology cells: true")
	}
	if d.resolve(at+".Port", "port", &v.Port, collect(c.Fabric.Ports, portName)) < 0 || peer == "" || d.failed[canonical(at)] {
		return
	}
	m := fabric.Mapping{VPC: fabric.VPC{Peer: peer, VPCI: uint16(v.VPCI)}, Port: v.Port, VPI: v.VPI}
	if !v.Unqueued {
		m.Queue = fabric.QueueFor(&v.Policy)
	}
	slot := fabric.Mapping{Port: m.Port, VPI: m.VPI}
	trial := fabric.Config{Ports: []fabric.Port{{Name: m.Port}}, VPCs: []fabric.Mapping{m}}
	if other, taken := vpis[slot]; taken && other.VPC != m.VPC {
		trial.VPCs = []fabric.Mapping{other, m}
	}
	if err := trial.Validate(); err != nil {
		d.complain(at+".VPI", "%v: set another vpi", err)
	}
	vpis[slot], c.Fabric.VPCs = m, append(c.Fabric.VPCs, m)
}

// checkNeighbours checks what peers and other points share, and what none uses.
func (d *decoder) checkNeighbours(c *Config) {
	all := c.neighbours()
	d.distinct(collect(all, func(p Point) string { return p.Name }), c.neighbourPath)
	owners, used := map[mtp.PointCode]string{c.Exchange.PointCode: "this exchange"}, map[string]bool{}
	for i, p := range all {
		if owner, taken := owners[p.PointCode]; taken && i >= len(c.Exchange.Peers) {
			d.complain(c.neighbourPath(i)+".PointCode", "%d is already the point code of %s", p.PointCode, owner)
		}
		owners[p.PointCode] = p.Name
		for _, name := range p.Links {
			used[name] = true
		}
	}
	for i, l := range c.M3UA.Links {
		if !used[l.Name] {
			d.warn(index("Links", i), "nobody uses link %q: list it in the links of a peer or a signalling point", l.Name)
		}
	}
	for i, p := range c.Fabric.Ports {
		if !slices.ContainsFunc(c.Fabric.VPCs, func(m fabric.Mapping) bool { return m.Port == p.Name }) &&
			!slices.ContainsFunc(c.Exchange.Ports, func(q exchange.Port) bool { return q.Name == p.Name }) {
			d.warn(index("Ports", i), "no VPC uses port %q, nor any line: name it as the port of one", p.Name)
		}
	}
}
