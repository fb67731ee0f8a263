package operation

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
)

// each converts a list. It never returns nil, so JSON has [] for none.
func each[A, B any](list []A, convert func(A) B) []B {
	all := make([]B, len(list))
	for i, a := range list {
		all[i] = convert(a)
	}
	return all
}

// Peer is an adjacent exchange.
type Peer struct {
	Name           string `json:"name" help:"its name"`
	PointCode      uint32 `json:"point_code" help:"its point code"`
	Dashed         string `json:"point_code_dashed" help:"the same, dashed"`
	Option         int    `json:"option" help:"the assignment option"`
	Available      bool   `json:"available" help:"whether calls can go there"`
	Reachable      bool   `json:"reachable" help:"whether MTP reaches it"`
	UserPart       bool   `json:"user_part" help:"whether its B-ISUP answers"`
	Congestion     int    `json:"congestion" help:"the level that it last told, 0 to 2"`
	ReductionStep  int    `json:"reduction_step" help:"the step of traffic reduction for signalling congestion"`
	TrafficPercent int    `json:"traffic_percent" help:"the share of new calls that is let through"`
	Connections    int    `json:"connections" help:"call legs to it"`
	Resets         int    `json:"resets" help:"resets that it has yet to acknowledge"`
}

func showPeers(c *command, _ *None) ([]Peer, error) {
	peers := []Peer{}
	for _, p := range c.exchange.Peers() {
		peers = append(peers, Peer{
			Name: p.Name, PointCode: uint32(p.PointCode), Dashed: c.engine.Config().Exchange.Variant.Dashed(p.PointCode),
			Option: max(int(p.Option), 1), Available: p.Available, Reachable: p.Reachable, UserPart: p.UserPart,
			Congestion: int(p.Congestion), ReductionStep: p.ReductionStep, TrafficPercent: p.TrafficPercent,
			Connections: p.Connections, Resets: p.Resets,
		})
	}
	return peers, nil
}

// VPCsRequest lists VPCs.
type VPCsRequest struct {
	Peer string `json:"peer,omitempty" arg:"[PEER]" names:"peer" help:"only those to this peer"`
}

// VPC is a virtual path connection. Rates are in cells/s, and out is towards the peer.
type VPC struct {
	Peer          string             `json:"peer" help:"the adjacent exchange"`
	VPCI          uint16             `json:"vpci" help:"its identifier"`
	Assigning     bool               `json:"assigning" help:"whether this end assigns its VCIs and bandwidth"`
	BlockedLocal  bool               `json:"blocked_local" help:"blocked by this end"`
	BlockedRemote bool               `json:"blocked_remote" help:"blocked by the peer"`
	Unconfirmed   bool               `json:"unconfirmed" help:"the peer has yet to acknowledge a change of blocking"`
	Resetting     bool               `json:"resetting" help:"a reset is under way"`
	Failed        bool               `json:"failed" help:"a transmission alarm stands"`
	Checking      bool               `json:"checking" help:"a consistency check is under way"`
	Connections   int                `json:"connections" help:"VCIs in use"`
	UsedOut       int64              `json:"used_out" help:"cells/s booked towards the peer"`
	UsedIn        int64              `json:"used_in" help:"cells/s booked from the peer"`
	LimitOut      int64              `json:"limit_out" help:"the most that admission books towards the peer"`
	LimitIn       int64              `json:"limit_in" help:"the most that it books from the peer"`
	CapacityOut   int64              `json:"capacity_out" help:"the capacity towards the peer"`
	CapacityIn    int64              `json:"capacity_in" help:"the capacity from the peer"`
	UsedBy        map[string]Booking `json:"used_by" help:"what each class has booked"`
	Port          string             `json:"port,omitempty" help:"the fabric's port; without one, no cells are counted"`
	Carriage
}

// Booking is what one class has booked.
type Booking struct {
	Out int64 `json:"out" help:"cells/s towards the peer"`
	In  int64 `json:"in" help:"cells/s from the peer"`
}

func showVPCs(c *command, q *VPCsRequest) ([]VPC, error) {
	all, cells := []VPC{}, c.survey()
	for _, v := range c.exchange.VPCs() {
		if q.Peer != "" && v.Peer != q.Peer {
			continue
		}
		by := map[string]Booking{}
		for class, used := range v.UsedBy {
			by[class.String()] = Booking(used)
		}
		path := fabric.VPC{Peer: v.Peer, VPCI: uint16(v.VPCI)}
		all = append(all, VPC{
			Peer: v.Peer, VPCI: uint16(v.VPCI), Assigning: v.Assigning, BlockedLocal: v.BlockedLocal, BlockedRemote: v.BlockedRemote,
			Unconfirmed: v.Unconfirmed, Resetting: v.Resetting, Failed: v.Failed, Checking: v.Checking, Connections: v.Connections,
			UsedOut: v.Used.Out, UsedIn: v.Used.In, LimitOut: v.Limit.Out, LimitIn: v.Limit.In,
			CapacityOut: v.Capacity.Out, CapacityIn: v.Capacity.In, UsedBy: by, Port: cells.ports[path], Carriage: cells.carriage[path],
		})
	}
	return all, c.knownPeer(q.Peer)
}

