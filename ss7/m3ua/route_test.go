package m3ua

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/route"
	"github.com/bexchange/bexchange/ss7/m3ua/internal/transport"
	"github.com/bexchange/bexchange/ss7/mtp"
)

func linksNamed(like LinkConfig, names ...string) (links []LinkConfig) {
	for _, name := range names {
		links = append(links, named(name, like))
	}
	return links
}

func TestLoadSharingAndChangeover(t *testing.T) {
	r := newRig(t, configOf(100, linksNamed(dialing, "a", "b", "c"), 200))
	a, b, c := r.activate("a"), r.activate("b"), r.activate("c")
	r.wantTold("a up, b up, c up, resume 200")
	r.sendEach(0, 1, 2, 3, 4, 5)
	r.wantSLS(a, 0, 3)
	r.wantSLS(b, 1, 4)
	r.wantSLS(c, 2, 5)

	r.cut(b)
	r.wantTold("b down transport-error, changeover 200")
	r.sendEach(0, 1, 2, 3, 4, 5)
	r.wantSLS(a, 0, 1, 3)
	r.wantSLS(c, 2, 4, 5)

	r.give(c, about(DUNA, 200))
	r.wantTold("changeover 200")
	r.cut(c) // it carried nothing any more
	r.wantTold("c down transport-error")
	r.cut(a)
	r.wantTold("a down transport-error, pause 200")
}

func TestChangebackWaitsForTheOldLink(t *testing.T) {
	for name, finish := range map[string]func(*rig, *association, []Message){
		"answered": func(r *rig, a *association, answers []Message) { r.give(a, answers...) },
		"silent":   func(r *rig, _ *association, _ []Message) { r.pass(DefaultAckTimeout) },
		"cut":      func(r *rig, a *association, _ []Message) { r.cut(a) },
		"closed": func(r *rig, a *association, answers []Message) {
			r.Close(r.now)
			r.wantSLS(r.links[1].association)
			r.give(a, answers...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, configOf(100, linksNamed(dialing, "a", "b"), 200))
			a := r.activate("a")
			r.sendEach(1)
			b := r.activate("b")
			r.sendEach(0, 1, 3)
			answers := r.wantSLS(a, 1, 0)
			r.wantSLS(b)
			finish(r, a, answers)
			r.wantSLS(b, 1, 3)
		})
	}
}

func TestHeldTrafficIsBounded(t *testing.T) {
	small := dialing
	small.SendQueue = minSendQueue
	r := newRig(t, configOf(100, linksNamed(small, "a", "b"), 200))
	r.activate("a")
	r.sendEach(1)
	b := r.activate("b")
	for range 65 {
		if err := r.send(200, 1, 1024-route.HeldOverhead); err != nil {
			t.Fatal(err)
		}
	}
	if got := len(written(b)); got != 65 {
		t.Errorf("%d of 65 went on", got)
	}
}

func TestConfigureKeepsWhatIsUnchanged(t *testing.T) {
	links := linksNamed(dialing, "kept", "changed", "removed")
	r := newRig(t, configOf(100, links, 200, 300))
	kept, changed, _ := r.activate("kept"), r.activate("changed"), r.activate("removed")
	r.sendEach(1)
	r.told()
	links[0].MaxMessage, links[1].MaxMessage = DefaultMaxMessage, 272
	r.Configure(r.now, configOf(100, links[:2], 200, 400))
	r.wantTold("changed down reconfigured, removed down reconfigured, pause 300, changeover 200, resume 400")
	r.give(kept, dataFrom(300), dataFrom(400))
	r.give(changed, dataFrom(200)) // it is still draining
	r.wantTold("kept noise, data 400, data 200")
	if s := r.links[1].status(r.now); s.State != StateConnecting || s.Counters.Sent != 1 || s.LastDown.Reason != ReasonReconfigured {
		t.Errorf("the changed link: %+v", s)
	}
}

