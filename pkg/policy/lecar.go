package policy

import (
	"math"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

var (
	lecarRate     = floatParam("rate", "The learning rate.", 0.45, 0, 10)
	lecarDiscount = floatParam("discount", "What is left of a regret after as many requests as there are cached objects.", 0.005, 1e-9, 1)
)

func init() {
	register(definition{
		Description: Description{
			Name: "lecar",
			Idea: "Lets LRU or in-cache LFU choose each victim, at random by their weights. " +
				"A miss on an object that one of them evicted lately shifts weight to the other.",
			Source:         `Vietri et al., "Driving Cache Replacement with ML-based LeCaR".`,
			CheckedAgainst: "Worked cases of its regret and its weights; libCacheSim, to 0.03.",
			Cost:           "O(log n)",
			Notes: "Each of the two histories holds half the capacity, rounded up, in bytes of evicted objects. A regret does not depend on size, " +
				"and its discount follows the number of objects cached at the time. The figures depend on the seed. " +
				"Each window reports lru_weight.",
		},
		memory:     memory{perObject: rankBytes},
		parameters: []parameter{lecarRate, lecarDiscount},
		build:      online(newLeCaR),
	})
}

// lecar keeps every cached object in both experts. A history's marks are the times of eviction.
type lecar struct {
	recency                container.Queue
	frequency              inCacheLFU
	lruHistory, lfuHistory container.Queue
	historyLimit           int64
	now                    uint32 // wraps around, which differences survive
	// The weights are kept as the log of their ratio, so that neither can round to 0 for good.
	log2Odds, lruWeight float64
	rate, log2Discount  float64
	random              rand.PCG
}

func newLeCaR(config Config, args arguments) store {
	recency := container.NewQueue(config.Trace.Info().Objects)
	l := &lecar{
		recency: recency, lruHistory: recency.Sibling(1), lfuHistory: recency.Sibling(2),
		historyLimit: config.Capacity - config.Capacity/2,
		lruWeight:    0.5, rate: lecarRate.in(args) * math.Log2E, log2Discount: portable.Log2(lecarDiscount.in(args)),
		random: *rand.NewPCG(config.Seed, 0x6c65636172),
	}
	l.frequency.table = newTable[frequency](config, &l.frequency)
	l.frequency.prefetchWith(&l.frequency.hit, &l.frequency.Links)
	return l
}

func (l *lecar) Used() int64 { return l.recency.Used() }

// Report shows which expert is trusted.
func (l *lecar) Report() map[string]float64 { return map[string]float64{"lru_weight": l.lruWeight} }

func (l *lecar) lookup(r *request) bool {
	l.now++
	if l.recency.Take(r.object) == 0 || !l.frequency.lookup(r) {
		return false
	}
	l.recency.Push(r.object, r.size)
	return true
}

func (l *lecar) admit(r *request) {
	if r.size > l.frequency.capacity {
		return
	}
	l.regret(&l.lruHistory, r.object, -l.rate)
	l.regret(&l.lfuHistory, r.object, l.rate)
	for r.size > l.frequency.capacity-l.Used() {
		l.evict(r)
	}
	l.recency.Push(r.object, r.size)
	l.frequency.admit(r)
}

// regret moves LRU's odds by a discounted step, if the object is in the history.
func (l *lecar) regret(history *container.Queue, object uint32, step float64) {
	cell := history.Find(object)
	if cell == nil {
		return
	}
	turns := float64(l.now-cell.Mark) / float64(max(l.recency.Len(), 1))
	history.Remove(cell)
	l.log2Odds += float64(step * portable.Exp2(float64(turns*l.log2Discount)))
	l.lruWeight = 1 / (1 + portable.Exp2(-l.log2Odds))
}

func (l *lecar) evict(r *request) {
	var victim uint32
	history := &l.lruHistory
	if float64(l.random.Uint64()>>11)/(1<<53) < l.lruWeight {
		victim = l.recency.Oldest().Object
		l.frequency.Drop(victim)
	} else {
		s := l.frequency.evict(r)
		victim, history = l.frequency.entries[s].Object, &l.lfuHistory
		l.frequency.release(s)
	}
	history.PushMarked(victim, l.recency.Take(victim), l.now)
	history.ShrinkTo(l.historyLimit)
}

func (l *lecar) Drop(object uint32) {
	l.recency.Drop(object)
	l.frequency.Drop(object)
}

func (l *lecar) Prefetch(next upcoming) {
	l.recency.Prefetch(next)
	l.lruHistory.PrefetchCells(next)
	l.lfuHistory.PrefetchCells(next)
	l.frequency.Prefetch(next)
}
