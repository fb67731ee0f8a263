//go:build chromium

package web_test

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// member is a real node on loopback.
type member struct {
	t         *testing.T
	config    *config.Config
	node      *node.Node
	url, file string
	tokens    api.Tokens
}

// startNetwork runs the nodes of a topology, which is a built-in name or YAML.
func startNetwork(t *testing.T, topology string) map[string]*member {
	t.Helper()
	var held []interface{ Close() error } // until all are chosen, so that none is chosen twice
	address := func(_ string, use config.Use) (string, error) {
		if use == config.ForCells {
			c, err := net.ListenPacket("udp", "127.0.0.1:0")
			if err != nil {
				return "", err
			}
			held = append(held, c)
			return c.LocalAddr().String(), nil
		}
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return "", err
		}
		held = append(held, l)
		return l.Addr().String(), nil
	}
	plan, err := config.ParseTopology("topology.yaml", []byte(topology), config.TopologyOptions{Dir: t.TempDir(), Transport: m3ua.TCP, Address: address})
	for _, socket := range held {
		_ = socket.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	members := map[string]*member{}
	for _, planned := range plan.Members {
		c := planned.Config
		m := &member{t: t, config: c, url: api.URL(c.API), file: filepath.Join(t.TempDir(), "node.yaml")}
		text := bytes.Replace(planned.YAML, []byte("data/"+c.Process()), []byte(c.DataDir), 1)
		if err := os.WriteFile(m.file, text, 0o600); err != nil {
			t.Fatal(err)
		}
		if m.config, err = config.Load(m.file); err != nil {
			t.Fatal(err)
		}
		m.start()
		t.Cleanup(m.stop)
		members[c.Process()] = m
	}
	return members
}

func (m *member) start() {
	m.t.Helper()
	var err error
	if m.node, err = node.Start(m.config, node.Options{File: m.file}); err != nil {
		m.t.Fatal(err)
	}
	if m.tokens, err = api.LoadTokens(m.config.DataDir); err != nil {
		m.t.Fatal(err)
	}
}

func (m *member) stop() {
	if err := m.node.Stop(); err != nil {
		m.t.Error(err)
	}
}

// try performs an operation, whose request is given as names and values.
func (m *member) try(name string, fields ...string) (any, error) {
	op := operation.Named(name)
	request := op.NewRequest()
	for i := 0; i < len(fields); i += 2 {
		if err := op.Field(fields[i]).Set(request, fields[i+1]); err != nil {
			return nil, err
		}
	}
	return m.node.Perform(m.t.Context(), op, request)
}

// do is try for an operation that must succeed.
func (m *member) do(name string, fields ...string) any {
	m.t.Helper()
	reply, err := m.try(name, fields...)
	if err != nil || operation.Failure(reply) != "" {
		m.t.Fatalf("%s %v: %v %s", name, fields, err, operation.Failure(reply))
	}
	return reply
}

// background runs a load until the test ends.
func (m *member) background(fields ...string) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		if _, err := m.try("load", fields...); err != nil && m.t.Context().Err() == nil {
			m.t.Error(err)
		}
	}()
	m.t.Cleanup(func() { <-done })
}

func (m *member) vpc(i int) operation.VPC { return m.do("show vpcs").([]operation.VPC)[i] }

// inService waits until the page shows that so many VPCs can carry calls.
func (p *tab) inService(vpcs int) {
	p.Helper()
	p.until("all('#vpcs .badge.good').length === $[0] && !all('#network .bad').length", vpcs)
}
