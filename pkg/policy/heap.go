package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// rank orders eviction: the smallest key goes first, and among equals the
// least recently requested.
type rank struct {
	key  float64
	last int64
}

func (a rank) before(b rank) bool { return a.key < b.key || a.key == b.key && a.last < b.last }

// oneIfBefore is before with no branch.
func (a rank) oneIfBefore(b rank) int {
	return oneIf(a.key < b.key) | oneIf(a.key <= b.key)&oneIf(a.last < b.last)
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

type heapItem struct {
	rank
	slot    slot
	version uint32 // an item whose version is not its slot's is garbage
}

type heapMember struct {
	rank
	version uint32
	present bool
}

// rankHeap finds the slot of least rank. It is lazy: a rank that rises, as it
// does on most hits, is only noted, and its item moves when it comes to be the least.
// The zero value is an empty heap.
type rankHeap struct {
	items   tiers
	members []heapMember // by slot
	length  int
	// forewarn, unless nil, is told of the slots that are likely to be the least soon.
	forewarn func([]slot)
	soon     [blockLength]slot
}

// set adds s, or changes its rank.
func (h *rankHeap) set(s slot, key float64, last int64) {
	if int(s) >= len(h.members) {
		h.members = flat.Grow(h.members, int(s)+1)
	}
	member, next := &h.members[s], rank{key, last}
	if member.present && !next.before(member.rank) {
		member.rank = next
		return
	}
	if !member.present {
		h.length++
	}
	*member = heapMember{rank: next, version: member.version + 1, present: true}
	// The last term makes the garbage pay for the pass over the members.
	if h.items.length > 2*h.length+len(h.members)/8 {
		h.collectGarbage()
	} else {
		h.items.push(heapItem{next, s, member.version})
	}
}

// remove takes out s, which must be present.
func (h *rankHeap) remove(s slot) {
	h.members[s].version++
	h.members[s].present = false
	h.length--
}

// peek returns the least slot of a heap that is not empty.
func (h *rankHeap) peek() (slot, rank) {
	for {
		if len(h.items.front) == 0 {
			h.refill()
		}
		top := h.items.least()
		switch member := &h.members[top.slot]; {
		case member.version != top.version:
			h.items.dropLeast()
		case member.rank != top.rank:
			h.items.dropLeast()
			h.items.push(heapItem{member.rank, top.slot, top.version})
		default:
			return top.slot, top.rank
		}
	}
}

// pop removes and returns the least slot of a heap that is not empty.
func (h *rankHeap) pop() (slot, rank) {
	s, least := h.peek()
	h.remove(s)
	h.items.dropLeast()
	return s, least
}

func (h *rankHeap) refill() {
	h.items.refill()
	soon := h.soon[:len(h.items.front)]
	for i := range soon {
		soon[i] = h.items.front[len(soon)-1-i].slot
	}
	if flat.Prefetch(h.members, soon); h.forewarn != nil {
		h.forewarn(soon)
	}
}

func (h *rankHeap) collectGarbage() {
	h.items.clear()
	for s, member := range h.members {
		if member.present {
			h.items.push(heapItem{member.rank, slot(s), member.version})
		}
	}
}
