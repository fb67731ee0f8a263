package virtual

import (
	"bytes"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/uni"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
)

// Subscriber is the equipment of a line that signals: the user side of a UNI, joined
// to its port cell by cell.
type Subscriber struct {
	// Interface is nil while the equipment is off. After a request, call Stir.
	*uni.Interface
	Node *Node
	Line exchange.Line
	// Indicated hears call control's indications, and may answer them.
	Indicated func(q2931.Indication)
	// Loses, if set, is asked about each cell of either direction.
	Loses func() bool

	control map[uint16]*atm.Reassembler
	inbox   []uni.Frame
	stirred bool
}

// Attach gives a line its equipment, which is off.
func (x *Node) Attach(line exchange.Line) *Subscriber {
	s := &Subscriber{Node: x, Line: line, Indicated: func(q2931.Indication) {}}
	x.net.Subscribers = append(x.net.Subscribers, s)
	return s
}

// Boot switches the equipment on, with no memory and no word of farewell.
func (s *Subscriber) Boot() {
	var esi ilmi.ESI
	copy(esi[:], s.Line.Number)
	s.Interface = uni.New(s.Node.net.now, ilmi.Config{Version: s.Node.Config.Versions[s.Line.Number], ESI: esi})
	s.control = map[uint16]*atm.Reassembler{uni.SignallingVCI: {}, uni.ManagementVCI: {}}
	s.inbox, s.stirred = nil, true
}

// Stir has the network carry out what the interface has been asked.
func (s *Subscriber) Stir() { s.stirred = true }

func (s *Subscriber) lost() bool { return s.Loses != nil && s.Loses() }

// receive reports whether the cell is of one of its control channels.
func (s *Subscriber) receive(octets []byte) bool {
	cell, err := atm.ParseCell(octets)
	if err != nil || s.control[cell.VCI] == nil {
		return false
	}
	if s.Interface != nil && !s.lost() {
		if f, _ := s.control[cell.VCI].Add(&cell); f.SDU != nil { // what is damaged is repeated
			s.inbox, s.stirred = append(s.inbox, uni.Frame{VCI: cell.VCI, SDU: bytes.Clone(f.SDU)}), true
		}
	}
	return true
}

func (s *Subscriber) deadline() (time.Time, bool) {
	if s.Interface == nil || s.stirred {
		return s.Node.net.now, s.Interface != nil
	}
	return s.Deadline()
}

func (s *Subscriber) idle() bool {
	if s.Interface == nil {
		return true
	}
	_, running := s.Calls.Deadline()
	return !running
}

func (s *Subscriber) advance() {
	now, inbox := s.Node.net.now, s.inbox
	s.inbox, s.stirred = nil, false
	for _, f := range inbox {
		s.Receive(now, f)
	}
	s.Advance(now)
	out := s.Drain(now)
	for _, f := range out.Frames {
		cells, _ := atm.Frame{VCI: f.VCI, SDU: f.SDU}.AppendCells(nil) // the layers keep to its size
		for i := range cells {
			if octets := cells[i].Octets(); s.Node.Up() && !s.lost() {
				s.Node.ReceiveCell(s.Line.Port, octets[:])
			}
		}
	}
	for _, in := range out.Indications {
		s.stirred = true
		s.Indicated(in)
	}
}

// toEquipment takes a cell that leaves by a port with no node behind it.
func (n *Network) toEquipment(x *Node, port string, cell []byte) {
	for _, s := range n.Subscribers {
		if s.Node == x && s.Line.Port == port && s.receive(cell) {
			return
		}
	}
	if n.Equipment != nil {
		n.Equipment(x, port, cell)
	}
}
