// Package host is a subscriber: it registers at an exchange's port, makes or takes
// one call, and pipes data over it in AAL5 frames.
package host

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/datagrams"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/uni"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
)

// Config describes a host and its call.
type Config struct {
	Local, Remote string // UDP addresses
	Version       ilmi.Version
	// Address is used in place of one that ILMI would register.
	Address atm.AESA
	// To is the party to call. With none, the host answers a call.
	To q2931.Number
	// ABR asks for the available rate, from MCR up to PCR. Otherwise PCR asks for a constant
	// rate. With neither, the call is of ABR where it can be, and else of best effort.
	ABR      bool
	PCR, MCR uint32
	Input    io.Reader
	Output   io.Writer
	// Tell, if set, hears of each step, and Progress of the counts a few times a second.
	Tell     func(string)
	Progress func(Report)
}

// BestEffortRate is the peak rate of a call that asks for no other, in cells/s.
const BestEffortRate = 50_000

// Report counts the data of a call.
type Report struct {
	Sent, Received int64 // octets
	Lost           int   // frames
}

const (
	// linkPatience bounds the wait of a caller for its exchange, and of any host for a release.
	linkPatience = 10 * time.Second
	// addressPatience is how long a host waits for an address, once its link is up.
	addressPatience = 2500 * time.Millisecond
	tick            = 100 * time.Millisecond
)

// host belongs to the goroutine of Run, but for its pipe.
type host struct {
	Config
	*uni.Interface
	conn   *datagrams.Conn
	remote netip.AddrPort
	frames chan uni.Frame
	pipe   *pipe

	started, linked time.Time
	ready           bool
	tallies         bool // the far end is a host too
	call            q2931.Reference
	rate            uint32 // that it may send at
	sdu             int
	contract        contract
	abrRefused      bool
	over            time.Time // when the call ended
	failure         error
	tasks           sync.WaitGroup
}

// Run makes or takes one call, and returns when it is over. Frames that were lost are
// an error too.
func Run(ctx context.Context, c Config) (Report, error) {
	conn, err := datagrams.Listen(c.Local)
	if err != nil {
		return Report{}, fmt.Errorf("the local address: %w", err)
	}
	remote, err := net.ResolveUDPAddr(datagrams.Network(conn.LocalAddr()), c.Remote)
	if err != nil {
		return Report{}, errors.Join(fmt.Errorf("the remote address: %w", err), conn.Close())
	}
	// The same port has the same address after a reboot. The first octet marks it as local.
	sum := sha256.Sum256([]byte(conn.LocalAddr().String()))
	sum[0] = 0x02
	now := time.Now()
	h := &host{Config: c, conn: conn, remote: datagrams.Unmapped(remote.AddrPort()), frames: make(chan uni.Frame, 256), started: now}
	h.Interface = uni.New(now, ilmi.Config{Version: c.Version, Name: "bexchange host", ESI: ilmi.ESI(sum[:])})
	h.pipe = newPipe(h)
	h.tasks.Go(h.read)
	h.loop(ctx)
	_ = conn.Close() // it ends the reader, and nothing is buffered
	h.pipe.stop()
	h.tasks.Wait()
	report, err := h.pipe.finish()
	return report, cmp.Or(h.failure, err)
}

func (h *host) tell(format string, args ...any) {
	if h.Tell != nil {
		h.Tell(fmt.Sprintf(format, args...))
	}
}

func (h *host) loop(ctx context.Context) {
	timer, interrupted := time.NewTimer(0), ctx.Done()
	defer timer.Stop()
	for !h.finished(time.Now()) {
		wait := tick
		if due, ok := h.Deadline(); ok {
			wait = min(wait, time.Until(due))
		}
		timer.Reset(wait)
		select {
		case f := <-h.frames:
			h.Receive(time.Now(), f)
		case err := <-h.pipe.sent:
			if err != nil || h.To != (q2931.Number{}) {
				h.release(err)
			}
		case <-interrupted:
			interrupted = nil
			h.release(errors.New("interrupted"))
		case <-timer.C:
			h.Advance(time.Now())
			if h.Progress != nil && h.rate != 0 {
				h.Progress(h.pipe.report())
			}
		}
		h.drain()
		h.begin(time.Now())
		h.drain()
	}
	h.Link.Release(time.Now())
	h.drain()
}

// finished waits for the clearing, and a moment more for the cells that it may have overtaken.
func (h *host) finished(now time.Time) bool {
	if h.over.IsZero() {
		return false
	}
	cleared := h.Calls.Counters().Calls == 0 && (h.call == 0 || now.Sub(h.over) > tick/2)
	return cleared || h.Down() != nil || now.Sub(h.over) > linkPatience/4
}

func (h *host) drain() {
	for more := true; more; {
		out := h.Drain(time.Now())
		for _, f := range out.Frames {
			cells, _ := atm.Frame{VCI: f.VCI, SDU: f.SDU}.AppendCells(nil) // the layers keep to its size
			h.write(cells)
		}
		for _, event := range out.Addresses {
			switch event.Kind {
			case ilmi.Registered:
				h.Address = cmp.Or(h.Address, event.Address)
			case ilmi.Refused:
				h.tell("no address was registered: %v", event.Err)
			default:
			}
		}
		for _, in := range out.Indications {
			h.indicated(in)
		}
		more = len(out.Indications) > 0
	}
}

func (h *host) write(cells []atm.Cell) {
	octets := make([]byte, 0, len(cells)*atm.CellSize)
	for i := range cells {
		cell := cells[i].Octets()
		octets = append(octets, cell[:]...)
	}
	h.conn.WriteRun(h.remote, octets, atm.CellSize)
}

// read parts the control channels from the call's.
func (h *host) read() {
	control := map[uint16]*atm.Reassembler{uni.SignallingVCI: {}, uni.ManagementVCI: {}}
	take := func(octets []byte) {
		cell, err := atm.ParseCell(octets)
		switch r := control[cell.VCI]; {
		case err != nil:
		case r == nil:
			h.pipe.receive(&cell)
		default: // SSCOP and ILMI repeat what is damaged, or finds no room
			if f, _ := r.Add(&cell); f.SDU != nil && len(h.frames) < cap(h.frames) {
				h.frames <- uni.Frame{VCI: cell.VCI, SDU: bytes.Clone(f.SDU)}
			}
		}
	}
	for {
		runs, _, err := h.conn.ReadRuns()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		for i := range runs {
			if runs[i].From == h.remote {
				runs[i].Each(take)
			}
		}
	}
}

// On returns the settings of a host on a line that signals, or with no number on the
// first such line.
func On(c *config.Config, number string) (Config, bool) {
	for _, line := range c.Exchange.Lines {
		if port := c.Port(line.Port); line.Signals() && line.Number == cmp.Or(number, line.Number) {
			first, _, _ := strings.Cut(port.Remote, ",")
			return Config{Local: first, Remote: port.Local, Version: c.Versions[line.Number]}, true
		}
	}
	return Config{}, false
}
