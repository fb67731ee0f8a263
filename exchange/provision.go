package exchange

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// peer is an adjacent exchange and all that is known of it.
type peer struct {
	Peer
	group  vpc.Group[*leg]
	paths  []*path // by VPCI
	legs   int
	resets resetTable
	check  *check // one at a time (3.9)
	// superseded finds the VPC whose blocking lists an identifier as superseded.
	superseded map[bisup.SID]*path

	reachable bool // MTP has a way to it (3.8)
	userPart  bool // its B-ISUP is there (3.4)
	speaking  bool // a message of it is being handled, so a reply can reach it
	heard     bool // a message of it has come since the start
	starting  bool // its VPCs are in their first reset
	test      userPartTest
	throttle  throttle
}

// path is a VPC with its maintenance procedures.
type path struct {
	*vpc.Path[*leg]
	entry
	peer     *peer
	known    bool // its first reset has begun, in this run or an earlier one
	blocking blocking
	monitor  *monitor
	// blockedSinceReset keeps a blocking that overtook our reset (3.2.1 b).
	blockedSinceReset bool
}

func (p *peer) path(vpci bisup.VPCI) *path {
	i, found := slices.BinarySearchFunc(p.paths, vpci, func(v *path, vpci bisup.VPCI) int { return cmp.Compare(v.VPCI(), vpci) })
	if !found {
		return nil
	}
	return p.paths[i]
}

func (v *path) String() string { return v.peer.Name + " VPCI " + v.VPCI().String() }

// pathSLS is the link selection of every message that tells the peer what
// becomes of a VPC. They then arrive in order: a blocking before the reset
// acknowledgement (3.2.2 e), and an assigned VCI before the reset that clears it.
func (x *Exchange) pathSLS(vpci bisup.VPCI) uint8 { return uint8(vpci) & x.config.Variant.SLSMask() }

func (x *Exchange) peerNamed(name string) (*peer, error) {
	for _, p := range x.peers {
		if p.Name == name {
			return p, nil
		}
	}
	return nil, mistake.Refuse(ErrNotFound, "no peer is named %q", name)
}

func (x *Exchange) pathNamed(name string, vpci bisup.VPCI) (*path, error) {
	p, err := x.peerNamed(name)
	if err != nil {
		return nil, err
	}
	if v := p.path(vpci); v != nil {
		return v, nil
	}
	return nil, mistake.Refuse(ErrNotFound, "there is no VPCI %d towards %s", vpci, name)
}

// CheckConfig says why [Exchange.Reconfigure] would refuse c.
func (x *Exchange) CheckConfig(c Config) error {
	if err := c.Validate(); err != nil {
		return err
	}
	var m mistake.List
	m.When(c.PointCode != x.config.PointCode || c.Variant != x.config.Variant, "PointCode", "the point code and its variant cannot change while the exchange runs")
	x.checkMoves(&c, &m)
	for _, p := range x.peers {
		next := c.successor(p)
		if next == nil || next.Name != p.Name && p.legs > 0 {
			m.When(p.legs > 0, "Peers", "%s has connections (%d), which removing it, renaming it or changing its point code would orphan: release them first", p.Name, p.legs)
			continue
		}
		for _, v := range p.pathsMissingFrom(next) {
			if n := v.Len() + v.AwaitingVCI(); n > 0 {
				m.Add("Peers", fmt.Errorf("%v has connections (%d), which removing it would orphan: block it and release them first", v, n))
			}
		}
	}
	return m.Err()
}

// successor returns the entry of c that p would become, or nil.
func (c *Config) successor(p *peer) *Peer {
	for i := range c.Peers {
		if next := &c.Peers[i]; next.PointCode == p.PointCode {
			return next
		}
	}
	return nil
}

// pathsMissingFrom returns the VPCs that next lacks: all of them, if it is nil.
func (p *peer) pathsMissingFrom(next *Peer) []*path {
	if next == nil {
		return p.paths
	}
	kept := make(map[bisup.VPCI]bool, len(next.VPCs))
	for i := range next.VPCs {
		kept[next.VPCs[i].VPCI] = true
	}
	return slices.DeleteFunc(slices.Clone(p.paths), func(v *path) bool { return kept[v.VPCI()] })
}

