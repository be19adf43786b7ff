package policy_test

import "testing"

func TestMRU(t *testing.T) {
	agreeAlways(t, "mru", lowest(func(h *held) float64 { return -float64(h.now) }))
}
