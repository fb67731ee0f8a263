package exchange

import "github.com/bexchange/bexchange/bisup"

// Shed turns a number of ordinary calls from lines away at once, if the exchange is
// measured to be severely overloaded, and reports whether it did. They are counted as
// failed with cause 42, and get no identifier, event or record: refusing a flood one call
// at a time would take all the time that is left for the calls that can be had.
func (x *Exchange) Shed(calls int) bool {
	if x.congestion.measured != SevereCongestion {
		return false
	}
	x.counters.Attempts += uint64(calls)
	x.counters.Released += uint64(calls)
	x.counters.Failures[bisup.SwitchCongestion] += uint64(calls)
	return true
}
