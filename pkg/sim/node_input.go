package sim

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cachegrid/cachegrid/internal/engine/derived"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// connect gives each node the trace that its policy is built for.
func (t *tree) connect(ctx context.Context, warmup int64) error {
	for index := range t.nodes {
		node := &t.nodes[index]
		kinded, hasKind := node.policy.(interface{ Kind() policy.Kind })
		switch {
		case len(t.nodes) == 1:
			node.config.Trace, node.config.Warmup = t.trace, warmup
		case hasKind && kinded.Kind() == policy.Online:
			node.config.Trace = unreadable{t.trace.Info()}
		default:
			input := &nodeInput{tree: t, index: index}
			if err := input.describe(ctx, warmup); err != nil {
				return err
			}
			node.config.Trace, node.config.Warmup = input, input.warmup
		}
	}
	return nil
}

// unreadable spares an online policy the replay that describes its input, and
// keeps it from taking the whole trace for that.
type unreadable struct{ info trace.Info }

func (u unreadable) Info() trace.Info { return u.info }

func (unreadable) Scan(context.Context, trace.Columns, func(*trace.Batch) error) error {
	return errors.New("an online policy cannot read ahead in a hierarchy")
}

// nodeInput is the requests that reach a node, with the whole trace's ids. It
// holds none of them: each reading replays the caches below the node afresh.
type nodeInput struct {
	tree   *tree
	index  int
	info   trace.Info
	warmup int64
	kept   sync.Map
}

func (n *nodeInput) Info() trace.Info { return n.info }

// Keep lets an offline policy look ahead once, however often a node above replays it.
func (n *nodeInput) Keep(_ context.Context, key string, compute func() (derived.Value, error)) (derived.Value, error) {
	if value, ok := n.kept.Load(key); ok {
		return value.(derived.Value), nil
	}
	value, err := compute()
	if err == nil {
		n.kept.Store(key, value)
	}
	return value, err
}

func (n *nodeInput) Scan(ctx context.Context, columns trace.Columns, visit func(*trace.Batch) error) error {
	return n.scan(ctx, columns, func(batch *trace.Batch, _ int64, _ []int) error { return visit(batch) })
}

// scan also says where in the whole trace each request is: at start plus its offset.
func (n *nodeInput) scan(ctx context.Context, columns trace.Columns, visit func(batch *trace.Batch, start int64, offsets []int) error) error {
	below, err := n.tree.newRouter(ctx, n.tree.nodes[n.index].first, n.index, 0)
	if err != nil {
		return err
	}
	var input trace.Batch
	var offsets []int
	var position int64
	return n.tree.trace.Scan(ctx, columns|below.columns, func(batch *trace.Batch) error {
		start := position
		position, offsets = position+int64(batch.Len()), offsets[:0]
		below.route(batch)
		for i, node := range below.waiting {
			if node == n.index {
				offsets = append(offsets, i)
			}
		}
		if len(offsets) == 0 {
			return nil
		}
		gather(&input, batch, offsets, columns)
		return visit(&input, start, offsets)
	})
}

// describe finds the input's Info, and how much of it is within the whole trace's warm-up.
func (n *nodeInput) describe(ctx context.Context, warmup int64) error {
	n.info = n.tree.trace.Info()
	described := describer{largest: flat.Make[int64](n.info.Objects)}
	err := n.scan(ctx, trace.Times|trace.Modelled, func(batch *trace.Batch, start int64, offsets []int) error {
		described.add(batch)
		early, _ := slices.BinarySearch(offsets, int(min(max(warmup-start, 0), int64(offsets[len(offsets)-1]+1))))
		n.warmup += int64(early)
		return nil
	})
	n.info = described.within(n.info)
	return err
}

// describer sums up a part of a trace.
type describer struct {
	info    trace.Info
	largest []int64 // by object
}

func (d *describer) add(batch *trace.Batch) {
	info := &d.info
	if info.Requests == 0 {
		info.FirstTime, info.LastTime = batch.Times[0], batch.Times[0]
	}
	info.Requests += int64(batch.Len())
	info.LastTime = max(info.LastTime, slices.Max(batch.Times))
	for i, object := range batch.Objects {
		size := batch.Sizes[i]
		info.Bytes += size
		info.Footprint += max(size-d.largest[object], 0)
		d.largest[object] = max(d.largest[object], size)
		info.ModelledDelays += flat.OneIf(batch.Modelled[i])
	}
}

// within returns the part's Info, given that of the whole.
func (d *describer) within(whole trace.Info) trace.Info {
	info := d.info
	info.Objects, info.Clients, info.Hosts, info.Sources = len(d.largest), whole.Clients, whole.Hosts, whole.Sources
	info.HasSizes, info.HasTimes = whole.HasSizes, whole.HasTimes
	return info
}
