package creditcall

import (
	"maps"
	"slices"
	"testing"
	"time"
)

func TestARestoreUsesNoEchoOrSerialAgain(t *testing.T) {
	for callsBefore := range 2 {
		n := newNetwork(t)
		for range callsBefore {
			n.call(time.Second)
		}
		backup := maps.Clone(n.cpStore)
		echoes, serial := map[int32]bool{}, uint64(callsBefore)
		for range 3 {
			for range 5 {
				n.call(time.Second)
				later := n.cp.Charges(serial)
				if len(later) != 1 || echoes[later[0].Echo] {
					t.Fatalf("after serial %d come %+v", serial, later)
				}
				echoes[later[0].Echo], serial = true, later[0].Serial
			}
			n.cpStore = maps.Clone(backup)
			n.cpStore.commit(mustBe(AfterRestore(n.now, slices.Values(backup.records()))))
			n.restartControlPoint()
		}
	}
}
