package sim_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/derived"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// keeper remembers what is derived from it, and counts its readings.
type keeper struct {
	trace.Trace
	kept  map[string]derived.Value
	scans int
}

func (k *keeper) Keep(_ context.Context, key string, compute func() (derived.Value, error)) (value derived.Value, err error) {
	if k.kept[key] == nil {
		k.kept[key], err = compute()
	}
	return k.kept[key], err
}

func (k *keeper) Scan(ctx context.Context, columns trace.Columns, visit func(*trace.Batch) error) error {
	k.scans++
	return k.Trace.Scan(ctx, columns, visit)
}

// skewedTrace follows Zipf's law with exponent 1, so one object has 7% of the
// requests. A share of them repeat a recent request.
func skewedTrace(t *testing.T, requests int, repeats float64, size func(object uint32) int64) *keeper {
	t.Helper()
	random := rand.New(rand.NewPCG(6, 6))
	var b trace.Batch
	ids := map[int]uint32{}
	for i := range requests {
		rank := int(math.Pow(float64(requests), random.Float64()))
		if _, seen := ids[rank]; !seen && (i < 10 || random.Float64() >= repeats) {
			ids[rank] = uint32(len(ids))
		}
		object, known := ids[rank]
		if !known {
			object = b.Objects[i-1-random.IntN(10)]
		}
		b.Objects, b.Sizes, b.Delays = append(b.Objects, object), append(b.Sizes, size(object)), append(b.Delays, 100+size(object))
	}
	loaded, err := trace.FromBatch(b)
	if err != nil {
		t.Fatal(err)
	}
	return &keeper{Trace: loaded, kept: map[string]derived.Value{}}
}

func evenSizes(object uint32) int64 { return int64(1 + object*7919%100) }

func TestEstimatesAreNearTheExactFigures(t *testing.T) {
	on := skewedTrace(t, 100_000, 0, evenSizes)
	var sum, count float64
	for _, text := range []string{"lru", "s3-fifo", "gd-size", "belady", "pfoo-l", "infinite"} {
		cell := sim.Cell{Policy: spec(t, text), Capacity: on.Info().Footprint / 5, Schedule: sim.Schedule{Warmup: "10%", Window: "30%"}}
		exact, exactWindows := runTrace(t, on, cell)
		for cell.Sample = 0.1; cell.Seed < 3; cell.Seed++ {
			got, windows := runTrace(t, on, cell)
			if !got.Estimated || got.Miss != (sim.Entropy{}) || got.Requested != exact.Requested || got.In != exact.In || got.Ceiling != exact.Ceiling ||
				got.Sample.Objects != int64(on.Info().Objects/10) || len(windows) != 3 || text == "infinite" && got.Hit != exact.Hit {
				t.Fatalf("%s: got %+v beside %+v", text, got, exact)
			}
			if worst := max(math.Abs(got.HR()-exact.HR()), math.Abs(got.BHR()-exact.BHR()), math.Abs(got.DSR()-exact.DSR())); worst > 0.015 {
				t.Errorf("%s, seed %d: a ratio is off by %v", text, cell.Seed, worst)
			}
			for i, window := range windows {
				if want := exactWindows[i]; !window.Estimated || window.Requested != want.Requested || math.Abs(window.HR()-want.HR()) > 0.03 {
					t.Errorf("%s, seed %d: got %+v beside %+v", text, cell.Seed, window, want)
				}
			}
			sum, count = sum+math.Abs(got.HR()-exact.HR()), count+1
		}
	}
	if sum/count > 0.005 {
		t.Errorf("the mean error in HR is %v", sum/count)
	}
}

func TestASampleIsDrawnOnceAndReplayedAlone(t *testing.T) {
	on := skewedTrace(t, 20_000, 0, evenSizes)
	cell := sim.Cell{Policy: spec(t, "lru"), Capacity: on.Info().Footprint / 5, Sample: 0.1}
	runTrace(t, on, cell)
	scans := on.scans
	for _, description := range policy.All() {
		if description.Server != "" { // it needs times
			continue
		}
		cell.Policy = spec(t, description.Name)
		if got, _ := runTrace(t, on, cell); got.Hit.Requests <= 0 || got.Hit.Requests > got.Ceiling.Requests {
			t.Errorf("%s: got %+v", description.Name, got)
		}
	}
	watched := &watcher{Policy: cell.Policy}
	cell.Policy = watched
	if got, _ := runTrace(t, on, cell); on.scans != scans || int64(len(watched.hits)) != got.Sample.Requests || got.Sample.Requests > 4000 {
		t.Errorf("%d more readings of the trace, %d requests replayed, and %+v", on.scans-scans, len(watched.hits), got.Sample)
	}
}

