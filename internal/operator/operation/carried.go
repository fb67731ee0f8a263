package operation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
)

// Carriage is the cells of a VPC, or of a port that has lines.
type Carriage struct {
	CarriedOut uint32                  `json:"carried_out" help:"cells sent in the last second"`
	CarriedIn  uint32                  `json:"carried_in" help:"cells received in the last second"`
	Queued     int                     `json:"queued" help:"cells that wait now"`
	Dropped    uint64                  `json:"dropped" help:"cells that found no room, since the start"`
	DelayMS    float64                 `json:"delay_ms" help:"the longest that a cell of the last second waited"`
	CarriedBy  map[string]ClassTraffic `json:"carried_by,omitempty" help:"the same for each class that has had cells on the way out"`
	Allowed    uint64                  `json:"allowed,omitempty" help:"the sum of the rates that ABR's sources are allowed on the way out"`
	Busy       bool                    `json:"busy,omitempty" help:"whether it has carried more than test cells in the last second"`
}

// ClassTraffic is the cells of one class on a VPC.
type ClassTraffic struct {
	Flow
	Sent    uint64 `json:"sent" help:"cells sent since the start"`
	Dropped uint64 `json:"dropped" help:"cells that found no room"`
	Policed uint64 `json:"policed" help:"cells discarded as above their contract"`
	Tagged  uint64 `json:"tagged" help:"cells given CLP=1"`
}

// add takes in one path. A port with lines has one for each VPI.
func (v *Carriage) add(t *fabric.Traffic) {
	v.CarriedIn += t.In
	v.Busy = v.Busy || t.Busy
	for _, class := range atm.Categories() {
		flow, n := flowOf(t.Out[class]), t.Counters[class]
		v.CarriedOut += flow.Carried
		v.Queued += flow.Queued
		v.Dropped += n.Dropped
		v.DelayMS = max(v.DelayMS, flow.DelayMS)

		by := v.CarriedBy[class.String()]
		by.Carried += flow.Carried
		by.Queued += flow.Queued
		by.DelayMS = max(by.DelayMS, flow.DelayMS)
		by.Sent += n.Carried
		by.Dropped += n.Dropped
		by.Policed += n.Policed
		by.Tagged += n.Tagged
		if by != (ClassTraffic{}) {
			v.CarriedBy[class.String()] = by
		}
	}
}

// survey is what the fabric knows of all paths. A port's lines count as its VPI 0.
type survey struct {
	ports    map[fabric.VPC]string // of the VPCs that have one
	carriage map[fabric.VPC]Carriage
	// withLines has the ports of lines, by the name that stands for a peer's in their paths.
	withLines map[string]bool
}

// maxSurveyed bounds the calls that a view of all paths looks at, since the loop waits for it.
const maxSurveyed = 10_000

func (c *command) survey() survey {
	s := survey{ports: map[fabric.VPC]string{}, carriage: map[fabric.VPC]Carriage{}, withLines: map[string]bool{}}
	for _, p := range c.host.Fabric().Ports() {
		s.withLines[fabric.Access(p.Name, 0).Peer] = len(p.VPCs) == 0
		for _, v := range p.VPCs {
			s.ports[fabric.VPC{Peer: v.Peer, VPCI: v.VPCI}] = p.Name
		}
	}
	elastic := false
	for path, t := range c.host.Fabric().Traffic() {
		s.change(path, func(v *Carriage) { v.add(&t) })
		elastic = elastic || t.Out[atm.ABR].Rate > 0 || t.Out[atm.UBR].Rate > 0
	}
	if elastic && c.exchange.Counters().Calls <= maxSurveyed {
		for call := range c.exchange.Calls(0) {
			status, _ := c.host.Fabric().Connection(uint64(call.ID)) // one that is not connected has no flows
			s.addCall(&status)
		}
	}
	return s
}

func (s survey) change(path fabric.VPC, change func(*Carriage)) {
	if s.withLines[path.Peer] {
		path.VPCI = 0
	}
	v, known := s.carriage[path]
	if !known {
		v.CarriedBy = map[string]ClassTraffic{}
	}
	change(&v)
	s.carriage[path] = v
}

// addCall adds what the fabric knows only for each call.
func (s survey) addCall(call *fabric.ConnectionStatus) {
	for d, to := range [...]fabric.End{fabric.Forward: call.Out, fabric.Backward: call.In} {
		if flow := call.Flows[d]; flow.Rate > 0 && !to.IsLine() {
			s.change(to.VPC, func(v *Carriage) { v.Allowed += uint64(flow.Allowed) })
		}
	}
}

