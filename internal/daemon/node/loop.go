package node

import (
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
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
		if err := n.round(timer, n.watch.next, n.stopping); err != nil {
			return err
		}
	}
	n.cancelAll()
	for end := n.clock.now().Add(drainTime); n.now.Before(end); {
		err := n.round(timer, n.clock.now().Add(quietTime), nil)
		if err != nil || len(n.commands) == 0 && n.now.Sub(n.watch.lastMessage) >= quietTime {
			return err
		}
	}
	return nil
}

func (n *Node) isStopping() bool {
	select {
	case <-n.stopping:
		return true
	default:
		return false
	}
}

// round waits for work, at most until a time, and does all that is waiting.
func (n *Node) round(timer *time.Timer, until time.Time, stop <-chan struct{}) error {
	messages := n.wait(timer, until, stop)
	start := n.now
	messages = n.gather(messages)
	n.now = n.clock.now()
	n.engine.Advance(n.now) // after the messages: an answer that has come beats its timer
	if !n.now.Before(n.watch.next) {
		n.inspect()
	}
	out := n.engine.Drain()
	behind := messages >= maxMessages || n.loadIsLate()
	if err := n.commit(out); err != nil {
		return err
	}
	n.release(out)
	n.measure(start, behind)
	return nil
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
		n.engine.FabricEvent(n.now, event)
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
			n.engine.FabricEvent(n.now, event)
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
func (n *Node) commit(out engine.Output) error {
	if len(out.Records) == 0 {
		return nil
	}
	start := time.Now()
	if err := n.store.Commit(out.Records); err != nil {
		return fmt.Errorf("the store cannot be written, so the exchange has stopped; mend the cause and start it again to recover its calls: %w", err)
	}
	n.metrics.commitSeconds.Observe(time.Since(start).Seconds())
	n.metrics.commitRecords.Observe(float64(len(out.Records)))
	return nil
}

// release lets out what a committed round has to say.
func (n *Node) release(out engine.Output) {
	n.engine.Carry(n.now, n.fabric, out.Orders)
	if len(out.Transfers) > 0 {
		if err := n.links.Send(out.Transfers); err != nil && n.watch.links.take(n.now) {
			n.log.Warn("messages were not sent", said("cause", err.Error()))
		}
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
