package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

func init() {
	register(definition{
		Description: Description{
			Name:           "size",
			Idea:           "Evicts the largest object.",
			Source:         `Williams, Abrams, Standridge, Abdulla and Fox, "Removal policies in network caches for World-Wide Web documents".`,
			CheckedAgainst: "A plain model; a second model on real logs; a peer (libCacheSim), to 0.0002.",
			Cost:           "O(log n)",
			Notes:          "The missed object is stored even if it is larger than its victims.",
		},
		memory: heapMemory,
		build: online(func(config Config, _ arguments) store {
			l := &largestFirst{}
			l.table = newTable[struct{}](config, l)
			l.prefetchWith(&l.heap, nil)
			return l
		}),
	})
}

type largestFirst struct {
	table[struct{}]
	heap container.Heap
}

func (l *largestFirst) onHit(s slot, r *request)   { l.heap.Set(s, -float64(r.size), r.now) }
func (l *largestFirst) onAdmit(s slot, r *request) { l.onHit(s, r) }
func (l *largestFirst) onStale(s slot)             { l.heap.Remove(s) }

func (l *largestFirst) evict(*request) slot {
	victim, _ := l.heap.Pop()
	return victim
}
