package cluster

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/store"
)

// A member that has no log cannot tell a new group from one whose disk it has lost. So:
//
//   - A group is founded only when every member answers, and none has a group.
//   - A member joins only when it knows a bound on all that it may have promised: from a
//     leader that has just committed without it, or else from every other member.
//   - It then votes only in later terms, and only for logs that reach that bound.

// The founder's store has the group's identifier.
const groupTable, groupKey = "cluster", "group"

// join founds or joins the group, if the answers allow. Otherwise it says why not.
func (g *Group) join(answers map[string]answer) (waiting string, _ error) {
	var p pledge
	var silent, stocked []string
	proven, own := false, g.stock()
	for _, m := range g.options.Members {
		a := answers[m.Name]
		switch {
		case m.Name == g.options.Member:
			a.Stock = own
		case a.err != nil:
			silent = append(silent, fmt.Sprintf("%s (%v)", m.Name, a.err))
		case a.Group != "" && p.Group != "" && a.Group != p.Group:
			return "the other members belong to two different groups", nil
		case a.Group != "":
			p.Group, p.Term, proven = a.Group, max(p.Term, a.Term), proven || a.Proven
			if p.Last.before(a.Last) {
				p.Last = a.Last
			}
		case !slices.Equal(a.Members, g.names()):
			return m.Name + " lists other members in its file", nil
		}
		if a.Stock != nothing {
			stocked = append(stocked, m.Name)
		}
	}
	switch {
	case p.Group != "" && own == original:
		return "the group exists, and joining it would replace the calls in this member's own store: move state.db away", nil
	case len(silent) > 0 && !proven:
		return "it has no log, and cannot safely go on without an answer from " + strings.Join(silent, " and "), nil
	case p.Group != "":
		return "", g.enter(p, func(*disk) error { return nil })
	case len(stocked) > 1:
		return strings.Join(stocked, " and ") + " each have a store of their own: keep one, and move the other state.db away", nil
	case append(stocked, g.names()[0])[0] == g.options.Member:
		p.Group = rand.Text()
		return "", g.enter(p, func(d *disk) error { return g.found(d, p.Group) })
	}
	return "another member is founding the group", nil
}

func (g *Group) names() (names []string) {
	for _, m := range g.options.Members {
		names = append(names, m.Name)
	}
	return slices.Sorted(slices.Values(names))
}

// stock is what a member without a log has in its store.
type stock uint8

const (
	nothing  stock = iota
	copied         // from a group's log
	original       // of an exchange that ran alone
)

func (g *Group) stock() stock {
	if g.options.Store.Applied() > 0 {
		return copied
	}
	for _, table := range g.options.Tables {
		if g.options.Store.Each(table, func(store.Record) error { return io.EOF }) != nil {
			return original
		}
	}
	return nothing
}

// enter makes a new log, and becomes a member in the last step.
func (g *Group) enter(p pledge, prepare func(*disk) error) error {
	if err := os.RemoveAll(logDir(g.options.DataDir)); err != nil {
		return err
	}
	d, err := openDisk(g.options.DataDir)
	if err != nil {
		return err
	}
	if err := errors.Join(prepare(d), d.close()); err != nil {
		return err
	}
	if err := p.write(g.options.DataDir); err != nil {
		return err
	}
	return g.resume()
}

// found begins the log with a snapshot of the store, which each member must then fetch.
func (g *Group) found(d *disk, id string) error {
	var members raft.Configuration
	for _, m := range g.options.Members {
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(m.Name), Address: raft.ServerAddress(m.Address)})
	}
	records, err := g.options.Founding()
	if err != nil {
		return err
	}
	// A commit also makes the store forget its place in any earlier log.
	if err := g.options.Store.Commit(append(records, store.Record{Table: groupTable, Key: []byte(groupKey), Value: []byte(id)})); err != nil {
		return err
	}
	_, transport := raft.NewInmemTransport("")
	if err := raft.BootstrapCluster(g.settings(), d.log, d.log, d.snapshots, transport, members); err != nil {
		return err
	}
	return d.condense(g.state, members)
}

// allows reports whether the pledge lets a request through to Raft.
func (p pledge) allows(request any) bool {
	switch r := request.(type) {
	case *raft.RequestVoteRequest:
		return r.Term > p.Term && !(position{r.LastLogTerm, r.LastLogIndex}).before(p.Last)
	case *raft.RequestPreVoteRequest:
		return r.Term > p.Term && !(position{r.LastLogTerm, r.LastLogIndex}).before(p.Last)
	case *raft.AppendEntriesRequest:
		return r.Term >= p.Last.Term // no leader that has been overtaken
	}
	return true
}
