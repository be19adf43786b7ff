package sim

import (
	"context"
	"fmt"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Node is a cache of a hierarchy, below its root.
type Node struct {
	// Policy is built for the requests that reach the node. One that says it is
	// online, as a policy.Spec can, gets only the Info of the whole trace.
	Policy policy.Policy
	// Capacity is in bytes.
	Capacity int64
	// Children send the node their misses. A node with none is a leaf.
	Children []Node
}

// Split says what sends a request to its leaf. Sources, clients or requests
// are dealt to the leaves in turn, in order of id.
type Split string

// The ways to split a trace.
const (
	BySource  Split = "source"
	ByClient  Split = "client"
	ByRequest Split = "request"
)

// Check reports whether the split gives every leaf a part of a trace.
func (s Split) Check(info trace.Info, leaves int) error {
	parts, known := map[Split]int64{BySource: int64(info.Sources), ByClient: int64(info.Clients), ByRequest: info.Requests}[s]
	if !known {
		return fmt.Errorf("%q is not %q, %q or %q", s, BySource, ByClient, ByRequest)
	}
	if parts < int64(leaves) {
		return fmt.Errorf("%d leaves need as many %ss, and the trace has %d", leaves, s, parts)
	}
	return nil
}

// dealer gives each request of one reading of a trace its leaf.
type dealer struct {
	split        Split
	leaves       uint32
	latest, next uint32
	dealt        []uint32
}

func (d *dealer) columns() trace.Columns {
	return map[Split]trace.Columns{BySource: trace.Sources, ByClient: trace.Clients}[d.split]
}

// deal returns the number of each request's leaf, valid until the next call.
func (d *dealer) deal(run *trace.Batch) []uint32 {
	d.dealt = flat.Grow(d.dealt, run.Len())
	ids := run.Sources
	switch d.split {
	case ByRequest:
		for i := range d.dealt {
			// A write goes where the request before it went, as it follows a miss there.
			if run.Operation(i).IsRequest() {
				d.latest, d.next = d.next, (d.next+1)%d.leaves
			}
			d.dealt[i] = d.latest
		}
		return d.dealt
	case ByClient:
		ids = run.Clients
	case BySource:
	}
	for i := range d.dealt {
		d.dealt[i] = ids[i] % d.leaves
	}
	return d.dealt
}

// tree is a cell's caches as a list, in which each comes after all those below it.
type tree struct {
	trace  trace.Trace
	split  Split
	nodes  []treeNode
	leaves []int // indexes into nodes
}

type treeNode struct {
	policy policy.Policy
	config policy.Config
	// first is the index of the first node below it, or else its own.
	first int
	// parent is past the last index for the root. A leaf's level is 0.
	parent, level int
}

func newTree(ctx context.Context, t trace.Trace, cell Cell, warmup int64) (*tree, error) {
	result := &tree{trace: t, split: cell.Split}
	root := result.add(Node{cell.Policy, cell.Capacity, cell.Children})
	result.nodes[root].parent = root + 1
	for index, node := range result.nodes {
		if node.config.Capacity < 1 {
			return nil, fmt.Errorf("a node's capacity %d is less than 1", node.config.Capacity)
		}
		// With one seed, a parent would repeat its child's draws, and so hold only what the child does.
		result.nodes[index].config.Seed = cell.Seed + uint64(root-index)
	}
	if len(result.leaves) == 1 {
		result.split = ByRequest
	}
	if err := result.split.Check(t.Info(), len(result.leaves)); err != nil {
		return nil, fmt.Errorf("split: %w", err)
	}
	return result, result.connect(ctx, warmup)
}

// add appends a node after those below it, and returns its index.
func (t *tree) add(node Node) int {
	added := treeNode{policy: node.Policy, config: policy.Config{Capacity: node.Capacity}, first: len(t.nodes)}
	var children []int
	for _, child := range node.Children {
		children = append(children, t.add(child))
	}
	index := len(t.nodes)
	for _, child := range children {
		t.nodes[child].parent = index
		added.level = max(added.level, t.nodes[child].level+1)
	}
	if len(children) == 0 {
		t.leaves = append(t.leaves, index)
	}
	t.nodes = append(t.nodes, added)
	return index
}

func (t *tree) newDealer() *dealer { return &dealer{split: t.split, leaves: uint32(len(t.leaves))} }
