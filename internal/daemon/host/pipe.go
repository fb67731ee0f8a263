package host

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/uni/q2931"
)

const (
	// linger lets the last cells arrive before the release takes their way away.
	linger = 200 * time.Millisecond
	// A sender that is later than this moves its schedule, and sends no burst to catch up.
	maxLateness = 4 * time.Millisecond
	// backlog is how many frames wait for a slow reader of the output; more are lost.
	backlog = 4096
)

// pipe carries a call's data. A frame's user-to-user octet counts from 1 to 255, by
// which a host finds whole frames missing. Other equipment leaves it 0.
type pipe struct {
	host           *host
	channel, rate  atomic.Uint32
	loop           atomic.Pointer[loop] // nil unless the call has ABR's
	begun          bool
	sent           chan error // the input has ended, or the pipe has failed
	drained        atomic.Bool
	stopped        chan struct{}
	framesSent     atomic.Uint64
	announced      uint64 // frames, by the far end's release
	octetsSent     atomic.Int64
	octetsReceived atomic.Int64
	lost           atomic.Int64

	// These are the reader's.
	frame   atm.Reassembler
	frames  uint64
	last    byte
	damaged int64 // frames since the last good one

	output  chan []byte
	written sync.WaitGroup
	failure error // of the output
}

func newPipe(h *host) *pipe {
	p := &pipe{host: h, sent: make(chan error, 2), stopped: make(chan struct{}), output: make(chan []byte, backlog)}
	p.written.Go(func() {
		for sdu := range p.output {
			if p.failure != nil {
				continue
			}
			if _, err := h.Output.Write(sdu); err != nil {
				p.failure = fmt.Errorf("writing the output: %w", err)
				p.sent <- p.failure
			}
		}
	})
	return p
}

// start leaves a goroutine in a read that cannot be cancelled, if the input never ends.
func (p *pipe) start(rate uint32, sdu int, after time.Duration) {
	if p.begun {
		return
	}
	p.begun = true
	p.rate.Store(rate)
	go func() {
		l := p.loop.Load()
		if l != nil {
			go l.run()
		}
		err := p.pause(after)
		if err == nil {
			err = p.send(sdu, time.Now())
		}
		if err == nil && l != nil {
			err = l.finish()
		}
		p.drained.Store(true)
		_ = p.pause(linger) // a stop only shortens it
		if !errors.Is(err, errStopped) {
			p.sent <- err
		}
	}()
}

var errStopped = errors.New("the call is over")

func (p *pipe) pause(d time.Duration) error {
	select {
	case <-p.stopped:
		return errStopped
	case <-time.After(d):
		return nil
	}
}

func (p *pipe) send(sdu int, due time.Time) error {
	buffer := make([]byte, sdu)
	var cells []atm.Cell
	for {
		n, err := p.host.Input.Read(buffer)
		if n > 0 {
			frame := atm.Frame{VCI: uint16(p.channel.Load()), UU: byte(p.framesSent.Load()%255 + 1), SDU: buffer[:n]}
			cells, _ = frame.AppendCells(cells[:0]) // its size is within the limits
			if err := p.pace(cells, &due); err != nil {
				return err
			}
			p.framesSent.Add(1)
			p.octetsSent.Add(int64(n))
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading the input: %w", err)
		}
	}
}

// pace sends no cell before its time.
func (p *pipe) pace(cells []atm.Cell, due *time.Time) error {
	for len(cells) > 0 {
		rate := time.Duration(p.rate.Load())
		if rate == 0 {
			return errors.New("there is input to send, but the call has no rate in this direction")
		}
		if l := p.loop.Load(); l != nil {
			return l.send(cells)
		}
		if err := p.pause(time.Until(*due)); err != nil {
			return err
		}
		interval, late := (time.Second+rate-1)/rate, time.Since(*due)
		if late > maxLateness {
			*due, late = due.Add(late-maxLateness), maxLateness
		}
		n := min(int(late/interval)+1, len(cells))
		p.host.write(cells[:n])
		cells, *due = cells[n:], due.Add(time.Duration(n)*interval)
	}
	return nil
}

func (p *pipe) receive(cell *atm.Cell) {
	// The first cells may overtake the message that names their channel.
	if vci := p.channel.Load(); cell.VCI < 32 || vci != 0 && uint32(cell.VCI) != vci {
		return
	}
	if cell.Type.IsOAM() {
		oam, _ := atm.ParseOAM(cell.Payload) // a damaged one is no loopback
		if l, ok := oam.Loopback(); ok && l.Request {
			l.Request = false
			cell.Payload = l.OAM().Payload()
			p.host.write([]atm.Cell{*cell})
		}
	}
	if l := p.loop.Load(); l != nil {
		l.receive(cell)
	}
	f, err := p.frame.Add(cell)
	if err != nil {
		p.damaged++
	}
	if f.SDU == nil {
		return
	}
	if f.UU != 0 {
		p.damaged = max(p.damaged, int64((int(f.UU)+254-int(p.last))%255))
	}
	p.lost.Add(p.damaged)
	p.last, p.damaged = f.UU, 0
	select {
	case p.output <- bytes.Clone(f.SDU):
		p.frames++
		p.octetsReceived.Add(int64(len(f.SDU)))
	default:
		p.lost.Add(1)
	}
}

func (p *pipe) report() Report {
	return Report{p.octetsSent.Load(), p.octetsReceived.Load(), int(p.lost.Load())}
}

func (p *pipe) stop() { close(p.stopped) }

// finish follows the end of the reader.
func (p *pipe) finish() (Report, error) {
	close(p.output)
	p.written.Wait()
	r := p.report()
	if r.Lost += int(p.damaged); p.frame.Partial() && p.host.To == (q2931.Number{}) { // a caller cuts the far end off by choice
		r.Lost++
	}
	if p.announced > p.frames {
		r.Lost = int(p.announced - p.frames)
	}
	if r.Lost > 0 && p.failure == nil {
		return r, fmt.Errorf("frames were lost, so the output has gaps: %d", r.Lost)
	}
	return r, p.failure
}
