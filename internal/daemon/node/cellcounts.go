package node

import (
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cdr"
	"github.com/bexchange/bexchange/internal/fabric"
)

// cellCounts is the fabric as one round's orders see it. It keeps the last counts of
// the calls that they disconnect, for the records of that round.
type cellCounts struct {
	fabric.Fabric
	last map[uint64]*cdr.Cells

	config  *config.Config // that onPorts is of
	onPorts map[fabric.VPC]bool
	none    cdr.Cells
}

func (c *cellCounts) beginRound(f fabric.Fabric, now *config.Config) {
	c.Fabric, c.last = f, nil
	if c.config == now {
		return
	}
	c.config, c.onPorts = now, map[fabric.VPC]bool{}
	for _, m := range now.Fabric.VPCs {
		c.onPorts[m.VPC] = true
	}
}

func (c *cellCounts) Disconnect(id uint64) *cdr.Cells {
	counts := c.Fabric.Disconnect(id)
	if counts == nil {
		return nil
	}
	if c.last == nil {
		c.last = map[uint64]*cdr.Cells{}
	}
	c.last[id] = counts
	return counts
}

// of returns the counts of a released call, or nil if its cells had no way through this switch.
func (c *cellCounts) of(call *exchange.Call) *cdr.Cells {
	if len(c.config.Fabric.Ports) == 0 || !c.reaches(&call.Incoming) || !c.reaches(&call.Outgoing) {
		return nil
	}
	if counts := c.last[uint64(call.ID)]; counts != nil {
		return counts
	}
	return &c.none
}

func (c *cellCounts) reaches(l *exchange.Leg) bool {
	return l.Peer == "" || l.Assigned && c.onPorts[fabric.VPC{Peer: l.Peer, VPCI: uint16(l.CEI.VPCI)}]
}
