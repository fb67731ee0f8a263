package console

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/vpc"
)

// network is two exchanges, a relay and a control point, joined in memory on
// virtual time. VPCI 1 carries cells, and VPCI 2 is signalling only.
type network struct {
	t     *testing.T
	now   time.Time
	nodes []*node
	cut   bool         // the link between the exchanges
	told  bytes.Buffer // every event and operator log line
}

// node is an engine with its Host, and a Performer that goes through JSON.
type node struct {
	*network
	config  engine.Config
	engine  *engine.Engine
	cells   *fabric.Switch
	store   map[string]record.Record
	replies map[engine.Token]engine.Reply
	token   engine.Token
	trace   operation.Trace
	largest int // batch, in octets
}

func exchangeConfig(name, peer string, pc, theirs mtp.PointCode, own, other string) engine.Config {
	path := cac.Policy{Capacity: cac.Bandwidth{Out: 10000, In: 10000}}
	return engine.Config{Name: name, Exchange: exchange.Config{
		PointCode: pc, EchoControl: true,
		Peers:  []exchange.Peer{{Name: peer, PointCode: theirs, VPCs: []vpc.Config{{VPCI: 1, Policy: path, UserPlane: true}, {VPCI: 2, Policy: path}}}},
		Routes: []exchange.Route{{Prefix: other, Via: []string{peer}}},
		Lines: []exchange.Line{
			{Number: own + "001"}, {Number: own + "002", Answer: exchange.AnswerManual},
			{Number: own + "003", Answer: exchange.AnswerBusy}, {Number: own + "004", Modify: exchange.ModifyReject},
		},
	}}
}

func newNetwork(t *testing.T) *network {
	title := sccp.GlobalTitle{Indicator: 4, TranslationType: creditcall.TranslationType, Plan: sccp.PlanE164, Nature: sccp.NatureNational, Digits: "161"}
	to := func(d sccp.Destination) []sccp.Translation {
		return []sccp.Translation{{Match: title, Destinations: []sccp.Destination{d}}}
	}
	test := []sccp.Subsystem{{SSN: 8}}
	alpha := exchangeConfig("alpha", "beta", 100, 200, "1", "2")
	alpha.SCCP = &sccp.Config{PointCode: 100, Subsystems: test, Translations: to(sccp.Destination{PointCode: 500})}
	alpha.Switch = &creditcall.SwitchConfig{AccessCode: "161"}
	beta := exchangeConfig("beta", "alpha", 200, 100, "2", "1")
	beta.Exchange.Ports, beta.Exchange.Lines = []exchange.Port{{Name: "a"}}, append(beta.Exchange.Lines, exchange.Line{Number: "2009", Port: "a"})
	n := &network{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	for _, c := range []engine.Config{alpha, beta, {
		Name: "relay", Exchange: exchange.Config{PointCode: 500},
		SCCP: &sccp.Config{PointCode: 500, Relay: true, Translations: to(sccp.Destination{PointCode: 900, RouteOnSSN: true, SSN: creditcall.SSN})},
	}, {
		Name: "scp", Exchange: exchange.Config{PointCode: 900}, SCCP: &sccp.Config{PointCode: 900, Subsystems: test},
		ControlPoint: &creditcall.ControlPointConfig{HashKey: []byte("sixteen octets..")},
	}} {
		n.nodes = append(n.nodes, &node{network: n, config: c, store: map[string]record.Record{}, replies: map[engine.Token]engine.Reply{}})
	}
	for _, x := range n.nodes {
		x.start()
	}
	n.pump()
	return n
}

func (n *network) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) node(name string) *node {
	return n.nodes[slices.IndexFunc(n.nodes, func(x *node) bool { return x.config.Name == name })]
}

// start starts the engine from its store, as after a crash.
func (x *node) start() {
	var err error
	x.engine, err = engine.New(x.now, x.config, func(yield func(record.Record) bool) {
		for _, key := range slices.Sorted(maps.Keys(x.store)) {
			if !yield(x.store[key]) {
				return
			}
		}
	})
	x.must(err)
	x.engine.Watch(true)
	x.cells = fabric.NewSwitch()
	for _, p := range x.config.Exchange.Peers {
		_, err := x.cells.Configure(x.now, fabric.Config{
			Ports: []fabric.Port{{Name: "atm0"}}, VPCs: []fabric.Mapping{{VPC: fabric.VPC{Peer: p.Name, VPCI: 1}, Port: "atm0", VPI: 5}},
		})
		x.must(err)
	}
	for _, other := range x.nodes {
		x.engine.Status(x.now, mtp.Status{Kind: mtp.Resume, Affected: other.config.Exchange.PointCode})
	}
}

func (n *network) pump() {
	for busy := true; busy; {
		busy = false
		for _, x := range n.nodes {
			busy = x.carry() || busy
		}
	}
}

