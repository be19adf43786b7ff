package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

func init() {
	register(definition{
		Description: Description{
			Name:           "size-adjusted-lru",
			Idea:           "Keeps one LRU list per power of two of size/cost, and of their least recent objects evicts the largest age × size/cost.",
			Source:         `Aggarwal, Wolf and Yu, "Caching on the World Wide Web". Bahn and Noh call it SLRU.`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(lists): about 20 for web objects",
			Notes:          "It rests on the usual outline of the policy, and has no admission control of its own. Age is in requests. A delay of 0 counts as 1 µs.",
		},
		memory:     listMemory,
		parameters: []parameter{costParam},
		build: online(func(config Config, args arguments) store {
			l := &sizeAdjustedLRU{cost: costIn(args)}
			l.table = newTable[container.ClassMember](config, l)
			return l
		}),
	})
}

type sizeAdjustedLRU struct {
	classTable
	cost costModel
}

func (l *sizeAdjustedLRU) onAdmit(s slot, r *request) {
	const mantissaBits = 52
	weight := float64(r.size) / max(l.cost.of(r), 1)
	// The exponent is within ±63, so its low byte tells the powers of two apart.
	l.enter(s, container.ClassMember{Weight: weight, Last: r.now, Class: uint8(math.Float64bits(weight) >> mantissaBits)})
}

func (l *sizeAdjustedLRU) onHit(s slot, r *request) {
	l.onStale(s)
	l.onAdmit(s, r)
}

func (l *sizeAdjustedLRU) evict(r *request) slot {
	victim, least := none, container.Rank{Key: math.Inf(1)}
	for i := range l.classes.Tails {
		tail := &l.classes.Tails[i]
		if candidate := (container.Rank{Key: float64(tail.Last-r.now) * tail.Weight, Last: tail.Last}); candidate.Before(least) {
			victim, least = tail.Slot, candidate
		}
	}
	l.onStale(victim)
	return victim
}