// Two points, and three links that run at random speeds, while the operators
// of both take links out of service and back.
func TestPlannedChangesLoseAndReorderNothing(t *testing.T) {
	for seed := range uint64(400) {
		n := newVirtualPair(t, seed)
		for range 600 {
			n.step()
		}
		droppedBefore := n.ends[1].destinations[0].dropped
		for n.ends[0].Close(t0); len(n.ends[0].associations)+len(n.ends[1].associations) > 0; {
			n.carry()
		}
		for side, end := range n.ends {
			checkAlternation(t, end.batches)
			var next [16]uint32
			for _, b := range end.batches {
				for _, m := range b.Transfers {
					if got := be.Uint32(m.Data); got != next[m.SLS] {
						t.Fatalf("seed %d: side %d got number %d of SLS %d, want %d", seed, side, got, m.SLS, next[m.SLS])
					}
					next[m.SLS]++
				}
			}
			var missing, stranded uint64
			for sls, sent := range n.sent[1-side] {
				missing += uint64(sent - next[sls])
			}
			if side == 0 { // what the other held back as this one closed has no link left
				stranded = n.ends[1].destinations[0].dropped - droppedBefore
			}
			if missing != stranded || next == [16]uint32{} {
				t.Fatalf("seed %d: side %d got %v of %v, with %d stranded", seed, side, next, n.sent[1-side], stranded)
			}
		}
	}
}

type virtualPair struct {
	*rand.Rand
	ends  [2]*rig
	wires [3][2]*association
	sent  [2][16]uint32
}

func newVirtualPair(t *testing.T, seed uint64) *virtualPair {
	return &virtualPair{Rand: rand.New(rand.NewPCG(seed, 0)), ends: [2]*rig{
		newRig(t, configOf(100, linksNamed(dialing, "a", "b", "c"), 200)),
		newRig(t, configOf(200, linksNamed(waiting, "a", "b", "c"), 100)),
	}}
}

func (n *virtualPair) step() {
	side, sls := n.IntN(2), n.IntN(16)
	end := n.ends[side]
	switch dice := n.IntN(100); {
	case dice < 50:
		t := mtp.Transfer{DPC: n.ends[1-side].code, SI: mtp.BISUP, SLS: uint8(sls), Data: be.AppendUint32(nil, n.sent[side][sls])}
		if end.Send(t0, []mtp.Transfer{t}) == nil {
			n.sent[side][sls]++
		}
	case dice < 55 && n.ends[0].links[0].up && n.ends[1].links[0].up: // link a stays, so there is always a way
		end.SetInService(t0, end.links[1+n.IntN(2)], n.IntN(3) > 0)
	default:
		n.carry()
	}
}

// carry connects a link, or moves one message along it, or ends it.
func (n *virtualPair) carry() {
	i, side := n.IntN(3), n.IntN(2)
	wire := &n.wires[i]
	if wire[0] == nil || wire[0].ended && wire[1].ended {
		for _, end := range n.ends {
			if end.closed || end.links[i].outOfService {
				return
			}
		}
		for side, end := range n.ends {
			wire[side] = end.Attach(t0, end.links[i], loopback, loopback, 0)
		}
	}
	from, to := wire[side], wire[1-side]
	if size, ok := Length(from.queue.octets); ok {
		n.ends[1-side].Receive(t0, to, []transport.Message{{Data: from.queue.octets[:size]}})
		from.queue.octets = from.queue.octets[size:]
	} else if from.ended {
		n.ends[1-side].cut(to)
	}
}

func TestRedialBacksOff(t *testing.T) {
	var wait, total time.Duration
	for range 5 {
		wait = nextRedial(wait, time.Second)
		total += wait
	}
	if total > 150*time.Millisecond || wait <= firstRedial {
		t.Errorf("five attempts take %v, the last %v", total, wait)
	}
	if got := nextRedial(900*time.Millisecond, time.Second); got != time.Second {
		t.Errorf("at the limit: %v", got)
	}
}
