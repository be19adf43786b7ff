package policy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// The tests in this file cover every registered policy.

// forEachPolicy tests each policy but the bounds, with its defaults and with
// each word that a parameter's Range lists.
func forEachPolicy(t *testing.T, test func(t *testing.T, spec string, d policy.Description)) {
	t.Helper()
	for _, d := range policy.All() {
		if d.Kind == policy.Bound {
			continue
		}
		specs := []string{d.Name}
		for _, p := range d.Parameters {
			for word := range strings.SplitSeq(p.Range, ", ") {
				spec := d.Name + ":" + p.Name + "=" + word
				if _, err := policy.Parse(spec); err == nil && word != p.Default {
					specs = append(specs, spec)
				}
			}
		}
		for _, spec := range specs {
			t.Run(spec, func(t *testing.T) { test(t, spec, d) })
		}
	}
}

// trial is a scenario and what no policy can pass on it.
type trial struct {
	scenario
	name     string
	infinite []bool
	bound    sim.Volume
	// With equal sizes, the hits of belady, and of belady with one more place,
	// which can do all that refusing can. Otherwise the number of requests.
	belady, roomierBelady int64
}

func newTrial(t *testing.T, name string, s scenario) trial {
	t.Helper()
	tr := trial{scenario: s, name: fmt.Sprintf("%s at capacity %d", name, s.capacity)}
	tr.infinite, _ = replay(t, "infinite", s, 100)
	tr.belady, tr.roomierBelady = int64(len(s.requests)), int64(len(s.requests))
	if s.capacity == 0 {
		return tr
	}
	tr.bound = measure(t, "pfoo-l", s, 0)
	if size := s.requests[0].size; !slices.ContainsFunc(s.requests, func(r req) bool { return r.size != size }) {
		tr.belady = measure(t, "belady", s, 0).Requests
		tr.roomierBelady = measure(t, "belady", scenario{s.requests, s.capacity + size}, 0).Requests
	}
	return tr
}

func randomTrials(t *testing.T) []trial {
	t.Helper()
	var trials []trial
	for _, maxSize := range []int64{1, 6, 20_000} {
		draw := rapid.Custom(func(t *rapid.T) scenario { return drawScenario(t, maxSize) }).
			Filter(func(s scenario) bool { return len(s.requests) > 5 })
		for seed := range 5 {
			trials = append(trials, newTrial(t, fmt.Sprintf("sizes to %d, seed %d", maxSize, seed), draw.Example(seed)))
		}
	}
	return trials
}

// awkwardTrials are the traces and tiny capacities at which simulators have hung or crashed.
func awkwardTrials(t *testing.T) []trial {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var trials []trial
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
		var requests []req
		for i := range 100 {
			object, size := shape.next(i)
			requests = append(requests, req{object: uint32(object), size: int64(size), delay: int64(i % 3), now: int64(i + 1)})
		}
		for capacity := range int64(11) {
			trials = append(trials, newTrial(t, shape.name, scenario{requests, capacity}))
		}
	}
	return trials
}

// obeysRules replays a trial request by request, and returns the hits.
func (tr trial) obeysRules(t *testing.T, spec string, mayRefuse bool) []bool {
	t.Helper()
	hits, used := replay(t, spec, tr.scenario, 1)
	var volume sim.Volume
	for i, r := range tr.requests {
		fault := ""
		switch {
		case used[i] < 0 || used[i] > tr.capacity:
			fault = fmt.Sprint("it uses ", used[i])
		case hits[i] && !tr.infinite[i]:
			fault = "it hits what the infinite cache misses"
		case hits[i] && used[i-1] < r.size:
			fault = "it hits what it cannot hold"
		case r.size > tr.capacity && tr.infinite[i] && used[i] != used[i-1]:
			fault = "an object larger than the cache changes it"
		case !mayRefuse && !hits[i] && r.size <= tr.capacity && tr.infinite[i] && tr.requests[i-1].object == r.object:
			fault = "it did not store the object, and its Description lacks MayRefuse"
		}
		if fault != "" {
			t.Fatalf("%s, %s, request %+v: %s", spec, tr.name, r, fault)
		}
		if hits[i] {
			volume = sim.Volume{Requests: volume.Requests + 1, Bytes: volume.Bytes + r.size, Delay: volume.Delay + r.delay}
		}
	}
	if exceeds(volume, tr.bound) {
		t.Fatalf("%s, %s: it hits %+v, and pfoo-l %+v", spec, tr.name, volume, tr.bound)
	}
	if volume.Requests > tr.roomierBelady || !mayRefuse && volume.Requests > tr.belady {
		t.Fatalf("%s, %s: its %d hits pass belady's %d", spec, tr.name, volume.Requests, tr.belady)
	}
	return hits
}

func TestEveryPolicyObeysTheRules(t *testing.T) {
	trials := append(randomTrials(t), awkwardTrials(t)...)
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		if d.Server != "" {
			serverObeysRules(t, spec, d, trials)
			return
		}
		for _, tr := range trials {
			tr.obeysRules(t, spec, d.MayRefuse)
			tr.obeysRules(t, "part:limits=3/5000:shares=1/1/1:inner=("+spec+")", true)
			tr.obeysRules(t, spec+":admit-after=2:admit-probability=0.7:admit-size=10000", true)
		}
	})
}

func TestEveryPolicyObeysTheRulesWithHugeSizes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var requests []req
	for i := range int64(120) {
		object := random.Uint32N(1 + random.Uint32N(40))
		requests = append(requests, req{object: object, size: int64(1+object%8) << 53, delay: 1 << 50, now: i + 1})
	}
	trials := []trial{newTrial(t, "huge sizes", scenario{requests, 1 << 59}), newTrial(t, "huge sizes", scenario{requests, math.MaxInt64})}
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		if d.Server != "" {
			serverObeysRules(t, spec, d, trials)
			return
		}
		trials[0].obeysRules(t, spec, d.MayRefuse)
		if hits := trials[1].obeysRules(t, spec, d.MayRefuse); !d.MayRefuse && !slices.Equal(hits, trials[1].infinite) {
			t.Error("with room for everything, it misses what the infinite cache hits")
		}
	})
}

func TestEveryPolicyGivesTheSameHits(t *testing.T) {
	trials := randomTrials(t)
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		for _, tr := range trials {
			if d.Server != "" {
				tr.scenario = tr.atServerScale()
			}
			want, _ := replay(t, spec, tr.scenario, 1)
			for _, same := range []struct {
				spec        string
				batchLength int
			}{
				{spec, 7},
				{spec, len(tr.requests)},
				{"part:limits=none:inner=(" + spec + ")", 300},
				{spec + ":admit-size=1PiB", 300},
			} {
				if d.Server != "" && strings.HasPrefix(same.spec, "part") {
					continue
				}
				if got, _ := replay(t, same.spec, tr.scenario, same.batchLength); !slices.Equal(got, want) {
					t.Fatalf("%s: %s in batches of %d differs from %s in batches of 1", tr.name, same.spec, same.batchLength, spec)
				}
			}
		}
	})
}

func TestEveryPolicyGetsItsColumnsInsideOthers(t *testing.T) {
	tr := randomTrials(t)[10]
	on := traceOf(t, tr.requests)
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		columns := newCache(t, spec, on, tr.capacity).(policy.ColumnReader).Columns()
		for _, outer := range []string{"part:inner=(" + spec + ")", spec + ":admit-after=2"} {
			if d.Server != "" && strings.HasPrefix(outer, "part") {
				continue
			}
			if got := newCache(t, outer, on, tr.capacity).(policy.ColumnReader).Columns(); got != columns {
				t.Errorf("%s asks for columns %b, and %s for %b", outer, got, spec, columns)
			}
		}
	})
}

func TestNoOnlinePolicyAllocatesPerRequest(t *testing.T) {
	const batchLength, warmBatches, measuredBatches = 500, 40, 20
	random := rand.New(rand.NewPCG(1, 2))
	var all trace.Batch
	for i := range int64(batchLength * (warmBatches + measuredBatches + 1)) {
		object := random.Uint32N(1 + random.Uint32N(500))
		all.Objects, all.Hosts = append(all.Objects, object), append(all.Hosts, object%7)
		all.Sizes = append(all.Sizes, 1+int64(object)*7919%9000+random.Int64N(50)/49)
		all.Delays, all.Times = append(all.Delays, random.Int64N(1000)), append(all.Times, 1000*i)
	}
	on, err := trace.FromBatch(all)
	if err != nil {
		t.Fatal(err)
	}
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		if d.Kind != policy.Online {
			return
		}
		capacity := int64(300_000)
		if d.Server != "" {
			capacity += 1 << 20 // for what it takes when empty
		}
		cache, hits, from := newCache(t, spec, on, capacity), make([]bool, batchLength), 0
		var batch trace.Batch
		serve := func() {
			batch, from = all.Slice(from, from+batchLength), from+batchLength
			cache.Replay(&batch, hits)
		}
		for range warmBatches {
			serve()
		}
		if allocations := testing.AllocsPerRun(measuredBatches, serve); allocations > 0 {
			t.Errorf("%g allocations per %d requests", allocations, batchLength)
		}
	})
}

func TestEveryPolicyIsDescribed(t *testing.T) {
	for _, d := range policy.All() {
		if d.Idea == "" || d.Source == "" || d.CheckedAgainst == "" || d.Cost == "" {
			t.Errorf("%s lacks an idea, a source, what it was checked against or a cost", d.Name)
		}
		if mustParse(t, d.Name).Memory(trace.Info{Objects: 1}) == 0 {
			t.Errorf("%s does not say its memory", d.Name)
		}
		for _, p := range d.Parameters {
			if p.Default == "" || p.Range == "" || p.Meaning == "" {
				t.Errorf("%s: %s lacks a default, a range or a meaning", d.Name, p.Name)
			}
		}
		spelledOut := mustParse(t, d.Name).String()
		for _, name := range append(d.Aliases, strings.ToUpper(d.Name), spelledOut) {
			if got := mustParse(t, name).String(); got != spelledOut {
				t.Errorf("%s is read as %s, not %s", name, got, spelledOut)
			}
		}
	}
}
