package policy_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestAdaptiveIsItsCandidateUntilItSwitches(t *testing.T) {
	// In a cache of hundreds of objects, only some are in the heap.
	large, random := scenario{capacity: 3000}, rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		object := random.Uint32N(1 + random.Uint32N(3000))
		large.requests = append(large.requests, req{object: object, size: 1 + int64(object%9) + random.Int64N(20)/19, delay: int64(object % 7)})
	}
	for _, candidate := range []string{"lru", "lfu", "lfu-in-cache", "size", "gd-size:cost=delay", "gd-sf", "gd-f", "gd-star"} {
		t.Run(candidate, func(t *testing.T) {
			spec := "adaptive:candidates=(" + candidate + ")"
			sameHits(t, spec, candidate)
			got, _ := replay(t, spec, large, 1000)
			if want, _ := replay(t, candidate, large, 1000); !slices.Equal(got, want) {
				t.Error("they differ in a large cache")
			}
		})
	}
}

// phases returns requests in which LRU and LFU win in turn at a capacity. First a working set
// slides, so that counts mislead. Then one popular set is requested among one-timers, which flush LRU.
func phases(capacity, count, length int) []req {
	random := rand.New(rand.NewPCG(1, 2))
	var requests []req
	fresh := 2 * capacity
	for phase := range count {
		for range length {
			var object int
			switch {
			case phase%2 == 0:
				if random.IntN(8) == 0 {
					fresh++
				}
				object = fresh - random.IntN(capacity/2)
			case random.IntN(2) == 0:
				object = random.IntN(capacity * 9 / 10)
			default:
				fresh++
				object = fresh
			}
			requests = append(requests, req{object: uint32(object), size: 1, delay: 1})
		}
	}
	return requests
}

func hitRatio(t *testing.T, spec string, on trace.Trace, capacity int64, schedule sim.Schedule, onWindow func(sim.Window) error) float64 {
	t.Helper()
	result, err := sim.Run(t.Context(), on, sim.Cell{Policy: mustParse(t, spec), Capacity: capacity, Schedule: schedule}, onWindow)
	if err != nil {
		t.Fatal(err)
	}
	return result.HR()
}

func TestAdaptiveBeatsBothOnPhases(t *testing.T) {
	// The larger cache has sampled shadows.
	for _, capacity := range []int{200, 4200} {
		const count = 4
		on, byPhase := traceOf(t, phases(capacity, count, 40*capacity)), sim.Schedule{Window: fmt.Sprint(40 * capacity)}
		var choices []string
		adaptive := hitRatio(t, "adaptive:candidates=lru/lfu", on, int64(capacity), byPhase, func(w sim.Window) error {
			choices = append(choices, fmt.Sprint(w.State["lru"], w.State["lfu"], w.State["switches"]))
			return nil
		})
		lru, lfu := hitRatio(t, "lru", on, int64(capacity), byPhase, nil), hitRatio(t, "lfu", on, int64(capacity), byPhase, nil)
		t.Logf("capacity %d: adaptive %.4f, lru %.4f, lfu %.4f", capacity, adaptive, lru, lfu)
		if adaptive < max(lru, lfu)+0.02 {
			t.Errorf("capacity %d: it does not beat both", capacity)
		}
		if got, want := strings.Join(choices, ", "), "1 0 0, 0 1 1, 1 0 2, 0 1 3"; got != want {
			t.Errorf("capacity %d: lru, lfu and switches are %s, not %s", capacity, got, want)
		}
	}
}

func TestAdaptiveServesItsCost(t *testing.T) {
	// size keeps the many small objects, and lfu the few large and popular ones.
	random := rand.New(rand.NewPCG(1, 2))
	var requests []req
	for range 20_000 {
		r := req{object: 5 + random.Uint32N(500), size: 2}
		if random.IntN(5) == 0 {
			r = req{object: random.Uint32N(5), size: 200}
		}
		requests = append(requests, r)
	}
	for spec, want := range map[string]string{"adaptive:candidates=lfu/size": "size", "adaptive:candidates=size/lfu:cost=bytes": "lfu"} {
		var last sim.Window
		hitRatio(t, spec, traceOf(t, requests), 1200, sim.Schedule{}, func(w sim.Window) error { last = w; return nil })
		if last.State[want] != 1 {
			t.Errorf("%s ends with %v, not with %s", spec, last.State, want)
		}
	}
}

func TestAdaptiveIsNearItsBestCandidateOnRealTraces(t *testing.T) {
	for _, name := range []string{"epa-1995.log.gz", "adaptsize.tr.xz", "lirs-multi2.txt.gz", "cloudphysics.oracleGeneral.bin.zst", "oltp.lis.zst"} {
		sizes := []int64{1, 10, 100}
		if name == "oltp.lis.zst" {
			sizes = sizes[:1] // it is long, and its smallest cache is the one that tempts to switch too often
		}
		source, err := trace.FindPath(testlogs.Path(t, name))
		if err != nil {
			t.Fatal(err)
		}
		on, _, err := trace.Load(t.Context(), []trace.Source{source}, trace.DefaultOptions())
		if err != nil {
			t.Fatal(err)
		}
		for _, perMille := range sizes {
			of := func(spec string) float64 {
				return hitRatio(t, spec, on, on.Info().Footprint*perMille/1000, sim.Schedule{}, nil)
			}
			if adaptive, best := of("adaptive"), max(of("gd-sf"), of("lru"), of("lfu")); adaptive < best-0.01 {
				t.Errorf("%s at %d per mille: %.4f, and its best candidate has %.4f", name, perMille, adaptive, best)
			}
		}
	}
}

func TestAdaptiveRefusesWhatItCannotSwitchTo(t *testing.T) {
	for candidates, want := range map[string]string{
		"lru/belady":                 "cannot switch to belady",
		"gd-sf/gdsf":                 "gd-sf is given twice",
		"(lru:admit-after=2)/lfu":    "give admit-after to adaptive itself",
		"lru/lfu/size/gd-f/gd-size":  "the most is 4",
		"(adaptive:candidates=lru)/": "unknown policy",
	} {
		if _, err := policy.Parse("adaptive:candidates=" + candidates); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, not %q", candidates, err, want)
		}
	}
}
