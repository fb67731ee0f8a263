package node

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/store"
)

// This file has what a start makes of the store. It only reads until settleStore, when
// nothing can refuse the start any more.

// opening is what a start has yet to do to the store.
type opening struct {
	survivor *cluster.Survivor // if it leaves a group
	cold     bool              // the calls are to be left out
	restored bool              // and records has their deletion, if so
	records  []store.Record
}

func (n *Node) directory() cluster.Directory {
	return cluster.Directory{Path: n.options.dataDir, Owner: n.options.pointCode, Store: n.store, Tables: engine.Tables()}
}

func (n *Node) openStore() (err error) {
	if err := files.MakeDir(n.config.DataDir); err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	n.atClose("data_dir", func() error {
		n.giveFilesAway()
		return nil
	})
	n.store, err = store.Open(StoreFile(n.config), n.config.Exchange.PointCode)
	if errors.Is(err, store.ErrDamaged) && n.inGroup() && n.directory().IsMember() {
		return fmt.Errorf("%w; move it away and start this member again, and it will make another from the group's log", err)
	} else if err != nil {
		return err
	}
	n.source = n.store
	if n.store.DroppedLastBatch() {
		n.log.Warn("the last batch of the store's journal was cut short or is damaged, and has been dropped; " +
			"after a crash in the middle of a write, nobody had been told of it")
	}
	n.atClose("store", func() error {
		n.beside.Wait()
		return n.store.Close()
	})
	return nil
}

// checkMembership keeps a member's store from being run alone by mistake, beside its group.
func (n *Node) checkMembership() error {
	switch member := n.directory().IsMember(); {
	case !member:
	case n.options.Alone:
		survivor, err := n.directory().Survivor()
		if err != nil {
			return err
		}
		n.opening.survivor, n.source = survivor, survivor.Store
		n.atClose("survivor", n.closeSurvivor)
	case !n.inGroup():
		return fmt.Errorf("%s is the data directory of a member of a group: "+
			"put cluster back in the file or, if the others are lost for good, run it with --alone", n.config.DataDir)
	case n.options.Cold:
		return errors.New("a member of a group cannot start cold: use release all and reset at the active member")
	}
	return nil
}

func (n *Node) closeSurvivor() error {
	survivor := n.opening.survivor
	if survivor == nil {
		return nil
	}
	n.opening.survivor, n.source = nil, n.store
	return survivor.Close()
}

// openProvisioning puts the file in force. A member's gives way to what its group has stored.
func (n *Node) openProvisioning() error {
	if err := n.file.open(n.options.File, n.config); err != nil {
		return err
	}
	n.provisioning.Store(provision.Open(n.options.File, n.config, n.file.copied))
	if n.inGroup() {
		return nil
	}
	state, o, err := n.planOpening()
	if err != nil {
		return err
	}
	o.survivor = n.opening.survivor
	n.opening, n.config = o, state.Config
	n.provisioning.Store(state)
	n.file.differs.Store(false)
	return nil
}

// planOpening is for an exchange that starts alone, or founds a group: its file is the truth.
func (n *Node) planOpening() (*provision.State, opening, error) {
	o := opening{cold: n.options.Cold}
	stored, noRecord := n.storedProvisioning()
	latest, noEdits := n.latestProvisioning()
	mark, noMark := firstValue(n.source, backupTable)
	if err := errors.Join(noRecord, noEdits, noMark); err != nil {
		return nil, o, err
	}
	// A group's store is ahead of a file that has never been given its record.
	before, ofGroup := n.provisioning.Load(), n.opening.survivor != nil || n.directory().IsCopy()
	state, err := before.Resume(latest, mark != nil || before.Record.Assumed && !ofGroup)
	if err != nil {
		return nil, o, fmt.Errorf("%s lacks a change that was stored, and cannot take it: %w", n.options.File, err)
	}
	if stored == nil || !stored.Same(state.Record) {
		o.records = append(o.records, state.Record.Stored())
	}
	// An older release does not mark its backups, and has them started cold. What a group
	// has left behind may lack its last changes, as a backup does.
	fromOlder := o.cold && stored == nil && !n.store.IsNew()
	o.restored = mark != nil || fromOlder || ofGroup
	if !o.restored {
		return state, o, nil
	}
	var unreadable error
	read := func(tables ...string) iter.Seq[store.Record] { return recordsOf(n.source, tables, &unreadable) }
	more, err := engine.AfterRestore(n.clock.now(), state.Config.Engine(nil), read, o.cold)
	o.records = slices.Concat(o.records, more, []store.Record{{Table: backupTable, Key: []byte(backupKey)}, cluster.Detachment()})
	return state, o, errors.Join(unreadable, err)
}

// settleStore does what the start has planned.
func (n *Node) settleStore() error {
	if n.inGroup() {
		return nil
	}
	if err := n.commitOpening(n.opening); err != nil {
		return err
	}
	if survivor := n.opening.survivor; survivor != nil {
		n.log.Warn("leaving the group: empty the data directories of the other members before they start again")
		if err := errors.Join(survivor.Leave(), n.closeSurvivor()); err != nil {
			return err
		}
	}
	n.opening = opening{}
	_ = n.writeCopy() // the alarm tells
	return nil
}

func (n *Node) commitOpening(o opening) error {
	if o.restored {
		n.log.Warn("the store may lack what happened after it was copied, so identifiers and serials leap ahead", zap.Bool("cold", o.cold))
	} else if o.cold {
		if err := n.source.Clear(engine.ColdStartTables()...); err != nil {
			return err
		}
	}
	return n.source.Commit(o.records)
}

// found prepares the store of the member that founds a group.
func (n *Node) found() error {
	state, o, err := n.planOpening()
	if err != nil {
		return err
	}
	// Once the group has the provisioning, a file that does not fit the calls could not mend it.
	if _, err := n.newEngine(n.clock.now(), state.Config, engine.Tables(), o); err != nil {
		return err
	}
	key, err := n.sharedKey(state.Config)
	if err != nil {
		return err
	}
	first := state.Record
	first.Moves = nil // the others have addresses of their own
	o.records = slices.Concat(o.records, key, []store.Record{first.Stored()})
	return n.commitOpening(o)
}

// newEngine makes an engine from some tables, as they will be after an opening.
func (n *Node) newEngine(now time.Time, c *config.Config, tables []string, o opening) (*engine.Engine, error) {
	key, err := n.hashKey(c)
	if err != nil {
		return nil, err
	}
	later := slices.DeleteFunc(slices.Clone(o.records), func(r store.Record) bool {
		return r.Value == nil || !slices.Contains(tables, r.Table)
	})
	if o.cold {
		tables = slices.DeleteFunc(tables, func(t string) bool { return slices.Contains(engine.ColdStartTables(), t) })
	}
	var unreadable error
	e, err := engine.New(now, c.Engine(key), func(yield func(store.Record) bool) {
		for _, records := range []iter.Seq[store.Record]{recordsOf(n.source, tables, &unreadable), slices.Values(later)} {
			for r := range records {
				if !yield(r) {
					return
				}
			}
		}
	})
	if unreadable != nil {
		return nil, unreadable
	}
	if err != nil {
		return nil, fmt.Errorf("the store %s cannot be taken up, and is unchanged: %w", storeIn(n.options.dataDir), err)
	}
	return e, nil
}
