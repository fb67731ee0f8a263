package cluster

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/big"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/config"
)

// A connection begins with a line of JSON each way: a greeting, and its answer. If its
// purpose is Raft, the rest is Raft's.
type greeting struct {
	Purpose  string `json:"purpose"`
	Exchange string `json:"exchange"`
	Group    string `json:"group"`
	To       string `json:"to"` // a name, or for Raft an identity
}

const (
	forRaft   = "raft"
	forStatus = "status"

	maxLine = 256 << 10
	// maxCallers bounds the connections that have yet to greet.
	maxCallers = 64
)

// answer is a member's account of itself. An older release gives only the first part.
type answer struct {
	Refusal string   `json:"refusal,omitempty"`
	Group   string   `json:"group"`
	Members []string `json:"members"` // of its file
	Stock   stock    `json:"stock"`
	Reason  string   `json:"waiting,omitempty"` // why it is neither active nor a standby
	Term    uint64   `json:"term"`
	Applied uint64   `json:"applied"`
	Active  bool     `json:"active"`
	API     string   `json:"api"`
	Profile

	ID       raft.ServerID `json:"id,omitempty"`
	Seats    []seat        `json:"seats,omitempty"` // the servers that its log has
	Role     string        `json:"role,omitempty"`
	Leads    bool          `json:"leads,omitempty"`
	CaughtUp bool          `json:"caught_up,omitempty"`
	Now      time.Time     `json:"now,omitzero"`

	err   error         // why there is no answer
	ahead time.Duration // how far its clock is surely ahead of the asker's, or behind it
}

// Profile is what a member tells the others of its provisioning.
type Profile struct {
	// Digest is of all that treats calls. Only an older release compares it.
	Digest      string `json:"digest"`
	StartDigest string `json:"start_digest,omitempty"`
	// Differs says that its file has changes which are not in force.
	Differs bool `json:"differs,omitempty"`
	// Binds are the addresses that its links and ports have while it is active.
	Binds []string `json:"binds,omitempty"`
}

func (a answer) older() bool { return a.err == nil && a.ID == "" }

// wire is a member's listener and its connections.
type wire struct {
	listener net.Listener
	secure   *tls.Config // nil on loopback without a key
	greeted  func(greeting) answer
	forRaft  chan net.Conn
	ctx      context.Context
	cancel   context.CancelFunc
}

func listen(c config.Cluster, greeted func(greeting) answer) (w *wire, err error) {
	w = &wire{greeted: greeted, forRaft: make(chan net.Conn)}
	if c.KeyFile != "" {
		if w.secure, err = credentials(c.KeyFile); err != nil {
			return nil, err
		}
	}
	if w.listener, err = net.Listen("tcp", c.Listen); err != nil {
		return nil, err
	}
	w.ctx, w.cancel = context.WithCancel(context.Background())
	return w, nil
}

// leastKey is the length of the shortest key, in characters.
const leastKey = 32

// credentials derive a key pair from the group's secret. Each end of a connection
// proves that it has that pair, so no authority and no names are needed.
func credentials(file string) (*tls.Config, error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("key_file: %w; make one with \"bexchange keygen FILE\", and copy it to every member", err)
	}
	secret, err := textfile.Decode(content, nil)
	if secret = strings.TrimSpace(secret); err != nil || len(secret) < leastKey {
		return nil, fmt.Errorf("key_file: %s is not a text of %d characters or more: make one with \"bexchange keygen FILE\"", file, leastKey)
	}
	seed, err := hkdf.Key(sha256.New, []byte(secret), nil, "bexchange cluster", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	key, form := ed25519.NewKeyFromSeed(seed), &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, form, form, key.Public(), key)
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		ClientAuth: tls.RequireAnyClientCert, InsecureSkipVerify: true, SessionTicketsDisabled: true, //nolint:gosec // the check below is stricter
		VerifyConnection: func(s tls.ConnectionState) error {
			if len(s.PeerCertificates) == 0 || !key.Public().(ed25519.PublicKey).Equal(s.PeerCertificates[0].PublicKey) {
				return errors.New("it has another key")
			}
			return nil
		},
	}, err
}

