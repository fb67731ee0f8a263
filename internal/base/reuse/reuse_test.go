package reuse

import (
	"slices"
	"testing"
)

func TestOnlyABurstLosesItsMemory(t *testing.T) {
	const most = mostOctets / 8
	for length, want := range map[int]int{0: 0, 3: 3, most: most, most + 1: 0} {
		if s := Empty(make([]uint64, length)); len(s) != 0 || cap(s) != want {
			t.Errorf("%d elements left %d, and room for %d", length, len(s), cap(s))
		}
	}
}

func TestExtendGivesAZeroElement(t *testing.T) {
	s := []int{1, 2}[:1]
	*Extend(&s) += 5 // over the old 2
	*Extend(&s) += 7 // beyond the capacity
	if !slices.Equal(s, []int{1, 5, 7}) {
		t.Errorf("got %v", s)
	}
}

func TestPoolIsBoundedAndGivesEachValueOnce(t *testing.T) {
	var p Pool[int]
	for i := range mostSpare + 10 {
		p.Put(new(i + 1))
	}
	for want := mostSpare; want >= 0; want-- { // the last is a new one
		if got := *p.Get(); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	}
}
