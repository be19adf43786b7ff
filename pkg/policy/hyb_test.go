package policy_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

func hybModel(capacity int64, wb, wn float64) model {
	m := &scanModel{capacity: capacity}
	origins := watchOrigins(m)
	m.onReference = func(h *held) { h.key = portable.Pow(float64(h.count), wn) / float64(h.size) }
	m.score = func(h *held, _ req) float64 {
		origin := &origins[h.host]
		if origin.bandwidths == nil {
			return origin.latency * h.key
		}
		return (origin.latency + wb/origin.bandwidth) * h.key
	}
	return m
}

func TestHYB(t *testing.T) {
	agreeAlways(t, "hyb", func(s scenario) model { return hybModel(s.capacity, 8192, 0.9) })
	agreeAlways(t, "hyb:wb=100000:wn=0", func(s scenario) model { return hybModel(s.capacity, 100000, 0) })
}
