package policy_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// The models use the portable power, since its last bit decides between near ties.
func TestGDStar(t *testing.T) {
	for spec, value := range map[string]func(h *held) float64{
		"gd-star": func(h *held) float64 {
			value := float64(h.count) / float64(h.size)
			return value * value
		},
		"gd-star:beta=0.7:cost=bytes": func(h *held) float64 { return portable.Pow(float64(h.count), 1/float64(0.7)) },
		"gd-star:beta=2:cost=delay":   func(h *held) float64 { return portable.Pow(float64(h.count*h.delay)/float64(h.size), 0.5) },
	} {
		t.Run(spec, func(t *testing.T) {
			agreeAlways(t, spec, func(s scenario) model { return greedyDualModel(s.capacity, value) })
		})
	}
}

func TestGDStarWithBetaOneIsGDSF(t *testing.T) { sameHits(t, "gd-star:beta=1", "gd-sf") }
