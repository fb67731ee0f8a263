package node

import (
	"fmt"
	"iter"
	"slices"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/store"
)

func (n *Node) openStore() (err error) {
	if err := files.MakeDir(n.config.DataDir); err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	if n.store, err = store.Open(StoreFile(n.config), n.config.Exchange.PointCode); err != nil {
		return err
	}
	n.atClose("store", func() error {
		n.copying.Wait()
		return n.store.Close()
	})
	return nil
}

// settleStore empties the store for a cold start, once nothing can refuse the start.
func (n *Node) settleStore() error {
	if !n.options.Cold {
		return nil
	}
	return n.store.Clear(engine.ColdStartTables()...)
}

// engineRecords yields what a new engine starts from, and sets failure if that cannot be read.
func (n *Node) engineRecords(failure *error) iter.Seq[store.Record] {
	tables := engine.Tables()
	if n.isStandby() {
		tables = nil
	} else if n.options.Cold {
		tables = slices.DeleteFunc(tables, func(t string) bool { return slices.Contains(engine.ColdStartTables(), t) })
	}
	return stored(n.store, tables, failure)
}
