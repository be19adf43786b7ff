package container

import (
	"bytes"
	"math/bits"
	"unsafe"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

const (
	leafLength = 56
	fullLeaf   = leafLength - 1
	// A slot's place is its leaf's number times leafStride, plus its cell.
	leafStride = 64
	fanout     = 16
	// mostCells keeps every count to 31 bits.
	mostCells = 1<<31 - 2
)

// sequenceLeaf is one cache line. Its slots lie apart and never move: only their ranks change.
type sequenceLeaf struct {
	ranks [leafLength]uint8 // by cell, from 1; 0 if it is free
	taken uint64
}

// sequenceBranch is laid out as the assembly expects.
type sequenceBranch struct {
	// starts count the cells before each child. After the last child they are one more than all the cells.
	starts   [fanout]uint32
	children [fanout]uint32 // leaves in the lowest branches, and otherwise branches
}

// Sequence is a row of slots that finds a slot's position, and inserts at a position, in O(log n).
// It is a B-tree of counts, which change many at a time with no branch. Nodes are never merged,
// and a popped slot leaves its cell behind, so the tree is built anew whenever it has become sparse.
type Sequence struct {
	leaves   []sequenceLeaf
	slots    [][leafLength]Slot // by leaf
	branches []sequenceBranch
	// A node's parent is its branch's number times fanout, plus its index there.
	leafParents, branchParents []uint32
	places                     []uint32 // by slot
	root                       uint32
	height                     int // levels of branches
	length, popped             int
	// The bottom slot has this leaf and rank, unless the leaf has no such rank.
	bottomLeaf uint32
	bottomRank uint8
	// The latest insertion is in the counts, but waits for its leaf to load. Its slot is None if there is none.
	pending insertion
	scratch []Slot
	level   []subtree // scratch
	// Forewarn, unless nil, is told of the slots that are likely to be popped soon.
	Forewarn func([]Slot)
}

type insertion struct {
	slot         Slot
	leaf, before uint32
}

// NewSequence returns an empty sequence, with room for the slots up to a number. It grows for others.
func NewSequence(slots int) Sequence {
	q := Sequence{places: flat.Make[uint32](slots + 1)}
	q.build(nil)
	return q
}

// Len is the number of slots.
func (q *Sequence) Len() int { return q.length }

func (l *sequenceLeaf) length() uint8 { return uint8(bits.OnesCount64(l.taken)) }

// shift adds 1 or -1 to every rank from the given one up.
func (l *sequenceLeaf) shift(from uint8, by int64) {
	const ones = 0x0101010101010101
	w, toTop := (*[leafLength / 8]uint64)(unsafe.Pointer(&l.ranks)), uint64(0x80-from)*ones //nolint:gosec // the same bytes, as words
	step := func(word uint64) uint64 { return word + (word+toTop)>>7&ones*uint64(by) }
	w[0], w[1], w[2], w[3], w[4], w[5], w[6] = step(w[0]), step(w[1]), step(w[2]), step(w[3]), step(w[4]), step(w[5]), step(w[6])
}

func pairsOf(counts *[fanout]uint32) *[fanout / 2]uint64 {
	return (*[fanout / 2]uint64)(unsafe.Pointer(counts)) //nolint:gosec // the same bytes, as words
}

// laterChildren[i] has a 1 for each child after i.
var laterChildren = func() (all [fanout][fanout]uint32) {
	for i := range all {
		for later := i + 1; later < fanout; later++ {
			all[i][later] = 1
		}
	}
	return all
}()

// Remove takes out s, and returns how many slots were below it.
func (q *Sequence) Remove(s Slot) int {
	if s == q.pending.slot || q.places[s]/leafStride == q.pending.leaf {
		q.settle()
	}
	node, cell := q.places[s]/leafStride, q.places[s]%leafStride
	leaf, parent := &q.leaves[node], q.leafParents[node]
	rank := leaf.ranks[cell]
	leaf.shift(rank, -1)
	leaf.ranks[cell], leaf.taken = 0, leaf.taken&^(1<<cell)
	q.length--
	return int(q.ascend(parent)) + int(rank) - 1 - q.popped
}

// ascend takes one from the counts above a leaf, and returns the cells before that.
func (q *Sequence) ascend(parent uint32) (before uint32) {
	if flat.HasVectors {
		return ascendByVectors(&q.branches[0], &q.branchParents[0], &laterChildren, q.height, parent)
	}
	for range q.height {
		branch := &q.branches[parent/fanout]
		before += branch.starts[parent%fanout]
		for i, later := range pairsOf(&laterChildren[parent%fanout]) {
			pairsOf(&branch.starts)[i] -= later
		}
		parent = q.branchParents[parent/fanout]
	}
	return before
}

// descend finds the leaf of the cell that has so many before it, and how many of those are in the leaf.
// It adds grow, which is 0 or 1, to the counts on its way.
func (q *Sequence) descend(before uint32, grow uint64) (node, inLeaf uint32) {
	if flat.HasVectors {
		return descendByVectors(&q.branches[0], q.height, q.root, before, grow)
	}
	const ones = 1<<32 + 1
	node = q.root
	for range q.height {
		branch, toTop, later := &q.branches[node], uint64(1<<31-1-before)*ones, uint64(0)
		pairs := pairsOf(&branch.starts)
		for i, pair := range pairs {
			isLater := (pair + toTop) >> 31 & ones
			pairs[i], later = pair+isLater&-grow, later+isLater
		}
		child := (fanout - 1 - later - later>>32) % fanout
		node, before = branch.children[child], before-branch.starts[child]
	}
	return node, before
}

// PopBottom removes and returns the first slot of a sequence that is not empty.
func (q *Sequence) PopBottom() Slot {
	if q.bottomLeaf == q.pending.leaf || q.bottomRank > q.leaves[q.bottomLeaf].length() {
		q.settle()
	}
	if q.bottomRank > q.leaves[q.bottomLeaf].length() {
		leaf, before := q.descend(uint32(q.popped), 0)
		if q.bottomLeaf, q.bottomRank = leaf, uint8(before+1); q.Forewarn != nil {
			q.Forewarn(q.slots[leaf][:])
		}
	}
	cell := &q.slots[q.bottomLeaf][bytes.IndexByte(q.leaves[q.bottomLeaf].ranks[:], q.bottomRank)]
	s := *cell
	*cell, q.bottomRank, q.length, q.popped = None, q.bottomRank+1, q.length-1, q.popped+1
	return s
}

// Insert puts s, which is not None, where it has the given number of slots below it.
func (q *Sequence) Insert(s Slot, below int) {
	if int(s) >= len(q.places) {
		q.places = flat.Grow(q.places, int(s)+1)
	}
	earlier := q.pending
	q.pending.leaf, q.pending.before = q.descend(uint32(below+q.popped), 1)
	q.pending.slot, q.length = s, q.length+1
	flat.PrefetchWhole(&q.leaves[q.pending.leaf])
	if earlier.slot != None && q.put(earlier) {
		q.settle()
		q.splitIfFull(earlier.leaf)
	}
}

func (q *Sequence) settle() {
	if last := q.pending; last.slot != None {
		q.pending.slot = None
		q.put(last)
		q.splitIfFull(last.leaf)
	}
}

// put reports whether the leaf is now full. It then still has room for one more.
func (q *Sequence) put(in insertion) (full bool) {
	leaf := &q.leaves[in.leaf]
	cell := uint32(bits.TrailingZeros64(^leaf.taken))
	leaf.shift(uint8(in.before+1), 1)
	leaf.ranks[cell], leaf.taken = uint8(in.before+1), leaf.taken|1<<cell
	q.slots[in.leaf][cell], q.places[in.slot] = in.slot, in.leaf*leafStride+cell
	return leaf.length() >= fullLeaf
}

// Prefetch loads what Remove will read: the places of the far slots, and the leaves of the near ones, of which there may be 64.
func (q *Sequence) Prefetch(far, near []Slot) {
	flat.Prefetch(q.places, far)
	var leaves [64]uint32
	for i, s := range near {
		leaves[i] = q.places[s] / leafStride
	}
	flat.Prefetch(q.leaves, leaves[:len(near)])
}
