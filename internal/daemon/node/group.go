package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/store"
	"go.uber.org/zap"
)

// This file has a node's part in a group. A standby has an engine with no peers or
// lines, no links and no ports. Taking over is a restart from its store.

// The alarms of a group.
const (
	memberLost    = "member-lost"
	memberDiffers = "member-differs"
)

// membership is what the loop knows of the group.
type membership struct {
	*cluster.Group
	// term is this member's while it is active. offered is one that it has yet to take up.
	term, offered *cluster.Term
	handover      *handover
	alarmed       map[string]bool
	lastEdit      uint64 // that this member has shared
}

type handover struct {
	to   string
	done chan error
}

func (n *Node) inGroup() bool   { return n.options.cluster != nil }
func (n *Node) isStandby() bool { return n.inGroup() && n.group.term == nil }

// checkMembership keeps a member's store from being run alone by mistake, beside its group.
func (n *Node) checkMembership() error {
	switch member := cluster.IsMember(n.config.DataDir); {
	case n.options.Alone && member:
		n.log.Warn("leaving the group: empty the data directories of the other members before they start again")
		return cluster.Leave(n.config.DataDir, n.store)
	case member && !n.inGroup():
		return fmt.Errorf("%s is the data directory of a member of a group: put cluster back in the file or, if the others are lost for good, run it with --alone", n.config.DataDir)
	case n.options.Cold && n.inGroup():
		return errors.New("a member of a group cannot start cold: use release all and reset at the active member")
	}
	return nil
}

