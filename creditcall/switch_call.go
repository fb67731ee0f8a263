package creditcall

import (
	"container/list"
	"encoding/binary"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// longestSetUp ends a call of which call control has told nothing. Its own
// timers are far shorter.
const longestSetUp = 15 * time.Minute

// leg is one call that the control point allowed, and then its report. The
// exported fields are its durable record.
type leg struct {
	Session uint64 `json:"session"`
	Line    string `json:"line,omitempty"`
	Credit  string `json:"credit"`
	Called  string `json:"called"`
	Report  bool   `json:"report,omitempty"` // the control point asked for one
	Echo    int32  `json:"echo,omitempty"`
	// Node is the control point that allowed the call, if it can be told from
	// others of the same title.
	Node     sccp.Address `json:"node,omitzero"`
	Call     uint64       `json:"call,omitempty"`
	Answered time.Time    `json:"answered,omitzero"`

	// Once the call is over, it has Seconds or a Failure.
	Seconds   int32 `json:"seconds,omitempty"`
	Failure   int32 `json:"failure,omitempty"`
	Initiator int32 `json:"initiator,omitempty"`
	Problem   int32 `json:"problem,omitempty"`

	serial uint64
	bound  bool // Call is known
	copies int  // of the report, sent so far
	place  *list.Element
	timer  timers.Timer[switchTimer]
}

func (l *leg) key() []byte { return binary.BigEndian.AppendUint64(nil, l.serial) }

// finish notes the outcome. A second that has begun is charged.
func (l *leg) finish(end time.Time, failure int32) {
	if l.Answered.IsZero() {
		l.Failure = failure
		return
	}
	l.Seconds = int32((min(max(end.Sub(l.Answered), 1), longestCall) + time.Second - 1) / time.Second)
}

// newLeg starts the record of a call, from the last reply to its query.
func (s *Switch) newLeg(n *session, d *delivery) *leg {
	s.lastLeg++
	notify, _ := d.find(notifyIndication)
	return &leg{
		serial: s.lastLeg, Session: n.id, Line: n.line, Credit: n.credit, Node: s.answerer(d),
		Report: notify.values.code(pNotify)&notifyProgress != 0, Echo: notify.values.code(pEcho),
	}
}

func (s *Switch) connect(now time.Time, n *session, l *leg, a Action) {
	s.counters.Connects++
	n.step(allowed)
	n.leg = l
	s.out.put(SwitchTable, l.key(), l)
	s.timers.Start(&n.timer, now.Add(longestSetUp))
	a.Kind, a.Line, a.Number = Connect, n.line, strings.TrimPrefix(l.Called, "+")
	s.act(n, a)
}

// Connected names the call that a Connect action started. The name must last
// across a restart. After an error the call is not wanted: release it.
func (s *Switch) Connected(id, call uint64) error {
	n, err := s.awaitingCall(id)
	if err != nil {
		return err
	}
	if s.byCall[call] != nil {
		return ErrOutOfSequence
	}
	s.bind(n, call)
	return nil
}

// Failed says that a Connect action started no call, with the Q.850 cause.
func (s *Switch) Failed(now time.Time, id uint64, cause uint8) error {
	n, err := s.awaitingCall(id)
	if err == nil {
		s.callEnded(now, n, cause)
	}
	return err
}

func (s *Switch) awaitingCall(id uint64) (*session, error) {
	switch n := s.sessions[id]; {
	case n == nil:
		return nil, ErrNoSession
	case n.leg == nil || n.leg.bound:
		return nil, ErrOutOfSequence
	default:
		return n, nil
	}
}

func (s *Switch) bind(n *session, call uint64) {
	n.leg.Call, n.leg.bound, s.byCall[call] = call, true, n
}

// Answered starts the connection time of a call. Other calls are ignored, so
// a host may pass on the progress of all of them.
func (s *Switch) Answered(now time.Time, call uint64) {
	n := s.byCall[call]
	if n == nil || !n.step(calledAnswered) {
		return
	}
	s.counters.Answered++
	n.leg.Answered = now
	s.out.put(SwitchTable, n.leg.key(), n.leg)
	s.startTalking(now, n)
}

func (s *Switch) startTalking(now time.Time, n *session) {
	s.timers.Start(&n.timer, n.leg.Answered.Add(longestCall))
	if s.talking++; s.talking == 1 {
		s.timers.Start(&s.checkpoint, now.Add(checkpointInterval))
	}
}

// Released ends a call, answered or not, with its Q.850 cause. Other calls,
// and those that a Disconnect action ended, are ignored.
func (s *Switch) Released(now time.Time, call uint64, cause uint8) {
	if n := s.byCall[call]; n != nil {
		s.callEnded(now, n, cause)
	}
}

// callEnded reports the call, and offers the caller another (3.2.1).
func (s *Switch) callEnded(now time.Time, n *session, cause uint8) {
	switch failure := failureCause(cause); {
	case n.state == answered, failure == noAnswer:
	case failure == calledBusy:
		s.announce(n, failureNames.of(busyTone))
	default:
		s.announce(n, failureNames.of(reorderTone))
	}
	s.endLeg(now, n, failureCause(cause))
	if s.config.NoFollowOn {
		s.release(n, cause)
		return
	}
	n.cause, n.questions = cause, []question{askFollowOn}
	s.ask(now, n, s.config.FollowOnTimeout)
}

// disconnect ends the session's call, if it has one, from this side.
func (s *Switch) disconnect(now time.Time, n *session, cause uint8, failure int32) {
	if n.leg == nil {
		return
	}
	if n.leg.bound {
		s.act(n, Action{Kind: Disconnect, Call: n.leg.Call, Cause: cause})
	}
	s.endLeg(now, n, failure)
}

func (s *Switch) endLeg(now time.Time, n *session, failure int32) {
	l := n.leg
	if l.bound {
		delete(s.byCall, l.Call)
	}
	if n.state == answered {
		s.stopTalking()
	}
	n.step(callOver)
	n.leg = nil
	l.finish(now, failure)
	s.report(now, l)
}

func (s *Switch) stopTalking() {
	if s.talking--; s.talking == 0 {
		s.timers.Stop(&s.checkpoint)
		s.out.remove(SwitchTable, []byte(checkpointKey))
	}
}
