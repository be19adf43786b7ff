package workload_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/passes"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

func rowsOf(tb testing.TB, from trace.Trace) (all trace.Batch) {
	tb.Helper()
	must(0, from.Scan(tb.Context(), trace.Everything, func(batch *trace.Batch) error {
		all.Append(batch)
		return nil
	}))
	return all
}

// ruledTrace is an unruly one with ranges, some kinds of operation, and perhaps TTLs. Its times step back.
func ruledTrace(tb testing.TB, random *rand.Rand) trace.Trace {
	tb.Helper()
	b, kinds, longest := rowsOf(tb, unrulyTrace(random)), random.IntN(32), []int64{0, 0, 40, 9000}[random.IntN(4)]
	for i, size := range b.Sizes {
		operation := trace.Operation(random.IntN(12))
		if i == 0 || kinds>>operation&1 == 0 {
			operation = trace.OpRead
		}
		b.Operations, b.TTLs = append(b.Operations, operation), append(b.TTLs, random.Int64N(longest+1)*random.Int64N(2))
		b.Served, b.Times[i] = append(b.Served, min(size, 1+random.Int64N(2*size))), int64(i+random.IntN(5))
	}
	return must(trace.FromBatch(b))
}

func TestCurveEqualsCellsUnderTheRules(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for round := range 300 {
		on := ruledTrace(t, random)
		options := workload.CurveOptions{Warmup: random.Int64N(on.Info().Requests) * int64(round%2), OnePass: round%3 > 0}
		for range 1 + random.IntN(10) {
			options.Capacities = append(options.Capacities, 1+random.Int64N(1+random.Int64N(2*on.Info().Footprint)))
		}
		for _, point := range must(workload.LRUCurve(t.Context(), on, options)) {
			cell := replay(t, on, "lru", point.Capacity, strconv.FormatInt(options.Warmup, 10))
			below := options.OnePass && !point.Exact && point.Hit.Requests <= cell.Hit.Requests && point.Hit.Bytes <= cell.Hit.Bytes
			if point.Requested != cell.Requested || !below && (!point.Exact || point.Hit != cell.Hit) {
				t.Fatalf("round %d, %+v: the curve has %+v; the cell hits %+v of %+v", round, on.Info().Counts, point, cell.Hit, cell.Requested)
			}
		}
	}
}

func TestWritesRangesAndLongTTLsNeedOnePass(t *testing.T) {
	var counter passes.Counter
	on := generate(t, func(p *workload.Parameters) { p.Writes, p.Deletes, p.Ranges, p.TTL = 0.2, 0.1, 0.3, time.Hour })
	must(workload.LRUCurve(t.Context(), counter.Count(on), workload.CurveOptions{Capacities: []int64{64 << 20, 80 << 20}}))
	if got := counter.Position().Pass; got != 1 {
		t.Errorf("%d passes", got)
	}
}

func TestAnalysisAgreesWithCellsUnderTheRules(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for round := range 60 {
		on := ruledTrace(t, random)
		got, cell, requests := must(workload.Analyze(t.Context(), on, workload.AnalyzeOptions{})), replay(t, on, "lru", 1<<40, ""), collect(t, on)
		if got.Requested != cell.Requested || got.Ceiling != cell.Hit || got.CeilingMisses != cell.Causes || got.UniqueBytes != on.Info().Footprint {
			t.Fatalf("round %d: got %+v, want %+v", round, got, cell)
		}
		near(t, "the entropy", got.Entropy.Bits, cell.In.Bits, 1e-12)
		checkSizes(t, got.RequestSizes, requests.Served)
		ttls := slices.DeleteFunc(rowsOf(t, on).TTLs, func(ttl int64) bool { return ttl == 0 })
		if len(ttls) > 0 && (got.ShortestTTL != slices.Min(ttls) || got.LongestTTL != slices.Max(ttls)) {
			t.Errorf("round %d: TTLs are from %d to %d", round, got.ShortestTTL, got.LongestTTL)
		}
	}
}

func TestOperationsComeOnTopOfTheSameRequests(t *testing.T) {
	made := generate(t, func(p *workload.Parameters) {
		p.Writes, p.Deletes, p.Ranges, p.TTL, p.LongestTTL = 0.2, 0.05, 0.3, time.Minute, 100*time.Minute
	})
	info, rows := made.Info(), rowsOf(t, made)
	if want := must(trace.FromBatch(rows)).Info(); info != want {
		t.Errorf("info is %+v, want %+v", info, want)
	}
	got, plain := collect(t, made), collect(t, generate(t, func(*workload.Parameters) {}))
	if !slices.Equal(got.Sizes, plain.Sizes) || !slices.Equal(got.Times, plain.Times) {
		t.Error("the requests differ")
	}
	near(t, "the share of writes", float64(info.Counts.Writes)/float64(info.Rows()), 0.2, 0.006)
	near(t, "the share of deletes", float64(info.Counts.Deletes)/float64(info.Rows()), 0.05, 0.003)
	near(t, "the share of ranges", float64(info.Counts.Partial)/float64(info.Requests), 0.3, 0.007)
	ttls := make([]int64, info.Objects)
	for i, object := range got.Objects {
		if ttl := got.TTLs[i]; ttls[object] != 0 && ttls[object] != ttl || ttl < 60e6 || ttl > 6000e6 || ttl%1e6 != 0 {
			t.Fatalf("object %d has the TTL %d after %d", object, ttl, ttls[object])
		}
		ttls[object] = got.TTLs[i]
	}
	ttls = slices.DeleteFunc(ttls, func(ttl int64) bool { return ttl == 0 })
	slices.Sort(ttls)
	near(t, "the median TTL", float64(ttls[len(ttls)/2]), 600e6, 50e6)
}
