package tcap

import "github.com/bexchange/bexchange/internal/base/machine"

// transactionState is a state of the transaction state machine (Q.774).
type transactionState uint8

const (
	idle transactionState = iota
	initiationSent
	initiationReceived
	active
	transactionStates
)

func (s transactionState) String() string {
	return [...]string{"idle", "initiation sent", "initiation received", "active"}[s]
}

type transactionEvent uint8

const (
	sendBegin transactionEvent = iota
	sendContinue
	sendEnd // or an abort: either needs the peer's identifier
	receiveBegin
	receiveContinue
	receiveEnd // or an abort
	transactionEvents
)

func (e transactionEvent) String() string {
	return [...]string{
		"send begin", "send continue", "send end or abort", "receive begin", "receive continue", "receive end or abort",
	}[e]
}

var transactionMachine = machine.New(transactionStates, transactionEvents, []machine.Rule[transactionState, transactionEvent]{
	{On: sendBegin, From: []transactionState{idle}, To: initiationSent},
	{On: receiveBegin, From: []transactionState{idle}, To: initiationReceived},
	{On: sendContinue, From: []transactionState{initiationReceived, active}, To: active},
	{On: receiveContinue, From: []transactionState{initiationSent, active}, To: active},
	{On: sendEnd, From: []transactionState{initiationReceived, active}, To: idle},
	{On: receiveEnd, From: []transactionState{initiationSent, active}, To: idle},
})

// invocationState is a state of the invocation state machine (Q.774).
type invocationState uint8

const (
	invocationIdle invocationState = iota
	operationSent
	waitForReject
	invocationStates
)

func (s invocationState) String() string {
	return [...]string{"idle", "operation sent", "wait for reject"}[s]
}

type invocationEvent uint8

const (
	invoked invocationEvent = iota
	partlyAnswered
	answered
	invocationEvents
)

func (e invocationEvent) String() string {
	return [...]string{"invoke", "result not last", "last result or error"}[e]
}

// A reject, a cancel, a timer or the end of the dialogue makes any state idle.
var invocationMachine = machine.New(invocationStates, invocationEvents, []machine.Rule[invocationState, invocationEvent]{
	{On: invoked, From: []invocationState{invocationIdle}, To: operationSent},
	{On: partlyAnswered, From: []invocationState{operationSent}, Stay: true},
	{On: answered, From: []invocationState{operationSent}, To: waitForReject},
})
