package timers

import (
	"slices"
	"testing"
	"time"
)

func TestTimersExpireByDeadlineThenByStart(t *testing.T) {
	var q Queue[string]
	at := func(s int64) time.Time { return time.Unix(s, 0) }
	a, b, c, d := &Timer[string]{Owner: "a"}, &Timer[string]{Owner: "b"}, &Timer[string]{Owner: "c"}, &Timer[string]{Owner: "d"}
	q.Start(a, at(1))
	q.Start(b, at(5))
	q.Start(c, at(2))
	q.Start(d, at(9))
	q.Start(a, at(5))
	q.Stop(c)
	q.Stop(c)
	if due, ok := q.Deadline(); !ok || !due.Equal(at(5)) {
		t.Fatalf("deadline %v, %v", due, ok)
	}
	var got []string
	for e := q.Expired(at(5)); e != nil; e = q.Expired(at(5)) {
		got = append(got, e.Owner)
	}
	if !slices.Equal(got, []string{"b", "a"}) || a.Running() || !d.Running() || q.Len() != 1 {
		t.Fatalf("expired %v, %d left", got, q.Len())
	}
}
