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
	caches  []*meteredCache
	columns trace.Columns
	levels  [][]int // the indexes of the nodes that have a cache
	// waiting holds, for each request of the latest run, the node that it has got to.
	waiting []int
	arrived [][]int // by node: which requests of the run reached it
	input   trace.Batch
}

// newRouter builds empty caches for the nodes from first up to, and without,
// end. Their meters can count ids below objects.
func (t *tree) newRouter(ctx context.Context, first, end, objects int, columns trace.Columns) (*router, error) {
	r := &router{tree: t, dealer: t.newDealer(), first: first, caches: make([]*meteredCache, end-first), arrived: make([][]int, end-first)}
	r.columns = columns | r.dealer.columns()
	r.levels = make([][]int, t.nodes[len(t.nodes)-1].level+1)
	// From the top: an offline policy first replays copies of the caches below it, which are then garbage.
	for index := end - 1; index >= first; index-- {
		node := t.nodes[index]
		var cache policy.Cache
		if node.config.Trace.Info().Requests > 0 {
			var err error
			if cache, err = node.policy.New(ctx, node.config); err != nil {
				return nil, err
			}
		}
		if _, isBound := cache.(policy.Bounder); isBound && index < len(t.nodes)-1 {
			return nil, errors.New("a bound has no misses to pass on, so it can only be the root of a hierarchy")
		}
		r.caches[index-first] = newMeteredCache(cache, objects)
		r.columns |= r.caches[index-first].columns()
		r.levels[node.level] = append(r.levels[node.level], index)
	}
	return r, nil
}

// route serves a run. It calls replayed, unless that is nil, with each node's part.
func (r *router) route(run *trace.Batch, replayed func(node int, input *trace.Batch)) {
	r.waiting = flat.Grow(r.waiting, run.Len())
	for i, leaf := range r.dealer.deal(run) {
		r.waiting[i] = r.leaves[leaf]
	}
	for level, nodes := range r.levels {
		for i, node := range r.waiting {
			if own := node - r.first; own >= 0 && own < len(r.caches) && r.nodes[node].level == level {
				r.arrived[own] = append(r.arrived[own], i)
			}
		}
		for _, node := range nodes {
			if len(r.arrived[node-r.first]) == 0 {
				continue
			}
			if r.serve(node, run); replayed != nil {
				replayed(node, &r.input)
			}
		}
	}
}

func (r *router) serve(node int, run *trace.Batch) {
	cache, arrived := r.caches[node-r.first], r.arrived[node-r.first]
	gather(&r.input, run, arrived, r.columns)
	cache.replay(&r.input)
	next := [...]int{r.nodes[node].parent, served}
	for k, i := range arrived {
		r.waiting[i] = next[oneIf(cache.hits[k])]
	}
	r.arrived[node-r.first] = arrived[:0]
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
