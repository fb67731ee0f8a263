package exchange

import (
	"bytes"
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/vpc"
)

// access is the side of a call that ends at a line of this exchange.
type access struct {
	line *line // as it was when the call reached it
	// channel is its VPCI/VCI and booking. A simulated line has noChannel.
	channel   *vpc.Connection[*call]
	reference uint32 // by which a line that signals knows the call
}

// user is what is behind an access. It responds as a peer would, through
// [Exchange.receiveFrom].
type user interface {
	indicate(x *Exchange, c *call, a *access, m *bisup.Message)
}

// These two never change.
var (
	noChannel = new(vpc.Connection[*call])
	// nobody is the called side of a call that has neither a route nor a line.
	nobody = &access{line: &line{user: absent{}}, channel: noChannel}
)

type absent struct{}

func (absent) indicate(*Exchange, *call, *access, *bisup.Message) {}

func (x *Exchange) newAccess(l *line) *access {
	a := x.spares.accesses.Get()
	a.line, a.channel = l, noChannel
	return a
}

func (a *access) pass(x *Exchange, c *call, m *bisup.Message) {
	c.deliver(m)
	switch m.Type {
	case bisup.ACM, bisup.CPG, bisup.SUS, bisup.RES, bisup.COA, bisup.PRI, bisup.FOT, bisup.NRM:
		x.report(CallProgressed, c)
	}
	a.line.user.indicate(x, c, a, m)
}

func (a *access) release(x *Exchange, c *call, m *bisup.Message) {
	a.line.user.indicate(x, c, a, m)
	a.vacate()
}

func (a *access) neighbour() *peer     { return nil }
func (a *access) polices() bool        { return !a.line.Unpoliced }
func (a *access) resources() resources { return a.channel }
func (a *access) String() string       { return "line " + a.line.Number }

func (a *access) end() End {
	if a.line.VCI != 0 {
		return End{Port: a.line.Port, CEI: a.line.channel()}
	}
	cei, _ := a.channel.CEI()
	return End{Port: a.line.Port, CEI: cei}
}

func (a *access) describe(v *Leg) {
	if a.channel.Path() != nil {
		v.Port, v.CEI, v.Assigned, v.Booked, v.Reference = a.line.Port, a.end().CEI, true, a.channel.Booked(), a.reference
	}
}

// offer gives a call to the called line (2.2.1.6).
func (x *Exchange) offer(c *call, l *line) {
	s := c.setup
	a := x.newAccess(l)
	s.line, c.out = l, a
	why := l.consider(s)
	if why.cause == 0 {
		why = x.seizeAccess(c, a, &s.offered)
	}
	if why.cause != 0 {
		if l.Signals() { // it has heard nothing of the call
			c.out = nobody
		}
		x.unsuccessful(c, why)
		return
	}
	c.traffic, c.delay = s.offered.Traffic, s.offered.Delay
	c.out.pass(x, c, &s.iam)
}

// fromLine starts a backward message of the called line, with what the
// destination exchange says in it. The first one reports that the call reached
// the access (2.2.4.8).
func (x *Exchange) fromLine(c *call, t bisup.MessageType) *bisup.Message {
	m, s := x.message(t), c.setup
	if !s.told {
		s.told = true
		bisup.Put(m, bisup.AccessDelivery, bisup.Octet(0)) // set-up message generated
		x.answerEchoControl(m, c)
	}
	if t == bisup.ANM {
		bisup.Put(m, bisup.CallHistory, s.offered.Delay) // 2.6.1.3.2
		if s.iam.Has(bisup.ExtendedQoS) {
			bisup.Put(m, bisup.ExtendedQoS, bisup.Objectives(s.offered.Objectives))
		}
	}
	return m
}

// carried reports whether a parameter passes from one access to the other,
// with no exchange acting on it.
func carried(name bisup.ParameterName) bool {
	switch name {
	case bisup.AALParameters, bisup.AALPrimeParameters, bisup.ApplicationTransport, bisup.BroadbandHighLayer,
		bisup.BroadbandLowLayer, bisup.CalledSubaddress, bisup.CallingAESA, bisup.CallingSubaddress,
		bisup.LinkLayerCore, bisup.LinkLayerProtocol, bisup.NarrowbandBearer, bisup.NarrowbandHighLayer,
		bisup.NarrowbandLowLayer, bisup.Notification, bisup.OAMTrafficDescriptor, bisup.ProgressIndicator,
		bisup.TransitDelayOrigin, bisup.UserToUserInformation:
		return true
	}
	return false
}

// deliver hands the line what m carries for it.
func (c *call) deliver(m *bisup.Message) {
	if m.Has(bisup.AALPrimeParameters) || m.Type == bisup.ANM && m.Has(bisup.AALParameters) {
		c.procedures |= aalNegotiation
	}
	for _, p := range m.Parameters {
		if carried(p.Name) {
			d := &c.more().Details
			p.Content = bytes.Clone(p.Content)
			d.Delivered = append(slices.DeleteFunc(d.Delivered, func(old bisup.Parameter) bool { return old.Name == p.Name }), p)
		}
	}
}
