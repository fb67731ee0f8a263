package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"go.uber.org/zap"
)

// keepRole makes the node what the group says that it is. It runs between rounds, and
// takes the error of the last.
func (n *Node) keepRole(timer *time.Timer, err error) error {
	g := &n.group
	if !n.inGroup() {
		return err
	}
	if len(g.Failed()) > 0 {
		return fmt.Errorf("its disk has failed, so this member has stopped: %w", <-g.Failed())
	}
	if err == nil && g.handover != nil && g.term != nil {
		err = n.drain(timer)
	}
	if err != nil && !errors.Is(err, cluster.ErrDeposed) {
		return err
	}
	if term, h := g.term, g.handover; term != nil && (term.Over() || h != nil) {
		if err := n.standBy(); err != nil {
			return err
		}
		g.handover = nil
		if h != nil {
			go func() { h.done <- term.Resign(h.to) }()
		}
	}
	if term := g.offered; term != nil && g.term == nil {
		g.offered = nil
		if !term.Over() {
			return n.takeOver(term)
		}
	}
	return nil
}

func (n *Node) takeOver(term *cluster.Term) error {
	start := time.Now()
	n.group.term = term
	if err := n.takeUp(term); err != nil {
		n.decline(term, err)
		return n.standBy()
	}
	term.Serve()
	took := time.Since(start).Round(time.Millisecond)
	n.log.Info("active", zap.Int("calls", n.engine.Exchange().Counters().Calls), zap.Duration("took", took))
	return nil
}

// takeUp restarts the exchange from what the group has stored, its provisioning included.
func (n *Node) takeUp(term *cluster.Term) error {
	state, err := n.groupState()
	if err != nil {
		return err
	}
	n.setProvisioning(state)
	key, err := n.sharedKey(n.config)
	if err != nil {
		return err
	}
	if err := term.Commit(key); err != nil {
		return err
	}
	if err := n.reopen(); err != nil {
		return err
	}
	stored, err := n.storedProvisioning()
	if stored == nil || !stored.Same(state.Record) { // an older release has led until now
		n.engine.Keep(state.Record.Stored())
	}
	return err
}

func (n *Node) standBy() error {
	if n.pending != nil { // whatever becomes of it, nobody is told
		if err := <-n.committed; err != nil {
			n.log.Debug("the last commit failed", zap.Error(err))
		}
	}
	n.group.term, n.pending = nil, nil
	n.undoUncommitted()
	n.log.Warn("standing by")
	return n.reopen()
}

var errRoleChanged = &operation.Error{
	Kind: operation.Cancelled, Message: "this member has changed its role; ask the active one what became of the command",
}

// reopen replaces the engine, the links and the ports with those of the node's role.
func (n *Node) reopen() error {
	n.group.binding.Lock()
	defer n.group.binding.Unlock()
	n.group.serving.Store(!n.isStandby())
	n.fabric.Close()
	_ = n.links.Close() // what it loses is mended as after a crash
	for token := range n.commands {
		n.reply(engine.Reply{Token: token, Err: errRoleChanged})
	}
	n.watch.linkFaults, n.watch.level = map[string]string{}, exchange.NoCongestion
	n.gauge, n.group.alarmed = gauge{}, nil
	for _, step := range []func() error{n.restore, n.openFabric, n.openLinks} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// inForce returns as much of a configuration as the node's role runs.
func (n *Node) inForce(c *config.Config) *config.Config {
	if !n.isStandby() {
		return c
	}
	x := exchange.Config{PointCode: c.Exchange.PointCode, Variant: c.Exchange.Variant, Network: c.Exchange.Network}
	bare := &config.Config{Name: c.Name, Exchange: x, M3UA: c.M3UA}
	bare.M3UA.Links, bare.M3UA.Destinations = nil, nil
	return bare
}

// forStandby names the operations that a standby answers for itself.
var forStandby = []string{
	"show status", "show alarms", "show links", "show ports", "show causes", "show log", "show config", "reload", "backup",
}
