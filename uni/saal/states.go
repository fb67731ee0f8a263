package saal

import "github.com/bexchange/bexchange/internal/base/machine"

// state is one of SSCOP's ten. Those of the coordination function follow from it.
type state uint8

const (
	idle state = iota
	outgoingConnection
	incomingConnection
	outgoingDisconnection
	outgoingResync
	incomingResync
	outgoingRecovery
	recoveryResponse
	incomingRecovery
	ready
	states
)

func (s state) String() string {
	return [states]string{
		"idle", "outgoing connection pending", "incoming connection pending", "outgoing disconnection pending",
		"outgoing resynchronisation pending", "incoming resynchronisation pending", "outgoing recovery pending",
		"recovery response pending", "incoming recovery pending", "data transfer ready",
	}[s]
}

// An input is the type of a PDU that is no repeat, or one of those below.
type input uint8

const (
	establishRequest = input(pduTypes) + iota
	releaseRequest
	resyncRequest
	response // AA-ESTABLISH, AA-RESYNC or AA-RECOVER
	protocolError
	timeOut // of the last try, or of Timer_NO-RESPONSE
	inputs
)

func (in input) String() string {
	if in < establishRequest {
		return pduType(in).String()
	}
	return [...]string{"establish", "release", "resynchronise", "response", "protocol error", "time-out"}[in-establishRequest]
}

type rule = machine.Rule[state, input]

func from(s ...state) []state { return s }

var connected = from(outgoingResync, outgoingRecovery, ready)

var table = machine.New(states, inputs, []rule{
	// Establishment. Two requests that cross answer each other.
	{On: establishRequest, From: from(idle, outgoingDisconnection), To: outgoingConnection},
	{On: input(bgak), From: from(outgoingConnection), To: ready},
	{On: input(bgn), From: from(outgoingConnection), To: ready},
	{On: input(bgn), From: append(from(idle, outgoingDisconnection), connected...), To: incomingConnection},

	// Release
	{On: releaseRequest, From: append(from(outgoingConnection), connected...), To: outgoingDisconnection},
	{On: input(end), From: append(from(idle, outgoingDisconnection), connected...), To: idle},
	{On: input(endak), From: append(from(outgoingDisconnection), connected...), To: idle},
	{On: input(bgrej), From: append(from(outgoingConnection, outgoingDisconnection), connected...), To: idle},
	{On: timeOut, From: append(from(outgoingConnection, outgoingDisconnection), connected...), To: idle},

	// Resynchronisation, which overrides recovery
	{On: resyncRequest, From: from(outgoingRecovery, ready), To: outgoingResync},
	{On: input(rsak), From: from(outgoingResync), To: ready},
	{On: input(rs), From: from(outgoingResync), To: ready},
	{On: input(rs), From: from(outgoingRecovery, ready), To: incomingResync},

	// Recovery
	{On: protocolError, From: from(ready), To: outgoingRecovery},
	{On: input(erak), From: from(outgoingRecovery), To: recoveryResponse},
	{On: input(er), From: from(outgoingRecovery), To: recoveryResponse},
	{On: input(er), From: from(ready), To: incomingRecovery},

	{On: response, From: from(incomingConnection, incomingResync, recoveryResponse, incomingRecovery), To: ready},

	// Assured data transfer
	{On: input(sd), From: from(ready), Stay: true},
	{On: input(poll), From: from(ready), Stay: true},
	{On: input(stat), From: from(ready), Stay: true},
	{On: input(ustat), From: from(ready), Stay: true},
})

// step takes the input if the state allows it.
func (l *Link) step(in input) (allowed bool) {
	l.state, allowed = table.Next(l.state, in)
	return allowed
}
