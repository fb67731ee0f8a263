// Package record is the unit of durable state that a core hands to the store.
package record

// Record puts or deletes one value of a table.
type Record struct {
	Table string
	Key   []byte
	Value []byte // nil deletes the key
}
