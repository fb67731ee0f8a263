package exchange

import (
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/reuse"
)

// spares holds the memory of calls that are over, for new ones. With many calls
// held, it spares the collector a walk over them all.
type spares struct {
	setups   reuse.Pool[setup]
	calls    reuse.Pool[call]
	legs     reuse.Pool[leg]
	accesses reuse.Pool[access]
	arrivals reuse.Pool[arrival]
	cleared  []*call // since the last Drain

	messages [8]bisup.Message
	composed int // how many messages the present input has started
}

// message starts a message, which is valid until the next input.
func (x *Exchange) message(t bisup.MessageType) *bisup.Message {
	s := &x.spares
	if s.composed == len(s.messages) {
		return new(bisup.Message).Reset(t)
	}
	s.composed++
	return s.messages[s.composed-1].Reset(t)
}

// collect takes the calls that have been cleared. It runs between inputs and
// after their records are written, when only a reset can still refer to a leg:
// one whose connection it holds.
func (s *spares) collect() {
	for _, c := range s.cleared {
		for _, side := range [...]side{c.in, c.out} {
			if l, ok := side.(*leg); ok && l.connection.Path() == nil {
				*l = leg{}
				s.legs.Put(l)
			} else if a, ok := side.(*access); ok && a != nobody {
				*a = access{}
				s.accesses.Put(a)
			}
		}
		*c = call{}
		s.calls.Put(c)
	}
	clear(s.cleared)
	s.cleared = reuse.Empty(s.cleared)
}
