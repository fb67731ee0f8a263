//go:build unix && slow

package e2e

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var kills = flag.Int("kills", 20, "how many times TestKillsUnderLoad kills an exchange")

// The timers are the default ones, so what a crash leaves half done may take
// T1b and T16b to clear.
const recovery = 3 * time.Minute

// mark is a call's forward and backward rate. No two calls that the test follows
// have the same, so it names the call at every exchange.
type mark [2]uint32

func (m mark) String() string { return fmt.Sprintf("%d:%d", m[0], m[1]) }

func markOf(c engine.CallView) mark { return mark{c.Forward.PCR, c.Backward.PCR} }

// ledger has the calls that were reported answered, and that nobody has asked to
// change or release since.
type ledger struct {
	mu    sync.Mutex
	marks uint32
	kept  map[mark]exchange.CallID // at the caller's exchange
	// callers and loads count the calls that were reported answered.
	callers, loads int
}

func (l *ledger) locked(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
}

func (l *ledger) newMark() (m mark) {
	l.locked(func() { l.marks++; m = mark{2 + l.marks%500, 2 + l.marks/500} })
	return m
}

// forget takes a call off the ledger, before it is released.
func (l *ledger) forget(rate mark) (id exchange.CallID) {
	l.locked(func() {
		id = l.kept[rate]
		delete(l.kept, rate)
	})
	return id
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// callOnce places a call, and then keeps, modifies or releases it. Any step may
// meet a dead exchange.
func (l *ledger) callOnce(ctx context.Context, m *member, numbers string) {
	rate := l.newMark()
	call, err := try[operation.CallReply](ctx, m, "call %s --pcr %v --timeout 300ms", numbers, rate)
	if err != nil || call.State != "answered" {
		return
	}
	l.locked(func() { l.callers++ })
	var kept int
	l.locked(func() { kept = len(l.kept) })
	switch rand.IntN(4 + kept/20) { // or a long run would fill the VPCs
	case 0:
	case 1:
		rate = l.newMark()
		if call, err = try[operation.CallReply](ctx, m, "modify %d --pcr %v --timeout 300ms", call.ID, rate); err != nil || operation.Failure(call) != "" {
			return
		}
	default:
		_, _ = try[any](ctx, m, "release %d --no-wait", call.ID)
		return
	}
	l.locked(func() { l.kept[rate] = call.ID })
}

func (l *ledger) loadOnce(ctx context.Context, m *member, numbers string) {
	report, _ := try[operation.LoadReply](ctx, m, "load %s --calls 100 --rate 400 --hold 20ms", numbers)
	l.locked(func() { l.loads += report.Answered })
}

// offer keeps both ends calling until stop is called.
func (l *ledger) offer(t *testing.T, ends map[*member]string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	for m, numbers := range ends {
		for _, once := range []func(context.Context, *member, string){l.callOnce, l.callOnce, l.loadOnce, l.loadOnce} {
			callers.Go(func() {
				for ctx.Err() == nil {
					once(ctx, m, numbers)
					pause(ctx, 10*time.Millisecond)
				}
			})
		}
	}
	stop = func() { cancel(); callers.Wait() }
	t.Cleanup(stop)
	return stop
}

// check fails unless every exchange has every call of the ledger, answered.
func (l *ledger) check(t *testing.T, network *lab, when string) {
	t.Helper()
	var kept map[mark]exchange.CallID
	l.locked(func() { kept = maps.Clone(l.kept) })
	for _, m := range network.members {
		states := map[mark]string{}
		for _, c := range ask[[]engine.CallView](m, "show calls") {
			states[markOf(c)] = c.State
		}
		for rate, id := range kept {
			var stillKept bool
			l.locked(func() { _, stillKept = l.kept[rate] })
			if stillKept && states[rate] != "answered" {
				t.Fatalf("%s, %s has lost the call of rate %v (%d at its origin): state %q", when, m.name, rate, id, states[rate])
			}
		}
	}
}

// channels describes a member's side of its trunk to a peer, as seen from the
// end named first: every connection, and the bookings.
func channels(m *member, peer string, first bool) (map[string]bool, error) {
	seen := map[string]bool{}
	turn := func(out, in any) string {
		if !first {
			out, in = in, out
		}
		return fmt.Sprint(out, "/", in)
	}
	for _, c := range ask[[]engine.CallView](m, "show calls") {
		if c.State != "answered" {
			return nil, fmt.Errorf("%s has call %d %s", m.name, c.ID, c.State)
		}
		for _, leg := range []*engine.Leg{c.Incoming, c.Outgoing} {
			if leg != nil && leg.Peer == peer {
				seen[fmt.Sprintf("channel %d/%d to %s, rate %v, booked %s, identifiers %s", leg.VPCI, leg.VCI, c.Called, markOf(c),
					turn(leg.BookedOut, leg.BookedIn), turn(leg.LocalSID, leg.RemoteSID))] = true
			}
		}
	}
	for _, v := range ask[[]operation.VPC](m, "show vpcs %s", peer) {
		seen[fmt.Sprintf("VPCI %d with %d connections, booked %s", v.VPCI, v.Connections, turn(v.UsedOut, v.UsedIn))] = true
	}
	return seen, nil
}

func agree(a, b *member) error {
	here, errA := channels(a, b.exchange(), true)
	there, errB := channels(b, a.exchange(), false)
	if err := errors.Join(errA, errB); err != nil {
		return err
	}
	var differences []error
	for item := range here {
		if !there[item] {
			differences = append(differences, fmt.Errorf("%s has, and %s lacks: %s", a.name, b.name, item))
		}
	}
	for item := range there {
		if !here[item] {
			differences = append(differences, fmt.Errorf("%s has, and %s lacks: %s", b.name, a.name, item))
		}
	}
	return errors.Join(differences[:min(len(differences), 20)]...)
}

// useUp modifies each call that m placed, and releases it from one end or the other.
func useUp(t *testing.T, m, far *member) int {
	farIDs := map[mark]exchange.CallID{}
	for _, c := range ask[[]engine.CallView](far, "show calls") {
		farIDs[markOf(c)] = c.ID
	}
	var users sync.WaitGroup
	slots, placed := make(chan struct{}, 32), 0
	for _, c := range ask[[]engine.CallView](m, "show calls") {
		if c.Incoming != nil || c.Outgoing == nil {
			continue
		}
		placed++
		slots <- struct{}{}
		users.Go(func() {
			defer func() { <-slots }()
			reply, err := try[operation.CallReply](t.Context(), m, "modify %d --pcr 1000", c.ID)
			if err != nil || reply.Forward.PCR != 1000 {
				t.Errorf("%s> modify %d: %v %+v", m.name, c.ID, err, reply)
			}
			by, id := m, c.ID
			if c.ID%2 == 0 && c.Forward.PCR > 1 { // a load's calls all have the rate 1
				by, id = far, farIDs[markOf(c)]
			}
			if _, err := try[any](t.Context(), by, "release %d", id); err != nil {
				t.Errorf("%s> release %d: %v", by.name, id, err)
			}
		})
	}
	users.Wait()
	return placed
}

// Both ends call through a transit exchange, over a trunk of each assignment
// option, while any of the three is killed.
func TestKillsUnderLoad(t *testing.T) {
	network := up(t, `
chain: [alpha, beta, gamma]
cells: true
port: {continuity: off}
vpc: {capacity: 100000000}
trunks: [{between: [beta, gamma], option: 2}]
`)
	alpha, beta, gamma := network.members["alpha"], network.members["beta"], network.members["gamma"]
	l := &ledger{kept: map[mark]exchange.CallID{}}
	stop := l.offer(t, map[*member]string{alpha: "1001 3001", gamma: "3001 1001"})
	for i := range *kills {
		var before, now int
		l.locked(func() { before = l.callers })
		await(t, func() error {
			l.locked(func() { now = l.callers })
			return unless(now >= before+5, "no calls are answered after %d kills", i)
		})
		pause(t.Context(), rand.N(200*time.Millisecond))
		victim := []*member{alpha, beta, gamma}[rand.IntN(3)]
		victim.kill()
		victim.restart()
		if rand.IntN(5) == 0 { // again, while it recovers
			victim.kill()
			victim.restart()
		}
		network.awaitReady()
		l.check(t, network, fmt.Sprintf("after kill %d, of %s", i+1, victim.name))
	}
	stop()

	quiet := time.Now()
	awaitFor(t, recovery, func() error {
		pause(t.Context(), 200*time.Millisecond) // the lists are long
		return errors.Join(agree(alpha, beta), agree(beta, gamma))
	})
	agreed := time.Since(quiet)
	l.check(t, network, "at the end")
	survivors := useUp(t, alpha, gamma) + useUp(t, gamma, alpha)
	network.awaitIdle()
	if len(l.kept) == 0 || survivors < len(l.kept) {
		t.Errorf("%d calls were kept, and %d survived", len(l.kept), survivors)
	}
	t.Logf("%d kills; %d calls reported answered, of which %d were followed; agreed after %.1f s; %d survivors modified and released",
		*kills, l.callers+l.loads, len(l.kept), agreed.Seconds(), survivors)
}

func (m *member) exchange() string {
	name, _, _ := strings.Cut(m.name, "-")
	return name
}
