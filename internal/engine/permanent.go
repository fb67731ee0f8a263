package engine

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/internal/fabric"
)

// PermanentDown is the alarm about a permanent connection that has no call.
const PermanentDown = "permanent-connection-down"

// The wait before a permanent connection is tried again doubles, within these bounds.
const (
	firstRetry = 250 * time.Millisecond
	lastRetry  = 16 * time.Second
	// A call that has lasted so long starts the back-off afresh.
	steadyAfter = 10 * time.Second
)

// permanent is a call that the exchange keeps up from a fixed line.
type permanent struct {
	request exchange.CallRequest
	line    exchange.Line
	call    exchange.CallID // zero while it waits
	wait    time.Duration
	reason  string // why it is down
	timer   timers.Timer[func()]
}

// provisionPermanent ends the connections that have changed, and begins the new ones.
func (e *Engine) provisionPermanent() {
	before := e.permanent
	e.permanent = map[string]*permanent{}
	for _, l := range e.config.Exchange.Lines {
		request, kept := e.config.Permanent[l.Number]
		if !kept {
			continue
		}
		request.From = l.Number
		p := before[l.Number]
		if p == nil || !reflect.DeepEqual(p.request, request) {
			p = &permanent{request: request, reason: "it has not been set up yet"}
			p.timer.Owner = func() { e.keepUp(p) }
			e.timers.Start(&p.timer, e.now)
		}
		p.line, e.permanent[l.Number] = l, p
	}
	for _, number := range slices.Sorted(maps.Keys(before)) {
		if p := before[number]; e.permanent[number] != p {
			e.abandon(p)
		}
	}
}

func (e *Engine) abandon(p *permanent) {
	e.timers.Stop(&p.timer)
	delete(e.kept, p.call)
	e.release(p.call, bisup.NormalClearing)
	e.ClearAlarm(e.now, PermanentDown, "line "+p.line.Number)
}

// AbandonPermanent releases the permanent connections, until the next reload.
func (e *Engine) AbandonPermanent() {
	for _, number := range slices.Sorted(maps.Keys(e.permanent)) {
		e.abandon(e.permanent[number])
	}
	e.permanent = nil
}

// keepUp places the call. One that the line has with the same party will do: it has
// outlasted a restart, or the far end keeps it too.
func (e *Engine) keepUp(p *permanent) {
	c, busy := e.exchange.CallOn(p.line.Number)
	to := cmp.Or(p.request.To, p.request.AESA.String())
	if busy && (c.Calling == to || c.Calling == p.line.Number && strings.HasSuffix(to, c.Called) && c.Category == p.request.Category) {
		p.call, e.kept[c.ID] = c.ID, p
		e.permanentChanged(p, &exchange.CallEvent{Kind: exchange.CallAnswered})
		return
	}
	if busy {
		e.release(c.ID, bisup.NormalClearing)
	}
	id, err := e.exchange.Place(e.now, p.request)
	if err != nil {
		e.retry(p, err.Error())
		return
	}
	p.call, e.kept[id] = id, p
}

func (e *Engine) permanentChanged(p *permanent, change *exchange.CallEvent) {
	switch c := &change.Call; change.Kind {
	case exchange.CallAnswered:
		p.reason = ""
		e.ClearAlarm(e.now, PermanentDown, "line "+p.line.Number)
	case exchange.CallReleased:
		if delete(e.kept, p.call); !c.Answered.IsZero() && e.now.Sub(c.Answered) >= steadyAfter {
			p.wait = 0
		}
		e.retry(p, fmt.Sprintf("cause %d, %s: %s", uint8(c.Cause), c.Cause.Name(), c.Reason))
	}
}

func (e *Engine) retry(p *permanent, reason string) {
	p.call, p.reason, p.wait = 0, reason, min(max(2*p.wait, firstRetry), lastRetry)
	e.RaiseAlarm(e.now, PermanentDown, "line "+p.line.Number, reason)
	// Two ends that both keep a connection must not try in step for ever.
	e.timers.Start(&p.timer, e.now.Add(p.wait+p.wait*time.Duration(e.config.Exchange.PointCode%13)/64))
}

// hastenPermanent tries again soon, because a way may have opened.
func (e *Engine) hastenPermanent() {
	for _, number := range slices.Sorted(maps.Keys(e.permanent)) {
		if p := e.permanent[number]; p.call == 0 && p.wait > firstRetry {
			p.wait = firstRetry
			e.timers.Start(&p.timer, e.now.Add(firstRetry))
		}
	}
}

// reroutePermanent moves the connections off a VPC that has failed. Other calls stay
// on it (Q.2764 3.5), but they have users who can hang up.
func (e *Engine) reroutePermanent(failed fabric.VPC) {
	for _, id := range slices.Sorted(maps.Keys(e.kept)) {
		if c, _ := e.exchange.Call(id); c.Outgoing.Peer == failed.Peer && uint16(c.Outgoing.CEI.VPCI) == failed.VPCI {
			e.release(id, bisup.NetworkOutOfOrder)
		}
	}
}

func (e *Engine) describeFixed(v *Access, l *exchange.Line) {
	v.Kind, v.Channel, v.State = "fixed", fmt.Sprintf("%d/%d", l.VPI, l.VCI), "idle"
	if _, busy := e.exchange.CallOn(l.Number); busy {
		v.State, v.Calls = "connected", 1
	}
	if p := e.permanent[l.Number]; p != nil {
		if v.Kind, v.State, v.Reason = "permanent", "up", p.reason; p.reason != "" {
			v.State = "down"
		}
	}
}
