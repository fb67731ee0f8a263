package console

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// those returns the words whose conditions hold, with commas between.
func those(words string, conditions ...bool) string {
	var held []string
	for i, word := range strings.Split(words, "|") {
		if conditions[i] {
			held = append(held, word)
		}
	}
	return strings.Join(held, ", ")
}

// unlessZero leaves a cell empty for zero.
func unlessZero[T comparable](v T) any {
	if v == *new(T) {
		return nil
	}
	return v
}

func pointCode(pc uint32, dashed string) string { return fmt.Sprintf("%d (%s)", pc, dashed) }

func (s Style) peers(peers []operation.Peer) string {
	return table(s, "PEER|POINT CODE|STATE|OPTION|CALLS|RESETS|CONGESTION", peers, func(p operation.Peer) []any {
		state := "starting"
		switch {
		case p.Available:
			state = "available"
		case !p.Reachable:
			state = "unreachable"
		case !p.UserPart:
			state = "user part unavailable"
		}
		congestion := ""
		if p.Congestion > 0 || p.ReductionStep > 0 {
			congestion = fmt.Sprintf("level %d, step %d: %d%% of calls pass", p.Congestion, p.ReductionStep, p.TrafficPercent)
		}
		return []any{p.Name, pointCode(p.PointCode, p.Dashed), s.state(state), p.Option, p.Connections, unlessZero(p.Resets), congestion}
	})
}

// links gives the reasons their own lines, since they are sentences.
func (s Style) links(links []operation.Link) string {
	text := table(s, "LINK|TRANSPORT|STATE|REMOTE|SENT|RECEIVED|QUEUED", links, func(l operation.Link) []any {
		state := cmp.Or(those("standby|unusable|congested", l.Standby, l.Trouble != "", l.Congestion > 0), l.State)
		return []any{l.Name, l.Transport, s.state(state), cmp.Or(l.Remote, those("at "+l.Local, l.Local != "")), l.Sent, l.Received, unlessZero(l.Queued)}
	})
	for _, l := range links {
		if l.LastDown != "" {
			text += Text(fmt.Sprintf("%s last went down: %s", l.Name, l.LastDown)) + "\n"
		}
		if why := cmp.Or(l.Trouble, l.LastFault); why != "" {
			text += string(s.paint(yellow, fmt.Sprintf("%s cannot carry calls: %s", l.Name, why))) + "\n"
		}
	}
	return text
}

func (s Style) accesses(list []engine.Access) string {
	text := table(s, "LINE|PORT|KIND|CHANNEL|STATE|CALLS|OUT|IN|FAULTS", list, func(a engine.Access) []any {
		return []any{a.Number, a.Port, a.Kind, a.Channel, s.state(a.State), a.Calls, a.UsedOut, a.UsedIn, a.Faults}
	})
	for _, a := range list {
		for _, address := range a.Addresses {
			text += Text(a.Number+" has registered "+address) + "\n"
		}
		if a.Reason != "" {
			text += string(s.paint(yellow, a.Number+" is down: "+a.Reason)) + "\n"
		}
	}
	return text
}

func (s Style) log(lines []operation.LogLine) (text string) {
	for _, l := range lines {
		text += fmt.Sprintf("%s %s %s\n", l.Time.UTC().Format("15:04:05Z"), s.paint(map[string]int{"warn": yellow, "error": red}[l.Level], l.Level), Text(l.Text))
	}
	return text
}

func (s Style) members(list []operation.Member) string {
	text := table(s, "MEMBER|ROLE|LAG|ADDRESS|API", list, func(m operation.Member) []any {
		return []any{m.Name + those(" (this)", m.Self), s.state(m.Role), m.Lag, m.Address, m.API}
	})
	for _, m := range list {
		notes := those("its provisioning differs from what is in force|it runs an older release", m.Differs, m.Older)
		if why := cmp.Or(m.Reason, notes); why != "" {
			text += string(s.paint(yellow, m.Name+": "+why)) + "\n"
		}
	}
	return text
}

// vpcs gives up the limits and the assigning end where the terminal is too narrow.
func (s Style) vpcs(vpcs []operation.VPC) string {
	state := func(v operation.VPC) drawn {
		return s.state(cmp.Or(those("failed|resetting|blocked here|blocked by peer|unconfirmed|checking",
			v.Failed, v.Resetting, v.BlockedLocal, v.BlockedRemote, v.Unconfirmed, v.Checking), "in-service"))
	}
	full := table(Style{Colour: s.Colour}, "PEER|VPCI|ASSIGNS|CALLS|OUT|CELLS/S|IN|CELLS/S|STATE", vpcs, func(v operation.VPC) []any {
		return []any{
			v.Peer, v.VPCI, v.Assigning, v.Connections,
			s.bar(v.UsedOut, v.LimitOut), fmt.Sprintf("%d/%d", v.UsedOut, v.LimitOut),
			s.bar(v.UsedIn, v.LimitIn), fmt.Sprintf("%d/%d", v.UsedIn, v.LimitIn), state(v),
		}
	})
	if s.Fold(full) == full {
		return full
	}
	booked := func(used, limit int64) drawn {
		bar, _, _ := strings.Cut(string(s.bar(used, limit)), " ")
		return drawn(fmt.Sprint(bar, " ", used))
	}
	return table(s, "PEER|VPCI|CALLS|OUT, CELLS/S|IN, CELLS/S|STATE", vpcs, func(v operation.VPC) []any {
		return []any{v.Peer, v.VPCI, v.Connections, booked(v.UsedOut, v.LimitOut), booked(v.UsedIn, v.LimitIn), state(v)}
	})
}

