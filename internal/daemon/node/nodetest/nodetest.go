// Package nodetest runs real daemons on loopback, within a test's own process.
package nodetest

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Patience is how long a test waits for what must happen.
const Patience = 30 * time.Second

// Daemon is a running signalling point.
type Daemon struct {
	*node.Node
	File   string // its configuration
	Config *config.Config
}

// Start runs a topology until the test ends. It returns the daemons by name,
// once their links and peers are up and no alarm stands.
func Start(t *testing.T, topology string) map[string]*Daemon {
	t.Helper()
	dir := t.TempDir()
	var held []func() error // until all are chosen, so that no port comes twice
	parsed, err := config.ParseTopology("topology", []byte(topology), config.TopologyOptions{
		Dir: dir, Transport: m3ua.TCP,
		Address: func(_ string, use config.Use) (string, error) {
			address, release, err := reserve(use)
			held = append(held, release)
			return address, err
		},
	})
	Must(t, err)
	for _, release := range held {
		Must(t, release())
	}
	daemons := map[string]*Daemon{}
	for _, m := range parsed.Members {
		d := &Daemon{File: filepath.Join(dir, m.Name+".yaml"), Config: m.Config}
		Must(t, os.WriteFile(d.File, m.YAML, 0o600))
		d.Node, err = node.Start(m.Config, node.Options{File: d.File, Version: "test"})
		Must(t, err)
		t.Cleanup(func() { Must(t, d.Stop()) })
		daemons[m.Name] = d
	}
	for name, d := range daemons {
		Await(t, name+" to be ready", func() bool { return d.ready(t) })
	}
	return daemons
}

func reserve(use config.Use) (address string, release func() error, _ error) {
	if use == config.ForCells {
		c, err := net.ListenPacket("udp", "127.0.0.1:0")
		if err != nil {
			return "", nil, err
		}
		return c.LocalAddr().String(), c.Close, nil
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	return l.Addr().String(), l.Close, nil
}

func (d *Daemon) ready(t *testing.T) bool {
	status := Show[operation.Status](t, d, "status")
	return status.PeersAvailable == status.Peers && status.Alarms == 0 && len(Show[[]operation.Reset](t, d, "resets")) == 0 &&
		!slices.ContainsFunc(Show[[]operation.Link](t, d, "links"), func(l operation.Link) bool { return l.State != "active" })
}

// Show asks a daemon, not through its API, for "show" and a word.
func Show[R any](t *testing.T, d *Daemon, what string) R {
	t.Helper()
	op := operation.Named("show " + what)
	reply, err := d.Perform(t.Context(), op, op.NewRequest())
	Must(t, err)
	return reply.(R)
}

// Await waits until a condition holds.
func Await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for end := time.Now().Add(Patience); !holds(); {
		if now := <-ticker.C; now.After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
