package workload

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// fanout makes a node of a tree of sums one cache line.
const fanout = 8

func wholeNodes(n int) int { return (n + fanout - 1) / fanout * fanout }

// sumTree holds the weights of some leaves, and at each further level the sums of the one below.
type sumTree [][]int64

func newSumTree(leaves int, weightOf func(leaf int) int64) sumTree {
	level := flat.Make[int64](wholeNodes(leaves))
	for leaf := range leaves {
		level[leaf] = weightOf(leaf)
	}
	tree := sumTree{level}
	for len(level) > fanout {
		above := flat.Make[int64](wholeNodes(len(level) / fanout))
		for i, sum := range level {
			above[i/fanout] += sum
		}
		tree, level = append(tree, above), above
	}
	return tree
}

// lift moves a weight from a leaf to the last one in use, and returns what lay after the first.
// Above the node that the two share, nothing changes. No sum includes leaf 0, so new weight can come from there.
func (t sumTree) lift(from, to uint, weight int64) (after int64) {
	for k := 0; from != to; k, from, to = k+1, from/fanout, to/fanout {
		level := t[k]
		// This is sumAfter, which is too long to be inlined.
		n, m := (*[fanout]int64)(level[from-from%fanout:]), &laterSiblings[from%fanout]
		after += n[1]&m[1] + n[2]&m[2] + n[3]&m[3] + n[4]&m[4] + n[5]&m[5] + n[6]&m[6] + n[7]&m[7]
		n[from%fanout] -= weight
		level[to] += weight
	}
	return after
}

// laterSiblings[i] masks the children after child i.
var laterSiblings = func() (masks [fanout][fanout]int64) {
	for i := range fanout {
		for later := i + 1; later < fanout; later++ {
			masks[i][later] = -1
		}
	}
	return masks
}()

// sumAfter adds up i's later siblings. A loop of varying length would be mispredicted.
func sumAfter(level []int64, i uint) int64 {
	n, m := (*[fanout]int64)(level[i-i%fanout:]), &laterSiblings[i%fanout]
	return n[1]&m[1] + n[2]&m[2] + n[3]&m[3] + n[4]&m[4] + n[5]&m[5] + n[6]&m[6] + n[7]&m[7]
}
