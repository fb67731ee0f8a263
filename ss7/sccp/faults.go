package sccp

import (
	"bytes"

	"github.com/bexchange/bexchange/ss7/mtp"
)

// fault is why a message cannot be delivered: finer than its return cause.
type fault uint8

const (
	noFault fault = iota
	noSelector
	noPrefix
	noSubsystemNumber
	notARelay
	tooManyHops
	pointInaccessible
	sccpUnavailable
	titleProhibited
	titleBarred
	subsystemProhibited
	subsystemUnequipped
	restricted
	doesNotFit
	segmentOutOfOrder
	segmentOverdue
	segmentsTooLong
	noReassemblyRoom
)

var faults = [...]struct {
	cause ReturnCause
	text  string
}{
	noSelector:          {ReturnNoTranslationForNature, "no translation has this kind of global title"},
	noPrefix:            {ReturnNoTranslationForAddress, "no translation has a prefix of these digits"},
	noSubsystemNumber:   {ReturnNoTranslationForAddress, "neither the address nor a translation gives a subsystem number"},
	notARelay:           {ReturnNoTranslationForAddress, "the title leads to another node, and this one is not a relay"},
	tooManyHops:         {ReturnHopCounterViolation, "the hop counter ran out"},
	pointInaccessible:   {ReturnMTPFailure, "MTP cannot reach the node"},
	sccpUnavailable:     {ReturnSCCPFailure, "the node's SCCP is unavailable"},
	titleProhibited:     {ReturnSCCPFailure, "the node has prohibited the title by GTP"},
	titleBarred:         {ReturnSCCPFailure, "the operator has prohibited the title"},
	subsystemProhibited: {ReturnSubsystemFailure, "the subsystem is out of service"},
	subsystemUnequipped: {ReturnUnequippedUser, "there is no such subsystem"},
	restricted:          {ReturnNetworkCongestion, "the way to the node is congested, and the data is not important enough"},
	doesNotFit:          {ReturnSegmentationFailure, "the message is too long for the path and cannot be segmented to fit"},
	segmentOutOfOrder:   {ReturnErrorInTransport, "a segment is missing, repeated or out of order"},
	segmentOverdue:      {ReturnErrorInTransport, "T(reassembly) expired"},
	segmentsTooLong:     {ReturnErrorInLocalProcessing, "the segments add up to more than 3952 octets"},
	noReassemblyRoom:    {ReturnNetworkCongestion, "too many reassemblies are in progress"},
}

func (n *Node) cause(f fault) ReturnCause {
	// NTT-Q711 2.2.2.2.4 has no cause for segmentation.
	return choose(n.ntt() && f == doesNotFit, ReturnErrorInLocalProcessing, faults[f].cause)
}

// envelope is a connectionless message on its way through the node. Its
// addresses stay as they arrived, for the sake of a return.
type envelope struct {
	Message
	opc           mtp.PointCode
	sls, priority uint8
}

func (n *Node) startedHere(e *envelope) bool { return e.opc == n.config.PointCode }

// fail returns or discards a message that cannot be delivered (Q.714 4.2).
func (n *Node) fail(e *envelope, f fault) {
	cause := n.cause(f)
	// Service messages have no return option, so a return never returns.
	// NTT-Q714 4.1.1.2.3 ignores the option on all segments but the first.
	returned := e.ReturnOnError && (!n.ntt() || !e.isLaterSegment())
	n.counters.Undeliverable[cause]++
	n.output.Failures = append(n.output.Failures, Failure{e.opc, e.Called, e.Calling, faults[f].text, returned, cause})
	switch {
	case !returned:
		n.counters.Discarded++
	case n.startedHere(e):
		n.counters.Returned++
		n.notify(e.Called, e.Calling, cause, e.Data)
	default:
		n.counters.Returned++
		n.sendBack(e, cause)
	}
}

func (n *Node) sendBack(e *envelope, cause ReturnCause) {
	service := *e
	service.opc = n.config.PointCode
	service.Type = e.Type + 1 // UDTS, XUDTS and LUDTS each follow their unitdata
	service.Class, service.ReturnOnError, service.ReturnCause = 0, false, cause
	service.HopCounter = uint8(n.config.HopCounter)
	service.Called, service.Calling = n.replyAddress(e), e.Called
	service.Optional &^= Parameters(ParamImportance)
	service.Unknown = nil
	if service.Calling.RouteOnSSN && !service.Calling.HasPointCode {
		service.Calling.HasPointCode, service.Calling.PointCode = true, n.config.PointCode
	}
	n.originate(&service)
}

// sender returns the calling address as one that can be answered. A point
// code beside a title that is routed on may belong to another network, and
// is ignored (Q.713 B.2, NTT-Q713 appendix 2).
func (e *envelope) sender() Address {
	a := e.Calling
	switch {
	case a.RouteOnSSN && !a.HasPointCode:
		a.HasPointCode, a.PointCode = true, e.opc
	case !a.RouteOnSSN && a.hasTitle():
		a.HasPointCode, a.PointCode = false, 0
	}
	return a
}

// replyAddress is sender for a user's answer, or a return. A title that has no
// translation here leads nowhere, so a point code beside it is used instead.
func (n *Node) replyAddress(e *envelope) Address {
	if a := e.Calling; !a.RouteOnSSN && a.HasPointCode && a.hasTitle() && a.SSN != 0 {
		if rule, _ := n.table.find(a.Title); rule == nil {
			a.RouteOnSSN = true
			return a
		}
	}
	return e.sender()
}

func (n *Node) notify(called, calling Address, cause ReturnCause, data []byte) {
	n.counters.Notices++
	n.indicate(NoticeIndication{Called: called, Calling: calling, Cause: cause, Data: bytes.Clone(data)})
}

func (n *Node) malformed(opc mtp.PointCode, err error) {
	n.counters.Malformed++
	n.output.Failures = append(n.output.Failures, Failure{OPC: opc, Reason: err.Error()})
}

func (n *Node) unwanted(e *envelope, reason string) {
	n.counters.Unwanted++
	n.output.Failures = append(n.output.Failures, Failure{OPC: e.opc, Called: e.Called, Calling: e.Calling, Reason: reason})
}
