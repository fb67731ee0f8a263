// Package simulation runs random networks of exchanges on virtual time, with
// random traffic, maintenance and faults, and checks the invariants throughout.
// A seed decides everything, so a run that fails can be run again.
//
// The checker keeps its own account. It reads the messages on the links, the
// records in the stores, the orders to the fabrics and the traffic of each
// call, and compares what it works out from them with what the exchanges say.
package simulation

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// Result is the outcome of one seed.
type Result struct {
	// Digest sums up every message, record, command and fault, with its time.
	Digest uint64
	// Invariant names the first one that was broken, and Fault says how. Both
	// are empty if the run passed.
	Invariant, Fault string
	// Topology is the network, as a scenario would state it.
	Topology string
	// Ladder shows the call at fault, or else the last steps at the node at fault.
	Ladder string
	// Coverage counts what happened, by name.
	Coverage map[string]int
}

// The invariants.
const (
	oneConnection = "one-connection"
	bookings      = "bookings"
	admission     = "admission"
	agreement     = "agreement"
	storedFirst   = "stored-first"
	callsKept     = "calls-kept"
	crossConnects = "cross-connections"
	waitsEnd      = "waits-end"
	nothingLeft   = "nothing-left"
	noPanic       = "no-panic"
	oneLink       = "one-link"
	bounded       = "bounded"
	freshIDs      = "identifiers"
	oneReply      = "one-reply"
	chargedOnce   = "charged-once"
	valid         = "valid"
	restraint     = "restraint"
	policing      = "policing"
	checks        = "checks"
	changesKept   = "changes-kept"
	capacity      = "capacity"
	cellOrder     = "cell-order"
	contracts     = "contracts"
)

// violation is a broken invariant. It is thrown as a panic, so that the run
// stops at the very step, however deep in the network that is.
type violation struct {
	invariant, text string
	node            *node  // or nil
	story           *story // or nil
}

// run is one seed's network, and the checker's account of it.
type run struct {
	dice
	plan        *plan
	net         *virtual.Network
	nodes       []*node
	switches    []*node // those with lines: all but the control point
	byName      map[string]*node
	subscribers []*subscriber
	journal     journal
	coverage    map[string]int

	// calm says that nothing has been lost since the network last came to rest.
	calm bool
	// lossy says that messages may vanish now, with no word from MTP.
	lossy, vanished bool
	duplicated      bool // a B-ISUP message has come twice
	// disturbed says that cells may have been lost since the network was at rest.
	disturbed bool
	commands  []*command
	credit    credit
	wire      wire
}

func newRun(seed uint64) *run {
	return &run{dice: newDice(seed, 0), plan: newPlan(seed), byName: map[string]*node{}, coverage: map[string]int{}}
}

// Run runs one seed. With whole, the ladder has every step of the run.
func Run(seed uint64, whole bool) Result {
	r := newRun(seed)
	v := r.try(r.play)
	result := Result{Digest: r.journal.digest, Topology: r.plan.text(0), Coverage: r.coverage}
	if v != nil {
		result.Invariant, result.Fault = v.invariant, v.text
	}
	if whole {
		result.Ladder = r.ladder(r.journal.entries)
	} else if v != nil {
		result.Ladder = r.ladder(r.concerning(v))
	}
	return result
}

func (r *run) try(steps func()) (v *violation) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case *violation:
			v = p
		default:
			v = &violation{invariant: noPanic, text: fmt.Sprintf("%v\n%s", p, debug.Stack())}
		}
	}()
	steps()
	return nil
}

func (r *run) play() {
	r.start()
	for range r.between(1, 3) {
		r.storm()
		r.rest()
	}
	if r.chance(25) {
		r.sendAtRest()
	}
	r.finish()
}

// fail ends the run. x and s, where they are known, choose the ladder.
func (r *run) fail(invariant string, x *node, s *story, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if x != nil {
		text = x.Name + ": " + text
	}
	panic(&violation{invariant, text, x, s})
}

func (r *run) must(invariant string, err error) {
	if err != nil {
		r.fail(invariant, nil, nil, "%v", err)
	}
}

func (r *run) count(what string) { r.coverage[what]++ }

