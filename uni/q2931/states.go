package q2931

import (
	"time"

	"github.com/bexchange/bexchange/internal/base/machine"
	"github.com/bexchange/bexchange/internal/base/text"
)

// state is that of a call, named from this side's view. The two sides run the same
// machine, and differ in how they number it.
type state uint8

const (
	null state = iota
	initiated
	outgoingProceeding
	delivered
	present
	incomingProceeding
	received
	connectRequest // only the user side waits for its CONNECT to be acknowledged
	active
	modifyRequested
	modifyReceived
	releaseRequest
	stateCount
)

func (s state) String() string {
	return text.Name(s, "#", "null", "initiated", "outgoing-proceeding", "delivered", "present", "incoming-proceeding",
		"received", "connect-request", "active", "modify-requested", "modify-received", "release-request")
}

// The numbers of the states in a STATUS (4.5.10).
var (
	userNumbers    = [stateCount]byte{0, 1, 3, 4, 6, 9, 7, 8, 10, 13, 14, 11}
	networkNumbers = [stateCount]byte{0, 6, 9, 7, 1, 3, 4, 8, 10, 13, 14, 12}
)

// event is a message that changes a call's state, as it is received or sent.
type event uint8

const (
	onProceeding event = iota
	onAlerting
	onConnect
	onAcknowledge
	onModify
	onModified
	onInformation
	sent // is added to each of the above
)

func (e event) String() string {
	name := text.Name(e%sent, "#", "proceeding", "alerting", "connect", "acknowledge", "modify", "modified", "information")
	return [...]string{"receive ", "send "}[e/sent] + name
}

var events = map[Type]event{
	CallProceeding: onProceeding, Alerting: onAlerting, Connect: onConnect, ConnectAcknowledge: onAcknowledge,
	ModifyRequest: onModify, ModifyAcknowledge: onModified, ModifyReject: onModified,
	Notify: onInformation, Progress: onInformation, ConnectionAvailable: onInformation,
}

type states = []state

var underWay = states{outgoingProceeding, delivered, incomingProceeding, received, connectRequest, active, modifyRequested, modifyReceived}

// Set-up and clearing, which begin and end a call, are not in the table.
var calls = machine.New(stateCount, 2*sent, []machine.Rule[state, event]{
	{On: onProceeding, From: states{initiated}, To: outgoingProceeding},
	{On: onAlerting, From: states{initiated, outgoingProceeding}, To: delivered},
	{On: onConnect, From: states{initiated, outgoingProceeding, delivered}, To: active},
	{On: sent + onProceeding, From: states{present}, To: incomingProceeding},
	{On: sent + onAlerting, From: states{present, incomingProceeding}, To: received},
	{On: sent + onConnect, From: states{present, incomingProceeding, received}, To: connectRequest},
	{On: onAcknowledge, From: states{connectRequest}, To: active},
	{On: onAcknowledge, From: states{active, modifyRequested, modifyReceived}, Stay: true},
	{On: sent + onModify, From: states{active}, To: modifyRequested},
	{On: onModified, From: states{modifyRequested}, To: active},
	{On: onModify, From: states{active}, To: modifyReceived},
	{On: sent + onModified, From: states{modifyReceived}, To: active},
	{On: onInformation, From: underWay, Stay: true},
	{On: sent + onInformation, From: underWay, Stay: true},
})

// wait is the timer of a state, and the cause that call control hears if it expires.
type wait struct {
	name    string
	lasts   time.Duration
	cause   uint8
	repeats bool // at its first expiry the message is sent again
}

var waits = [stateCount]wait{
	initiated:          {"303", 4 * time.Second, causeNoUserResponding, true},
	outgoingProceeding: {"310", 10 * time.Second, causeNoUserResponding, false},
	delivered:          {"301", 3 * time.Minute, causeNoAnswer, false},
	connectRequest:     {"313", 4 * time.Second, causeTimer, false},
	modifyRequested:    {"360", 20 * time.Second, causeTimer, false},
	releaseRequest:     {"308", 30 * time.Second, 0, true},
}

const (
	userT310 = 2 * time.Minute // longer than the network takes to give up a call
	t309     = 10 * time.Second
	t316     = 2 * time.Minute
	t322     = 4 * time.Second
)
