package policy

import (
	"math"
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// Classes 1 to 63 are objects seen once, by the bit length of their size. Class
// lrvSizeClasses + i is those seen i times, and the last takes all the rest.
const (
	lrvSizeClasses = 64
	lrvMaxCount    = 10
	lrvClasses     = lrvSizeClasses + lrvMaxCount + 1
	lrvClassBits   = 8
)

func init() {
	register(definition{
		Description: Description{
			Name: "lrv",
			Idea: "Lowest Relative Value: evicts the smallest (cost/size)·P·(1 − D(age)). P is the share of objects seen as often as this one that were seen again, " +
				"and D is the distribution of the gaps between requests for an object. Both are learnt as the trace goes.",
			Source:         `Rizzo and Vicisano, "Replacement Policies for a Proxy Cache".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(classes): about 30 for web objects",
			Notes: "It rests on the usual outline of the policy. Each class is an LRU list and only its least recent object is a candidate, " +
				"which finds the true smallest value only with cost=bytes; Bahn and Noh note the same limit. So cost=1 gains little HR, and on some logs loses some. The rest is ours. Objects seen once have a class per power of two of size, " +
				"and the others one per count, with 10 and more as one. Counts outlive eviction and staleness. P is (returns + 1)/(arrivals + 2) for the class. " +
				"Ages and gaps are in requests; D is a histogram by powers of two, linear within each, with one endless gap added so that no value is 0.",
		},
		memory:     memory{perObject: 12, perHeld: listBytes},
		parameters: []parameter{costParam},
		build: online(func(config Config, args arguments) store {
			l := &lrv{cost: costIn(args), seen: flat.Make[uint64](config.Trace.Info().Objects)}
			l.table = newTable[container.ClassMember](config, l)
			return l
		}),
	})
}

type lrv struct {
	classTable
	cost costModel
	seen []uint64 // by object: its latest request's number above its class; 0 if none

	arrivals, returns [lrvClasses]float64
	returnShare       [lrvClasses]float64 // P
	gapsAtLeast       [65]float64         // [b] counts the gaps of 2^b or more
}

func (l *lrv) lookup(r *request) bool {
	class := uint8(bits.Len64(uint64(r.size)))
	if seen := l.seen[r.object]; seen != 0 {
		previous, gap := uint8(seen), uint64(r.now)-seen>>lrvClassBits
		for b := range bits.Len64(gap) {
			l.gapsAtLeast[b]++
		}
		l.returns[previous]++
		l.updateShare(previous)
		class = min(max(previous+1, lrvSizeClasses+2), lrvClasses-1)
	}
	l.arrivals[class]++
	l.updateShare(class)
	l.seen[r.object] = uint64(r.now)<<lrvClassBits | uint64(class)
	return l.table.lookup(r)
}

func (l *lrv) updateShare(class uint8) {
	l.returnShare[class] = (l.returns[class] + 1) / (l.arrivals[class] + 2)
}

// gapsBeyond is 1 − D(age), but for a factor that all candidates share.
func (l *lrv) gapsBeyond(age int64) float64 {
	const mantissaBits, bias = 52, 1023
	// A float's exponent is its power of two, and its mantissa says how far it is towards the next.
	word := math.Float64bits(float64(age))
	b, fraction := (word>>mantissaBits-bias)&63, math.Float64frombits(word&(1<<mantissaBits-1)|bias<<mantissaBits)-1
	return 1 + l.gapsAtLeast[b] - float64(fraction*(l.gapsAtLeast[b]-l.gapsAtLeast[b+1]))
}

func (l *lrv) onAdmit(s slot, r *request) {
	l.enter(s, container.ClassMember{Weight: l.cost.of(r) / float64(r.size), Last: r.now, Class: uint8(l.seen[r.object])})
}

func (l *lrv) onHit(s slot, r *request) {
	l.onStale(s)
	l.onAdmit(s, r)
}

func (l *lrv) evict(r *request) slot {
	victim, least := none, container.Rank{Key: math.Inf(1)}
	for i := range l.classes.Tails {
		tail := &l.classes.Tails[i]
		value := tail.Weight * l.returnShare[tail.Class] * l.gapsBeyond(r.now-tail.Last)
		if candidate := (container.Rank{Key: value, Last: tail.Last}); candidate.Before(least) {
			victim, least = tail.Slot, candidate
		}
	}
	l.onStale(victim)
	return victim
}

func (l *lrv) Prefetch(next upcoming) {
	flat.Prefetch(l.seen, next.Far)
	l.classTable.Prefetch(next)
}
