package node

import (
	"cmp"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// The alarms that the node raises, besides engine.LinkDown.
const (
	recordsFailure = "call-records-failure"
	traceFailure   = "trace-failure"
	linkUnusable   = "link-unusable"
)

const (
	// linkGrace is how long a new link may take to come up without an alarm.
	linkGrace = 5 * time.Second
	// leastStep is the change of the wall clock that is worth a warning.
	leastStep = 2 * time.Second
)

// watch is what the loop remembers in order to log and to raise alarms.
type watch struct {
	next                     time.Time // of inspect
	lastMessage              time.Time
	linkFaults               map[string]string // as each link's alarm has it
	notices, alarms, links   ration
	skew                     time.Duration
	level                    exchange.Level
	pacedLoads, unpacedLoads int
}

func newWatch() watch {
	return watch{
		linkFaults: map[string]string{},
		notices:    ration{kind: "notices", burst: 50, perSecond: 5},
		alarms:     ration{kind: "alarms", burst: 200, perSecond: 10},
		links:      ration{kind: "link events", burst: 100, perSecond: 5},
	}
}

func (w *watch) rations() []*ration { return []*ration{&w.notices, &w.alarms, &w.links} }

// note logs or records an event. A call costs no log line, except for debugging.
func (n *Node) note(ev *engine.Event) {
	switch ev.Kind {
	case engine.NoticeEvent:
		if n.watch.notices.take(n.now) {
			call := zap.Skip()
			if ev.Notice.Call != 0 {
				call = zap.Uint64("call", uint64(ev.Notice.Call))
			}
			n.log.Info("notice", said("source", ev.Notice.Source), call, said("text", ev.Notice.Text))
		}
		return
	case engine.AlarmEvent:
		n.noteAlarm(ev.Alarm)
		return
	case engine.CallEvent:
		if ev.Change == exchange.CallReleased {
			n.records.Add(n.config.Name, ev.Call, n.cellCounts.of(ev.Call))
		}
	case engine.MessageEvent:
		return
	}
	if n.log.level.Enabled(zap.DebugLevel) {
		view := n.engine.View(ev)
		n.log.Debug(string(ev.Kind), said("text", view.Text()))
	}
}

func (n *Node) noteAlarm(a *engine.Alarm) {
	switch {
	case !n.watch.alarms.take(n.now):
	case a.Cleared.IsZero():
		n.log.Warn("alarm", said("kind", a.Kind), said("object", a.Object), said("cause", a.Cause))
	default:
		n.log.Info("alarm cleared", said("kind", a.Kind), said("object", a.Object))
	}
}

func (n *Node) hasLink(name string) bool {
	return slices.ContainsFunc(n.config.M3UA.Links, func(l m3ua.LinkConfig) bool { return l.Name == name })
}

func (n *Node) linkChanged(ev m3ua.LinkEvent) {
	level, what, cause := zap.WarnLevel, "link down", said("cause", ev.Cause.String())
	switch ev.Kind {
	case m3ua.LinkUp:
		level, what, cause = zap.InfoLevel, "link up", zap.Skip()
		n.engine.ClearAlarm(n.now, engine.LinkDown, ev.Link)
	case m3ua.LinkDown:
		if n.hasLink(ev.Link) && ev.Cause.Reason != m3ua.ReasonOverridden { // it has not just been removed, or relieved
			n.engine.RaiseAlarm(n.now, engine.LinkDown, ev.Link, ev.Cause.String())
		}
	case m3ua.LinkFault:
		level, what = zap.InfoLevel, "link not up"
	case m3ua.LinkNoise:
		what = "refusal on a link"
	}
	if n.watch.links.take(n.now) {
		n.log.Log(level, what, said("link", ev.Link), cause)
	}
}

// inspect looks, each second, at what does not announce its own trouble.
func (n *Node) inspect() {
	n.watch.next = n.now.Add(time.Second)
	for _, r := range n.watch.rations() {
		r.confess(n.log)
	}
	for _, l := range n.links.Links() {
		n.inspectLink(l)
	}
	n.inspectGroup()
	n.engine.KeepAlarm(n.now, fileFailure, "provisioning", *n.file.fault.Load())
	n.engine.KeepAlarm(n.now, recordsFailure, "call records", errorText(n.records.Status().Err))
	if n.recorder != nil {
		n.engine.KeepAlarm(n.now, traceFailure, "trace", n.recorder.Status().Error)
	}
	n.inspectCellTrace()
	if skew := n.clock.skew(); (skew - n.watch.skew).Abs() >= leastStep {
		n.watch.skew = skew
		n.log.Warn("the wall clock was stepped; calls and their records keep to the old one until a restart", zap.Duration("by", skew))
	}
}

func causeText(c m3ua.Cause) string {
	if c.Reason == 0 {
		return ""
	}
	return c.String()
}

// inspectLink keeps a link's alarms. A refusal takes the place of a vaguer cause.
func (n *Node) inspectLink(l m3ua.LinkStatus) {
	n.engine.KeepAlarm(n.now, linkUnusable, l.Name, l.Trouble)
	switch cause := "it has not come up: " + cmp.Or(causeText(l.LastFault), l.State.String()); {
	case l.State == m3ua.StateActive || l.Standby:
		delete(n.watch.linkFaults, l.Name)
		if l.Standby {
			n.engine.ClearAlarm(n.now, engine.LinkDown, l.Name)
		}
	case l.LastFault.Reason == m3ua.ReasonRefused && n.watch.linkFaults[l.Name] != cause:
		n.watch.linkFaults[l.Name] = cause
		n.engine.RaiseAlarm(n.now, engine.LinkDown, l.Name, cause)
	case time.Since(l.Since) >= linkGrace:
		n.engine.KeepAlarm(n.now, engine.LinkDown, l.Name, cause)
	}
}
