package node

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"runtime"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/store"
)

// leastSecret is the shortest token or hash key, in octets.
const leastSecret = 16

// StoreFile returns the path of a signalling point's store.
func StoreFile(c *config.Config) string { return storeIn(c.DataDir) }

func storeIn(dataDir string) string { return filepath.Join(dataDir, "state.db") }

// giveFilesAway keeps a run as root from leaving files that the directory's owner cannot open.
func (n *Node) giveFilesAway() {
	_ = files.GiveToOwner(n.options.dataDir) // the next start names a file that it cannot open
}

var errEnough = errors.New("enough records")

// recordsOf yields the records of tables, and sets failure if they cannot be read.
func recordsOf(s *store.Store, tables []string, failure *error) iter.Seq[store.Record] {
	return func(yield func(store.Record) bool) {
		for _, table := range tables {
			err := s.Each(table, func(r store.Record) error {
				if !yield(r) {
					return errEnough
				}
				return nil
			})
			if err != nil {
				if !errors.Is(err, errEnough) {
					*failure = err
				}
				return
			}
		}
	}
}

// firstValue returns that of a table which has one record, or nil if it has none.
func firstValue(s *store.Store, table string) ([]byte, error) {
	var unreadable error
	for r := range recordsOf(s, []string{table}, &unreadable) {
		return r.Value, nil
	}
	return nil, unreadable
}

// hashKey returns a control point's key. It makes one only while there are no
// accounts, because under a new key every PIN would be wrong.
func (n *Node) hashKey(c *config.Config) ([]byte, error) {
	if c.ControlPoint == nil {
		return nil, nil
	}
	if key, err := firstValue(n.source, keyTable); key != nil || err != nil {
		return key, err
	}
	path := c.HashKeyFile
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		for range recordsOf(n.source, []string{creditcall.AccountsTable}, new(error)) {
			return nil, fmt.Errorf("the hash key %s is missing, and the store's accounts cannot be verified without it: restore that file", path)
		}
	}
	return n.secret(path)
}

// keyTable has the hash key of an exchange that is, or was, a group.
const keyTable = "hash-key"

// sharedKey returns the record by which the members of a group have one hash key.
func (n *Node) sharedKey(c *config.Config) ([]store.Record, error) {
	key, err := n.hashKey(c)
	if key == nil || err != nil {
		return nil, err
	}
	return []store.Record{{Table: keyTable, Key: []byte("key"), Value: key}}, nil
}

// secret reads the secret in a file, which it makes if there is none.
func (n *Node) secret(path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		fresh := rand.Text() + rand.Text()
		return []byte(fresh), writeWhole(path, fresh+"\n")
	}
	if err != nil {
		return nil, err
	}
	if content = bytes.TrimSpace(content); len(content) < leastSecret {
		return nil, fmt.Errorf("%s holds fewer than %d characters: write a longer secret there, or remove the file to get a new one", path, leastSecret)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
		n.log.Warn("other users may read a secret: give it mode 0600", said("file", path))
	}
	return content, nil
}

func writeWhole(path, content string) error {
	return files.Replace(path, func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	})
}