func TestASampleTooLongToHoldGivesTheSameFigures(t *testing.T) {
	for _, text := range []string{"lru", "belady"} {
		cell := sim.Cell{Policy: spec(t, text), Capacity: 30_000, Sample: 0.3, Schedule: sim.Schedule{Warmup: "777", Window: "7"}}
		want, wantWindows := runTrace(t, skewedTrace(t, 10_000, 0, evenSizes), cell)
		restore := sim.HoldNoSamples()
		on := skewedTrace(t, 10_000, 0, evenSizes)
		got, windows := runTrace(t, on, cell)
		if restore(); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(windows, wantWindows) || len(windows) != got.Windows || on.scans < 4 {
			t.Errorf("%s: got %+v, want %+v, or the windows differ", text, got, want)
		}
	}
}

func TestDoubtfulEstimatesCarryWarnings(t *testing.T) {
	unit := func(uint32) int64 { return 1 }
	even, bursty := skewedTrace(t, 60_000, 0, evenSizes), skewedTrace(t, 60_000, 0.5, unit)
	heavy := skewedTrace(t, 60_000, 0, func(object uint32) int64 { return 1 + 1000*int64(object%500/499) })
	for _, c := range []struct {
		on             *keeper
		policy, window string
		rate, size     float64
		want           string
	}{
		{even, "lru", "100%", 0.2, 0.2, ""},
		{bursty, "lru", "100%", 0.2, 0.2, ""},
		{even, "lru", "100%", 0.05, 0.5, "under 1000 objects"},
		{even, "lru", "100%", 0.2, 0.02, "holds under 100 objects"},
		{even, "lru", "100", 0.2, 0.2, "requests a window"},
		{bursty, "lfu", "100%", 0.2, 0.2, "evicts new objects"},
		{even, "pos-k", "100%", 0.2, 0.2, "not scaled"},
		{even, "pos-k:k=1", "100%", 0.2, 0.2, ""},
		{even, "local-opt", "100%", 0.2, 0.2, "not scaled"},
		{even, "lhd", "100%", 0.2, 0.2, "not scaled"},
		{even, "lnc-r-w3", "100%", 0.2, 0.2, "not scaled"},
		{even, "lru-k:correlated=50", "100%", 0.2, 0.2, "not scaled"},
		{even, "part:inner=lrfu", "100%", 0.2, 0.2, "not scaled"},
		{heavy, "lru", "100%", 0.2, 0.2, "too large for the scaled cache"},
	} {
		got, _ := runTrace(t, c.on, sim.Cell{
			Policy: spec(t, c.policy), Capacity: int64(c.size * float64(c.on.Info().Footprint)), Sample: c.rate, Schedule: sim.Schedule{Window: c.window},
		})
		warnings := got.Sample.Warnings
		if c.want == "" && len(warnings) > 0 || c.want != "" && !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, c.want) }) {
			t.Errorf("want %q, got %q", c.want, warnings)
		}
	}
	got, _ := runTrace(t, even, sim.Cell{Policy: spec(t, "lru"), Capacity: 1 << 20, Sample: 0.2, Schedule: sim.Schedule{Warmup: "99%", Window: "100%"}})
	if warnings := got.Sample.Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "measured requests") {
		t.Errorf("after a long warm-up: got %q", warnings)
	}
}

func TestMeaninglessSamplesAreRefused(t *testing.T) {
	on := skewedTrace(t, 10_000, 0, evenSizes)
	for want, cell := range map[string]sim.Cell{
		"sample: NaN is not a share":  {Sample: math.NaN(), Capacity: 1 << 20},
		"an estimate needs 100":       {Sample: 0.001, Capacity: 1 << 20},
		"objects of the mean size":    {Sample: 0.5, Capacity: 100},
		"cannot estimate a hierarchy": {Sample: 0.5, Capacity: 1 << 20, HitsByGap: true},
	} {
		cell.Policy = spec(t, "lru")
		if _, err := sim.Run(t.Context(), on, cell, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