// TrafficRequest asks how cells are doing.
type TrafficRequest struct {
	ID exchange.CallID `json:"id,omitempty" arg:"[ID]" names:"call" help:"only this call"`
}

// TrafficReply is how cells are doing on every path, or in one call.
type TrafficReply struct {
	Paths   []Path      `json:"paths,omitempty" help:"the VPCs, and the ports that have lines"`
	Call    []CellCount `json:"call,omitempty" help:"the directions of the call that was asked for"`
	Lacking string      `json:"lacking,omitempty" help:"what has no figures, and why"`
}

// Path is a VPC, or a port that has lines.
type Path struct {
	Name  string    `json:"name" help:"as in beta VPCI 1, or port host"`
	Peer  string    `json:"peer,omitempty" help:"the adjacent exchange, for a VPC"`
	VPCI  *uint16   `json:"vpci,omitempty" help:"its identifier, for a VPC"`
	Port  string    `json:"port,omitempty" help:"the fabric's port; absent for a VPC that is signalling only"`
	Cells *Carriage `json:"cells,omitempty" help:"its cells; absent without a port"`
}

func showTraffic(c *command, q *TrafficRequest) (TrafficReply, error) {
	if q.ID != 0 {
		return c.callTraffic(OnCall{q.ID})
	}
	var r TrafficReply
	s := c.survey()
	for _, v := range c.exchange.VPCs() {
		vpc := fabric.VPC{Peer: v.Peer, VPCI: uint16(v.VPCI)}
		path := Path{Name: vpcName(vpc), Peer: v.Peer, VPCI: &vpc.VPCI, Port: s.ports[vpc]}
		if path.Port != "" {
			path.Cells = new(s.carriage[vpc])
		}
		r.Paths = append(r.Paths, path)
	}
	listed := map[string]bool{"": true}
	for _, line := range c.engine.Config().Exchange.Lines {
		if !listed[line.Port] {
			listed[line.Port] = true
			r.Paths = append(r.Paths, Path{Name: "port " + line.Port, Port: line.Port, Cells: new(s.carriage[fabric.Access(line.Port, 0)])})
		}
	}
	hasABR := slices.ContainsFunc(r.Paths, func(p Path) bool { return p.Cells != nil && p.Cells.CarriedBy[atm.ABR.String()].Carried > 0 })
	switch {
	case len(r.Paths) == 0:
		r.Lacking = "this exchange has no VPCs, and no ports with lines"
	case hasABR && c.exchange.Counters().Calls > maxSurveyed:
		r.Lacking = fmt.Sprintf("with over %d calls held, allowed rates are shown only for one call", maxSurveyed)
	}
	return r, nil
}

func vpcName(v fabric.VPC) string { return fmt.Sprintf("%s VPCI %d", v.Peer, v.VPCI) }

// callTraffic fails only for an unknown call. That a call has no figures is an answer.
func (c *command) callTraffic(q OnCall) (TrafficReply, error) {
	call, known := c.engine.Call(q.ID)
	if !known {
		return TrafficReply{}, errorf(NotFound, "there is no call %d, nor did one end lately", q.ID)
	}
	if call.State >= exchange.Releasing {
		return TrafficReply{Lacking: fmt.Sprintf("call %d has ended", q.ID)}, nil
	}
	status, err := c.connection(q)
	if err != nil {
		return TrafficReply{Lacking: err.Error()}, nil //nolint:nilerr // as above
	}
	var portless string
	for _, leg := range []*exchange.Leg{&call.Incoming, &call.Outgoing} {
		vpc := fabric.VPC{Peer: leg.Peer, VPCI: uint16(leg.CEI.VPCI)}
		if leg.Peer != "" && !c.hasPort(vpc) {
			portless = cmp.Or(portless, vpcName(vpc))
		}
	}
	if portless != "" {
		return TrafficReply{Lacking: fmt.Sprintf("call %d carries no cells: %s has no port", q.ID, portless)}, nil
	}
	return TrafficReply{Call: cellCounts(&status)}, nil
}

func (c *command) hasPort(vpc fabric.VPC) bool {
	return slices.ContainsFunc(c.host.Fabric().Ports(), func(p fabric.PortStatus) bool {
		return slices.ContainsFunc(p.VPCs, func(v fabric.VPCStatus) bool { return v.Peer == vpc.Peer && v.VPCI == vpc.VPCI })
	})
}
