package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

var (
	lncSamples   = intParam("k", "The most references of an object that are remembered.", 3, 1, 16)
	lncSizeSkew  = floatParam("b", "How much more often small objects are taken to be requested.", 1.3, 0, 4)
	lncRetention = retentionParam("The requests for which an object's references are remembered once it is neither cached nor requested.", "1000000")
)

func init() {
	register(definition{
		Description: Description{
			Name: "lnc-r-w3",
			Idea: "Evicts the object with the fewest remembered references, and among those the smallest profit i·delay/((now − t)·size^(1+b)), " +
				"where i is the number remembered and t the oldest of them.",
			Source:         `Scheuermann, Shim and Vingralek, "A case for delay-conscious caching of Web documents".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(log² n), amortized",
			Notes: "It rests on the usual outline of the policy, as do the defaults of k and b. Profits are exact at each eviction, not refreshed now and then. " +
				"Time is in requests, and the delay is that of the object's latest request. The rule of retention and its default are ours. It takes 8·(k + 1) bytes for each object of the trace.",
		},
		memory:     memory{perObject: 96, perHeld: rankBytes},
		parameters: []parameter{lncSamples, lncSizeSkew, lncRetention},
		unscaled:   func(args arguments) bool { return lncRetention.in(args) < math.MaxInt },
		build: online(func(config Config, args arguments) store {
			l := &lnc{stride: 1 + lncSamples.in(args), exponent: 1 + lncSizeSkew.in(args), retention: int64(lncRetention.in(args))}
			l.histories = flat.Make[int64](l.stride * config.Trace.Info().Objects)
			l.table = newTable[lncState](config, l)
			return l
		}),
	})
}

type lncState struct {
	profit    container.Profit
	sizePower float64
}

// lnc tells its tournament of a hit that raises a profit, as nearly all do, only
// when the object is about to be the victim.
type lnc struct {
	table[lncState]
	tournament container.Tournament
	// histories has stride numbers per object: when it was last requested or
	// evicted, then its references, the latest first, and 0 for those it lacks.
	histories []int64
	stride    int
	exponent  float64
	retention int64
}

func (l *lnc) history(object uint32) []int64 { return l.histories[int(object)*l.stride:][:l.stride] }

func (l *lnc) lookup(r *request) bool {
	history := l.history(r.object)
	if l.slots[r.object] == none && r.now-history[0] > l.retention {
		clear(history)
	}
	for i := len(history) - 1; i > 1; i-- {
		history[i] = history[i-1]
	}
	history[0], history[1] = r.now, r.now
	return l.table.lookup(r)
}

func (l *lnc) profitOf(s slot, r *request) container.Profit {
	history := l.history(r.object)
	samples := len(history) - 1
	for history[samples] == 0 {
		samples--
	}
	worth := float64(samples) * float64(r.delay) / l.entries[s].State.sizePower
	return container.Profit{Worth: worth, Since: history[samples], Last: r.now, Slot: s, Samples: uint32(samples)}
}

func (l *lnc) onAdmit(s slot, r *request) {
	state := &l.entries[s].State
	state.sizePower = portable.Pow(float64(r.size), l.exponent)
	state.profit = l.profitOf(s, r)
	l.tournament.Set(s, state.profit)
}

func (l *lnc) onHit(s slot, r *request) {
	state, profit := &l.entries[s].State, l.profitOf(s, r)
	if profit.Samples == state.profit.Samples && profit.Worth < state.profit.Worth {
		l.tournament.Set(s, profit)
	}
	state.profit = profit
}

func (l *lnc) evict(r *request) slot {
	for {
		least := l.tournament.Least(r.now)
		e := &l.entries[least.Slot]
		if e.State.profit.Last == least.Last {
			l.history(e.Object)[0] = r.now
			l.onStale(least.Slot)
			return least.Slot
		}
		l.tournament.Set(least.Slot, e.State.profit)
	}
}

func (l *lnc) onStale(s slot) { l.tournament.Remove(s) }

func (l *lnc) Prefetch(next upcoming) {
	l.table.Prefetch(next)
	flat.PrefetchRows(l.histories, l.stride, next.Far)
}
