package api

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bexchange/bexchange/internal/base/textfile"
)

// The files of the tokens, in the data directory.
const (
	TokenFile         = "token"
	ReadOnlyTokenFile = "token-read-only"
)

const minToken, maxToken = 16, 512

// Tokens are the bearer tokens of a server.
type Tokens struct {
	Full     string
	ReadOnly string // good for GET alone; none if empty
}

// LoadTokens reads the tokens in a data directory, and makes those that are
// absent. It leaves both files with mode 0600.
func LoadTokens(dir string) (t Tokens, err error) {
	if t.Full, err = loadToken(filepath.Join(dir, TokenFile)); err != nil {
		return Tokens{}, err
	}
	if t.ReadOnly, err = loadToken(filepath.Join(dir, ReadOnlyTokenFile)); err != nil {
		return Tokens{}, err
	}
	if t.Full == t.ReadOnly {
		return Tokens{}, fmt.Errorf("%s and %s in %s are the same; delete one to have it made anew", TokenFile, ReadOnlyTokenFile, dir)
	}
	return t, nil
}

func loadToken(path string) (string, error) {
	token, err := ReadToken(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		token = rand.Text()
		return token, writeToken(path, token)
	case err != nil:
		return "", fmt.Errorf("%w; delete the file to have a new token made", err)
	case len(token) < minToken:
		return "", fmt.Errorf("%s: a token needs at least %d characters; delete the file to have a new one made", path, minToken)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 == 0 {
		return token, err
	}
	return token, os.Chmod(path, 0o600)
}

// writeToken renames a whole file into place, so that no client reads half.
func writeToken(path, token string) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".token-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(f.Name()) }()
	_, err = f.WriteString(token + "\n")
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// ReadToken reads a token's file, however an editor has saved it.
func ReadToken(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, 8*maxToken))
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data, nil)
	if token := strings.TrimSpace(text); err == nil && wellFormed(token) {
		return token, nil
	}
	return "", fmt.Errorf("%s does not hold a token, which is one word of ASCII", path)
}

func wellFormed(token string) bool {
	return token != "" && len(token) <= maxToken && !strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })
}

// same compares digests, so that the time taken tells nothing, not even a length.
func same(given, token string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1 && token != ""
}
