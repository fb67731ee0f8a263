package exchange

import (
	"cmp"
	"slices"
	"time"
)

// AlarmKind names a condition that the maintenance system is told of.
type AlarmKind string

// Alarms that stand until their condition ends.
const (
	PeerUnreachable      AlarmKind = "peer-unreachable"      // 3.8
	UserPartUnavailable  AlarmKind = "user-part-unavailable" // 3.4
	SignallingCongestion AlarmKind = "signalling-congestion" // 3.7
	PeerCongested        AlarmKind = "peer-congested"        // 3.6.1
	Overload             AlarmKind = "overload"              // 3.6.2
	TransmissionFailure  AlarmKind = "transmission-failure"  // 3.5
	ResetUnanswered      AlarmKind = "reset-unanswered"      // 3.2.3 c)
	BlockingUnanswered   AlarmKind = "blocking-unanswered"   // 3.3.5 c)
	CheckFailed          AlarmKind = "check-failed"          // 3.9.3
)

// Alarms about single events. They clear when [AlarmHold] passes without another.
const (
	NoResponse        AlarmKind = "no-response"        // T1b, T16b, T40b, T41b, T42b or T43b expired
	AssignmentFailure AlarmKind = "assignment-failure" // 2.1.2.3
	RoutingLoop       AlarmKind = "routing-loop"       // 2.12
)

// AlarmHold is how long an alarm about an event stands.
const AlarmHold = 5 * time.Minute

// Alarm is a condition of one object: a peer, a VPC or the exchange. So there
// are never more alarms than the configuration has objects for.
type Alarm struct {
	Kind    AlarmKind
	Object  string
	Cause   string // of the latest occurrence
	Count   int
	Raised  time.Time
	Cleared time.Time // zero while it stands
}

type alarmKey struct {
	kind   AlarmKind
	object string
}

type alarm struct {
	Alarm
	hold    timer
	outside bool // it is the caller's, and its object may share a name with a peer
}

// Alarms returns the alarms that stand, oldest first.
func (x *Exchange) Alarms() []Alarm {
	all := make([]Alarm, 0, len(x.alarms))
	for _, a := range x.alarms {
		all = append(all, a.Alarm)
	}
	slices.SortFunc(all, func(a, b Alarm) int {
		return cmp.Or(a.Raised.Compare(b.Raised), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Object, b.Object))
	})
	return all
}

// SetAlarm puts an alarm of the caller's among the exchange's, or counts another
// occurrence of it. An empty cause clears it. If it was raised or cleared by
// this, it is returned, and is not in the [Output].
func (x *Exchange) SetAlarm(now time.Time, kind AlarmKind, object, cause string) (changed []Alarm) {
	x.begin(now)
	x.out.Alarms, changed = nil, x.out.Alarms
	if cause == "" {
		x.lower(kind, object)
	} else {
		x.raise(kind, object, cause).outside = true
	}
	x.out.Alarms, changed = changed, x.out.Alarms
	return changed
}

// AlarmStands reports whether an alarm stands.
func (x *Exchange) AlarmStands(kind AlarmKind, object string) bool {
	return x.alarms[alarmKey{kind, object}] != nil
}

// raise raises an alarm. One that stands already is only counted, so that a
// flood of events gives one output.
func (x *Exchange) raise(kind AlarmKind, object, cause string) *alarm {
	key := alarmKey{kind, object}
	a := x.alarms[key]
	if a != nil {
		a.Cause, a.Count = cause, a.Count+1
		x.timers.Stop(&a.hold)
		return a
	}
	a = &alarm{Alarm: Alarm{Kind: kind, Object: object, Cause: cause, Count: 1, Raised: x.now}}
	x.alarms[key] = a
	x.out.Alarms = append(x.out.Alarms, a.Alarm)
	return a
}

// flag raises an alarm about an event, unless its condition stands anyway.
func (x *Exchange) flag(kind AlarmKind, object, cause string) {
	if a := x.alarms[alarmKey{kind, object}]; a == nil || a.hold.Running() {
		a = x.raise(kind, object, cause)
		x.after(&a.hold, AlarmHold, func() { x.lower(kind, a.Object) })
	}
}

// lower clears an alarm, and reports whether it stood.
func (x *Exchange) lower(kind AlarmKind, object string) bool {
	key := alarmKey{kind, object}
	a := x.alarms[key]
	if a == nil {
		return false
	}
	delete(x.alarms, key)
	x.timers.Stop(&a.hold)
	a.Cleared = x.now
	x.out.Alarms = append(x.out.Alarms, a.Alarm)
	return true
}

func (x *Exchange) clearAlarmsOf(objects map[string]bool) {
	for _, a := range x.Alarms() {
		if objects[a.Object] && !x.alarms[alarmKey{a.Kind, a.Object}].outside {
			x.lower(a.Kind, a.Object)
		}
	}
}
