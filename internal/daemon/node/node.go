// Package node is the daemon: one loop that owns an engine, and gives it
// sockets, a store, a cell fabric, an API and the time.
//
// Each round of the loop takes the inputs that are waiting, commits the records
// that they cause in one transaction, and only then lets anything else out. A
// round is one message when the node is idle, and thousands when it is busy.
package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cdr"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/internal/trace/capture"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/store"
)

// Options are what a node needs besides its configuration.
type Options struct {
	File    string    // what a reload reads; without it, reloads are refused
	Cold    bool      // forget the stored calls, and reset every VPC
	Alone   bool      // leave the group, and run by itself
	Log     io.Writer // nil for no log
	Version string

	cluster   *config.Cluster // unless it runs alone
	dataDir   string
	pointCode mtp.PointCode
}

// Node is a running signalling point. Its methods may be called from any
// goroutine.
type Node struct {
	options Options
	clock   clock
	log     *logger
	store   *store.Store
	links   *m3ua.Service
	fabric  *fabric.UDP
	records *cdr.Writer
	metrics *metrics
	events  api.Hub
	access  access

	tasks   chan func() // run on the loop
	stop    context.CancelFunc
	ending  context.Context // ends when the node is told to stop
	halted  chan struct{}   // the loop has ended, and err is set
	done    chan struct{}   // and everything is closed
	err     error
	closers []func()
	beside  sync.WaitGroup // the work of commands that is done off the loop

	// source is what an engine is made from: the store, except while a start leaves a group.
	source *store.Store
	// provisioning is set by the loop alone. Whoever works out its next state holds changing.
	provisioning atomic.Pointer[provision.State]
	changing     chan struct{}
	file         userFile
	decoded      decoded

	// The rest belongs to the loop.
	config       *config.Config // that of the provisioning
	engine       *engine.Engine
	now          time.Time
	commands     map[engine.Token]*command
	lastToken    engine.Token
	pending      *engine.Output // whose records are being committed
	committed    chan error
	gauge        gauge
	recorder     *capture.Recorder
	cellTrace    cellTrace
	cellCounts   cellCounts
	backingUp    bool
	beforeChange *provision.State // the last one that this member made while it was active
	opening      opening
	watch        watch
	group        membership // its Group may be used from any goroutine
}

// Start starts a node, which is serving when it returns. With an error, nothing
// is left open, and a store that was there is as it was.
func Start(c *config.Config, o Options) (*Node, error) {
	if o.Log == nil {
		o.Log = io.Discard
	}
	o.dataDir, o.pointCode = c.DataDir, c.Exchange.PointCode
	if !o.Alone {
		o.cluster = c.Cluster
	}
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		options: o, config: c, clock: newClock(), log: newLogger(c.Process(), c.Log, o.Log),
		tasks: make(chan func(), maxTasks), stop: stop, ending: ctx,
		halted: make(chan struct{}), done: make(chan struct{}), changing: make(chan struct{}, 1),
		commands: map[engine.Token]*command{}, watch: newWatch(), committed: make(chan error, 1),
	}
	n.metrics = newMetrics(n)
	for _, warning := range c.Warnings {
		n.log.Warn("configuration", said("problem", warning.String()))
	}
	for _, step := range []func() error{
		n.openStore, n.checkMembership, n.openProvisioning, n.restore, n.listen, n.openGroup, n.openFabric, n.openLinks, n.openRecords,
		n.writeURL, n.settleStore, n.startKeeper, n.serve,
	} {
		n.err = step()
		if n.err != nil {
			close(n.halted)
			n.close()
			return nil, n.err
		}
	}
	n.log.Info("started", zap.String("version", o.Version), zap.Uint32("point_code", uint32(c.Exchange.PointCode)),
		zap.String("api", n.URL()), zap.Int("calls", n.engine.Exchange().Counters().Calls), zap.Bool("cold", o.Cold),
		zap.Duration("took", time.Since(n.clock.start).Round(time.Millisecond)))
	n.giveFilesAway()
	go n.run()
	return n, nil
}

// Stop stops the node, and returns what Wait does. Commands that are waiting
// are cancelled; calls stay in the store, for the next start.
func (n *Node) Stop() error {
	n.stop()
	return n.Wait()
}

// Done is closed when the node has stopped, whether told to or for a failure.
func (n *Node) Done() <-chan struct{} { return n.done }

// Wait waits for the node to stop, and returns the failure that made it, if any.
func (n *Node) Wait() error {
	<-n.done
	return n.err
}

func (n *Node) run() {
	n.err = n.loop()
	if n.err != nil {
		n.log.Error("stopping", said("cause", n.err.Error()))
	} else {
		n.resign()
		n.log.Info("stopping", zap.Int("calls", n.engine.Exchange().Counters().Calls))
	}
	close(n.halted)
	n.close()
}

// atClose has f run when the node stops, before those that were given earlier.
func (n *Node) atClose(what string, f func() error) {
	n.closers = append(n.closers, func() {
		if err := f(); err != nil {
			n.log.Warn("closing", zap.String("what", what), said("error", err.Error()))
		}
	})
}

func (n *Node) close() {
	n.stop()
	for _, f := range slices.Backward(n.closers) {
		f()
	}
	n.log.close()
	close(n.done)
}

// restore makes the engine from the store, which it only reads.
func (n *Node) restore() error {
	tables := engine.Tables()
	if n.isStandby() {
		tables = nil
	}
	n.now = n.clock.now()
	n.gauge.lastEnd = n.now
	e, err := n.newEngine(n.now, n.inForce(n.config), tables, n.opening)
	if err == nil {
		n.engine = e
	}
	return err
}

func (n *Node) openFabric() error {
	opened, err := fabric.Listen(n.inForce(n.config).Fabric)
	if err != nil {
		return err
	}
	if n.fabric == nil {
		n.atClose("fabric", func() error { n.fabric.Close(); return nil })
		n.atClose("cell trace", n.stopCellTrace)
	}
	n.fabric = opened
	return nil
}

// openLinks starts any capture before the links, so that it has their first messages.
func (n *Node) openLinks() (err error) {
	bare := n.config.M3UA
	bare.Links, bare.Destinations = nil, nil
	opened, err := m3ua.Open(bare)
	if err != nil {
		return err
	}
	first := n.links == nil
	if n.links = opened; first {
		n.atClose("links", func() error { return errors.Join(n.links.Close(), n.stopTrace()) })
	}
	var trace operation.Trace
	if n.traceStatus().On {
		n.links.SetTrace(n.recorder.Trace)
	} else if n.config.Trace.Enabled && first {
		if trace, err = (host{n}).Trace(operation.TraceRequest{State: "on"}); err != nil {
			return fmt.Errorf("trace: %w", err)
		}
	}
	if err = n.links.Reconfigure(n.inForce(n.config).M3UA); err != nil && trace.On {
		_, _ = n.stopTrace(), os.Remove(trace.File) // it is new, and empty
	}
	return err
}

func (n *Node) openRecords() error {
	n.records = cdr.Start(n.config.CallRecords)
	n.atClose("call records", n.records.Close)
	return nil
}
