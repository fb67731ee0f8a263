package fabric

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
func (s *Switch) Connection(id uint64) (ConnectionStatus, bool) {
	c := s.connections[id]
	if c == nil {
		return ConnectionStatus{}, false
	}
	status := ConnectionStatus{Connection: Connection{
		ID: id, In: c.end(Forward), Out: c.end(Backward), Forward: c.through[Forward], Backward: c.through[Backward],
		BestEffort: c.bestEffort,
	}}
	for d := range Backward + 1 {
		if contract, ok := c.contract(d); ok {
			status.Contracts[d] = &contract
		}
		if c.activity != nil {
			status.Counters[d] = c.flow(d).counters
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
