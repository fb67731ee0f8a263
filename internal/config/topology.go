package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/examples"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Use is what an address is for.
type Use uint8

// The uses of an address.
const (
	ForAPI   Use = iota // TCP
	ForLink             // TCP or SCTP
	ForCells            // UDP
)

// TopologyOptions are what a topology leaves to its user.
type TopologyOptions struct {
	// Dir is where the files would be written. Relative paths start there.
	Dir string
	// LineOffset is the number of lines before the text in its file.
	LineOffset int
	Transport  m3ua.Transport
	// Address gives a new "host:port" at each call. Nil counts up on 127.0.0.1,
	// from 8701 for APIs, 2905 for links and 9001 for cells.
	Address func(exchange string, use Use) (string, error)
}

// Topology is a whole network.
type Topology struct {
	Members  []Member // in the order of their default point codes
	Warnings Problems
}

// Member is one signalling point of a topology.
type Member struct {
	*Config
	YAML []byte // its complete file, for Dir/PROCESS.yaml
}

// Process returns the name of the process that runs a file: the member's, in a group.
func (c *Config) Process() string {
	if c.Cluster != nil {
		return c.Cluster.Member
	}
	return c.Name
}

// Configs returns the members' configurations, as for [CrossCheck].
func (t *Topology) Configs() []*Config {
	return collect(t.Members, func(m Member) *Config { return m.Config })
}

// DefaultTopology names the topology to use when none is given.
const DefaultTopology = "pair"

// Topologies lists the names of the built-in topologies.
func Topologies() []string {
	files, _ := fs.Glob(examples.Topologies(), "*.yaml") // the pattern is good
	return collect(files, func(file string) string { return strings.TrimSuffix(file, ".yaml") })
}

// LoadTopology reads the built-in topology of that name, or else the file.
func LoadTopology(name string, o TopologyOptions) (*Topology, error) {
	name = cmp.Or(name, DefaultTopology)
	data, err := fs.ReadFile(examples.Topologies(), strings.ToLower(name)+".yaml")
	if err == nil {
		o.LineOffset = 0
	} else if data, err = ReadFile(name); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%q is neither a file nor a built-in topology: %s", name, hint(name, Topologies()))
	} else if err != nil {
		return nil, err
	}
	return ParseTopology(name, data, o)
}

// ParseTopology reads a topology, or the name of a built-in one. The ends may
// be meant to disagree, so they are not cross-checked. Mistakes in the text
// come as [Problems], at its lines in file.
func ParseTopology(file string, text []byte, o TopologyOptions) (*Topology, error) {
	n := &network{decoder: newDecoder(file, o.Dir), options: o}
	root := n.parse(text, o.LineOffset)
	if root == nil {
		return nil, n.err()
	}
	if root.Kind == yaml.ScalarNode {
		if findName(Topologies(), root.Value) >= 0 {
			return LoadTopology(root.Value, o)
		}
		n.fail(root.Line, "%.40q is not a built-in topology: %s", root.Value, hint(root.Value, Topologies()))
		return nil, n.err()
	}
	n.read(topologyKind, root, reflect.ValueOf(&n.plan).Elem(), "", place{line: root.Line})
	n.listExchanges()
	n.listTrunks()
	if len(n.sites) == 0 && n.err() == nil {
		n.fail(root.Line, "there are no exchanges: add a line such as chain: [alpha, beta]")
	}
	if n.generate(); n.addressErr != nil {
		return nil, n.addressErr
	}
	return n.finish()
}

// plan is a topology as it is written. Its trunk holds the defaults of all.
type plan struct {
	trunk
	Exchanges, All *yaml.Node
	Chain          []string
	Trunks         []trunk
}

type trunk struct {
	Between                             []string
	Option, VPCs, VPC, Link, Port, Ends *yaml.Node
	Links                               int
	Cells, SignallingOnly               *bool
	Through                             string

	line  int
	sites [2]*site
}

