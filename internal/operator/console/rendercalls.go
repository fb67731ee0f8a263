package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
)

func causeText(cause uint8, name string) string {
	if cause == 0 {
		return ""
	}
	return fmt.Sprintf("%d %s", cause, name)
}

func trafficText(c *engine.CallView) string {
	return c.Class + " " + operation.TrafficText(c.Forward, c.Backward)
}

func legText(l *engine.Leg) string {
	switch {
	case l == nil:
		return ""
	case !l.Assigned:
		return l.Peer
	}
	return fmt.Sprintf("%s %d/%d", l.Peer, l.VPCI, l.VCI)
}

func (s Style) callReply(r *operation.CallReply) string {
	text := s.Heard(r)
	if r.Prompt != "" {
		text += fmt.Sprintf("session %d asks for %s: enter %[1]d DIGITS, or hangup %[1]d\n", r.Session, s.paint(bold, r.Prompt))
	} else if r.Session != 0 && r.ID != 0 {
		text += fmt.Sprintf("  in credit-call session %d\n", r.Session)
	}
	return text
}

// Heard draws what a caller has met before any prompt, which may be nothing.
func (s Style) Heard(r *operation.CallReply) string {
	var lines []string
	switch {
	case r.ID != 0:
		line := fmt.Sprintf("call %d %s: %s", r.ID, s.state(r.State), Text(r.Calling+" to "+r.Called+", "+trafficText(&r.CallView)))
		if r.Outgoing != nil && r.Ended.IsZero() {
			line += ", via " + Text(legText(r.Outgoing))
		}
		lines = append(lines, line)
	case r.Prompt == "":
		lines = append(lines, fmt.Sprintf("session %d %s", r.Session, s.state(r.State)))
	}
	if r.Failure != "" {
		lines = append(lines, "  "+string(s.paint(red, r.Failure)))
		if r.Reason != "" {
			lines = append(lines, "  "+Text(r.Reason))
		}
	} else if r.Cause != 0 {
		lines[0] += Text(fmt.Sprintf("; cause %d, %s", r.Cause, r.CauseName))
	}
	for _, name := range r.Announcements {
		lines = append(lines, "  announcement: "+Text(name))
	}
	return strings.Join(append(lines, ""), "\n")
}

func (s Style) calls(calls []engine.CallView) string {
	return table(s, "ID|STATE|CALLING|CALLED|TRAFFIC|IN|OUT|CAUSE|REASON", calls, func(c engine.CallView) []any {
		return []any{
			c.ID, s.state(c.State), c.Calling, c.Called, trafficText(&c), cmp.Or(legText(c.Incoming), c.CallingAccess), cmp.Or(legText(c.Outgoing), c.CalledAccess),
			causeText(c.Cause, c.CauseName), c.Reason,
		}
	})
}

func legDetail(l *engine.Leg) string {
	if l == nil {
		return ""
	}
	return fmt.Sprintf("%s, booked %d out and %d in, local SID %d, remote SID %d", legText(l), l.BookedOut, l.BookedIn, l.LocalSID, l.RemoteSID)
}

func (s Style) callDetail(d *operation.CallDetail) string {
	list := []any{
		"call", d.ID, "state", s.state(d.State),
		"cause", s.paint(red, causeText(d.Cause, d.CauseName)), "location", d.Location, "reason", d.Reason,
		"calling", d.Calling + ", " + d.Category, "called", d.Called, "exchange", d.Type,
		"traffic", trafficText(&d.CallView), "bearer", d.Bearer,
		"incoming", cmp.Or(legDetail(d.Incoming), d.CallingAccess), "outgoing", cmp.Or(legDetail(d.Outgoing), d.CalledAccess), "delay", fmt.Sprintf("%d ms", d.DelayMS),
		"started", d.Started, "answered", d.Answered, "ended", d.Ended, "procedures", d.Procedures,
	}
	if d.Session != 0 {
		list = append(list, "session", d.Session)
	}
	for _, detail := range slices.Concat(d.Details, d.Delivered) {
		list = append(list, detail.Name, detail.Value)
	}
	if len(d.Messages) == 0 {
		return pairs(list...)
	}
	return pairs(list...) + "\n" + s.ladder(d.Messages)
}

func (s Style) ladder(messages []engine.MessageView) string {
	ladder := trace.Ladder{Times: trace.Elapsed, Width: s.Width}
	rows := make([]trace.Row, len(messages))
	for i := range messages {
		rows[i] = messages[i].Row()
	}
	return Lines(ladder.Text(rows...))
}

func (s Style) explanation(x *operation.Explanation) string {
	text := pairs("route", x.Route, "line", x.Line) + table(s, "PEER|VPCI|VERDICT|WHY", x.Choices, func(c operation.Choice) []any {
		verdict := s.paint(0, "not needed")
		if c.Chosen {
			verdict = s.state("chosen")
		} else if c.Cause != 0 {
			verdict = s.paint(yellow, fmt.Sprint("cause ", c.Cause))
		}
		return []any{c.Peer, c.VPCI, verdict, c.Reason}
	})
	for _, why := range x.Links {
		text += string(s.paint(yellow, why)) + "\n"
	}
	if x.Cause != 0 {
		return text + fmt.Sprintf("%s\n  %s\n", s.paint(red, fmt.Sprintf("the call would be refused: cause %d, %s", x.Cause, x.CauseName)), Text(x.Reason))
	}
	text += "the call would go on, with " + operation.TrafficText(x.Forward, x.Backward) + "\n"
	if x.Doubt != "" {
		text += "  " + string(s.paint(yellow, x.Doubt)) + "\n"
	}
	return text
}

func (s Style) causes(counts []engine.CauseCount) string {
	return table(s, "FAILED|CAUSE", counts, func(c engine.CauseCount) []any { return []any{c.Count, causeText(c.Cause, c.Name)} })
}

// Progress gives a load's progress in one line, without a newline.
func Progress(r *engine.LoadReport) string {
	return fmt.Sprintf("%d of %d attempted, %d answered, %d failed, %.1f s", r.Attempted, r.Calls, r.Answered, r.Failed, r.Seconds)
}

func (s Style) load(r *engine.LoadReport) string {
	text := fmt.Sprintf("%d attempted, %d answered, %d failed in %.3f s", r.Attempted, r.Answered, r.Failed, r.Seconds)
	if r.Rate > 0 {
		text += fmt.Sprintf(": %.1f calls/s", r.Rate)
	}
	text += "\n"
	if l := r.Latency; r.Answered > 0 {
		text += fmt.Sprintf("set-up in ms: median %.2f, 90%% %.2f, 99%% %.2f, 99.9%% %.2f, longest %.2f\n", l.P50, l.P90, l.P99, l.P999, l.Max)
	}
	if r.Dropped > 0 {
		text += "released early by something else: " + count(r.Dropped, "call") + "\n"
	}
	if len(r.Classes) > 1 {
		text += s.plain(r.Classes)
	}
	return text + s.causes(r.Causes)
}