func (x *node) carry() bool {
	out := x.engine.Drain()
	size := 0
	for _, r := range out.Records {
		size += len(r.Key) + len(r.Value)
		x.largest = max(x.largest, size)
		if key := r.Table + "/" + string(r.Key); r.Value == nil {
			delete(x.store, key)
		} else {
			x.store[key] = record.Record{Table: r.Table, Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value)}
		}
	}
	x.engine.Carry(x.now, x.Fabric(), out.Orders)
	for _, t := range out.Transfers {
		for _, to := range x.nodes {
			if to.config.Exchange.PointCode == t.DPC && (!x.cut || t.SI != mtp.BISUP) {
				to.engine.Receive(x.now, t)
			}
		}
	}
	for i := range out.Events {
		view := x.engine.View(&out.Events[i])
		x.told.WriteString(view.Text() + " " + JSON(view))
	}
	for _, r := range out.Replies {
		if _, twice := x.replies[r.Token]; twice {
			x.t.Errorf("command %d got two replies", r.Token)
		}
		x.replies[r.Token] = r
	}
	x.engine.Committed(x.now)
	cells := x.cells.Drain()
	for _, cell := range cells.Cells {
		x.node(x.config.Exchange.Peers[0].Name).cells.Receive(x.now, cell.Port, cell.Octets[:])
	}
	for _, event := range cells.Events {
		x.engine.FabricEvent(x.now, event)
	}
	return !out.Empty() || len(cells.Cells)+len(cells.Events) > 0
}

// runUntil lets time pass until a condition holds, or for d.
func (n *network) runUntil(d time.Duration, done func() bool) {
	end := n.now.Add(d)
	for n.pump(); !done() && n.now.Before(end); n.pump() {
		next := end
		for _, x := range n.nodes {
			for _, deadline := range []func() (time.Time, bool){x.engine.Deadline, x.cells.Deadline} {
				if due, ok := deadline(); ok && due.Before(next) {
					next = due
				}
			}
		}
		if next.After(n.now) {
			n.now = next
		}
		for _, x := range n.nodes {
			x.engine.Advance(n.now)
			x.cells.Advance(n.now)
		}
	}
}

func (n *network) throughJSON(value any, t reflect.Type) reflect.Value {
	decoder, copied := json.NewDecoder(strings.NewReader(JSON(value))), reflect.New(t)
	decoder.DisallowUnknownFields()
	n.must(decoder.Decode(copied.Interface()))
	return copied
}

func (x *node) begin(op *operation.Operation, request any) engine.Token {
	x.token++
	x.told.WriteString(op.Line(request) + "\n")
	op.Run(x.now, x.engine, x, x.token, x.throughJSON(request, op.Request).Interface())
	return x.token
}

func (x *node) Perform(_ context.Context, op *operation.Operation, request any) (any, error) {
	token := x.begin(op, request)
	x.runUntil(time.Hour, func() bool { _, ok := x.replies[token]; return ok })
	r, ok := x.replies[token]
	switch {
	case !ok:
		x.t.Fatalf("%s never replied", op.Name)
	case r.Err != nil:
		return nil, r.Err
	case reflect.TypeOf(r.Value) != op.Reply || JSON(r.Value) == "null\n":
		x.t.Fatalf("%s replied with %#v", op.Name, r.Value)
	}
	return x.throughJSON(r.Value, op.Reply).Elem().Interface(), nil
}

func (x *node) Status() operation.HostStatus {
	return operation.HostStatus{Version: "test", Trace: x.trace}
}
func (x *node) Fabric() fabric.Fabric { return x.cells.At(x.now) }

func (x *node) Links() []operation.Link {
	if x.cut {
		return []operation.Link{{Name: "main", Transport: "virtual", State: "out-of-service", LastDown: "said \x1b[2Jgoodbye"}}
	}
	return []operation.Link{{Name: "main", Transport: "virtual", State: "active"}}
}

func (x *node) SetLink(name string, inService bool) error {
	x.cut = !inService
	kind := mtp.Resume
	if x.engine.ClearAlarm(x.now, engine.LinkDown, name); x.cut {
		kind = mtp.Pause
		x.engine.RaiseAlarm(x.now, engine.LinkDown, name, "taken out of service")
	}
	for _, end := range x.nodes[:2] {
		end.engine.Status(x.now, mtp.Status{Kind: kind, Affected: end.config.Exchange.Peers[0].PointCode})
	}
	return nil
}

func (x *node) Log() []operation.LogLine {
	return []operation.LogLine{{Time: x.now, Level: "info", Text: "started"}, {Time: x.now, Level: "warn", Text: "a peer said \x1b[2J"}}
}

func (x *node) Settings() operation.Settings {
	return operation.Settings{File: "x.yaml", YAML: "name: x\n"}
}

// Provision adds a line on a reload, and has no file to edit.
func (x *node) Provision(q provision.Request, done func(operation.Reloaded, error)) {
	if q.Edit != nil {
		done(operation.Reloaded{}, &operation.Error{Kind: operation.WrongState, Message: "this exchange was not started from a file"})
		return
	}
	c := x.config
	c.Exchange.Lines = append(slices.Clone(c.Exchange.Lines), exchange.Line{Number: "1999"})
	err := x.engine.Reconfigure(x.now, c)
	if err == nil {
		x.config = c
	}
	done(operation.Reloaded{Message: "the configuration is in force", Warnings: []string{"line 1999 is new"}}, err)
}

func (x *node) Backup(file string, done func(operation.Backup, error)) {
	if file == "" {
		done(operation.Backup{}, errors.New("name a file"))
		return
	}
	done(operation.Backup{File: file, Octets: 4096}, nil)
}

func (x *node) Trace(q operation.TraceRequest) (operation.Trace, error) {
	x.trace = operation.Trace{On: q.State == "on", File: q.File, Call: q.Call}
	return x.trace, nil
}
