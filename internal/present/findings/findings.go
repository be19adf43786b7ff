// Package findings works out which policy and size to use from an experiment's cells.
package findings

import (
	"cmp"
	"math"
	"slices"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// The policies that others are measured against.
const (
	Baseline   = "lru"
	TightBound = "pfoo-l"
	LooseBound = "infinite"
)

// Of returns the findings of all of an experiment's cells, given in the grid's order.
func Of(cells []*cachegridv1.Cell, targets []Target) *cachegridv1.Findings {
	found := &cachegridv1.Findings{}
	for _, ofTrace := range ByTrace(cells) {
		found.Traces = append(found.Traces, onTrace(ofTrace, targets))
	}
	found.Scores = meanScores(found.GetTraces())
	return found
}

// contest is the curves of one trace. There can be several of LRU: other spellings, or other trees.
type contest struct{ online, lru, bound []Curve }

func contestOf(cells []*cachegridv1.Cell) contest {
	var c contest
	for _, curve := range Curves(cells) {
		if curve.Kind == cachegridv1.Policy_KIND_ONLINE {
			c.online = append(c.online, curve)
		}
		if curve.Is(Baseline) {
			c.lru = append(c.lru, curve)
		} else if curve.Is(TightBound) && !IsTree(cells[0]) {
			c.bound = append(c.bound, curve)
		}
	}
	return c
}

func onTrace(cells []*cachegridv1.Cell, targets []Target) *cachegridv1.TraceFindings {
	found := &cachegridv1.TraceFindings{
		Trace: cells[0].GetTrace(), TraceName: cells[0].GetTraceName(), CountsObjects: cells[0].GetCountsObjects(), Hierarchical: IsTree(cells[0]),
		SampleWarnings: SampleWarnings(cells),
	}
	var ceiling *cachegridv1.Ratios
	for _, cell := range cells {
		if lacksFigures(cell) {
			found.CellsMissing++
		} else {
			ceiling, found.ModelledDelayShare = cell.GetCeiling(), cell.GetModelledDelayShare()
			found.Estimated = found.GetEstimated() || cell.GetMetrics().GetEstimated()
		}
	}
	c := contestOf(cells)
	for _, size := range PerSize(cells) {
		if atSize := c.atSize(size); atSize != nil {
			found.Sizes = append(found.Sizes, atSize)
		}
	}
	if len(found.GetSizes()) == 0 {
		return found
	}
	found.Scores = c.scores(found.GetSizes())
	for _, target := range targets {
		found.Targets = append(found.Targets, c.reaching(target, ceiling))
	}
	return found
}

// atSize returns nil where no online policy has figures.
func (c contest) atSize(size *cachegridv1.Cell) *cachegridv1.SizeFindings {
	found := &cachegridv1.SizeFindings{Size: size.GetSize(), Capacity: size.GetCapacity()}
	var rivals []*cachegridv1.Cell
	for _, curve := range c.online {
		if cell := curve.At(size); cell != nil {
			rivals = append(rivals, cell)
		} else if sameSize(curve.planned, size) != nil {
			found.MissingPolicies = append(found.MissingPolicies, curve.Policy)
		}
	}
	if len(rivals) == 0 {
		return nil
	}
	found.Hr, found.Bhr, found.Dsr = c.best(HR, rivals), c.best(BHR, rivals), c.best(DSR, rivals)
	found.UnbeatenPolicies = unbeaten(rivals)
	return found
}

func (c contest) best(metric Metric, rivals []*cachegridv1.Cell) *cachegridv1.Best {
	best, size := &cachegridv1.Best{}, rivals[0]
	for _, cell := range rivals {
		switch figure := metric.Of(cell.GetMetrics()); {
		case figure > best.GetRatio():
			best.Ratio, best.Policies = figure, []string{cell.GetPolicy()}
		case figure == best.GetRatio() && figure > 0:
			best.Policies = append(best.Policies, cell.GetPolicy())
		}
	}
	if lru, figure := highest(c.lru, size, metric); lru != nil {
		if best.GainOverLru = new(best.GetRatio() - figure); best.GetGainOverLru() > 0 && !IsTree(size) {
			best.LruMatch = lru.reach(metric, best.GetRatio())
		}
	}
	best.Bound, best.GapToBound = LooseBound, metric.Of(size.GetCeiling())-best.GetRatio()
	if bound, figure := highest(c.bound, size, metric); bound != nil {
		best.Bound, best.GapToBound = TightBound, figure-best.GetRatio()
	}
	return best
}

// unbeaten returns the Pareto front of HR and BHR. Policies that tie on both are on it together.
func unbeaten(rivals []*cachegridv1.Cell) []string {
	compare := func(a, b *cachegridv1.Cell) int {
		return cmp.Or(cmp.Compare(b.GetMetrics().GetHr(), a.GetMetrics().GetHr()), cmp.Compare(b.GetMetrics().GetBhr(), a.GetMetrics().GetBhr()))
	}
	var front []string
	var last *cachegridv1.Cell
	for _, cell := range slices.SortedStableFunc(slices.Values(rivals), compare) {
		if last == nil || cell.GetMetrics().GetBhr() > last.GetMetrics().GetBhr() || compare(cell, last) == 0 {
			front, last = append(front, cell.GetPolicy()), cell
		}
	}
	return front
}

func (c contest) reaching(target Target, ceiling *cachegridv1.Ratios) *cachegridv1.TargetFinding {
	found := &cachegridv1.TargetFinding{Metric: target.metric.Name, Ratio: target.ratio, Ceiling: target.metric.Of(ceiling)}
	for _, curve := range c.online {
		if len(curve.Cells) > 0 {
			found.Policies = append(found.Policies, curve.reach(target.metric, target.ratio))
		}
	}
	slices.SortStableFunc(found.GetPolicies(), func(a, b *cachegridv1.Reach) int {
		return cmp.Or(cmp.Compare(cmp.Or(a.GetCapacity(), math.MaxInt64), cmp.Or(b.GetCapacity(), math.MaxInt64)),
			cmp.Compare(a.GetInterpolatedCapacity(), b.GetInterpolatedCapacity()))
	})
	return found
}
