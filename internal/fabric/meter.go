package fabric

import "time"

// meter counts cells over the last second, in tenths, with the longest wait of any.
type meter struct {
	current tenth // does not count until it is over
	past    *[tenths]tenth
}

type tenth struct {
	number int64
	cells  uint32
	waited uint32 // microseconds
}

const tenths = 10

func tenthOf(now time.Time) int64 { return now.UnixNano() / int64(time.Second/tenths) }

func (m *meter) count(now time.Time, waited time.Duration) {
	if number := tenthOf(now); number > m.current.number {
		m.turn(number)
	}
	m.current.cells++
	m.current.waited = max(m.current.waited, uint32(min(waited/time.Microsecond, 1<<31)))
}

func (m *meter) turn(to int64) {
	if m.past == nil {
		m.past = new([tenths]tenth)
	}
	m.past[m.current.number%tenths] = m.current
	m.current = tenth{number: to}
}

func (m *meter) read(now time.Time) (cells uint32, longest time.Duration) {
	add := func(t tenth) {
		if age := tenthOf(now) - t.number; age >= 1 && age <= tenths {
			cells += t.cells
			longest = max(longest, time.Duration(t.waited)*time.Microsecond)
		}
	}
	add(m.current)
	if m.past != nil {
		for _, t := range m.past {
			add(t)
		}
	}
	return cells, longest
}
