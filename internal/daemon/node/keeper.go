package node

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// This file has the work beside the loop that keeps the file up to date, and a standby
// ready. Nothing depends on its timing: a takeover reads the store for itself.

// decoded spares the decoding of a record that has not changed.
type decoded struct {
	mu     sync.Mutex
	value  []byte
	record *provision.Record
}

// storedProvisioning returns nil if the store is new, or has been written only by an older release.
func (n *Node) storedProvisioning() (*provision.Record, error) {
	d := &n.decoded
	d.mu.Lock()
	defer d.mu.Unlock()
	value, err := firstValue(n.source, provision.Table)
	if value == nil {
		return nil, err
	}
	if !bytes.Equal(value, d.value) {
		r, err := provision.Decode(value)
		if err != nil {
			return nil, err
		}
		d.value, d.record = value, r
	}
	return d.record, nil
}

// latestProvisioning is what is stored or, until something is, what this process has.
func (n *Node) latestProvisioning() (provision.Record, error) {
	stored, err := n.storedProvisioning()
	if err != nil {
		return provision.Record{}, err
	}
	r := *cmp.Or(stored, &n.provisioning.Load().Record)
	r.Assumed = false
	return withOlderEdits(n.source, r)
}

func (n *Node) startKeeper() error {
	ctx, cancel := context.WithCancel(context.Background())
	var keeping sync.WaitGroup
	keeping.Go(func() { n.keep(ctx) })
	n.atClose("keeper", func() error {
		cancel()
		keeping.Wait()
		return nil
	})
	return nil
}

func (n *Node) keep(ctx context.Context) {
	interval := time.Second
	if n.inGroup() {
		interval /= 10
	}
	var inspected *provision.State
	var due time.Time
	for tick := time.Tick(interval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		late := time.Now().After(due)
		if late {
			due = time.Now().Add(time.Second)
			n.giveFilesAway()
		}
		if late || *n.file.fault.Load() == "" {
			_ = n.writeCopy() // the alarm tells
		}
		if !n.inGroup() || !n.group.Current() {
			continue
		}
		n.describeToGroup()
		err := n.followGroup(ctx)
		if state := n.provisioning.Load(); err != nil || late || state != inspected {
			inspected = state
			n.group.SetTrouble(errorText(cmp.Or(err, n.fitToServe(state.Config))))
		}
	}
}

// followGroup works out a standby's configuration, so that a takeover need not.
func (n *Node) followGroup(ctx context.Context) error {
	select {
	case n.changing <- struct{}{}:
		defer func() { <-n.changing }()
	default:
		return nil
	}
	if n.group.serving.Load() {
		return nil
	}
	before := n.provisioning.Load()
	next, err := n.groupState()
	if err != nil || next == before {
		return err
	}
	next.Digest()                    // now, and not on the loop
	_, _ = ask(ctx, n, func() bool { // it fails only at the stop
		unchanged := n.isStandby() && n.provisioning.Load() == before
		if unchanged {
			n.setProvisioning(next)
		}
		return unchanged
	})
	return nil
}

func (n *Node) groupState() (*provision.State, error) {
	latest, err := n.latestProvisioning()
	if err != nil {
		return nil, err
	}
	state := n.provisioning.Load()
	if state.Has(latest) {
		return state, nil
	}
	content, _ := config.ReadFile(n.options.File) // without it, the record's addresses serve
	next, err := state.Follow(latest, content)
	if err != nil {
		return nil, fmt.Errorf("its own settings do not go with the group's provisioning: %w", err)
	}
	return next, nil
}

// fitToServe says why a standby could not take over, as far as that can be tried.
func (n *Node) fitToServe(c *config.Config) error {
	if n.tryAddresses(c) != nil {
		n.group.Members(true) // the active member may just have been given that address
		return n.tryAddresses(c)
	}
	if d := n.group.declined.Load(); d != nil && time.Since(d.at) < declinedFor {
		return d.cause
	}
	return nil
}

// tryAddresses binds each address for a moment. Of one that the active member holds on
// the same host, it tries only that the host has it.
func (n *Node) tryAddresses(c *config.Config) error {
	n.group.binding.Lock()
	defer n.group.binding.Unlock()
	if n.group.serving.Load() {
		return nil
	}
	held := n.group.HeldHere()
	free := func(address string) string {
		host, _, _ := net.SplitHostPort(address)
		if address == "" || held(address) {
			return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), "0")
		}
		return address
	}
	trial := c.M3UA
	trial.Destinations = nil
	for _, l := range c.M3UA.Links {
		trial.Links = []m3ua.LinkConfig{{Name: l.Name, Transport: l.Transport, Listen: free(cmp.Or(l.Listen, l.Local))}}
		opened, err := m3ua.Open(trial)
		if err != nil {
			return fmt.Errorf("it cannot bind its link %s: %w", l.Name, err)
		}
		_ = opened.Close() // it has carried nothing
	}
	for _, p := range c.Fabric.Ports {
		opened, err := net.ListenPacket("udp", free(p.Local))
		if err != nil {
			return fmt.Errorf("it cannot bind its port %s: %w", p.Name, err)
		}
		_ = opened.Close()
	}
	return nil
}

func addressesOf(c *config.Config) (all []string) {
	for _, l := range c.M3UA.Links {
		all = append(all, cmp.Or(l.Listen, l.Local))
	}
	for _, p := range c.Fabric.Ports {
		all = append(all, p.Local)
	}
	return all
}