func (n *Node) openGroup() (err error) {
	if !n.inGroup() {
		return nil
	}
	c := n.config
	n.group.Group, err = cluster.Open(cluster.Options{
		Cluster: *c.Cluster, Exchange: fmt.Sprintf("%s with point code %d", c.Name, c.Exchange.PointCode), DataDir: c.DataDir,
		Store: n.store, Tables: engine.Tables(), API: n.URL(), Digest: c.Digest(), Log: n.log.Logger,
		Founding: func() ([]store.Record, error) { return n.sharedKey(c) },
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() { n.follow(ctx) })
	following.Go(func() { n.followEdits(ctx) })
	n.atClose("cluster", func() error {
		cancel()
		defer following.Wait()
		return n.group.Close()
	})
	return nil
}

// follow tells the loop of each term's beginning and end. A post fails only at the stop.
func (n *Node) follow(ctx context.Context) {
	for {
		term, err := n.group.Lead(ctx)
		if err != nil || n.post(ctx, func() { n.group.offered = term }) != nil {
			return
		}
		<-term.Ended()
		_ = n.post(ctx, func() {})
	}
}

// keepRole makes the node what the group says that it is. It runs between rounds, and
// takes the error of the last.
func (n *Node) keepRole(timer *time.Timer, err error) error {
	g := &n.group
	if !n.inGroup() {
		return err
	}
	if len(g.Failed()) > 0 {
		return fmt.Errorf("the store cannot be written, so this member has stopped: %w", <-g.Failed())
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
		if g.handover = nil; h != nil {
			go func() { h.done <- term.Resign(h.to) }()
		}
	}
	if term := g.offered; term != nil && g.term == nil {
		if g.offered = nil; !term.Over() {
			return n.takeOver(term)
		}
	}
	return nil
}

func (n *Node) takeOver(term *cluster.Term) error {
	start := time.Now()
	n.group.term = term
	key, err := n.sharedKey(n.config)
	if err == nil {
		err = term.Commit(key)
	}
	if err == nil {
		err = n.reopen()
	}
	if err != nil {
		n.log.Error("this member cannot take over", said("cause", err.Error()))
		// The pause keeps a group whose members all fail from spinning.
		time.AfterFunc(time.Second, func() { _ = term.Resign("") })
		return n.standBy()
	}
	term.Serve()
	n.log.Info("active", zap.Int("calls", n.engine.Exchange().Counters().Calls), zap.Duration("took", time.Since(start).Round(time.Millisecond)))
	return nil
}

func (n *Node) standBy() error {
	if n.pending != nil { // whatever becomes of it, nobody is told
		if err := <-n.committed; err != nil {
			n.log.Debug("the last commit failed", zap.Error(err))
		}
	}
	n.group.term, n.pending = nil, nil
	n.log.Warn("standing by")
	return n.reopen()
}

var errRoleChanged = &operation.Error{
	Kind: operation.Cancelled, Message: "this member has changed its role; ask the active one what became of the command",
}

// reopen replaces the engine, the links and the ports with those of the node's role.
func (n *Node) reopen() error {
	n.fabric.Close()
	_ = n.links.Close() // what it loses is mended as after a crash
	for token := range n.commands {
		n.reply(engine.Reply{Token: token, Err: errRoleChanged})
	}
	n.watch.linkFaults, n.watch.level, n.gauge, n.group.alarmed = map[string]string{}, exchange.NoCongestion, gauge{}, nil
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

// activeMember returns the member that was last heard to be active, if there is one.
func activeMember(members []operation.Member) (m operation.Member) {
	if i := slices.IndexFunc(members, func(m operation.Member) bool { return m.Role == cluster.Active }); i >= 0 {
		m = members[i]
	}
	return m
}

func (n *Node) standbyError(members []operation.Member) error {
	text := "no member is active now; show cluster says why"
	if active := activeMember(members); active.Name != "" {
		text = fmt.Sprintf("the active member is %s, at %s", active.Name, active.API)
	}
	return &operation.Error{Kind: operation.Standby, Message: n.options.cluster.Member + " is a standby, and " + text}
}

// forStandby names the operations that a standby answers for itself.
var forStandby = []string{"show status", "show alarms", "show links", "show ports", "show causes", "show log", "reload", "backup"}

// inspectGroup keeps the alarms about the members.
func (n *Node) inspectGroup() {
	if !n.inGroup() || n.now.Sub(n.clock.wall) < linkGrace/2 {
		return
	}
	before := n.group.alarmed
	n.group.alarmed = map[string]bool{}
	for _, m := range n.group.Members(false) {
		differs := ""
		if n.group.alarmed[m.Name] = true; m.Differs {
			differs = "its peers, routes, lines or settings are not this member's: compare their files, and reload"
		}
		n.engine.KeepAlarm(n.now, memberLost, m.Name, m.Reason)
		n.engine.KeepAlarm(n.now, memberDiffers, m.Name, differs)
	}
	for name := range before {
		if !n.group.alarmed[name] { // it has been removed
			n.engine.ClearAlarm(n.now, memberLost, name)
			n.engine.ClearAlarm(n.now, memberDiffers, name)
		}
	}
}

// manage performs an operation on the group. It runs beside the loop, which may be
// waiting for a majority.
func (n *Node) manage(ctx context.Context, request any) (any, error) {
	members := n.group.Members(true)
	role := func(name string) string {
		if i := slices.IndexFunc(members, func(m operation.Member) bool { return m.Name == name }); i >= 0 {
			return members[i].Role
		}
		return "no member"
	}
	if _, query := request.(*operation.None); query {
		return members, nil
	} else if !activeMember(members).Self {
		return nil, n.standbyError(members)
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	var done string
	var err error
	switch q := request.(type) {
	case *operation.MemberRequest:
		if err = n.options.cluster.CheckAddress(q.Address); err == nil {
			done, err = q.Name+" is a member: add it to the other members' files too", n.group.Add(ctx, q.Name, q.Address)
		}
	case *operation.OnMember:
		if is := role(q.Name); is != cluster.Standby && is != cluster.Unreachable {
			err = fmt.Errorf("%s is %s; only a standby or an unreachable member can be removed", q.Name, is)
		} else {
			done, err = q.Name+" is no member now: stop it, and take it out of the files", n.group.Remove(q.Name)
		}
	case *operation.HandoverRequest:
		done, err = n.handOver(ctx, members, q.To)
	}
	if err != nil {
		return nil, operation.AsError(err)
	}
	return operation.Done{Message: done}, nil
}

// successor picks a standby that is fit to take over.
func successor(members []operation.Member, wanted string) (string, error) {
	fit := slices.DeleteFunc(slices.Clone(members), func(m operation.Member) bool {
		return m.Role != cluster.Standby || m.Name != cmp.Or(wanted, m.Name) || m.Differs && wanted == ""
	})
	if len(fit) == 0 {
		return "", fmt.Errorf("there is no standby %sto take over; show cluster lists the members", strings.TrimLeft(wanted+" ", " "))
	}
	return slices.MinFunc(fit, func(a, b operation.Member) int { return cmp.Compare(a.Lag, b.Lag) }).Name, nil
}

func (n *Node) handOver(ctx context.Context, members []operation.Member, to string) (_ string, err error) {
	h := &handover{done: make(chan error, 1)}
	if h.to, err = successor(members, to); err != nil {
		return "", err
	}
	taken, err := ask(ctx, n, func() bool {
		if n.isStandby() || n.group.handover != nil {
			return false
		}
		n.group.handover = h
		return true
	})
	if !taken {
		return "", cmp.Or(err, error(errRoleChanged))
	}
	select {
	case err = <-h.done:
	case <-n.halted:
		return "", n.haltedError()
	}
	for end, tick := time.Now().Add(time.Minute), time.Tick(20*time.Millisecond); err == nil && ctx.Err() == nil && (<-tick).Before(end); {
		if active := activeMember(n.group.Members(true)); active.Name != "" {
			return active.Name + " is active, at " + active.API, nil
		}
	}
	return "", errors.Join(errors.New("the lead has not been seen to pass: show cluster says who has it"), err)
}

// resign spares the others an election when the active member is stopped.
func (n *Node) resign() {
	if term := n.group.term; term != nil && !term.Over() {
		n.fabric.Close()
		_ = n.links.Close() // the peers have been quiet
		if to, err := successor(n.group.Members(false), ""); err == nil {
			_ = term.Resign(to) // or they elect one
		}
	}
}
