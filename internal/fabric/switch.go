package fabric

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/timers"
)

// Switch is the software fabric's core: cells, orders and the time go in, and
// cells and events come out of Drain. Its methods that are also Fabric's mean
// the same. It is not safe for concurrent use.
//
// Until it is first given a port it keeps no connections, so an exchange that
// does only signalling pays nothing for it.
type Switch struct {
	ports               []*port // in the order of the configuration
	portsByName         map[string]*port
	mapped              []*path // likewise
	paths               map[VPC]*path
	connections         map[uint64]*connection // nil until there is a port
	tests               int
	lastTag             uint64
	timers              timers.Queue[func(time.Time)]
	out, drained        Output
	overloaded          bool
	buffer              buffer
	calendar            *calendar // nil until a queue waits for a ticket
	due                 []*link   // during Advance
	sources, sourceLoad int
	// tick is how far ahead of its slot a cell may leave, so that a driver need not wake for each.
	tick time.Duration
}

type timer = timers.Timer[func(time.Time)]

// Output is what a Switch has to say.
type Output struct {
	Cells  []Datagram
	Events []Event
}

// Datagram is a cell to send.
type Datagram struct {
	Port   string
	Octets [atm.CellSize]byte
}

type port struct {
	Port
	cut      Cut
	paths    map[uint16]*path // by VPI
	counters PortCounters
	access   *access // nil unless it has lines
	wayOut   wayOut
}

// path is a VPC that is mapped, or has had connections since Configure.
type path struct {
	vpc      VPC
	port     *port // nil if it is signalling only
	vpi      uint16
	channels channels
	unknown  uint64
	watch    watch
	loop     loop
	link     *link    // nil if its cells do not wait
	carried  *traffic // nil until the first cell
}

// NewSwitch returns a switch without ports.
func NewSwitch() *Switch { return &Switch{paths: map[VPC]*path{}} }

// Deadline returns when Advance is next needed. There always is a deadline
// while a VPC's continuity is checked.
func (s *Switch) Deadline() (time.Time, bool) { return s.timers.Deadline() }

// Advance does what is due at now.
func (s *Switch) Advance(now time.Time) {
	for t := s.timers.Expired(now); t != nil; t = s.timers.Expired(now) {
		t.Owner(now)
	}
	// The links come last, so that all that was due has its ticket.
	for _, l := range s.due {
		s.serve(now, l)
	}
	s.due = s.due[:0]
}

// Drain returns the output so far, which is valid until the next Drain.
func (s *Switch) Drain() Output {
	s.out, s.drained = Output{Cells: s.drained.Cells[:0]}, s.out
	return s.drained
}

// SetOverloaded says whether cells come faster than they can be switched. While they
// do, no new frame of a best-effort call is begun.
func (s *Switch) SetOverloaded(on bool) { s.overloaded = on }

// Configure replaces the ports and mappings, or refuses and changes nothing.
// Connections stay. Ports keep their counters and cuts by name, and a VPC keeps
// its alarm until cells show otherwise.
//
// If replay is true, these are the first ports: the caller must now Connect and
// Police the connections that it holds.
func (s *Switch) Configure(now time.Time, c Config) (replay bool, err error) {
	if err := c.Validate(); err != nil {
		return false, err
	}
	replay = s.connections == nil && len(c.Ports) > 0
	if replay {
		s.connections = map[uint64]*connection{}
	}
	changed := s.configurePorts(c.Ports)
	before := s.mapped
	s.mapped = nil
	for _, m := range slices.Concat(c.VPCs, s.configureLines(now, c.Lines)) {
		p, port := s.path(m.VPC), s.portsByName[m.Port]
		moved := p.port != port || p.vpi != m.VPI
		p.port, p.vpi, port.paths[m.VPI] = port, m.VPI, p
		s.mapped = append(s.mapped, p)
		if port.access != nil {
			s.relink(p, port.access.link)
		} else {
			s.relink(p, s.setLink(p.link, m.Queue))
		}
		if moved {
			p.loop.seen = false
		}
		if moved || changed[port] {
			s.startWatch(now, p)
		}
	}
	for _, p := range before {
		if s.portsByName[p.port.Name] != p.port || p.port.paths[p.vpi] != p {
			s.unmap(p)
		}
	}
	maps.DeleteFunc(s.paths, func(_ VPC, p *path) bool { return p.port == nil && p.channels.count == 0 })
	return replay, nil
}

// configurePorts returns the ports whose settings are new.
func (s *Switch) configurePorts(ports []Port) map[*port]bool {
	before, changed := s.portsByName, map[*port]bool{}
	s.ports, s.portsByName = nil, map[string]*port{}
	for _, settings := range ports {
		p := before[settings.Name]
		if p == nil {
			p = &port{}
		}
		changed[p] = p.Port != settings
		p.Port, p.paths = settings, map[uint16]*path{}
		s.ports, s.portsByName[p.Name] = append(s.ports, p), p
	}
	return changed
}

