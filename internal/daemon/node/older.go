package node

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/provision"
	"github.com/bexchange/bexchange/store"
)

// Release 99381ed stores no provisioning, but a numbered record of each add, set and
// remove. While a group is being upgraded, members of this release read those and write
// them too. An edit's number is the revision that it leads to.
const (
	editTable = "edits"
	// editsFile, in the data directory, has the number of the last edit that the member made.
	editsFile = "last-edit"
)

type olderEdit struct {
	config.Edit
	Number uint64 `json:"number"`
	Digest string `json:"digest"` // of the provisioning after it
}

func editKey(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }

func lastOlderEdit(dataDir string) (number uint64, found bool) {
	content, _ := os.ReadFile(filepath.Join(dataDir, editsFile)) // none, if it cannot be read
	number, err := strconv.ParseUint(strings.TrimSpace(string(content)), 10, 64)
	return number, err == nil
}

// withOlderEdits returns a record after the edits that an older member has made since.
func withOlderEdits(s *store.Store, r provision.Record) (provision.Record, error) {
	err := s.Each(editTable, func(stored store.Record) error {
		var e olderEdit
		if string(stored.Key) <= string(editKey(r.Revision)) || json.Unmarshal(stored.Value, &e) != nil {
			return nil //nolint:nilerr // that release passes such a record over too
		}
		if shared, err := r.Shared.Edited(e.Edit); err == nil {
			r = r.Next(e.Number, shared, &e.Edit)
		}
		r.Revision = e.Number // one that fails was in the file already
		return nil
	})
	return r, err
}

// forOlderMembers returns a change as they would have stored it. They cannot make a
// reload, and say so in their logs.
func forOlderMembers(c *provision.Change) []store.Record {
	const kept = 1000
	number := c.After.Record.Revision
	edit := cmp.Or(c.Edit, &config.Edit{Verb: "reload"})
	value, _ := json.Marshal(olderEdit{*edit, number, c.After.Digest()}) // it has only plain fields
	return []store.Record{{Table: editTable, Key: editKey(number), Value: value}, {Table: editTable, Key: editKey(number - kept)}}
}
