//go:build slow

package e2e

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
)

var (
	rounds = flag.Int("rounds", 14, "how many pairs of faults TestGroupUnderFaults brings about")
	seed   = flag.Uint64("seed", 0, "what picks the faults and their victims; by default, chance")
)

var faultKinds = []string{"kill", "freeze", "wipe", "partition", "full disk", "damaged log", "handover"}

// fault is one of those kinds, at one member.
type fault struct {
	kind   string
	victim *member
	mend   func()
	// What has come of it: a bit may be flipped where nothing is kept.
	absent, lostLog bool
}

func (f *fault) String() string  { return f.kind + " of " + f.victim.name }
func (f *fault) takesDisk() bool { return f.kind == "wipe" || f.kind == "damaged log" }
func (f *fault) leavesItUp() bool {
	return f.kind == "partition" || f.kind == "full disk" || f.kind == "handover"
}

// trial is a group under faults.
type trial struct {
	*lab
	*rand.Rand
	ways cables
}

// pick goes through every pair of kinds in turn, with victims by chance.
func (r trial) pick(round int) [2]*fault {
	all := r.group()
	leader := active(r.t, all...)
	var pair [2]*fault
	for i, kind := range []int{round, round + round/len(faultKinds)} {
		pair[i] = &fault{kind: faultKinds[kind%len(faultKinds)], victim: all[r.IntN(len(all))]}
		if pair[i].kind == "handover" || r.IntN(4) == 0 {
			pair[i].victim = leader
		}
	}
	switch first, second := pair[0], pair[1]; {
	case first.takesDisk() && second.takesDisk():
		// What only two lost disks had is lost by any design. The active member's has all.
		first.victim, second.victim = without(all, leader)[0], without(all, leader)[1]
	case first.victim == second.victim && !first.leavesItUp() && second.kind != "handover":
		second.victim = without(all, first.victim)[r.IntN(2)]
	}
	return pair
}

func (r trial) strike(f *fault) {
	m, t := f.victim, r.t
	f.absent, f.mend = true, func() {}
	switch f.kind {
	case "kill":
		m.kill()
		f.mend = func() { m.restart() }
	case "freeze":
		process := m.byHand.Process
		must(t, process.Signal(syscall.SIGSTOP))
		f.mend = func() { _ = process.Signal(syscall.SIGCONT) }
		t.Cleanup(f.mend)
	case "wipe":
		m.kill()
		m.wipe()
		must(t, os.RemoveAll(m.dataFile("provisioning-copied")))
		f.lostLog = true
		r.restartNowOrLater(f)
	case "partition":
		r.cut(m, true)
		f.mend = func() { r.cut(m, false) }
	case "full disk":
		f.mend = m.fillDisk()
	case "damaged log":
		m.kill()
		r.flipBit(m)
		f.absent = false
		if !m.starts() {
			m.refusesToStart("move " + m.dataFile("raft") + " away")
			must(t, os.RemoveAll(m.dataFile("raft")))
			f.absent, f.lostLog = true, true
			r.restartNowOrLater(f)
		}
	case "handover":
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		var handing sync.WaitGroup
		handing.Go(func() { _, _ = try[any](ctx, m, "cluster handover") }) // the other fault may spoil it
		f.absent = false
		f.mend = func() {
			handing.Wait()
			cancel()
		}
	}
}

func (r trial) restartNowOrLater(f *fault) {
	if r.IntN(2) == 0 {
		f.mend = func() { f.victim.restart() }
		return
	}
	f.victim.restart()
	f.absent = false
}

func (r trial) cut(m *member, on bool) {
	for ends, way := range r.ways {
		if slices.Contains(ends[:], m) {
			way.cut.Store(on)
		}
	}
}

func (r trial) flipBit(m *member) {
	paths := m.logFiles("")
	alterFile(r.t, paths[r.IntN(len(paths))], func(b []byte) []byte {
		if len(b) == 0 {
			return b
		}
		at := r.IntN(len(b))
		for tries := 0; b[at] == 0 && tries < 1000; tries++ { // most zeros are spare room
			at = r.IntN(len(b))
		}
		b[at] ^= 1 << r.IntN(8)
		return b
	})
}