func prefixText(prefix string) string { return cmp.Or(prefix, "default") }

func routeRow(r operation.Route) []any {
	if r.AESA == "" && r.Transit == "" {
		r.Prefix = prefixText(r.Prefix)
	}
	return []any{r.Prefix, r.AESA, r.Transit, r.Via, unlessZero(r.MinDigits), r.Diverted}
}

func (s Style) ports(ports []operation.Port) string {
	text := table(s, "PORT|LOCAL|REMOTE|CUT|RECEIVED|SENT|UNKNOWN|ERRORS|LOST TO CUT|EMULATED LOSS", ports, func(p operation.Port) []any {
		n := p.Counters
		faults := n.HECErrors + n.CRCErrors + n.WrongSize + n.Strangers + n.SocketErrors + n.BadFrames + n.KernelDrops + n.Shed
		return []any{p.Name, p.Local, p.Remote, p.Cut, n.Received, n.Sent, n.Unknown, faults, n.Cut, unlessZero(n.EmulatedLosses)}
	})
	var rows [][]any
	for _, p := range ports {
		for _, v := range p.VPCs {
			rows = append(rows, []any{p.Name, v.VPI, v.Peer, v.VPCI, v.Connections, v.Unknown, those("looped", v.Looped), s.paint(red, v.Defect)})
		}
	}
	return text + "\n" + table(s, "PORT|VPI|PEER|VPCI|CONNECTIONS|UNKNOWN|LOOP|DEFECT", rows, func(row []any) []any { return row })
}

func (s Style) status(r *operation.Status) string {
	capture := "off"
	if r.Trace.On {
		capture = fmt.Sprintf("%s, %d packets", r.Trace.File, r.Trace.Packets)
	}
	cellCapture := ""
	if t := r.CellTrace; t.On {
		cellCapture = fmt.Sprintf("call %d to %s, %d packets", t.Call, t.File, t.Packets)
	}
	alarms := s.paint(0, "none")
	if r.Alarms > 0 {
		alarms = s.paint(red, fmt.Sprint(r.Alarms))
	}
	return pairs(
		"name", r.Name, "member", r.Member, "role", r.Role, "reason", r.Reason, "active member", r.Active,
		"point code", pointCode(r.PointCode, r.Dashed), "roles", r.Roles, "version", r.Version,
		"up for", r.Now.Sub(r.Started).Round(time.Second), "peers", fmt.Sprintf("%d of %d available", r.PeersAvailable, r.Peers),
		"calls", r.Calls, "alarms", alarms, "congestion", unlessZero(r.Congestion), "store octets", unlessZero(r.StoreOctets), "trace", capture,
		"cell trace", cellCapture,
	)
}

func (s Style) counters(n operation.Counters) string {
	tables := []string{s.causes(n.Failures), s.plain(n.Messages)}
	n.Failures, n.Messages = nil, nil
	text := s.plain(n)
	for _, t := range tables {
		if t != "" {
			text += "\n" + t
		}
	}
	return text
}

func (s Style) translations(list []sccp.TranslationStatus) string {
	return table(s, "TITLE|MODE|STATE|DESTINATIONS", list, func(t sccp.TranslationStatus) []any {
		destinations := named(t.Destinations, func(d sccp.DestinationStatus) any {
			text := fmt.Sprint("pc=", uint32(d.PointCode))
			if d.SSN != 0 {
				text += fmt.Sprint(" ssn=", d.SSN)
			}
			if d.Obstacle != "" {
				text += " (" + d.Obstacle + ")"
			}
			return text
		})
		return []any{t.Match, t.Mode, s.state(those("available|unreachable|congested", t.Available, !t.Available, t.Congested)), destinations}
	})
}

func (s Style) decision(d *operation.Decision) string {
	text := ""
	for _, step := range d.Steps {
		text += "  " + Text(step) + "\n"
	}
	if !d.Routed {
		return text + string(s.paint(red, "it would not be routed: "+d.Cause)) + "\n"
	}
	return text + fmt.Sprintf("it would go to point code %d, as %s\n", d.PointCode, Text(d.Called))
}

func (s Style) accounts(list []creditcall.AccountStatus) string {
	return table(s, "ACCOUNT|PAYER|PINS|WRONG PINS|ORIGINS|DESTINATIONS|STATE", list, func(a creditcall.AccountStatus) []any {
		state := those("unpaid|fraud|locked|updates locked", a.Unpaid, a.Fraud, a.Locked, a.UpdatesLocked)
		return []any{a.Number, a.ChargingNumber, len(a.Subaccounts), a.InvalidAttempts, a.Origins, a.Destinations, s.state(cmp.Or(state, "active"))}
	})
}
