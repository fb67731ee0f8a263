package exchange

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/bisup"
)

// Q.2764 carries echo control information and leaves its logic to Q.115. Here
// the outgoing half device is at the first exchange that has one, the incoming
// half at the destination, and a request goes to the nearest exchange that can
// meet it.

func (c *call) noteEcho(e bisup.Echo) {
	known := &c.more().Echo
	known.Outgoing, known.Incoming = cmp.Or(e.Outgoing, known.Outgoing), cmp.Or(e.Incoming, known.Incoming)
	c.procedures |= echoControlled
}

// offerEchoControl includes the outgoing half device in a speech call, unless
// an earlier exchange has.
func (x *Exchange) offerEchoControl(iam *bisup.Message, c *call) {
	e, told := bisup.Get(iam, bisup.EchoControl, bisup.ParseEcho)
	if x.config.EchoControl && e.Outgoing != bisup.EchoIncluded && c.setup.hearsTones() {
		e.Outgoing, told = bisup.EchoIncluded, true
		bisup.Put(iam, bisup.EchoControl, e)
	}
	if told {
		c.noteEcho(e)
	}
}

// answerEchoControl includes the incoming half device where the outgoing half is.
func (x *Exchange) answerEchoControl(m *bisup.Message, c *call) {
	e, _ := bisup.Get(&c.setup.iam, bisup.EchoControl, bisup.ParseEcho)
	if e.Outgoing == bisup.EchoIncluded {
		c.noteEcho(e)
		bisup.Put(m, bisup.EchoControl, bisup.Echo{Incoming: x.device(bisup.EchoActivate)})
	}
}

// device returns the state of a half device here after a request.
func (x *Exchange) device(r bisup.EchoRequest) bisup.EchoState {
	switch {
	case r == 0:
		return bisup.EchoUnknown
	case !x.config.EchoControl:
		return bisup.EchoUnavailable
	case r == bisup.EchoActivate:
		return bisup.EchoIncluded
	}
	return bisup.EchoAvailable
}

// controlEcho answers a request in a network resource management message, if
// this exchange has the devices or is the last. It reports whether it did.
func (x *Exchange) controlEcho(c *call, from side, m *bisup.Message) bool {
	e, _ := bisup.Get(m, bisup.EchoControl, bisup.ParseEcho)
	c.noteEcho(e)
	if e.OutgoingRequest == 0 && e.IncomingRequest == 0 || !x.config.EchoControl && c.other(from).neighbour() != nil {
		return false
	}
	state := bisup.Echo{Outgoing: x.device(e.OutgoingRequest), Incoming: x.device(e.IncomingRequest)}
	c.noteEcho(state)
	reply := x.message(bisup.NRM)
	bisup.Put(reply, bisup.EchoControl, state)
	from.pass(x, c, reply)
	return true
}

// RequestEchoControl asks the far side of a call to activate or deactivate its
// half echo control device. The answer shows in the call's details.
func (x *Exchange) RequestEchoControl(now time.Time, id CallID, activate bool) error {
	l, err := x.fromLineLeg(now, id, bisup.NRM)
	if err != nil {
		return err
	}
	request := bisup.EchoDeactivate
	if activate {
		request = bisup.EchoActivate
	}
	e := bisup.Echo{OutgoingRequest: request}
	if l.outgoing {
		e = bisup.Echo{IncomingRequest: request}
	}
	m := x.message(bisup.NRM)
	bisup.Put(m, bisup.EchoControl, e)
	x.send(l, m)
	return nil
}
