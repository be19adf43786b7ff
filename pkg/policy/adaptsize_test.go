package policy_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Each object is requested twice, so half of the requests hit if it was admitted.
func TestAdaptSizeAdmitsByItsSize(t *testing.T) {
	for _, size := range []int64{1 << 10, 32 << 10, 96 << 10} {
		s := unitScenario(1<<20, 40_000, func(i int) int { return i / 2 })
		for i := range s.requests {
			s.requests[i].size = size
		}
		if got, want := 2*settledHitRatio(t, "adaptsize", s), math.Exp(-float64(size)/(32<<10)); math.Abs(got-want) > 0.015 {
			t.Errorf("it admits %.3f of the objects of %d bytes, want %.3f", got, size, want)
		}
	}
}

// Small and large objects are equally popular, and the cache has room for just the small ones.
// On such a trace its authors' code chooses 32 for c, and so takes the small ones in slowly.
func TestAdaptSizeLearnsToKeepLargeObjectsOut(t *testing.T) {
	const small, large = 100, 10_000
	random := rand.New(rand.NewPCG(1, 2))
	s := unitScenario(500*small, 40_000, func(int) int { return random.IntN(1000) })
	for i := range s.requests {
		s.requests[i].size = []int64{small, large}[s.requests[i].object%2]
	}
	const spec = "adaptsize:interval=5000"
	if scale := reportAfter(t, spec, s)["admission_bytes"]; scale < 28 || scale > 37 {
		t.Errorf("c is %.0f", scale)
	}
	if tuned, untuned := settledHitRatio(t, spec, s), settledHitRatio(t, "adaptsize", s); tuned < 0.25 || untuned > 0.05 {
		t.Errorf("hit ratio %.3f, and %.3f before any tuning; want over a quarter, and nearly 0", tuned, untuned)
	}
}

func TestAdaptSizeWarnsOfATraceTooShortToTuneOn(t *testing.T) {
	info := trace.Info{Requests: 10_000}
	if mustParse(t, "adaptsize").Caveat(info) == "" || mustParse(t, "adaptsize:interval=5000").Caveat(info) != "" {
		t.Error("only an interval that the trace does not reach should have a caveat")
	}
}
