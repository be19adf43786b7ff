package findings

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

// Curve is one policy on one trace.
type Curve struct {
	Policy string
	Kind   cachegridv1.Policy_Kind
	// Cells are those that succeeded, one for each size, the smallest first.
	Cells []*cachegridv1.Cell

	planned []*cachegridv1.Cell // the same, with or without figures
}

// ByTrace splits cells that are in the grid's order.
func ByTrace(cells []*cachegridv1.Cell) [][]*cachegridv1.Cell {
	return runsOf(cells, (*cachegridv1.Cell).GetTraceName)
}

func runsOf[T any](items []T, key func(T) string) [][]T {
	var runs [][]T
	for start, end := 0, 0; start < len(items); start = end {
		for end < len(items) && key(items[end]) == key(items[start]) {
			end++
		}
		runs = append(runs, items[start:end])
	}
	return runs
}

// Curves returns a curve for each policy among one trace's cells.
func Curves(cells []*cachegridv1.Cell) []Curve {
	var curves []Curve
	for _, run := range runsOf(cells, (*cachegridv1.Cell).GetPolicy) {
		succeeded := slices.DeleteFunc(slices.Clone(run), lacksFigures)
		curves = append(curves, Curve{run[0].GetPolicy(), run[0].GetKind(), PerSize(succeeded), PerSize(run)})
	}
	return curves
}

func lacksFigures(cell *cachegridv1.Cell) bool {
	return cell.GetState() != cachegridv1.Cell_STATE_SUCCEEDED
}

// IsTree tells whether a cell is a hierarchy.
func IsTree(cell *cachegridv1.Cell) bool { return len(cell.GetNodes()) > 0 }

// bySize orders cells by capacity, and tells apart trees that share one total differently.
func bySize(a, b *cachegridv1.Cell) int {
	if a.GetCapacity() == b.GetCapacity() && IsTree(a) {
		return cmp.Compare(a.GetSize(), b.GetSize())
	}
	return cmp.Compare(a.GetCapacity(), b.GetCapacity())
}

// PerSize returns the first of the cells of each distinct size, the smallest first.
func PerSize(cells []*cachegridv1.Cell) []*cachegridv1.Cell {
	return slices.CompactFunc(slices.SortedStableFunc(slices.Values(cells), bySize), func(a, b *cachegridv1.Cell) bool { return bySize(a, b) == 0 })
}

func sameSize(cells []*cachegridv1.Cell, like *cachegridv1.Cell) *cachegridv1.Cell {
	if i, found := slices.BinarySearchFunc(cells, like, bySize); found {
		return cells[i]
	}
	return nil
}

// At returns the cell with figures that is of another cell's size, or nil.
func (c Curve) At(like *cachegridv1.Cell) *cachegridv1.Cell { return sameSize(c.Cells, like) }

// Planned is At for a cell with or without figures.
func (c Curve) Planned(like *cachegridv1.Cell) *cachegridv1.Cell { return sameSize(c.planned, like) }

// Is tells whether this is the named policy with its defaults, however typed, under any rules, and in every node.
func (c Curve) Is(name string) bool {
	if nodes := c.planned[0].GetNodes(); len(nodes) > 0 {
		return !slices.ContainsFunc(nodes, func(node *cachegridv1.Node) bool { return !isPlain(node.GetPolicy(), name) })
	}
	return isPlain(c.Policy, name)
}

func isPlain(typed, name string) bool {
	if !strings.HasPrefix(strings.ToLower(typed), name) {
		return false
	}
	spec, err := policy.Parse(grid.WithoutRules(typed))
	plain, plainErr := policy.Parse(name)
	return err == nil && plainErr == nil && spec.String() == plain.String()
}

// highest returns the curve whose cell of some size has the highest figure, and that figure.
func highest(curves []Curve, size *cachegridv1.Cell, metric Metric) (top *Curve, figure float64) {
	for i, curve := range curves {
		if cell := curve.At(size); cell != nil && (top == nil || metric.Of(cell.GetMetrics()) > figure) {
			top, figure = &curves[i], metric.Of(cell.GetMetrics())
		}
	}
	return top, figure
}

// reach finds the first crossing, for a curve need not rise: a larger cache admits larger objects.
func (c Curve) reach(metric Metric, ratio float64) *cachegridv1.Reach {
	figure := func(cell *cachegridv1.Cell) float64 { return metric.Of(cell.GetMetrics()) }
	reach := &cachegridv1.Reach{Policy: c.Policy}
	first := slices.IndexFunc(c.Cells, func(cell *cachegridv1.Cell) bool { return figure(cell) >= ratio })
	if first < 0 {
		reach.ShortCapacity = new(c.Cells[len(c.Cells)-1].GetCapacity())
		return reach
	}
	above := c.Cells[first]
	reach.Capacity, reach.Size = new(above.GetCapacity()), above.GetSize()
	if IsTree(above) {
		return reach // totals that are shared differently lie on no one curve
	}
	reach.FallsBack = slices.ContainsFunc(c.Cells[first:], func(cell *cachegridv1.Cell) bool { return figure(cell) < ratio })
	if first > 0 {
		below := c.Cells[first-1]
		low, high := below.GetCapacity(), above.GetCapacity()
		way := (ratio - figure(below)) / (figure(above) - figure(below))
		between := high
		if estimate := math.Round(float64(low) * portable.Pow(float64(high)/float64(low), way)); estimate < float64(high) {
			between = max(int64(estimate), low+1)
		}
		reach.ShortCapacity, reach.InterpolatedCapacity = &low, &between
	}
	return reach
}
