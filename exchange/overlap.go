package exchange

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// analyse sends a call on to its line or its route, or waits for more digits
// (2.2.1.2.2, 2.2.3, 2.3.5). With final, the wait is over.
func (x *Exchange) analyse(c *call, final bool) {
	s := c.setup
	x.stopFor(&s.timer)
	d := x.resolve(&s.address, final)
	waited := s.waiting
	c.called, s.waiting = s.String(), d.wait
	if l, transit := c.in.(*leg); transit && (waited || d.wait) {
		// Until the number is known, so is the exchange's type only a forecast
		// (4.1.2 c). What was kept to be passed on is judged again by the real one.
		if c.kind = x.foresee(l.peer, s.address); d.route != nil {
			c.kind = typeBetween(l.peer, d.route.via[0])
		}
		if !d.wait && d.cause == 0 && x.screenLate(l, &s.iam, c.kind.role()) == bisup.Release {
			return
		}
	}
	switch {
	case d.wait:
		c.procedures |= overlapSending
		x.startFor(c, &s.timer, bisup.T35b, func() { x.analyse(c, true) })
	case d.line != nil:
		x.offer(c, d.line)
	case d.route != nil:
		x.route(c, d.route)
	default:
		x.unsuccessful(c, d.failure)
	}
}

// Dial gives further digits of a call placed with Overlap. With complete, they
// are the last.
func (x *Exchange) Dial(now time.Time, id CallID, digits string, complete bool) error {
	x.begin(now)
	c, err := x.live(id)
	switch {
	case err != nil:
		return err
	case c.kind != Originating || c.state != SettingUp || c.setup.called.Complete:
		return mistake.Refuse(ErrWrongState, "call %d is not waiting for digits from a line here", id)
	}
	if err := checkDigits(c.setup.called.Signals + digits); err != nil {
		return mistake.Refuse(ErrInvalid, "%v", err)
	}
	x.addDigits(c, bisup.Digits{Signals: digits, Complete: complete})
	return nil
}

func (x *Exchange) receiveDigits(c *call, m *bisup.Message) {
	if more, _ := bisup.Get(m, bisup.SubsequentNumber, bisup.ParseDigits); !c.setup.called.Complete {
		next := &c.setup.sam
		if c.setup.waiting { // its digits leave in the IAM
			next = &c.setup.iam
		}
		for _, p := range m.Parameters {
			if unrecognised(p) && next.Len()+p.Len() <= bisup.MaxMessage-roomToGrow {
				next.Keep(p) // 4.1.2 d)
			}
		}
		x.addDigits(c, more)
	}
}

func (x *Exchange) addDigits(c *call, more bisup.Digits) {
	s := c.setup
	s.called.Signals, s.called.Complete = s.called.Signals+more.Signals, more.Complete
	c.called = s.String()
	c.procedures |= overlapSending
	switch {
	case len(s.called.Signals) > maxDigits:
		x.fail(c, failure{bisup.AddressIncomplete, "the number is too long"})
	case s.waiting:
		x.analyse(c, false)
	default:
		x.forwardDigits(c)
	}
}

// forwardDigits sends the digits that came after the IAM left, once it has been
// acknowledged (2.2.3.1 d).
func (x *Exchange) forwardDigits(c *call) {
	s := c.setup
	l, routed := c.out.(*leg)
	if !routed || s.sent == s.called || !l.CanSend(bisup.SAM) {
		return
	}
	m := x.message(bisup.SAM)
	bisup.Put(m, bisup.SubsequentNumber, bisup.Digits{Signals: s.called.Signals[len(s.sent.Signals):], Complete: s.called.Complete})
	m.Keep(s.sam.Parameters...)
	s.sent, s.sam = s.called, bisup.Message{}
	x.send(l, m)
}