// Reconfigure applies c without touching calls, or refuses it whole. A new VPC
// is reset before it is used. A new peer starts unreachable.
func (x *Exchange) Reconfigure(now time.Time, c Config) error {
	if err := x.CheckConfig(c); err != nil {
		return err
	}
	x.begin(now)
	for _, p := range x.peers {
		next := c.successor(p)
		x.retirePaths(p, p.pathsMissingFrom(next))
		if next == nil {
			x.retirePeer(p)
		}
	}
	x.rename(&c)
	x.provision(c)
	x.pruneDetours()
	x.startBacklog()
	return nil
}

// rename carries alarms and temporary routes over to the peers' new names.
func (x *Exchange) rename(c *Config) {
	names := map[string]string{}
	for _, p := range x.peers {
		if next := c.successor(p); next != nil && next.Name != p.Name {
			names[p.Name] = next.Name
			for _, v := range p.paths {
				v.Failed = false // the fabric takes it for another VPC, and judges that afresh
				x.lower(TransmissionFailure, v.String())
				names[v.String()] = next.Name + strings.TrimPrefix(v.String(), p.Name)
			}
		}
	}
	alarms := make(map[alarmKey]*alarm, len(x.alarms))
	for _, a := range x.alarms {
		if !a.outside {
			a.Object = cmp.Or(names[a.Object], a.Object)
		}
		alarms[alarmKey{a.Kind, a.Object}] = a
	}
	x.alarms = alarms
	for _, key := range slices.Sorted(maps.Keys(x.detours)) {
		if name, renamed := names[x.detours[key]]; renamed {
			x.setDetour(key, name)
		}
	}
}

func (x *Exchange) provision(c Config) {
	c.Limits = Limits{cmp.Or(c.Limits.Calls, DefaultMaxCalls), cmp.Or(c.Limits.HalfOpen, DefaultMaxHalfOpen)}
	c.Hops = cmp.Or(c.Hops, bisup.MaxHops)
	x.codes = cmp.Or(c.Codes, bisup.DefaultCodes())
	if c.CapabilitySet1 {
		x.codes = x.codes.CapabilitySet1()
	}
	x.sacf.Configure(x.codes, c.Timers)
	before := x.byCode
	x.config, x.peers, x.byCode = c, nil, map[mtp.PointCode]*peer{}
	for _, config := range c.Peers {
		p := before[config.PointCode]
		if p == nil {
			p = &peer{userPart: true, starting: true, superseded: map[bisup.SID]*path{}}
		}
		x.provisionPeer(p, config)
		x.peers, x.byCode[p.PointCode] = append(x.peers, p), p
	}
	x.provisionPorts()
	x.plan = x.newPlan()
}

func (x *Exchange) provisionPeer(p *peer, config Peer) {
	config.Option = cmp.Or(config.Option, vpc.Option1)
	config.MaxMessage = cmp.Or(config.MaxMessage, bisup.MaxMessage)
	p.Peer = config
	p.group.Configure(x.config.PointCode, p.PointCode, p.Option, p.VPCs)
	var paths []*path
	for _, inner := range p.group.Paths() {
		v := p.path(inner.VPCI())
		if v == nil {
			v = &path{Path: inner, peer: p}
			v.blocking.path = v
		}
		paths = append(paths, v)
	}
	p.paths = paths
}

const retired = "it was removed from the configuration"

func (x *Exchange) retirePaths(p *peer, paths []*path) {
	if len(paths) == 0 {
		return
	}
	vpcis, names := map[bisup.VPCI]bool{}, map[string]bool{}
	for _, v := range paths {
		vpcis[v.VPCI()], names[v.String()] = true, true
		x.stopChecks(v, retired)
		x.eraseLater(v, v.VPCI())
	}
	for _, r := range p.resets.all() {
		if vpci := r.resource.CEI.VPCI; r.resource.Kind >= bisup.Channel && vpcis[vpci] {
			x.eraseLater(r, vpci)
			x.endReset(r, retired)
		}
	}
	for _, v := range paths {
		x.sacf.Close(&v.blocking.association)
		x.conclude(&v.blocking.waiting, retired)
	}
	maps.DeleteFunc(p.superseded, func(_ bisup.SID, v *path) bool { return vpcis[v.VPCI()] })
	x.clearAlarmsOf(names)
}

func (x *Exchange) retirePeer(p *peer) {
	for _, r := range p.resets.all() {
		x.endReset(r, retired)
	}
	p.reachable = false // routes of calls in set-up may still list it
	x.sacf.Close(&p.test.association)
	x.conclude(&p.test.waiting, retired)
	x.stopThrottle(p)
	x.clearAlarmsOf(map[string]bool{p.Name: true})
	delete(x.byCode, p.PointCode)
}
