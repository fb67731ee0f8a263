package exchange

import (
	"maps"
	"testing"
	"time"

	"github.com/bexchange/bexchange/bisup"
)

func TestARestoreKeepsBlockingAndUsesNoIdentifierAgain(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	_, err := c.nodes[0].Block(c.now, c.configs[0].Peers[0].Name, 2)
	c.must(err)
	c.place(constant(1))
	backup := maps.Clone(c.stores[0])
	calls, sids := map[CallID]bool{}, map[bisup.SID]bool{}
	for range 3 {
		for range 3 * callBlock {
			call := c.place(constant(1))
			if calls[call.ID] || sids[call.Outgoing.LocalSID] {
				t.Fatalf("call %d, or its identifier %v, has come again", call.ID, call.Outgoing.LocalSID)
			}
			calls[call.ID], sids[call.Outgoing.LocalSID] = true, true
		}
		c.pass(time.Second)
		c.stores[0] = maps.Clone(backup)
		records, err := AfterRestore(c.now, c.configs[0], backup.all(), true)
		c.must(err)
		c.stores[0].commit(records)
		c.start(0)
		c.settle()
		near, far := c.nodes[0].VPCs(), c.nodes[1].VPCs()
		if len(c.calls(0))+len(c.calls(1)) > 0 || near[0].BlockedLocal || !near[1].BlockedLocal || !far[1].BlockedRemote || near[1].Resetting {
			t.Fatalf("after the restore:\n%+v\n%+v", near, far)
		}
	}
}
