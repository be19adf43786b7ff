package policy_test

import "testing"

func TestCacheusFollowsTheBetterExpert(t *testing.T) {
	drifting, scanned := driftAndScan()
	for expert, s := range map[string]scenario{"lru": drifting, "lfu-in-cache": scanned} {
		if got, want := settledHitRatio(t, "cacheus", s), settledHitRatio(t, expert, s); got < want-0.02 {
			t.Errorf("hit ratio %.4f, where %s has %.4f", got, expert, want)
		}
	}
}

// LRU and in-cache LFU never hit on a loop of twice the cache's size.
func TestCacheusKeepsPartOfALoop(t *testing.T) {
	if got := settledHitRatio(t, "cacheus", unitScenario(100, 10_000, func(i int) int { return i % 200 })); got < 0.45 {
		t.Errorf("hit ratio %.4f, want nearly a half", got)
	}
}
