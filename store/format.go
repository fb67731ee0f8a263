package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// Each value ends in a CRC-32C of its table, its key and itself.
// Each bucket's sequence number holds the sum of its values' weights, so that
// a record that is missing or out of date is noticed too. The meta table and
// the seal on its values must stay as they are in every later format: they are
// how an older program learns that it is too old.
//
// Format 2 is format 1 with a journal, which two more keys of the meta table
// tell of. So the transaction that first writes them is the whole migration.
const (
	formatVersion = 2

	metaTable    = "bexchange.meta"
	versionKey   = "format"
	pointCodeKey = "point code"
	journalKey   = "journal"
	foldedKey    = "folded"

	sealSize = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// sealer is the checksum of a table's name, where those of its values start.
type sealer uint32

func sealerOf(table string) sealer { return sealer(crc32.Checksum([]byte(table), castagnoli)) }

func (s sealer) sum(key, value []byte) uint32 {
	// The length ties down where the key ends and the value begins.
	return crc32.Update(crc32.Update(uint32(s)+uint32(len(key)), castagnoli, key), castagnoli, value)
}

// seal appends the stored form of a value to dst.
func (s sealer) seal(dst, key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(append(dst, value...), s.sum(key, value))
}

// unseal returns the value inside its stored form, if the checksum is right.
func (s sealer) unseal(key, stored []byte) ([]byte, bool) {
	n := len(stored) - sealSize
	if n < 0 {
		return nil, false
	}
	return stored[:n], binary.BigEndian.Uint32(stored[n:]) == s.sum(key, stored[:n])
}

// weight is what a stored value adds to its table's digest; an absent one adds
// nothing.
func weight(stored []byte) uint64 {
	if len(stored) < sealSize {
		return 0
	}
	return 1<<32 | uint64(binary.BigEndian.Uint32(stored[len(stored)-sealSize:]))
}

func badChecksum(table string, key []byte) error {
	return damaged("wrong checksum in table %.40q at key %.24x", table, key)
}

// position says how far the tables have come in a log of numbered batches.
type position struct {
	// journal identifies the journal that holds the later batches. It is zero
	// if there is none: the log is then someone else's, or the tables are all.
	journal uint64
	folded  uint64 // the last batch that is in the tables
}

func writeMeta(tx *bolt.Tx, owner mtp.PointCode, p position) error {
	return writeTable(tx, []Record{
		{Table: metaTable, Key: []byte(foldedKey), Value: binary.BigEndian.AppendUint64(nil, p.folded)},
		{Table: metaTable, Key: []byte(versionKey), Value: binary.BigEndian.AppendUint32(nil, formatVersion)},
		{Table: metaTable, Key: []byte(journalKey), Value: binary.BigEndian.AppendUint64(nil, p.journal)},
		{Table: metaTable, Key: []byte(pointCodeKey), Value: binary.BigEndian.AppendUint32(nil, uint32(owner))},
	})
}

// readPosition finds zeros in a store of format 1.
func readPosition(tx *bolt.Tx) (p position, err error) {
	for key, field := range map[string]*uint64{journalKey: &p.journal, foldedKey: &p.folded} {
		stored := tx.Bucket([]byte(metaTable)).Get([]byte(key))
		if stored == nil {
			continue
		}
		value, ok := sealerOf(metaTable).unseal([]byte(key), stored)
		if !ok || len(value) != 8 {
			return p, badChecksum(metaTable, []byte(key))
		}
		*field = binary.BigEndian.Uint64(value)
	}
	return p, nil
}

func checkVersion(value []byte) error {
	if len(value) != 4 || binary.BigEndian.Uint32(value) == 0 {
		return damaged("no format version")
	}
	if v := binary.BigEndian.Uint32(value); v > formatVersion {
		return fmt.Errorf("%w: it has format %d, and this program reads up to format %d", ErrNewer, v, formatVersion)
	}
	return nil
}

func checkOwner(value []byte, owner mtp.PointCode) error {
	if len(value) != 4 {
		return damaged("no point code")
	}
	if pc := binary.BigEndian.Uint32(value); pc != uint32(owner) {
		return fmt.Errorf("%w: it belongs to point code %d, not %d", ErrForeign, pc, uint32(owner))
	}
	return nil
}
