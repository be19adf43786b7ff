package search_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cluster/search"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

type request = cachegridv1.SearchParametersRequest

// climb runs a search on a made-up BHR, and returns its best and its baseline.
func climb(t *testing.T, r *request, bhr func(spec string) float64) (best, baseline string) {
	t.Helper()
	r.Size, r.Metric = "1%", "bhr"
	s, err := search.New(r)
	if err != nil {
		t.Fatal(err)
	}
	specs, err := s.First(&cachegridv1.Trace{HasSizes: true, Objects: 10, Footprint: 100_000})
	if err != nil {
		t.Fatal(err)
	}
	tried := map[string]bool{}
	for round := 0; len(specs) > 0; round++ {
		var cells []*cachegridv1.Cell
		for _, spec := range specs {
			if _, err := policy.Parse(spec); err != nil || tried[spec] || round == s.Rounds {
				t.Fatalf("round %d has %s; tried before: %t; %v", round, spec, tried[spec], err)
			}
			tried[spec] = true
			cells = append(cells, &cachegridv1.Cell{Policy: spec, Metrics: &cachegridv1.Metrics{Bhr: bhr(spec)}})
		}
		specs = s.Record(cells)
	}
	return s.Best.GetPolicy(), s.Baseline.GetPolicy()
}

// distance is the squared error of the numbers that format scans from a spec, in logarithms.
func distance(spec, format string, peak ...float64) float64 {
	got := make([]float64, len(peak))
	var targets []any
	for i := range got {
		targets = append(targets, &got[i])
	}
	if _, err := fmt.Sscanf(spec, format, targets...); err != nil {
		return math.Inf(1)
	}
	var sum float64
	for i := range peak {
		off := math.Log(got[i] / peak[i])
		sum += off * off
	}
	return sum
}

func TestItFindsAPeak(t *testing.T) {
	for _, test := range []struct {
		policy   string
		classes  int32
		format   string
		peak     []float64
		baseline string
	}{
		{"gamma-lru", 0, "gamma-lru:gamma=%g", []float64{0.037}, "gamma-lru"},
		{"gamma-lru", 0, "gamma-lru:gamma=%g", []float64{1}, "gamma-lru"},
		{"gamma-lru:positions=8", 0, "gamma-lru:positions=8:gamma=%g", []float64{0.00002}, "gamma-lru:positions=8"},
		{"part", 0, "part:limits=%g/%g:shares=%g/%g/%g", []float64{700, 90_000, 15, 60, 25}, "part"},
		{"part", 2, "part:limits=%g:shares=%g/%g", []float64{5e6, 97, 3}, "part"},
		{"part:shares=1/3", 0, "part:shares=1/3:limits=%g", []float64{333}, "part"},
		{"part:limits=9/99", 0, "part:limits=9/99:shares=%g/%g/%g", []float64{40, 20, 40}, "part:limits=9/99"},
		{"part:inner=(part:limits=5)/lfu", 0, "part:inner=(part:limits=5)/lfu:limits=%g:shares=%g/%g", []float64{8000, 30, 70}, "part"},
	} {
		best, baseline := climb(t, &request{Policy: test.policy, Classes: test.classes}, func(spec string) float64 { return -distance(spec, test.format, test.peak...) })
		if distance(best, test.format, test.peak...) > 0.05*0.05*float64(len(test.peak)) || baseline != test.baseline {
			t.Errorf("%s: found %s for %v, with the baseline %s", test.policy, best, test.peak, baseline)
		}
	}
}

func TestWhereNothingIsBetterItKeepsThePapersChoice(t *testing.T) {
	for typed, want := range map[string]string{"part": "part:limits=2048/6144:shares=10/20/70", "gamma-lru": "gamma-lru:gamma=0.1"} {
		if best, _ := climb(t, &request{Policy: typed}, func(string) float64 { return 0.5 }); best != want {
			t.Errorf("got %s, not %s", best, want)
		}
	}
	climb(t, &request{Policy: "part", Classes: 8}, func(string) float64 { return 0.5 })
}

func TestRefusals(t *testing.T) {
	for want, r := range map[string]*request{
		"size: is required":               {Policy: "part"},
		"size: a search takes one size":   {Policy: "part", Size: "1%,2%"},
		"policy: is required":             {Size: "1"},
		"policy: a search takes one":      {Policy: "part,gamma-lru", Size: "1"},
		`not those of "lru"`:              {Policy: "lru", Size: "1"},
		"gamma is given":                  {Policy: "gamma-lru:gamma=0.1", Size: "1"},
		"both given":                      {Policy: "part:limits=5,shares=1/2", Size: "1"},
		`did you mean "inner"`:            {Policy: "part:iner=lfu", Size: "1"},
		"limits makes 2 classes, but":     {Policy: "part:limits=5", Size: "1", Classes: 4},
		"classes: 9 is not from 2 to 8":   {Policy: "part", Size: "1", Classes: 9},
		"classes: only part":              {Policy: "gamma-lru", Size: "1", Classes: 2},
		`metric: unknown metric "bh"`:     {Policy: "part", Size: "1", Metric: "bh"},
		"max_rounds: 101 is not from 1 t": {Policy: "part", Size: "1", MaxRounds: 101},
	} {
		if _, err := search.New(r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, not %q", r, err, want)
		}
	}
}
