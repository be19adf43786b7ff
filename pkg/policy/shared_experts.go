package policy

import (
	"math"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// leastExpertWeight is the floor in the code of the authors of LeCaR and CACHEUS.
const leastExpertWeight = 0.01

// experts chooses between a policy of recency and one of frequency, at random
// by their weights, and remembers what each evicted.
type experts struct {
	lruHistory, lfuHistory container.Queue
	historyLimit           int64
	// The weights are kept as the log of their ratio, so that neither can round to 0 for good.
	log2Odds, mostLog2Odds, lruWeight float64
	random                            rand.PCG
}

// newExperts makes the histories the first two siblings of a queue of cached objects.
func newExperts(config Config, cached *container.Queue, leastWeight float64) experts {
	return experts{
		lruHistory: cached.Sibling(1), lfuHistory: cached.Sibling(2),
		historyLimit: config.Capacity - config.Capacity/2,
		mostLog2Odds: portable.Log2((1 - leastWeight) / leastWeight), lruWeight: 0.5,
		random: *rand.NewPCG(config.Seed, 0x6c65636172),
	}
}

// Report shows which expert is trusted.
func (e *experts) Report() map[string]float64 { return map[string]float64{"lru_weight": e.lruWeight} }

// remembered counts the histories' objects by thirds, as each takes so much less than a cached one.
func (e *experts) remembered() int { return (e.lruHistory.Len() + e.lfuHistory.Len()) / 3 }

func (e *experts) draw() float64 { return float64(e.random.Uint64()>>11) / (1 << 53) }

// choose returns one expert's victim, and that expert's history.
func (e *experts) choose(oldest, rarest slot) (slot, *container.Queue) {
	if e.draw() < e.lruWeight {
		return oldest, &e.lruHistory
	}
	return rarest, &e.lfuHistory
}

// favourLRU multiplies LRU's odds by e to the power rate × reward.
func (e *experts) favourLRU(rate, reward float64) {
	e.log2Odds += float64(rate * math.Log2E * reward)
	e.log2Odds = min(max(e.log2Odds, -e.mostLog2Odds), e.mostLog2Odds)
	e.lruWeight = 1 / (1 + portable.Exp2(-e.log2Odds))
}

func (e *experts) prefetchHistories(next upcoming) {
	e.lruHistory.PrefetchCells(next)
	e.lfuHistory.PrefetchCells(next)
}