// AlarmsRequest lists alarms.
type AlarmsRequest struct {
	All bool `json:"all,omitempty" help:"also the last 256 that have cleared"`
}

func showAlarms(c *command, q *AlarmsRequest) ([]engine.Alarm, error) {
	return c.engine.Alarms(q.All), nil
}

// Reset is a reset under way.
type Reset struct {
	Peer     string    `json:"peer" help:"the adjacent exchange"`
	Resource string    `json:"resource" help:"what is being reset"`
	Since    time.Time `json:"since" help:"when it began"`
	Sent     int       `json:"sent" help:"how often it has been sent"`
	Overdue  bool      `json:"overdue" help:"whether T17b has expired"`
}

func showResets(c *command, _ *None) ([]Reset, error) {
	all := []Reset{}
	for _, r := range c.exchange.Resets() {
		all = append(all, Reset{r.Peer, resourceText(r.Resource), r.Since, r.Sent, r.Overdue})
	}
	return all, nil
}

// Route sends calls to peers.
type Route struct {
	Prefix    string   `json:"prefix" help:"the digits that it matches; empty for all"`
	AESA      string   `json:"aesa,omitempty" help:"or the start of an AESA"`
	Transit   string   `json:"transit,omitempty" help:"or a transit network"`
	Via       []string `json:"via" help:"peers, in order of preference"`
	MinDigits int      `json:"min_digits,omitempty" help:"the digits that an overlap call needs to go on"`
	Diverted  string   `json:"diverted,omitempty" help:"the temporary alternative peer"`
}

func showRoutes(c *command, _ *None) ([]Route, error) {
	all, diverted := []Route{}, c.exchange.TemporaryRoutes()
	for _, r := range c.engine.Config().Exchange.Routes {
		route := Route{Prefix: r.Prefix, AESA: r.AESA, Transit: r.TransitNetwork, Via: r.Via, MinDigits: r.MinDigits}
		if r.AESA == "" && r.TransitNetwork == "" {
			route.Diverted = diverted[r.Prefix]
		}
		all = append(all, route)
	}
	return all, nil
}

// Line is a subscriber.
type Line struct {
	Number    string   `json:"number" help:"its number"`
	Answer    string   `json:"answer" help:"what it does when called"`
	Alert     string   `json:"alert" help:"how the caller hears of alerting"`
	Modify    string   `json:"modify" help:"what it does with a modification"`
	MaxRate   uint32   `json:"max_rate,omitempty" help:"the most cells/s that it takes for a call"`
	AESA      string   `json:"aesa,omitempty" help:"its end system address"`
	Port      string   `json:"port,omitempty" help:"where its equipment is; absent if it is simulated"`
	State     string   `json:"state,omitempty" help:"that of its access"`
	Addresses []string `json:"addresses,omitempty" help:"those that it has registered"`
}

func showLines(c *command, _ *None) ([]Line, error) {
	all, accesses := []Line{}, c.engine.Accesses()
	for _, l := range c.engine.Config().Exchange.Lines {
		line := Line{Number: l.Number, Answer: l.Answer.String(), Alert: l.Alert.String(), Modify: l.Modify.String(), MaxRate: l.MaxRate}
		if !l.AESA.IsZero() {
			line.AESA = l.AESA.String()
		}
		if l.Port != "" {
			line.Port, line.State, line.Addresses, accesses = l.Port, accesses[0].State, accesses[0].Addresses, accesses[1:]
		}
		all = append(all, line)
	}
	return all, nil
}

// Timer is a timer of Q.2764 table 11-1.
type Timer struct {
	Name     string   `json:"name" help:"its name in the standard"`
	Value    Duration `json:"value" help:"what it is set to"`
	Default  Duration `json:"default" help:"its default"`
	Min      Duration `json:"min,omitempty" help:"the least that the standard allows"`
	Max      Duration `json:"max,omitempty" help:"the most"`
	Expiries uint64   `json:"expiries" help:"how often it has expired"`
	Title    string   `json:"title" help:"what it waits for"`
}

func showTimers(c *command, _ *None) ([]Timer, error) {
	counters, set := c.exchange.Counters(), c.engine.Config().Exchange.Timers
	return each(bisup.Timers(), func(t bisup.Timer) Timer {
		s := t.Spec()
		return Timer{s.Name, Duration(set.Of(t)), Duration(s.Default), Duration(s.Min), Duration(s.Max), counters.Expiries[t], s.Title}
	}), nil
}

// MessagesRequest lists recent messages.
type MessagesRequest struct {
	Limit uint32 `json:"limit,omitempty" help:"how many; 40 by default, and at most 1000"`
}

func showMessages(c *command, q *MessagesRequest) ([]engine.MessageView, error) {
	return c.engine.Messages(0, int(min(cmp.Or(q.Limit, 40), DefaultPage))), nil
}
