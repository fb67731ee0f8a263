// Package uni is one side of an ATM user-network interface. It joins the signalling
// link of package saal, the call control of package q2931 and the address
// registration of package ilmi, and keeps the link established.
//
// An [Interface] is a deterministic value with no I/O, clock or goroutines. AAL5
// frames go in and come out.
package uni

import (
	"bytes"
	"cmp"
	"errors"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
	"github.com/bexchange/bexchange/uni/saal"
)

// The control channels, on VPI 0.
const (
	SignallingVCI = 5
	ManagementVCI = 16
)

// Frame is an AAL5 SDU of a control channel.
type Frame struct {
	VCI uint16
	SDU []byte
}

// Passage is a Q.2931 message that was sent or received, for a trace.
type Passage struct {
	Sent bool
	// Call is its reference as this side sends it.
	Call   q2931.Reference
	Octets []byte
}

// Output is what an interface wants done. It is valid until the next Drain.
type Output struct {
	Frames      []Frame
	Messages    []Passage
	Indications []q2931.Indication
	Addresses   []ilmi.Event
}

// Interface is one side of a UNI.
type Interface struct {
	// Calls takes the requests of call control. Only the interface may drain it.
	Calls *q2931.Entity
	// Management and Link may be asked about their state.
	Management *ilmi.Entity
	Link       *saal.Link

	network bool
	started time.Time
	down    error // why the link is, or nil
	retry   time.Time
	out     Output
}

// ErrNotHeard is why a link is down before anything has come.
var ErrNotHeard = errors.New("the other side has not been heard from")

const (
	retryPause = time.Second
	// For so long after our own start, the peer's coldStart may only be its answer to ours.
	startEcho = 10 * time.Second
)

// New starts an interface. The configuration says which side it is.
func New(now time.Time, c ilmi.Config) *Interface {
	i := &Interface{
		Calls: q2931.New(q2931.Config{Network: c.Network}), Management: ilmi.New(now, c),
		Link:    saal.New(saal.Config{Sequence: uint8(now.UnixMilli())}),
		network: c.Network, started: now, down: ErrNotHeard,
	}
	i.Link.Establish(now)
	return i
}

// Down says why the signalling link is down, or returns nil if it is up.
func (i *Interface) Down() error { return i.down }

// Receive takes a frame of a control channel.
func (i *Interface) Receive(now time.Time, f Frame) {
	if f.VCI == ManagementVCI {
		i.Management.Receive(now, f.SDU)
	} else {
		i.Link.Receive(now, f.SDU)
	}
	i.settle(now)
}

// Deadline returns when Advance is next needed.
func (i *Interface) Deadline() (time.Time, bool) {
	var first timers.Earliest
	first.Consider(i.retry, !i.retry.IsZero())
	first.Consider(i.Link.Deadline())
	first.Consider(i.Calls.Deadline())
	first.Consider(i.Management.Deadline())
	return first.Due, first.Running
}

// Advance runs the timers that are due.
func (i *Interface) Advance(now time.Time) {
	if !i.retry.IsZero() && !now.Before(i.retry) {
		i.retry = time.Time{}
		i.Link.Establish(now)
	}
	i.Link.Advance(now)
	i.Management.Advance(now)
	i.Calls.Advance(now)
	i.settle(now)
}

// Drain sends on what call control has asked for, and returns the output so far.
func (i *Interface) Drain(now time.Time) Output {
	i.settle(now)
	out := i.out
	i.out = Output{}
	return out
}

// settle lets the three layers act on each other's output.
func (i *Interface) settle(now time.Time) {
	management := i.Management.Drain()
	for _, sdu := range management.Frames {
		i.out.Frames = append(i.out.Frames, Frame{ManagementVCI, bytes.Clone(sdu)})
	}
	for _, event := range management.Events {
		i.managed(now, event)
	}
	for more := true; more; {
		i.sendCalls(now)
		link := i.Link.Drain()
		for _, sdu := range link.Frames {
			i.out.Frames = append(i.out.Frames, Frame{SignallingVCI, bytes.Clone(sdu)})
		}
		for _, event := range link.Events {
			i.linked(now, event)
		}
		more = len(link.Events) > 0
	}
}

func (i *Interface) sendCalls(now time.Time) {
	out := i.Calls.Drain()
	i.out.Indications = append(i.out.Indications, out.Indications...)
	for _, m := range out.Messages {
		octets := m.Append(nil)
		i.out.Messages = append(i.out.Messages, Passage{true, m.Reference, octets})
		if errors.Is(i.Link.Send(now, octets), saal.ErrFull) { // the reset makes both sides check their calls
			i.Link.Establish(now)
		}
	}
}

func (i *Interface) managed(now time.Time, event ilmi.Event) {
	i.out.Addresses = append(i.out.Addresses, event)
	if event.Kind == ilmi.ColdStart && i.network && now.Sub(i.started) > startEcho {
		i.Calls.PeerRestarted(now)
	}
	if i.Link.Probe(now); i.down != nil && i.retry.IsZero() && event.Kind == ilmi.Registered {
		i.retry = now.Add(retryPause) // the user mostly begins, and should be left to
	}
}

func (i *Interface) linked(now time.Time, event saal.Event) {
	switch event.Kind {
	case saal.Established:
		i.down, i.retry = nil, time.Time{}
		i.Calls.LinkUp(now)
	case saal.Released:
		if i.down == nil {
			i.down = cmp.Or(event.Err, saal.ErrReleased)
		}
		// A network waits for an idle subscriber to come back by itself.
		if i.Calls.LinkDown(now); !i.network || i.Calls.Counters().Calls > 0 {
			i.retry = now.Add(retryPause / 10)
		}
	case saal.Data:
		m, _ := q2931.Parse(event.Message) // the entity counts what is wrong with it
		i.out.Messages = append(i.out.Messages, Passage{false, m.Reference ^ q2931.Flag, bytes.Clone(event.Message)})
		i.Calls.Receive(now, event.Message)
		i.sendCalls(now)
	default:
	}
}
