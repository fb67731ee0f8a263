package provision

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Request asks for add, set or remove or, with no edit, for a reload.
type Request struct {
	Edit *config.Edit
	Dry  bool // only check
}

// Change is a request that has been worked out, and has yet to be applied.
type Change struct {
	Request
	Before, After *State
	// Differences says in a sentence each what changes.
	Differences []string
	// Warnings are all those of a reloaded file, and the new ones of an edit.
	Warnings config.Problems
	// Pending says that the file has changes which only the active member can put in force.
	Pending bool

	records []record.Record
}

// ErrEditedByHand refuses an edit that would put another's unfinished work in force.
var ErrEditedByHand = errors.New("edited by hand")

// Prepare works a request out. That takes seconds with a long file, and needs no engine.
func (s *State) Prepare(f File, q Request) (*Change, error) {
	f, err := f.Follow(s.Record) // a copy that is behind must undo nothing
	var next *config.Config
	switch {
	case q.Edit != nil && (err != nil || !s.Config.Describes(f.Content)):
		return nil, mistake.Refuse(ErrEditedByHand,
			"%s has been edited by hand since it was read: reload --dry-run shows how, and reload applies that first", f.Path)
	case q.Edit != nil:
		next, err = edited(f, *q.Edit)
	case err == nil:
		next, err = config.Parse(f.Path, f.Content)
	}
	if err == nil {
		err = needRestart(s.Config, next)
	}
	if err != nil {
		return nil, err
	}
	c := &Change{Request: q, Before: s, Differences: s.Config.Changes(next), Warnings: next.Warnings}
	r := s.Record
	if shared := next.Shared(); q.Edit != nil || !shared.Alike(r.Shared) {
		r = r.Next(r.Revision+1, shared, q.Edit)
		c.records = append(c.records, r.Stored())
	}
	c.After = inForce(s.path, next, r)
	if q.Edit != nil {
		c.Warnings = newWarnings(s.Config, next)
	}
	return c, nil
}

func edited(f File, e config.Edit) (*config.Config, error) {
	content, err := e.Apply(f.Content)
	if err != nil {
		return nil, WithoutLines(err)
	}
	next, err := config.Parse(f.Path, content)
	return next, WithoutLines(err)
}

// WithoutLines leaves out the lines of a text that is in no file.
func WithoutLines(err error) error {
	problems, ok := errors.AsType[config.Problems](err)
	if !ok {
		return err
	}
	var texts []string
	for _, p := range problems[:min(len(problems), 10)] {
		texts = append(texts, p.Text)
	}
	return errors.New(strings.Join(texts, "\n"))
}

func newWarnings(before, next *config.Config) config.Problems {
	return slices.DeleteFunc(slices.Clone(next.Warnings), func(w config.Problem) bool {
		return slices.ContainsFunc(before.Warnings, func(old config.Problem) bool { return old.Text == w.Text })
	})
}

// PrepareAtStandby works out a reload at a standby, which takes only its own settings from
// its file. While the group has stored no record, the file is all that it has.
func (s *State) PrepareAtStandby(f File, q Request, stored bool) (*Change, error) {
	c, err := inForce(s.path, s.Config, f.Copied).Prepare(f, q)
	if err != nil {
		return nil, err
	}
	r := f.Copied
	if !stored {
		r.Shared = c.After.Record.Shared
	}
	c.Before, c.Pending, c.records = s, stored && c.Shares(), nil
	c.After, err = Open(s.path, c.After.Config, r).Follow(r, nil)
	return c, err
}

// Shares reports whether the change is to what a group shares.
func (c *Change) Shares() bool { return len(c.records) > 0 }

// Refusal is a layer's reason against what a key of the file says.
type Refusal struct {
	Key string
	Err error
}

// Refusals are why a file without mistakes cannot be put in force now.
type Refusals []Refusal

func (rs Refusals) Error() string {
	var lines []string
	for _, r := range rs {
		lines = append(lines, r.Err.Error())
	}
	return strings.Join(lines, "\n")
}

// refuse returns the refusals that have an error, or nil if none has.
func refuse(rs ...Refusal) error {
	rs = slices.DeleteFunc(rs, func(r Refusal) bool { return r.Err == nil })
	if len(rs) == 0 {
		return nil
	}
	return Refusals(rs)
}

// needRestart names the changed settings that a running exchange cannot take.
func needRestart(was, next *config.Config) error {
	var refusals []Refusal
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
			refusals = append(refusals, Refusal{s.key, &mistake.Error{Path: s.key, Err: errors.New("changing it needs a restart")}})
		}
	}
	return refuse(refusals...)
}

// ownPart leaves out the list of members, whose addresses can change at any time.
func ownPart(c *config.Cluster) []string {
	if c == nil {
		return nil
	}
	return []string{c.Member, c.Listen, c.KeyFile}
}

// Shell has the layers that lie outside an engine. Each takes all of a configuration, or none.
type Shell interface {
	// ConfigureFabric reports whether the fabric needs the engine's connections again.
	ConfigureFabric(fabric.Config) (replay bool, err error)
	ConfigureLinks(m3ua.Config) error
}

// Apply puts the change in force, all of it or none, and has the engine store its record
// with the next batch. A dry run only checks it.
func (c *Change) Apply(now time.Time, e *engine.Engine, shell Shell) error {
	var key []byte
	if point := e.Config().ControlPoint; point != nil {
		key = point.HashKey
	}
	was, next := c.Before.Config, c.After.Config
	core := next.Engine(key)
	if err := e.CheckConfig(core); err != nil {
		return refuse(Refusal{"peers", err})
	}
	if c.Dry {
		return nil
	}
	setFabric := func(f fabric.Config) error {
		replay, err := shell.ConfigureFabric(f)
		if replay {
			e.Replay(now)
		}
		return err
	}
	// The layers go in the order of how harmlessly they can be put back, if a later one refuses.
	if err := setFabric(next.Fabric); err != nil {
		return refuse(Refusal{"ports", err})
	}
	if err := shell.ConfigureLinks(next.M3UA); err != nil {
		return refuse(Refusal{"links", err}, Refusal{"ports", setFabric(was.Fabric)})
	}
	if err := e.Reconfigure(now, core); err != nil {
		return refuse(Refusal{"sccp", err}, Refusal{"links", shell.ConfigureLinks(was.M3UA)}, Refusal{"ports", setFabric(was.Fabric)})
	}
	e.Keep(c.records...)
	return nil
}
