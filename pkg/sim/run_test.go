package sim_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// everyThird misses every third request, so that a test knows the misses without a model.
type everyThird struct{ served int }

func (everyThird) New(context.Context, policy.Config) (policy.Cache, error) {
	return &everyThird{}, nil
}
func (everyThird) Used() int64 { return 0 }

func (c *everyThird) Replay(_ *trace.Batch, hits []bool) {
	for i := range hits {
		hits[i] = c.served%3 != 0
		c.served++
	}
}

func runBatch(t *testing.T, batch trace.Batch, cell sim.Cell) (sim.Result, []sim.Window) {
	t.Helper()
	replayed, err := trace.FromBatch(batch)
	if err != nil {
		t.Fatal(err)
	}
	return runTrace(t, replayed, cell)
}

func runTrace(t *testing.T, replayed trace.Trace, cell sim.Cell) (sim.Result, []sim.Window) {
	t.Helper()
	var windows []sim.Window
	result, err := sim.Run(t.Context(), replayed, cell, func(window sim.Window) error {
		windows = append(windows, window)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return result, windows
}

func directEntropy(objects []uint32) sim.Entropy {
	counts := map[uint32]float64{}
	for _, object := range objects {
		counts[object]++
	}
	entropy := sim.Entropy{Objects: int64(len(counts))}
	for _, count := range counts {
		p := count / float64(len(objects))
		entropy.Bits -= p * math.Log2(p)
	}
	return entropy
}

// wantDirect compares figures with those worked out plainly for requests from up to to.
func wantDirect(t *testing.T, got sim.Metrics, batch trace.Batch, from, to int) {
	t.Helper()
	var want sim.Metrics
	var missed []uint32
	count := func(v *sim.Volume, i int) {
		*v = sim.Volume{Requests: v.Requests + 1, Bytes: v.Bytes + batch.Sizes[i], Delay: v.Delay + batch.Delays[i]}
	}
	for i := from; i < to; i++ {
		if count(&want.Requested, i); i%3 != 0 {
			count(&want.Hit, i)
		} else {
			missed = append(missed, batch.Objects[i])
		}
	}
	want.In, want.Miss = directEntropy(batch.Objects[from:to]), directEntropy(missed)
	near := func(a, b sim.Entropy) bool { return a.Objects == b.Objects && math.Abs(a.Bits-b.Bits) < 1e-9 }
	if got.Requested != want.Requested || got.Hit != want.Hit || !near(got.In, want.In) || !near(got.Miss, want.Miss) {
		t.Fatalf("requests %d to %d: got %+v, want %+v", from, to, got, want)
	}
}

func TestWindowsAndTotalsEqualTheDirectFormulas(t *testing.T) {
	const requests, warmup = 30_000, 4100
	random := rand.New(rand.NewPCG(1, 1))
	var batch trace.Batch
	for range requests {
		// A few objects have thousands of requests, and many have one.
		batch.Objects = append(batch.Objects, uint32(math.Pow(random.Float64(), 12)*20_000))
		batch.Sizes, batch.Delays = append(batch.Sizes, 1+random.Int64N(1<<36)), append(batch.Delays, random.Int64N(1e6))
	}
	for window, length := range map[string]int{"1": 1, "77": 77, "": 500, "30%": 9000, "1000000": requests} {
		result, windows := runBatch(t, batch, sim.Cell{Policy: everyThird{}, Capacity: 1, Schedule: sim.Schedule{Warmup: "4100", Window: window}})
		wantDirect(t, result.Metrics, batch, warmup, requests)
		if want := (requests - warmup + length - 1) / length; len(windows) != want || result.Windows != want || result.Warmup != warmup {
			t.Fatalf("window %q: %d windows, and %+v", window, len(windows), result)
		}
		for i, w := range windows {
			from := warmup + i*length
			if wantDirect(t, w.Metrics, batch, from, min(from+length, requests)); w.Index != i || w.FirstRequest != int64(from) {
				t.Fatalf("window %d is %+v", i, w)
			}
		}
	}
}

func TestSpansOfTimeFollowAClockThatNeverStepsBack(t *testing.T) {
	batch := trace.Batch{Objects: make([]uint32, 8)}
	for _, second := range []int64{100, 104, 107, 90, 116, 117, 151, 156} {
		batch.Times = append(batch.Times, second*1e6)
	}
	_, windows := runBatch(t, batch, sim.Cell{Policy: everyThird{}, Capacity: 1, Schedule: sim.Schedule{Warmup: "5s", Window: "10s"}})
	var got [][3]int64
	for _, w := range windows {
		got = append(got, [3]int64{w.StartTime / 1e6, w.FirstRequest, w.Requested.Requests})
	}
	if want := [][3]int64{{107, 2, 3}, {117, 5, 1}, {147, 6, 2}}; !slices.Equal(got, want) {
		t.Errorf("got starts, first requests and lengths %v, want %v", got, want)
	}
}

func TestTheCeilingIsWarmedUpAndKnowsStaleCopies(t *testing.T) {
	infinite, err := policy.Parse("infinite")
	if err != nil {
		t.Fatal(err)
	}
	result, _ := runBatch(t, trace.Batch{
		Objects: []uint32{0, 1, 0, 1, 1, 2}, Sizes: []int64{10, 20, 10, 30, 30, 40}, Delays: []int64{1, 2, 3, 4, 5, 6},
		Modelled: []bool{true, true, true, false, false, false},
	}, sim.Cell{Policy: infinite, Capacity: 1, Schedule: sim.Schedule{Warmup: "2"}})
	if want := (sim.Volume{Requests: 2, Bytes: 40, Delay: 8}); result.Ceiling != want || result.Hit != want || result.ModelledDelays != 1 {
		t.Errorf("got %+v", result)
	}
	if result.HR() != 0.5 || result.BHR() != 40.0/110 || result.DSR() != 8.0/18 || result.In.Bits != 1.5 || result.Miss.Normalized() != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestRunStopsWhenAsked(t *testing.T) {
	replayed, _ := trace.FromBatch(trace.Batch{Objects: make([]uint32, 1000)})
	enough, calls := errors.New("enough"), 0
	_, err := sim.Run(t.Context(), replayed, sim.Cell{Policy: everyThird{}, Capacity: 1}, func(sim.Window) error { calls++; return enough })
	if !errors.Is(err, enough) || calls != 1 {
		t.Errorf("got %v after %d windows", err, calls)
	}
}

func TestCapacity(t *testing.T) {
	info := trace.Info{Footprint: 10_000}
	for size, want := range map[string]int64{
		"1000": 1000, "1e6": 1e6, "1KB": 1000, "1KiB": 1024, "1.5 gib": 3 << 29, "5TB": 5e12, "0.29%": 29, "0.019%": 1, "250%": 25_000,
	} {
		if got, err := sim.Capacity(size, info); got != want {
			t.Errorf("%s: got %d, %v; want %d", size, got, err, want)
		}
	}
	for size, want := range map[string]string{
		"": "not a size", "ten": "not a size", "-1": "not a size", "0": "less than 1", "0.05": "whole number",
		"64M": `did you mean "MB"`, "0.001%": "rounds down to 0", "1e30": "too large", "9000PiB": "too large",
	} {
		if _, err := sim.Capacity(size, info); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", size, err, want)
		}
	}
}

func TestRequestsLargerThanTheCacheAreCountedApart(t *testing.T) {
	batch := trace.Batch{Objects: []uint32{0, 1, 0, 1, 1}, Sizes: []int64{10, 11, 10, 11, 11}}
	for name, hits := range map[string]int64{"lru": 0, "infinite": 2} {
		result, _ := runBatch(t, batch, sim.Cell{Policy: spec(t, name), Capacity: 10})
		if got := result.Oversize; got.Requested != (sim.Volume{Requests: 3, Bytes: 33, Delay: 3}) || got.Hit.Requests != hits {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