// play strikes two faults, and mends them once the group has gone on, or has said why it waits.
func (r trial) play(pair [2]*fault, goesOn func()) (outcome string) {
	r.strike(pair[0])
	pause(r.t.Context(), time.Duration(r.IntN(2)*r.IntN(600))*time.Millisecond)
	r.strike(pair[1])
	spared, present, lost := r.group(), r.group(), 0
	for _, f := range pair {
		if f.absent || f.lostLog {
			spared = without(spared, f.victim)
		}
		if f.absent {
			present = without(present, f.victim)
		}
		if f.lostLog {
			lost++
		}
	}
	switch {
	case len(spared) > 1:
		outcome = "went on"
		goesOn()
	case len(present) == 1:
		outcome = "waited"
		present[0].sees(present[0], "unfit", "majority")
	default: // it depends on whether an empty member has caught up between the two
		outcome = "raced"
		pause(r.t.Context(), time.Second)
	}
	order := r.Perm(2)
	if pair[order[0]].kind == "handover" { // it may be waiting for the other's victim
		slices.Reverse(order)
	}
	for _, i := range order {
		pair[i].mend()
	}
	if lost == 2 && r.lostItsMajority(spared[0]) {
		spared[0].stop()
		spared[0].restart("--alone")
		spared[0].stop()
		for _, m := range without(r.group(), spared[0]) {
			m.stop()
			m.wipe()
			m.restart()
		}
		spared[0].restart()
		return "needed its operator"
	}
	return outcome
}

// lostItsMajority waits until a survivor either says so, or has two standbys again.
func (r trial) lostItsMajority(m *member) (lost bool) {
	await(r.t, func() error {
		list := fmt.Sprint(m.do("show cluster"))
		lost = strings.Contains(list, "lost its majority for good")
		return unless(lost || strings.Count(list, " standby ") == 2, "%s", list)
	})
	return lost
}

// The group is an exchange and a control point at once. Beta calls it, is called by it,
// and makes credit calls that it charges, while its lines are added and removed.
func TestGroupUnderFaults(t *testing.T) {
	const numbers = 50_000
	network := up(t, fmt.Sprintf(`
chain: [alpha, beta]
cells: true
port: {continuity: off}
vpc: {capacity: 100000000}
vpcs: 4
link: {heartbeat_interval: 200ms, heartbeat_timeout: 600ms, max_redial: 100ms}
exchanges:
  alpha: {members: 3, control_point: {}, ports: [{name: desk, local: "127.0.0.1:0", capacity: 100000000}]}
  beta:
    lines: ["2001", 2100000..21%05d]
    credit_switch: {access_code: "161", control_point: "pc=100,ssn=253", report_repeats: [%s]}
`, numbers-1, strings.Repeat("3s, ", 16)))
	if *seed == 0 {
		*seed = rand.Uint64()
	}
	t.Log("-seed", *seed)
	r := trial{network, rand.New(rand.NewPCG(*seed, 0)), network.layCables()}
	all, beta := network.group(), network.members["beta"]
	active(t, all...).do("account set 5550100")
	active(t, all...).do("account pin 5550100 4321")

	l, changed, charged := &ledger{kept: map[mark]exchange.CallID{}}, &changes{lines: map[string]bool{}}, new(sync.Map)
	ends := map[*member]string{beta: "2001 1001"}
	for _, m := range all { // the standbys refuse
		ends[m] = "1001 2001"
	}
	stop := l.offer(t, ends)
	ctx, cancel := context.WithCancel(t.Context())
	var users sync.WaitGroup
	users.Go(func() { changed.offer(ctx, all, l) })
	users.Go(func() {
		for serial := 0; ctx.Err() == nil && serial < numbers; serial++ {
			chargeOnce(ctx, beta, serial, charged)
			pause(ctx, 100*time.Millisecond)
		}
	})
	defer users.Wait()
	defer cancel()
	moreCalls := func(after string) {
		var before, now int
		l.locked(func() { before = l.callers })
		await(t, func() error {
			l.locked(func() { now = l.callers })
			return unless(now >= before+20, "no calls are answered after %s", after)
		})
	}
	outcomes, first := map[string]int{}, r.IntN(len(faultKinds)*len(faultKinds))
	for i := range *rounds {
		pair, start := r.pick(first+i), time.Now()
		what := fmt.Sprintf("round %d, %v and %v", i+1, pair[0], pair[1])
		t.Log(what)
		outcome := r.play(pair, func() { moreCalls(what) })
		network.awaitReady()
		moreCalls(what + ", mended")
		network.awaitReady()
		changed.check(t, all, what)
		l.check(t, &lab{members: map[string]*member{"beta": beta, "alpha": active(t, all...)}}, what)
		outcomes[outcome]++
		t.Logf("    %s, in %.1f s", outcome, time.Since(start).Seconds())
	}
	cancel()
	users.Wait()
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
	t.Logf("%d rounds: %v; %d calls answered, %d followed, %d charged; %d changes confirmed; %d survivors modified and released",
		*rounds, outcomes, l.callers+l.loads, len(l.kept), len(ask[[]creditcall.Charge](alpha, "show charges")), changed.confirmed, survivors)
}
