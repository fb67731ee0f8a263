package store

import (
	"bytes"

	bolt "go.etcd.io/bbolt"
)

// fillPercent suits keys that ascend: a page is seldom added to once it has
// split, and the rest is room for values that grow.
const fillPercent = 0.9

// writeTable applies records of one table, whose keys are distinct and ascend.
func writeTable(tx *bolt.Tx, records []Record) error {
	table := records[0].Table
	bucket, err := tx.CreateBucketIfNotExists([]byte(table))
	if err != nil {
		return err
	}
	bucket.FillPercent = fillPercent
	w := tableWriter{bucket: bucket, cursor: bucket.Cursor(), sealer: sealerOf(table), digest: bucket.Sequence()}
	size := 0
	for _, r := range records {
		size += len(r.Value) + sealSize
	}
	w.values = make([]byte, 0, size)
	for _, r := range records {
		if err := w.write(r); err != nil {
			return err
		}
	}
	return bucket.SetSequence(w.digest)
}

type tableWriter struct {
	bucket  *bolt.Bucket
	cursor  *bolt.Cursor
	sealer  sealer
	digest  uint64
	values  []byte // bbolt refers to them until the commit
	pastEnd bool   // no stored key is as high as those still to come
}

func (w *tableWriter) write(r Record) error {
	old := w.find(r.Key)
	if r.Value == nil {
		if old == nil {
			return nil
		}
		w.digest -= weight(old)
		return w.cursor.Delete()
	}
	start := len(w.values)
	w.values = w.sealer.seal(w.values, r.Key, r.Value)
	stored := w.values[start:]
	if bytes.Equal(old, stored) {
		return nil
	}
	w.digest += weight(stored) - weight(old)
	return w.bucket.Put(r.Key, stored)
}

// find returns the stored form of a key's value, with the cursor on it, or nil.
func (w *tableWriter) find(key []byte) []byte {
	if w.pastEnd {
		return nil
	}
	found, stored := w.cursor.Seek(key)
	if w.pastEnd = found == nil; !bytes.Equal(found, key) {
		return nil
	}
	return stored
}
