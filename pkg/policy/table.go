package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// slot is where a table keeps a cached object. Slots are reused, so what is
// indexed by them grows with the cache and not with the trace.
type slot = uint32

// none is the slot of an object that is not cached.
const none slot = 0

// order is the part of a policy that differs from the others: whom to evict.
type order interface {
	onHit(s slot, r *request)
	// onAdmit takes in a new object, whose state is zero.
	onAdmit(s slot, r *request)
	// evict chooses a victim to make room for r, and forgets it.
	evict(r *request) slot
	// onStale forgets an object whose size changed.
	onStale(s slot)
}

// entry is a cached object. A policy's state lies beside the size, so that a
// hit touches one cache line for both.
type entry[State any] struct {
	size   int64
	object uint32
	state  State
}

// table is the store that applies the rules common to all policies: what is a
// hit, what is stale, what cannot fit. A policy embeds it and is its order.
type table[State any] struct {
	order    order
	capacity int64
	used     int64
	slots    []slot // by object
	entries  []entry[State]
	free     []slot
	// These are what the policy keeps by slot, if it does, to be prefetched with the entries.
	ranks  *rankHeap
	chains *links
}

func newTable[State any](config Config, o order) table[State] {
	return table[State]{
		order:    o,
		capacity: config.Capacity,
		slots:    flat.Make[slot](config.Trace.Info().Objects),
		entries:  make([]entry[State], 1),
	}
}

// prefetchWith names the policy's heap and links, either of which may be nil.
func (t *table[State]) prefetchWith(ranks *rankHeap, chains *links) {
	if t.ranks, t.chains = ranks, chains; ranks != nil {
		ranks.forewarn = func(victims []slot) { flat.Prefetch(t.entries, victims) }
	}
}

func (t *table[State]) Used() int64 { return t.used }

func (t *table[State]) lookup(r *request) bool {
	s := t.slots[r.object]
	if s == none {
		return false
	}
	if t.entries[s].size != r.size {
		t.drop(r.object)
		return false
	}
	t.order.onHit(s, r)
	return true
}

func (t *table[State]) admit(r *request) {
	if r.size > t.capacity {
		return
	}
	for r.size > t.capacity-t.used {
		t.release(t.order.evict(r))
	}
	t.order.onAdmit(t.occupy(r), r)
}

func (t *table[State]) drop(object uint32) {
	if s := t.slots[object]; s != none {
		t.order.onStale(s)
		t.release(s)
	}
}

func (t *table[State]) occupy(r *request) slot {
	var s slot
	if last := len(t.free) - 1; last >= 0 {
		s, t.free = t.free[last], t.free[:last]
	} else {
		s = slot(len(t.entries))
		t.entries = flat.Grow(t.entries, len(t.entries)+1)
	}
	t.entries[s] = entry[State]{size: r.size, object: r.object}
	t.slots[r.object] = s
	t.used += r.size
	return s
}

func (t *table[State]) release(s slot) {
	e := &t.entries[s]
	t.slots[e.object] = none
	t.used -= e.size
	t.free = append(t.free, s)
}

func (t *table[State]) prefetch(next upcoming) {
	flat.Prefetch(t.slots, next.far)
	flat.PrefetchVia(t.entries, flat.Everywhere, t.slots, next.near)
	if t.ranks != nil {
		flat.PrefetchVia(t.ranks.members, flat.Everywhere, t.slots, next.near)
	}
	if t.chains != nil {
		flat.PrefetchVia(*t.chains, flat.Everywhere, t.slots, next.near)
	}
}
