package policy_test

import (
	"math"
	"testing"
)

// No scenario has as many as 100 objects, so every eviction sees them all.
func TestHyperbolicWithAFullSample(t *testing.T) {
	for spec, weight := range map[string]func(*held) int64{
		"hyperbolic:samples=100:leeway=1":        func(*held) int64 { return 1 },
		"hyperbolic:samples=100:leeway=1:cost=1": func(h *held) int64 { return h.size },
	} {
		agreeAlways(t, spec, func(s scenario) model {
			return &scanModel{capacity: s.capacity, score: func(h *held, r req) float64 {
				return float64(h.count) / float64((r.now-h.admitted)*weight(h))
			}}
		})
	}
}

func TestHyperbolicStartsFromTheLastVictim(t *testing.T) {
	for cost, weight := range map[string]func(*held) float64{
		"bytes": func(*held) float64 { return 1 },
		"1":     func(h *held) float64 { return float64(h.size) },
	} {
		agreeAlways(t, "hyperbolic:samples=100:leeway=0.25:cost="+cost, func(s scenario) model {
			var now int64
			var victimPriority float64
			gap := func(h *held) float64 { return float64(now-h.admitted) * weight(h) / h.key }
			return &scanModel{
				capacity:  s.capacity,
				onRequest: func(r req) { now = r.now },
				score:     func(h *held, _ req) float64 { return -gap(h) },
				onEvict:   func(h *held) { victimPriority = 1 / gap(h) },
				onReference: func(h *held) {
					if h.key++; h.count == 1 && victimPriority > 0 {
						h.key = 0.25 + float64(0.75*(victimPriority*weight(h)))
					}
				},
			}
		})
	}
}

func TestHyperbolicByDelay(t *testing.T) {
	agreeAlways(t, "hyperbolic:samples=100:leeway=1:cost=delay", func(s scenario) model {
		return &scanModel{
			capacity:    s.capacity,
			onReference: func(h *held) { h.key += float64(max(h.delay, 1)) },
			score:       func(h *held, r req) float64 { return h.key / float64((r.now-h.admitted)*h.size) },
		}
	})
}

func TestHyperbolicSampleIsCloseToAFullSearch(t *testing.T) {
	s := skewedUnitScenario()
	full := settledHitRatio(t, "hyperbolic:leeway=1:samples=300", s)
	sampled, blind := settledHitRatio(t, "hyperbolic:leeway=1", s), settledHitRatio(t, "hyperbolic:leeway=1:samples=1", s)
	if math.Abs(sampled-full) > 0.005 || blind > full-0.02 {
		t.Errorf("hit ratio %.4f in full, %.4f with 64 samples and %.4f with one", full, sampled, blind)
	}
}
