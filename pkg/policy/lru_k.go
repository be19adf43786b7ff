package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

var (
	lruKDepth      = intParam("k", "Which of an object's latest references decides.", 2, 1, 8)
	lruKCorrelated = intParam("correlated", "References at most this many requests apart count as one, and protect the object for as long.", 0, 0, math.MaxInt32)
	lruKRetention  = retentionParam("The requests after its latest reference for which an evicted object's history holds.", "forever")
)

func init() {
	register(definition{
		Description: Description{
			Name:           "lru-k",
			Idea:           "Evicts the object whose k-th latest reference is oldest. Those with fewer than k references go first, in LRU order.",
			Source:         `O'Neil, O'Neil and Weikum, "The LRU-K Page Replacement Algorithm for Database Disk Buffering".`,
			CheckedAgainst: "A plain model.",
			Cost:           "O(k + log n)",
			Notes: "Size plays no part in the choice. Both periods count requests, not seconds, and their defaults are ours. " +
				"History outlives eviction and staleness, at 8(k+1) bytes for each object of the trace; a miss that is not stored is not recorded. " +
				"If every object is protected, the least recent goes.",
		},
		memory:     memory{perObject: 96, perHeld: heapBytes},
		parameters: []parameter{lruKDepth, lruKCorrelated, lruKRetention},
		unscaled:   func(args arguments) bool { return lruKCorrelated.in(args) > 0 || lruKRetention.in(args) < math.MaxInt },
		build: online(func(config Config, args arguments) store {
			l := &lruK{k: lruKDepth.in(args), correlated: int64(lruKCorrelated.in(args)), retention: int64(lruKRetention.in(args))}
			l.times = flat.Make[int64](config.Trace.Info().Objects * (l.k + 1))
			l.table = newTable[lruKPlace](config, l)
			l.prefetchWith(&l.heap, nil)
			return l
		}),
	})
}

// lruKPlace says where a cached object waits.
type lruKPlace uint8

const (
	lruKProtected lruKPlace = iota // within its correlated period
	lruKShort                      // with fewer than k references
	lruKRanked
)

type lruK struct {
	table[lruKPlace]
	container.Links
	lists                 [lruKRanked]container.List
	heap                  container.Heap
	times                 []int64 // by object: the paper's LAST, then HIST from the latest back; 0 is never
	k                     int
	correlated, retention int64
}

func (l *lruK) timesOf(object uint32) []int64 { return l.times[int(object)*(l.k+1):][:l.k+1] }

// record adds an uncorrelated reference, and moves the earlier ones on by shift.
func (l *lruK) record(times []int64, now, shift int64) {
	for i := l.k; i > 1; i-- {
		if times[i-1] != 0 {
			times[i] = times[i-1] + shift
		}
	}
	times[0], times[1] = now, now
}

func (l *lruK) onHit(s slot, r *request) {
	times := l.timesOf(r.object)
	if r.now-times[0] > l.correlated {
		l.record(times, r.now, times[0]-times[1])
	}
	times[0] = r.now
	// A rank that only rises is cheaper to change than to remove and add.
	if l.correlated > 0 || l.entries[s].State != lruKRanked {
		l.onStale(s)
	}
	l.protect(s)
}

func (l *lruK) onAdmit(s slot, r *request) {
	times := l.timesOf(r.object)
	if r.now-times[0] > l.retention {
		clear(times)
	}
	l.record(times, r.now, 0)
	l.protect(s)
}

func (l *lruK) protect(s slot) {
	if l.correlated == 0 {
		l.expose(s)
	} else {
		l.enlist(s, lruKProtected)
	}
}

// expose makes an object a candidate for eviction.
func (l *lruK) expose(s slot) {
	if times := l.timesOf(l.entries[s].Object); times[l.k] == 0 {
		l.enlist(s, lruKShort)
	} else {
		l.entries[s].State = lruKRanked
		l.heap.Set(s, float64(times[l.k]), times[0])
	}
}

func (l *lruK) enlist(s slot, place lruKPlace) {
	l.entries[s].State = place
	l.Push(&l.lists[place], s)
}

func (l *lruK) evict(r *request) slot {
	protected := &l.lists[lruKProtected]
	for !protected.Empty() && r.now-l.timesOf(l.entries[protected.Oldest].Object)[0] > l.correlated {
		l.expose(l.Pop(protected))
	}
	if short := &l.lists[lruKShort]; !short.Empty() {
		return l.Pop(short)
	}
	if l.heap.Len() == 0 {
		return l.Pop(protected)
	}
	victim, _ := l.heap.Pop()
	return victim
}

func (l *lruK) onStale(s slot) {
	if place := l.entries[s].State; place == lruKRanked {
		l.heap.Remove(s)
	} else {
		l.Unlink(&l.lists[place], s)
	}
}

func (l *lruK) Prefetch(next upcoming) {
	l.table.Prefetch(next)
	flat.PrefetchRows(l.times, l.k+1, next.Far)
}
