package policy_test

import (
	"maps"
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
)

// droppingModel is a model that can lose an object to another partition.
type droppingModel interface {
	model
	forget(object uint32)
}

// smallAndLarge gives sizes up to 3 a partition of their own.
type smallAndLarge struct{ small, large droppingModel }

func (m smallAndLarge) used() int64 { return m.small.used() + m.large.used() }

func (m smallAndLarge) serve(r req) bool {
	if r.size <= 3 {
		m.large.forget(r.object)
		return m.small.serve(r)
	}
	m.small.forget(r.object)
	return m.large.serve(r)
}

// A partition sees only some requests, has objects taken from it, and may have no space at all.
func TestPaperPoliciesWithinPart(t *testing.T) {
	for inner, newModel := range map[string]func(scenario) droppingModel{
		"dcm:groups=4":                     func(s scenario) droppingModel { return newDCMModel(s.capacity, 4, dcmUnitCost) },
		"gamma-s-lru":                      func(s scenario) droppingModel { return gammaModel(s.capacity, gammaBySize) },
		"gamma-lru:gamma=0.3,positions=4":  func(s scenario) droppingModel { return gammaPositionsModel(s.capacity, 0.3, 4) },
		"rert":                             func(s scenario) droppingModel { return irtModel(s, false, false, false, expectedWait) },
		"rert:clock=trace,history=perfect": func(s scenario) droppingModel { return irtModel(s, true, true, false, expectedWait) },
	} {
		t.Run(inner, func(t *testing.T) {
			agreeAlways(t, "part:limits=3,inner=("+inner+")", func(s scenario) model {
				half := s.capacity / 2
				return smallAndLarge{newModel(scenario{s.requests, half}), newModel(scenario{s.requests, s.capacity - half})}
			})
		})
	}
}

// partWithClasses spells a part whose limits are 1, 2, 3 and so on.
func partWithClasses(classes int, inner string) string {
	var limits []string
	for limit := 1; limit < classes; limit++ {
		limits = append(limits, strconv.Itoa(limit))
	}
	return "part:limits=" + strings.Join(limits, "/") + ":inner=(" + inner + ")"
}

func TestPartPassesOnInnerReports(t *testing.T) {
	on := traceOf(t, []req{{object: 0, size: 1}, {object: 1, size: 7}})
	for spec, want := range map[string]map[string]float64{
		"part:limits=3/5:inner=lecar/lru/dcm": {
			"class1_lru_weight": 0.5, "class3_recency_bytes": 0, "class3_popularity_bytes": 0, "class3_shared_bytes": 7,
		},
		"part:limits=3:inner=lru/(part:limits=5:inner=lecar/lru):admit-after=2": {"class2_class1_lru_weight": 0.5},
		"part":                     nil,
		partWithClasses(33, "dcm"): nil,
	} {
		var got map[string]float64
		dcmRun(t, on, spec, 100, func(window sim.Window) error { got = window.State; return nil })
		if !maps.Equal(got, want) {
			t.Errorf("%s reports %v, want %v", spec, got, want)
		}
	}
}

func TestNestedPartitionsAreBounded(t *testing.T) {
	mustParse(t, partWithClasses(16, partWithClasses(16, "lru")))
	_, err := policy.Parse(partWithClasses(17, partWithClasses(16, "lru")))
	if err == nil || !strings.Contains(err.Error(), "272 partitions") {
		t.Errorf("17 classes of 16 give the error %v", err)
	}
}
