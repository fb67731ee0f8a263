package virtual

import (
	"bytes"
	"slices"

	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// provisioning is what the daemon keeps in memory, and beside its store.
type provisioning struct {
	state  *provision.State
	copied provision.Record
	// The file is parsed again only if it has changed, since the simulation restarts often.
	parsed  *config.Config
	content []byte
}

func (x *Node) install(m config.Member) {
	x.Config, x.File = m.Config, m.YAML
	x.provisioning = provisioning{copied: provision.Record{Shared: m.Shared()}, parsed: m.Config, content: m.YAML}
}

func (x *Node) file() provision.File {
	return provision.File{Path: x.Name + ".yaml", Content: x.File, Copied: x.provisioning.copied}
}

func (x *Node) storedProvisioning() (*provision.Record, error) {
	for r := range x.Stored(provision.Table) {
		return provision.Decode(r.Value)
	}
	return &x.provisioning.copied, nil
}

// resume returns the provisioning for a start.
func (x *Node) resume() (*provision.State, error) {
	p, f := &x.provisioning, x.file()
	if !bytes.Equal(f.Content, p.content) {
		c, err := config.Parse(f.Path, f.Content)
		if err != nil {
			return nil, err
		}
		p.parsed, p.content = c, f.Content
	}
	stored, err := x.storedProvisioning()
	if err != nil {
		return nil, err
	}
	return provision.Open(f.Path, p.parsed, p.copied).Resume(*stored, false)
}

// settle stores the provisioning of a start, once nothing can refuse that.
func (x *Node) settle(s *provision.State) {
	x.Config, x.provisioning.state = s.Config, s
	if !s.Record.Same(x.provisioning.copied) {
		records := []record.Record{s.Record.Stored()}
		x.commit(records)
		x.copyToFile(records)
	}
}

// copyToFile writes the file after a commit that has changed the provisioning.
func (x *Node) copyToFile(committed []record.Record) {
	if !slices.ContainsFunc(committed, func(r record.Record) bool { return r.Table == provision.Table }) {
		return
	}
	f, err := x.file().Follow(x.provisioning.state.Record)
	if err == nil { // or it is tried again with the next change
		x.File, x.provisioning.copied = f.Content, f.Copied
	}
}

func (x *Node) undoEditsByHand() {
	x.File = []byte(x.Config.Settings())
	p := &x.provisioning
	p.parsed, p.content = x.Config, x.File
	if p.state != nil {
		p.copied = p.state.Record
	}
}

func (h host) Settings() operation.Settings {
	return operation.Settings{File: h.file().Path, YAML: h.Config.Settings()}
}

func (h host) Provision(q provision.Request, done func(operation.Reloaded, error)) {
	c, err := h.provisioning.state.Prepare(h.file(), q)
	if err == nil {
		err = c.Apply(h.net.now, h.Engine, h)
	}
	if err != nil {
		done(operation.Reloaded{}, err)
		return
	}
	if !q.Dry {
		h.Config, h.provisioning.state = c.After.Config, c.After
		h.net.wire()
		h.net.refresh()
	}
	r := operation.ReplyTo(c, h.file().Path)
	for i, w := range c.Warnings { // a scenario's author never sees the file's lines
		r.Warnings[i] = w.Text
	}
	done(r, nil)
}

func (h host) ConfigureFabric(c fabric.Config) (replay bool, _ error) {
	return h.Cells.Configure(h.net.now, c)
}

// ConfigureLinks refuses nothing: the network wires the links of the configuration in force.
func (host) ConfigureLinks(m3ua.Config) error { return nil }
