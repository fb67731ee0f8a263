package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// carried is what show vpcs adds while there is traffic. Test cells alone add nothing,
// since scenarios compare its text.
func (s Style) carried(vpcs []operation.VPC) string {
	if !slices.ContainsFunc(vpcs, func(v operation.VPC) bool { return v.Busy || v.Queued > 0 || v.Dropped > 0 }) {
		return ""
	}
	return "\n" + table(s, "PEER|VPCI|CARRIED OUT|CELLS/S|CELLS/S IN|QUEUED|DROPPED|DELAY MS", vpcs, func(v operation.VPC) []any {
		if v.Port == "" {
			return []any{v.Peer, v.VPCI, "no port", nil, nil, nil, nil, nil}
		}
		return []any{v.Peer, v.VPCI, s.bar(int64(v.CarriedOut), v.CapacityOut), v.CarriedOut, v.CarriedIn, v.Queued, v.Dropped, v.DelayMS}
	})
}

// cellCounts leaves rates and queues to show traffic.
func (s Style) cellCounts(counts []operation.CellCount) string {
	type counters struct {
		Direction string `json:"direction"`
		Through   bool   `json:"through"`
		PCR       uint32 `json:"pcr,omitempty"`
		fabric.Counters
	}
	rows := make([]counters, len(counts))
	for i, n := range counts {
		rows[i] = counters{n.Direction, n.Through, n.PCR, n.Counters}
	}
	return s.plain(rows)
}

func (s Style) traffic(r *operation.TrafficReply) string {
	text := s.paths(r.Paths) + s.callTraffic(r.Call)
	if r.Lacking != "" {
		text += Text(r.Lacking) + "\n"
	}
	return text
}

func (s Style) callTraffic(counts []operation.CellCount) string {
	const headings = "DIRECTION|SOURCE|CELLS/S|ALLOWED|QUEUED|DELAY MS|DROPPED|LOSS|POLICED|MISSING"
	return table(s, headings, counts, func(n operation.CellCount) []any {
		lost := n.Dropped + n.Shed
		return []any{
			n.Direction, n.Source, n.Carried, unlessZero(n.Allowed), n.Queued, n.DelayMS,
			lost, loss(lost, n.Passed+n.Shed), n.Policed, unlessZero(n.Missing),
		}
	})
}

// paths has a row for all that leaves by a path, and one for each class that has had cells.
func (s Style) paths(paths []operation.Path) string {
	var rows [][]any
	var portless []string
	for _, p := range paths {
		if p.Cells == nil {
			portless = append(portless, p.Name)
		} else {
			rows = append(rows, pathRows(p.Name, p.Cells)...)
		}
	}
	const headings = "PATH|CLASS|IN/S|OUT/S|ALLOWED|QUEUED|DELAY MS|DROPPED|LOSS|POLICED|TAGGED"
	text := table(s, headings, rows, func(row []any) []any { return row })
	if portless != nil {
		text += Text("no port, and so no cells: "+strings.Join(portless, ", ")) + "\n"
	}
	return text
}

func pathRows(name string, v *operation.Carriage) [][]any {
	row := func(class string, in, allowed any, t operation.ClassTraffic) []any {
		return []any{
			name, class, in, t.Carried, allowed, t.Queued, t.DelayMS,
			t.Dropped, loss(t.Dropped, t.Sent+t.Dropped+uint64(t.Queued)), t.Policed, unlessZero(t.Tagged),
		}
	}
	var rows [][]any
	all := operation.ClassTraffic{Flow: operation.Flow{Carried: v.CarriedOut, Queued: v.Queued, DelayMS: v.DelayMS}, Dropped: v.Dropped}
	for _, class := range atm.Categories() {
		t, had := v.CarriedBy[class.String()]
		if !had {
			continue
		}
		all.Sent += t.Sent
		all.Policed += t.Policed
		all.Tagged += t.Tagged
		var allowed any
		if class == atm.ABR {
			allowed = unlessZero(v.Allowed)
		}
		rows = append(rows, row(class.String(), nil, allowed, t))
	}
	return slices.Insert(rows, 0, row("all", v.CarriedIn, unlessZero(v.Allowed), all))
}

// loss is a share of the cells offered. Only none looks like none, and no cells have no share.
func loss(lost, offered uint64) string {
	switch {
	case offered == 0:
		return ""
	case lost == 0:
		return "0%"
	case lost*1000 < offered:
		return "<0.1%"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(lost)/float64(offered))
}
