// Package blocking holds admission control against teletraffic theory. It offers
// Poisson traffic to two exchanges that share one VPC, on virtual time, and puts
// the share of calls that they refuse beside Erlang's loss formula or the
// Kaufman-Roberts recursion.
package blocking

import "slices"

// erlangB returns the blocking of a load on a group of circuits. The recursion
// avoids the factorials of the closed form.
func erlangB(erlangs float64, circuits int) float64 {
	b := 1.0
	for n := 1; n <= circuits; n++ {
		b = erlangs * b / (float64(n) + erlangs*b)
	}
	return b
}

// kaufmanRoberts returns the blocking of classes that share a capacity freely.
// A call of class k takes widths[k] units, which is at most the capacity.
func kaufmanRoberts(erlangs []float64, widths []int, capacity int) []float64 {
	const large = 1e200
	widest := slices.Max(widths)
	weight := make([]float64, capacity+1) // of having so many units busy
	weight[0] = 1
	total := 1.0
	for busy := 1; busy <= capacity; busy++ {
		for k, width := range widths {
			if width <= busy {
				weight[busy] += erlangs[k] * float64(width) * weight[busy-width] / float64(busy)
			}
		}
		if total += weight[busy]; total > large { // only the ratios matter
			total /= large
			for i := max(0, busy-widest); i <= busy; i++ {
				weight[i] /= large
			}
		}
	}
	blocking := make([]float64, len(widths))
	for k, width := range widths {
		for _, w := range weight[capacity-width+1:] {
			blocking[k] += w / total
		}
	}
	return blocking
}

// unit returns the greatest rate of which every class takes a whole number.
func (s Study) unit() uint32 {
	var gcd uint32
	for _, c := range s.Classes {
		for rest := c.Rate; rest != 0; {
			gcd, rest = rest, gcd%rest
		}
	}
	return gcd
}

// shares returns each class's part of the calls.
func (s Study) shares() []float64 {
	total := 0.0
	for _, c := range s.Classes {
		total += c.Weight
	}
	shares := make([]float64, len(s.Classes))
	for k, c := range s.Classes {
		shares[k] = c.Weight / total
	}
	return shares
}

// theory returns the blocking of each class at a load.
func (s Study) theory(load float64) []float64 {
	unit := s.unit()
	if len(s.Classes) == 1 {
		return []float64{erlangB(load, int(s.Capacity/unit))}
	}
	erlangs, widths := s.shares(), make([]int, len(s.Classes))
	for k, c := range s.Classes {
		erlangs[k] *= load
		widths[k] = int(c.Rate / unit)
	}
	return kaufmanRoberts(erlangs, widths, int(s.Capacity/unit))
}

func (s Study) formula() string {
	if len(s.Classes) == 1 {
		return "Erlang B"
	}
	return "Kaufman-Roberts"
}
