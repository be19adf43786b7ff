package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

const (
	leafLength = 32
	fanout     = 16
	// leafSlack is how many times more leaves than half-full ones would need are tolerated.
	leafSlack = 8
)

// nodePlace says which child of which branch a node is.
type nodePlace struct{ branch, index uint32 }

type sequenceLeaf struct {
	nodePlace
	length int
	slots  [leafLength]Slot
}

type sequenceBranch struct {
	nodePlace
	length   int
	counts   [fanout]uint32 // slots under each child
	children [fanout]uint32 // leaves in the lowest branches, and otherwise branches
}

// Sequence is a row of slots that finds a slot's position, and inserts at
// a position, in O(log n). It is a B-tree of counts. Nodes are never merged: the
// tree is built anew once it is sparse, which costs a fraction of an insertion for each made.
type Sequence struct {
	leaves   []sequenceLeaf
	branches []sequenceBranch
	leafOf   []uint32 // by slot
	root     uint32
	height   int // levels of branches
	length   int
	bottom   uint32 // a leaf with only empty ones below it
	scratch  []Slot
}

// NewSequence returns an empty sequence.
func NewSequence() Sequence {
	var q Sequence
	q.clear()
	return q
}

// Len is the number of slots.
func (q *Sequence) Len() int { return q.length }

func (q *Sequence) clear() {
	q.leaves = append(q.leaves[:0], sequenceLeaf{})
	q.branches = append(q.branches[:0], sequenceBranch{length: 1})
	q.root, q.height, q.length, q.bottom = 0, 1, 0, 0
}

// Remove takes out s, and returns how many slots were below it.
func (q *Sequence) Remove(s Slot) int {
	leaf := &q.leaves[q.leafOf[s]]
	index := 0
	for leaf.slots[index] != s {
		index++
	}
	q.cut(leaf, index)
	below, up := uint32(index), leaf.nodePlace
	for range q.height {
		branch := &q.branches[up.branch]
		branch.counts[up.index]--
		for _, count := range branch.counts[:up.index] {
			below += count
		}
		up = branch.nodePlace
	}
	return int(below)
}

// PopBottom removes and returns the first slot of a tree that is not empty.
func (q *Sequence) PopBottom() Slot {
	if q.leaves[q.bottom].length == 0 {
		q.bottom = q.root
		for range q.height {
			branch, i := &q.branches[q.bottom], 0
			for branch.counts[i] == 0 {
				i++
			}
			q.bottom = branch.children[i]
		}
	}
	leaf := &q.leaves[q.bottom]
	s, up := leaf.slots[0], leaf.nodePlace
	q.cut(leaf, 0)
	for range q.height {
		branch := &q.branches[up.branch]
		branch.counts[up.index]--
		up = branch.nodePlace
	}
	return s
}

func (q *Sequence) cut(leaf *sequenceLeaf, index int) {
	copy(leaf.slots[index:], leaf.slots[index+1:leaf.length])
	leaf.length--
	q.length--
}

// Insert puts s where it has the given number of slots below it.
func (q *Sequence) Insert(s Slot, below int) {
	if below == 0 {
		q.bottom = 0 // the descent ends in the first leaf
	}
	node, index := q.root, uint32(below)
	for range q.height {
		branch, i := &q.branches[node], 0
		for ; index > branch.counts[i]; i++ {
			index -= branch.counts[i]
		}
		branch.counts[i]++
		node = branch.children[i]
	}
	leaf := &q.leaves[node]
	copy(leaf.slots[index+1:], leaf.slots[index:leaf.length])
	leaf.slots[index] = s
	leaf.length++
	q.length++
	if int(s) >= len(q.leafOf) {
		q.leafOf = flat.Grow(q.leafOf, int(s)+1)
	}
	q.leafOf[s] = node
	if leaf.length == leafLength {
		q.splitLeaf(node)
		if len(q.leaves) > leafSlack*q.length/(leafLength/2) {
			q.rebuild()
		}
	}
}

func (q *Sequence) splitLeaf(node uint32) {
	const half = leafLength / 2
	sibling := uint32(len(q.leaves))
	q.leaves = append(q.leaves, sequenceLeaf{length: half})
	leaf := &q.leaves[node]
	leaf.length = half
	for i, s := range leaf.slots[half:] {
		q.leaves[sibling].slots[i], q.leafOf[s] = s, sibling
	}
	q.adopt(leaf.nodePlace, sibling, half, 1)
}

// adopt adds sibling after the child at place, which gave it count slots. The lowest branches have level 1.
func (q *Sequence) adopt(place nodePlace, sibling, count uint32, level int) {
	branch, next := &q.branches[place.branch], place.index+1
	copy(branch.counts[next+1:], branch.counts[next:branch.length])
	copy(branch.children[next+1:], branch.children[next:branch.length])
	branch.counts[place.index] -= count
	branch.counts[next], branch.children[next] = count, sibling
	branch.length++
	q.claimChildren(place.branch, next, level)
	if branch.length == fanout {
		q.splitBranch(place.branch, level)
	}
}

func (q *Sequence) splitBranch(node uint32, level int) {
	const half = fanout / 2
	if node == q.root {
		q.root = uint32(len(q.branches))
		q.height++
		q.branches = append(q.branches, sequenceBranch{length: 1})
		q.branches[q.root].counts[0], q.branches[q.root].children[0] = uint32(q.length), node
		q.claimChildren(q.root, 0, q.height)
	}
	sibling := uint32(len(q.branches))
	q.branches = append(q.branches, sequenceBranch{length: half})
	lower, upper := &q.branches[node], &q.branches[sibling]
	lower.length = half
	copy(upper.children[:], lower.children[half:])
	var moved uint32
	for i, count := range lower.counts[half:] {
		upper.counts[i] = count
		moved += count
	}
	q.claimChildren(sibling, 0, level)
	q.adopt(lower.nodePlace, sibling, moved, level+1)
}

// claimChildren tells a branch's children, from the given one on, where they are.
func (q *Sequence) claimChildren(node, from uint32, level int) {
	branch := &q.branches[node]
	for i := from; int(i) < branch.length; i++ {
		if level == 1 {
			q.leaves[branch.children[i]].nodePlace = nodePlace{node, i}
		} else {
			q.branches[branch.children[i]].nodePlace = nodePlace{node, i}
		}
	}
}

func (q *Sequence) rebuild() {
	q.scratch = q.scratch[:0]
	q.collect(q.root, q.height)
	q.clear()
	for below, s := range q.scratch {
		q.Insert(s, below)
	}
}

func (q *Sequence) collect(node uint32, level int) {
	if level == 0 {
		q.scratch = append(q.scratch, q.leaves[node].slots[:q.leaves[node].length]...)
		return
	}
	for _, child := range q.branches[node].children[:q.branches[node].length] {
		q.collect(child, level-1)
	}
}
