package fabric

import (
	"time"

	"github.com/bexchange/bexchange/atm"
)

// PortCounters count what came to a port and left it.
type PortCounters struct {
	Received     uint64 `json:"received"` // cells with a good header
	Sent         uint64 `json:"sent"`
	HECErrors    uint64 `json:"hec_errors"`
	CRCErrors    uint64 `json:"crc_errors"`  // in OAM cells
	WrongSize    uint64 `json:"wrong_size"`  // datagrams that are not one cell
	Unknown      uint64 `json:"unknown"`     // no such VPI, or no connection on the VCI
	Cut          uint64 `json:"lost_to_cut"` // either way
	Strangers    uint64 `json:"strangers"`   // datagrams that did not come from the remote address
	SocketErrors uint64 `json:"socket_errors"`
	BadFrames    uint64 `json:"bad_frames"`   // on a control channel: damaged, too long, or too many
	Shed         uint64 `json:"shed"`         // best-effort cells, discarded under overload
	KernelDrops  uint64 `json:"kernel_drops"` // for want of room in the socket; a run of cells may count as one

	EmulatedLosses uint64 `json:"emulated_losses,omitempty"` // of those sent
}

// PortStatus describes a port.
type PortStatus struct {
	Name   string `json:"name"`
	Local  string `json:"local"` // from UDP, the address that is bound
	Remote string `json:"remote"`
	Cut    Cut    `json:"cut"`
	PortCounters
	VPCs []VPCStatus `json:"vpcs"`
}

// VPCStatus describes a VPC on a port.
type VPCStatus struct {
	Peer        string `json:"peer"`
	VPCI        uint16 `json:"vpci"`
	VPI         uint16 `json:"vpi"`
	Defect      Defect `json:"defect"`
	Looped      bool   `json:"looped"`
	Connections int    `json:"connections"`
	Unknown     uint64 `json:"unknown"` // cells on a VCI that has no connection
}

// ConnectionStatus describes a cross-connection. Its arrays go by Direction.
type ConnectionStatus struct {
	Connection
	Contracts [2]*Descriptor // nil where not policed
	Counters  [2]Counters
	Flows     [2]Flow
}

// Flow is how one direction of a connection, or one class of a VPC, is doing.
type Flow struct {
	Rate   uint32        // cells that left in the last second
	Delay  time.Duration // the longest that one of those waited here
	Queued int
	// These are a connection's alone.
	Allowed uint32 // the rate that an ABR source last declared, if that was within a second
	Source  Source // its Pattern is empty if no simulated line sends here
}

// ClassCounters count the cells of one class on a VPC, since the start. A cell that is
// policed or tagged counts where it would leave, or where it came from if it ends at a
// simulated line.
type ClassCounters struct{ Carried, Dropped, Policed, Tagged uint64 }

const classes = atm.ABT + 1

// Traffic describes the cells of a VPC, or of a VPI of a port that has lines. Its arrays go by class.
type Traffic struct {
	In       uint32 // cells that came in the last second
	Busy     bool   // some cells of the last second, either way, were not a test's
	Out      [classes]Flow
	Counters [classes]ClassCounters
}

// traffic is a path's own account of that.
type traffic struct {
	in      meter
	busyAt  time.Time
	out     [classes]meter
	queued  [classes]int
	classes [classes]ClassCounters
}

func (t *traffic) noteBusy(now time.Time, cell *atm.Cell) {
	if !cell.Type.IsOAM() && !isTestCell(cell) {
		t.busyAt = now
	}
}

func (p *path) traffic() *traffic {
	if p.carried == nil {
		p.carried = new(traffic)
	}
	return p.carried
}

// Traffic describes the paths that have had cells.
func (s *Switch) Traffic(now time.Time) map[VPC]Traffic {
	all := map[VPC]Traffic{}
	for _, p := range s.mapped {
		own := p.carried
		if own == nil {
			continue
		}
		t := Traffic{Counters: own.classes, Busy: now.Sub(own.busyAt) < time.Second}
		t.In, _ = own.in.read(now)
		for class := range classes {
			out := &t.Out[class]
			out.Rate, out.Delay = own.out[class].read(now)
			out.Queued = own.queued[class]
		}
		all[p.vpc] = t
	}
	return all
}

func (f *flow) status(now time.Time) Flow {
	var status Flow
	status.Rate, status.Delay = f.meter.read(now)
	if now.Sub(f.declaredAt) < time.Second {
		status.Allowed = f.allowed
	}
	if f.queue != nil {
		status.Queued = int(f.queue.cells.size + f.queue.ahead.size)
	}
	if f.line != nil && f.line.Pattern != Silent {
		status.Source = f.line.Source
	}
	return status
}

// Ports describes the ports, in the order of the configuration.
func (s *Switch) Ports() []PortStatus {
	vpcs := map[*port][]VPCStatus{}
	for _, p := range s.mapped {
		if p.port.access != nil {
			continue
		}
		vpcs[p.port] = append(vpcs[p.port], VPCStatus{
			Peer: p.vpc.Peer, VPCI: p.vpc.VPCI, VPI: p.vpi, Defect: p.watch.defect,
			Looped: p.loop.on, Connections: p.channels.count, Unknown: p.unknown,
		})
	}
	list := make([]PortStatus, len(s.ports))
	for i, p := range s.ports {
		list[i] = PortStatus{
			Name: p.Name, Local: p.Local, Remote: p.Remote, Cut: p.cut, PortCounters: p.counters,
			VPCs: append([]VPCStatus{}, vpcs[p]...),
		}
	}
	return list
}

// Connections returns the number of cross-connections.
func (s *Switch) Connections() int { return len(s.connections) }

// Connection describes a cross-connection, if it exists.
func (s *Switch) Connection(now time.Time, id uint64) (ConnectionStatus, bool) {
	c := s.connections[id]
	if c == nil {
		return ConnectionStatus{}, false
	}
	status := ConnectionStatus{Connection: Connection{
		ID: id, In: c.end(Forward), Out: c.end(Backward), Forward: c.through[Forward], Backward: c.through[Backward],
		Contract: c.contract.Value(),
	}}
	for d := range Backward + 1 {
		if contract, ok := c.descriptor(d); ok {
			status.Contracts[d] = &contract
		}
		if c.activity != nil {
			status.Counters[d], status.Flows[d] = c.flow(d).counters, c.flow(d).status(now)
		}
	}
	return status, true
}

// end returns where the cells of a direction enter.
func (c *connection) end(d Direction) End {
	if c.paths[d] == nil {
		return End{}
	}
	return End{VPC: c.paths[d].vpc, VCI: c.vcis[d]}
}
