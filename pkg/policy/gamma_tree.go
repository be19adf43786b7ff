package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

const (
	gammaLeafLength = 32
	gammaFanout     = 16
	// gammaSlack is how many times more leaves than half-full ones would need are tolerated.
	gammaSlack = 8
)

// gammaParent says which child of which branch a node is.
type gammaParent struct{ branch, index uint32 }

type gammaLeaf struct {
	gammaParent
	length int
	slots  [gammaLeafLength]slot
}

type gammaBranch struct {
	gammaParent
	length   int
	counts   [gammaFanout]uint32 // slots under each child
	children [gammaFanout]uint32 // leaves in the lowest branches, and otherwise branches
}

// gammaTree is a sequence of slots that finds a slot's position, and inserts at
// a position, in O(log n). It is a B-tree of counts. Nodes are never merged: the
// tree is built anew once it is sparse, which costs a fraction of an insertion for each made.
type gammaTree struct {
	leaves   []gammaLeaf
	branches []gammaBranch
	leafOf   []uint32 // by slot
	root     uint32
	height   int // levels of branches
	length   int
	bottom   uint32 // a leaf with only empty ones below it
	scratch  []slot
}

func (t *gammaTree) clear() {
	t.leaves = append(t.leaves[:0], gammaLeaf{})
	t.branches = append(t.branches[:0], gammaBranch{length: 1})
	t.root, t.height, t.length, t.bottom = 0, 1, 0, 0
}

// remove takes out s, and returns how many slots were below it.
func (t *gammaTree) remove(s slot) int {
	leaf := &t.leaves[t.leafOf[s]]
	index := 0
	for leaf.slots[index] != s {
		index++
	}
	t.cut(leaf, index)
	below, up := uint32(index), leaf.gammaParent
	for range t.height {
		branch := &t.branches[up.branch]
		branch.counts[up.index]--
		for _, count := range branch.counts[:up.index] {
			below += count
		}
		up = branch.gammaParent
	}
	return int(below)
}

// popBottom removes and returns the first slot of a tree that is not empty.
func (t *gammaTree) popBottom() slot {
	if t.leaves[t.bottom].length == 0 {
		t.bottom = t.root
		for range t.height {
			branch, i := &t.branches[t.bottom], 0
			for branch.counts[i] == 0 {
				i++
			}
			t.bottom = branch.children[i]
		}
	}
	leaf := &t.leaves[t.bottom]
	s, up := leaf.slots[0], leaf.gammaParent
	t.cut(leaf, 0)
	for range t.height {
		branch := &t.branches[up.branch]
		branch.counts[up.index]--
		up = branch.gammaParent
	}
	return s
}

func (t *gammaTree) cut(leaf *gammaLeaf, index int) {
	copy(leaf.slots[index:], leaf.slots[index+1:leaf.length])
	leaf.length--
	t.length--
}

// insert puts s where it has the given number of slots below it.
func (t *gammaTree) insert(s slot, below int) {
	if below == 0 {
		t.bottom = 0 // the descent ends in the first leaf
	}
	node, index := t.root, uint32(below)
	for range t.height {
		branch, i := &t.branches[node], 0
		for ; index > branch.counts[i]; i++ {
			index -= branch.counts[i]
		}
		branch.counts[i]++
		node = branch.children[i]
	}
	leaf := &t.leaves[node]
	copy(leaf.slots[index+1:], leaf.slots[index:leaf.length])
	leaf.slots[index] = s
	leaf.length++
	t.length++
	if int(s) >= len(t.leafOf) {
		t.leafOf = flat.Grow(t.leafOf, int(s)+1)
	}
	t.leafOf[s] = node
	if leaf.length == gammaLeafLength {
		t.splitLeaf(node)
		if len(t.leaves) > gammaSlack*t.length/(gammaLeafLength/2) {
			t.rebuild()
		}
	}
}

func (t *gammaTree) splitLeaf(node uint32) {
	const half = gammaLeafLength / 2
	sibling := uint32(len(t.leaves))
	t.leaves = append(t.leaves, gammaLeaf{length: half})
	leaf := &t.leaves[node]
	leaf.length = half
	for i, s := range leaf.slots[half:] {
		t.leaves[sibling].slots[i], t.leafOf[s] = s, sibling
	}
	t.adopt(leaf.gammaParent, sibling, half, 1)
}

// adopt adds sibling after the child at place, which gave it count slots. The lowest branches have level 1.
func (t *gammaTree) adopt(place gammaParent, sibling, count uint32, level int) {
	branch, next := &t.branches[place.branch], place.index+1
	copy(branch.counts[next+1:], branch.counts[next:branch.length])
	copy(branch.children[next+1:], branch.children[next:branch.length])
	branch.counts[place.index] -= count
	branch.counts[next], branch.children[next] = count, sibling
	branch.length++
	t.claimChildren(place.branch, next, level)
	if branch.length == gammaFanout {
		t.splitBranch(place.branch, level)
	}
}

func (t *gammaTree) splitBranch(node uint32, level int) {
	const half = gammaFanout / 2
	if node == t.root {
		t.root = uint32(len(t.branches))
		t.height++
		t.branches = append(t.branches, gammaBranch{length: 1})
		t.branches[t.root].counts[0], t.branches[t.root].children[0] = uint32(t.length), node
		t.claimChildren(t.root, 0, t.height)
	}
	sibling := uint32(len(t.branches))
	t.branches = append(t.branches, gammaBranch{length: half})
	lower, upper := &t.branches[node], &t.branches[sibling]
	lower.length = half
	copy(upper.children[:], lower.children[half:])
	var moved uint32
	for i, count := range lower.counts[half:] {
		upper.counts[i] = count
		moved += count
	}
	t.claimChildren(sibling, 0, level)
	t.adopt(lower.gammaParent, sibling, moved, level+1)
}

// claimChildren tells a branch's children, from the given one on, where they are.
func (t *gammaTree) claimChildren(node, from uint32, level int) {
	branch := &t.branches[node]
	for i := from; int(i) < branch.length; i++ {
		if level == 1 {
			t.leaves[branch.children[i]].gammaParent = gammaParent{node, i}
		} else {
			t.branches[branch.children[i]].gammaParent = gammaParent{node, i}
		}
	}
}

func (t *gammaTree) rebuild() {
	t.scratch = t.scratch[:0]
	t.collect(t.root, t.height)
	t.clear()
	for below, s := range t.scratch {
		t.insert(s, below)
	}
}

func (t *gammaTree) collect(node uint32, level int) {
	if level == 0 {
		t.scratch = append(t.scratch, t.leaves[node].slots[:t.leaves[node].length]...)
		return
	}
	for _, child := range t.branches[node].children[:t.branches[node].length] {
		t.collect(child, level-1)
	}
}
