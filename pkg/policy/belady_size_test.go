package policy_test

import "testing"

func TestBeladySize(t *testing.T) {
	agreeAlways(t, "belady-size", func(s scenario) model {
		return &scanModel{
			capacity:    s.capacity,
			onReference: func(h *held) { h.key = nextUse(s, h) },
			score:       func(h *held, r req) float64 { return 1 / float64(h.size) / (h.key - float64(r.now)) },
		}
	})
}
