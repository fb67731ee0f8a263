package node

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Reload applies the file again, all of it or none.
func (h host) Reload(dry bool) (r operation.Reloaded, _ error) {
	if h.options.File == "" {
		return r, errNoFile
	}
	before := h.config
	next, err := config.Load(h.options.File)
	if err == nil {
		err = h.apply(next, dry)
	}
	if err != nil {
		h.log.Warn("reload refused", said("reason", err.Error()))
		return r, fmt.Errorf("nothing has changed:\n%w", err)
	}
	if r = operation.ReloadedTo(before, next, dry); !dry {
		for _, w := range r.Warnings {
			h.log.Warn("configuration", said("problem", w))
		}
		h.log.Info("reloaded", said("file", h.options.File), said("changes", strings.Join(r.Changes, "\n")))
	}
	return r, nil
}

var errNoFile = errors.New("this exchange was not started from a file")

func (n *Node) apply(next *config.Config, dry bool) error {
	if fixed := n.needRestart(next); len(fixed) > 0 {
		return fixed
	}
	var key []byte
	if point := n.engine.Config().ControlPoint; point != nil {
		key = point.HashKey
	}
	if dry {
		if err := n.engine.CheckConfig(n.inForce(next).Engine(key)); err != nil {
			return n.place("peers", err)
		}
		return nil
	}
	if err := n.reconfigure(n.inForce(next), n.inForce(next).Engine(key)); err != nil {
		return err
	}
	before := n.config
	n.config = next
	n.provisioned(next, next.Digest())
	n.log.setLevel(next.Log.Level)
	n.records.Configure(next.CallRecords)
	for _, l := range before.M3UA.Links {
		if !n.hasLink(l.Name) {
			n.engine.ClearAlarm(n.now, engine.LinkDown, l.Name)
			n.engine.ClearAlarm(n.now, linkUnusable, l.Name)
		}
	}
	return nil
}

// reconfigure changes the three layers. Each refuses whole, and they go in the
// order of how harmlessly they can be put back if a later one refuses.
func (n *Node) reconfigure(next *config.Config, core engine.Config) error {
	was := n.inForce(n.config)
	if err := n.engine.CheckConfig(core); err != nil {
		return n.place("peers", err)
	}
	if err := n.configureFabric(next.Fabric); err != nil {
		return n.place("ports", err)
	}
	if err := n.links.Reconfigure(next.M3UA); err != nil {
		return errors.Join(n.place("links", err), n.configureFabric(was.Fabric))
	}
	if err := n.engine.Reconfigure(n.now, core); err != nil {
		return errors.Join(n.place("sccp", err), n.links.Reconfigure(was.M3UA), n.configureFabric(was.Fabric))
	}
	return nil
}

func (n *Node) configureFabric(c fabric.Config) error {
	replay, err := n.fabric.Configure(c)
	if replay {
		n.engine.Replay(n.now)
	}
	return err
}

// needRestart names the changed settings that a running node cannot take.
func (n *Node) needRestart(next *config.Config) (problems config.Problems) {
	was := n.config
	for _, s := range []struct {
		key      string
		was, now any
	}{
		{"point_code", was.Exchange.PointCode, next.Exchange.PointCode},
		{"profile", was.Exchange.Variant, next.Exchange.Variant},
		{"network", was.Exchange.Network, next.Exchange.Network},
		{"name", was.Name, next.Name},
		{"data_dir", was.DataDir, next.DataDir},
		{"api", was.API, next.API},
		{"cluster", ownPart(was.Cluster), ownPart(next.Cluster)},
		{"log.format", was.Log.Format, next.Log.Format},
		{"trace.enabled", was.Trace.Enabled, next.Trace.Enabled},
		{"credit_switch", was.Switch, next.Switch},
		{"control_point", []any{was.ControlPoint, was.HashKeyFile}, []any{next.ControlPoint, next.HashKeyFile}},
	} {
		if !reflect.DeepEqual(s.was, s.now) {
			problems = append(problems, n.place(s.key, errors.New("changing it needs a restart"))...)
		}
	}
	return problems
}

// ownPart leaves out the list of members, which the group's log has once it is founded.
func ownPart(c *config.Cluster) []string {
	if c == nil {
		return nil
	}
	return []string{c.Member, c.Listen, c.KeyFile}
}

// place puts each of a layer's refusals at the line of a key.
func (n *Node) place(key string, err error) (problems config.Problems) {
	for _, e := range mistake.Each(err) {
		problems = append(problems, config.Problem{File: n.options.File, Line: lineOf(n.options.File, key), Text: key + ": " + e.Err.Error()})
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
