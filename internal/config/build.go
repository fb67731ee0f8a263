package config

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/trace/capture"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/vpc"
)

// draft is the file as it is written. Its field paths are those that the
// layers' Validate methods report.
type draft struct {
	exchange.Config
	Name      string
	Profile   sccp.Profile
	Links     []m3ua.LinkConfig
	Ports     []portDraft
	Lines     []lineDraft
	Peers     []peerDraft
	Points    []Point
	Overrides struct {
		Messages   map[bisup.MessageType]uint8
		Parameters map[bisup.ParameterName]uint8
	}
	SCCP         *sccp.Config
	Switch       *creditcall.SwitchConfig
	ControlPoint *controlPointDraft

	DataDir         string
	API             API
	Log             Log
	Trace           Trace
	CallRecords     CallRecords
	OverloadControl bool
	Cluster         *Cluster
}

type peerDraft struct {
	exchange.Peer
	Links []string
	VPCs  []vpcDraft
}

type vpcDraft struct {
	vpc.Config
	Range    [2]uint16
	Port     string
	VPI      uint16
	Unqueued bool
}

type controlPointDraft struct {
	creditcall.ControlPointConfig
	KeyFile string
}

// build reads a tree. The result is of use only if there were no mistakes.
func (d *decoder) build(root *yaml.Node) *Config {
	f := &d.draft
	f.Network, f.OverloadControl = mtp.National, true
	f.API.Listen, f.Log = "127.0.0.1:8701", Log{"info", "text"}
	f.Trace.MaxSize, f.CallRecords = 100<<20, CallRecords{JSONLines: true, MaxSize: 100 << 20, MaxFiles: 10}
	d.read(fileKind, root, reflect.ValueOf(f).Elem(), "", place{line: root.Line})
	f.Variant = f.Profile.Variant()

	c := &Config{Name: f.Name, Exchange: f.Config, Points: f.Points, source: d.source, entries: outline(root)}
	d.buildDaemon(c)
	d.buildCluster(c)
	d.buildLinks(c)
	d.buildPorts(c)
	d.buildPeers(c)
	d.buildLines(c)
	d.checkNeighbours(c)
	d.buildRoutes(c)
	d.checkExchange(c)
	d.buildCreditCall(c)
	d.buildSCCP(c)
	_, c.Warnings = d.problems.split()
	return c
}

func (d *decoder) pointCode(s string) (mtp.PointCode, error) {
	if n, err := units.ParseNumber(s); err == nil {
		s = strconv.FormatInt(n, 10)
	}
	return d.draft.Profile.Variant().ParsePointCode(strings.ReplaceAll(norm.NFKC.String(s), "–", "-"))
}

// point reads the name of a signalling point, or a point code.
func (d *decoder) point(s string) (mtp.PointCode, error) {
	f := &d.draft
	all := append([]Point{{Name: f.Name, PointCode: f.PointCode}}, f.Points...)
	for _, p := range f.Peers {
		all = append(all, Point{Name: p.Name, PointCode: p.PointCode})
	}
	names := collect(all, func(p Point) string { return p.Name })
	if i := findName(names, s); i >= 0 {
		return all[i].PointCode, nil
	}
	pc, err := d.pointCode(s)
	if err != nil && strings.IndexAny(s, "0123456789") != 0 {
		err = fmt.Errorf("no peer or signalling point is named %.40q: %s", s, hint(s, names))
	}
	return pc, err
}

// resolve gives a reference the spelling of what it names, and returns the
// position of that, or -1.
func (d *decoder) resolve(path, what string, name *string, names []string) int {
	if *name == "" { // it could not be read
		return -1
	}
	i := findName(names, *name)
	if i < 0 {
		d.refuse(path, "no %s is named %q: %s", what, *name, hint(*name, names))
	} else {
		*name = names[i]
	}
	return i
}

// distinct refuses names that differ in letter case at most.
func (d *decoder) distinct(names []string, path func(int) string) {
	seen := map[string]bool{}
	for i, name := range names {
		if name = strings.ToLower(name); name != "" && seen[name] {
			d.refuse(path(i)+".Name", "%q is already taken: give this one another name", names[i])
		}
		seen[name] = true
	}
}

func (d *decoder) buildDaemon(c *Config) {
	f := &d.draft
	c.DataDir = cmp.Or(f.DataDir, filepath.Join(d.dir, "data", f.Name))
	c.API, c.Log, c.Trace, c.CallRecords, c.OverloadControl = f.API, f.Log, f.Trace, f.CallRecords, f.OverloadControl
	c.Trace.File = cmp.Or(c.Trace.File, filepath.Join(c.DataDir, "trace.pcapng"))
	c.CallRecords.Dir = cmp.Or(c.CallRecords.Dir, filepath.Join(c.DataDir, "records"))

	if c.Trace.MaxSize < capture.LeastSize {
		d.complain("Trace.MaxSize", "a capture needs at least %s", units.Size(capture.LeastSize))
	}

	host, port, _ := net.SplitHostPort(c.API.Listen)
	switch _, err := strconv.ParseUint(port, 10, 16); {
	case err != nil:
		d.complain("API.Listen", "%q is not a host and a port, such as 127.0.0.1:8701", c.API.Listen)
	case (c.API.TLSCert == "") != (c.API.TLSKey == ""):
		d.complain("API", "give both tls_cert and tls_key")
	case c.API.TLSCert == "" && !isLoopback(host):
		d.complain("API", "%s can be reached from other hosts, so it needs TLS: write api: {listen: ..., tls_cert: ..., tls_key: ...}, or use 127.0.0.1", c.API.Listen)
	}
}

func isLoopback(host string) bool {
	a, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && a.IsLoopback()
}

func (d *decoder) buildRoutes(c *Config) {
	peers := c.Exchange.Peers
	names := collect(peers, func(p exchange.Peer) string { return p.Name })
	for i, r := range c.Exchange.Routes {
		at, served := index("Routes", i)+".Via", len(r.Via) == 0
		for j := range r.Via {
			k := d.resolve(index(at, j), "peer", &r.Via[j], names)
			served = served || k < 0 || len(peers[k].VPCs) > 0 || d.failed[canonical(index("Peers", k))]
		}
		if !served {
			d.complain(at, "no VPC can serve this route: add vpcs to %s", strings.Join(r.Via, " or "))
		}
	}
}

func (d *decoder) checkExchange(c *Config) {
	if o := d.draft.Overrides; len(o.Messages)+len(o.Parameters) > 0 {
		var err error
		c.Exchange.Codes, err = bisup.NewCodes(o.Messages, o.Parameters)
		d.blame("Overrides", err)
	}
	d.blame("", c.Exchange.Validate())
	for _, t := range bisup.Timers() {
		if v, set := c.Exchange.Timers[t]; set && !t.InRange(v) {
			d.warn("Timers["+t.String()+"]", "%s is outside the standard's range, %s to %s",
				units.Duration(v), units.Duration(t.Spec().Min), units.Duration(t.Spec().Max))
		}
	}
}

// blame places each of a layer's mistakes, whose paths start at the field at.
func (d *decoder) blame(at string, err error) {
	for _, e := range mistake.Each(err) {
		d.complain(strings.TrimSuffix(join(at, e.Path), "."), "%v", e.Err)
	}
}
