package policy_test

import (
	"math"
	"testing"
)

func campModel(capacity int64, precision int, cost func(h *held) int64) model {
	var largest int64
	var inflation float64
	m := &scanModel{capacity: capacity, score: func(h *held, _ req) float64 { return h.key }}
	m.onRequest = func(r req) { largest = max(largest, r.size) }
	m.onReference = func(h *held) {
		ratio, dropped := cost(h)*largest/h.size, 0
		for ratio>>dropped >= 1<<precision {
			dropped++
		}
		h.key = inflation + float64(ratio>>dropped<<dropped)
	}
	m.onEvict = func(*held) {
		if len(m.cached) > 0 {
			inflation = math.Inf(1)
		}
		for _, h := range m.cached {
			inflation = min(inflation, h.key)
		}
	}
	return m
}

func TestCAMP(t *testing.T) {
	agreeAlways(t, "camp", func(s scenario) model { return campModel(s.capacity, 5, func(*held) int64 { return 1 }) })
	agreeAlways(t, "camp:cost=delay:precision=2", func(s scenario) model {
		return campModel(s.capacity, 2, func(h *held) int64 { return h.delay })
	})
}
