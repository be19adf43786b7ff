package memory

import (
	"cmp"
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// heapWatcher notes the live heap at some of the checks for cancellation, which all long loops make.
type heapWatcher struct {
	context.Context //nolint:containedctx // it is a context
	checks          int
	peak            uint64
}

func (w *heapWatcher) Err() error {
	if w.checks++; w.checks%16 == 0 {
		w.peak = max(w.peak, collected().HeapAlloc)
	}
	return w.Context.Err()
}

func collected() (stats runtime.MemStats) {
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats
}

func TestWorkloadBoundsHoldWhatIsAllocated(t *testing.T) {
	// buffers is the part of fixedBytes that these calls use; the rest is for shards.
	const buffers = 3 << 20
	p := workload.DefaultParameters()
	p.Requests, p.Objects, p.Zipf, p.Beta = 300_000, 150_000, 0, 0.95
	plain, plainErr := workload.Generate(t.Context(), p)
	p.Drift, p.TTL, p.Writes, p.Deletes, p.Ranges = 0.1, time.Minute, 0.1, 0.1, 0.5
	ruled, ruledErr := workload.Generate(t.Context(), p)
	if err := cmp.Or(plainErr, ruledErr); err != nil {
		t.Fatal(err)
	}
	// With live, what is kept at once counts, since each trial leaves garbage. Otherwise every allocation does.
	check := func(name string, bound int64, live bool, work func(context.Context) error) {
		watcher, before := &heapWatcher{Context: t.Context()}, collected()
		ctx := t.Context()
		if live {
			ctx = watcher
		}
		if err := work(ctx); err != nil {
			t.Fatal(name, err)
		}
		used := int64(collected().TotalAlloc - before.TotalAlloc)
		if live {
			used = int64(watcher.peak - before.HeapAlloc)
		}
		t.Logf("%s: %d bytes, bound %d", name, used, bound-fixedBytes)
		if bound -= fixedBytes; used > bound+buffers || bound > 8*used {
			t.Errorf("%s takes %d bytes, and its bound is %d", name, used, bound)
		}
	}
	short := workload.DefaultParameters()
	short.Requests, short.Objects = 10, 500_000
	for _, p := range []workload.Parameters{p, short} {
		check("generate", OfGenerate(p), false, func(ctx context.Context) error {
			made, err := workload.Generate(ctx, p)
			if err != nil {
				return err
			}
			return made.Scan(ctx, trace.Everything, func(*trace.Batch) error { return nil })
		})
	}
	for _, options := range []workload.LikeOptions{{}, {Requests: 1_000_000, Fitted: true, History: 100}} {
		check("like", OfLike(plain.Info(), options), true, func(ctx context.Context) error {
			_, err := workload.GenerateLike(ctx, plain, options)
			return err
		})
	}
	for _, on := range []trace.Trace{plain, ruled} {
		check("analysis", OfAnalysis(on.Info(), workload.AnalyzeOptions{}), false, func(ctx context.Context) error {
			_, err := workload.Analyze(ctx, on, workload.AnalyzeOptions{})
			return err
		})
		for _, options := range []workload.CurveOptions{{Capacities: []int64{1e3, 3e8, 4e8, 5e8, 6e8, 7e8, 8e8, 2e9}, OnePass: true}, {Capacities: []int64{1e3, 2e9}}} {
			check("curve", OfCurve(on.Info(), options), false, func(ctx context.Context) error {
				_, err := workload.LRUCurve(ctx, on, options)
				return err
			})
		}
	}
	check("fit", OfFit(plain.Info(), 0, false), false, func(ctx context.Context) error {
		_, err := workload.Fit(ctx, plain, 0)
		return err
	})
	check("extended fit", OfFit(plain.Info(), 1000, true), false, func(ctx context.Context) error {
		_, err := correlation.Extend(ctx, plain, 1000)
		return err
	})
}
