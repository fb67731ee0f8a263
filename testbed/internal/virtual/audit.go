package virtual

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/exchange"
)

// runOut is longer than the longest timer, T17b, and a repeat after it.
const runOut = 35 * time.Minute

// WindDown ends every fault, releases every call, and lets the timers run out.
// The hook is the caller's to remove.
func (n *Network) WindDown() error {
	for _, x := range n.Nodes {
		x.undoEditsByHand()
		x.doom = nil
		x.Interrupt()
	}
	for _, l := range n.Links {
		l.Restore()
	}
	if err := n.Start(); err != nil {
		return err
	}
	for _, x := range n.Nodes {
		if err := n.Settle(); err != nil {
			return err
		}
		x.releaseAll()
	}
	if err := n.RunUntil(runOut, n.Idle); err != nil {
		return err
	}
	return n.Settle()
}

// releaseAll ignores refusals: a call that stays shows in Leftovers.
func (x *Node) releaseAll() {
	now := x.net.now
	x.Engine.Touch(now)
	x.Engine.AbandonPermanent()
	if credit := x.Engine.Switch(); credit != nil {
		for _, s := range credit.Sessions() {
			_ = credit.HangUp(now, s.ID)
		}
	}
	var ids []exchange.CallID
	for c := range x.Engine.Exchange().Calls(0) {
		ids = append(ids, c.ID)
	}
	for _, id := range ids {
		_ = x.Engine.Exchange().Release(now, id, 0)
	}
}

// Leftovers lists what the nodes still hold, and the VPCs on whose blocking the
// two ends disagree. After [Network.WindDown] there must be nothing.
func (n *Network) Leftovers() (found []string) {
	for _, x := range n.Nodes {
		if x.Up() {
			found = append(found, x.leftovers()...)
		}
	}
	return found
}

func (x *Node) leftovers() (found []string) {
	count := func(what string, n int64) {
		if n != 0 {
			found = append(found, fmt.Sprintf("%s: %s: %d", x.Name, what, n))
		}
	}
	counters := x.Engine.Exchange().Counters()
	count("calls", int64(counters.Calls))
	for _, v := range x.Engine.Exchange().VPCs() {
		if v.Checking && v.BlockedRemote { // the peer may end its check for as long as it keeps the VPC blocked
			counters.Associations--
		}
	}
	count("signalling associations", int64(counters.Associations))
	count("cross-connections", int64(max(x.CrossConnections(), x.Cells.Connections())))
	for _, table := range []string{"legs", "local-calls", "resets"} {
		count("stored records of "+table, int64(len(x.store[table])))
	}
	if credit := x.Engine.Switch(); credit != nil {
		count("credit-call sessions", int64(credit.Counters().Sessions))
		count("dialogues", int64(credit.Counters().Dialogues))
	}
	for _, v := range x.Engine.Exchange().VPCs() {
		on := fmt.Sprintf(" on VPCI %d to %s", v.VPCI, v.Peer)
		count("VCIs"+on, int64(v.Connections))
		count("cells/s out"+on, v.Used.Out)
		count("cells/s in"+on, v.Used.In)
		if y, far, ok := x.FarEnd(v); ok && v.BlockedLocal != far.BlockedRemote {
			found = append(found, fmt.Sprintf("%s: blocked_local is %t%s, but at %s blocked_remote is %t", x.Name, v.BlockedLocal, on, y.Name, far.BlockedRemote))
		}
	}
	return found
}

// FarEnd returns the peer's view of one of x's VPCs, if the peer is up and has it.
func (x *Node) FarEnd(v exchange.VPCStatus) (*Node, exchange.VPCStatus, bool) {
	for _, p := range x.Config.Exchange.Peers {
		y := x.net.At(p.PointCode)
		if p.Name != v.Peer || y == nil || !y.Up() {
			continue
		}
		for _, far := range y.Engine.Exchange().VPCs() {
			if far.VPCI == v.VPCI && far.Peer == y.Config.PointName(x.PointCode()) {
				return y, far, true
			}
		}
	}
	return nil, exchange.VPCStatus{}, false
}
