package policy_test

import (
	"context"
	"flag"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cachegrid/cachegrid/internal/engine/suite"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// TestMain fixes rapid's seed. A -rapid.seed on the command line still wins.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// tester is what testing.T and rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

// req is one request of a test trace. now counts from 1.
type req struct {
	object, host           uint32
	size, delay, time, now int64
}

// scenario is a trace and a capacity that is small enough to force evictions.
type scenario struct {
	requests []req
	capacity int64
}

func scenarioOf(b trace.Batch, capacity int64) scenario {
	s := scenario{capacity: capacity}
	for i, object := range b.Objects {
		s.requests = append(s.requests, req{object: object, host: b.Hosts[i], size: b.Sizes[i], delay: b.Delays[i], time: b.Times[i], now: int64(i + 1)})
	}
	return s
}

// drawScenario draws a trace as the suite does. With a maxSize of 1 all sizes are equal.
func drawScenario(t *rapid.T, maxSize int64) scenario {
	seed, length := rapid.Uint64().Draw(t, "seed"), rapid.SampledFrom([]int{5, 40, 300, 1500}).Draw(t, "length")
	return scenarioOf(suite.Draw(seed, length, maxSize, rapid.SampledFrom([]float64{0, 0.02, 0.3}).Draw(t, "changeRate")))
}

// drawAnyScenario draws equal, small or web-like sizes.
func drawAnyScenario(t *rapid.T) scenario {
	return drawScenario(t, rapid.SampledFrom([]int64{1, 6, 20_000}).Draw(t, "maxSize"))
}

func traceOf(t tester, requests []req) trace.Trace {
	t.Helper()
	var b trace.Batch
	for _, r := range requests {
		b.Objects, b.Hosts = append(b.Objects, r.object), append(b.Hosts, r.host)
		b.Sizes, b.Delays, b.Times = append(b.Sizes, r.size), append(b.Delays, r.delay), append(b.Times, r.time)
	}
	made, err := trace.FromBatch(b)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return made
}

func mustParse(t tester, spec string) policy.Spec {
	t.Helper()
	parsed, err := policy.Parse(spec)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return parsed
}

func newCache(t tester, spec string, on trace.Trace, capacity int64) policy.Cache {
	t.Helper()
	cache, err := mustParse(t, spec).New(context.Background(), policy.Config{Trace: on, Capacity: capacity, Seed: 1})
	if err != nil {
		t.Fatalf("%s: %v", spec, err)
	}
	return cache
}

// replay serves the scenario in batches of the given length. It returns each
// request's outcome, and the bytes used after each batch.
func replay(t tester, spec string, s scenario, batchLength int) (hits []bool, used []int64) {
	t.Helper()
	on := traceOf(t, s.requests)
	cache := newCache(t, spec, on, s.capacity)
	err := on.Scan(context.Background(), trace.AllColumns, func(batch *trace.Batch) error {
		for from := 0; from < batch.Len(); from += batchLength {
			run := batch.Slice(from, min(from+batchLength, batch.Len()))
			outcomes := make([]bool, run.Len())
			cache.Replay(&run, outcomes)
			hits, used = append(hits, outcomes...), append(used, cache.Used())
		}
		return nil
	})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return hits, used
}

// model is a slow, obvious cache that shares no code with the product.
type model interface {
	serve(r req) (hit bool)
	used() int64
}

// agree demands the same outcome and the same bytes in use after every request.
func agree(t tester, spec string, s scenario, m model) {
	t.Helper()
	hits, used := replay(t, spec, s, 1)
	for i, r := range s.requests {
		if hit := m.serve(r); hit != hits[i] || m.used() != used[i] {
			t.Fatalf("%s, capacity %d, request %+v: hit %t with %d bytes used; the model has %t and %d",
				spec, s.capacity, r, hits[i], used[i], hit, m.used())
		}
	}
}

// agreeAlways checks spec against a new model on each of many random scenarios.
func agreeAlways(t *testing.T, spec string, newModel func(scenario) model) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		s := drawAnyScenario(t)
		agree(t, spec, s, newModel(s))
	})
}

// sameHits demands that two specs are one policy.
func sameHits(t *testing.T, spec, other string) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		s := drawAnyScenario(t)
		got, _ := replay(t, spec, s, 100)
		want, _ := replay(t, other, s, 100)
		if !slices.Equal(got, want) {
			t.Fatalf("%s and %s differ at capacity %d", spec, other, s.capacity)
		}
	})
}
