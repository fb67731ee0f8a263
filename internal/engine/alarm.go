package engine

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/exchange"
)

// LinkDown is an alarm that a driver raises. It may name others.
const LinkDown = "link-down"

// Alarm is a condition of one object, such as a peer, a VPC or a link.
type Alarm struct {
	Kind    string    `json:"kind" help:"the condition"`
	Object  string    `json:"object" help:"what it is about"`
	Count   int       `json:"count" help:"how often it has occurred"`
	Raised  time.Time `json:"raised" help:"when it began"`
	Cleared time.Time `json:"cleared,omitzero" help:"when it ended; absent while it stands"`
	Cause   string    `json:"cause" help:"why, the last time"`
}

func alarmOf(a exchange.Alarm) Alarm {
	return Alarm{string(a.Kind), a.Object, a.Count, a.Raised, a.Cleared, a.Cause}
}

func (e *Engine) alarmChanged(a Alarm) {
	if !a.Cleared.IsZero() {
		e.history.cleared.add(a, keptAlarms)
	}
	e.emit(Event{Kind: AlarmEvent, Alarm: &a})
}

// RaiseAlarm raises an alarm of the driver's, or counts another occurrence. The
// object must come from the configuration, which so bounds the list.
func (e *Engine) RaiseAlarm(now time.Time, kind, object, cause string) {
	e.Touch(now)
	for _, a := range e.exchange.SetAlarm(now, exchange.AlarmKind(kind), object, cause) {
		e.alarmChanged(alarmOf(a))
	}
}

// KeepAlarm has an alarm of the driver's stand while it has a cause, and counts
// it once.
func (e *Engine) KeepAlarm(now time.Time, kind, object, cause string) {
	if e.exchange.AlarmStands(exchange.AlarmKind(kind), object) == (cause == "") {
		e.RaiseAlarm(now, kind, object, cause)
	}
}

// ClearAlarm clears an alarm of the driver's, if it stands.
func (e *Engine) ClearAlarm(now time.Time, kind, object string) { e.KeepAlarm(now, kind, object, "") }

// Alarms returns the alarms that stand and, if asked, those cleared lately,
// oldest first.
func (e *Engine) Alarms(cleared bool) []Alarm {
	all := []Alarm{}
	for _, a := range e.exchange.Alarms() {
		all = append(all, alarmOf(a))
	}
	if cleared {
		all = slices.AppendSeq(all, e.history.cleared.all())
	}
	slices.SortStableFunc(all, func(a, b Alarm) int { return a.Raised.Compare(b.Raised) })
	return all
}
