package engine

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
)

// Carry carries out drained orders on a fabric. What the fabric answers at once
// goes back in as an input; the rest comes through [Engine.FabricEvent].
func (e *Engine) Carry(now time.Time, f fabric.Fabric, orders []exchange.Order) {
	for i := range orders {
		o := &orders[i]
		if err := e.carry(now, f, o); err != nil {
			e.Touch(now)
			e.exchange.OrderFailed(now, *o, err)
		}
	}
}

func (e *Engine) carry(now time.Time, f fabric.Fabric, o *exchange.Order) error {
	id, in := uint64(o.Call), endOf(o.In)
	switch o.Kind {
	case exchange.Connect, exchange.Reschedule:
		return f.Connect(fabric.Connection{
			ID: id, In: in, Out: endOf(o.Out), Forward: o.Forward, Backward: o.Backward,
			Contract: fabric.Contract{Category: o.Category, Traffic: o.Traffic, ABR: o.ABR},
		})
	case exchange.Disconnect:
		f.Disconnect(id)
	case exchange.Police:
		direction := fabric.Forward
		if o.Backward {
			direction = fabric.Backward
		}
		return f.Police(id, direction, fabric.Descriptor{
			PCR: o.Flow.PCR, PCR0: o.Flow.PCR0, SCR: o.Flow.SCR, MBS: o.Flow.MBS,
			CDVT: o.CDVT, SCR0: o.Flow.SustainedCLP0, Tagging: o.Flow.Tagging, NoCLP0: o.Flow.NoCLP0,
		})
	case exchange.StartMonitor:
		_, _ = f.Loop(in.VPC, true) // if it fails, so does stopping, which gives the result
	case exchange.StopMonitor:
		e.Touch(now)
		e.exchange.MonitorResult(now, o.In.Peer, o.In.CEI.VPCI, checkResult(f.Loop(in.VPC, false)))
	case exchange.StartLoopback:
		if f.StartLoopback(in.VPC) != nil {
			e.Touch(now)
			e.exchange.LoopbackResult(now, o.In.Peer, o.In.CEI.VPCI, bisup.CheckNotPerformed)
		}
	}
	return nil
}

func endOf(end exchange.End) fabric.End {
	if end.Port != "" {
		return fabric.End{VPC: fabric.Access(end.Port, uint16(end.CEI.VPCI)), VCI: end.CEI.VCI}
	}
	return fabric.End{VPC: fabric.VPC{Peer: end.Peer, VPCI: uint16(end.CEI.VPCI)}, VCI: end.CEI.VCI}
}

func checkResult(seen bool, err error) bisup.CheckResult {
	switch {
	case err != nil:
		return bisup.CheckNotPerformed
	case seen:
		return bisup.CheckSuccessful
	}
	return bisup.CheckUnsuccessful
}

// FabricEvent takes a transmission alarm, a subscriber's frame, or the result of a test.
func (e *Engine) FabricEvent(now time.Time, ev fabric.Event) {
	e.Touch(now)
	peer, vpci := ev.VPC.Peer, bisup.VPCI(ev.VPC.VPCI)
	// The only error is for a VPC that a reload has removed, alarm and all.
	switch ev.Kind {
	case fabric.VPCFailed:
		_ = e.exchange.SetTransmissionAlarm(now, peer, vpci, ev.Defect.String())
		e.reroutePermanent(ev.VPC)
	case fabric.VPCRestored:
		_ = e.exchange.SetTransmissionAlarm(now, peer, vpci, "")
		e.hastenPermanent()
	case fabric.FrameReceived:
		e.receiveFrame(ev.Frame)
	case fabric.LoopbackDone:
		e.exchange.LoopbackResult(now, peer, vpci, checkResult(ev.Returned, nil))
	case fabric.TestDone:
		e.tell(Subject{AboutCells, ev.Report.ID}, &Event{Cells: &ev.Report})
	}
}

// Replay orders every cross-connection again. Call it when configuring the
// fabric says to.
func (e *Engine) Replay(now time.Time) {
	e.Touch(now)
	e.exchange.Reconnect()
}