func (s *Switch) unmap(p *path) {
	s.stopWatch(p)
	if p.loop.timer.Running() {
		s.endLoopback(p, false)
	}
	s.relink(p, nil)
	p.port, p.loop = nil, loop{}
}

// relink gives a path its link, and its calls' queues the link's settings. What waited
// for another link is lost.
func (s *Switch) relink(p *path, l *link) {
	before := p.link
	p.link = l
	for c, d := range p.leaving() {
		switch {
		case c.activity == nil || c.flow(d).queue == nil:
		case l == before:
			s.size(c, d)
		default:
			s.closeQueue(c.flow(d))
		}
	}
}

func (s *Switch) path(v VPC) *path {
	p := s.paths[v]
	if p == nil {
		p = &path{vpc: v}
		s.paths[v] = p
	}
	return p
}

func (s *Switch) mappedPath(v VPC) (*path, error) {
	if p := s.paths[v]; p != nil && p.port != nil {
		return p, nil
	}
	return nil, fmt.Errorf("%v: %w", v, ErrNoPort)
}

// Receive takes a datagram that came to a port. Whatever is wrong with it is
// counted there.
func (s *Switch) Receive(now time.Time, portName string, datagram []byte) {
	port := s.portsByName[portName]
	if port == nil {
		return
	}
	cell, err := atm.ParseCell(datagram)
	switch {
	case port.cut&CutReceive != 0:
		port.counters.Cut++
	case errors.Is(err, atm.ErrHEC):
		port.counters.HECErrors++
	case err != nil:
		port.counters.WrongSize++
	default:
		port.counters.Received++
		s.route(now, port, &cell)
	}
}

func (s *Switch) route(now time.Time, port *port, cell *atm.Cell) {
	if port.access != nil {
		cell.VPI &= 0xFF // the UNI has generic flow control above it (I.361)
	}
	p := port.paths[cell.VPI]
	switch {
	case cell.VPI == 0 && cell.VCI == 0: // idle or unassigned: it only fills a link
	case p == nil:
		port.counters.Unknown++
	case cell.VCI == atm.VCISegmentOAM || cell.VCI == atm.VCIEndToEndOAM:
		s.receiveF4(now, p, cell)
	case port.access != nil && port.access.signals && cell.VCI < firstUserVCI:
		s.receiveControl(now, p, cell)
	default:
		s.heard(now, p)
		c := p.channels.at(cell.VCI)
		if c == nil {
			port.counters.Unknown++
			p.unknown++
		} else if d := c.directionFrom(p, cell.VCI); cell.Type.IsOAM() {
			s.receiveF5(now, c, d, cell)
		} else {
			p.traffic().in.count(now, 0)
			p.traffic().noteBusy(now, cell)
			s.carry(now, now, c, d, cell)
		}
	}
}

func (s *Switch) receiveF4(now time.Time, p *path, cell *atm.Cell) {
	oam, err := atm.ParseOAM(cell.Payload)
	if err != nil {
		p.port.counters.CRCErrors++
	} else if l, ok := oam.Loopback(); ok {
		if p.port.access == nil {
			s.receiveLoopback(now, p, cell.VCI, l)
		} else {
			s.loopBack(now, p, cell, l)
		}
	} else if cell.VCI == atm.VCIEndToEndOAM && (p.port.access == nil || p.port.checksContinuity()) {
		s.receiveFault(now, p, oam.Function)
	}
}

// send puts a cell on a channel of a mapped path, past any queue.
func (s *Switch) send(now time.Time, p *path, vci uint16, cell *atm.Cell) {
	if p.port.cut&CutSend != 0 {
		p.port.counters.Cut++
		return
	}
	p.port.counters.Sent++
	cell.VPI, cell.VCI = p.vpi, vci
	d := Datagram{Port: p.port.Name, Octets: cell.Octets()}
	if p.port.Emulate != (Emulation{}) || p.port.wayOut.delayed.size > 0 {
		s.emulate(now, p.port, d)
		return
	}
	s.out.Cells = append(s.out.Cells, d)
}

func (s *Switch) sendF4(now time.Time, p *path, vci uint16, oam atm.OAM) {
	s.send(now, p, vci, &atm.Cell{Payload: oam.Payload()})
}

func (s *Switch) tell(e Event) { s.out.Events = append(s.out.Events, e) }

// newTag tells one test's cells from another's. It follows the clock, so that
// a restart does not repeat it.
func (s *Switch) newTag(now time.Time) uint64 {
	s.lastTag = max(s.lastTag+1, uint64(now.UnixNano()))
	return s.lastTag
}
