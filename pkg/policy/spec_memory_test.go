package policy_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestMemoryAddsUpInnerPolicies(t *testing.T) {
	for spec, want := range map[string][2]int64{
		"lru":                            {128, 0},
		"belady":                         {448, 4},
		"part":                           {128 + 64 + 64, 0},
		"part:limits=none":               {128, 0},
		"part:inner=lru/BELADY/lnc-r-w3": {64 + 224 + 640, 4},
		"part:limits=9:inner=part":       {256 + 128, 0},
		"adaptive:candidates=lru/lfu":    {448 + 64 + 224, 0},
	} {
		parsed := mustParse(t, spec)
		if got := [2]int64{parsed.Memory(trace.Info{Objects: 1}), parsed.Memory(trace.Info{Requests: 1})}; got != want {
			t.Errorf("%s takes %v bytes per object and per request, want %v", spec, got, want)
		}
	}
}
