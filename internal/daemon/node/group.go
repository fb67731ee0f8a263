package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/provision"
)

// This file has a node's part in a group. A standby has an engine with no peers or
// lines, no links and no ports. Taking over is a restart from its store.

// The alarms of a group.
const (
	memberLost    = "member-lost"
	memberDiffers = "member-differs"
	clocksDiffer  = "clocks-differ"
)

const (
	// mostSkew is how far the members' clocks may differ. A call is timed by one and ended
	// by another, and charges are in seconds.
	mostSkew = time.Second
	// declinedFor is how long a failed takeover counts against a member.
	declinedFor = 10 * time.Second
	// settlingTime is how long a handover waits for a member to become a standby.
	settlingTime = 5 * time.Second
)

// membership is what the loop knows of the group.
type membership struct {
	*cluster.Group
	// term is this member's while it is active. offered is one that it has yet to take up.
	term, offered *cluster.Term
	handover      *handover
	alarmed       map[string]bool

	// The rest may be used from any goroutine.
	binding    sync.Mutex // held while the links and ports are being opened, or tried
	describing sync.Mutex
	serving    atomic.Bool
	declined   atomic.Pointer[declined]
}

type declined struct {
	cause error
	at    time.Time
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
		Cluster: *c.Cluster, Directory: n.directory(), Exchange: fmt.Sprintf("%s with point code %d", c.Name, c.Exchange.PointCode),
		Founding: n.found, API: n.URL(), Profile: n.profile(n.provisioning.Load()), Now: n.clock.now, Log: n.log.Logger,
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	// A stop waits only so long for a commit that no majority answers.
	context.AfterFunc(n.ending, func() { time.AfterFunc(3*drainTime, cancel) })
	var following sync.WaitGroup
	following.Go(func() { n.follow(ctx) })
	n.atClose("cluster", func() error {
		cancel()
		n.group.Close()
		following.Wait()
		return nil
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
	role, _ := n.group.Role()
	if role == cluster.Standby || role == cluster.Active { // it may have taken over since
		role = "a standby"
	}
	return &operation.Error{Kind: operation.Standby, Message: fmt.Sprintf("%s is %s, and %s", n.options.cluster.Member, role, text)}
}

// inspectGroup keeps the alarms about the members.
func (n *Node) inspectGroup() {
	if !n.inGroup() || n.now.Sub(n.clock.wall) < linkGrace/2 {
		return
	}
	before := n.group.alarmed
	n.group.alarmed = map[string]bool{}
	for _, m := range n.group.Members(false) {
		n.group.alarmed[m.Name] = true
		n.keepMemberAlarms(m)
	}
	for name := range before {
		if !n.group.alarmed[name] { // it has been removed
			n.keepMemberAlarms(operation.Member{Name: name})
		}
	}
}

func (n *Node) keepMemberAlarms(m operation.Member) {
	var differs, skew string
	if m.Differs {
		differs = "its file differs from the provisioning in force: compare the files, and reload at the active member"
	}
	if by := (time.Duration(m.ClockAheadMS) * time.Millisecond).Abs(); by > mostSkew {
		skew = fmt.Sprintf("its clock and this member's differ by %v, and a takeover would change charges by as much: "+
			"set the clocks, and restart the member whose clock was wrong", by.Round(time.Second))
	}
	n.engine.KeepAlarm(n.now, memberLost, m.Name, m.Reason)
	n.engine.KeepAlarm(n.now, memberDiffers, m.Name, differs)
	n.engine.KeepAlarm(n.now, clocksDiffer, m.Name, skew)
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
		err = n.options.cluster.CheckAddress(q.Address)
		if err == nil {
			done, err = q.Name+" is a member: add it to the other members' files too", n.group.Add(ctx, q.Name, q.Address)
		}
	case *operation.OnMember:
		if is := role(q.Name); is == cluster.Active || is == "no member" {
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
		return m.Role != cluster.Standby || m.Name != cmp.Or(wanted, m.Name)
	})
	if i := slices.IndexFunc(members, func(m operation.Member) bool { return m.Name == wanted }); i >= 0 && members[i].Reason != "" {
		return "", fmt.Errorf("there is no standby %s to take over: %s", wanted, members[i].Reason)
	}
	if len(fit) == 0 {
		return "", fmt.Errorf("there is no standby %sto take over; show cluster lists the members", strings.TrimLeft(wanted+" ", " "))
	}
	return slices.MinFunc(fit, func(a, b operation.Member) int { return cmp.Compare(a.Lag, b.Lag) }).Name, nil
}

func mayBecomeFit(m operation.Member) bool {
	return m.Role == cluster.Joining || m.Role == cluster.Unfit
}

func (n *Node) handOver(ctx context.Context, members []operation.Member, to string) (_ string, err error) {
	h := &handover{done: make(chan error, 1)}
	// A script may have started the successor only a moment ago.
	end := time.Now().Add(settlingTime)
	for tick := time.Tick(50 * time.Millisecond); slices.ContainsFunc(members, mayBecomeFit) && ctx.Err() == nil; <-tick {
		if _, err := successor(members, to); err == nil || time.Now().After(end) {
			break
		}
		members = n.group.Members(true)
	}
	h.to, err = successor(members, to)
	if err != nil {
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
	if !errors.Is(cause, cluster.ErrDeposed) {
		n.log.Error("this member cannot take over", said("cause", cause.Error()))
		cause = fmt.Errorf("it was elected, and could not take over: %w", cause)
		n.group.declined.Store(&declined{cause, time.Now()})
		n.group.SetTrouble(cause.Error())
	}
	// The pause keeps a group whose members all fail from spinning.
	time.AfterFunc(time.Second, func() {
		to, _ := successor(n.group.Members(true), "") // or Raft picks one
		_ = term.Resign(to)
	})
}

// describeRole completes a status with the node's place in its group.
func (n *Node) describeRole(s *operation.HostStatus) {
	s.Member, s.Role, s.Active = n.options.cluster.Member, cluster.Active, n.options.cluster.Member
	if n.isStandby() {
		s.Role, s.Reason = n.group.Role()
		s.Active = n.group.Leader()
	}
}

func (n *Node) profile(s *provision.State) cluster.Profile {
	return cluster.Profile{
		Digest: s.Digest(), StartDigest: s.Config.StartDigest(), Binds: addressesOf(s.Config),
		Differs: n.file.differs.Load() || *n.file.fault.Load() != "",
	}
}

// describeToGroup tells the group of the provisioning in force, and of the file.
func (n *Node) describeToGroup() {
	if !n.inGroup() {
		return
	}
	n.group.describing.Lock()
	defer n.group.describing.Unlock()
	s := n.provisioning.Load()
	n.group.Describe(s.Config.Cluster.Members, n.profile(s))
}
