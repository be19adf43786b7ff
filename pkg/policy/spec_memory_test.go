package policy_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestMemoryAddsUpInnerPolicies(t *testing.T) {
	const meters = 14
	for spec, want := range map[string][3]int64{
		"lru":                            {4, 0, 128},
		"lru:admit-after=2":              {5, 0, 128},
		"lru:ttl=1h":                     {4 + 48, 0, 128},
		"belady":                         {20, 4, 384},
		"part":                           {1 + 3*4, 0, 128},
		"part:inner=lru/BELADY/lnc-r-w3": {1 + 4 + 20 + 96, 4, 384},
		"part:limits=9:inner=part":       {1 + 2*13, 0, 128},
		"adaptive:candidates=lru/lfu":    {384 + 4 + 12 + 224, 0, 0},
	} {
		parsed := mustParse(t, spec)
		got := [3]int64{
			parsed.MemoryHolding(trace.Info{Objects: 1}, 0) - meters, parsed.Memory(trace.Info{Requests: 1}), parsed.MemoryHolding(trace.Info{}, 1),
		}
		if all := parsed.Memory(trace.Info{Objects: 1}); got != want || all != meters+want[0]+want[2] {
			t.Errorf("%s takes %v bytes per object, request and object held, and %d for one object; want %v", spec, got, all, want)
		}
	}
}
