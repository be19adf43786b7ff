package policy

import (
	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/quick"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "lfu-in-cache",
			Idea:           "Evicts the object with the fewest requests since it was stored.",
			Source:         "A baseline with no single source.",
			CheckedAgainst: "A plain model; a second model on real logs; a peer (libCacheSim), to 0.0002.",
			Cost:           "O(1) while the victim has had no hit, else O(log n)",
		},
		memory: heapMemory,
		build: online(func(config Config, _ arguments) store {
			l := &inCacheLFU{}
			l.table = newTable[frequency](config, l)
			l.prefetchWith(&l.hit, nil)
			return l
		}),
		special: byCounting(quick.InCache),
	})
}

// frequency counts an object's references since admission, from 1.
type frequency int64

// inCacheLFU keeps objects without a hit, which are nearly all of its victims,
// in a list and out of the heap.
type inCacheLFU struct {
	table[frequency]
	container.Links
	unhit container.List
	hit   container.Heap
}

func (l *inCacheLFU) onHit(s slot, r *request) {
	count := &l.entries[s].State
	if *count == 1 {
		l.Unlink(&l.unhit, s)
	}
	*count++
	l.hit.Set(s, float64(*count), r.now)
}

func (l *inCacheLFU) onAdmit(s slot, _ *request) {
	l.entries[s].State = 1
	l.Push(&l.unhit, s)
}

func (l *inCacheLFU) evict(*request) slot {
	if !l.unhit.Empty() {
		return l.Pop(&l.unhit)
	}
	victim, _ := l.hit.Pop()
	return victim
}

func (l *inCacheLFU) onStale(s slot) {
	if l.entries[s].State == 1 {
		l.Unlink(&l.unhit, s)
	} else {
		l.hit.Remove(s)
	}
}