func (w *wire) close() {
	w.cancel()
	_ = w.listener.Close() // it has nothing to flush
}

func (w *wire) serve() {
	var callers sync.WaitGroup
	defer callers.Wait()
	for places := make(chan struct{}, maxCallers); w.ctx.Err() == nil; {
		places <- struct{}{}
		conn, err := w.listener.Accept()
		callers.Go(func() {
			defer func() { <-places }()
			if err == nil {
				w.answer(conn)
			} else if w.ctx.Err() == nil {
				time.Sleep(silence) // a lasting fault must not spin
			}
		})
	}
}

func (w *wire) answer(raw net.Conn) {
	conn := w.secured(raw, tls.Server, 2*time.Second)
	if w.admit(conn) {
		select {
		case w.forRaft <- conn:
			return
		case <-time.After(silence): // Raft has just been stopped
		}
	}
	_ = conn.Close() // the caller sees what went wrong
}

// admit answers a greeting, and reports whether the connection goes on to Raft.
func (w *wire) admit(conn net.Conn) bool {
	var hello greeting
	if err := readLine(conn, &hello); err != nil {
		return false
	}
	a := w.greeted(hello)
	err := errors.Join(json.NewEncoder(conn).Encode(a), conn.SetDeadline(time.Time{}))
	return err == nil && a.Refusal == "" && hello.Purpose == forRaft
}

// owned is a connection that closes when a context ends.
type owned struct {
	net.Conn
	release func() bool
}

func own(ctx context.Context, conn net.Conn) net.Conn {
	return owned{conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}
}

func (c owned) Close() error {
	c.release()
	return c.Conn.Close()
}

func (w *wire) secured(raw net.Conn, role func(net.Conn, *tls.Config) *tls.Conn, limit time.Duration) net.Conn {
	conn := own(w.ctx, raw)
	_ = conn.SetDeadline(time.Now().Add(limit)) // if that fails, so does the first read
	if w.secure == nil {
		return conn
	}
	return role(conn, w.secure)
}

// readLine reads no further than the line's end, since Raft's octets may follow.
func readLine(r io.Reader, value any) error {
	var line []byte
	for b := make([]byte, 1); len(line) < maxLine && b[0] != '\n'; line = append(line, b[0]) {
		if _, err := io.ReadFull(r, b); err != nil {
			return err
		}
	}
	return json.Unmarshal(line, value)
}

// call greets a member. The connection is nil if the answer has an error.
func (w *wire) call(address string, hello greeting) (net.Conn, answer) {
	const limit = 2 * silence
	raw, err := (&net.Dialer{Timeout: limit}).DialContext(w.ctx, "tcp", address)
	if err != nil {
		return nil, answer{err: err}
	}
	conn := w.secured(raw, tls.Client, limit)
	a, err := greet(conn, hello)
	if err != nil {
		_ = conn.Close() // the first error says more
		return nil, answer{err: err}
	}
	return conn, a
}

func greet(conn net.Conn, hello greeting) (a answer, _ error) {
	err := json.NewEncoder(conn).Encode(hello)
	if err == nil {
		// Nothing follows an answer until the caller speaks again, so it can be read ahead.
		err = readLine(bufio.NewReader(conn), &a)
	}
	failure, onSocket := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, io.EOF):
		return a, errors.New("it hung up; check that both have the same key_file")
	case onSocket: // without the caller's port, which is another each time
		return a, fmt.Errorf("%s: %w", failure.Op, failure.Err)
	case err != nil:
		return a, err
	case a.Refusal != "":
		return a, errors.New(a.Refusal)
	}
	return a, conn.SetDeadline(time.Time{})
}
