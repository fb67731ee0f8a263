//go:build unix && slow

package e2e

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var rounds = flag.Int("rounds", 8, "how many faults TestGroupUnderFaults brings about")

// chargeOnce makes a credit call to a number of its own, and notes it if it was answered.
func chargeOnce(ctx context.Context, m *member, serial int, answered *sync.Map) {
	number := fmt.Sprintf("21%04d", serial%10000)
	ctx = context.WithoutCancel(ctx) // without the reply, there would be no session to hang up
	call, err := try[operation.CallReply](ctx, m, "call 2001 1615550100#4321#%s --timeout 1s", number)
	if err == nil && call.State == "answered" {
		answered.Store(number, true)
	}
	_, _ = try[any](ctx, m, "hangup %d", call.Session)
}

// The group is an exchange and a control point at once. Beta calls it, is called by it,
// and makes credit calls that it charges.
func TestGroupUnderFaults(t *testing.T) {
	network := up(t, `
chain: [alpha, beta]
cells: true
port: {continuity: off}
vpc: {capacity: 100000000}
vpcs: 4
link: {heartbeat_interval: 200ms, heartbeat_timeout: 600ms, max_redial: 100ms}
exchanges:
  alpha: {members: 3, control_point: {}}
  beta:
    lines: ["2001", 210000..219999]
    credit_switch: {access_code: "161", control_point: "pc=100,ssn=253", report_repeats: [2s, 4s, 8s, 16s]}
`)
	all, beta := network.group(), network.members["beta"]
	cables := map[*member][]*cable{}
	for _, from := range all {
		from.kill()
		for _, to := range without(all, from) {
			c := partition(t, from, to)
			cables[from], cables[to] = append(cables[from], c), append(cables[to], c)
		}
		from.restart()
		network.awaitReady()
	}
	active(t, all...).do("account set 5550100")
	active(t, all...).do("account pin 5550100 4321")

	l := &ledger{kept: map[mark]exchange.CallID{}}
	ends := map[*member]string{beta: "2001 1001"}
	for _, m := range all { // the standbys refuse
		ends[m] = "1001 2001"
	}
	stop, charged := l.offer(t, ends), new(sync.Map)
	ctx, cancel := context.WithCancel(t.Context())
	var charging sync.WaitGroup
	charging.Go(func() {
		for serial := 0; ctx.Err() == nil && serial < 10000; serial++ {
			chargeOnce(ctx, beta, serial, charged)
			pause(ctx, 100*time.Millisecond)
		}
	})
	defer charging.Wait()
	defer cancel()
	moreCalls := func(after string) {
		var before, now int
		l.locked(func() { before = l.callers })
		awaitFor(t, recovery, func() error {
			l.locked(func() { now = l.callers })
			return unless(now >= before+5, "no calls are answered after %s", after)
		})
	}
	for i := range *rounds {
		victim, fault := active(t, all...), []string{"kill", "freeze", "wipe", "partition"}[i%4]
		if rand.IntN(4) == 0 {
			victim = without(all, victim)[rand.IntN(2)]
		}
		what := fmt.Sprintf("round %d, %s of %s", i+1, fault, victim.name)
		mend := victim.suffer(fault, cables[victim])
		active(t, without(all, victim)...)
		moreCalls(what)
		mend()
		network.awaitReady()
		moreCalls(what + ", mended")
		l.check(t, &lab{members: map[string]*member{"beta": beta, "alpha": active(t, all...)}}, what)
	}
	cancel()
	charging.Wait()
	stop()
	alpha := active(t, all...)
	awaitFor(t, recovery, func() error {
		pause(t.Context(), 200*time.Millisecond)
		return agree(alpha, beta)
	})
	noneTwice(t, alpha, beta)
	awaitFor(t, recovery, func() error { return chargedOnce(t, alpha, charged) })
	survivors := useUp(t, alpha, beta) + useUp(t, beta, alpha)
	(&lab{t: t, members: map[string]*member{"beta": beta, "alpha": alpha}}).awaitIdle()
	t.Logf("%d rounds; %d calls answered, %d followed, %d charged; %d survivors modified and released",
		*rounds, l.callers+l.loads, len(l.kept), len(ask[[]creditcall.Charge](alpha, "show charges")), survivors)
}

func (m *member) suffer(fault string, cables []*cable) (mend func()) {
	t := m.lab.t
	cut := func(on bool) {
		for _, c := range cables {
			c.cut.Store(on)
		}
	}
	switch fault {
	case "freeze":
		must(t, syscall.Kill(m.pid, syscall.SIGSTOP))
		pid, thawed := m.pid, false
		t.Cleanup(func() {
			if !thawed {
				_ = syscall.Kill(pid, syscall.SIGCONT)
			}
		})
		return func() { thawed = true; must(t, syscall.Kill(m.pid, syscall.SIGCONT)) }
	case "partition":
		cut(true)
		return func() { cut(false) }
	}
	if m.kill(); fault == "wipe" {
		m.wipe()
	}
	return m.restart
}

// noneTwice reads the call records of every process, for an identifier that two calls have
// had, and the calls that are held, for a channel that two have.
func noneTwice(t *testing.T, alpha, beta *member) {
	seen := map[string]time.Time{}
	note := func(c engine.CallView, at string, held bool) {
		names := []string{fmt.Sprint("call ", c.ID)}
		for _, leg := range []*engine.Leg{c.Incoming, c.Outgoing} {
			if leg != nil && leg.LocalSID != 0 {
				if names = append(names, fmt.Sprint("SID ", leg.LocalSID)); held {
					names = append(names, fmt.Sprint("channel ", leg.VPCI, "/", leg.VCI))
				}
			}
		}
		for _, name := range names {
			if began, used := seen[at+name]; used && !began.Equal(c.Started) && !began.IsZero() && !c.Started.IsZero() {
				t.Errorf("at %s, the calls of %v and %v both have %s", at, began, c.Started, name)
			}
			seen[at+name] = c.Started
		}
	}
	for _, m := range []*member{alpha, beta} {
		for _, c := range ask[[]engine.CallView](m, "show calls") {
			note(c, m.exchange(), true)
		}
	}
	held := len(seen)
	for _, m := range alpha.lab.members {
		files, _ := filepath.Glob(m.dataFile("records/*.jsonl"))
		for _, file := range files {
			text, err := os.ReadFile(file)
			must(t, err)
			for line := range bytes.Lines(text) {
				if c := (engine.CallView{}); json.Unmarshal(line, &c) == nil { // a kill may have cut the last
					note(c, m.exchange(), false)
				}
			}
		}
	}
	if len(seen) == held {
		t.Error("no call record was read")
	}
}

func chargedOnce(t *testing.T, point *member, answered *sync.Map) (err error) {
	charges := map[string]int{}
	for _, c := range ask[[]creditcall.Charge](point, "show charges") {
		if c.Outcome != creditcall.Charged {
			continue
		}
		if charges[c.Called]++; charges[c.Called] > 1 {
			t.Fatalf("the call to %s is charged twice", c.Called)
		}
	}
	for number := range answered.Range {
		err = cmp.Or(err, unless(charges[number.(string)] == 1, "the call to %s is not charged", number))
	}
	return cmp.Or(err, unless(len(charges) > 0, "nothing is charged"))
}

func (m *member) exchange() string {
	name, _, _ := strings.Cut(m.name, "-")
	return name
}
