package store

import (
	"bytes"
	"errors"
	"maps"
	"slices"

	bolt "go.etcd.io/bbolt"
	bolterr "go.etcd.io/bbolt/errors"
)

// changes is the net effect of a run of batches. The zero value has none.
type changes struct {
	tables map[string]*tableChanges
	last   uint64 // the number of the last batch
	octets int64  // that the batches take in a journal
	from   int64  // where the first is in the journal
}

type tableChanges struct {
	cleared bool              // the values start from an empty table
	values  map[string][]byte // they lie in their batches; nil deletes
	// No key above ceiling was there before these changes. So one that comes and
	// goes up there, as that of a short call does, leaves nothing to fold.
	ceiling string
	highest string // of the keys put
}

// add takes a batch that has been checked, and keeps it. ceiling gives the
// highest key that a table may have had before the first batch.
func (c *changes) add(b Batch, ceiling func(table string) string) {
	if c.tables == nil {
		c.tables = map[string]*tableChanges{}
	}
	var t *tableChanges
	for len(b) > 0 {
		table, key, value, rest, _ := b.next()
		if b = rest; len(table) > 0 {
			t = c.tables[string(table)]
		}
		if t == nil {
			t = &tableChanges{values: map[string][]byte{}, ceiling: ceiling(string(table))}
			c.tables[string(table)] = t
		}
		t.write(key, value)
	}
}

func (t *tableChanges) write(key, value []byte) {
	switch {
	case len(key) == 0:
		*t = tableChanges{cleared: true, values: map[string][]byte{}}
	case value != nil:
		k := string(key)
		t.values[k], t.highest = value, max(t.highest, k)
	case string(key) > t.ceiling:
		delete(t.values, string(key))
	default:
		t.values[string(key)] = nil
	}
}

// overlay adds later changes, if there are any.
func (t *tableChanges) overlay(later *tableChanges) {
	switch {
	case later == nil:
	case later.cleared || len(t.values) == 0:
		t.cleared, t.values = t.cleared || later.cleared, maps.Clone(later.values)
	default:
		maps.Copy(t.values, later.values)
	}
}

// records returns the changed values in key order.
func (t *tableChanges) records(table string) []Record {
	records, keys := make([]Record, 0, len(t.values)), make([]byte, 0, 8*len(t.values))
	for key, value := range t.values {
		keys = append(keys, key...)
		records = append(records, Record{Table: table, Key: keys[len(keys)-len(key):], Value: value})
	}
	slices.SortFunc(records, func(a, b Record) int { return bytes.Compare(a.Key, b.Key) })
	return records
}

func (c *changes) writeTo(tx *bolt.Tx) error {
	for _, table := range slices.Sorted(maps.Keys(c.tables)) {
		t := c.tables[table]
		if t.cleared {
			if err := tx.DeleteBucket([]byte(table)); err != nil && !errors.Is(err, bolterr.ErrBucketNotFound) {
				return err
			}
		}
		if len(t.values) > 0 {
			if err := writeTable(tx, t.records(table)); err != nil {
				return err
			}
		}
	}
	return nil
}
