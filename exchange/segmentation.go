package exchange

import (
	"slices"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/bisup/sacf"
)

// maxQueued bounds the messages that wait for an IAM acknowledgement. Further
// ones are discarded, except a release.
const maxQueued = 8

// queue holds what waits on a leg.
type queue struct {
	// unsent holds messages until the IAM acknowledgement (2.2.10 a, 2.4.2 a).
	unsent []*bisup.Message
	// first is a received message whose segment is yet to come (2.2.10 d).
	first *bisup.Message
	timer callTimer
}

func (l *leg) waiting() *queue {
	if l.queue == nil {
		l.queue = new(queue)
	}
	return l.queue
}

// send sends a message of a call, in two segments if the link needs that. It
// may take parameters out of m.
func (x *Exchange) send(l *leg, m *bisup.Message) bool {
	if l.States().BCC == bcc.AwaitAcceptance {
		q := l.waiting()
		if len(q.unsent) >= maxQueued && m.Type != bisup.REL {
			x.notice(l.Peer, l.call.id, "%v was not sent: too much is waiting for %s to accept the call", m.Type, l.peer.Name)
			return false
		}
		q.unsent = append(q.unsent, new(bisup.Message).CopyFrom(m))
		return true
	}
	var segment *bisup.Message
	if sacf.Len(m) > l.peer.MaxMessage {
		m = new(bisup.Message).CopyFrom(m) // a release goes both ways, and the other link may be wider
		if segment = x.shorten(l, m); sacf.Len(m) > l.peer.MaxMessage {
			x.notice(l.Peer, l.call.id, "%v was not sent: it is too long for the link to %s", m.Type, l.peer.Name)
			x.lose(l, m, "it is too long for the link")
			return false
		}
	}
	if !x.transmit(l.peer, &l.association, l.call.id, m) {
		return false
	}
	if segment != nil {
		l.call.procedures |= segmented
		x.send(l, segment)
	}
	return true
}

// flush sends what was waiting for the IAM acknowledgement.
func (x *Exchange) flush(l *leg) {
	if q := l.queue; q != nil {
		l.queue = nil
		for _, m := range q.unsent {
			x.send(l, m)
		}
	}
}

// shorten makes m fit the link. Parameters from the access move to a second
// segment; those that fit in neither are dropped, the longest first (2.2.10 b).
func (x *Exchange) shorten(l *leg, m *bisup.Message) (segment *bisup.Message) {
	limit := l.peer.MaxMessage
	if limit == SegmentedLength && sacf.Carries(m.Type, bisup.SegmentationIndicator) {
		segment = new(bisup.Message).Reset(bisup.SGM)
		bisup.Put(m, bisup.SegmentationIndicator, bisup.Octet(1))
		m.Parameters = slices.DeleteFunc(m.Parameters, func(p bisup.Parameter) bool {
			moves := sacf.Carries(bisup.SGM, p.Name) && sacf.Len(segment)+p.Len() <= limit
			if moves {
				segment.Keep(p)
			}
			return moves
		})
		if len(segment.Parameters) == 0 {
			m.Remove(bisup.SegmentationIndicator)
			segment = nil
		}
	}
	for sacf.Len(m) > limit {
		longest := slices.MaxFunc(m.Parameters, func(a, b bisup.Parameter) int { return spareOctets(a) - spareOctets(b) })
		if spareOctets(longest) == 0 {
			break
		}
		x.notice(l.Peer, l.call.id, "%v was left out of %v: the link to %s carries %d octets", longest.Name, m.Type, l.peer.Name, limit)
		if cause, ok := bisup.Get(m, bisup.CauseIndicators, bisup.ParseCause); ok && longest.Name == bisup.CauseIndicators {
			cause.Diagnostics = nil
			bisup.Put(m, bisup.CauseIndicators, cause)
		} else {
			m.Remove(longest.Name)
		}
	}
	return segment
}

// spareOctets returns how much of a parameter may be left out: all of one from
// the access or of one that is not recognised, and the diagnostics of a cause.
func spareOctets(p bisup.Parameter) int {
	switch {
	case p.Name == bisup.CauseIndicators:
		return len(p.Content) - 2
	case p.Name == bisup.NarrowbandBearer: // the last to go: table 2-2 needs it
		return 1
	case carried(p.Name) && p.Name != bisup.TransitDelayOrigin || unrecognised(p):
		return p.Len()
	}
	return 0
}

// reassemble holds a message whose segment is to follow, and joins the two
// (2.2.10 d-f). Every exchange does so, since the next link may be of another
// width. It reports whether it has dealt with in.
func (x *Exchange) reassemble(l *leg, in *arrival) bool {
	m := in.Message
	if l.queue != nil && l.queue.first != nil {
		if m.Type == bisup.SGM {
			l.queue.first.Keep(m.Parameters...)
			x.proceed(l)
			return true
		}
		// The segment is lost. What was held comes first, and changes the state.
		x.proceed(l)
		if l.call == nil {
			return true
		}
		x.sacf.Judge(&in.indication)
	}
	if in.Fault != sacf.NoFault || !m.Type.Known() || !m.Flag(bisup.SegmentationIndicator) {
		return false
	}
	x.awaitSegment(l, new(bisup.Message).CopyFrom(m))
	return true
}

func (x *Exchange) awaitSegment(l *leg, first *bisup.Message) {
	q := l.waiting()
	q.first = first
	l.call.procedures |= segmented
	x.startFor(l.call, &q.timer, bisup.T34b, func() { x.proceed(l) })
}

// proceed goes on with the message that was held, whole or not.
func (x *Exchange) proceed(l *leg) {
	m := l.queue.first
	x.dropQueue(l)
	m.Remove(bisup.SegmentationIndicator)
	if m.Type != bisup.IAM {
		in := l.held(m)
		x.sacf.Judge(&in.indication)
		x.dispatch(in)
	} else if !l.releasing {
		x.completeSetUp(l, m)
	}
}

// held returns the arrival of a message that waited for its segment.
func (l *leg) held(m *bisup.Message) *arrival {
	return &arrival{indication: indication{Message: m, Association: &l.association, Destination: l.Local(), HasDestination: true}, from: l.peer, sls: l.SLS}
}

func (x *Exchange) dropQueue(l *leg) {
	if l.queue != nil {
		x.stopFor(&l.queue.timer)
		l.queue = nil
	}
}
