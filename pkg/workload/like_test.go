package workload_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

func loadLog(tb testing.TB, name string, ignoreSize bool) trace.Trace {
	tb.Helper()
	source, options := must(trace.FindPath(testlogs.Path(tb, name))), trace.DefaultOptions()
	options.IgnoreSize = ignoreSize
	loaded, _, err := trace.Load(tb.Context(), []trace.Source{source}, options)
	if err != nil {
		tb.Fatal(err)
	}
	return loaded
}

func hitRatioAt5Percent(tb testing.TB, on trace.Trace, spec string) float64 {
	tb.Helper()
	return replay(tb, on, spec, must(sim.Capacity("5%", on.Info())), "").HR()
}

func hitsAlike(t *testing.T, original, like trace.Trace) {
	t.Helper()
	for _, spec := range []string{"lru", "lfu"} {
		got, want := hitRatioAt5Percent(t, like, spec), hitRatioAt5Percent(t, original, spec)
		t.Logf("%s: original %.4f, look-alike %.4f", spec, want, got)
		near(t, spec, got, want, 0.02)
	}
}

func TestLookAlikeOfEPA(t *testing.T) {
	for _, ignoreSize := range []bool{false, true} {
		t.Run(fmt.Sprint("ignore size ", ignoreSize), func(t *testing.T) {
			original := loadLog(t, "epa-1995.log.gz", ignoreSize)
			for seed := range uint64(3) {
				hitsAlike(t, original, must(workload.GenerateLike(t.Context(), original, workload.LikeOptions{Seed: seed + 1})))
			}
		})
	}
}

func TestLookAlikeKeepsStrongRepeats(t *testing.T) {
	original := generate(t, func(p *workload.Parameters) { p.Objects, p.Beta, p.EqualSizes = 2000, 0.5, true })
	like := must(workload.GenerateLike(t.Context(), original, workload.LikeOptions{}))
	hitsAlike(t, original, like)
	if like.Info().HasSizes {
		t.Error("the look-alike has sizes, and the original none")
	}
}

// In the original every other request is a one-timer, object 0 now and then
// has half its size, and a delay is ten times the size.
func TestLongerLookAlike(t *testing.T) {
	var b trace.Batch
	random := rand.New(rand.NewPCG(1, 1))
	for i := range int64(4000) {
		object, size := 5+i, int64(7)
		if i%2 == 0 {
			object, size = random.Int64N(5), 100
		}
		if i%100 == 50 {
			object, size = 0, 50
		}
		b.Objects, b.Sizes = append(b.Objects, uint32(object)), append(b.Sizes, size)
		b.Delays, b.Times = append(b.Delays, 10*size), append(b.Times, 1000*i)
	}
	original, options := must(trace.FromBatch(b)), workload.LikeOptions{Requests: 40_000, Drift: 0.001, Seed: 5}
	like := must(workload.GenerateLike(t.Context(), original, options))
	all, info := collect(t, like), like.Info()
	if want := must(trace.FromBatch(all)).Info(); info != want || info.LastTime-info.FirstTime != 39_999_000 {
		t.Errorf("info is %+v, and that of its requests %+v", info, want)
	}
	got := must(workload.Analyze(t.Context(), like, workload.AnalyzeOptions{}))
	if got.Requested.Requests != 40_000 || got.Objects-got.OneTimers != 5 || got.Requested.Delay != 10*got.Requested.Bytes {
		t.Errorf("the look-alike is %+v", got)
	}
	near(t, "the one-timers", float64(got.OneTimers), 20_000, 600)
	near(t, "the mean size", got.RequestSizes.Mean, 53, 1.5)
	stale := func(a workload.Analysis) float64 {
		return float64(a.Requested.Requests - a.Objects - a.Ceiling.Requests)
	}
	near(t, "the requests that find a stale copy", stale(got), 10*stale(must(workload.Analyze(t.Context(), original, workload.AnalyzeOptions{}))), 120)

	if !reflect.DeepEqual(all, collect(t, must(workload.GenerateLike(t.Context(), original, options)))) {
		t.Error("the same seed gives another trace")
	}
	options.Seed++
	if reflect.DeepEqual(all, collect(t, must(workload.GenerateLike(t.Context(), original, options)))) {
		t.Error("another seed gives the same trace")
	}
}

func TestLookAlikesOfDegenerateTraces(t *testing.T) {
	distinct := make([]uint32, 100)
	for i := range distinct {
		distinct[i] = uint32(i)
	}
	for _, c := range []struct {
		objects []uint32
		want    int
	}{{[]uint32{9}, 500}, {distinct, 500}, {make([]uint32, 100), 1}, {[]uint32{0, 3, 0, 3, 0, 3, 0, 3}, 2}} {
		original := must(trace.FromBatch(trace.Batch{Objects: c.objects}))
		info := must(workload.GenerateLike(t.Context(), original, workload.LikeOptions{Requests: 500, Drift: 1})).Info()
		if info.Requests != 500 || info.Objects != c.want || info.HasTimes {
			t.Errorf("%v gives %+v, want %d objects", c.objects, info, c.want)
		}
	}
}

func TestLookAlikeNamesBadOptions(t *testing.T) {
	original := must(trace.FromBatch(trace.Batch{Objects: []uint32{0, 0}, Times: []int64{0, 1e15}}))
	for want, options := range map[string]workload.LikeOptions{
		"requests: -1 is not from 0 to 100000000000":                              {Requests: -1},
		"drift: NaN is not from 0 to 1":                                           {Drift: math.NaN()},
		"requests: at the original's rate, so many would last over 100,000 years": {Requests: 1e4},
	} {
		if _, err := workload.GenerateLike(t.Context(), original, options); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
