package sccp

import (
	"bytes"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// Receive is the MTP-TRANSFER indication. Whatever cannot be used gives a
// [Failure].
func (n *Node) Receive(now time.Time, t mtp.Transfer) {
	n.Advance(now)
	n.counters.Received++
	e := envelope{opc: t.OPC, sls: t.SLS & n.variant.SLSMask(), priority: t.Priority & 3}
	if t.SI != mtp.SCCP || t.DPC != n.config.PointCode || !n.isOtherNode(t.OPC) {
		n.unwanted(&e, fmt.Sprintf("the label (OPC %d, DPC %d, SI %d) is not that of a message for this SCCP", t.OPC, t.DPC, t.SI))
		return
	}
	var err error
	if e.Message, err = Parse(t.Data, n.variant); err != nil {
		n.malformed(t.OPC, err)
		return
	}
	switch {
	case n.ntt() && e.Type != XUDT && e.Type != XUDTS:
		n.unwanted(&e, fmt.Sprintf("the NTT profile has no %v", e.Type))
	case e.Type.isUnitdata() || e.Type.isService():
		n.route(&e)
	case e.Type == CR:
		n.refuse(&e)
	default:
		n.unwanted(&e, fmt.Sprintf("%v belongs to a connection, and this node has none", e.Type))
	}
}

func (n *Node) isOtherNode(pc mtp.PointCode) bool {
	return pc != n.config.PointCode && pc <= n.variant.MaxPointCode()
}

// refuse answers a connection request: classes 2 and 3 are never available.
func (n *Node) refuse(e *envelope) {
	n.counters.Refused++
	n.output.Failures = append(n.output.Failures, Failure{
		OPC: e.opc, Called: e.Called, Calling: e.Calling, Reason: "connection refused: this node has protocol classes 0 and 1 only",
	})
	if n.titleObstacle(e.opc, GlobalTitle{}) != pointInaccessible {
		m := Message{Type: CREF, DestinationReference: e.SourceReference, RefusalCause: RefusalQoSUnavailable}
		n.transfer(e.opc, e.sls, e.priority, n.encode(&m, minMessage))
	}
}

// route is routing control for a message from MTP (Q.714 2.3.1).
func (n *Node) route(e *envelope) {
	r := route{dpc: n.config.PointCode, called: e.Called}
	switch {
	case e.Called.RouteOnSSN:
		r.fault = n.localObstacle(e.Called.SSN)
	case !e.hop():
		r.fault = tooManyHops
	default:
		r = n.translate(e.Called, e.sls, n.config.Relay)
	}
	n.dispatch(e, &r)
	switch {
	case n.ntt():
		n.answerAboutTitle(e, &r)
	case !e.isManagement():
		n.answerAboutSubsystem(e, &r)
	}
}

// hop counts a translation, and reports whether the message may have it.
func (m *Message) hop() bool {
	switch {
	case m.Type == UDT || m.Type == UDTS:
		return true
	case m.HopCounter <= 1:
		return false
	}
	m.HopCounter = min(m.HopCounter, maxHopCounter) - 1
	return true
}

// deliver gives a message to the local subsystem that called names.
func (n *Node) deliver(e *envelope, called Address) {
	if e.Type.isService() {
		if called.SSN == ManagementSSN {
			n.unwanted(e, "a management message came back")
			return
		}
		n.notify(e.Calling, called, e.ReturnCause, e.Data)
		return
	}
	if e.isSegment() {
		if e = n.reassemble(e); e == nil {
			return
		}
	}
	if called.SSN == ManagementSSN {
		n.receiveManagement(e)
		return
	}
	n.counters.Delivered++
	n.indicate(UnitdataIndication{
		Called: called, Calling: n.replyAddress(e), OPC: e.opc, Data: bytes.Clone(e.Data),
		InSequence:      choose(e.Optional.Has(ParamSegmentation), e.Segmentation.InSequence, e.Class == 1),
		SequenceControl: uint32(e.sls), ReturnOnError: e.ReturnOnError,
		HasImportance: e.Optional.Has(ParamImportance), Importance: e.Importance,
	})
}

func (n *Node) receiveManagement(e *envelope) {
	m, err := ParseManagement(e.Data, n.variant)
	if err != nil {
		n.malformed(e.opc, err)
		return
	}
	n.counters.ManagementReceived++
	var objection string
	switch {
	case m.Type.aboutTitle() != n.ntt():
		objection = fmt.Sprintf("profile %v has no such message", n.config.Profile)
	case m.Type == GTP:
		objection = n.receiveGTP(e.opc, m)
	case m.Type == GTC:
		objection = n.receiveGTC(m)
	case m.Type == SSA || m.Type == SSP || m.Type == SSC:
		objection = n.receiveRemoteState(e.opc, m)
	case m.Type == SST:
		objection = n.receiveSST(e.opc, m)
	case m.Type == SOR:
		objection = n.receiveSOR(e.opc, m)
	default:
		objection = n.receiveSOG(e.opc, m)
	}
	if objection != "" {
		n.unwanted(e, fmt.Sprintf("%v ignored: %s", m.Type, objection))
	}
}
