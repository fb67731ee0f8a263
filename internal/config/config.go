// Package config turns an exchange's YAML file into the Config structs of the
// layers, and the description of a whole network into such files. It reports
// every mistake at once, each with its line. The keys are declared in keys.go.
package config

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/uni/ilmi"
)

// Config is one signalling point. Its paths are absolute.
type Config struct {
	Name string

	Exchange exchange.Config
	SCCP     *sccp.Config             // nil without SCCP
	Switch   *creditcall.SwitchConfig // nil without that role
	// ControlPoint is nil without that role. Its HashKey is empty: the daemon
	// keeps the key in HashKeyFile.
	ControlPoint *creditcall.ControlPointConfig
	M3UA         m3ua.Config
	Fabric       fabric.Config
	// Versions and Permanent are by the number of a line, as the engine has them.
	Versions  map[string]ilmi.Version
	Permanent map[string]exchange.CallRequest
	// Points are the signalling points that are not peers.
	Points []Point

	DataDir         string
	HashKeyFile     string
	API             API
	Log             Log
	Trace           Trace
	CallRecords     CallRecords
	OverloadControl bool
	Cluster         *Cluster // nil for an exchange that runs alone

	// Warnings are about what is allowed, but may not be meant.
	Warnings Problems

	source  source
	entries []entry
}

// Point is a signalling point with which there are no VPCs: an SCCP node or a
// transfer point.
type Point struct {
	Name      string
	PointCode mtp.PointCode
	Links     []string
}

// API is the HTTP server. It uses TLS if it has a certificate.
type API struct {
	Listen          string
	TLSCert, TLSKey string
	Hosts           []string // allowed in the Host header, besides the address
}

// Log says what is logged, and how.
type Log struct {
	Level  string // debug, info, warn or error
	Format string // text or json
}

// Trace is the packet capture.
type Trace struct {
	Enabled bool // from the start
	File    string
	MaxSize int64 // octets
}

// CallRecords are the call detail records.
type CallRecords struct {
	JSONLines, CSV bool
	Dir            string
	MaxSize        int64 // octets of one file
	MaxFiles       int   // of each format
}

// Engine returns the part of c that is the engine's. hashKey is for a control
// point, whose key is not in the file.
func (c *Config) Engine(hashKey []byte) engine.Config {
	e := engine.Config{Name: c.Name, Exchange: c.Exchange, SCCP: c.SCCP, Switch: c.Switch, Versions: c.Versions, Permanent: c.Permanent, Names: map[mtp.PointCode]string{}}
	if c.ControlPoint != nil {
		e.ControlPoint = new(*c.ControlPoint)
		e.ControlPoint.HashKey = hashKey
	}
	for _, p := range c.Points {
		e.Names[p.PointCode] = p.Name
	}
	return e
}

// maxFile bounds what is read.
const maxFile = 16 << 20

// Load reads the file at path. An error about its content is a [Problems].
func Load(path string) (*Config, error) {
	data, err := ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads data as if it were the file at path, which names it in messages
// and anchors its relative paths. The error is a [Problems].
func Parse(path string, data []byte) (*Config, error) {
	d := newDecoder(path, filepath.Dir(path))
	root := d.parse(data, 0)
	if root == nil {
		return nil, d.err()
	}
	c := d.build(root)
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, nil
}

// ReadFile reads no more of a file than a configuration may have.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return io.ReadAll(io.LimitReader(f, maxFile+1))
}

// PointName returns the name of this point, a peer or another signalling
// point, or else the code in decimal.
func (c *Config) PointName(pc mtp.PointCode) string {
	if pc == c.Exchange.PointCode {
		return c.Name
	}
	for _, p := range c.neighbours() {
		if p.PointCode == pc {
			return p.Name
		}
	}
	return fmt.Sprint(uint32(pc))
}

// neighbours lists the peers and then the other points, which is the order of
// the destinations.
func (c *Config) neighbours() []Point {
	var all []Point
	for i, p := range c.Exchange.Peers {
		all = append(all, Point{p.Name, p.PointCode, c.M3UA.Destinations[i].Links})
	}
	return append(all, c.Points...)
}

// neighbourPath is the field path of one of the neighbours.
func (c *Config) neighbourPath(i int) string {
	if n := len(c.Exchange.Peers); i >= n {
		return index("Points", i-n)
	}
	return index("Peers", i)
}

// Behind names the peers and other points that a link leads to.
func (c *Config) Behind(link string) (names []string) {
	for _, p := range c.neighbours() {
		if slices.Contains(p.Links, link) {
			names = append(names, p.Name)
		}
	}
	return names
}

// Port returns the port of that name.
func (c *Config) Port(name string) (p fabric.Port) {
	if i := findName(collect(c.Fabric.Ports, portName), name); i >= 0 {
		p = c.Fabric.Ports[i]
	}
	return p
}
