package reuse

// mostSpare is about as many calls as the busiest round ends.
const mostSpare = 2048

// Pool keeps a bounded number of values for reuse. Unlike a sync.Pool it is
// deterministic, and for one goroutine. The zero value is empty.
type Pool[T any] struct{ spare []*T }

// Get returns the value that was put last, as it was put; or else a new one.
func (p *Pool[T]) Get() *T {
	last := len(p.spare) - 1
	if last < 0 {
		return new(T)
	}
	v := p.spare[last]
	p.spare[last], p.spare = nil, p.spare[:last]
	return v
}

// Put takes a value that nothing else refers to.
func (p *Pool[T]) Put(v *T) {
	if len(p.spare) < mostSpare {
		p.spare = append(p.spare, v)
	}
}
