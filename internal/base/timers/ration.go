package timers

import "time"

// Ration thins out what a peer can provoke at will. The zero value is full.
type Ration struct {
	since time.Time
	used  int
}

// Take reports whether one more is allowed. Up to burst are at once, and each
// second gives back perSecond of them.
func (r *Ration) Take(now time.Time, burst, perSecond int) bool {
	if seconds := min(now.Sub(r.since)/time.Second, 1<<20); seconds > 0 || r.used == 0 {
		r.since, r.used = now, max(r.used-int(seconds)*perSecond, 0)
	}
	if r.used >= burst {
		return false
	}
	r.used++
	return true
}
