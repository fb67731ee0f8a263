// Package cdr writes call detail records as JSON Lines and CSV, in rotated
// files. Adding a record never waits for the disk.
package cdr

import (
	"bytes"
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
)

const (
	// flushDelay is how long records gather before they are written.
	flushDelay = 100 * time.Millisecond
	// maxWaiting bounds the octets of one format that wait for a slow or failing
	// disk. Records beyond it are lost, and counted.
	maxWaiting = 16 << 20
)

var errBehind = errors.New("the disk does not keep up, so records are being lost")

// Writer writes records. It is safe for concurrent use.
type Writer struct {
	wake, closing, closed chan struct{}

	mu      sync.Mutex
	config  config.CallRecords
	waiting [2][]byte // by format
	behind  bool
	status  Status
}

// Status counts lines, so a call counts once for each format.
type Status struct {
	Written, Lost uint64
	Err           error // why the last write failed; nil once one succeeds
}

// Start returns a writer, which makes its files when it has records for them.
func Start(c config.CallRecords) *Writer {
	w := &Writer{config: c, wake: make(chan struct{}, 1), closing: make(chan struct{}), closed: make(chan struct{})}
	go w.run()
	return w
}

// Configure changes the settings, also for the records that are waiting.
func (w *Writer) Configure(c config.CallRecords) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.config = c
}

// Add records a released call of the named signalling point. Its cells are nil if they were not counted.
func (w *Writer) Add(node string, c *exchange.Call, cells *Cells) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for f, on := range [...]bool{jsonLines: w.config.JSONLines, csvRow: w.config.CSV} {
		switch {
		case !on:
		case len(w.waiting[f]) >= maxWaiting:
			w.status.Lost++
			w.behind, w.status.Err = true, cmp.Or(w.status.Err, errBehind)
		default:
			if len(w.waiting[f]) == 0 {
				w.askFlush()
			}
			w.waiting[f] = appendCall(w.waiting[f], format(f), node, c, cells)
		}
	}
}

// Status returns the state so far.
func (w *Writer) Status() Status {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.status
}

// Close writes what is waiting, and says why if it could not. Call it once.
func (w *Writer) Close() error {
	close(w.closing)
	<-w.closed
	return w.Status().Err
}

func (w *Writer) askFlush() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *Writer) run() {
	defer close(w.closed)
	var spare [2][]byte
	for {
		select {
		case <-w.wake:
		case <-w.closing:
		}
		select {
		case <-time.After(flushDelay):
			spare = w.flush(spare)
		case <-w.closing:
			w.flush(spare)
			return
		}
	}
}

// flush writes what is waiting, and keeps what it could not for another try.
// It trades buffers with Add.
func (w *Writer) flush(spare [2][]byte) [2][]byte {
	w.mu.Lock()
	c, taken := w.config, w.waiting
	w.waiting = spare
	w.mu.Unlock()

	var left [2][]byte
	var failure error
	for f, lines := range taken {
		if len(lines) > 0 {
			var err error
			left[f], err = series{c, format(f)}.write(lines)
			failure = cmp.Or(failure, err)
		}
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	for f, lines := range taken {
		w.status.Written += uint64(bytes.Count(lines[:len(lines)-len(left[f])], []byte{'\n'}))
		if len(left[f]) > 0 {
			left[f] = append(left[f], w.keepable(len(left[f]), w.waiting[f])...)
			taken[f], w.waiting[f] = w.waiting[f], left[f]
			w.askFlush()
		}
		taken[f] = taken[f][:0]
	}
	if w.status.Err = failure; w.behind {
		w.behind, w.status.Err = false, cmp.Or(failure, errBehind)
	}
	return taken
}

// keepable returns the lines that may wait behind so many octets of others.
func (w *Writer) keepable(ahead int, lines []byte) []byte {
	if ahead < maxWaiting {
		return lines
	}
	w.status.Lost += uint64(bytes.Count(lines, []byte{'\n'}))
	return nil
}
