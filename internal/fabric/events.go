package fabric

import (
	"sync"
)

// maxWaiting is how many unread results stop new tests.
const maxWaiting = 256

// eventQueue lets the fabric go on switching while nobody reads its events. It
// then keeps only the newest alarm of each VPC, and results up to maxWaiting
// and those of the tests that were running by then.
type eventQueue struct {
	out  chan Event
	wake chan struct{}
	stop chan struct{}
	done sync.WaitGroup

	mu        sync.Mutex
	waiting   []*Event
	alarms    map[VPC]*Event // those of waiting
	allFrames int
	frames    map[string]int // how many of waiting are from each port
}

func newEventQueue() *eventQueue {
	q := &eventQueue{
		out:    make(chan Event, 64),
		wake:   make(chan struct{}, 1),
		stop:   make(chan struct{}),
		alarms: map[VPC]*Event{},
		frames: map[string]int{},
	}
	q.done.Go(q.deliver)
	return q
}

func (e *Event) isAlarm() bool { return e.Kind == VPCFailed || e.Kind == VPCRestored }

// maxFrames is how many frames of one port may wait. SSCOP and ILMI repeat the rest.
const maxFrames = 256

// add reports whether there was room.
func (q *eventQueue) add(e Event) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if e.Kind == FrameReceived {
		if q.frames[e.Frame.Port] == maxFrames {
			return false
		}
		q.frames[e.Frame.Port]++
		q.allFrames++
	}
	if e.isAlarm() {
		if earlier := q.alarms[e.VPC]; earlier != nil && len(q.out) == cap(q.out) {
			*earlier = e
			return true
		}
		q.alarms[e.VPC] = &e
	}
	q.waiting = append(q.waiting, &e)
	select {
	case q.wake <- struct{}{}:
	default:
	}
	return true
}

func (q *eventQueue) full() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting)-len(q.alarms)-q.allFrames >= maxWaiting
}

func (q *eventQueue) take() (Event, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		return Event{}, false
	}
	e := q.waiting[0]
	if q.waiting = q.waiting[1:]; q.alarms[e.VPC] == e {
		delete(q.alarms, e.VPC)
	}
	if e.Kind == FrameReceived {
		q.frames[e.Frame.Port]--
		q.allFrames--
	}
	return *e, true
}

func (q *eventQueue) deliver() {
	defer close(q.out)
	for {
		e, ok := q.take()
		out, wake := q.out, q.wake
		if ok {
			wake = nil
		} else {
			out = nil
		}
		select {
		case out <- e:
		case <-wake:
		case <-q.stop:
			return
		}
	}
}

func (q *eventQueue) close() {
	close(q.stop)
	q.done.Wait()
}
