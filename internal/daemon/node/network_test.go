package node

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// site is a node's file, directory and log, which outlast its restarts.
type site struct {
	*Node
	t    testing.TB
	file string
	said syncBuffer
}

type syncBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func contains(t testing.TB, got any, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("no %q in: %v", want, got)
		}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for end := time.Now().Add(time.Minute); !holds(); <-tick.C {
		if time.Now().After(end) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

// occupy returns an address that is in use until the listener is closed.
func occupy(t testing.TB) (string, net.Listener) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l.Addr().String(), l
}

func freeAddress(t testing.TB) string {
	address, l := occupy(t)
	must(t, l.Close())
	return address
}

const endFile = `name: %s
point_code: %d00
data_dir: data
api: 127.0.0.1:0
links:
  - {name: main, transport: tcp, %s: "%s", max_redial: 50ms}
peers:
  - name: %s
    point_code: %d00
    links: [main]
    vpcs: [{vpci: 1, capacity: 100000}, {vpci: 2, capacity: 100000}]
routes: [{prefix: "%[6]d", via: [%[5]s]}]
lines: [{number: "%[2]d001"}, {number: "%[2]d002", answer: manual}]
`

func newSite(t testing.TB, content string) *site {
	s := &site{t: t, file: filepath.Join(t.TempDir(), "node.yaml")}
	must(t, os.WriteFile(s.file, []byte(content), 0o600))
	return s
}

// ends returns alpha, which listens, and beta. Neither has started.
func ends(t testing.TB, more string) (alpha, beta *site) {
	address := freeAddress(t)
	return newSite(t, fmt.Sprintf(endFile, "alpha", 1, "listen", address, "beta", 2)+more),
		newSite(t, fmt.Sprintf(endFile, "beta", 2, "connect", address, "alpha", 1)+more)
}

func pair(t testing.TB, more string) (alpha, beta *site) {
	alpha, beta = ends(t, more)
	ready(alpha.start(), beta.start())
	return alpha, beta
}

func ready(sites ...*site) {
	for _, s := range sites {
		eventually(s.t, "peers available", func() bool {
			status := do[operation.Status](s, "show status")
			return status.PeersAvailable == status.Peers && len(s.do("show resets").([]operation.Reset)) == 0
		})
	}
}

func (s *site) load() *config.Config {
	s.t.Helper()
	c, err := config.Load(s.file)
	must(s.t, err)
	return c
}

func (s *site) path(name string) string { return filepath.Join(filepath.Dir(s.file), "data", name) }

// edit replaces texts of the file, given as old and new in turn.
func (s *site) edit(changes ...string) {
	s.t.Helper()
	content := read(s.t, s.file)
	for change := range slices.Chunk(changes, 2) {
		contains(s.t, content, change[0])
		content = strings.Replace(content, change[0], change[1], 1)
	}
	must(s.t, os.WriteFile(s.file, []byte(content), 0o600))
}

func (s *site) tryStart(cold bool) error {
	s.t.Helper()
	n, err := Start(s.load(), Options{File: s.file, Cold: cold, Log: &s.said, Version: "test"})
	if err == nil {
		s.Node = n
		s.t.Cleanup(func() { _ = n.Stop() })
	}
	return err
}

func (s *site) start() *site {
	s.t.Helper()
	must(s.t, s.tryStart(false))
	return s
}

func (s *site) parse(line string) console.Command {
	words, err := console.Split(line)
	if err != nil {
		s.t.Error(err)
	}
	c, err := console.Parse(words, nil)
	if err != nil {
		s.t.Errorf("%s: %v", line, err)
		return s.parse("show status")
	}
	return c
}

func (s *site) try(line string) (any, error) {
	c := s.parse(line)
	return s.Perform(s.t.Context(), c.Operation, c.Request)
}

// do performs a command that must succeed.
func (s *site) do(format string, args ...any) any {
	s.t.Helper()
	line := fmt.Sprintf(format, args...)
	reply, err := s.try(line)
	if failure := operation.Failure(reply); err != nil || failure != "" {
		s.t.Fatalf("%s: %v %s\n%s", line, err, failure, &s.said)
	}
	return reply
}

// do is site.do, with the reply read through JSON as a T.
func do[T any](s *site, format string, args ...any) (value T) {
	s.t.Helper()
	must(s.t, json.Unmarshal([]byte(console.JSON(s.do(format, args...))), &value))
	return value
}

func (s *site) show(what string) string { return console.JSON(s.do("show %s", what)) }

func (s *site) calls() []engine.CallView { return do[[]engine.CallView](s, "show calls") }

func (s *site) counters() operation.Counters { return do[operation.Counters](s, "show counters") }

// alarm returns the cause of a standing alarm, or "".
func (s *site) alarm(kind string) string {
	for _, a := range do[[]engine.Alarm](s, "show alarms") {
		if a.Kind == kind {
			return a.Cause
		}
	}
	return ""
}

// idle waits until nothing is held or booked.
func idle(sites ...*site) {
	for _, s := range sites {
		eventually(s.t, "nothing booked", func() bool {
			return s.counters().Associations == 0 && !slices.ContainsFunc(do[[]operation.VPC](s, "show vpcs"),
				func(v operation.VPC) bool { return v.Connections > 0 || v.UsedOut+v.UsedIn > 0 })
		})
	}
}
