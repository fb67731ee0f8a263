// Package api is the HTTP interface of a signalling point, and its client. The
// routes and their OpenAPI description are derived from the table of package
// operation.
package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Backend is the signalling point behind a Server. Its methods are called from
// many goroutines.
type Backend interface {
	// Perform takes a pointer to a value of op.Request, and returns a value of
	// op.Reply. When ctx ends, it cancels the operation's wait and returns.
	Perform(ctx context.Context, op *operation.Operation, request any) (reply any, err error)
	// Subscribe follows the events of those kinds. A [Hub] implements it.
	Subscribe(kinds []engine.EventKind) *Subscription
	// Health says why the signalling point cannot do its work, or is nil.
	Health(ctx context.Context) error
	// Metrics returns the handler for Prometheus. It is called once.
	Metrics() http.Handler
}

// Config is what a Server needs besides its Backend.
type Config struct {
	config.API
	Tokens Tokens
	// Page is served at / without a token. It may be nil.
	Page http.Handler
	// Log gets a line for each action, with its outcome and its client, and
	// for the server's own troubles. It may be nil.
	Log *zap.Logger
}

// The bounds of a server. Queries have places of their own, so that an operator
// can still look when actions fill theirs.
const (
	maxConnections = 1024
	maxActions     = 256
	maxQueries     = 64
	maxStreams     = 32
	maxUploads     = 1 // of more than maxBody
	maxExports     = 4
	maxHeader      = 32 << 10
	maxBody        = 1 << 20
	maxUpload      = 64 << 20 // a body that holds a file

	headerTimeout = 10 * time.Second
	readTimeout   = time.Minute
	writeTimeout  = 30 * time.Second
	idleTimeout   = 2 * time.Minute
	closeTimeout  = 2 * time.Second
)

// Server serves the API, the metrics and the page.
type Server struct {
	config   Config
	backend  Backend
	listener net.Listener
	http     *http.Server
	hosts    hostList
	stop     context.CancelCauseFunc

	connections               atomic.Int32
	actions, queries, streams places
	uploads, exports          places
}

var errStopping = errors.New("the exchange is stopping")

// Listen binds the address, so that a mistake shows before anything runs.
// Requests wait until Serve is called.
func Listen(c Config, backend Backend) (*Server, error) {
	if c.Tokens.Full == "" {
		return nil, errors.New("api: there is no token")
	}
	if c.Log == nil {
		c.Log = zap.NewNop()
	}
	secure, err := serverTLS(c.API)
	if err != nil {
		return nil, err
	}
	listener, err := listen(c.Listen, secure != nil)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(context.Background())
	s := &Server{
		config: c, backend: backend, listener: listener, hosts: allowedHosts(c.API), stop: stop,
		actions: make(places, maxActions), queries: make(places, maxQueries), streams: make(places, maxStreams),
		uploads: make(places, maxUploads), exports: make(places, maxExports),
	}
	quiet, _ := zap.NewStdLogAt(c.Log, zap.DebugLevel) // fails only on an unknown level
	s.http = &http.Server{
		Handler: s.handler(), TLSConfig: secure, ErrorLog: quiet, ConnState: s.count, MaxHeaderBytes: maxHeader,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, IdleTimeout: idleTimeout,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	return s, nil
}

func listen(address string, secure bool) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("api: %w", err)
	}
	if !secure && !resolved.IP.IsLoopback() {
		return nil, fmt.Errorf("api: %s is not a loopback address, so it needs a TLS certificate and key", address)
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, fmt.Errorf("api: %w", err)
	}
	return listener, nil
}

func serverTLS(c config.API) (*tls.Config, error) {
	if c.TLSCert == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("api: the TLS certificate and key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// count closes the connections that are too many.
func (s *Server) count(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		if s.connections.Add(1) > maxConnections {
			_ = conn.Close()
		}
	case http.StateClosed, http.StateHijacked:
		s.connections.Add(-1)
	default:
	}
}

// URL returns where a client on this host finds the server, with no final slash.
func (s *Server) URL() string {
	c := s.config.API
	host, _, _ := net.SplitHostPort(c.Listen)
	_, port, _ := net.SplitHostPort(s.listener.Addr().String())
	c.Listen = net.JoinHostPort(host, port)
	return URL(c)
}

// Serve answers requests until Close, and then returns nil.
func (s *Server) Serve() error {
	var err error
	if s.config.TLSCert != "" {
		err = s.http.ServeTLS(s.listener, "", "")
	} else {
		err = s.http.Serve(s.listener)
	}
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return fmt.Errorf("api: %w", err)
}

// Close cancels the waits and streams, gives their replies two seconds to leave,
// and closes the connections. Call it while the Backend still works.
func (s *Server) Close() error {
	s.stop(errStopping)
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_ = s.http.Shutdown(ctx) // what it leaves is closed below
	_ = s.listener.Close()   // in case Serve was never called
	return s.http.Close()
}

// places bounds how many requests of a sort are served at once.
type places chan struct{}

func (p places) take() bool {
	select {
	case p <- struct{}{}:
		return true
	default:
		return false
	}
}

func (p places) give() { <-p }
