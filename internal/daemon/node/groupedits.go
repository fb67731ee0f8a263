package node

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/store"
)

// In a group, each edit is a record too, which every member makes in its own file.
const (
	editTable = "edits"
	// keptEdits is how many a member that is down may miss. After more, its file differs.
	keptEdits = 1000
	// editsFile, in the data directory, has the number of the last edit that the member made.
	editsFile = "last-edit"
)

type sharedEdit struct {
	config.Edit
	Number uint64 `json:"number"`
	Digest string `json:"digest"` // of the provisioning after it
}

func editKey(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }

func (n *Node) sharedEdits() (all []sharedEdit) {
	for r := range stored(n.store, []string{editTable}, new(error)) { // a store that fails stops the node
		var e sharedEdit
		if json.Unmarshal(r.Value, &e) == nil {
			all = append(all, e)
		}
	}
	return all
}

// shareEdit runs on the loop.
func (n *Node) shareEdit(e config.Edit) error {
	if n.isStandby() {
		return errRoleChanged
	}
	shared := sharedEdit{e, n.lastEdit + 1, n.config.Digest()}
	for _, earlier := range n.sharedEdits() {
		shared.Number = max(shared.Number, earlier.Number+1)
	}
	value, err := json.Marshal(shared)
	if err != nil {
		return err
	}
	n.lastEdit = shared.Number
	n.engine.Keep(store.Record{Table: editTable, Key: editKey(shared.Number), Value: value}, store.Record{Table: editTable, Key: editKey(shared.Number - keptEdits)})
	return n.noteEdit(shared.Number)
}

func (n *Node) noteEdit(number uint64) error {
	return writeWhole(filepath.Join(n.options.dataDir, editsFile), fmt.Sprintln(number))
}

// followEdits makes the edits that this member's file lacks, until ctx ends.
func (n *Node) followEdits(ctx context.Context) {
	for tick := time.Tick(200 * time.Millisecond); ctx.Err() == nil; <-tick {
		all := n.sharedEdits()
		if len(all) == 0 {
			continue
		}
		content, absent := os.ReadFile(filepath.Join(n.options.dataDir, editsFile))
		made, _ := strconv.ParseUint(strings.TrimSpace(string(content)), 10, 64) // none, if it cannot be read
		if absent != nil {
			made = n.editsMade(ctx, all)
		}
		for _, e := range all {
			if e.Number <= made || ctx.Err() != nil {
				continue
			}
			_, err := n.edit(e.Edit, false)
			if n.isStopping() {
				return
			}
			if err = errors.Join(err, n.noteEdit(e.Number)); err != nil {
				n.log.Warn("a change of the group's was not made here", said("change", e.Verb+" "+e.Thing+" "+e.ID), said("cause", err.Error()))
			}
		}
	}
}

// editsMade judges the file of a member that is new, or has lost its data directory.
func (n *Node) editsMade(ctx context.Context, all []sharedEdit) (made uint64) {
	digest, _ := ask(ctx, n, func() string { return n.config.Digest() }) // it fails only at the stop
	active := activeMember(n.group.Members(true))
	for _, e := range all {
		if e.Digest == digest || active.Name != "" && !active.Self && !active.Differs {
			made = e.Number
		}
	}
	if made > 0 {
		_ = n.noteEdit(made) // or it is judged again
	}
	return made
}

// keepFile has a member's file follow the group's changes, until the node stops.
func (n *Node) keepFile() error {
	if !n.inGroup() {
		return nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() { n.followEdits(ctx) })
	n.atClose("file", func() error {
		cancel()
		following.Wait()
		return nil
	})
	return nil
}
