package fabric

import "time"

// meter counts cells over the last second, in tenths, with the longest wait of any.
type meter struct {
	tenth  int64 // the current one, which does not count until it is over
	cells  [tenths]uint32
	waited [tenths]uint32 // microseconds
}

const tenths = 11

func tenthOf(now time.Time) int64 { return now.UnixNano() / int64(time.Second/10) }

func (m *meter) count(now time.Time, waited time.Duration) {
	if tenth := tenthOf(now); tenth > m.tenth {
		m.turn(tenth)
	}
	i := m.tenth % tenths
	m.cells[i]++
	m.waited[i] = max(m.waited[i], uint32(min(waited/time.Microsecond, 1<<31)))
}

func (m *meter) turn(to int64) {
	for tenth := max(m.tenth+1, to-tenths+1, 0); tenth <= to; tenth++ {
		m.cells[tenth%tenths], m.waited[tenth%tenths] = 0, 0
	}
	m.tenth = max(m.tenth, to)
}

func (m meter) read(now time.Time) (cells uint32, longest time.Duration) {
	m.turn(tenthOf(now))
	for i := range int64(tenths) {
		if i != m.tenth%tenths {
			cells += m.cells[i]
			longest = max(longest, time.Duration(m.waited[i])*time.Microsecond)
		}
	}
	return cells, longest
}
