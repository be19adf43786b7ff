package policy

import (
	"math/bits"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

func init() {
	register(definition{
		Description: Description{
			Name: "rert",
			Idea: "Regularly expected reference time: takes each object to return at every multiple of its average inter-reference time (IRT), " +
				"and evicts the one whose next return is farthest.",
			Source:         irtSource + ", equation 2.",
			CheckedAgainst: "The source's text; a plain model; a second model on real logs.",
			Cost:           "O(log n), and as much again for each object whose return has passed and whose IRT is long enough to make it the victim",
			Notes: "Evicts the largest last + ⌈(now − last)/IRT⌉·IRT − now, worked out in fractions, so an object that is due exactly now has 0. " +
				"So has one with an IRT of 0, which clock=trace can give. IRT, the candidates and the parameters are those of da-irt.",
		},
		memory:     memory{perObject: 28, perHeld: rankBytes},
		parameters: irtParameters,
		checkTrace: irtCheckTrace,
		build: online(func(config Config, args arguments) store {
			return newIRTCache(config, args, func(c *irtCache) irtRanking { return &rert{cache: c} })
		}),
	})
}

// rert works out an object's next return only when it could be the farthest,
// and then keeps it until it has passed. Any other object is ranked by the
// longest wait that its IRT allows, which does not change with time.
type rert struct {
	cache             *irtCache
	undated           container.Heap // longest possible wait first
	farthest, nearest container.Heap // the dated objects, by their return
}

func (r *rert) set(s slot) {
	if r.nearest.Has(s) {
		r.remove(s)
	}
	state := &r.cache.entries[s].State
	r.undated.Set(s, -float64(rertLongestWait(state))/float64(state.count), state.request)
}

func (r *rert) remove(s slot) {
	if r.undated.Has(s) {
		r.undated.Remove(s)
		return
	}
	r.farthest.Remove(s)
	r.nearest.Remove(s)
}

func (r *rert) worst(firstTimer slot) slot {
	now := r.cache.time
	r.undatePassed(now)
	victim, least := firstTimer, container.Rank{} // any object ranks before the zero rank
	if firstTimer != none {
		state := &r.cache.entries[firstTimer].State
		least = rertRank(state, now, rertWait(state, now))
	}
	if r.farthest.Len() > 0 {
		if s, dated := r.farthest.Peek(); dated.Before(least) {
			victim, least = s, dated
		}
	}
	for r.undated.Len() > 0 {
		s, _ := r.undated.Peek()
		state := &r.cache.entries[s].State
		if least.Before(rertRank(state, now, rertLongestWait(state))) {
			break
		}
		dated := rertRank(state, now, rertWait(state, now))
		r.undated.Pop()
		r.farthest.Set(s, dated.Key, dated.Last)
		r.nearest.Set(s, -dated.Key, dated.Last)
		if dated.Before(least) {
			victim, least = s, dated
		}
	}
	return victim
}

func (r *rert) undatePassed(now int64) {
	for r.nearest.Len() > 0 {
		s, dated := r.nearest.Peek()
		if dated.Key >= float64(now) {
			return
		}
		r.set(s)
	}
}

// rertWait is the time until the next return, multiplied by the object's count to make it whole.
func rertWait(state *irtState, now int64) int64 {
	span, count := state.interval()
	if span == 0 {
		return 0
	}
	high, low := bits.Mul64(uint64(now-state.last), uint64(count))
	if past := int64(bits.Rem64(high, low, uint64(span))); past > 0 {
		return span - past
	}
	return 0
}

// rertLongestWait is the most that rertWait can be: it is below the span, and a
// multiple of gcd(span, count). With a looser bound, a cache full of objects
// that tie, such as those requested twice in a row, would be scanned at each miss.
func rertLongestWait(state *irtState) int64 {
	span, divisor := state.interval()
	for rest := span; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	return max(span-divisor, 0)
}

// rertRank puts the farthest return first. Whole time and fraction are added
// last, so that one instant has one key whenever it is worked out.
func rertRank(state *irtState, now, wait int64) container.Rank {
	whole, fraction := now+wait/state.count, float64(wait%state.count)/float64(state.count)
	return container.Rank{Key: -(float64(whole) + fraction), Last: state.request}
}
