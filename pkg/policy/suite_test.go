package policy_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/suite"
	"github.com/cachegrid/cachegrid/pkg/policy"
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

// trial is one of the suite's, for the models of servers.
type trial struct {
	scenario
	name     string
	infinite []bool
}

func trialsOf(all ...[]suite.Trial) (trials []trial) {
	for _, t := range slices.Concat(all...) {
		trials = append(trials, trial{scenarioOf(t.Requests, t.Capacity), t.Name, t.Infinite})
	}
	return trials
}

func passesTheSuite(t *testing.T, subject suite.Subject) {
	t.Helper()
	for _, check := range suite.Checks {
		if err := check.Run(t.Context(), subject); err != nil {
			t.Errorf("%s: %v", check.Name, err)
		}
	}
}

func TestEveryPolicyPassesTheSuite(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, spec string, d policy.Description) {
		t.Helper()
		if d.Server == "" {
			passesTheSuite(t, suite.Subject{Spec: spec, MayRefuse: d.MayRefuse})
			return
		}
		serverObeysRules(t, spec, d, trialsOf(suite.Random(), suite.Awkward(), suite.Huge()))
		for _, tr := range trialsOf(suite.Random()) {
			s := tr.atServerScale()
			want, _ := replay(t, spec, s, 1)
			for batchLength, same := range map[int]string{7: spec, 1 << 20: spec, 300: spec + ":admit-size=1PiB"} {
				if got, _ := replay(t, same, s, batchLength); !slices.Equal(got, want) {
					t.Fatalf("%s: %s in batches of %d differs from %s in batches of 1", tr.name, same, batchLength, spec)
				}
			}
		}
	})
}

func TestTheSuiteFindsAFault(t *testing.T) {
	for spec, want := range map[string]string{"infinite": "it uses", "lru:admit-after=3": "did not store", "score:by=(0/0)": "NaN"} {
		wantError(t, spec, suite.Checks[0].Run(t.Context(), suite.Subject{Spec: spec}), want)
	}
}

func TestEveryPolicyGetsItsColumnsInsideOthers(t *testing.T) {
	tr := trialsOf(suite.Random())[10]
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
