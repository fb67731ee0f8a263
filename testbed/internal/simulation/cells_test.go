package simulation

import (
	"slices"
	"testing"

	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// TestCheckerSeesBadTrunks gives the switches other queues than their files ask for.
func TestCheckerSeesBadTrunks(t *testing.T) {
	t.Parallel()
	requeue := func(change func(*fabric.Queue)) func(*run) {
		return func(r *run) {
			for _, x := range r.switches {
				c := x.Config.Fabric
				c.VPCs = slices.Clone(c.VPCs)
				for i := range c.VPCs {
					change(&c.VPCs[i].Queue)
				}
				_, err := x.Cells.Configure(r.net.Now(), c)
				r.must(noPanic, err)
			}
		}
	}
	for invariant, harm := range map[string]func(*run){
		capacity:  requeue(func(q *fabric.Queue) { q.Capacity += q.Capacity / 50 }),
		contracts: requeue(func(q *fabric.Queue) { q.Capacity = 90 }),
		cellOrder: func(r *run) {
			r.net.Observe.Cell = func(x *virtual.Node, port string, cell []byte) {
				for range 2 {
					clear(r.byName[x.Name].cells.slots)
					r.checkCell(x, port, cell)
				}
			}
		},
	} {
		var v *violation
		for seed := uint64(1); seed < 40 && v == nil; seed++ {
			r := newRun(seed)
			v = r.try(func() {
				r.start()
				harm(r)
				r.sendAtRest()
			})
		}
		if v == nil || v.invariant != invariant {
			t.Errorf("want a breach of %s, got %+v", invariant, v)
		}
	}
}