func (r *run) start() {
	topology, err := r.plan.edition(0)
	r.must(noPanic, err)
	r.net = virtual.New(topology)
	for _, x := range r.net.Nodes {
		n := newNode(x)
		r.nodes, r.byName[x.Name] = append(r.nodes, n), n
		if r.byName[x.Name+renamed] = n; r.plan.foreign[x.Name] {
			n.manners = newManners(r.dice)
		}
		if x.Config.ControlPoint == nil {
			r.switches = append(r.switches, n)
		}
	}
	r.watch()
	r.steadyDelays()
	r.must(storedFirst, r.net.Start())
	r.attachSubscribers()
	r.must(waitsEnd, r.net.Settle())
	r.calm = true
}

// longestStorm is shorter than the wait for the last copy of a credit call's
// report, so that one copy always finds the network mended.
const longestStorm = 10 * time.Minute

// storm is a spell of traffic, maintenance and, mostly, faults.
func (r *run) storm() {
	faults, maintenance := pick(r.dice, 0, 5, 15, 30), pick(r.dice, 5, 15, 15, 50)
	r.lossy = r.chance(30)
	end := r.net.Now().Add(longestStorm)
	for steps := r.between(20, 70); steps > 0 && r.net.Now().Before(end); steps-- {
		switch x := pick(r.dice, r.switches...); {
		case r.chance(faults):
			r.fault()
		case !x.Up():
			r.restart(x, r.chance(10))
		case len(r.subscribers) > 0 && r.chance(35):
			r.useAccess()
		case r.plan.reloads && r.chance(5):
			for left := r.between(1, 4); left > 0 && x.Up(); left-- {
				r.changeLine(x)
			}
		case r.chance(1):
			r.sendInStorm()
		case r.chance(maintenance):
			r.maintain(x)
		default:
			r.traffic(x)
		}
		r.pause()
	}
}

// pause is mostly shorter than a round trip, so that procedures cross.
func (r *run) pause() {
	var longest time.Duration
	switch n := r.IntN(100); {
	case n < 25:
		return
	case n < 65:
		longest = 4 * time.Millisecond
	case n < 90:
		longest = 60 * time.Millisecond
	case n < 98:
		longest = 5 * time.Second
	default:
		longest = time.Minute
	}
	r.must(waitsEnd, r.net.Run(r.upTo(longest)))
	if r.calm && r.net.Quiet() {
		r.count("checks of agreement, when quiet")
		r.checkAgreement(false)
	}
}

// runOut is longer than the longest timer, T17b, and a repeat after it.
const runOut = 35 * time.Minute

// rest mends every fault and lets the timers run out. Only answered calls are
// then left, and both ends must agree on them exactly.
func (r *run) rest() {
	r.mend()
	r.mendAccesses()
	r.must(waitsEnd, r.net.RunUntil(runOut, r.net.Idle))
	r.testAbsentPeers()
	if r.vanished {
		r.repeatBlocking()
	}
	r.must(waitsEnd, r.net.RunUntil(runOut, r.net.Idle))
	r.count("checks of agreement, at rest")
	r.checkRest()
	r.checkAgreement(true)
	r.checkAccesses()
	r.calm, r.vanished, r.disturbed = true, false, false
}

func (r *run) finish() {
	r.note(nil, nil, "every call is released")
	for _, x := range r.nodes {
		x.exposeAll()
	}
	r.must(waitsEnd, r.net.WindDown())
	if left := r.net.Leftovers(); len(left) > 0 {
		r.fail(nothingLeft, nil, nil, "%s", left[0])
	}
	r.checkRest()
	r.checkAccesses()
	r.checkCharges()
}

// dice are the run's only source of chance.
type dice struct{ *rand.Rand }

func newDice(seed, stream uint64) dice { return dice{rand.New(rand.NewPCG(seed, stream))} }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func (d dice) between(least, most int) int { return least + d.IntN(most-least+1) }

func (d dice) upTo(longest time.Duration) time.Duration {
	return time.Duration(1+d.Int64N(longest.Microseconds())) * time.Microsecond
}

// maybe returns some text, that often, and else nothing.
func (d dice) maybe(percent int, format string, args ...any) string {
	if !d.chance(percent) {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }
