package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// Rank orders eviction: the smallest key goes first, and among equals the
// least recently requested.
type Rank struct {
	Key  float64
	Last int64
}

// Before reports whether a is evicted sooner than b.
func (a Rank) Before(b Rank) bool { return a.Key < b.Key || a.Key == b.Key && a.Last < b.Last }

// oneIfBefore is Before with no branch.
func (a Rank) oneIfBefore(b Rank) int64 {
	return flat.OneIf(a.Key < b.Key) | flat.OneIf(a.Key <= b.Key)&flat.OneIf(a.Last < b.Last)
}

type heapItem struct {
	Rank
	slot    Slot
	version uint32 // an item whose version is not its slot's is garbage
}

type heapMember struct {
	Rank
	version uint32
	present bool
}

// Heap finds the slot of least rank. It is lazy: a rank that rises, as it
// does on most hits, is only noted, and its item moves when it comes to be the least.
// The zero value is an empty heap.
type Heap struct {
	items   tiers
	members []heapMember // by slot
	length  int
	// Forewarn, unless nil, is told of the slots that are likely to be the least soon.
	Forewarn func([]Slot)
	soon     [blockLength]Slot
}

// Len is the number of slots in the heap.
func (h *Heap) Len() int { return h.length }

// Has reports whether s is in the heap.
func (h *Heap) Has(s Slot) bool { return int(s) < len(h.members) && h.members[s].present }

// Key returns the key that s was last given.
func (h *Heap) Key(s Slot) float64 { return h.members[s].Key }

// Prefetch loads the ranks of some slots.
func (h *Heap) Prefetch(slots []Slot) { flat.Prefetch(h.members, slots) }

// PrefetchVia loads the ranks of some objects, whose slots should have been prefetched earlier.
func (h *Heap) PrefetchVia(slots []Slot, objects []uint32) {
	flat.PrefetchVia(h.members, flat.Everywhere, slots, objects)
}

// Set adds s, or changes its rank.
func (h *Heap) Set(s Slot, key float64, last int64) {
	if int(s) >= len(h.members) {
		h.members = flat.Grow(h.members, int(s)+1)
	}
	member, next := &h.members[s], Rank{key, last}
	if member.present && !next.Before(member.Rank) {
		member.Rank = next
		return
	}
	if !member.present {
		h.length++
	}
	*member = heapMember{Rank: next, version: member.version + 1, present: true}
	// The last term makes the garbage pay for the pass over the members.
	if h.items.length > 2*h.length+len(h.members)/8 {
		h.collectGarbage()
	} else {
		h.items.push(heapItem{next, s, member.version})
	}
}

// Remove takes out s, which must be present.
func (h *Heap) Remove(s Slot) {
	member := &h.members[s]
	member.version++
	member.present = false
	h.length--
}

// Peek returns the least slot of a heap that is not empty.
func (h *Heap) Peek() (Slot, Rank) {
	for {
		if len(h.items.front) == 0 {
			h.refill()
		}
		top := h.items.least()
		switch member := &h.members[top.slot]; {
		case member.version != top.version:
			h.items.dropLeast()
		case member.Rank != top.Rank:
			h.items.dropLeast()
			h.items.push(heapItem{member.Rank, top.slot, top.version})
		default:
			return top.slot, top.Rank
		}
	}
}

// Pop removes and returns the least slot of a heap that is not empty.
func (h *Heap) Pop() (Slot, Rank) {
	s, least := h.Peek()
	h.Remove(s)
	h.items.dropLeast()
	return s, least
}

func (h *Heap) refill() {
	h.items.refill()
	soon := h.soon[:len(h.items.front)]
	for i := range soon {
		soon[i] = h.items.front[len(soon)-1-i].slot
	}
	if flat.Prefetch(h.members, soon); h.Forewarn != nil {
		h.Forewarn(soon)
	}
}

func (h *Heap) collectGarbage() {
	h.items.clear()
	for s, member := range h.members {
		if member.present {
			h.items.push(heapItem{member.Rank, Slot(s), member.version})
		}
	}
}
