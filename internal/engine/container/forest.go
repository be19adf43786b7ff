package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// ForestNode is a slot's rank and its place in a heap.
type ForestNode struct {
	Rank
	child, next Slot
	previous    Slot // the parent of a first child
}

// Forest holds, by slot, the nodes of any number of pairing heaps that share no
// slot. A heap is its root, the slot of least rank, or None if it is empty.
type Forest []ForestNode

// Insert adds s to a heap and returns the new root.
func (f *Forest) Insert(root, s Slot, r Rank) Slot {
	if int(s) >= len(*f) {
		*f = flat.Grow(*f, int(s)+1)
	}
	(*f)[s] = ForestNode{Rank: r}
	return f.meld(root, s)
}

// Remove takes s out of its heap and returns the new root.
func (f *Forest) Remove(root, s Slot) Slot {
	nodes := *f
	node := nodes[s]
	if s == root {
		return f.meldSiblings(node.child)
	}
	if previous := &nodes[node.previous]; previous.child == s {
		previous.child = node.next
	} else {
		previous.next = node.next
	}
	nodes[node.next].previous = node.previous
	return f.meld(root, f.meldSiblings(node.child))
}

// meld joins two heaps. The siblings that a root names mean nothing.
func (f *Forest) meld(a, b Slot) Slot {
	if a == None || b == None {
		return a | b
	}
	nodes := *f
	if nodes[b].Before(nodes[a].Rank) {
		a, b = b, a
	}
	first := nodes[a].child
	nodes[first].previous = b
	nodes[b].next, nodes[b].previous, nodes[a].child = first, a, b
	return a
}

// meldSiblings joins siblings in pairs from the first, then the pairs from the last.
func (f *Forest) meldSiblings(first Slot) Slot {
	nodes, pairs := *f, None
	for first != None {
		a, b := first, nodes[first].next
		first = nodes[b].next // None has no next
		pair := f.meld(a, b)
		nodes[pair].next, pairs = pairs, pair
	}
	root := None
	for pairs != None {
		pair := pairs
		pairs = nodes[pair].next
		root = f.meld(root, pair)
	}
	return root
}
