package fabric

import (
	"fmt"
	"time"
	"unique"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/timers"
)

// connection is kept small, as an exchange may hold a million. Its arrays go by
// Direction: the cells of direction d enter at end d and leave at the other.
type connection struct {
	paths      [2]*path // nil for the local line
	vcis       [2]uint16
	through    [2]bool
	bestEffort bool
	contracts  [2]unique.Handle[Descriptor] // zero until policed; most calls share a few
	activity   *activity                    // nil until the first cell
}

type activity struct {
	flows [2]flow
	test  *test // sent from here
}

type flow struct {
	policer  *policer // nil until needed
	counters Counters
	oam      timers.Ration
	inFrame  uint16 // cells of a best-effort frame so far
	shedding bool   // that frame
	tally    tally  // of the latest test to come this way
}

func (c *connection) flow(d Direction) *flow {
	if c.activity == nil {
		c.activity = &activity{}
	}
	return &c.activity.flows[d]
}

func (c *connection) directionFrom(p *path, vci uint16) Direction {
	if c.paths[Forward] == p && c.vcis[Forward] == vci {
		return Forward
	}
	return Backward
}

// channels finds a path's connections by VCI. It grows a page at a time, to at
// most 512 kB.
type channels struct {
	pages [256]*[256]*connection
	count int
}

func (t *channels) at(vci uint16) *connection {
	if page := t.pages[vci>>8]; page != nil {
		return page[vci&0xFF]
	}
	return nil
}

func (t *channels) add(vci uint16, c *connection) {
	if t.pages[vci>>8] == nil {
		t.pages[vci>>8] = new([256]*connection)
	}
	t.pages[vci>>8][vci&0xFF] = c
	t.count++
}

func (t *channels) remove(vci uint16) {
	t.pages[vci>>8][vci&0xFF] = nil
	t.count--
}

// Connect is Fabric's.
func (s *Switch) Connect(order Connection) error {
	if s.connections == nil {
		return nil
	}
	c, ends := s.connections[order.ID], [2]End{order.In, order.Out}
	if !order.In.IsLine() && order.In == order.Out {
		return fmt.Errorf("both ends are VCI %d of %v", order.In.VCI, order.In.VPC)
	}
	for _, e := range ends {
		if err := s.checkFree(e, c); err != nil {
			return err
		}
	}
	if c == nil {
		c = &connection{}
		s.connections[order.ID] = c
	}
	c.detach()
	for d, e := range ends {
		if !e.IsLine() {
			c.paths[d], c.vcis[d] = s.path(e.VPC), e.VCI
			c.paths[d].channels.add(e.VCI, c)
			if p := c.paths[d]; p.isAccess() && !p.port.access.signals {
				p.port.access.used[e] = true
			}
		}
	}
	c.through, c.bestEffort = [2]bool{order.Forward, order.Backward}, order.BestEffort
	if c.activity != nil && c.activity.test != nil && c.paths[c.activity.test.direction] != nil {
		s.endTest(c.activity.test, Interrupted) // its line is gone
	}
	return nil
}

func (s *Switch) checkFree(e End, owner *connection) error {
	if e.IsLine() {
		return nil
	}
	if err := checkVCI(e.VCI); err != nil {
		return err
	}
	if p := s.paths[e.VPC]; p != nil {
		if c := p.channels.at(e.VCI); c != nil && c != owner {
			return fmt.Errorf("VCI %d of %v is %w: it has a cross-connection", e.VCI, e.VPC, ErrBusy)
		}
	}
	return nil
}

func checkVCI(vci uint16) error {
	if vci == 0 || vci == atm.VCISegmentOAM || vci == atm.VCIEndToEndOAM {
		return fmt.Errorf("VCI %d is reserved", vci)
	}
	return nil
}

// detach frees a connection's channels.
func (c *connection) detach() {
	for d, p := range c.paths {
		if p != nil {
			p.channels.remove(c.vcis[d])
		}
	}
	c.paths, c.vcis = [2]*path{}, [2]uint16{}
}

// Disconnect is Fabric's.
func (s *Switch) Disconnect(id uint64) {
	c := s.connections[id]
	if c == nil {
		return
	}
	if c.activity != nil && c.activity.test != nil {
		s.endTest(c.activity.test, Interrupted)
	}
	delete(s.connections, id)
	c.detach()
}

// Police is Fabric's. A new contract starts with empty buckets.
func (s *Switch) Police(id uint64, d Direction, contract Descriptor) error {
	c := s.connections[id]
	switch {
	case s.connections == nil:
		return nil
	case c == nil:
		return fmt.Errorf("call %d: %w", id, ErrNoConnection)
	case d > Backward:
		return fmt.Errorf("call %d: there is no direction %d", id, d)
	}
	if handle := unique.Make(contract); handle != c.contracts[d] {
		if c.contracts[d] = handle; c.activity != nil {
			c.flow(d).policer = nil
		}
	}
	return nil
}

// contract returns a direction's contract, if it is policed.
func (c *connection) contract(d Direction) (Descriptor, bool) {
	if c.contracts[d] == (unique.Handle[Descriptor]{}) {
		return Descriptor{}, false
	}
	return c.contracts[d].Value(), true
}

func (c *connection) police(arrival time.Time, d Direction, clp bool) verdict {
	contract, policed := c.contract(d)
	if !policed {
		return pass
	}
	var jitter time.Duration // a line's cells are timed exactly
	if from := c.paths[d]; from != nil {
		jitter = from.port.jitter()
	}
	f := c.flow(d)
	if f.policer == nil || f.policer.jitter != jitter {
		f.policer = newPolicer(contract, jitter)
	}
	return f.policer.judge(arrival, clp)
}

// carry switches a user cell, and reports whether it went on.
func (s *Switch) carry(arrival time.Time, c *connection, d Direction, cell *atm.Cell) bool {
	f, to := c.flow(d), c.paths[d.reverse()]
	if !c.through[d] || to != nil && to.port == nil {
		f.counters.Blocked++
		return false
	}
	if c.bestEffort && f.shed(cell, s.overloaded) && c.paths[d] != nil {
		f.counters.Shed++
		c.paths[d].port.counters.Shed++
		return false
	}
	v := c.police(arrival, d, cell.CLP)
	f.tally.note(cell, v, to == nil || to.isAccess())
	switch v {
	case discard:
		f.counters.Policed++
		return false
	case tag:
		f.counters.Tagged++
		cell.CLP = true
	case pass:
	}
	f.counters.Passed++
	if to != nil {
		s.send(to, c.vcis[d.reverse()], cell)
	}
	return true
}
