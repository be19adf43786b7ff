package sim

import (
	"context"
	"fmt"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/sliding"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// NodeWindow is the figures of one cache of a hierarchy during a window.
type NodeWindow struct {
	Metrics
	// State is what a policy.Reporter said at the window's end.
	State map[string]float64
}

// treeRun measures a hierarchy, or a single cache with the optional meters.
type treeRun struct {
	*router
	whole, ofLeaves *leafInflows
	inflows         []*inflowMeter // by node; nil for a leaf
	missAverages    []averageMeter // by node
	origins         *originMeter
	gaps            *gapMeter
}

func runTree(ctx context.Context, t trace.Trace, cell Cell, input *profile, onWindow func(Window) error) (Result, error) {
	r, err := newTreeRun(ctx, t, cell, input)
	if err != nil {
		return Result{}, err
	}
	err = input.walk(ctx, t, r.columns, r.serve, func(window Window) error {
		if r.closeWindow(&window); onWindow == nil {
			return nil
		}
		return onWindow(window)
	})
	if err != nil {
		return Result{}, err
	}
	return r.finish(input.total), nil
}

func newTreeRun(ctx context.Context, t trace.Trace, cell Cell, input *profile) (*treeRun, error) {
	if err := sliding.CheckSpan(cell.EntropySpan); err != nil && cell.EntropySpan != 0 {
		return nil, fmt.Errorf("entropy_span: %w", err)
	}
	shape, err := newTree(t, cell)
	if err != nil {
		return nil, err
	}
	r, info := &treeRun{}, t.Info()
	if r.whole, err = leafInflowsOf(ctx, t, cell, input, &dealer{split: ByRequest, leaves: 1}); err != nil {
		return nil, err
	}
	if r.ofLeaves = r.whole; len(shape.leaves) > 1 {
		if r.ofLeaves, err = leafInflowsOf(ctx, t, cell, input, shape.newDealer()); err != nil {
			return nil, err
		}
	}
	if err := shape.connect(ctx, input.total.Warmup); err != nil {
		return nil, err
	}
	var columns trace.Columns
	if len(cell.Children) > 0 {
		r.origins, columns = newOriginMeter(info), trace.Hosts
	}
	if cell.HitsByGap {
		r.gaps = &gapMeter{latest: flat.Make[int64](info.Objects)}
	}
	r.inflows = make([]*inflowMeter, len(shape.nodes))
	for index, node := range shape.nodes {
		if node.level > 0 {
			r.inflows[index] = newInflowMeter(info.Objects, cell.EntropySpan)
		}
		r.missAverages = append(r.missAverages, newAverageMeter(info.Objects, cell.EntropySpan))
	}
	r.router, err = shape.newRouter(ctx, 0, len(shape.nodes), info.Objects, columns)
	return r, err
}

func (r *treeRun) serve(run *trace.Batch, measured bool) {
	if measured {
		r.route(run, r.measure)
	} else {
		r.route(run, nil)
	}
	if r.gaps != nil {
		r.gaps.add(run.Objects, r.waiting, measured)
	}
}

func (r *treeRun) measure(node int, input *trace.Batch) {
	cache := r.caches[node]
	before := cache.window.Requests
	cache.measure(input)
	r.missAverages[node].add(cache.misses[:int64(input.Len())-(cache.window.Requests-before)])
	if r.inflows[node] != nil {
		r.inflows[node].add(input)
	}
	if r.origins != nil && node == len(r.nodes)-1 {
		r.origins.add(input, cache.hits)
	}
}

// requested returns each node's Metrics as far as they describe its requests.
func (r *treeRun) requested(ofLeaves []inflow, take func(*inflowMeter) inflow) []Metrics {
	nodes := make([]Metrics, len(r.nodes))
	for leaf, node := range r.leaves {
		nodes[node] = ofLeaves[leaf].metrics()
	}
	for node, meter := range r.inflows {
		if meter != nil {
			nodes[node] = take(meter).metrics()
		}
	}
	return nodes
}

// combine returns the whole tree's figures: it hits what any node does, and misses what the root does.
func combine(whole inflow, nodes []Metrics) Metrics {
	combined, root := whole.metrics(), nodes[len(nodes)-1]
	combined.Miss, combined.AverageMiss = root.Miss, root.AverageMiss
	for _, node := range nodes {
		combined.Hit.add(node.Hit)
	}
	return combined
}

func (r *treeRun) closeWindow(window *Window) {
	nodes := r.requested(r.ofLeaves.windows[window.Index], (*inflowMeter).closeWindow)
	for index, cache := range r.caches {
		closed := Window{Metrics: nodes[index]}
		cache.closeWindow(&closed)
		closed.AverageMiss = r.missAverages[index].window()
		if nodes[index] = closed.Metrics; len(nodes) > 1 {
			window.Nodes = append(window.Nodes, NodeWindow{closed.Metrics, closed.State})
		} else {
			window.State = closed.State
		}
	}
	window.Metrics = combine(r.whole.windows[window.Index][0], nodes)
}

func (r *treeRun) finish(result Result) Result {
	nodes := r.requested(r.ofLeaves.totals, (*inflowMeter).finish)
	for index, cache := range r.caches {
		node := &nodes[index]
		node.Hit, node.Miss, node.AverageMiss = cache.total, cache.missEntropy.ofAllWindows(), r.missAverages[index].total()
	}
	result.Metrics = combine(r.whole.totals[0], nodes)
	if len(nodes) > 1 {
		result.Nodes, result.Origins = nodes, r.origins.finish()
	}
	if r.gaps != nil {
		result.HitsByGap = r.gaps.counts
	}
	return result
}
