// Package provision owns an exchange's provisioning: its peers, VPCs, routes, lines,
// links, ports and settings. A change is a record, committed with the calls that depend
// on it, and the YAML file is a copy that is written afterwards.
//
// The package is pure. The daemon and the testbed read and write the file for it.
package provision

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/config"
)

// Table has one record, the latest.
const Table = "provisioning"

// Record is one revision of what the members of a group share.
type Record struct {
	Revision uint64        `json:"revision"`
	Shared   config.Shared `json:"shared"`
	Moves    []Move        `json:"moves,omitempty"`
	// Assumed marks one that stands for a file which is not known to have had any record.
	// Such a file keeps the addresses that it binds, whatever has been moved.
	Assumed bool `json:"-"`
}

// Move is an address that a command gave, and that so holds for every member.
type Move struct {
	Revision uint64 `json:"revision"`
	config.Edit
}

// Same reports whether two records are one.
func (r Record) Same(other Record) bool {
	return r.Revision == other.Revision && r.Shared == other.Shared && len(r.Moves) == len(other.Moves) && r.Assumed == other.Assumed
}

// Encode returns the stored form, which is compressed and has a checksum.
func (r Record) Encode() []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed) // it refuses only an unknown level
	_ = json.NewEncoder(w).Encode(r)                // plain values, into memory
	_ = w.Close()
	return b.Bytes()
}

// Stored returns r as the store takes it.
func (r Record) Stored() record.Record {
	return record.Record{Table: Table, Key: []byte("shared"), Value: r.Encode()}
}

// Decode reads what [Record.Encode] wrote.
func Decode(stored []byte) (*Record, error) {
	r := new(Record)
	var text []byte
	unpacked, err := gzip.NewReader(bytes.NewReader(stored))
	if err == nil {
		text, err = io.ReadAll(unpacked)
	}
	if err == nil {
		err = json.Unmarshal(text, r)
	}
	if err != nil {
		return nil, fmt.Errorf("the record of the provisioning is damaged: %w", err)
	}
	return r, nil
}

// Next returns a later revision. e is the edit that led to it, if one did.
func (r Record) Next(revision uint64, shared config.Shared, e *config.Edit) Record {
	var fresh []Move
	if e != nil {
		for _, move := range e.Moves() {
			fresh = append(fresh, Move{revision, move})
		}
	}
	holds := shared.Holds()
	outdated := func(old Move) bool { return slices.ContainsFunc(fresh, old.givesTheKeyOf) || !holds(old.Edit) }
	kept := slices.DeleteFunc(slices.Clone(r.Moves), outdated)
	return Record{Revision: revision, Shared: shared, Moves: append(kept, fresh...)}
}

func (m Move) givesTheKeyOf(other Move) bool {
	return m.Thing == other.Thing && m.ID == other.ID && m.Options[0][0] == other.Options[0][0]
}

// follow gives a file's content the changes since an earlier record.
func (r Record) follow(content []byte, from Record) ([]byte, error) {
	var moves []config.Edit
	for _, m := range r.Moves {
		if m.Revision > from.Revision && (!from.Assumed || !m.MovesOwnEnd()) {
			moves = append(moves, m.Edit)
		}
	}
	return config.Follow(content, from.Shared, r.Shared, moves)
}

// File is the user's YAML file.
type File struct {
	Path    string
	Content []byte
	// Copied is the last record that the file was given. What the file has beyond that is
	// an edit by hand.
	Copied Record
}

// Follow returns the file as it is once it has a record too.
func (f File) Follow(to Record) (File, error) {
	content, err := to.follow(f.Content, f.Copied)
	return File{f.Path, content, to}, err
}

// Differs reports whether the file would provision the exchange otherwise than its record does.
func (f File) Differs() bool {
	shared, err := config.SharedOf(f.Content)
	return err != nil || !shared.Alike(f.Copied.Shared)
}
