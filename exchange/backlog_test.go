package exchange

import (
	"slices"
	"testing"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/vpc"
)

const manyVPCs = 3000

// provide gives exchange i the VPCIs from 1 to last.
func (c *chain) provide(i int, last bisup.VPCI) {
	var vpcs []vpc.Config
	for vpci := range last {
		vpcs = append(vpcs, capacity(vpci+1, 100000))
	}
	c.configs[i].Peers = slices.Clone(c.configs[i].Peers)
	c.configs[i].Peers[0].VPCs = vpcs
	c.must(c.nodes[i].Reconfigure(c.now, c.configs[i]))
}

func (c *chain) storedIn(table string) (count int) {
	for key := range c.stores[0] {
		if key[0] == table {
			count++
		}
	}
	return count
}

func (c *chain) wantInService(count int) {
	c.t.Helper()
	ready := slices.DeleteFunc(c.nodes[0].VPCs(), func(v VPCStatus) bool { return v.Resetting })
	paths, resets := c.storedIn(pathTable), c.storedIn(resetsTable)
	if len(ready) != count || paths != count || resets != 0 {
		c.t.Fatalf("%d VPCs are in service; %d VPCs and %d resets are stored; want %d", len(ready), paths, resets, count)
	}
}

func TestManyVPCsComeAndGoInSteps(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.provide(0, manyVPCs)
	c.provide(1, manyVPCs)
	c.settle()
	c.wantInService(2 + backlogResets)
	if call := c.place(constant(1)); call.State != Answered {
		t.Errorf("meanwhile: %+v", call)
	}
	c.pass(2 * time.Second)
	c.wantInService(manyVPCs)

	c.provide(0, 2)
	c.settle()
	if got := c.storedIn(pathTable); got != manyVPCs-backlogDeletions {
		t.Errorf("one step left %d records", got)
	}
	c.pass(time.Second)
	c.wantInService(2)
}

func TestRestartTakesUpTheBacklog(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.provide(1, manyVPCs)
	c.pass(time.Second)
	c.provide(0, manyVPCs)
	c.drain(0)
	c.start(0)
	c.pass(2 * time.Second)
	c.wantInService(manyVPCs)

	c.provide(0, 2)
	c.drain(0)
	c.start(0)
	c.settle()
	if got := c.storedIn(pathTable); got != manyVPCs-2*backlogDeletions {
		t.Errorf("a step on each side of the restart left %d records", got)
	}
	c.pass(time.Second)
	c.wantInService(2)
}

func TestRestartDoesNotStoreUnansweredResetsAgain(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.provide(0, manyVPCs) // the peer lacks them
	c.pass(time.Second)
	c.start(0)
	if records, resets := len(c.nodes[0].Drain().Records), len(c.nodes[0].Resets()); records > 1 || resets != manyVPCs-2 {
		t.Errorf("%d records, for %d resets", records, resets)
	}
}

func TestVPCThatComesBackBeforeItsRecordIsDeletedIsNew(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.provide(0, manyVPCs)
	c.provide(1, manyVPCs)
	c.pass(2 * time.Second)
	c.provide(0, 2)
	c.provide(0, manyVPCs)
	c.settle()
	c.wantInService(2 + backlogResets)
	c.pass(2 * time.Second)
	c.wantInService(manyVPCs)
}

func TestBlockingOutlastsAFirstResetThatWasStillToCome(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.provide(0, manyVPCs)
	c.provide(1, manyVPCs)
	_, err := c.nodes[0].Block(c.now, "2", manyVPCs)
	c.must(err)
	c.pass(5 * time.Second)
	here, there := c.nodes[0].VPCs()[manyVPCs-1], c.nodes[1].VPCs()[manyVPCs-1]
	if here.Condition != (vpc.Condition{BlockedLocal: true}) || there.Condition != (vpc.Condition{BlockedRemote: true}) {
		t.Errorf("%+v here, and %+v there", here.Condition, there.Condition)
	}
}
