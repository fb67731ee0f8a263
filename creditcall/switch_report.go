package creditcall

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"time"
)

// An event is of class 4 and nothing acknowledges it, yet the charge depends
// on it. So a report is stored, held while there is no route, and repeated;
// the echo number lets the control point take it once.

const (
	// While calls are answered the time is stored, so that one that does not
	// outlive a crash is charged up to the last minute in which it was seen.
	checkpointInterval = time.Minute
	checkpointKey      = "seen"

	// restartDelay gives the links time to come up before a restored report goes.
	restartDelay = 5 * time.Second
)

func (l *leg) event() values {
	vs := values{}.with(pEcho, l.Echo)
	if l.Failure == 0 {
		return vs.with(pIndicator, callSucceeded).with(pTime, l.Seconds)
	}
	vs = vs.with(pIndicator, callFailed).with(pFailureCause, l.Failure)
	if l.Initiator != 0 {
		vs = vs.with(pInitiator, l.Initiator).with(pProblem, l.Problem)
	}
	return vs
}

// report takes a call that is over.
func (s *Switch) report(now time.Time, l *leg) {
	if s.keepReport(l) {
		s.sendReport(now, l)
	}
}

// keepReport stores the outcome of a call, if the control point asked for it.
func (s *Switch) keepReport(l *leg) bool {
	if !l.Report {
		s.out.remove(SwitchTable, l.key())
		return false
	}
	l.timer.Owner.report = l
	s.out.put(SwitchTable, l.key(), l)
	return true
}

func (s *Switch) sendReport(now time.Time, l *leg) {
	s.unlist(l)
	to := cmp.Or(l.Node, s.config.Destination(l.Credit))
	if s.cutOff(to) {
		// That node allows no call meanwhile, so this list does not grow without end.
		l.place = s.held.PushBack(l)
		return
	}
	s.element.tell(now, to, opEvent, l.event())
	if l.copies++; l.copies == 1 {
		s.counters.Reports++
	} else {
		s.counters.ReportRepeats++
	}
	if l.copies > len(s.config.ReportRepeats) {
		s.out.remove(SwitchTable, l.key())
		return
	}
	s.timers.Start(&l.timer, now.Add(s.config.ReportRepeats[l.copies-1]))
	l.place = s.repeating.PushBack(l)
	if s.repeating.Len() > s.config.MaxReports {
		oldest := s.repeating.Front().Value.(*leg)
		s.unlist(oldest)
		s.out.remove(SwitchTable, oldest.key())
		s.counters.ReportsDropped++
		s.out.note("report-dropped", "echo number %d is not repeated after %d copies", oldest.Echo, oldest.copies)
	}
}

func (s *Switch) unlist(l *leg) {
	s.timers.Stop(&l.timer)
	if l.place != nil {
		// A list leaves alone an element that is not its own.
		s.repeating.Remove(l.place)
		s.held.Remove(l.place)
		l.place = nil
	}
}

func (s *Switch) saveCheckpoint(now time.Time) {
	s.out.put(SwitchTable, []byte(checkpointKey), now)
	s.timers.Start(&s.checkpoint, now.Add(checkpointInterval))
}

// StartSwitch returns a switching side with the state of the stored records;
// stored is nil for none. An answered call for which alive is true goes on, in a
// session with its old identifier; see Sessions. Any other call is reported as
// over, and no action follows for it.
func StartSwitch(now time.Time, c SwitchConfig, stored iter.Seq[Record], alive func(call uint64) bool) (*Switch, error) {
	s, err := NewSwitch(c)
	if err == nil && stored != nil {
		err = s.restore(now, stored, alive)
	}
	return s, err
}

// Restore gives a new Switch the records of its last run. After an error the
// Switch is as it was.
//
// Deprecated: use [StartSwitch].
func (s *Switch) Restore(now time.Time, records []Record, alive func(call uint64) bool) error {
	return s.restore(now, slices.Values(records), alive)
}

func (s *Switch) restore(now time.Time, stored iter.Seq[Record], alive func(call uint64) bool) error {
	legs, seen, err := loadLegs(stored)
	if err != nil {
		return err
	}
	for _, l := range legs {
		s.lastLeg = l.serial
		over := l.Seconds != 0 || l.Failure != 0
		if !over && !l.Answered.IsZero() && s.sessions[l.Session] == nil && s.byCall[l.Call] == nil && alive(l.Call) {
			n := s.open(l.Session, l.Line, dialled{credit: l.Credit, called: l.Called})
			n.state, n.leg = answered, l
			s.bind(n, l.Call)
			s.startTalking(now, n)
			continue
		}
		if !over {
			l.finish(seen, networkUnavailable)
		}
		if s.keepReport(l) {
			s.timers.Start(&l.timer, now.Add(restartDelay))
			l.place = s.held.PushBack(l)
		}
	}
	if s.talking == 0 && !seen.IsZero() {
		s.out.remove(SwitchTable, []byte(checkpointKey))
	}
	return nil
}

func loadLegs(stored iter.Seq[Record]) (legs []*leg, seen time.Time, err error) {
	for r := range stored {
		switch {
		case r.Table != SwitchTable:
		case string(r.Key) == checkpointKey:
			err = load(r, &seen)
		default:
			l := &leg{}
			if err = load(r, l); err != nil {
				break
			}
			if len(r.Key) != 8 || !isNumber(l.Credit) || l.Seconds < 0 || l.Seconds > int32(longestCall/time.Second) {
				return nil, seen, fmt.Errorf("record %x of %s is not a call", r.Key, r.Table)
			}
			l.serial = binary.BigEndian.Uint64(r.Key)
			legs = append(legs, l)
		}
		if err != nil {
			return nil, seen, err
		}
	}
	slices.SortFunc(legs, func(a, b *leg) int { return cmp.Compare(a.serial, b.serial) })
	return legs, seen, nil
}