// site is an exchange whose file is being made.
type site struct {
	name, prefix string
	members      int // of its group, or 0
	line         int
	stated, file *yaml.Node
	code         *yaml.Node
	links        map[*site][]*yaml.Node
	peers        []*site
	own          []*yaml.Node // what each member of its group has alone
}

type network struct {
	*decoder
	options    TopologyOptions
	plan       plan
	sites      []*site
	trunks     []trunk
	issued     [3]int
	addressErr error
}

const (
	maxExchanges = 64
	maxLinks     = 16
	maxVPCs      = 4095
)

var trunkKeys = []key{
	{"option", "Option", tree, "1", "The assignment option; `[1, 2]` gives one for each end"},
	{"vpcs", "VPCs", tree, "2", "How many VPCs, numbered from 1; or a list of them, as in an exchange's file"},
	{"vpc", "VPC", tree, "{capacity: 100000}", "Keys for each VPC"},
	{"links", "Links", count, "1", "How many links: `to-NAME`, `to-NAME-2` and so on. The first end listens."},
	{"link", "Link", tree, "", "Keys for each link"},
	{"cells", "Cells", flag, "false", "Give the VPCs a port, `to-NAME`, so that cells flow"},
	{"port", "Port", tree, "", "Keys for that port"},
	{"signalling_only", "SignallingOnly", flag, "false", "Links and no VPCs, as between SCCP nodes"},
}

var trunkKind = shortSection(slices.Concat(
	[]key{{"between", "Between", listOf(nameKind), needed, "The two ends"}},
	trunkKeys,
	[]key{
		{"through", "Through", nameKind, "", "A transfer point with a trunk to both ends, whose links this trunk uses"},
		{"ends", "Ends", tree, "", "By name, what one end alone has: any keys of a peer, and `vpc`, `link` and `port`"},
	})...)

var topologyKind = section(slices.Concat([]key{
	{"exchanges", "Exchanges", tree, "", "A list of names; or for each name, any keys of an exchange's file, and `members: 3` for a group"},
	{"chain", "Chain", listOf(nameKind), "", "Exchanges, with a trunk from each to the next"},
	{"trunks", "Trunks", listOf(trunkKind), "", "Further trunks, or the settings of one in the chain"},
	{"all", "All", tree, "", "Keys for every exchange"},
}, trunkKeys)...)

func (n *network) find(name string) *site {
	if i := findName(n.names(), name); i >= 0 {
		return n.sites[i]
	}
	return nil
}

func (n *network) names() []string { return collect(n.sites, func(s *site) string { return s.name }) }

// declare returns the exchange of that name, which it adds if need be.
func (n *network) declare(name string, line int) *site {
	name, err := parseName(name)
	switch s := n.find(name); {
	case s != nil:
		return s
	case err != nil:
		n.fail(line, "%v", err)
		return nil
	case len(n.sites) == maxExchanges:
		n.fail(line, "a topology has at most %d exchanges", maxExchanges)
		return nil
	}
	n.sites = append(n.sites, &site{name: name, line: line, links: map[*site][]*yaml.Node{}})
	return n.sites[len(n.sites)-1]
}

// listExchanges numbers the exchanges: those of the chain, and then the others.
func (n *network) listExchanges() {
	for i, name := range n.plan.Chain {
		if name != "" {
			n.declare(name, n.places[canonical(index("Chain", i))].line)
		}
	}
	for _, item := range items(n.plan.Exchanges) {
		if item.Kind != yaml.MappingNode {
			n.declare(item.Value, item.Line)
		}
		for name, keys := range pairs(item) {
			if s := n.declare(name.Value, name.Line); s != nil {
				s.stated = merge(s.stated, n.keys(keys, name.Value))
			}
		}
	}
	n.plan.All = n.keys(n.plan.All, "all")
}

