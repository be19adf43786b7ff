package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

func init() {
	register(definition{
		Description: Description{
			Name:           "da-irt",
			Idea:           "Evicts the object with the largest average inter-reference time (IRT).",
			Source:         irtSource + ", equation 1. Two earlier papers by Sediyono introduce it and its perfect history.",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs.",
			Cost:           "O(log n)",
			Notes: "IRT is (last − first reference)/references: the cumulative IRT of the paper's pseudocode over the frequency. " +
				"Equation 1, read literally, would divide the earlier gaps again at each reference. " +
				"Of the objects referenced once, only the least recent is a candidate, and its IRT is the time of that reference. " +
				"Nothing ages: an object that was requested in one short burst can stay for good, and on long traces HR can fall far below LRU's. " +
				"The paper names neither a clock nor its origin. Perfect history outlives eviction and staleness.",
		},
		memory:     memory{perObject: 28, perHeld: rankBytes},
		parameters: irtParameters,
		checkTrace: irtCheckTrace,
		build: online(func(config Config, args arguments) store {
			return newIRTCache(config, args, func(c *irtCache) irtRanking { return &daIRT{cache: c} })
		}),
	})
}

type daIRT struct {
	cache *irtCache
	heap  container.Heap
}

func (d *daIRT) rankOf(s slot) container.Rank {
	state := &d.cache.entries[s].State
	span, count := state.interval()
	return container.Rank{Key: -float64(span) / float64(count), Last: state.request}
}

func (d *daIRT) set(s slot) {
	r := d.rankOf(s)
	d.heap.Set(s, r.Key, r.Last)
}

func (d *daIRT) remove(s slot) { d.heap.Remove(s) }

func (d *daIRT) worst(firstTimer slot) slot {
	if d.heap.Len() == 0 {
		return firstTimer
	}
	repeater, least := d.heap.Peek()
	if firstTimer != none && d.rankOf(firstTimer).Before(least) {
		return firstTimer
	}
	return repeater
}
