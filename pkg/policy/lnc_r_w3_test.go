package policy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

func lncModel(capacity int64, k int, b float64, retention int64) model {
	references, lastActive := map[uint32][]int64{}, map[uint32]int64{}
	var now int64
	m := &scanModel{capacity: capacity}
	m.onRequest = func(r req) {
		now = r.now
		cached := slices.ContainsFunc(m.cached, func(h *held) bool { return h.object == r.object })
		if !cached && now-lastActive[r.object] > retention {
			delete(references, r.object)
		}
		all := append(references[r.object], now) //nolint:gocritic // stored again below
		references[r.object], lastActive[r.object] = all[max(len(all)-k, 0):], now
	}
	m.onEvict = func(h *held) { lastActive[h.object] = now }
	m.onReference = func(h *held) { h.key = float64(len(references[h.object])) }
	m.score = func(h *held, _ req) float64 {
		if slices.ContainsFunc(m.cached, func(other *held) bool { return other.key < h.key }) {
			return math.Inf(1)
		}
		return h.key * float64(h.delay) / portable.Pow(float64(h.size), 1+b) / float64(now-references[h.object][0])
	}
	return m
}

func TestLNCRW3(t *testing.T) {
	agreeAlways(t, "lnc-r-w3", func(s scenario) model { return lncModel(s.capacity, 3, 1.3, 1_000_000) })
	agreeAlways(t, "lnc-r-w3:k=2:b=0:retention=20", func(s scenario) model { return lncModel(s.capacity, 2, 0, 20) })
	agreeAlways(t, "lnc-r-w3:k=1:retention=0", func(s scenario) model { return lncModel(s.capacity, 1, 1.3, 0) })
}
