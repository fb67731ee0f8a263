package fabric

import (
	"fmt"
	"iter"
	"time"
	"unique"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/timers"
)

// connection is kept small, as an exchange may hold a million. Its arrays go by
// Direction: the cells of direction d enter at end d and leave at the other.
type connection struct {
	paths    [2]*path // nil for the local line
	vcis     [2]uint16
	through  [2]bool
	contract unique.Handle[Contract]
	// These are the contract's, for the way of each cell.
	class    atm.Category
	elastic  bool
	discards [2]bool
	policed  [2]unique.Handle[Descriptor] // zero until policed; most calls share a few
	activity *activity                    // nil until the first cell
}

type activity struct {
	flows [2]flow
	test  *test // sent from here
}

// flow has first what every cell touches, up to counters.Passed. That is one cache line, so
// that a cell costs about the same among many calls as among few.
type flow struct {
	policer  *policer // nil until needed
	queue    *queue   // nil until a cell leaves by a link
	tap      func(time.Time, atm.Cell)
	frame    framing
	meter    meter
	counters Counters

	oam        timers.Ration
	line       *line // nil unless a simulated line sends here
	sink       sink
	allowed    uint32 // the CCR of the last forward RM cell
	declaredAt time.Time
	tally      tally // of the latest test to come this way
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

// leaving yields the connections of a path, each with the direction that leaves by it.
func (p *path) leaving() iter.Seq2[*connection, Direction] {
	return func(yield func(*connection, Direction) bool) {
		for high, page := range p.channels.pages {
			for low := 0; page != nil && low < len(page); low++ {
				if c := page[low]; c != nil && !yield(c, c.directionFrom(p, uint16(high<<8|low)).reverse()) {
					return
				}
			}
		}
	}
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
	if moved := c.end(Forward) != order.In || c.end(Backward) != order.Out; moved {
		s.detach(c)
		s.attach(c, ends)
	}
	c.through = [2]bool{order.Forward, order.Backward}
	s.setContract(c, order.Contract)
	if c.activity != nil && c.activity.test != nil && c.paths[c.activity.test.direction] != nil {
		s.endTest(c.activity.test, Interrupted) // its line is gone
	}
	return nil
}

func (s *Switch) attach(c *connection, ends [2]End) {
	for d, e := range ends {
		if e.IsLine() {
			continue
		}
		p := s.path(e.VPC)
		c.paths[d], c.vcis[d] = p, e.VCI
		p.channels.add(e.VCI, c)
		if p.isAccess() && !p.port.access.signals {
			p.port.access.used[e] = true
		}
	}
}

func (s *Switch) setContract(c *connection, contract Contract) {
	handle := unique.Make(contract)
	if handle == c.contract {
		return
	}
	if c.class != contract.Category && c.activity != nil {
		s.closeQueue(c.flow(Forward))
		s.closeQueue(c.flow(Backward))
	}
	c.contract, c.class, c.elastic = handle, contract.Category, contract.elastic()
	for d := range Backward + 1 {
		flow, setup := contract.flow(d)
		c.discards[d] = flow.FrameDiscard
		if c.activity == nil {
			continue
		}
		if c.flow(d).queue != nil {
			s.size(c, d)
		}
		if l := c.flow(d).line; l != nil && l.abr != nil {
			l.abr.SetContract(flow, setup, contract.roundTrip())
		}
	}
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

// detach frees a connection's channels, and all that depends on them.
func (s *Switch) detach(c *connection) {
	for d, p := range c.paths {
		if c.activity != nil {
			s.closeQueue(&c.activity.flows[d])
			s.closeLine(&c.activity.flows[d])
		}
		if p != nil {
			p.channels.remove(c.vcis[d])
		}
	}
	c.paths, c.vcis = [2]*path{}, [2]uint16{}
}

// Disconnect is Fabric's.
func (s *Switch) Disconnect(id uint64) *[2]Counters {
	c := s.connections[id]
	if c == nil {
		return nil
	}
	if c.activity != nil && c.activity.test != nil {
		s.endTest(c.activity.test, Interrupted)
	}
	delete(s.connections, id)
	s.detach(c)
	if c.activity == nil {
		return nil
	}
	return &[2]Counters{c.flow(Forward).counters, c.flow(Backward).counters}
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
	if handle := unique.Make(contract); handle != c.policed[d] {
		c.policed[d] = handle
		if c.activity != nil {
			c.flow(d).policer = nil
		}
	}
	return nil
}

// SetTap is Fabric's.
func (s *Switch) SetTap(id uint64, tap Tap) error {
	c := s.connections[id]
	if c == nil {
		return fmt.Errorf("call %d: %w", id, ErrNoConnection)
	}
	for d := range Backward + 1 {
		c.flow(d).tap = nil
		if tap != nil {
			c.flow(d).tap = func(now time.Time, cell atm.Cell) { tap(now, d, cell) }
		}
	}
	return nil
}

// descriptor returns what a direction is policed by, if it is.
func (c *connection) descriptor(d Direction) (Descriptor, bool) {
	if c.policed[d] == (unique.Handle[Descriptor]{}) {
		return Descriptor{}, false
	}
	return c.policed[d].Value(), true
}

func (c *connection) police(arrival time.Time, d Direction, clp bool) verdict {
	contract, policed := c.descriptor(d)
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
