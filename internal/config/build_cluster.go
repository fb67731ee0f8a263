package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strconv"
)

// Cluster makes an exchange one member of a group.
type Cluster struct {
	Member  string
	Members []ClusterMember
	Listen  string
	KeyFile string
}

// ClusterMember is a member as the others reach it.
type ClusterMember struct{ Name, Address string }

func (d *decoder) buildCluster(c *Config) {
	g := d.draft.Cluster
	if c.Cluster = g; g == nil {
		return
	}
	names := collect(g.Members, func(m ClusterMember) string { return m.Name })
	d.distinct(names, func(i int) string { return index("Cluster.Members", i) })
	if i := d.resolve("Cluster.Member", "member", &g.Member, names); i >= 0 {
		g.Listen = cmp.Or(g.Listen, g.Members[i].Address)
	}
	if n := len(names); n < 3 || n%2 == 0 {
		d.warn("Cluster.Members", "%d members outlast no more losses than %d would: a group should have three or five", n, max(n-1, 1))
	}
	for i, m := range g.Members {
		at := index("Cluster.Members", i) + ".Address"
		d.checkMemberAddress(at, m.Address)
		if slices.ContainsFunc(g.Members[:i], func(other ClusterMember) bool { return other.Address == m.Address }) {
			d.complain(at, "another member has the address %s", m.Address)
		}
	}
	if d.given("Cluster.Listen") {
		d.checkMemberAddress("Cluster.Listen", g.Listen)
	}
}

func (d *decoder) checkMemberAddress(at, address string) {
	if err := d.draft.Cluster.CheckAddress(address); err != nil {
		d.complain(at, "%v", err)
	}
}

// CheckAddress refuses an address that a member of this group cannot have.
func (g *Cluster) CheckAddress(address string) error {
	host, port, _ := net.SplitHostPort(address)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return fmt.Errorf("%q is not a host and a port, such as 127.0.0.1:7001", address)
	}
	if !isLoopback(host) && g.KeyFile == "" {
		return fmt.Errorf("%s is beyond loopback, so the members need credentials: run \"bexchange keygen cluster.key\", "+
			"copy that file beside each member's configuration, and add \"key_file: cluster.key\" under cluster", address)
	}
	return nil
}

// Digest is equal for the files of members that would treat calls alike. Addresses and
// directories are no part of it.
func (c *Config) Digest() string {
	return digest(c.Engine(nil), c.Fabric.Lines, codeDifferences(c.Exchange.Codes, nil))
}

// StartDigest is equal for members that have the same of the settings that treat calls
// and that each takes from its own file.
func (c *Config) StartDigest() string {
	x := &c.Exchange
	return digest(x.Variant, x.Network, c.Switch, c.ControlPoint)
}

func digest(values ...any) string {
	sum := sha256.New()
	_ = json.NewEncoder(sum).Encode(values) // they are all plain
	return fmt.Sprintf("%.12x", sum.Sum(nil))
}
