package engine

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/uni"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
	"github.com/bexchange/bexchange/uni/saal"
)

// This file starts, stores and shows the interfaces of the lines that signal.

// AccessDown is the alarm about a subscriber whose signalling link has failed.
const AccessDown = "access-down"

// subscriberTable has a subscriberRecord, in JSON, under the number of each line.
const subscriberTable = "subscribers"

type subscriberRecord struct {
	Addresses []string `json:"addresses,omitempty"`
	HasCalls  bool     `json:"has_calls,omitempty"`
}

func (e *Engine) startSubscribers(stored []record.Record) error {
	records := map[string]subscriberRecord{}
	for _, r := range stored {
		var s subscriberRecord
		if r.Table != subscriberTable {
			continue
		} else if err := json.Unmarshal(r.Value, &s); err != nil {
			return fmt.Errorf("the stored record %q of table %q is damaged", r.Key, r.Table)
		}
		records[string(r.Key)] = s
	}
	e.provisionSubscribers(records)
	for number := range records {
		if e.subscribers[number] == nil {
			e.forgetSubscriber(number)
		}
	}
	return nil
}

// provisionSubscribers keeps each interface whose settings are the same.
func (e *Engine) provisionSubscribers(records map[string]subscriberRecord) {
	before := e.subscribers
	e.subscribers, e.byPort = map[string]*subscriber{}, map[string]*subscriber{}
	var fresh []*subscriber
	for _, l := range e.config.Exchange.Lines {
		if !l.Signals() {
			continue
		}
		s, version := before[l.Number], cmp.Or(e.config.Versions[l.Number], ilmi.UNI40)
		if s == nil || s.line.Port != l.Port || s.line.AESAPrefix != l.AESAPrefix || s.version != version {
			s = &subscriber{version: version, stored: records[l.Number], sides: map[q2931.Reference]side{}, references: map[side]q2931.Reference{},
				withheld: map[q2931.Reference]*withheld{}}
			fresh = append(fresh, s)
		}
		s.line, e.subscribers[l.Number], e.byPort[l.Port] = l, s, s
	}
	for _, number := range slices.Sorted(maps.Keys(before)) {
		if s := before[number]; e.subscribers[number] != s {
			e.retire(s)
		}
	}
	for _, s := range fresh {
		e.startSubscriber(s)
	}
}

func (e *Engine) retire(s *subscriber) {
	for r := range s.withheld {
		e.endWithholding(s, r, false)
	}
	e.accessTimers.Stop(&s.timer)
	for _, a := range s.addresses {
		e.exchange.Register(a, "")
	}
	e.stirredSubscribers = slices.DeleteFunc(e.stirredSubscribers, func(t *subscriber) bool { return t == s })
	e.ClearAlarm(e.now, AccessDown, "line "+s.line.Number)
	e.forgetSubscriber(s.line.Number)
}

func (e *Engine) forgetSubscriber(number string) {
	e.out.Records = append(e.out.Records, record.Record{Table: subscriberTable, Key: []byte(number)})
}

func (e *Engine) startSubscriber(s *subscriber) {
	number := s.line.Number
	c := ilmi.Config{Network: true, Version: s.version, Name: e.config.Name + " " + number}
	c.Taken = func(a atm.AESA) bool { return !slices.Contains([]string{"", number}, e.exchange.LineAt(a)) }
	_, _ = hex.Decode(c.Prefix[:], []byte(s.line.AESAPrefix)) // the exchange has checked it
	for _, text := range s.stored.Addresses {
		if a, err := atm.ParseAESA(text); err == nil {
			c.Addresses = append(c.Addresses, a)
		}
	}
	s.Interface = uni.New(e.now, c)
	s.timer.Owner = func() {
		s.Advance(e.now)
		e.stir(s)
	}
	e.register(s)
	for _, call := range e.exchange.CallsAt(s.line.Port) {
		for i, l := range [...]exchange.Leg{call.Incoming, call.Outgoing} {
			switch r := q2931.Reference(l.Reference); {
			case l.Port != s.line.Port:
			case call.Answered.IsZero():
				e.release(call.ID, bisup.TemporaryFailure)
			default:
				s.Calls.Resume(e.now, r, 0, l.CEI.VCI)
				s.bind(r, side{call.ID, i == 1})
			}
		}
	}
	s.stale = s.stored.HasCalls && len(s.sides) == 0
	e.stir(s)
}

// stir has the next Drain hear an interface.
func (e *Engine) stir(s *subscriber) {
	if e.stirred = true; !s.stirred {
		s.stirred, e.stirredSubscribers = true, append(e.stirredSubscribers, s)
	}
}

func (e *Engine) drainSubscribers() {
	stirred := e.stirredSubscribers
	e.stirredSubscribers = nil
	for _, s := range stirred {
		s.stirred = false
		e.drainSubscriber(s)
	}
}

