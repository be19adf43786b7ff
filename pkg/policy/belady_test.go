package policy_test

import (
	"math"
	"testing"
)

// nextUse is the request that would next hit a copy, or infinity.
func nextUse(s scenario, h *held) float64 {
	for _, later := range s.requests[h.now:] {
		if later.object == h.object {
			if later.size == h.size {
				return float64(later.now)
			}
			break
		}
	}
	return math.Inf(1)
}

func TestBelady(t *testing.T) {
	agreeAlways(t, "belady", func(s scenario) model {
		return &scanModel{
			capacity:    s.capacity,
			onReference: func(h *held) { h.key = nextUse(s, h) },
			score:       func(h *held, _ req) float64 { return -h.key },
		}
	})
}
