package creditcall

import (
	"time"

	"github.com/bexchange/bexchange/ss7/sccp"
)

// Router says where a message would go now, as [sccp.Node.Translate] does.
type Router func(to sccp.Address, sls uint8) (sccp.Decision, error)

// SetRouter has the switch ask r about each query and report: CC-STATE and
// CC-PCSTATE (4.3.2.10). While there is no way for one, its caller is refused at
// once, or it waits. Call it again whenever SCCP has news, to send what has waited.
func (s *Switch) SetRouter(now time.Time, r Router) {
	s.router = r
	for range s.held.Len() {
		if first := s.held.Front(); first != nil {
			s.sendReport(now, first.Value.(*leg))
		}
	}
}

// SetReachable says the same of every control point at once. At first they are
// taken to be reachable.
func (s *Switch) SetReachable(now time.Time, reachable bool) {
	if s.unreachable = !reachable; reachable {
		s.SetRouter(now, s.router)
	}
}

// cutOff reports whether a message would be lost now, and need not be later.
func (s *Switch) cutOff(to sccp.Address) bool {
	if s.unreachable || s.router == nil {
		return s.unreachable
	}
	d, err := s.router(to, 0)
	return err == nil && !d.Routed &&
		(d.Cause == sccp.ReturnMTPFailure || d.Cause == sccp.ReturnSCCPFailure || d.Cause == sccp.ReturnSubsystemFailure)
}

// answerer returns an address for the very node that sent d. The title of the
// query will not do: translated afresh, it may lead to that node's mate.
func (s *Switch) answerer(d *delivery) sccp.Address {
	for sls := range uint8(2) { // a shared title has two choices
		if s.router == nil {
			break
		}
		switch way, err := s.router(d.from, sls); {
		case err != nil || !way.Routed:
			if d.from.PointCode != d.opc || !d.from.HasPointCode {
				return sccp.Address{} // it answered through a relay, and there is no way straight back
			}
		case way.DPC == d.opc:
			way.Called.HasPointCode, way.Called.PointCode = true, way.DPC
			return way.Called
		}
	}
	return d.from
}
