// Package loss measures the cells that on-off sources lose on a VPC that equivalent
// capacity has filled, beside the figure that admission promised. It runs the real
// admission control and the real switch, on virtual time.
package loss

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/fabric"
)

// Study says what to measure. Rates are in cells/s.
type Study struct {
	Capacity uint32 `json:"capacity"`
	// Each source sends bursts at PCR, of MBS cells on average, with a mean rate of SCR.
	PCR       uint32    `json:"pcr"`
	SCR       uint32    `json:"scr"`
	MBS       uint32    `json:"mbs"`
	Buffer    uint32    `json:"buffer"`
	Overflows []float64 `json:"overflows"` // the probabilities to promise
	Cells     int       `json:"cells"`     // offered for each
	Seed      uint64    `json:"seed"`
}

// Point is the loss under one promise.
type Point struct {
	Promised float64 `json:"promised"`
	Booked   int64   `json:"booked"` // by each source
	Sources  int     `json:"sources"`
	// Alone is one source on a VPC of just the rate that it books, which is the case that the formula describes.
	Alone Measurement `json:"alone"`
	// Together is as many sources as are admitted, beside a flood of best effort.
	Together Measurement `json:"together"`
}

// Measurement counts the cells of the on-off sources.
type Measurement struct {
	Offered uint64  `json:"offered"`
	Lost    uint64  `json:"lost"`
	Ratio   float64 `json:"ratio"`
}

// Report is a study with its results.
type Report struct {
	Study
	Points []Point `json:"points"`
}

const maxCells = 1_000_000_000

func (s *Study) flow() atm.Flow { return atm.Flow{PCR: s.PCR, SCR: s.SCR, MBS: s.MBS} }

func (s *Study) policy(overflow float64) cac.Policy {
	capacity := cac.Bandwidth{Out: int64(s.Capacity), In: int64(s.Capacity)}
	return cac.Policy{Capacity: capacity, Model: cac.EquivalentCapacity, Buffer: s.Buffer, Overflow: overflow}
}

// Validate reports the first mistake.
func (s *Study) Validate() error {
	switch {
	case s.SCR == 0 || s.SCR >= s.PCR || s.PCR > s.Capacity:
		return errors.New("the SCR must be below the PCR, and that no more than the capacity")
	case s.Capacity > fabric.MaxSourceRate/10:
		return fmt.Errorf("the capacity is at most %d cells/s", fabric.MaxSourceRate/10)
	case s.MBS == 0 || s.Buffer == 0:
		return errors.New("the burst and the buffer are at least 1 cell")
	case s.Cells < 1 || s.Cells > maxCells:
		return fmt.Errorf("1 to %d cells can be offered", maxCells)
	}
	for _, overflow := range s.Overflows {
		if !(overflow > 0 && overflow < 1) {
			return fmt.Errorf("a probability of %v is not between 0 and 1", overflow)
		}
	}
	return nil
}

// Run measures each point in turn.
func (s *Study) Run(ctx context.Context) (*Report, error) {
	r := &Report{Study: *s}
	for _, overflow := range s.Overflows {
		policy := s.policy(overflow)
		p := Point{Promised: overflow, Booked: policy.Demand(atm.SBR, s.flow()), Sources: s.admitted(policy)}
		var alone, together error
		p.Together, together = s.measure(ctx, policy, p.Sources, true)
		policy.Capacity.Out = p.Booked
		p.Alone, alone = s.measure(ctx, policy, 1, false)
		if err := errors.Join(together, alone); err != nil {
			return nil, err
		}
		r.Points = append(r.Points, p)
	}
	return r, nil
}

func (s *Study) admitted(policy cac.Policy) (sources int) {
	var account cac.Account
	account.SetPolicy(policy)
	traffic := atm.Symmetric(s.flow())
	for account.Fits(atm.SBR, traffic, cac.Outgoing, cac.Bandwidth{}) {
		account.Rebook(atm.SBR, cac.Bandwidth{}, account.Demand(atm.SBR, traffic, cac.Outgoing))
		sources++
	}
	return sources
}

// measure polices nothing, since bursts of random length would break any MBS.
func (s *Study) measure(ctx context.Context, policy cac.Policy, sources int, flood bool) (m Measurement, _ error) {
	now, cells, trunk := time.Unix(int64(s.Seed%(1<<32)), 0), fabric.NewSwitch(), fabric.VPC{Peer: "far", VPCI: 1}
	_, err := cells.Configure(now, fabric.Config{
		Ports: []fabric.Port{{Name: "trunk", Continuity: -1}},
		VPCs:  []fabric.Mapping{{VPC: trunk, Port: "trunk", Queue: fabric.QueueFor(&policy)}},
	})
	start := func(id int, class atm.Category, flow atm.Flow, pattern fabric.Pattern) error {
		out, contract := fabric.End{VPC: trunk, VCI: uint16(32 + id)}, fabric.Contract{Category: class, Traffic: atm.Symmetric(flow)}
		if err := cells.Connect(fabric.Connection{ID: uint64(id), Out: out, Forward: true, Contract: contract}); err != nil {
			return err
		}
		return cells.SetSource(now, fabric.Source{ID: uint64(id), Pattern: pattern})
	}
	for id := 1; id <= sources && err == nil; id++ {
		err = start(id, atm.SBR, s.flow(), fabric.OnOff)
	}
	if flood && err == nil {
		err = start(0, atm.UBR, atm.Flow{PCR: s.Capacity}, fabric.Greedy)
	}
	for err == nil && m.Offered < uint64(s.Cells) {
		for range 1000 {
			now, _ = cells.Deadline() // a source always has one
			cells.Advance(now)
			cells.Drain()
		}
		t := cells.Traffic(now)[trunk]
		m.Lost = t.Counters[atm.SBR].Dropped
		m.Offered = t.Counters[atm.SBR].Carried + m.Lost + uint64(t.Out[atm.SBR].Queued)
		err = ctx.Err()
	}
	m.Ratio = float64(m.Lost) / float64(max(m.Offered, 1))
	return m, err
}

// Table returns the report as text.
func (r *Report) Table() string {
	var b strings.Builder
	fmt.Fprintf(&b, "One VPC of %d cells/s; bursts of %d cells at %d cells/s, with a mean of %d; a buffer of %d cells.\n",
		r.Capacity, r.MBS, r.PCR, r.SCR, r.Buffer)
	fmt.Fprintf(&b, "%d cells for each figure; seed %d.\n\n", r.Cells, r.Seed)
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "PROMISED\tBOOKED\tLOST ALONE\tRATIO\tSOURCES\tLOST TOGETHER\tRATIO\tTHE PROMISE IS\t\n")
	for _, p := range r.Points {
		verdict := "kept"
		if max(p.Alone.Ratio, p.Together.Ratio) > p.Promised {
			verdict = "broken"
		}
		fmt.Fprintf(table, "%.1e\t%d\t%d\t%.1e\t%d\t%d\t%.1e\t%s\t\n",
			p.Promised, p.Booked, p.Alone.Lost, p.Alone.Ratio, p.Sources, p.Together.Lost, p.Together.Ratio, verdict)
	}
	_ = table.Flush() // into memory
	return b.String()
}
