package policy_test

import "testing"

func greedyDualModel(capacity int64, value func(h *held) float64) *scanModel {
	inflation := 0.0
	return &scanModel{
		capacity:    capacity,
		onReference: func(h *held) { h.key = inflation + value(h) },
		onEvict:     func(h *held) { inflation = h.key },
		score:       func(h *held, _ req) float64 { return h.key },
	}
}

func TestGreedyDualFamily(t *testing.T) {
	for spec, value := range map[string]func(h *held) float64{
		"gd-size":            func(h *held) float64 { return 1 / float64(h.size) },
		"gd-size:cost=bytes": func(*held) float64 { return 1 },
		"gd-size:cost=delay": func(h *held) float64 { return float64(h.delay) / float64(h.size) },
		"gd-sf":              func(h *held) float64 { return float64(h.count) / float64(h.size) },
		"gdsf:cost=delay":    func(h *held) float64 { return float64(h.count*h.delay) / float64(h.size) },
		"gd-f":               func(h *held) float64 { return float64(h.count) },
	} {
		t.Run(spec, func(t *testing.T) {
			agreeAlways(t, spec, func(s scenario) model { return greedyDualModel(s.capacity, value) })
		})
	}
}
