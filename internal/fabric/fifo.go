package fabric

// fifo is a queue in a ring that grows as it must.
type fifo[T any] struct {
	ring        []T // its length is a power of two
	first, size int
}

func (f *fifo[T]) push(item T) {
	if f.size == len(f.ring) {
		larger := make([]T, max(2*len(f.ring), 4))
		n := copy(larger, f.ring[f.first:])
		copy(larger[n:], f.ring[:f.first])
		f.ring, f.first = larger, 0
	}
	f.ring[(f.first+f.size)&(len(f.ring)-1)] = item
	f.size++
}

func (f *fifo[T]) head() *T { return &f.ring[f.first] }

// keptRing is the largest ring that an empty queue keeps, so that a past flood costs no memory.
const keptRing = 1024

func (f *fifo[T]) pop() T {
	var none T
	item := f.ring[f.first]
	f.ring[f.first] = none
	f.first = (f.first + 1) & (len(f.ring) - 1)
	f.size--
	if f.size == 0 && len(f.ring) > keptRing {
		*f = fifo[T]{}
	}
	return item
}
