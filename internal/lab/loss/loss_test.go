package loss

import (
	"math"
	"testing"
)

func TestThePromiseIsKeptAndTheLossIsThatOfTheFluidModel(t *testing.T) {
	s := Study{Capacity: 20000, PCR: 4000, SCR: 1000, MBS: 20, Buffer: 50, Overflows: []float64{1e-1, 1e-2}, Cells: 500_000, Seed: 1}
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range r.Points {
		if p.Alone.Ratio > p.Promised || p.Together.Ratio > p.Alone.Ratio || p.Sources <= int(s.Capacity/s.PCR) {
			t.Errorf("%+v", p)
		}
		// The exact loss of one on-off fluid source with a finite buffer.
		peak, mean, c := float64(s.PCR), float64(s.SCR), float64(p.Booked)
		decay := math.Exp(-float64(s.Buffer) * peak * (c - mean) / (float64(s.MBS) * (1 - mean/peak) * (peak - c) * c))
		ratio := mean * (peak - c) / (c * (peak - mean))
		exact := (peak - c) / peak * (1 - ratio) * decay / (1 - ratio*decay)
		if math.Abs(p.Alone.Ratio/exact-1) > 0.25 {
			t.Errorf("%.2e is lost, and theory has %.2e", p.Alone.Ratio, exact)
		}
	}
}
