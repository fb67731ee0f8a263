package store

import (
	"bytes"

	bolt "go.etcd.io/bbolt"
)

// readAhead is how many records Each takes from one transaction.
const readAhead = 512

// Each calls visit with the records of a table in key order, and stops at the
// first error, which it returns. A table that was never written is empty.
//
// visit may keep the records, and may use the store: no transaction is open
// while it runs. So a commit made meanwhile may or may not be seen.
func (s *Store) Each(table string, visit func(Record) error) error {
	if err := checkTableName(table); err != nil {
		return named(s.path, err)
	}
	db, unfolded, err := s.view(table)
	if err != nil {
		return named(s.path, err)
	}
	later := unfolded.records(table)
	records, stored := make([]Record, 0, readAhead), make([]Record, 0, readAhead)
	for from := []byte{0}; from != nil; {
		err := db.transact(false, func(tx *bolt.Tx) (err error) {
			if unfolded.cleared {
				from = nil
				return nil
			}
			stored, from, err = readSome(tx, table, from, stored[:0])
			return err
		})
		if err != nil {
			return named(s.path, err)
		}
		records, later = merge(records[:0], stored, later, from)
		for _, r := range records {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
	return nil
}

// view returns the database, and a copy of what is yet to be folded into one
// of its tables.
func (s *Store) view(table string) (*database, *tableChanges, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	unfolded := &tableChanges{values: map[string][]byte{}}
	if s.fold != nil {
		unfolded.overlay(s.fold.tables[table])
	}
	unfolded.overlay(s.recent.tables[table])
	return s.db, unfolded, s.failure
}

// merge appends the stored records as the later ones leave them, up to the key
// end, or all if that is nil. It returns the later ones that remain.
func merge(records, stored, later []Record, end []byte) (merged, rest []Record) {
	for ; len(later) > 0 && (end == nil || bytes.Compare(later[0].Key, end) < 0); later = later[1:] {
		r := later[0]
		for len(stored) > 0 && bytes.Compare(stored[0].Key, r.Key) <= 0 {
			if !bytes.Equal(stored[0].Key, r.Key) {
				records = append(records, stored[0])
			}
			stored = stored[1:]
		}
		if r.Value != nil {
			records = append(records, copyRecord(r.Table, r.Key, r.Value))
		}
	}
	return append(records, stored...), later
}

func copyRecord(table string, key, value []byte) Record {
	both := append(append(make([]byte, 0, len(key)+len(value)), key...), value...)
	return Record{Table: table, Key: both[:len(key):len(key)], Value: both[len(key):]}
}

// readSome appends copies of the records from a key on, and returns the key to
// go on from, or nil at the end.
func readSome(tx *bolt.Tx, table string, from []byte, records []Record) ([]Record, []byte, error) {
	bucket := tx.Bucket([]byte(table))
	if bucket == nil {
		return records, nil, nil
	}
	cursor, sealer := bucket.Cursor(), sealerOf(table)
	key, stored := cursor.Seek(from)
	for ; key != nil && len(records) < readAhead; key, stored = cursor.Next() {
		value, ok := sealer.unseal(key, stored)
		if !ok {
			return nil, nil, badChecksum(table, key)
		}
		records = append(records, copyRecord(table, key, value))
	}
	return records, bytes.Clone(key), nil
}
