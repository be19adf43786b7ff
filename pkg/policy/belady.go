package policy

import (
	"context"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "belady",
			Kind:           Offline,
			Idea:           "Evicts the object whose next use is farthest away. It is optimal only if all sizes are equal; for other traces see pfoo-l.",
			Source:         `Belady, "A study of replacement algorithms for a virtual-storage computer".`,
			CheckedAgainst: "A plain model; a peer (libCacheSim), to 0.0002.",
			Cost:           "O(log n)",
			Notes: "A copy whose object is next requested at another size has no next use. A missed object is always stored, so a policy that may refuse can do slightly better even with equal sizes. " +
				"So can any policy after a warm-up, because belady values the hits in it like the measured ones. " +
				"A copy that is next written or deleted has no next use either. It is refused where copies expire. " +
				useGapsMemory,
		},
		memory:     memory{perObject: 20, perRequest: useGapBytes, perHeld: rankBytes},
		checkTrace: checkUseGapsFit,
		looksAhead: true,
		build: func(ctx context.Context, config Config, _ arguments) (store, error) {
			gaps, err := useGapsOf(ctx, config.Trace, toNextUse)
			if err != nil {
				return nil, err
			}
			b := &belady{gaps: gaps}
			b.table = newTable[beladyState](config, b)
			b.prefetchWith(&b.awaited, nil)
			return b, nil
		},
	})
}

type beladyState struct{ usedAgain bool }

// belady keeps objects with no next use, which go first, in a list and out of the heap.
type belady struct {
	table[beladyState]
	container.Links
	gaps    useGaps
	spent   container.List
	awaited container.Heap
}

func (b *belady) onHit(s slot, r *request) {
	b.onStale(s)
	b.onAdmit(s, r)
}

func (b *belady) onAdmit(s slot, r *request) {
	gap := b.gaps[r.now-1]
	if b.entries[s].State.usedAgain = gap != 0; gap == 0 {
		b.Push(&b.spent, s)
	} else {
		b.awaited.Set(s, -float64(r.now+int64(gap)), r.now)
	}
}

func (b *belady) evict(*request) slot {
	if !b.spent.Empty() {
		return b.Pop(&b.spent)
	}
	victim, _ := b.awaited.Pop()
	return victim
}

func (b *belady) onStale(s slot) {
	if b.entries[s].State.usedAgain {
		b.awaited.Remove(s)
	} else {
		b.Unlink(&b.spent, s)
	}
}
