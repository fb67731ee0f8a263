package capture

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/bexchange/bexchange/ss7/m3ua"
)

// The sizes of a capture, which count both of its files.
const (
	DefaultSize = 100 << 20
	LeastSize   = 256 << 10 // each file holds the longest message
)

// maxQueued bounds the octets that wait for the disk. A message beyond it is
// dropped, and counted.
const maxQueued = 8 << 20

// Recorder writes M3UA messages to a pcapng file. When that has half of the
// capture's size, it becomes the previous file and a new one starts. The
// methods may be called from any goroutine.
type Recorder struct {
	wake chan struct{}
	done chan struct{}

	mu     sync.Mutex
	queue  []queued
	octets int    // in queue
	gap    uint64 // messages dropped since the last that was queued
	status Status
	err    error
}

type queued struct {
	time  time.Time
	link  string
	sent  bool
	gap   uint64
	frame []byte
}

// Status is the state of a recorder.
type Status struct {
	On        bool   `json:"on"` // false after Close, or after an error
	File      string `json:"file"`
	Previous  string `json:"previous,omitempty"` // the older messages, after a rotation
	Size      int64  `json:"size"`               // the bound on both files together
	Messages  uint64 `json:"messages"`           // written, including those since rotated away
	Dropped   uint64 `json:"dropped"`            // because the disk lagged or failed
	Rotations uint64 `json:"rotations"`
	Error     string `json:"error,omitempty"`
}

// Record starts a capture at path, of at most size octets; 0 is DefaultSize.
// Its error is fs.ErrExist if either of the capture's files is already there;
// see [Unused]. Give Trace to the M3UA service, and Close the recorder to end it.
func Record(path string, size int64) (*Recorder, error) { return record(path, size, linkTypeExported) }

func record(path string, size int64, linkType layers.LinkType) (*Recorder, error) {
	size = cmp.Or(size, DefaultSize)
	if size < LeastSize {
		return nil, fmt.Errorf("a capture needs at least %d KiB, not %d octets", LeastSize>>10, size)
	}
	files, err := createFiles(path, size/2, linkType)
	if err != nil {
		return nil, err
	}
	r := newRecorder(path, size)
	go r.run(files)
	return r, nil
}

func newRecorder(path string, size int64) *Recorder {
	return &Recorder{wake: make(chan struct{}, 1), done: make(chan struct{}), status: Status{On: true, File: path, Size: size}}
}

// Trace takes a message. It never waits for the disk, so it suits
// [m3ua.Service.SetTrace].
func (r *Recorder) Trace(p m3ua.Packet) {
	r.add(queued{p.Time, p.Link, p.Sent, 0, appendExported(make([]byte, 0, len(p.Data)+maxTags), p)})
}

// TraceFrame does the same for a subscriber's frame.
func (r *Recorder) TraceFrame(f Frame) {
	r.add(queued{f.Time, "port " + f.Port, f.Sent, 0, appendFrame(make([]byte, 0, len(f.SDU)+maxTags), f)})
}

func (r *Recorder) add(q queued) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.err != nil:
		r.status.Dropped++
	case !r.status.On:
	case r.octets+cap(q.frame)-maxTags > maxQueued:
		r.status.Dropped++
		r.gap++
	default:
		q.gap = r.gap
		r.queue, r.octets, r.gap = append(r.queue, q), r.octets+cap(q.frame), 0
		r.signal()
	}
}

// maxTags is the length of a frame's tags with IPv6 addresses.
const maxTags = 68

func (r *Recorder) signal() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// Status returns the state so far.
func (r *Recorder) Status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// Stop ends the capture without waiting for what is queued to be written.
func (r *Recorder) Stop() {
	r.mu.Lock()
	r.status.On = false
	r.mu.Unlock()
	r.signal()
}

// Close writes what is queued and closes the file. It returns the error that
// stopped the capture, if one did. It may be called again.
func (r *Recorder) Close() error {
	r.Stop()
	<-r.done
	return r.err
}

// run writes whatever has gathered, at once, so the file is never far behind.
func (r *Recorder) run(f *pair) {
	defer close(r.done)
	for on := true; on; {
		<-r.wake
		var batch []queued
		batch, on = r.take()
		err := f.write(batch)
		if err != nil || !on {
			on, err = false, errors.Join(err, f.close())
		}
		r.account(f, len(batch), err)
	}
}

func (r *Recorder) take() (batch []queued, on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	batch, r.queue, r.octets = r.queue, nil, 0
	return batch, r.status.On
}

func (r *Recorder) account(f *pair, taken int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := &r.status
	s.Dropped += s.Messages + uint64(taken) - f.flushed
	s.Messages, s.Rotations = f.flushed, f.rotations
	if f.rotations > 0 {
		s.Previous = previous(s.File)
	}
	if err != nil {
		s.On, s.Error, s.Dropped = false, err.Error(), s.Dropped+uint64(len(r.queue))
		r.err, r.queue = err, nil
	}
}
