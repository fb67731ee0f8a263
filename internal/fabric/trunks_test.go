package fabric

import (
	"fmt"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
)

// trunks is switches in a row on virtual time, each joined to the next by one VPC.
type trunks struct {
	testing.TB
	now   time.Time
	at    []*Switch
	calls []*placed
	// seen, if set, sees each cell that leaves a switch towards the next.
	seen func(from int, cell atm.Cell)
}

type placed struct {
	id       uint64
	from, to int
}

func toNext() VPC     { return VPC{"next", 1} }
func toPrevious() VPC { return VPC{"previous", 1} }

func queueOf(capacity int64) Queue {
	return QueueFor(&cac.Policy{Capacity: cac.Bandwidth{Out: capacity}})
}

// newTrunks makes a trunk of each queue, with a delay each way.
func newTrunks(t testing.TB, delay time.Duration, queues ...Queue) *trunks {
	n := &trunks{TB: t, now: time.Unix(1_000_000, 0)}
	for i := range len(queues) + 1 {
		var c Config
		for side, v := range []VPC{toPrevious(), toNext()} {
			if trunk := i - 1 + side; trunk >= 0 && trunk < len(queues) {
				c.Ports = append(c.Ports, Port{Name: v.Peer, Continuity: -1, Jitter: -1, Emulate: Emulation{Delay: delay}})
				c.VPCs = append(c.VPCs, Mapping{VPC: v, Port: v.Peer, VPI: 1, Queue: queues[trunk]})
			}
		}
		n.at = append(n.at, NewSwitch())
		_, err := n.at[i].Configure(n.now, c)
		must(t, err)
	}
	return n
}

func contractOf(class atm.Category, f atm.Flow) Contract {
	c := Contract{Category: class, Traffic: atm.Symmetric(f)}
	if class == atm.ABR {
		c.ABR.Forward = atm.ABRFlow{ICR: max(f.MCR, f.PCR/100), TBE: atm.MaxRate, RIF: 15, RDF: 11}
		c.ABR.Backward = c.ABR.Forward
	}
	return c
}

// place connects a call from one switch to a later one. Nothing polices it.
func (n *trunks) place(from, to int, contract Contract) *placed {
	call := &placed{uint64(len(n.calls) + 1), from, to}
	vci := uint16(31 + call.id)
	for i := from; i <= to; i++ {
		c := Connection{ID: call.id, Forward: true, Backward: true, Contract: contract}
		if i > from {
			c.In = End{toPrevious(), vci}
		}
		if i < to {
			c.Out = End{toNext(), vci}
		}
		must(n, n.at[i].Connect(c))
	}
	n.calls = append(n.calls, call)
	return call
}

func (n *trunks) send(call *placed, s Source) *placed {
	s.ID = call.id
	must(n, n.at[call.from].SetSource(n.now, s))
	return call
}

func (n *trunks) greedy(from, to int, class atm.Category, f atm.Flow) *placed {
	return n.send(n.place(from, to, contractOf(class, f)), Source{Pattern: Greedy})
}

func (n *trunks) carry() {
	for busy := true; busy; {
		busy = false
		for i, s := range n.at {
			for _, d := range s.Drain().Cells {
				busy = true
				if d.Port != toNext().Peer {
					n.at[i-1].Receive(n.now, toNext().Peer, d.Octets[:])
					continue
				}
				if n.seen != nil {
					cell, _ := atm.ParseCell(d.Octets[:])
					n.seen(i, cell)
				}
				n.at[i+1].Receive(n.now, toPrevious().Peer, d.Octets[:])
			}
		}
	}
}

func (n *trunks) run(d time.Duration) {
	end := n.now.Add(d)
	for n.carry(); n.now.Before(end); n.carry() {
		next := end
		for _, s := range n.at {
			if due, ok := s.Deadline(); ok && due.Before(next) {
				next = due
			}
		}
		if next.After(n.now) {
			n.now = next
		}
		for _, s := range n.at {
			s.Advance(n.now)
		}
	}
}

func (n *trunks) status(call *placed, at int) ConnectionStatus {
	s, _ := n.at[at].Connection(n.now, call.id)
	return s
}

// rates runs for a time, and returns the cells a second that reach each call's far end.
func (n *trunks) rates(d time.Duration) []float64 {
	rates := make([]float64, len(n.calls))
	for i, call := range n.calls {
		rates[i] = -float64(n.status(call, call.to).Counters[Forward].Passed)
	}
	n.run(d)
	for i, call := range n.calls {
		rates[i] = (rates[i] + float64(n.status(call, call.to).Counters[Forward].Passed)) / d.Seconds()
	}
	return rates
}

// whole fails if a call has lost a cell anywhere, or has one out of order.
func (n *trunks) whole(calls ...*placed) {
	n.Helper()
	for _, call := range calls {
		for at := call.from; at <= call.to; at++ {
			for _, c := range n.status(call, at).Counters {
				if c.Dropped+c.Missing+c.Misordered+c.Policed > 0 {
					n.Errorf("call %d at switch %d: %+v", call.id, at, c)
				}
			}
		}
	}
}

func (n *trunks) near(what any, got, want, tolerance float64) {
	n.Helper()
	if got < want*(1-tolerance) || got > want*(1+tolerance) {
		n.Errorf("%v: %.1f, want %.1f within %.0f %%", fmt.Sprint(what), got, want, 100*tolerance)
	}
}
