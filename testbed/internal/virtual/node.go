package virtual

import (
	"bytes"
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// ErrDown is the reply to a command for a node that is down, or that crashed
// before it had replied.
var ErrDown = errors.New("the node is down")

// Node is one signalling point.
type Node struct {
	Name   string
	Config *config.Config // the one in force
	// File is the configuration that a reload or a start reads, and that a change is copied to.
	File []byte
	// Engine and Cells are nil while the node is down. After [engine.Engine.Touch],
	// the network drains an input that was given directly.
	Engine *engine.Engine
	Cells  *fabric.Switch

	provisioning provisioning
	net          *Network
	store        map[string]map[string][]byte
	ends         map[string]*end
	table        route.Table
	destinations map[mtp.PointCode]*route.Destination

	token   engine.Token
	waiting map[engine.Token]func(any, error)
	doom    *Crash

	connected map[uint64]bool // also of a switch without ports, which keeps none
	loopbacks map[fabric.VPC]bool
	tests     int
}

// Up reports whether the node runs.
func (x *Node) Up() bool { return x.Engine != nil }

// PointCode returns the node's point code.
func (x *Node) PointCode() mtp.PointCode { return x.Config.Exchange.PointCode }

// Stored yields the records of some tables, in the order of their keys.
func (x *Node) Stored(tables ...string) iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for _, table := range tables {
			for _, key := range slices.Sorted(maps.Keys(x.store[table])) {
				if !yield(record.Record{Table: table, Key: []byte(key), Value: bytes.Clone(x.store[table][key])}) {
					return
				}
			}
		}
	}
}

// Table returns one table of the store, by key. It must not be changed.
func (x *Node) Table(name string) map[string][]byte { return x.store[name] }

// Start starts the node from its store, after crashing it if it runs. A cold
// start forgets its calls and the state of its VPCs. After an error it is down.
func (x *Node) Start(cold bool) error {
	x.Crash()
	x.closeLinks()
	state, err := x.resume()
	if err != nil {
		return err
	}
	c := state.Config
	if cold {
		for _, table := range engine.ColdStartTables() {
			delete(x.store, table)
		}
	}
	now, cells := x.net.now, fabric.NewSwitch()
	if _, err := cells.Configure(now, c.Fabric); err != nil {
		return err
	}
	e, err := engine.New(now, c.Engine(hashKey), x.Stored(engine.Tables()...))
	if err != nil {
		return err
	}
	e.Touch(now)
	x.Engine, x.Cells = e, cells
	x.settle(state)
	x.table = route.Table{Indicate: x.Indicate, Dropped: x.dropped}
	x.destinations, x.waiting = map[mtp.PointCode]*route.Destination{}, map[engine.Token]func(any, error){}
	x.connected, x.loopbacks, x.tests = map[uint64]bool{}, map[fabric.VPC]bool{}, 0
	x.net.wire()
	x.net.refresh()
	return nil
}

// LoseStore deletes all that a node that is down has stored.
func (x *Node) LoseStore() { clear(x.store) }

// hashKey is fixed, so that runs replay.
var hashKey = []byte("virtual networks keep no secrets")

// Begin starts an operation. done gets its one reply as time passes, and is
// bound by the rules of an [Observer].
func (x *Node) Begin(op *operation.Operation, request any, done func(reply any, err error)) {
	if !x.Up() {
		done(nil, ErrDown)
		return
	}
	x.token++
	x.waiting[x.token] = done
	op.Run(x.net.now, x.Engine, host{x}, x.token, request)
	x.round()
}

// Interrupt cancels the operations that have yet to reply.
func (x *Node) Interrupt() {
	for _, token := range slices.Sorted(maps.Keys(x.waiting)) {
		x.Engine.Cancel(x.net.now, token)
	}
}

func (x *Node) deadline() (time.Time, bool) {
	if !x.Up() {
		return time.Time{}, false
	}
	due, ok := x.Engine.Deadline()
	if cells, running := x.Cells.Deadline(); running && (!ok || cells.Before(due)) {
		return cells, true
	}
	return due, ok
}

func (x *Node) advance() {
	now := x.net.now
	x.Cells.Advance(now)
	x.net.carryCells()
	if due, ok := x.Engine.Deadline(); ok && !due.After(now) {
		x.Engine.Advance(now)
		x.round()
	}
}

// round carries out the engine's output in the daemon's order, unless the node
// crashes on the way.
func (x *Node) round() {
	out, observe := x.Engine.Drain(), &x.net.Observe
	crashes := x.doomed(&out)
	if crashes(BeforeCommit, 0) {
		return
	}
	x.commit(out.Records)
	if observe.Committed != nil {
		observe.Committed(x, &out)
	}
	if crashes(AfterCommit, 0) {
		return
	}
	if observe.Orders != nil && len(out.Orders) > 0 {
		observe.Orders(x, out.Orders)
	}
	x.Engine.Carry(x.net.now, x.fabric(), out.Orders)
	if crashes(AfterOrders, 0) {
		return
	}
	for i, t := range out.Transfers {
		if crashes(AfterSending, i) {
			return
		}
		x.send(t)
	}
	if !crashes(AfterSending, everything) {
		for _, f := range out.Frames {
			_ = x.Cells.SendFrame(x.net.now, f) // a reload has just taken its port away
		}
		x.copyToFile(out.Records)
		x.release(&out)
		if observe.Finished != nil {
			observe.Finished(x, &out)
		}
		x.net.carryCells()
	}
}

func (x *Node) commit(records []record.Record) {
	for _, r := range records {
		if x.store[r.Table] == nil {
			x.store[r.Table] = map[string][]byte{}
		}
		if r.Value == nil {
			delete(x.store[r.Table], string(r.Key))
		} else {
			x.store[r.Table][string(r.Key)] = bytes.Clone(r.Value)
		}
	}
	if observe := x.net.Observe.Records; observe != nil && len(records) > 0 {
		observe(x, records)
	}
}

func (x *Node) release(out *engine.Output) {
	if observe := x.net.Observe.Event; observe != nil {
		for i := range out.Events {
			observe(x, &out.Events[i])
		}
	}
	for _, r := range out.Replies {
		if done := x.waiting[r.Token]; done != nil {
			delete(x.waiting, r.Token)
			done(r.Value, r.Err)
		} else if unasked := x.net.Observe.Unasked; unasked != nil {
			unasked(x, r)
		}
	}
	x.Engine.Committed(x.net.now)
}
