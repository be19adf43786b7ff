package container

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

const (
	// A new tree has room in every node.
	builtLeafLength = leafLength * 3 / 4
	builtFanout     = fanout * 3 / 4
	// leafSlack is how many times more leaves than a new tree's are tolerated.
	leafSlack = 3
)

func (q *Sequence) addLeaf(slots []Slot) uint32 {
	node := len(q.leaves)
	q.leaves, q.slots, q.leafParents = flat.Grow(q.leaves, node+1), flat.Grow(q.slots, node+1), flat.Grow(q.leafParents, node+1)
	q.leaves[node] = sequenceLeaf{taken: 1<<len(slots) - 1}
	for cell, s := range slots {
		q.leaves[node].ranks[cell], q.slots[node][cell], q.places[s] = uint8(cell+1), s, uint32(node*leafStride+cell)
	}
	return uint32(node)
}

// subtree is a node and the number of its cells.
type subtree struct{ node, cells uint32 }

// setBranch gives a branch fewer than fanout children. The lowest branches have level 1.
func (q *Sequence) setBranch(node uint32, level int, children []subtree) subtree {
	if int(node) == len(q.branches) {
		q.branches, q.branchParents = flat.Grow(q.branches, int(node)+1), flat.Grow(q.branchParents, int(node)+1)
	}
	branch, parents, cells := &q.branches[node], q.branchParents, uint32(0)
	if level == 1 {
		parents = q.leafParents
	}
	for i, child := range children {
		branch.starts[i], branch.children[i], parents[child.node] = cells, child.node, node*fanout+uint32(i)
		cells += child.cells
	}
	for i := len(children); i < fanout; i++ {
		branch.starts[i] = cells + 1
	}
	return subtree{node, cells}
}

func (q *Sequence) addBranch(level int, children []subtree) subtree {
	return q.setBranch(uint32(len(q.branches)), level, children)
}

func (q *Sequence) childrenOf(node uint32, children []subtree) []subtree {
	branch := &q.branches[node]
	after := branch.starts[fanout-1]
	for i := 0; branch.starts[i] != after; i++ {
		children = append(children, subtree{branch.children[i], min(branch.starts[i+1], after-1) - branch.starts[i]})
	}
	return children
}

func (q *Sequence) splitIfFull(node uint32) {
	const half = leafLength / 2
	if int(node) >= len(q.leaves) || q.leaves[node].length() < fullLeaf { // the tree may be new
		return
	}
	if len(q.leaves) > leafSlack*(q.length/builtLeafLength+1) || len(q.leaves) >= mostCells/leafLength {
		q.scratch = q.collect(q.scratch[:0], q.root, q.height)
		q.build(q.scratch)
		return
	}
	leaf := &q.leaves[node]
	moved := uint32(leaf.length() - half)
	ranked := q.ranked(node)
	var cells uint64
	for cell, rank := range leaf.ranks {
		stays := uint8(flat.OneIf(rank-1 < half))
		leaf.ranks[cell], cells = rank*stays, cells|uint64(stays)<<cell
	}
	leaf.taken = cells
	q.adopt(q.leafParents[node], subtree{q.addLeaf(ranked[1+half:][:moved]), moved}, 1)
}

// adopt adds a sibling after the child that gave it its cells.
func (q *Sequence) adopt(place uint32, sibling subtree, level int) {
	node, index := place/fanout, int(place%fanout)
	children := slices.Insert(q.childrenOf(node, make([]subtree, 0, fanout)), index+1, sibling)
	if children[index].cells -= sibling.cells; len(children) < fanout {
		q.setBranch(node, level, children)
		return
	}
	lower, upper := q.setBranch(node, level, children[:fanout/2]), q.addBranch(level, children[fanout/2:])
	if node != q.root {
		q.adopt(q.branchParents[node], upper, level+1)
		return
	}
	q.height++
	q.root = q.addBranch(q.height, []subtree{lower, upper}).node
}

// collect appends a subtree's slots in order.
func (q *Sequence) collect(slots []Slot, node uint32, level int) []Slot {
	if level > 0 {
		for _, child := range q.childrenOf(node, make([]subtree, 0, fanout)) {
			slots = q.collect(slots, child.node, level-1)
		}
		return slots
	}
	ranked := q.ranked(node)
	return append(slots, ranked[1:][:q.leaves[node].length()]...)
}

// ranked returns a leaf's slots by their rank.
func (q *Sequence) ranked(node uint32) (slots [leafLength + 1]Slot) {
	for cell, rank := range q.leaves[node].ranks {
		slots[rank] = q.slots[node][cell]
	}
	return slots
}

// build makes a new tree of all slots but the popped ones.
func (q *Sequence) build(slots []Slot) {
	if slots = slots[q.popped:]; len(slots) > mostCells/2 {
		panic("a sequence holds at most a billion objects")
	}
	q.leaves, q.branches, q.popped, q.bottomLeaf, q.bottomRank = q.leaves[:0], q.branches[:0], 0, 0, 1
	nodes := q.level[:0]
	for from := 0; from == 0 || from < len(slots); from += builtLeafLength {
		own := slots[from:min(from+builtLeafLength, len(slots))]
		nodes = append(nodes, subtree{q.addLeaf(own), uint32(len(own))})
	}
	q.level = nodes
	for q.height = 0; q.height == 0 || len(nodes) > 1; {
		q.height++
		above := nodes[:0]
		for children := range slices.Chunk(nodes, builtFanout) {
			above = append(above, q.addBranch(q.height, children))
		}
		nodes = above
	}
	q.root = nodes[0].node
}
