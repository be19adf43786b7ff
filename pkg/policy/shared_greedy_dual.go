package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

const greedyDualNotes = "Psounis et al. write L as the least key now in the cache. We take the last victim's, which changes only at an eviction."

// greedyDual is the family that evicts the smallest key, where a reference sets
// key = L + value. L, the last victim's key, ages what is no longer requested.
type greedyDual struct {
	table[frequency]
	heap      container.Heap
	inflation float64 // L
	value     func(r *request, frequency float64) float64
}

func newGreedyDual(config Config, value func(r *request, frequency float64) float64) *greedyDual {
	g := &greedyDual{value: value}
	g.table = newTable[frequency](config, g)
	g.prefetchWith(&g.heap, nil)
	return g
}

func (g *greedyDual) onHit(s slot, r *request) {
	count := &g.entries[s].State
	*count++
	g.heap.Set(s, g.inflation+g.value(r, float64(*count)), r.now)
}

func (g *greedyDual) onAdmit(s slot, r *request) { g.onHit(s, r) }
func (g *greedyDual) onStale(s slot)             { g.heap.Remove(s) }

func (g *greedyDual) evict(*request) slot {
	victim, least := g.heap.Pop()
	g.inflation = least.Key
	return victim
}
