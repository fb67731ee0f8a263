package host

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// flushPatience bounds the wait for the last cells to leave the network's queues.
const flushPatience = 10 * time.Second

// loop is a host's end of ABR's loop. It sends the call's frames at the allowed rate, and
// returns the far end's RM cells.
type loop struct {
	pipe   *pipe
	frames chan []atm.Cell // closed at the end of the input
	news   chan struct{}
	// flushed is closed when all the frames have left every queue on their way.
	flushed chan struct{}
	peak    uint32    // of a call of best effort
	began   time.Time // to send data

	mu  sync.Mutex
	end *atm.EndSystem
}

func newLoop(p *pipe, c contract) *loop {
	l := &loop{pipe: p, frames: make(chan []atm.Cell, 16), news: make(chan struct{}, 1), flushed: make(chan struct{})}
	l.end = atm.NewEndSystem(c.Flow, *c.abr, c.roundTrip)
	if c.bestEffort {
		l.peak = c.PCR
	}
	return l
}

// open lets a call of best effort send at its peak if the far host returns no RM cells,
// as that of an older release does not.
func (l *loop) open(end *atm.EndSystem) {
	const patience = 500 * time.Millisecond
	if l.peak != 0 && !end.Heard() && !l.began.IsZero() && time.Since(l.began) > patience {
		end.Receive(time.Now(), &atm.Cell{Type: atm.PayloadRM, Payload: atm.RM{Backward: true, BN: true, ER: l.peak}.Payload()})
	}
}

func (l *loop) with(f func(*atm.EndSystem)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f(l.end)
}

func (l *loop) receive(cell *atm.Cell) {
	l.with(func(end *atm.EndSystem) { end.Receive(time.Now(), cell) })
	if cell.Type == atm.PayloadRM {
		select {
		case l.news <- struct{}{}:
		default:
		}
	}
}

func (l *loop) send(cells []atm.Cell) error {
	select {
	case l.frames <- slices.Clone(cells):
		return nil
	case <-l.pipe.stopped:
		return errStopped
	}
}

// finish waits until what has been given to send has left.
func (l *loop) finish() error {
	close(l.frames)
	select {
	case <-l.flushed:
		return nil
	case <-l.pipe.stopped:
		return errStopped
	}
}

// run goes on after the end of the input, since the far end may still be sending.
func (l *loop) run() {
	var frame, due []atm.Cell
	var endedAt time.Time
	frames, done := l.frames, sync.OnceFunc(func() { close(l.flushed) })
	take := func(next []atm.Cell, more bool) {
		frame, l.began = next, cmp.Or(l.began, time.Now())
		if !more {
			frames, endedAt = nil, time.Now()
			l.with((*atm.EndSystem).Flush)
		}
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		if len(frame) == 0 && len(frames) > 0 {
			take(<-frames, true)
		}
		wait, flushed := tick, false
		l.with(func(end *atm.EndSystem) {
			l.open(end)
			due, frame = l.takeDue(end, due[:0], frame, len(frames) > 0)
			if at, ok := end.Deadline(len(frame)+len(frames) > 0); ok {
				wait = min(wait, time.Until(at))
			}
			flushed = end.Flushed()
		})
		l.pipe.host.write(due)
		if frames == nil && (flushed || time.Since(endedAt) > flushPatience) {
			done()
		}
		more := frames
		if len(frame) > 0 {
			more = nil
		}
		timer.Reset(wait)
		select {
		case next, open := <-more:
			take(next, open)
		case <-l.news:
		case <-timer.C:
		case <-l.pipe.stopped:
			return
		}
	}
}

// takeDue moves the cells whose turn has come from a frame, with RM cells among them.
func (l *loop) takeDue(end *atm.EndSystem, due, frame []atm.Cell, another bool) (_, rest []atm.Cell) {
	now := time.Now()
	for len(frame) > 0 || !another {
		turn, ok := end.Next(now, len(frame) > 0)
		if !ok {
			break
		}
		turn.Cell.VCI = uint16(l.pipe.channel.Load())
		if turn.Data {
			turn.Cell, frame = frame[0], frame[1:]
		}
		due = append(due, turn.Cell)
	}
	return due, frame
}
