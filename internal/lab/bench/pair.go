//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// patience bounds each wait for a process.
const patience = 5 * time.Minute

// nodeFile leaves every other setting at its default.
const nodeFile = `name: %s
point_code: %d
api: 127.0.0.1:0
links: [{name: main, transport: tcp, %s: %q}]
peers: [{name: %s, point_code: %d, links: [main], vpcs: [%s]}]
routes: [{prefix: %q, via: [%[5]s]}]
lines: [{number: %[9]q}]
`

// pair is two "bexchange run" processes, joined by M3UA over TCP on loopback.
// Alpha dials the link and places the calls.
type pair struct {
	*bench
	alpha, beta site
}

type site struct {
	*processes.Process
	client *api.Client
}

func (b *bench) buildProgram() error {
	if b.program != "" {
		return nil
	}
	b.program = filepath.Join(b.dir, "bexchange")
	build := exec.CommandContext(b.ctx, "go", "build", "-o", b.program, "github.com/bexchange/bexchange/cmd/bexchange")
	if said, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building bexchange, which needs the working directory to be in its source: %w\n%s", err, said)
	}
	return nil
}

// withPair runs f on a new pair that has room for that many calls.
func (b *bench) withPair(held int, f func(*pair) error) (err error) {
	if err := b.buildProgram(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(b.dir, "pair-")
	if err != nil {
		return err
	}
	p := &pair{bench: b}
	defer func() { err = errors.Join(err, p.alpha.stop(), p.beta.stop(), os.RemoveAll(dir)) }()
	link, err := freeAddress()
	if err != nil {
		return err
	}
	vpcs := ""
	for i := range vpcsFor(held) {
		vpcs += fmt.Sprintf("{vpci: %d, capacity: %d},", i+1, vpcCapacity)
	}
	if err := p.create(&p.beta, filepath.Join(dir, "beta"), fmt.Sprintf(nodeFile, "beta", 2, "listen", link, "alpha", 1, vpcs, calling[:2], called)); err != nil {
		return err
	}
	if err := p.create(&p.alpha, filepath.Join(dir, "alpha"), fmt.Sprintf(nodeFile, "alpha", 1, "connect", link, "beta", 2, vpcs, called[:2], calling)); err != nil {
		return err
	}
	if err := errors.Join(p.awaitReady(&p.alpha), p.awaitReady(&p.beta)); err != nil {
		return err
	}
	return f(p)
}

func freeAddress() (string, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return l.Addr().String(), l.Close()
}

func (p *pair) create(s *site, stem, text string) (err error) {
	m := processes.Member{File: stem + ".yaml", LogFile: stem + ".log"}
	if err := os.WriteFile(m.File, []byte(text), 0o600); err != nil {
		return err
	}
	if m.Config, err = config.Load(m.File); err != nil {
		return err
	}
	return p.start(s, m)
}

// start returns when the process has said where its API is.
func (p *pair) start(s *site, m processes.Member) (err error) {
	address := filepath.Join(m.DataDir, "api-url")
	_ = os.Remove(address) // one that was killed leaves it behind
	if s.Process, err = processes.Start(p.program, m); err != nil {
		return err
	}
	err = p.await(s, "its API", func() (bool, error) {
		_, absent := os.Stat(address)
		return absent == nil, nil
	})
	if err == nil {
		s.client, err = node.Client(m.Config, "")
	}
	return err
}

func (s *site) stop() error {
	if s.Process == nil {
		return nil
	}
	if s.client != nil {
		s.client.Close()
	}
	return processes.Stop(s.Process)
}

// await tries a condition often enough to time a restart by.
func (p *pair) await(s *site, what string, condition func() (bool, error)) error {
	for limit := time.After(patience); ; {
		if met, err := condition(); met || err != nil {
			return err
		}
		select {
		case <-time.After(2 * time.Millisecond):
		case <-s.Done():
			return errors.New(s.Fate())
		case <-limit:
			return fmt.Errorf("%s: gave up waiting for %s", s.Name, what)
		case <-p.ctx.Done():
			return p.ctx.Err()
		}
	}
}

func (p *pair) awaitReady(s *site) error {
	return p.await(s, "its peer", func() (bool, error) { return processes.Ready(p.ctx, s.client) == nil, nil })
}

func perform[Reply any](ctx context.Context, s *site, name string, request any) (none Reply, _ error) {
	reply, err := s.client.Perform(ctx, operation.Named(name), request)
	if err != nil {
		return none, fmt.Errorf("%s: %s: %w", s.Name, name, err)
	}
	return reply.(Reply), nil
}

func (p *pair) counters(s *site) (operation.Counters, error) {
	return perform[operation.Counters](p.ctx, s, "show counters", &operation.None{})
}

// load runs a load from alpha to beta.
func (p *pair) load(q operation.LoadRequest) (operation.LoadReply, error) {
	q.From, q.To = calling, called
	return perform[operation.LoadReply](p.ctx, &p.alpha, "load", &q)
}

// loadWhile runs a load, and calls watch at each interval until it has ended.
func (p *pair) loadWhile(q operation.LoadRequest, interval time.Duration, watch func() error) (r operation.LoadReply, err error) {
	done := make(chan error, 1)
	var reply operation.LoadReply
	go func() {
		var err error
		reply, err = p.load(q)
		done <- err
	}()
	for {
		if err := watch(); err != nil {
			return r, err // stopping the pair ends the load
		}
		select {
		case err := <-done:
			return reply, err
		case <-time.After(interval):
		}
	}
}

// refused counts the calls of a load that overload control turned away.
func refused(r operation.LoadReply) int {
	for _, c := range r.Causes {
		if c.Cause == uint8(bisup.SwitchCongestion) {
			return int(c.Count)
		}
	}
	return 0
}

// accounted checks that every call of a load was answered. A slow host may
// refuse some, which is a result and not a fault.
func accounted(r operation.LoadReply) error {
	if r.Answered+refused(r) != r.Calls || r.Dropped > 0 {
		return fmt.Errorf("of %d calls %d were answered and %d dropped; causes: %v", r.Calls, r.Answered, r.Dropped, r.Causes)
	}
	return nil
}

// verify checks a pair's only load, and that both ends agree.
func (p *pair) verify(r operation.LoadReply, held int) error {
	return errors.Join(accounted(r), p.agree(r.Answered, min(held, r.Answered)))
}

func (p *pair) agree(answered, held int) error {
	for _, s := range []*site{&p.alpha, &p.beta} {
		n, err := p.counters(s)
		if err != nil {
			return err
		}
		if n.Answered != uint64(answered) || n.Calls != held || n.Associations != held || n.Malformed+n.Discarded > 0 {
			return fmt.Errorf("%s should have answered %d calls and hold %d, and counts %+v", s.Name, answered, held, n)
		}
	}
	return nil
}

// metrics returns a process's samples for Prometheus, by name.
func (p *pair) metrics(s *site) (map[string]float64, error) {
	request, err := http.NewRequestWithContext(p.ctx, http.MethodGet, s.client.URL()+api.MetricsPath, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: metrics: %s", s.Name, response.Status)
	}
	samples, lines := map[string]float64{}, bufio.NewScanner(response.Body)
	for lines.Scan() {
		name, text, _ := strings.Cut(lines.Text(), " ")
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			samples[name] = value
		}
	}
	return samples, lines.Err()
}

// cpu returns the user and system time of both processes, in seconds.
func (p *pair) cpu() (float64, error) {
	a, errA := p.alpha.cpuTime()
	b, errB := p.beta.cpuTime()
	return (a + b).Seconds(), errors.Join(errA, errB)
}

// cpuTime asks the kernel, since the metrics of 20,000 lines would themselves cost much of it.
func (s *site) cpuTime() (time.Duration, error) {
	clock := ^int32(s.PID())<<3 | 2 // as clock_getcpuclockid makes it
	var t unix.Timespec
	err := unix.ClockGettime(clock, &t)
	return time.Duration(t.Nano()), err
}
