package simulation

import (
	"slices"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

func TestSeeds(t *testing.T) {
	t.Parallel()
	seeds := uint64(300)
	if testing.Short() || raceDetector {
		seeds = 60
	}
	coverage := map[string]int{}
	for seed := uint64(1); seed <= seeds; seed++ {
		r := Run(seed, false)
		if r.Fault != "" {
			t.Fatalf("%s\n%s\nseed %d breaks %s: %s", r.Topology, r.Ladder, seed, r.Invariant, r.Fault)
		}
		for what, n := range r.Coverage {
			coverage[what] += n
		}
	}
	// Seeds that exercise nothing would pass too.
	for _, what := range []string{
		"calls answered: dbr", "calls answered: sbr", "calls answered: abr", "calls answered: ubr", "calls answered: abt",
		"calls not answered: #37 user cell rate not available", "calls not answered: #45 no VPCI/VCI available",
		"modifications accepted", "modifications refused", "credit calls charged at scp1", "credit calls charged at scp2", "SCCP messages duplicated",
		"resets of a VPC", "resets of a VCI", "resets of an identifier", "command: block", "command: check", "command: reload",
		"command: add line", "command: remove line", "changes stored, but not yet in the file",
		"crashes before a commit", "crashes after a commit", "crashes after the orders", "crashes while sending",
		"restarts, cold", "answered calls kept over a restart", "messages lost with a link or a node", "messages lost without notice",
		"procedure: crankback", "procedure: overlap", "procedure: segmentation", "procedure: repeat-attempt",
		"procedure: minimum-rate", "procedure: alternative-rate", "procedure: suspend-resume", "checks of agreement, when quiet",
		"identifiers reused", "answers without an address complete", "explicit zeros", "modifications that name only what changes",
		"suspensions by a user", "AIS cells", "command: port cut", "overloads", "stores deleted", "B-ISUP messages duplicated",
		"MTP indications: resume", "MTP indications: user-unavailable", "spells of signalling congestion", "consistency checks successful",
		"cells on trunks that were full", "promises checked under load",
	} {
		if coverage[what] == 0 {
			t.Errorf("%d seeds have no %s", seeds, what)
		}
	}
}

func TestSeedReplays(t *testing.T) {
	t.Parallel()
	seen := map[uint64]bool{}
	for seed := range uint64(20) {
		first, second := Run(seed, seed < 3), Run(seed, seed < 3)
		if first.Digest != second.Digest || first.Ladder != second.Ladder {
			t.Errorf("seed %d ran in two ways: digests %x and %x", seed, first.Digest, second.Digest)
		}
		if seen[first.Digest] {
			t.Errorf("seed %d has the digest of another", seed)
		}
		seen[first.Digest] = true
	}
}

// TestCheckerSeesSabotage harms an answered call behind the checker's back.
func TestCheckerSeesSabotage(t *testing.T) {
	t.Parallel()
	for invariant, harm := range map[string]func(*run, *node, exchange.Call){
		callsKept: func(r *run, x *node, c exchange.Call) { r.do(x, nil, "release %d", c.ID) },
		storedFirst: func(r *run, x *node, c exchange.Call) {
			delete(x.Table("legs"), string(c.Outgoing.LocalSID.Append(nil)))
			r.do(x, nil, "show calls")
		},
		crossConnects: func(r *run, x *node, c exchange.Call) {
			delete(x.connections, c.ID)
			r.do(x, nil, "show calls")
		},
		policing: func(r *run, x *node, c exchange.Call) {
			r.ordered(x.Node, []exchange.Order{{Kind: exchange.Police, Call: c.ID}})
			r.do(x, nil, "show calls")
		},
		agreement: func(r *run, x *node, c exchange.Call) {
			// One end forgets the call, and the other never hears of it.
			x.stories[c.ID].expose()
			r.net.Hook = func(m *virtual.Message) bool { return m.SI != mtp.BISUP }
			r.do(x, nil, "reset %s --local-sid %d", c.Outgoing.Peer, uint32(c.Outgoing.LocalSID))
			r.checkAgreement(false)
		},
	} {
		r := newRun(1)
		r.plan = &plan{size: 2, trunks: [][2]int{{0, 1}}, firstSet: -1}
		v := r.try(func() {
			r.start()
			x := r.nodes[0]
			r.do(x, nil, "call 1001 2001 --pcr 10")
			r.do(x, nil, "call 1002 2002 --pcr 20")
			r.rest()
			harm(r, x, x.calls[0])
		})
		if v == nil || v.invariant != invariant {
			t.Errorf("want a breach of %s, got %+v", invariant, v)
			continue
		}
		ladder := r.ladder(r.concerning(v))
		if has := func(s string) bool { return strings.Contains(ladder, s) }; !has("ANM") || slices.ContainsFunc([]string{"dbr pcr=20", "call 2 answered"}, has) {
			t.Errorf("%s: the ladder should show the first call alone:\n%s", invariant, ladder)
		}
	}
}
