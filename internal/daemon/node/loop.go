package node

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Each source of inputs has its own share of a round, so none starves another.
const (
	maxTasks    = 256
	maxMessages = 4 * engine.DefaultWindow // more than an unpaced load has in flight

	// On a stop, rounds go on until the peers have been quiet for quietTime, so
	// that procedures under way can end, but for no longer than drainTime.
	quietTime = 20 * time.Millisecond
	drainTime = time.Second
)

// loop runs rounds until the node is stopped, or a commit fails.
func (n *Node) loop() error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for !n.isStopping() {
		if err := n.keepRole(timer, n.round(timer, n.watch.next, n.ending.Done())); err != nil {
			return err
		}
	}
	if err := n.drain(timer); !errors.Is(err, cluster.ErrDeposed) {
		return err
	}
	return nil
}

// drain lets the procedures under way end, before a stop or a handover.
func (n *Node) drain(timer *time.Timer) error {
	n.cancelAll()
	for end := n.clock.now().Add(drainTime); n.now.Before(end); {
		err := n.round(timer, n.clock.now().Add(quietTime), nil)
		if err != nil || n.pending == nil && len(n.commands) == 0 && n.now.Sub(n.watch.lastMessage) >= quietTime {
			return err
		}
	}
	_, err := n.overlap(maxMessages)
	return err
}

func (n *Node) isStopping() bool { return n.ending.Err() != nil }

// round waits for work, at most until a time, and does all that is waiting. While the
// last round's records are on their way to the disk, it takes the inputs of this one.
func (n *Node) round(timer *time.Timer, until time.Time, stop <-chan struct{}) error {
	messages := 0
	if n.pending == nil {
		messages = n.wait(timer, until, stop)
	}
	start := n.now
	messages, err := n.overlap(messages)
	if err != nil {
		return err
	}
	messages = n.gather(messages)
	n.now = n.clock.now()
	n.engine.Advance(n.now) // after the messages: an answer that has come beats its timer
	if !n.now.Before(n.watch.next) {
		n.inspect()
	}
	out := n.engine.Drain()
	behind := messages >= maxMessages || n.loadIsLate()
	if len(out.Records) >= leastOverlapped {
		n.pending = &out
		go func() { n.committed <- n.commit(&out) }()
	} else if err := n.commit(&out); err != nil {
		return err
	} else {
		n.release(&out)
	}
	n.measure(start, behind)
	return nil
}

// leastOverlapped is the size of batch from which it pays to commit on another goroutine.
const leastOverlapped = 16

// overlap takes inputs until the pending batch is stored, and then lets its output go.
// The engine keeps that output as it is until the next Drain.
func (n *Node) overlap(messages int) (int, error) {
	for inputs := 0; n.pending != nil; inputs++ {
		batches, tasks, events := n.links.Batches(), n.tasks, n.fabric.Events()
		if messages >= maxMessages || inputs >= maxMessages {
			batches, tasks, events = nil, nil, nil
		}
		select {
		case err := <-n.committed:
			out := n.pending
			n.pending = nil
			if err != nil {
				return messages, err
			}
			n.wake()
			n.release(out)
		case batch := <-batches:
			n.wake()
			messages += n.receive(batch)
		case task := <-tasks:
			n.wake()
			task()
		case event := <-events:
			n.wake()
			n.fabricEvent(event)
		}
	}
	return messages, nil
}

func (n *Node) fabricEvent(event fabric.Event) {
	if event.Kind == fabric.FrameReceived {
		n.traceFrame(event.Frame, false)
	}
	n.engine.FabricEvent(n.now, event)
}

// wait takes the first input, unless the engine needs the time before it comes.
func (n *Node) wait(timer *time.Timer, until time.Time, stop <-chan struct{}) (messages int) {
	if due, ok := n.engine.Deadline(); ok && due.Before(until) {
		until = due
	}
	if n.wake(); !until.After(n.now) {
		return 0
	}
	timer.Reset(until.Sub(n.now))
	select {
	case batch := <-n.links.Batches():
		n.wake()
		return n.receive(batch)
	case task := <-n.tasks:
		n.wake()
		task()
		return 0
	case event := <-n.fabric.Events():
		n.wake()
		n.fabricEvent(event)
		return 0
	case <-timer.C:
	case <-stop:
	}
	n.wake()
	return 0
}

