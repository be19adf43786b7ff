package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cachegrid/cachegrid/internal/engine/correlation"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

// localOptModel works out equation 2 afresh for every candidate of every eviction.
type localOptModel struct {
	scanModel
	requests []req
	// admitAfter is the request for an object from which it may be stored.
	admitAfter int
	seen       map[uint32]int
}

func newLocalOptModel(s scenario, repeats correlation.Repeats) *localOptModel {
	m := &localOptModel{scanModel: scanModel{capacity: s.capacity}, requests: s.requests, seen: map[uint32]int{}}
	counts := map[uint32]float64{}
	for _, r := range s.requests {
		counts[r.object]++
	}
	m.score = func(h *held, now req) float64 {
		probability := float64(repeats.Beta / float64(len(s.requests)) * counts[h.object])
		for back, alpha := range repeats.Alphas {
			if at := int(now.now) - 1 - back; at >= 0 && s.requests[at].object == h.object {
				probability += alpha
			}
		}
		return probability
	}
	return m
}

func (m *localOptModel) serve(r req) bool {
	hit := slices.ContainsFunc(m.cached, func(h *held) bool { return h.object == r.object && h.size == r.size })
	m.forget(r.object)
	if m.seen[r.object]++; r.size <= m.capacity && m.seen[r.object] >= m.admitAfter {
		m.cached = append(m.cached, &held{req: r})
	}
	for m.used() > m.capacity {
		m.evict(r)
	}
	return hit
}

// localOptPartModel gives sizes up to 3 one half of the cache, and the others the rest.
type localOptPartModel struct{ small, large *localOptModel }

func (m localOptPartModel) used() int64 { return m.small.used() + m.large.used() }

func (m localOptPartModel) serve(r req) bool {
	own, other := m.small, m.large
	if r.size > 3 {
		own, other = other, own
	}
	other.forget(r.object)
	return own.serve(r)
}

func localOptGiven(history int, beta, zipf float64) (string, correlation.Repeats) {
	return fmt.Sprintf("local-opt:history=%d:beta=%g:alpha-zipf=%g", history, beta, zipf),
		correlation.Repeats{Beta: beta, Alphas: correlation.Zipf(history, zipf, 1-beta)}
}

func TestLocalOptWithGivenParameters(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawAnyScenario(t)
		spec, repeats := localOptGiven(
			rapid.SampledFrom([]int{1, 2, 7, 16, 100}).Draw(t, "history"),
			rapid.SampledFrom([]float64{0.5, 0.9, 0, 1}).Draw(t, "beta"),
			rapid.SampledFrom([]float64{0.5, 2, 0}).Draw(t, "zipf"))
		agree(t, spec, s, newLocalOptModel(s, repeats))
	})
}

// Fitted alphas rise, fall and vanish, which given ones never do.
func TestLocalOptWithFittedParameters(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawAnyScenario(t)
		for i := range s.requests {
			if lag := 1 + i*i%23; i%3 == 0 && i >= lag {
				s.requests[i].object, s.requests[i].size = s.requests[i-lag].object, s.requests[i-lag].size
			}
		}
		spec, history := "local-opt", rapid.SampledFrom([]int{0, 5, 40}).Draw(t, "history")
		if history > 0 {
			spec += fmt.Sprint(":history=", history)
		}
		on := traceOf(t, s.requests)
		counts, err := correlation.Count(t.Context(), on)
		if err != nil {
			t.Fatal(err)
		}
		repeats, err := correlation.Fit(t.Context(), on, counts, history)
		if err != nil {
			t.Fatal(err)
		}
		agree(t, spec, s, newLocalOptModel(s, repeats))
	})
}

func TestLocalOptBehindAdmission(t *testing.T) {
	spec, repeats := localOptGiven(20, 0.5, 0.5)
	agreeAlways(t, spec+":admit-after=3", func(s scenario) model {
		m := newLocalOptModel(s, repeats)
		m.admitAfter = 3
		return m
	})
}

func TestLocalOptInsidePart(t *testing.T) {
	inner, repeats := localOptGiven(20, 0.5, 0.5)
	rapid.Check(t, func(t *rapid.T) {
		s := drawScenario(t, 8)
		half := func(capacity int64, sees func(size int64) bool) *localOptModel {
			m := newLocalOptModel(scenario{requests: slices.Clone(s.requests), capacity: capacity}, repeats)
			for i, r := range m.requests {
				if !sees(r.size) {
					m.requests[i].object = ^uint32(0)
				}
			}
			return m
		}
		agree(t, "part:limits=3:inner=("+inner+")", s, localOptPartModel{
			small: half(s.capacity/2, func(size int64) bool { return size <= 3 }),
			large: half(s.capacity-s.capacity/2, func(size int64) bool { return size > 3 }),
		})
	})
}

func TestLocalOptRefusesHalfAModel(t *testing.T) {
	for _, given := range []string{"beta=0.5", "alpha-zipf=1", "history=9:beta=0.5", "beta=0.5:alpha-zipf=1"} {
		if _, err := policy.Parse("local-opt:" + given); err == nil || !strings.Contains(err.Error(), "together") {
			t.Errorf("%s: got %v", given, err)
		}
	}
}
