// Package reuse keeps the memory of a core from one round to the next: the
// slices in which it gathers its output, and values that it is done with.
package reuse

import (
	"slices"
	"unsafe"
)

// mostOctets is more than the busiest round puts in one slice.
const mostOctets = 4 << 20

// Empty returns s with no elements. It keeps the memory for the next round,
// unless a rare burst, such as a restart with many calls, has made that large.
func Empty[T any](s []T) []T {
	var element T
	if uintptr(cap(s))*unsafe.Sizeof(element) > mostOctets {
		return nil
	}
	return s[:0]
}

// Extend adds a zero element to *s, and returns it to be filled in. For a large
// element that is cheaper than append, which builds it aside and copies it.
func Extend[T any](s *[]T) *T {
	n := len(*s)
	*s = slices.Grow(*s, 1)[:n+1]
	clear((*s)[n:])
	return &(*s)[n]
}
