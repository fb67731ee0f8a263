package virtual

import (
	"github.com/bexchange/bexchange/internal/fabric"
)

// watchedFabric is a node's switch. It notes the cross-connections, and the
// tests whose end the network must wait for before it is quiet.
type watchedFabric struct {
	fabric.Fabric
	node *Node
}

func (x *Node) fabric() fabric.Fabric {
	return watchedFabric{x.Cells.At(x.net.now), x}
}

func (f watchedFabric) Connect(c fabric.Connection) error {
	err := f.Fabric.Connect(c)
	if err == nil {
		f.node.connected[c.ID] = true
	}
	return err
}

func (f watchedFabric) Disconnect(id uint64) *[2]fabric.Counters {
	delete(f.node.connected, id)
	return f.Fabric.Disconnect(id)
}

func (f watchedFabric) StartLoopback(v fabric.VPC) error {
	err := f.Fabric.StartLoopback(v)
	if err == nil {
		f.node.loopbacks[v] = true
	}
	return err
}

func (f watchedFabric) SendTest(t fabric.Test) error {
	err := f.Fabric.SendTest(t)
	if err == nil {
		f.node.tests++
	}
	return err
}

// ReceiveCell gives one of the node's ports a cell.
func (x *Node) ReceiveCell(port string, cell []byte) {
	x.Cells.Receive(x.net.now, port, cell)
	x.net.carryCells()
}

// CrossConnections counts those that call control has ordered and not removed.
func (x *Node) CrossConnections() int { return len(x.connected) }

// carryCells takes cells from port to port, without delay, until none is left.
func (n *Network) carryCells() {
	for busy := true; busy; {
		busy = false
		for _, x := range n.Nodes {
			if !x.Up() {
				continue
			}
			out := x.Cells.Drain()
			for i := range out.Cells {
				if n.Observe.Cell != nil {
					n.Observe.Cell(x, out.Cells[i].Port, out.Cells[i].Octets[:])
				}
				if y, port := x.farPort(out.Cells[i].Port); y != nil {
					y.Cells.Receive(n.now, port, out.Cells[i].Octets[:])
					busy = true
				} else {
					n.toEquipment(x, out.Cells[i].Port, out.Cells[i].Octets[:])
				}
			}
			for _, event := range out.Events {
				x.fabricEvent(event)
			}
		}
	}
}

func (x *Node) fabricEvent(event fabric.Event) {
	switch event.Kind {
	case fabric.LoopbackDone:
		delete(x.loopbacks, event.VPC)
	case fabric.TestDone:
		x.tests--
	}
	x.Engine.FabricEvent(x.net.now, event)
}

// farPort finds the port that takes the cells of one of x's, if its node is up.
func (x *Node) farPort(name string) (*Node, string) {
	for _, near := range x.Config.Fabric.Ports {
		if near.Name != name {
			continue
		}
		for _, y := range x.net.Nodes {
			for _, far := range y.Config.Fabric.Ports {
				if y.Up() && far.Local == near.Remote && far.Remote == near.Local {
					return y, far.Name
				}
			}
		}
	}
	return nil, ""
}
