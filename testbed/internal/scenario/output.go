package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

const (
	// maxOutput bounds the lines of one step. A step that reaches it fails.
	maxOutput = 10_000
	// grain hides the delays of the links, so that a timer shows as its value.
	grain = 100 * time.Millisecond
)

// print adds a line to the step's output, after the time if that has moved on.
func (r *runner) print(line string) {
	if r.muted || len(r.output) >= maxOutput {
		return
	}
	elapsed := r.net.Now().Sub(r.began)
	if !r.display.shows("milliseconds") {
		elapsed = elapsed.Round(grain)
	}
	if elapsed != r.elapsed {
		r.elapsed, r.output = elapsed, append(r.output, fmt.Sprintf("after %v:", operation.Duration(elapsed)))
	}
	r.output = append(r.output, strings.TrimSpace(line))
}

func (r *runner) say(x *virtual.Node, text string) {
	for line := range strings.Lines(text) {
		r.print(x.Name + ": " + line)
	}
}

func (r *runner) decode(m *virtual.Message) trace.Message {
	return trace.Decoder{
		Codes: m.From.Config.Exchange.Codes, Variant: m.From.Config.Exchange.Variant,
		Identifiers: r.display.shows("identifiers"), Parameters: r.display.parameters,
	}.Transfer(m.Transfer)
}

// arrow prints a message. One with a remark shows even if its type is hidden.
func (r *runner) arrow(m *virtual.Message, remark string) {
	if r.muted || remark == "" && !r.display.shows("messages") {
		return
	}
	decoded, to := r.decode(m), m.From.Config.PointName(m.DPC)
	if remark == "" && r.display.hides(&decoded) {
		return
	}
	if x := r.net.At(m.DPC); x != nil {
		to = x.Name
	}
	if remark != "" {
		remark = "  (" + remark + ")"
	}
	r.print(fmt.Sprintf("%s -> %s  %s%s", m.From.Name, to, console.Text(decoded.Summary), remark))
}

func (r *runner) observer() virtual.Observer {
	return virtual.Observer{
		Message: r.message, Orders: r.orders, Event: r.event,
		Crashed: func(x *virtual.Node) { r.say(x, "crashed") },
	}
}

func (r *runner) message(m virtual.Message, fate virtual.Fate) {
	switch fate {
	case virtual.Sent:
		r.arrow(&m, r.remark)
	case virtual.Unsent:
		r.arrow(&m, "not sent")
	case virtual.Lost:
		r.arrow(&m, "lost")
	}
}

var eventTopics = map[engine.EventKind]string{
	engine.AlarmEvent: "alarms", engine.CallEvent: "calls", engine.NoticeEvent: "notices",
	engine.CreditEvent: "credit", engine.ChargeEvent: "credit", engine.DataEvent: "data",
}

func (r *runner) event(x *virtual.Node, e *engine.Event) {
	if !r.muted && r.display.shows(eventTopics[e.Kind]) {
		r.say(x, console.Text(new(x.Engine.View(e)).Text()))
	}
}

func (r *runner) orders(x *virtual.Node, orders []exchange.Order) {
	if r.display.shows("orders") {
		for _, o := range orders {
			if o.Kind != exchange.Reschedule { // the policing tells the same story
				r.say(x, "fabric: "+orderText(o))
			}
		}
	}
}

func orderText(o exchange.Order) string {
	ways := map[[2]bool]string{{}: "neither way", {true, false}: "forward", {false, true}: "backward", {true, true}: "both ways"}[[2]bool{o.Forward, o.Backward}]
	switch o.Kind {
	case exchange.Connect:
		return fmt.Sprintf("connect call %d, %s to %s, %s", o.Call, endText(o.In), endText(o.Out), ways)
	case exchange.Disconnect:
		return fmt.Sprintf("disconnect call %d", o.Call)
	case exchange.Police:
		flow := engine.ViewFlow(o.Flow)
		return fmt.Sprintf("police call %d %s, %s cdvt=%v", o.Call, ways, operation.TrafficText(flow, flow), o.CDVT)
	}
	return fmt.Sprintf("%v, VPCI %d to %s", o.Kind, o.In.CEI.VPCI, o.In.Peer)
}

func endText(e exchange.End) string {
	if e.Peer == "" {
		return "line"
	}
	return fmt.Sprintf("%s %v", e.Peer, e.CEI)
}

// bookings prints each VPC that has anything booked: once if its ends agree.
func (r *runner) bookings() error {
	var lines []string
	for i, x := range r.net.Nodes {
		if !x.Up() {
			continue
		}
		for _, v := range x.Engine.Exchange().VPCs() {
			y, far, ok := x.FarEnd(v)
			agree := ok && v.Connections == far.Connections && v.Used.Out == far.Used.In && v.Used.In == far.Used.Out
			line := fmt.Sprintf("%s - %s  vpci=%d connections=%d out=%d in=%d", x.Name, v.Peer, v.VPCI, v.Connections, v.Used.Out, v.Used.In)
			switch empty := v.Connections == 0 && v.Used.Out == 0 && v.Used.In == 0; {
			case ok && !agree:
				lines = append(lines, line+"  (the ends differ)")
			case !empty && (!ok || i < slices.Index(r.net.Nodes, y)):
				lines = append(lines, line)
			}
		}
	}
	for line := range strings.Lines(cmp.Or(strings.Join(lines, "\n"), "nothing is booked")) {
		r.print(line)
	}
	return nil
}
