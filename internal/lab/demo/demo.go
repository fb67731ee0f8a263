// Package demo runs real nodes for a moment, gives them console commands, and
// shows the messages that pass between them. A demo states only its commands and
// what must come of them; every arrow and reply comes from the nodes.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
)

// patience bounds the start, and each step, on a host that is very slow.
const patience = 30 * time.Second

// Demo is a network and what to do with it.
type Demo struct {
	name     string
	title    string
	topology string
	columns  []string // of the ladder
	parts    []part
	next     []string // what to try afterwards
	// direct, if set, takes the place of the parts, and has real processes.
	direct func(context.Context, *cast) error
}

type part struct {
	title   string
	steps   []step
	columns []string // of its ladder, if not the demo's
}

type step struct {
	node, line string
	// want is "field=value" for fields of the reply in JSON, as "forward.pcr=100"
	// or "0.vpci=1". Unless it names a failure, the command must succeed.
	want   string
	fails  bool
	masked bool // the line holds a secret
	terse  bool // the ladder says it all, so the reply is not shown
	// act is done in place of a console command, and returns what to say of it.
	act func(context.Context, *network) (string, error)
}

// Names lists the demos, the default first.
func Names() []string { return []string{calls.name, creditCall.name, failover.name, congestion.name} }

// Named returns a demo, or nil.
func Named(name string) *Demo {
	return map[string]*Demo{calls.name: calls, creditCall.name: creditCall, failover.name: failover, congestion.name: congestion}[name]
}

// Options say how a demo is run and shown.
type Options struct {
	Output    io.Writer
	Colour    bool
	Width     int // of the terminal, if there is one
	Transport processes.Transport
	Program   string // bexchange itself, for a demo that has real processes
}

// Run runs the demo and cleans up. Any outcome but the expected one is an error.
func (d *Demo) Run(ctx context.Context, o Options) (err error) {
	start := time.Now()
	dir, err := os.MkdirTemp("", "bexchange-demo-")
	if err != nil {
		return err
	}
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = errors.New("interrupted")
		}
		err = errors.Join(err, os.RemoveAll(dir))
	}()
	layout, err := processes.Write(ctx, processes.Plan{Topology: d.name, Text: []byte(d.topology), Dir: dir, Transport: o.Transport})
	if err != nil {
		return err
	}
	if d.direct != nil {
		messages, err := d.runProcesses(ctx, o, layout)
		if err == nil {
			newScreen(o, nil).conclude(messages, time.Since(start), d.next)
		}
		return err
	}
	n, err := startNetwork(ctx, layout)
	defer func() { err = errors.Join(err, n.stop()) }()
	if err != nil {
		return err
	}
	s := newScreen(o, d.columns)
	s.introduce(d.title, layout)
	for i, p := range d.parts {
		s.part(i+1, p.title, p.columns)
		for _, st := range p.steps {
			if err := st.play(ctx, n, s); err != nil {
				return fmt.Errorf("%s> %s: %w", st.node, st.shown(), err)
			}
		}
	}
	if err := n.idle(ctx); err != nil {
		return err
	}
	s.conclude(n.messages, time.Since(start), d.next)
	return s.err
}

func (st step) shown() string {
	if st.masked {
		return console.Mask(st.line)
	}
	return st.line
}

func (st step) play(ctx context.Context, n *network, s *screen) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if st.act != nil {
		return st.perform(ctx, n, s)
	}
	return st.say(ctx, n.named(st.node), n.settle, s)
}

// say gives a console command, and shows its messages and its reply.
func (st step) say(ctx context.Context, to console.Performer, settle func(context.Context) ([]trace.Row, error), s *screen) error {
	command, err := console.Parse(strings.Fields(st.line), nil)
	if err != nil {
		return err
	}
	s.command(st.node, st.shown())
	reply, err := command.Run(ctx, to)
	if err != nil {
		return err
	}
	rows, err := settle(ctx)
	if err != nil {
		return err
	}
	s.rows(rows)
	if err = st.check(reply); err != nil || !st.terse {
		s.reply(command, reply)
	}
	return err
}

func (st step) perform(ctx context.Context, n *network, s *screen) error {
	s.command(st.node, st.line)
	outcome, err := st.act(ctx, n)
	if err != nil {
		return err
	}
	rows, err := n.settle(ctx)
	s.rows(rows)
	s.indented(outcome)
	s.replied = true
	return err
}

func (st step) check(reply any) error {
	if failure := operation.Failure(reply); failure != "" && !st.fails {
		return errors.New(failure)
	} else if failure == "" && st.fails {
		return errors.New("it should have been refused")
	}
	var tree any
	if err := json.Unmarshal([]byte(console.JSON(reply)), &tree); err != nil {
		return err
	}
	fields := map[string]string{}
	flatten(fields, "", tree)
	for _, want := range strings.Fields(st.want) {
		if name, value, _ := strings.Cut(want, "="); fields["."+name] != value {
			return fmt.Errorf("%s is %q, and should be %q", name, fields["."+name], value)
		}
	}
	return nil
}

func flatten(fields map[string]string, path string, value any) {
	switch v := value.(type) {
	case map[string]any:
		for name, inner := range v {
			flatten(fields, path+"."+name, inner)
		}
	case []any:
		for i, inner := range v {
			flatten(fields, fmt.Sprint(path, ".", i), inner)
		}
	default:
		fields[path] = fmt.Sprint(v)
	}
}
