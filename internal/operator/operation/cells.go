package operation

import (
	"cmp"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
)

var cellOperations = []*Operation{
	define("show ports", "GET ports", "List the fabric's ports, with their VPCs and counters", showPorts),
	define("port cut", "POST ports/{port}/cut", "Cut a port, as if its fibres were pulled", cutPort),
	define("port restore", "POST ports/{port}/restore", "Restore a port that was cut", restorePort),
	define("send cells", "POST calls/{id}/cells", "Send test cells along a call, and count those received and policed", sendCells),
	define("show cells", "GET calls/{id}/cells", "Show the cell counters of a call", showCells),
	define("show traffic", "GET traffic", "Show the rate, queue, loss and delay of each VPC and class, or of a call", showTraffic),
	define("source", "PUT calls/{id}/source", "Make a call's simulated line a lasting source of cells, or stop it", setSource),
	define("inject", "POST vpcs/{peer}/{vpci}/cells", "Send cells on a channel, whether or not it has a call", inject),
}

// Port is a port of the fabric.
type Port struct {
	Name     string              `json:"name" help:"its name"`
	Local    string              `json:"local" help:"this end's address"`
	Remote   string              `json:"remote" help:"the far end's address"`
	Cut      string              `json:"cut" help:"which fibres the operator has cut"`
	Counters fabric.PortCounters `json:"counters" help:"its cells"`
	VPCs     []PortVPC           `json:"vpcs" help:"the VPCs that it carries"`
}

// PortVPC is a VPC on a port.
type PortVPC struct {
	Peer        string `json:"peer" help:"the adjacent exchange"`
	VPCI        uint16 `json:"vpci" help:"its identifier in signalling"`
	VPI         uint16 `json:"vpi" help:"its identifier in cells"`
	Defect      string `json:"defect,omitempty" help:"why it has failed"`
	Looped      bool   `json:"looped" help:"whether loopback cells are being returned"`
	Connections int    `json:"connections" help:"its cross-connections"`
	Unknown     uint64 `json:"unknown" help:"cells on a VCI that has no connection"`
}

func showPorts(c *command, _ *None) ([]Port, error) {
	return each(c.host.Fabric().Ports(), func(p fabric.PortStatus) Port {
		return Port{p.Name, p.Local, p.Remote, p.Cut.String(), p.PortCounters, each(p.VPCs, func(v fabric.VPCStatus) PortVPC {
			view := PortVPC{Peer: v.Peer, VPCI: v.VPCI, VPI: v.VPI, Looped: v.Looped, Connections: v.Connections, Unknown: v.Unknown}
			if v.Defect != fabric.NoDefect {
				view.Defect = v.Defect.String()
			}
			return view
		})}
	}), nil
}

// OnPort names a port.
type OnPort struct {
	Port string `json:"port" arg:"PORT" names:"port" help:"the fabric's port"`
}

// CutRequest cuts a port.
type CutRequest struct {
	OnPort
	Only string `json:"only,omitempty" enum:"send,receive" help:"cut one fibre, not both"`
}

func (c *command) cut(port string, cut fabric.Cut) error {
	if !slices.ContainsFunc(c.host.Fabric().Ports(), func(p fabric.PortStatus) bool { return p.Name == port }) {
		return errorf(NotFound, "there is no port %q", port)
	}
	return c.host.Fabric().Cut(port, cut)
}

// knownFault explains a failed check by what this end knows of the VPC. A cut
// comes first: its defect follows only later, or never without continuity cells.
func (c *command) knownFault(q *OnVPC) string {
	for _, p := range c.host.Fabric().Ports() {
		i := slices.IndexFunc(p.VPCs, func(v fabric.VPCStatus) bool { return v.Peer == q.Peer && v.VPCI == uint16(q.VPCI) })
		switch {
		case i < 0:
		case p.Cut != fabric.Intact:
			return "port " + p.Name + " is cut: restore it, and check again"
		case p.VPCs[i].Defect != fabric.NoDefect:
			return "the VPC has failed, with " + p.VPCs[i].Defect.String() + ": mend that, and check again"
		}
	}
	return ""
}

func cutPort(c *command, q *CutRequest) (Done, error) {
	cut := map[string]fabric.Cut{"": fabric.CutBoth, "send": fabric.CutSend, "receive": fabric.CutReceive}[q.Only]
	return done(c.cut(q.Port, cut), "port %s is cut", q.Port)
}

func restorePort(c *command, q *OnPort) (Done, error) {
	return done(c.cut(q.Port, fabric.Intact), "port %s is restored", q.Port)
}

// CellsRequest sends test cells.
type CellsRequest struct {
	OnCall
	Count uint32 `json:"count,omitempty" help:"how many; 100, or a second's worth if that is less"`
	Rate  *Rate  `json:"rate,omitempty" help:"how fast; the call's PCR by default"`
	CLP   bool   `json:"clp,omitempty" help:"send them with CLP=1"`
}

// CellsReply is the result of a test.
type CellsReply struct {
	Result   string `json:"result" help:"complete, unanswered or interrupted"`
	Rate     uint32 `json:"rate" help:"cells/s"`
	Sent     int    `json:"sent" help:"cells sent"`
	Received int    `json:"received" help:"by the far line"`
	Policed  int    `json:"policed" help:"by all the switches on the way"`
	Tagged   int    `json:"tagged" help:"given CLP=1"`
	Lost     int    `json:"lost" help:"neither received nor policed"`
	Outcome
}

