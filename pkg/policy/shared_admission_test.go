package policy_test

import (
	"context"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/sim"
)

func TestAdmissionBySizeAndCount(t *testing.T) {
	for spec, rule := range map[string]struct{ largest, after int64 }{
		"gd-f:admit-size=4":                 {4, 1},
		"gd-f:admit-after=2":                {1 << 60, 2},
		"gd-f:admit-after=4:admit-size=5KB": {5000, 4},
		"gd-f:admit-after=255":              {1 << 60, 255},
		"gd-f:admit-probability=0":          {0, 1},
	} {
		agreeAlways(t, spec, func(s scenario) model {
			counts := map[uint32]int64{}
			m := greedyDualModel(s.capacity, func(h *held) float64 { return float64(h.count) })
			m.onRequest = func(r req) { counts[r.object]++ }
			m.refuses = func(r req) bool { return r.size > rule.largest || counts[r.object] < rule.after }
			return m
		})
	}
}

func TestPolicySeesTheRequestsThatAdmissionRefuses(t *testing.T) {
	agreeAlways(t, "lfu:admit-size=3", func(s scenario) model {
		counts := map[uint32]float64{}
		return &scanModel{
			capacity:  s.capacity,
			onRequest: func(r req) { counts[r.object]++ },
			refuses:   func(r req) bool { return r.size > 3 },
			score:     func(h *held, _ req) float64 { return counts[h.object] },
		}
	})
}

func TestAdmissionByProbability(t *testing.T) {
	// Each object comes twice in a row, so it hits if its first request was admitted.
	const objects = 20_000
	var requests []req
	for i := range uint32(2 * objects) {
		requests = append(requests, req{object: i / 2, size: 1})
	}
	on := traceOf(t, requests)
	for spec, probability := range map[string]float64{
		"lru:admit-probability=0.1": 0.1,
		"part:limits=none:inner=(lru:admit-probability=0.5):admit-probability=0.5": 0.25,
	} {
		var hits [3]int64
		for i, seed := range []uint64{1, 1, 2} {
			result, err := sim.Run(context.Background(), on, sim.Cell{Policy: mustParse(t, spec), Capacity: 10, Seed: seed}, nil)
			if err != nil {
				t.Fatal(err)
			}
			hits[i] = result.Hit.Requests
			// 0.01 is over three standard deviations.
			if share := float64(hits[i]) / objects; share < probability-0.01 || share > probability+0.01 {
				t.Errorf("%s admits %g with seed %d", spec, share, seed)
			}
		}
		if hits[0] != hits[1] || hits[0] == hits[2] {
			t.Errorf("%s: seeds 1, 1 and 2 give %v hits", spec, hits)
		}
	}
}
