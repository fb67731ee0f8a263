package node

import "time"

// clock gives the engine its time: the wall clock at the start, plus what has
// elapsed since. So stepping the wall clock neither turns time back nor makes
// every timer expire at once.
type clock struct {
	start time.Time // for its monotonic reading
	wall  time.Time // without one
}

func newClock() clock {
	now := time.Now()
	return clock{now, now.Round(0)}
}

func (c clock) now() time.Time { return c.wall.Add(time.Since(c.start)) }

// skew is how far the wall clock has been moved ahead since the start.
func (c clock) skew() time.Duration {
	now := time.Now()
	return now.Sub(c.wall) - now.Sub(c.start)
}
