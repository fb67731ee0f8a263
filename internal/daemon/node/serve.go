package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/operator/web"
)

// urlFile, in the data directory, says where the API is while the node runs.
const urlFile = "api-url"

// access is the API's server.
type access struct {
	server *api.Server
	tokens api.Tokens
	close  func() error
}

// URL returns the address of the API and the page, as it was bound.
func (n *Node) URL() string { return n.access.server.URL() }

// Announce logs where the page is. It bypasses show log, since the address may sign in.
func (n *Node) Announce(page, tokenFile string) {
	n.log.outside.Info("the page is at "+page, said("token_file", tokenFile))
}

// Tokens returns the API's bearer tokens.
func (n *Node) Tokens() api.Tokens { return n.access.tokens }

// Subscribe follows the events of those kinds. A subscriber that lags is told
// how many it has missed.
func (n *Node) Subscribe(kinds []engine.EventKind) *api.Subscription {
	return n.events.Subscribe(kinds)
}

// Metrics returns the handler for Prometheus.
func (n *Node) Metrics() http.Handler { return n.metrics.handler }

// Health is nil while the loop answers, unless the node is a member that is not active.
// Links and peers do not count: restarting this node would not mend them.
func (n *Node) Health(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	standby, err := ask(ctx, n, n.isStandby)
	switch {
	case ctx.Err() != nil:
		return errors.New("the exchange does not answer; its disk may have stalled")
	case n.isStopping() && err == nil:
		return errStopping
	case !standby:
		return err
	}
	if role, reason := n.group.Role(); reason != "" {
		return fmt.Errorf("this member is %s: %s", role, reason)
	}
	return n.standbyError(n.group.Members(false))
}

// backend is the node for its API, which logs actions itself, with their client.
type backend struct{ *Node }

func (b backend) Perform(ctx context.Context, op *operation.Operation, request any) (any, error) {
	return b.perform(ctx, op, request)
}

func (n *Node) listen() (err error) {
	a := &n.access
	if a.tokens, err = api.LoadTokens(n.config.DataDir); err != nil {
		return err
	}
	c := api.Config{API: n.config.API, Tokens: a.tokens, Page: web.Handler(), Log: n.log.Logger}
	if a.server, err = api.Listen(c, backend{n}); err != nil {
		return err
	}
	a.close = sync.OnceValue(a.server.Close)
	n.atClose("api", a.close)
	return nil
}

func (n *Node) writeURL() error {
	path := filepath.Join(n.config.DataDir, urlFile)
	if err := writeWhole(path, n.URL()+"\n"); err != nil {
		return fmt.Errorf("data_dir cannot be written: %w", err)
	}
	n.atClose("api", func() error { return errors.Join(os.Remove(path), n.access.close()) })
	return nil
}

func (n *Node) serve() error {
	go func() {
		if err := n.access.server.Serve(); err != nil {
			n.log.Error("the API has failed; calls go on", said("cause", err.Error()))
		}
	}()
	return nil
}

// Client is [api.ClientFor] at the address that the running node has bound. That
// is not the one in c if its port is 0, or if the file has been edited since.
func Client(c *config.Config, token string) (*api.Client, error) {
	found := *c
	content, _ := os.ReadFile(filepath.Join(c.DataDir, urlFile)) // absent unless it runs, or has crashed
	if u, err := url.Parse(strings.TrimSpace(string(content))); err == nil && u.Port() != "" {
		found.API.Listen = net.JoinHostPort(u.Hostname(), u.Port())
	}
	return api.ClientFor(&found, token)
}