// receiveFrame hears the interface at once: what it says may decide the next frame's fate.
func (e *Engine) receiveFrame(f fabric.Frame) {
	if s := e.byPort[f.Port]; s != nil {
		s.Receive(e.now, uni.Frame{VCI: f.VCI, SDU: []byte(f.SDU)})
		e.drainSubscriber(s)
	}
}

func (e *Engine) addressChanged(s *subscriber, event ilmi.Event) {
	switch event.Kind {
	case ilmi.Refused:
		e.notice("line "+s.line.Number, 0, fmt.Sprintf("%v was not registered: %v", event.Address, event.Err))
	case ilmi.ColdStart:
		s.stale = s.stale && e.now.Sub(e.started) < time.Second // later it is no answer to our own
	default:
	}
	e.register(s)
}

// register has routing follow ILMI's table.
func (e *Engine) register(s *subscriber) {
	for _, a := range s.addresses {
		e.exchange.Register(a, "")
	}
	s.addresses = slices.Clone(s.Management.Addresses())
	for _, a := range s.addresses {
		e.exchange.Register(a, s.line.Number)
	}
}

// review keeps an interface's timer, alarm and record.
func (e *Engine) review(s *subscriber) {
	if due, running := s.Deadline(); running {
		e.accessTimers.Start(&s.timer, due)
	} else {
		e.accessTimers.Stop(&s.timer)
	}
	if err := s.Down(); s.wasUp != (err == nil) {
		if s.wasUp = err == nil; s.wasUp {
			e.ClearAlarm(e.now, AccessDown, "line "+s.line.Number)
			e.stir(s)
		} else if !errors.Is(err, saal.ErrReleased) { // equipment that says goodbye has not failed
			e.RaiseAlarm(e.now, AccessDown, "line "+s.line.Number, err.Error())
		}
	}
	now := subscriberRecord{HasCalls: len(s.sides) > 0 || s.stale}
	for _, a := range s.addresses {
		now.Addresses = append(now.Addresses, a.String())
	}
	if !reflect.DeepEqual(now, s.stored) {
		value, _ := json.Marshal(now) // it has only text and a flag
		s.stored, e.out.Records = now, append(e.out.Records, record.Record{Table: subscriberTable, Key: []byte(s.line.Number), Value: value})
	}
}

// RestartLine ends the calls of a line that signals, at both sides of its interface.
func (e *Engine) RestartLine(number string) error {
	s := e.subscribers[number]
	if s == nil {
		return mistake.Refuse(exchange.ErrNotFound, "there is no line %q that signals", number)
	}
	s.Calls.Restart(e.now)
	e.stir(s)
	return nil
}

// Access is a view of a line that has a port.
type Access struct {
	Number    string   `json:"number" help:"the line's number"`
	Port      string   `json:"port" help:"where its equipment is"`
	Kind      string   `json:"kind" help:"UNI 3.1, UNI 4.0, fixed or permanent"`
	Channel   string   `json:"channel,omitempty" help:"the VPI/VCI of a line that does not signal"`
	State     string   `json:"state" help:"up or down; a fixed line is connected or idle"`
	Reason    string   `json:"reason,omitempty" help:"why it is down"`
	Prefix    string   `json:"aesa_prefix,omitempty" help:"what its addresses begin with"`
	Addresses []string `json:"addresses,omitempty" help:"those that it has registered"`
	Calls     int      `json:"calls" help:"how many it has"`
	UsedOut   int64    `json:"used_out" help:"cells/s booked towards the port's equipment"`
	UsedIn    int64    `json:"used_in" help:"cells/s booked from it"`
	LimitOut  int64    `json:"limit_out" help:"the port's capacity towards it"`
	LimitIn   int64    `json:"limit_in" help:"its capacity from it"`
	Faults    uint64   `json:"faults" help:"SSCOP, Q.2931 and ILMI messages that were faulty"`
}

// Accesses returns the lines that have ports, in the order of the configuration.
func (e *Engine) Accesses() []Access {
	all := []Access{}
	for i := range e.config.Exchange.Lines {
		l := &e.config.Exchange.Lines[i]
		if l.Port == "" {
			continue
		}
		p := e.exchange.Port(l.Port)
		v := Access{Number: l.Number, Port: l.Port, Prefix: l.AESAPrefix, State: "up", UsedOut: p.Used.Out, UsedIn: p.Used.In, LimitOut: p.Limit.Out, LimitIn: p.Limit.In}
		if s := e.subscribers[l.Number]; s != nil {
			s.describe(&v)
		} else {
			e.describeFixed(&v, l)
		}
		all = append(all, v)
	}
	return all
}

func (s *subscriber) describe(v *Access) {
	v.Kind, v.Addresses, v.Calls = "UNI "+s.version.String(), s.stored.Addresses, len(s.sides)
	v.Faults = s.Calls.Counters().Faults + s.Link.Counters().Errors + s.Management.Counters().Malformed + s.Management.Counters().Refused
	if err := s.Down(); err != nil {
		v.State, v.Reason = "down", err.Error()
	}
}
