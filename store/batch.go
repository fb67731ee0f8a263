package store

import (
	"encoding/binary"
	"fmt"

	bolt "go.etcd.io/bbolt"
)

// Batch is changes that are stored together or not at all, as octets for a log.
// Its form is part of the store's format.
//
// It is a row of entries. An entry is three lengths, as unsigned varints, and
// then a table's name, a key and a value. A name of no octets is that of the
// entry before. A key of none empties the table. The value's length is one too
// high, so that zero can stand for a deletion.
type Batch []byte

// maxBatch is many times the largest that an exchange makes, or an older release has left in a journal.
const maxBatch = 1 << 30

// NewBatch returns the batch that [Store.Commit] would write.
func NewBatch(records []Record) (Batch, error) {
	size, table := 0, ""
	for i := range records {
		r := &records[i]
		if i == 0 || r.Table != table {
			if err := checkTableName(r.Table); err != nil {
				return nil, err
			}
			size, table = size+len(r.Table), r.Table
		}
		if len(r.Key) == 0 || len(r.Key) > bolt.MaxKeySize {
			return nil, fmt.Errorf("table %q: a key has %d octets, not 1 to %d", r.Table, len(r.Key), bolt.MaxKeySize)
		}
		if size += 4 + len(r.Key) + len(r.Value); size > maxBatch {
			return nil, fmt.Errorf("a batch cannot have more than %d octets", maxBatch)
		}
	}
	b := make(Batch, 0, size)
	for i := range records {
		r := &records[i]
		if i > 0 && r.Table == records[i-1].Table {
			b = b.append("", r.Key, r.Value)
		} else {
			b = b.append(r.Table, r.Key, r.Value)
		}
	}
	return b, nil
}

// NewClearing returns the batch that [Store.Clear] would write.
func NewClearing(tables ...string) (b Batch, _ error) {
	for _, table := range tables {
		if err := checkTableName(table); err != nil {
			return nil, err
		}
		b = b.append(table, nil, nil)
	}
	return b, nil
}

func checkTableName(table string) error {
	if table == "" || table == metaTable || len(table) > 255 {
		return fmt.Errorf("%.40q cannot be the name of a table", table)
	}
	return nil
}

func (b Batch) append(table string, key, value []byte) Batch {
	stated := 0
	if value != nil {
		stated = len(value) + 1
	}
	for _, n := range [...]int{len(table), len(key), stated} {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return append(append(append(b, table...), key...), value...)
}

// next splits off the first entry.
func (b Batch) next() (table, key, value []byte, rest Batch, ok bool) {
	var lengths [3]uint64
	for i := range lengths {
		n, octets := binary.Uvarint(b)
		if octets <= 0 || n > maxBatch {
			return nil, nil, nil, nil, false
		}
		lengths[i], b = n, b[octets:]
	}
	keyAt, valueAt := lengths[0], lengths[0]+lengths[1]
	end := valueAt + max(lengths[2], 1) - 1
	if end > uint64(len(b)) {
		return nil, nil, nil, nil, false
	}
	if lengths[2] > 0 {
		value = b[valueAt:end:end]
	}
	return b[:keyAt], b[keyAt:valueAt], value, b[end:], true
}

// check refuses octets that neither NewBatch nor NewClearing could have made.
func (b Batch) check() error {
	for first := true; len(b) > 0; first = false {
		table, key, _, rest, ok := b.next()
		if !ok || len(key) > bolt.MaxKeySize || (first || len(table) > 0) && checkTableName(string(table)) != nil {
			return damaged("a batch is malformed")
		}
		b = rest
	}
	return nil
}
