package report

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const mostTrees = 12

// tree is a hierarchical cell, with its nodes from the root down.
type tree struct {
	Label    string
	Cell     *cachegridv1.Cell
	Branches []branch
}

type branch struct {
	*cachegridv1.Node
	Depth int
}

// addTrees shows every tree of a small grid, and otherwise that with the highest HR at some sizes.
func (t *traceSection) addTrees(sizes []*cachegridv1.Cell) {
	if !t.GetHierarchical() {
		return
	}
	shown := slices.Clone(t.Cells)
	if len(shown) > mostTrees {
		shown = nil
		t.Notes = append(t.Notes, "The hierarchy is shown for the tree with the highest hit ratio at each size, up to twelve.")
		for _, size := range findings.Spread(sizes, mostTrees) {
			var best *cachegridv1.Cell
			for _, curve := range t.curves {
				if cell := curve.At(size); best == nil || cell.GetMetrics().GetHr() > best.GetMetrics().GetHr() {
					best = cell
				}
			}
			shown = append(shown, best)
		}
	}
	for _, cell := range shown {
		if cell.GetMetrics() == nil {
			continue
		}
		label := cell.GetPolicy()
		if cell.GetSize() != "" {
			label += " at " + cell.GetSize()
		}
		t.Trees = append(t.Trees, tree{label, cell, branches(cell.GetNodes(), "", 0)})
	}
}

func branches(nodes []*cachegridv1.Node, parent string, depth int) []branch {
	var all []branch
	for _, node := range nodes {
		if node.GetParent() == parent {
			all = append(append(all, branch{node, depth}), branches(nodes, node.GetName(), depth+1)...)
		}
	}
	return all
}