func (c *command) connection(q OnCall) (fabric.ConnectionStatus, error) {
	s, connected := c.host.Fabric().Connection(uint64(q.ID))
	switch _, held := c.exchange.Call(q.ID); {
	case !held:
		return s, errorf(NotFound, "there is no call %d", q.ID)
	case len(c.host.Fabric().Ports()) == 0:
		return s, errorf(WrongState, "this exchange has no ports, so it carries no cells")
	case !connected:
		return s, errorf(WrongState, "call %d is not cross-connected", q.ID)
	}
	return s, nil
}

func sendCells(c *command, q *CellsRequest) (CellsReply, error) {
	if _, err := c.connection(q.OnCall); err != nil {
		return CellsReply{}, err
	}
	test := fabric.Test{ID: uint64(q.ID), Cells: int(min(q.Count, fabric.MaxTestCells+1)), Rate: cmp.Or(q.Rate, Each(0)).Forward, CLP: q.CLP}
	if err := c.host.Fabric().SendTest(test); err != nil {
		return CellsReply{}, invalid(err)
	}
	const silent = "the far line did not report"
	return await(c, engine.Subject{Topic: engine.AboutCells, ID: test.ID}, fabric.MaxTestTime+time.Minute, func(ev *engine.Event) {
		r := ev.Cells
		failure := map[fabric.Outcome]string{fabric.Unanswered: silent, fabric.Interrupted: "the call ended during the test"}[r.Outcome]
		c.reply(CellsReply{string(r.Outcome), r.Rate, r.Sent, r.Received, r.Policed, r.Tagged, r.Lost, Outcome{failure}})
	}, func() CellsReply { return CellsReply{Result: string(fabric.Unanswered), Outcome: Outcome{silent}} })
}

// CellCount counts the cells of one direction of a call, at this exchange.
type CellCount struct {
	Direction string `json:"direction" help:"forward or backward"`
	Through   bool   `json:"through" help:"whether it is through-connected"`
	PCR       uint32 `json:"pcr,omitempty" help:"the peak rate that is policed here"`
	fabric.Counters
	Flow
	Allowed uint32 `json:"allowed,omitempty" help:"abr: the allowed cell rate that the source last declared"`
	Source  string `json:"source,omitempty" help:"the pattern in which a simulated line sends from here"`
}

// Flow is how cells are doing on their way out.
type Flow struct {
	Carried uint32  `json:"carried" help:"cells in the last second"`
	Queued  int     `json:"queued" help:"cells that wait now"`
	DelayMS float64 `json:"delay_ms" help:"the longest that a cell of the last second waited here"`
}

func flowOf(f fabric.Flow) Flow {
	return Flow{f.Rate, f.Queued, float64(f.Delay.Microseconds()) / 1000}
}

func showCells(c *command, q *OnCall) ([]CellCount, error) {
	s, err := c.connection(*q)
	return cellCounts(&s), err
}

func cellCounts(s *fabric.ConnectionStatus) []CellCount {
	return each([]fabric.Direction{fabric.Forward, fabric.Backward}, func(d fabric.Direction) CellCount {
		return CellCount{
			Direction: d.String(), Through: [...]bool{s.Forward, s.Backward}[d], PCR: cmp.Or(s.Contracts[d], &fabric.Descriptor{}).PCR,
			Counters: s.Counters[d], Flow: flowOf(s.Flows[d]), Allowed: s.Flows[d].Allowed, Source: string(s.Flows[d].Source.Pattern),
		}
	})
}

// SourceRequest starts or stops a lasting source.
type SourceRequest struct {
	OnCall
	Pattern string `json:"pattern" arg:"PATTERN" enum:"constant,on-off,greedy,off" help:"evenly, in bursts, all that it may, or not at all"`
	Rate    *Rate  `json:"rate,omitempty" help:"how fast while it sends; by default the PCR, or for constant the SCR if there is one"`
	Mean    *Rate  `json:"mean,omitempty" help:"on-off: the mean rate; by default the SCR, or half the rate"`
	Burst   uint32 `json:"burst,omitempty" help:"on-off: the mean burst, in cells; by default the MBS, or 100"`
	CLP     bool   `json:"clp,omitempty" help:"send with CLP=1"`
}

func setSource(c *command, q *SourceRequest) (Done, error) {
	if _, err := c.connection(q.OnCall); err != nil {
		return Done{}, err
	}
	order := fabric.Source{
		ID: uint64(q.ID), Pattern: fabric.Pattern(q.Pattern),
		Rate: cmp.Or(q.Rate, Each(0)).Forward, Mean: cmp.Or(q.Mean, Each(0)).Forward, Burst: q.Burst, CLP: q.CLP,
	}
	if order.Pattern != fabric.OnOff && (q.Mean != nil || q.Burst != 0) {
		return Done{}, errorf(Invalid, "a mean and a burst are for the pattern on-off")
	}
	err := invalid(c.host.Fabric().SetSource(order))
	if order.Pattern == fabric.Silent {
		return done(err, "call %d sends nothing now", q.ID)
	}
	return done(err, "call %d is now a source: %s", q.ID, q.Pattern)
}

// InjectRequest sends cells on a bare channel.
type InjectRequest struct {
	OnVPC
	VCI   uint16 `json:"vci" arg:"VCI" help:"the channel"`
	Count uint16 `json:"count,omitempty" help:"how many; 10 by default, and at most 256"`
}

func inject(c *command, q *InjectRequest) (Done, error) {
	if err := c.knownPeer(q.Peer); err != nil {
		return Done{}, err
	}
	to, n := fabric.End{VPC: fabric.VPC{Peer: q.Peer, VPCI: uint16(q.VPCI)}, VCI: q.VCI}, int(cmp.Or(q.Count, 10))
	return done(invalid(c.host.Fabric().Inject(to, n)), "%d cells went to %s on %v/%d", n, q.Peer, q.VPCI, q.VCI)
}