// keys returns v if it is a mapping, and otherwise nil.
func (n *network) keys(v *yaml.Node, of string) *yaml.Node {
	if isNull(v) {
		return nil
	}
	if v.Kind != yaml.MappingNode {
		n.fail(v.Line, "%.40s: write keys and values here, as in {key: value}", of)
		return nil
	}
	return v
}

func (n *network) listTrunks() {
	for i := 1; i < len(n.plan.Chain); i++ {
		n.addTrunk(trunk{Between: n.plan.Chain[i-1 : i+1]}, index("Chain", i), false)
	}
	undeclared := len(n.sites) == 0 // then the trunks name the exchanges
	for i, t := range n.plan.Trunks {
		n.addTrunk(t, index("Trunks", i), undeclared)
	}
}

func (n *network) addTrunk(t trunk, at string, declares bool) {
	if len(t.Between) != 2 || strings.EqualFold(t.Between[0], t.Between[1]) {
		n.complain(at, "a trunk is between two exchanges, as in {between: [alpha, beta]}")
		return
	}
	t.line = n.places[canonical(at)].line
	for i := range t.sites {
		if declares && t.Between[i] != "" {
			n.declare(t.Between[i], t.line)
		}
		if j := n.resolve(at, "exchange", &t.Between[i], n.names()); j >= 0 {
			t.sites[i] = n.sites[j]
		}
	}
	switch i := slices.IndexFunc(n.trunks, func(u trunk) bool { return u.sites == t.sites || u.sites == [2]*site{t.sites[1], t.sites[0]} }); {
	case t.sites[0] == nil || t.sites[1] == nil:
	case i < 0:
		n.trunks = append(n.trunks, n.inherit(t, at))
	case n.trunks[i].Between == nil:
		n.trunks[i] = n.inherit(t, at)
	default:
		n.complain(at, "line %d already has this trunk: give that one more links or vpcs", n.trunks[i].line)
	}
}

// inherit completes a trunk from the top level. One of the chain loses its
// Between, which marks it as open to refinement.
func (n *network) inherit(t trunk, at string) trunk {
	all := n.plan.trunk
	if strings.HasPrefix(at, "Chain") {
		t.Between = nil
	}
	t.Option, t.VPCs, t.Links = cmp.Or(t.Option, all.Option), cmp.Or(t.VPCs, all.VPCs), cmp.Or(t.Links, all.Links, 1)
	t.Cells, t.SignallingOnly = cmp.Or(t.Cells, all.Cells, new(false)), cmp.Or(t.SignallingOnly, all.SignallingOnly, new(false))
	t.VPC = merge(nil, n.keys(all.VPC, "vpc"), n.keys(t.VPC, "vpc"))
	t.Link = merge(nil, n.keys(all.Link, "link"), n.keys(t.Link, "link"))
	t.Port = merge(nil, n.keys(all.Port, "port"), n.keys(t.Port, "port"))
	if t.Links > maxLinks {
		n.fail(t.line, "links: a trunk has at most %d", maxLinks)
		t.Links = 1
	}
	return t
}

// finish reads each file from its tree, whose lines are those of the topology.
func (n *network) finish() (*Topology, error) {
	t := &Topology{}
	var files []*yaml.Node
	for _, s := range n.sites {
		files = append(files, s.files()...)
	}
	for _, file := range files {
		d := newDecoder(n.file, n.dir)
		t.Members = append(t.Members, Member{Config: d.build(file)})
		n.problems = append(n.problems, d.problems...)
	}
	if err := n.err(); err != nil {
		return nil, err
	}
	for i, file := range files {
		var text bytes.Buffer
		out := yaml.NewEncoder(&text)
		out.SetIndent(2)
		if err := errors.Join(out.Encode(file), out.Close()); err != nil {
			return nil, fmt.Errorf("writing the file of %s: %w", t.Members[i].Name, err)
		}
		t.Members[i].YAML = text.Bytes()
	}
	_, t.Warnings = n.problems.split()
	return t, nil
}
