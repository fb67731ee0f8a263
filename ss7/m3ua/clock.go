package m3ua

import "time"

// earliest and reached take the zero time for a timer that is not running.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func reached(due, now time.Time) bool { return !due.IsZero() && !now.Before(due) }
