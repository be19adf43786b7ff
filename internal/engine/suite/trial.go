package suite

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Trial is a short trace, a capacity, and what no policy can pass on them.
type Trial struct {
	Name     string
	Requests trace.Batch
	Capacity int64
	// Infinite is the hits of a cache with room for everything.
	Infinite []bool

	trace trace.Trace
	bound sim.Volume
	// With equal sizes, the hits of belady, and of belady with one more place,
	// which can do all that refusing can. Otherwise the number of requests.
	belady, roomierBelady int64
}

// The trials are fixed, and made once.
var (
	// Random trials have equal, small and web-like sizes.
	Random = sync.OnceValue(randomTrials)
	// Awkward trials are the traces and tiny capacities at which simulators have hung or crashed.
	Awkward = sync.OnceValue(awkwardTrials)
	// Huge trials have sizes whose sums come near overflow. The last has room for everything.
	Huge = sync.OnceValue(hugeTrials)
)

func add(b *trace.Batch, object int, size, delay, time int64) {
	b.Objects, b.Hosts = append(b.Objects, uint32(object)), append(b.Hosts, uint32(object%3))
	b.Sizes, b.Delays, b.Times = append(b.Sizes, size), append(b.Delays, delay), append(b.Times, time)
}

// Draw returns a skewed trace in which sizes tie, change and exceed the capacity, and times
// repeat and step back; and a capacity that forces evictions. With a maxSize of 1 all sizes are equal.
func Draw(seed uint64, length int, maxSize int64, changeRate float64) (requests trace.Batch, capacity int64) {
	random := rand.New(rand.NewPCG(seed, 0))
	objects := 1 + random.IntN(80)
	latest := make([]struct{ size, delay int64 }, objects)
	capacity = 1 + random.Int64N(1+int64(objects)*(maxSize+3)/5)
	var clock int64
	for range length {
		object := random.IntN(1 + random.IntN(objects))
		r := &latest[object]
		if r.size == 0 || random.Float64() < changeRate {
			r.size, r.delay = 1+random.Int64N(1+random.Int64N(maxSize)), 1000*random.Int64N(20)
		} else if random.Float64() < changeRate {
			r.delay = 1000 * random.Int64N(20)
		}
		clock += 1e6 * (random.Int64N(5) - 1)
		add(&requests, object, r.size, r.delay, 1e9+clock)
	}
	return requests, capacity
}

func randomTrials() (trials []Trial) {
	for _, maxSize := range []int64{1, 6, 20_000} {
		for i, length := range []int{40, 300, 1500, 300, 40} {
			seed := uint64(len(trials))
			requests, capacity := Draw(seed, length, maxSize, []float64{0, 0.3, 0.02}[i%3])
			trials = append(trials, newTrial(fmt.Sprintf("sizes to %d, seed %d", maxSize, seed), requests, capacity))
		}
	}
	return trials
}

func awkwardTrials() (trials []Trial) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range []struct {
		name string
		next func(i int) (object, size int)
	}{
		{"one object", func(int) (int, int) { return 0, 1 }},
		{"one object that changes size", func(i int) (int, int) { return 0, 1 + i/2%12 }},
		{"no repeats", func(i int) (int, int) { return i, 1 + i%3 }},
		{"equal sizes", func(int) (int, int) { return random.IntN(14), 1 }},
		{"sizes up to and past the capacity", func(int) (int, int) { object := random.IntN(12); return object, 1 + object }},
		{"sizes that keep changing", func(int) (int, int) { return random.IntN(5), 1 + random.IntN(5) }},
		{"huge objects", func(i int) (int, int) { return i % 4, 1 + i%2<<50 }},
	} {
		var requests trace.Batch
		for i := range 100 {
			object, size := shape.next(i)
			add(&requests, object, int64(size), int64(i%3), 0)
		}
		for capacity := range int64(11) {
			trials = append(trials, newTrial(shape.name, requests, capacity))
		}
	}
	return trials
}

func hugeTrials() []Trial {
	random := rand.New(rand.NewPCG(1, 2))
	var requests trace.Batch
	for range 120 {
		object := int(random.Uint32N(1 + random.Uint32N(40)))
		add(&requests, object, int64(1+object%8)<<53, 1<<50, 0)
	}
	return []Trial{newTrial("huge sizes", requests, 1<<59), newTrial("huge sizes", requests, math.MaxInt64)}
}

func newTrial(name string, requests trace.Batch, capacity int64) Trial {
	length := int64(requests.Len())
	t := Trial{
		Name: fmt.Sprintf("%s at capacity %d", name, capacity), Requests: requests, Capacity: capacity,
		trace: must(trace.FromBatch(requests)), belady: length, roomierBelady: length,
	}
	t.Infinite = must(t.replay(context.Background(), "infinite", 100)).hits
	if capacity == 0 {
		return t
	}
	measure := func(name string, capacity int64) sim.Volume {
		return must(sim.Run(context.Background(), t.trace, sim.Cell{Policy: must(policy.Parse(name)), Capacity: capacity}, nil)).Hit
	}
	t.bound = measure("pfoo-l", capacity)
	if size := slices.Max(requests.Sizes); size == slices.Min(requests.Sizes) {
		t.belady, t.roomierBelady = measure("belady", capacity).Requests, measure("belady", capacity+size).Requests
	}
	return t
}

// must is for fixed traces and built-in policies, which cannot fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// outcome is each request's hit, and the bytes used after each batch.
type outcome struct {
	hits []bool
	used []int64
}

func (t Trial) replay(ctx context.Context, text string, batchLength int) (o outcome, err error) {
	spec, err := policy.Parse(text)
	if err != nil {
		return o, err
	}
	cache, err := spec.New(ctx, policy.Config{Trace: t.trace, Capacity: t.Capacity, Seed: 1})
	if err != nil {
		return o, err
	}
	err = t.trace.Scan(ctx, trace.AllColumns, func(batch *trace.Batch) error {
		for from := 0; from < batch.Len(); from += batchLength {
			run := batch.Slice(from, min(from+batchLength, batch.Len()))
			hits := make([]bool, run.Len())
			cache.Replay(&run, hits)
			o.hits, o.used = append(o.hits, hits...), append(o.used, cache.Used())
		}
		return nil
	})
	if fallible, ok := cache.(policy.Fallible); ok && err == nil {
		err = fallible.Err()
	}
	return o, err
}
