package cluster

import (
	"cmp"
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

	"github.com/hashicorp/go-hclog"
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
	To       string `json:"to"`
}

const (
	forRaft    = "raft"
	forStatus  = "status"
	forJoining = "joining"

	maxLine = 16 << 10
	// maxCallers bounds the connections that have yet to greet.
	maxCallers = 64
)

// answer is a member's account of itself.
type answer struct {
	Refusal string   `json:"refusal,omitempty"`
	Group   string   `json:"group"`
	Members []string `json:"members"` // of its file
	Stock   stock    `json:"stock"`
	Waiting string   `json:"waiting,omitempty"`
	Term    uint64   `json:"term"`
	Last    position `json:"last"`
	Applied uint64   `json:"applied"`
	Active  bool     `json:"active"`
	Proven  bool     `json:"proven"` // it leads, and has committed since the greeting
	Digest  string   `json:"digest"`
	API     string   `json:"api"`

	err error // why there is no answer
}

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

func (w *wire) answer(conn net.Conn) {
	conn = w.own(conn, tls.Server, 2*time.Second)
	var g greeting
	if readLine(conn, &g) == nil {
		a := w.greeted(g)
		if json.NewEncoder(conn).Encode(a) == nil && a.Refusal == "" && g.Purpose == forRaft && conn.SetDeadline(time.Time{}) == nil {
			select {
			case w.forRaft <- conn:
				return
			case <-w.ctx.Done():
			}
		}
	}
	_ = conn.Close() // the caller sees what went wrong
}

// owned is a connection that closes with its wire.
type owned struct {
	net.Conn
	release func() bool
}

func (c owned) Close() error {
	c.release()
	return c.Conn.Close()
}

func (w *wire) own(raw net.Conn, secured func(net.Conn, *tls.Config) *tls.Conn, limit time.Duration) net.Conn {
	var conn net.Conn = owned{raw, context.AfterFunc(w.ctx, func() { _ = raw.Close() })}
	if _ = conn.SetDeadline(time.Now().Add(limit)); w.secure != nil { // if that fails, so does the first read
		conn = secured(conn, w.secure)
	}
	return conn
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
func (w *wire) call(address string, g greeting, limit time.Duration) (conn net.Conn, a answer) {
	if conn, a.err = (&net.Dialer{Timeout: limit}).DialContext(w.ctx, "tcp", address); a.err != nil {
		return nil, a
	}
	conn = w.own(conn, tls.Client, limit)
	if a.err = json.NewEncoder(conn).Encode(g); a.err == nil {
		a.err = readLine(conn, &a)
	}
	if errors.Is(a.err, io.EOF) {
		a.err = errors.New("it hung up; check that both have the same key_file")
	}
	if a.Refusal != "" {
		a.err = errors.New(a.Refusal)
	}
	if a.err = cmp.Or(a.err, conn.SetDeadline(time.Time{})); a.err != nil {
		_ = conn.Close() // the first error says more
		return nil, answer{err: a.err}
	}
	return conn, a
}

// streams is the wire as Raft uses it. Raft dials the names of members, so that each
// member's file can have its own way to the others.
type streams struct{ *Group }

func (s streams) ServerAddr(id raft.ServerID) (raft.ServerAddress, error) {
	return raft.ServerAddress(id), nil
}

func (s streams) Dial(name raft.ServerAddress, limit time.Duration) (net.Conn, error) {
	<-s.joined
	conn, a := s.wire.call(s.addressOf(string(name)), s.greeting(forRaft, string(name)), min(limit, 2*silence))
	return conn, a.err
}

func (s streams) Accept() (net.Conn, error) {
	select {
	case conn := <-s.wire.forRaft:
		return conn, nil
	case <-s.wire.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (s streams) Close() error   { return nil }
func (s streams) Addr() net.Addr { return s.wire.listener.Addr() }

// pledged is a transport that keeps from Raft what the member's pledge forbids.
type pledged struct {
	*raft.NetworkTransport
	allowed chan raft.RPC
}

func (p pledged) Consumer() <-chan raft.RPC { return p.allowed }

func (g *Group) transport(log hclog.Logger) pledged {
	p := pledged{raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: streams{g}, ServerAddressProvider: streams{g}, Logger: log, MaxPool: 3, Timeout: patience / 4, MsgpackUseNewTimeFormat: true,
	}), make(chan raft.RPC)}
	go func() {
		for done := g.wire.ctx.Done(); ; {
			select {
			case rpc := <-p.NetworkTransport.Consumer():
				if !g.pledge.allows(rpc.Command) {
					rpc.Respond(nil, errors.New("this member has lost its disk, and may have promised otherwise"))
					continue
				}
				select {
				case p.allowed <- rpc:
				case <-done:
				}
			case <-done:
				return
			}
		}
	}()
	return p
}
