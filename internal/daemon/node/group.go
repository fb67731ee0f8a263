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

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/store"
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
}

type handover struct {
	to   string
	done chan error
}

func (n *Node) inGroup() bool   { return n.options.cluster != nil }
func (n *Node) isStandby() bool { return n.inGroup() && n.group.term == nil }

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

// decline passes on a term that this member cannot take up.
func (n *Node) decline(term *cluster.Term, cause error) {
	n.log.Error("this member cannot take over", said("cause", cause.Error()))
	// The pause keeps a group whose members all fail from spinning.
	time.AfterFunc(time.Second, func() { _ = term.Resign("") })
}

// describeRole completes a status with the node's place in its group.
func (n *Node) describeRole(s *operation.HostStatus) {
	s.Member, s.Role, s.Active = n.options.cluster.Member, cluster.Active, n.options.cluster.Member
	if n.isStandby() {
		s.Role, s.Active = cluster.Standby, n.group.Leader()
	}
}

// provisioned tells the group of a configuration that has come into force, and of the
// digest of this member's file.
func (n *Node) provisioned(_ *config.Config, digest string) {
	if n.inGroup() && n.group.Group != nil {
		n.group.SetDigest(digest)
	}
}
