package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/uni/ilmi"
)

type portDraft struct {
	fabric.Port
	Remotes  []string
	Capacity cac.Bandwidth
	Range    [2]uint16
	Unqueued bool
}

type lineDraft struct {
	exchange.Line
	Version ilmi.Version
	Keep    *keepDraft
}

type keepDraft struct {
	To                 string
	Class              atm.Category
	PCR, SCR, MBS, MCR uint32
}

// ParseVersion reads a version of the UNI.
func ParseVersion(s string) (ilmi.Version, error) {
	i := slices.Index([]string{"3.1", "4.0", "4"}, strings.TrimLeft(strings.ToLower(s), "uni "))
	if i < 0 {
		return 0, fmt.Errorf("%.40q is not a version of the UNI that is offered: use 3.1 or 4.0", s)
	}
	return ilmi.UNI31 + ilmi.Version(min(i, 1)), nil
}

func parseAESAPrefix(s string) (string, error) {
	return strings.TrimPrefix(strings.NewReplacer(".", "", " ", "").Replace(strings.ToLower(s)), "0x"), nil
}

// parseParty reads a number or an AESA.
func parseParty(s string) (string, error) {
	if a, err := atm.ParseAESA(s); err == nil {
		return a.String(), nil
	}
	return parseDigits(s)
}

// defaultPrefix is in the DCC format, with a country code that no country has, and ends
// with the point code.
func defaultPrefix(pointCode uint32) string { return fmt.Sprintf("39000f%020x", pointCode) }

func (d *decoder) buildLines(c *Config) {
	c.Versions, c.Permanent = map[string]ilmi.Version{}, map[string]exchange.CallRequest{}
	names := collect(c.Fabric.Ports, portName)
	for i := range d.draft.Lines {
		l := &d.draft.Lines[i]
		if l.Port != "" || l.Version != 0 || l.Keep != nil || l.VPI|l.VCI != 0 {
			d.buildAccess(c, index("Lines", i), l, names)
		}
		c.Exchange.Lines = append(c.Exchange.Lines, l.Line)
	}
}

func (d *decoder) buildAccess(c *Config, at string, l *lineDraft, ports []string) {
	if l.Port == "" {
		d.complain(at, "a line with equipment needs a port: add one under ports, and name it here")
		d.spoil(at + ".Port")
	}
	i := d.resolve(at+".Port", "port", &l.Port, ports)
	switch {
	case i < 0:
		return
	case slices.ContainsFunc(c.Fabric.VPCs, func(m fabric.Mapping) bool { return m.Port == l.Port }):
		d.complain(at+".Port", "port %s carries VPCs to a peer: give the line another port", l.Port)
	case d.given(at+".VCI") && l.VCI == 0:
		d.complain(at+".VCI", "a VCI is 1 or more")
	case l.VCI != 0 && (l.Version != 0 || l.AESAPrefix != ""):
		d.complain(at, "a line either signals, with uni, or has a fixed vci: give one of them")
	case l.VCI == 0 && l.Keep != nil:
		d.complain(at+".Keep", "a permanent connection starts at a fixed channel: add vci")
	case l.Signals():
		c.Versions[l.Number], l.AESAPrefix = cmp.Or(l.Version, ilmi.UNI40), cmp.Or(l.AESAPrefix, defaultPrefix(uint32(c.Exchange.PointCode)))
	case l.Keep != nil:
		c.Permanent[l.Number] = d.permanent(at+".Keep", l.Keep)
	}
	c.Fabric.Lines = append(c.Fabric.Lines, fabric.Line{Port: l.Port, VPI: l.VPI, VCI: l.VCI, Permanent: l.Keep != nil})
	if p := d.draft.Ports[i]; !slices.ContainsFunc(c.Exchange.Ports, func(q exchange.Port) bool { return q.Name == p.Name }) {
		c.Exchange.Ports = append(c.Exchange.Ports, exchange.Port{Name: p.Name, Capacity: p.Capacity, MinVCI: p.Range[0], MaxVCI: p.Range[1]})
		c.Fabric.Ports[i].Continuity = cmp.Or(p.Continuity, -1)
		if !p.Unqueued {
			capacity := cmp.Or(p.Capacity, cac.Bandwidth{Out: exchange.DefaultAccessRate})
			c.Fabric.Ports[i].Queue = fabric.QueueFor(&cac.Policy{Capacity: capacity})
		}
	}
}

func (d *decoder) permanent(at string, k *keepDraft) exchange.CallRequest {
	r := exchange.CallRequest{To: k.To, Category: k.Class}
	switch {
	case d.given(at + ".Class"):
	case k.SCR != 0:
		r.Category = atm.SBR
	case d.given(at + ".MCR"):
		r.Category = atm.ABR
	case k.PCR == 0:
		r.Category = atm.UBR
	}
	if a, err := atm.ParseAESA(k.To); err == nil {
		r.To, r.AESA = "", a
	} else if strings.Trim(k.To, "+0123456789") != "" || k.To == "" {
		d.complain(at+".To", "%.40q is neither a number nor an AESA", k.To)
	}
	r.Traffic = atm.Symmetric(atm.Flow{PCR: cmp.Or(k.PCR, exchange.DefaultAccessRate), SCR: k.SCR, MBS: k.MBS, MCR: k.MCR})
	r.Traffic.BestEffort = r.Category == atm.UBR
	if _, err := atm.Classify(atm.BearerFor(r.Category, r.Traffic), r.Traffic); err != nil {
		d.complain(at, "%v", err)
	}
	return r
}
