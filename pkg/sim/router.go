package sim

import (
	"context"
	"errors"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// served stands in place of a node's index once a request has hit.
const served = -1

// router passes requests up through the caches of the nodes from first on.
type router struct {
	*tree
	dealer  *dealer
	first   int
	caches  []nodeCache
	columns trace.Columns
	levels  [][]int // the indexes of the nodes that have a cache
	// For each request of the latest run: the node that it has got to, and whether any hit it.
	waiting []int
	hits    []bool
}

// newRouter builds empty caches for the nodes from first up to, and without, end.
func (t *tree) newRouter(ctx context.Context, first, end int, columns trace.Columns) (*router, error) {
	r := &router{tree: t, dealer: t.newDealer(), first: first, caches: make([]nodeCache, end-first)}
	r.columns = columns | r.dealer.columns()
	r.levels = make([][]int, t.nodes[len(t.nodes)-1].level+1)
	// From the top: an offline policy first replays copies of the caches below it, which are then garbage.
	for index := end - 1; index >= first; index-- {
		node, own := t.nodes[index], &r.caches[index-first]
		if node.config.Trace.Info().Requests > 0 {
			var err error
			if own.cache, err = node.policy.New(ctx, node.config); err != nil {
				return nil, err
			}
		}
		if _, isBound := own.cache.(policy.Bounder); isBound && index < len(t.nodes)-1 {
			return nil, errors.New("a bound has no misses to pass on, so it can only be the root of a hierarchy")
		}
		r.columns |= own.columns()
		r.levels[node.level] = append(r.levels[node.level], index)
	}
	return r, nil
}

func (r *router) root() *nodeCache { return &r.caches[len(r.caches)-1] }

// route serves a run.
func (r *router) route(run *trace.Batch) {
	if len(r.nodes) == 1 { // it gets every request, so nothing needs copying
		only := r.root()
		only.input = *run
		only.serve()
		r.hits = only.hits
		return
	}
	r.waiting, r.hits = flat.Grow(r.waiting, run.Len()), flat.Grow(r.hits, run.Len())
	for i, leaf := range r.dealer.deal(run) {
		r.waiting[i], r.hits[i] = r.leaves[leaf], false
	}
	for own := range r.caches {
		r.caches[own].arrived = r.caches[own].arrived[:0]
	}
	for level, nodes := range r.levels {
		for i, node := range r.waiting {
			if own := node - r.first; own >= 0 && own < len(r.caches) && r.nodes[node].level == level {
				r.caches[own].arrived = append(r.caches[own].arrived, i)
			}
		}
		for _, node := range nodes {
			r.serve(node, run)
		}
	}
}

func (r *router) serve(node int, run *trace.Batch) {
	own := &r.caches[node-r.first]
	gather(&own.input, run, own.arrived, r.columns)
	own.serve()
	next := [...]int{r.nodes[node].parent, served}
	for k, i := range own.arrived {
		r.waiting[i], r.hits[i] = next[flat.OneIf(own.hits[k])], own.hits[k]
	}
}

// gather makes into hold the chosen requests of from.
func gather(into, from *trace.Batch, chosen []int, columns trace.Columns) {
	into.Objects, into.Sizes, into.Delays = pick(into.Objects, from.Objects, chosen), pick(into.Sizes, from.Sizes, chosen), pick(into.Delays, from.Delays, chosen)
	if columns&trace.Modelled != 0 {
		into.Modelled = pick(into.Modelled, from.Modelled, chosen)
	}
	if columns&trace.Times != 0 {
		into.Times = pick(into.Times, from.Times, chosen)
	}
	if columns&trace.Clients != 0 {
		into.Clients = pick(into.Clients, from.Clients, chosen)
	}
	if columns&trace.Hosts != 0 {
		into.Hosts = pick(into.Hosts, from.Hosts, chosen)
	}
	if columns&trace.Sources != 0 {
		into.Sources = pick(into.Sources, from.Sources, chosen)
	}
}

func pick[T any](into, from []T, chosen []int) []T {
	into = flat.Grow(into, len(chosen))
	for k, i := range chosen {
		into[k] = from[i]
	}
	return into
}
