package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

// adaptive keeps only its next victims in order. Most hits then touch no heap,
// the heap is small enough for the processor's cache, and a switch has little to undo.
// Which objects are in the heap changes the speed, and never the victim.

const (
	// The heap is filled with about one cached object in heapFraction, going by so many probes.
	heapFraction  = 8
	horizonProbes = 256
)

var beforeAll = container.Rank{Key: math.Inf(-1)}

// rankAt has a last of 0 for a slot that is free.
func (a *adaptive) rankAt(s slot) container.Rank {
	state := &a.entries[s].State
	return container.Rank{Key: state.keys[a.current], Last: state.last}
}

func (a *adaptive) inHeap(r container.Rank) bool { return r.Last != 0 && r.Before(a.horizon) }

func (a *adaptive) onHit(s slot, r *request) {
	wasInHeap := a.inHeap(a.rankAt(s))
	state := &a.entries[s].State
	state.frequency++
	state.last = r.now
	for i := range a.candidates {
		state.keys[i] = a.candidates[i].key(r, state.frequency)
	}
	if next := a.rankAt(s); a.inHeap(next) {
		a.heap.Set(s, next.Key, next.Last)
	} else if wasInHeap {
		a.heap.Remove(s)
	}
}

func (a *adaptive) onAdmit(s slot, r *request) {
	a.cached++
	a.onHit(s, r)
}

func (a *adaptive) onStale(s slot) {
	if a.inHeap(a.rankAt(s)) {
		a.heap.Remove(s)
	}
	a.forget(s)
}

func (a *adaptive) evict(*request) slot {
	if a.heap.Len() == 0 {
		a.fillHeap()
	}
	victim, _ := a.heap.Pop()
	a.forget(victim)
	return victim
}

func (a *adaptive) forget(s slot) {
	a.entries[s].State.last = 0
	a.cached--
}

func (a *adaptive) emptyHeap() {
	for a.heap.Len() > 0 {
		a.heap.Pop()
	}
	a.horizon = beforeAll
}

func (a *adaptive) fillHeap() {
	a.probes = a.probes[:0]
	for s := 1; s < len(a.entries); s += len(a.entries)/horizonProbes + 1 {
		if r := a.rankAt(slot(s)); r.Last != 0 {
			a.probes = append(a.probes, r)
		}
	}
	// With few objects, or many free slots, the scan would cost more than it saves.
	a.horizon = container.Rank{Key: math.Inf(1), Last: math.MaxInt64}
	if len(a.probes) >= horizonProbes/4 {
		slices.SortFunc(a.probes, func(x, y container.Rank) int { return cmp.Or(cmp.Compare(x.Key, y.Key), cmp.Compare(x.Last, y.Last)) })
		a.horizon = a.probes[len(a.probes)/heapFraction]
	}
	for s := range slot(len(a.entries)) {
		if r := a.rankAt(s); a.inHeap(r) {
			a.heap.Set(s, r.Key, r.Last)
		}
	}
}
