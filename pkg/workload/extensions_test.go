package workload_test

import (
	"math/rand/v2"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// This is table 1 of Psounis et al.
func TestFittedLookAlikeHasItsOriginalsModel(t *testing.T) {
	original := generate(t, func(p *workload.Parameters) { p.Requests, p.Beta = 200_000, 0.6 })
	for _, history := range []int{20, 100} {
		made := must(workload.GenerateLike(t.Context(), original, workload.LikeOptions{Fitted: true, History: history, Seed: 2}))
		want, got := must(workload.Fit(t.Context(), original, history)), must(workload.Fit(t.Context(), made, history))
		near(t, "beta", got.Beta, want.Beta, 0.01)
		for j, alpha := range want.Alphas {
			near(t, "an alpha", got.Alphas[j], alpha, 0.002)
		}
	}
}

func TestNeighbourShareIsRecovered(t *testing.T) {
	for _, share := range []float64{0, 0.25, 0.4} {
		on := generate(t, func(p *workload.Parameters) {
			p.Requests, p.Objects, p.Beta, p.NeighbourShare, p.Neighbours = 200_000, 200, 0.6, share, 2
		})
		near(t, "the share", must(correlation.Extend(t.Context(), on, 100)).NeighbourShare, share, 0.015)
	}
}

func TestClassesHaveTheirOwnBetas(t *testing.T) {
	// Each request for one of 10 popular objects is repeated with probability 0.3, and one for 1,000 others never.
	random, objects := rand.New(rand.NewPCG(5, 5)), []uint32{2000}
	for len(objects) < 100_000 {
		switch last := objects[len(objects)-1]; {
		case last < 10 && random.Float64() < 0.3:
			objects = append(objects, last)
		case random.Float64() < 0.4:
			objects = append(objects, random.Uint32N(10))
		default:
			objects = append(objects, 10+random.Uint32N(1000))
		}
	}
	classes := must(correlation.Extend(t.Context(), must(trace.FromBatch(trace.Batch{Objects: objects})), 1)).Classes
	if len(classes) != 3 || classes[0] != (correlation.Class{From: 1, To: 1, Objects: 1, Requests: 1, Beta: 1}) ||
		classes[1].From != 10 || classes[1].To != 99 || classes[2].From != 1000 || classes[2].Objects != 10 {
		t.Fatalf("the classes are %+v", classes)
	}
	near(t, "the rare objects' beta", classes[1].Beta, 1, 0.01)
	// A popular object follows itself with probability 0.3 + 0.7 × 0.04, and has 4.88% of the requests.
	near(t, "the popular objects' beta", classes[2].Beta, 1-(0.328-0.0488)/(1-0.0488), 0.01)
}
