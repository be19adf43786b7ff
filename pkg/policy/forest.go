package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

type forestNode struct {
	rank
	child, next slot
	previous    slot // the parent of a first child
}

// forest holds, by slot, the nodes of any number of pairing heaps that share no
// slot. A heap is its root, the slot of least rank, or none if it is empty.
type forest []forestNode

// insert adds s to a heap and returns the new root.
func (f *forest) insert(root, s slot, r rank) slot {
	if int(s) >= len(*f) {
		*f = flat.Grow(*f, int(s)+1)
	}
	(*f)[s] = forestNode{rank: r}
	return f.meld(root, s)
}

// remove takes s out of its heap and returns the new root.
func (f *forest) remove(root, s slot) slot {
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
func (f *forest) meld(a, b slot) slot {
	if a == none || b == none {
		return a | b
	}
	nodes := *f
	if nodes[b].before(nodes[a].rank) {
		a, b = b, a
	}
	first := nodes[a].child
	nodes[first].previous = b
	nodes[b].next, nodes[b].previous, nodes[a].child = first, a, b
	return a
}

// meldSiblings joins siblings in pairs from the first, then the pairs from the last.
func (f *forest) meldSiblings(first slot) slot {
	nodes, pairs := *f, none
	for first != none {
		a, b := first, nodes[first].next
		first = nodes[b].next // none has no next
		pair := f.meld(a, b)
		nodes[pair].next, pairs = pairs, pair
	}
	root := none
	for pairs != none {
		pair := pairs
		pairs = nodes[pair].next
		root = f.meld(root, pair)
	}
	return root
}
