package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/quick"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "lfu",
			Idea:           "Perfect LFU: evicts the object with the fewest requests since the trace began.",
			Source:         "As compared in " + psounisSource + ".",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs; tables 3 and 4 of Psounis et al., to 0.004.",
			Cost:           "O(log n)",
			Notes:          "Counts outlive eviction and staleness. A missed object is always stored.",
		},
		memory:       memory{perObject: 12, perHeld: heapBytes},
		defaultPlace: 3,
		build: online(func(config Config, _ arguments) store {
			l := &lfu{counts: flat.Make[int64](config.Trace.Info().Objects)}
			l.table = newTable[struct{}](config, l)
			l.prefetchWith(&l.heap, nil)
			return l
		}),
		special: byCounting(quick.Perfect),
	})
}

type lfu struct {
	table[struct{}]
	heap   container.Heap
	counts []int64 // by object
}

func (l *lfu) lookup(r *request) bool {
	l.counts[r.object]++
	return l.table.lookup(r)
}

func (l *lfu) onHit(s slot, r *request)   { l.heap.Set(s, float64(l.counts[r.object]), r.now) }
func (l *lfu) onAdmit(s slot, r *request) { l.onHit(s, r) }
func (l *lfu) onStale(s slot)             { l.heap.Remove(s) }

func (l *lfu) evict(*request) slot {
	victim, _ := l.heap.Pop()
	return victim
}

func (l *lfu) Prefetch(next upcoming) {
	flat.Prefetch(l.counts, next.Far)
	l.table.Prefetch(next)
}
