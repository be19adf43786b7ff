package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

var (
	agingMaxCount = intParam("mrefs", "The most that a count can reach.", 100, 1, 1_000_000_000)
	agingMaxMean  = floatParam("amax", "The mean count past which all counts are halved.", 10, 2, 1e9)
)

func init() {
	register(definition{
		Description: Description{
			Name:           "lfu-aging",
			Idea:           "In-cache LFU whose counts are capped, and all halved when their mean grows too large, so that what was once popular can leave.",
			Source:         `Arlitt, Cherkasova, Dilley, Friedrich and Jin, "Evaluating content management techniques for Web proxy caches".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(log n), amortized",
			Notes: "It rests on the usual outline of the policy. Ours are both defaults, that the mean is tested once after each hit or admission, " +
				"and that halving rounds down, but not below 1.",
		},
		memory:     rankMemory,
		parameters: []parameter{agingMaxCount, agingMaxMean},
		build: online(func(config Config, args arguments) store {
			l := &agingLFU{maxCount: int32(agingMaxCount.in(args)), maxMean: agingMaxMean.in(args)}
			l.table = newTable[agingState](config, l)
			l.prefetchWith(&l.hit, nil)
			return l
		}),
	})
}

type agingState struct {
	last   int64
	count  int32
	wasHit bool
}

// agingLFU keeps objects without a hit in a list and out of the heap. A halving
// visits only counts above 1, so the hits that raised them pay for it.
type agingLFU struct {
	table[agingState]
	container.Links
	unhit, aboveOne container.List
	hit             container.Heap
	maxCount        int32
	maxMean         float64
	sum, objects    int64
}

func (l *agingLFU) onAdmit(s slot, r *request) {
	l.entries[s].State = agingState{count: 1, last: r.now}
	l.Push(&l.unhit, s)
	l.sum++
	l.objects++
	l.age()
}

func (l *agingLFU) onHit(s slot, r *request) {
	state := &l.entries[s].State
	if !state.wasHit {
		l.Unlink(&l.unhit, s)
	}
	if state.count < l.maxCount {
		if state.count == 1 {
			l.Push(&l.aboveOne, s)
		}
		state.count++
		l.sum++
	}
	state.last, state.wasHit = r.now, true
	l.hit.Set(s, float64(state.count), r.now)
	l.age()
}

func (l *agingLFU) age() {
	if float64(l.sum) <= l.maxMean*float64(l.objects) {
		return
	}
	for s := l.aboveOne.Oldest; s != none; s = l.Links[s].Newer {
		state := &l.entries[s].State
		l.sum -= int64(state.count - state.count/2)
		state.count /= 2
		l.hit.Set(s, float64(state.count), state.last)
		if state.count == 1 {
			l.Unlink(&l.aboveOne, s) // which leaves its own links to follow
		}
	}
}

func (l *agingLFU) evict(*request) slot {
	victim := l.unhit.Oldest
	if l.hit.Len() > 0 {
		if s, least := l.hit.Peek(); victim == none || least.Before(container.Rank{Key: 1, Last: l.entries[victim].State.last}) {
			victim = s
		}
	}
	l.onStale(victim)
	return victim
}

func (l *agingLFU) onStale(s slot) {
	state := l.entries[s].State
	l.sum -= int64(state.count)
	l.objects--
	if !state.wasHit {
		l.Unlink(&l.unhit, s)
		return
	}
	l.hit.Remove(s)
	if state.count > 1 {
		l.Unlink(&l.aboveOne, s)
	}
}
