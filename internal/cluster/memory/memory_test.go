package memory

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func generated(t *testing.T, objects, requests int) trace.Trace {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	var batch trace.Batch
	for i := range requests {
		object := i
		if i >= objects {
			object = random.IntN(1 + random.IntN(objects))
		}
		batch.Objects, batch.Sizes = append(batch.Objects, uint32(object)), append(batch.Sizes, int64(100+object*7919%9000))
		batch.Times = append(batch.Times, int64(i)*1000)
	}
	made, err := trace.FromBatch(batch)
	if err != nil {
		t.Fatal(err)
	}
	return made
}

// allocated is everything that a replay allocates, which its heap cannot pass whenever the collector runs.
func allocated(t *testing.T, spec policy.Spec, replayed trace.Trace) int64 {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if _, err := sim.Run(t.Context(), replayed, sim.Cell{Policy: spec, Capacity: replayed.Info().Footprint * 9 / 10}, nil); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestEveryPolicyStaysWithinItsEstimate(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector changes what is allocated")
	}
	texts := []string{"lru-k:k=8", "lnc-r-w3:k=8", "lru:admit-after=2", "part:inner=dcm", "part:inner=belady"}
	for _, description := range policy.All() {
		texts = append(texts, description.Name)
	}
	// Just past a power of two, growing arrays have wasted the most.
	small, wide, long := generated(t, 2100, 5000), generated(t, 37_000, 80_000), generated(t, 2100, 100_000)
	for _, text := range texts {
		spec, err := policy.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		fixed := allocated(t, spec, small)
		if fixed > fixedBytes/4 {
			t.Errorf("%s takes %d bytes on a tiny trace", text, fixed)
		}
		const slack = 1 << 20 // of the fixed bytes, for tables that grow only up to a bound
		for _, large := range []trace.Trace{wide, long} {
			if got, want := allocated(t, spec, large)-fixed, spec.Memory(large.Info())+slack; got > want {
				t.Errorf("%s takes %d bytes for %d objects and %d requests, and the estimate is %d", text, got, large.Info().Objects, large.Info().Requests, want)
			}
		}
	}
}
