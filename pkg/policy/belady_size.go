package policy

import (
	"context"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

func init() {
	register(definition{
		Description: Description{
			Name:    "belady-size",
			Aliases: []string{"beladysize"},
			Kind:    Offline,
			Idea: "Evicts the object whose next hit costs the most space and time: the largest size × requests until its next use. " +
				"Where sizes differ it usually has a better HR than belady, but it is no bound; pfoo-l is.",
			Source:         "A baseline with no single source; libCacheSim calls it BeladySize.",
			CheckedAgainst: "A plain model; a peer (libCacheSim), to 0.005.",
			Cost:           "O(log² n) amortized",
			Notes: "It finds the true largest, where libCacheSim samples 128 objects. Rounding may decide between equal products. " +
				"Next uses are those of belady, and a missed object is always stored. It is refused where copies expire. " + useGapsMemory,
		},
		memory:     memory{perObject: 20, perRequest: useGapBytes, perHeld: rankBytes},
		checkTrace: checkUseGapsFit,
		looksAhead: true,
		build: func(ctx context.Context, config Config, _ arguments) (store, error) {
			gaps, err := useGapsOf(ctx, config.Trace, toNextUse)
			if err != nil {
				return nil, err
			}
			b := &beladySize{gaps: gaps}
			b.table = newTable[struct{}](config, b)
			return b, nil
		},
	})
}

type beladySize struct {
	table[struct{}]
	gaps    useGaps
	profits container.Tournament
}

// onHit gives the profit 1/(size × wait), as (−1/size)/(now − next use), or 0 with no next use.
func (b *beladySize) onHit(s slot, r *request) {
	profit := container.Profit{Slot: s, Last: r.now}
	if gap := b.gaps[r.now-1]; gap != 0 {
		profit.Worth, profit.Since = -1/float64(r.size), r.now+int64(gap)
	}
	b.profits.Set(s, profit)
}

func (b *beladySize) onAdmit(s slot, r *request) { b.onHit(s, r) }
func (b *beladySize) onStale(s slot)             { b.profits.Remove(s) }

func (b *beladySize) evict(r *request) slot {
	victim := b.profits.Least(r.now).Slot
	b.onStale(victim)
	return victim
}
