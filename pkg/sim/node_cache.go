package sim

import (
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// nodeCache is a node's cache, and what it made of the latest run.
type nodeCache struct {
	// cache is nil if no request reaches the node.
	cache policy.Cache
	// input is the requests that reached it, and arrived their places in the run.
	input   trace.Batch
	arrived []int
	hits    []bool
}

func (n *nodeCache) columns() trace.Columns {
	if reader, ok := n.cache.(policy.ColumnReader); ok {
		return reader.Columns()
	}
	return 0
}

// serve is the one place where requests meet a policy.
func (n *nodeCache) serve() {
	if n.hits = flat.Grow(n.hits, n.input.Len()); len(n.hits) > 0 {
		n.cache.Replay(&n.input, n.hits)
	}
}

// hitsByMetric returns the hits that count for BHR and for DSR.
func (n *nodeCache) hitsByMetric() (byteHits, delayHits []bool) {
	if bounder, ok := n.cache.(policy.Bounder); ok {
		return bounder.BoundHits()
	}
	return n.hits, n.hits
}

func (n *nodeCache) report() map[string]float64 {
	if reporter, ok := n.cache.(policy.Reporter); ok {
		return reporter.Report()
	}
	return nil
}
