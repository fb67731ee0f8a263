package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// This file has the node's part in add, set, remove and reload.

var errNoFile = errors.New("this exchange was not started from a file")

func (h host) Settings() operation.Settings {
	return operation.Settings{File: h.options.File, YAML: h.config.Settings()}
}

// provisionInTurn performs one change at a time, and writes the file before it replies.
func (n *Node) provisionInTurn(ctx context.Context, c *command) (any, error) {
	select {
	case n.changing <- struct{}{}:
		defer func() { <-n.changing }()
	case <-ctx.Done():
		return nil, operation.AsError(engine.ErrCancelled)
	}
	reply, err := n.await(ctx, c)
	if err != nil {
		return nil, err
	}
	r := reply.(operation.Reloaded)
	if err := n.writeCopy(); err != nil {
		r.Message = strings.TrimSuffix(r.Message, ", and written to "+n.options.File)
		r.Warnings = append(r.Warnings, "the file does not have all that is in force yet: "+err.Error())
	}
	return r, nil
}

// Provision works the change out beside the loop, since a long file takes seconds to read.
func (h host) Provision(q provision.Request, done func(operation.Reloaded, error)) {
	asked, before, standby := h.engine, h.provisioning.Load(), h.isStandby()
	h.beside.Go(func() {
		c, err := h.prepare(before, q, standby)
		if err == nil && h.inGroup() {
			c.After.Digest() // now, and not on the loop
		}
		_ = h.post(context.Background(), func() { // a node that has halted has told the operator so
			if h.engine != asked { // and so has one that has changed its role
				return
			}
			h.engine.Touch(h.now)
			if err == nil {
				err = h.apply(c)
			}
			if err != nil {
				done(operation.Reloaded{}, h.refusal(q, err))
				return
			}
			done(operation.ReplyTo(c, h.options.File), nil)
		})
	})
}

func (n *Node) prepare(before *provision.State, q provision.Request, standby bool) (*provision.Change, error) {
	if n.options.File == "" {
		return nil, errNoFile
	}
	f, err := n.file.read()
	if err != nil {
		return nil, err
	}
	if standby {
		stored, err := n.storedProvisioning()
		if err != nil {
			return nil, err
		}
		return before.PrepareAtStandby(f, q, stored != nil && n.directory().IsCopy())
	}
	c, err := before.Prepare(f, q)
	if err == nil && q.Edit != nil {
		err = files.Rewritable(f.Path)
	}
	return c, err
}

func (n *Node) apply(c *provision.Change) error {
	if n.provisioning.Load() != c.Before {
		return errors.New("another change has come between: try again")
	}
	if !n.isStandby() {
		if err := c.Apply(n.now, n.engine, host{n}); err != nil {
			return err
		}
	}
	if c.Dry {
		return nil
	}
	if c.Shares() && n.inGroup() && n.group.MayHaveOlder() {
		n.engine.Keep(forOlderMembers(c)...)
	}
	n.file.differs.Store(c.Pending)
	n.setProvisioning(c.After)
	if c.Shares() && n.inGroup() {
		n.beforeChange = c.Before
	}
	if c.Edit == nil {
		for _, w := range c.Warnings {
			n.log.Warn("configuration", said("problem", w.String()))
		}
		n.log.Info("reloaded", said("file", n.options.File), said("changes", strings.Join(operation.ReplyTo(c, "").Changes, "\n")))
	}
	return nil
}

// undoUncommitted takes back a change that the end of a term has overtaken. If that was
// committed after all, the store brings it again.
func (n *Node) undoUncommitted() {
	before := n.beforeChange
	if before == nil {
		return
	}
	n.beforeChange = nil
	if stored, _ := n.storedProvisioning(); stored == nil || !n.provisioning.Load().Has(*stored) {
		n.setProvisioning(before)
	}
}

// setProvisioning gives the shell's own parts a state that the layers have taken.
func (n *Node) setProvisioning(s *provision.State) {
	before := n.config
	n.config, n.beforeChange = s.Config, nil
	n.provisioning.Store(s)
	n.log.setLevel(s.Config.Log.Level)
	n.records.Configure(s.Config.CallRecords)
	for _, l := range before.M3UA.Links {
		if !n.hasLink(l.Name) {
			n.engine.ClearAlarm(n.now, engine.LinkDown, l.Name)
			n.engine.ClearAlarm(n.now, linkUnusable, l.Name)
		}
	}
	n.describeToGroup()
}

func (h host) ConfigureFabric(c fabric.Config) (replay bool, _ error) { return h.fabric.Configure(c) }
func (h host) ConfigureLinks(c m3ua.Config) error                     { return h.links.Reconfigure(c) }

func (n *Node) refusal(q provision.Request, err error) error {
	if errors.Is(err, errNoFile) || errors.Is(err, provision.ErrEditedByHand) {
		return err
	}
	if refusals, ok := errors.AsType[provision.Refusals](err); ok {
		err = n.place(refusals)
	}
	if q.Edit != nil {
		return fmt.Errorf("nothing has changed: %w", provision.WithoutLines(err))
	}
	n.log.Warn("reload refused", said("reason", err.Error()))
	return fmt.Errorf("nothing has changed:\n%w", err)
}

// place puts each of the layers' refusals at the line of its key.
func (n *Node) place(refusals provision.Refusals) (problems config.Problems) {
	for _, r := range refusals {
		line := lineOf(n.options.File, r.Key)
		for _, e := range mistake.Each(r.Err) {
			problems = append(problems, config.Problem{File: n.options.File, Line: line, Text: r.Key + ": " + e.Err.Error()})
		}
	}
	return problems
}

// lineOf returns the line of a key such as log.format or, if that is not in the
// file, of the nearest thing around it.
func lineOf(file, key string) int {
	data, _ := os.ReadFile(file) // it was read a moment ago; failing now, the line is 1
	content, _ := textfile.Decode(data, textfile.Replace)
	var document yaml.Node
	if yaml.Unmarshal([]byte(content), &document) != nil || len(document.Content) == 0 {
		return 1
	}
	line, pairs, bare := 1, document.Content[0].Content, strings.NewReplacer("_", "", "-", "", " ", "").Replace
	for word := range strings.SplitSeq(key, ".") {
		within := pairs
		pairs = nil
		for i := 0; i+1 < len(within); i += 2 {
			if strings.EqualFold(bare(within[i].Value), bare(word)) {
				line, pairs = within[i].Line, within[i+1].Content
			}
		}
	}
	return line
}
