package blocking

import (
	"context"
	"encoding/xml"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestErlangBMatchesTheTables(t *testing.T) {
	// Tables give the load for a grade of service, to three or four figures.
	for _, c := range []struct {
		erlangs  float64
		circuits int
		want     float64
	}{{10, 15, 0.0365}, {1, 1, 0.5}, {2, 2, 0.4}, {4.461, 10, 0.01}, {5.084, 10, 0.02}, {20.34, 30, 0.01}, {21.93, 30, 0.02}, {84.06, 100, 0.01}} {
		if got := erlangB(c.erlangs, c.circuits); !(math.Abs(got/c.want-1) < 0.003) {
			t.Errorf("%v erlangs on %d circuits: %v, want %v", c.erlangs, c.circuits, got, c.want)
		}
	}
}

// productForm sums the probability of every state, one by one.
func productForm(erlangs []float64, widths []int, capacity int) []float64 {
	blocking, total := make([]float64, len(widths)), 0.0
	var visit func(class, free int, weight float64)
	visit = func(class, free int, weight float64) {
		if class == len(widths) {
			total += weight
			for k, width := range widths {
				if width > free {
					blocking[k] += weight
				}
			}
			return
		}
		for n := 0; n*widths[class] <= free; n++ {
			visit(class+1, free-n*widths[class], weight*math.Pow(erlangs[class], float64(n))/math.Gamma(float64(n+1)))
		}
	}
	visit(0, capacity, 1)
	for k := range blocking {
		blocking[k] /= total
	}
	return blocking
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*b }

func TestTheoryMatchesTheProductForm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		capacity, scale := 1+random.IntN(30), 1+random.IntN(4)
		s := Study{Capacity: uint32(capacity*scale + random.IntN(scale))}
		var erlangs []float64
		var widths []int
		load := 0.0
		for range 1 + random.IntN(4) {
			a, width := 0.1+10*random.Float64(), 1+random.IntN(capacity)
			erlangs, widths, load = append(erlangs, a), append(widths, width), load+a
			s.Classes = append(s.Classes, Class{uint32(width * scale), a})
		}
		got := s.theory(load)
		for k, want := range productForm(erlangs, widths, capacity) {
			if !near(got[k], want) {
				t.Fatalf("%+v, class %d: %v, want %v", s, k, got[k], want)
			}
		}
	}
}

func TestKaufmanRobertsDoesNotOverflow(t *testing.T) {
	got, want := kaufmanRoberts([]float64{20_000, 30_000}, []int{3, 3}, 150_000), erlangB(50_000, 50_000)
	if !near(got[0], want) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestBatchMeans(t *testing.T) {
	var counts tally
	for i := range counts {
		counts[i].offered, counts[i].refused = 100, 8+4*(i%2)
	}
	// The means are 0.08 and 0.12, so the standard error is 0.02/sqrt(19).
	p := counts.estimate()
	if margin := 2.093 * 0.02 / math.Sqrt(19); !near(p.Low, 0.1-margin) || !near(p.High, 0.1+margin) {
		t.Errorf("%+v, want 0.1 ± %v", p, margin)
	}
	if none := (Point{Offered: 1000}); none.judge(0.001) != TooFew || none.judge(0.1) != Outside {
		t.Error("having no refusals must count against theory if, and only if, many were expected")
	}
}

func run(t *testing.T, s Study) *Report {
	t.Helper()
	r, err := s.Run(t.Context(), func(int) {})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestExchangesBlockAsTheorySaysAndNotAsAnotherCapacityWould(t *testing.T) {
	for _, s := range []Study{
		{Capacity: 1500, Classes: []Class{{100, 1}}, Loads: []float64{10}, Calls: 40_000, Seed: 1},
		{Capacity: 1200, Classes: []Class{{100, 3}, {300, 1}}, Loads: []float64{5}, Calls: 40_000, Seed: 1},
	} {
		for k, p := range run(t, s).Points {
			if p.Verdict != Within || p.Offered == 0 {
				t.Errorf("%s: %+v", s.formula(), p)
			}
			for _, capacity := range []uint32{s.Capacity - 100, s.Capacity + 100} {
				wrong := s
				wrong.Capacity = capacity
				if p.judge(wrong.theory(p.Load)[k]) != Outside {
					t.Errorf("a capacity of %d would pass for %d: %+v", capacity, s.Capacity, p)
				}
			}
		}
	}
}

func TestAPointDependsOnlyOnItsSeedAndLoad(t *testing.T) {
	s := Study{Capacity: 3, Classes: []Class{{1, 1}}, Loads: []float64{2, 3}, Calls: 1000}
	first := run(t, s).Points[1]
	s.Loads = s.Loads[1:]
	if again := run(t, s).Points[0]; again != first {
		t.Errorf("%+v, then %+v", first, again)
	}
	s.Seed++
	if other := run(t, s).Points[0]; other == first {
		t.Error("the seed changes nothing")
	}
}

func TestAStudyCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := Study{Capacity: 3, Classes: []Class{{1, 1}}, Loads: []float64{2, 3}, Calls: 1000}
	if _, err := s.Run(ctx, func(int) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	cancel()
}

func TestPlotIsWellFormedAtTheExtremes(t *testing.T) {
	for _, c := range []struct {
		study Study
		dots  int
	}{
		{Study{Capacity: 4, Classes: []Class{{1, 1}, {2, 1}}, Loads: []float64{3, 1}}, 4},
		{Study{Capacity: 1, Classes: []Class{{1, 1}}, Loads: []float64{5}}, 1},
		{Study{Capacity: 60_000, Classes: []Class{{1, 1e6}, {2, 1e-6}}, Loads: []float64{0.01}}, 0},
	} {
		c.study.Calls = 1000
		svg := run(t, c.study).SVG()
		var picture struct {
			Curves []struct{} `xml:"polyline"`
			Dots   []struct{} `xml:"g>title"`
		}
		if err := xml.Unmarshal([]byte(svg), &picture); err != nil || len(picture.Curves) != len(c.study.Classes) || len(picture.Dots) != c.dots ||
			strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") || strings.Contains(svg, "%!") {
			t.Errorf("%+v: %v\n%s", c.study, err, svg)
		}
	}
}