// wake prepares for inputs.
func (n *Node) wake() {
	n.now = n.clock.now()
	n.engine.Watch(n.events.Wants(engine.MessageEvent))
}

// gather takes the inputs that are waiting. The loop is their only reader.
func (n *Node) gather(messages int) int {
	for batches := n.links.Batches(); len(batches) > 0 && messages < maxMessages; {
		messages += n.receive(<-batches)
	}
	for range maxTasks {
		select {
		case task := <-n.tasks:
			n.wake() // its operator may have subscribed during this round
			task()
		case event := <-n.fabric.Events():
			n.fabricEvent(event)
		default:
			return messages
		}
	}
	return messages
}

func (n *Node) receive(b m3ua.Batch) int {
	n.watch.lastMessage = n.now
	for _, t := range b.Transfers {
		n.engine.Receive(n.now, t)
	}
	for _, event := range b.Events {
		n.linkChanged(event)
	}
	for _, s := range b.Statuses {
		n.engine.Status(n.now, s)
	}
	for _, t := range b.Unsent {
		n.engine.NotSent(n.now, t)
	}
	return len(b.Transfers) + len(b.Unsent) + len(b.Events) + len(b.Statuses)
}

// commit stores a round's records. If it cannot, the engine is ahead of the
// disk and nothing that it says can be trusted any more. The node then stops as
// if it had crashed before the round, which a restart is built to mend.
func (n *Node) commit(out *engine.Output) error {
	start, term := time.Now(), n.group.term
	switch {
	case term != nil && !out.Empty():
		if err := term.Commit(out.Records); err != nil || len(out.Records) == 0 {
			return err
		}
	case len(out.Records) == 0 || n.isStandby():
		return nil
	default:
		if err := n.store.Commit(out.Records); err != nil {
			return fmt.Errorf("the store cannot be written, so the exchange has stopped; mend the cause and start it again to recover its calls: %w", err)
		}
	}
	n.metrics.commitSeconds.Observe(time.Since(start).Seconds())
	n.metrics.commitRecords.Observe(float64(len(out.Records)))
	return nil
}

// release lets out what a committed round has to say.
func (n *Node) release(out *engine.Output) {
	n.cellCounts.beginRound(n.fabric, n.config)
	n.engine.Carry(n.now, &n.cellCounts, out.Orders)
	if len(out.Transfers) > 0 {
		if err := n.links.Send(out.Transfers); err != nil && n.watch.links.take(n.now) {
			n.log.Warn("messages were not sent", said("cause", err.Error()))
		}
	}
	for _, f := range out.Frames {
		n.traceFrame(f, true)
		_ = n.fabric.SendFrame(f) // a reload has just taken its port away
	}
	for i := range out.Events {
		n.note(&out.Events[i])
	}
	n.events.Publish(n.engine, out.Events)
	for _, r := range out.Replies {
		n.reply(r)
	}
	n.now = n.clock.now()
	n.engine.Committed(n.now)
}

func (n *Node) measure(start time.Time, behind bool) {
	n.gauge.round(start, n.now, behind)
	level := n.gauge.level
	if !n.config.OverloadControl {
		level = exchange.NoCongestion
	}
	if level != n.watch.level {
		n.watch.level = level
		n.engine.SetLoad(n.now, level)
		n.log.Debug("load", zap.Uint8("level", uint8(level)), zap.Float64("utilisation", n.gauge.utilisation))
	}
}

// loadIsLate reports whether a load with a rate has calls overdue. One without
// a rate always has more to place, and that is no backlog.
func (n *Node) loadIsLate() bool {
	if n.watch.pacedLoads == 0 || n.watch.unpacedLoads > 0 {
		return false
	}
	due, ok := n.engine.Deadline()
	return ok && !due.After(n.now)
}
