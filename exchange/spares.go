package exchange

import "github.com/bexchange/bexchange/internal/base/reuse"

// spares holds the memory of calls that are over, for new ones. With many calls
// held, it spares the collector a walk over them all.
type spares struct {
	setups  reuse.Pool[setup]
	calls   reuse.Pool[call]
	legs    reuse.Pool[leg]
	cleared []*call // since the last Drain
}

// collect takes the calls that have been cleared. It runs between inputs and
// after their records are written, when only a reset can still refer to a leg:
// one whose connection it holds.
func (s *spares) collect() {
	for _, c := range s.cleared {
		for _, l := range [...]*leg{c.in, c.out} {
			if l != nil && l.connection.Path() == nil {
				*l = leg{}
				s.legs.Put(l)
			}
		}
		*c = call{}
		s.calls.Put(c)
	}
	clear(s.cleared)
	s.cleared = reuse.Empty(s.cleared)
}
