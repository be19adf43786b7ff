package policy_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// reportAfter returns what a policy reports at the end of a scenario.
func reportAfter(t *testing.T, spec string, s scenario) map[string]float64 {
	t.Helper()
	on := traceOf(t, s.requests)
	cache := newCache(t, spec, on, s.capacity)
	err := on.Scan(context.Background(), 0, func(batch *trace.Batch) error {
		cache.Replay(batch, make([]bool, batch.Len()))
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return cache.(policy.Reporter).Report()
}

func lecarWeightAfter(t *testing.T, spec string, s scenario) float64 {
	t.Helper()
	return reportAfter(t, spec, s)["lru_weight"]
}

// driftAndScan returns a trace that suits LRU, and one that suits LFU.
func driftAndScan() (drifting, scanned scenario) {
	random := rand.New(rand.NewPCG(1, 2))
	drifting = unitScenario(100, 30_000, func(i int) int { return i/20 + random.IntN(80) })
	return drifting, unitScenario(100, 30_000, func(i int) int {
		if i%2 == 0 {
			return random.IntN(50)
		}
		return 50 + i
	})
}

// Object 0 is the victim of both experts, and returns one request later to a cache of two.
func TestLeCaRRegret(t *testing.T) {
	s := unitScenario(2, 4, func(i int) int { return i % 3 })
	if weight := lecarWeightAfter(t, "lecar", s); weight != 0.5 {
		t.Errorf("LRU's weight is %g, though both experts named the victim", weight)
	}
	weight := lecarWeightAfter(t, "lecar:variant=plain", s)
	got, want := math.Abs(math.Log(weight/(1-weight))), 0.45*math.Sqrt(0.005)
	if math.Abs(got-want) > 1e-12 {
		t.Errorf("the log of the weights' ratio moved by %g, want %g", got, want)
	}
}

func TestLeCaRFollowsTheBetterExpert(t *testing.T) {
	drifting, scanned := driftAndScan()
	if weight := lecarWeightAfter(t, "lecar", drifting); weight < 0.9 || weight > 0.99+1e-12 {
		t.Errorf("LRU's weight is %.3f where popularity drifts", weight)
	}
	if weight := lecarWeightAfter(t, "lecar", scanned); weight > 0.1 || weight < 0.01-1e-12 {
		t.Errorf("LRU's weight is %.3f under a scan", weight)
	}
	for expert, s := range map[string]scenario{"lru": drifting, "lfu-in-cache": scanned} {
		if got, want := settledHitRatio(t, "lecar", s), settledHitRatio(t, expert, s); got < want-0.02 {
			t.Errorf("hit ratio %.4f, where %s has %.4f", got, expert, want)
		}
	}
}
