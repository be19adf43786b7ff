package grid

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	maxTrees = 1000
	// maxNodeFigures bounds nodes × cells in an experiment, and nodes × windows in a cell.
	maxNodeFigures = 1_000_000
	// maxSpelledOut bounds the memory spent on a plan that the store will refuse as too large.
	maxSpelledOut = 16 << 20
)

// planHierarchy makes a plan's policies and sizes those of whole trees.
func (g *Grid) planHierarchy(plan *storepb.Plan) {
	experiment := plan.GetExperiment()
	experiment.Hierarchy, experiment.Policies, plan.Policies = g.request.GetHierarchy(), nil, nil
	add := func(typed, resolved string, specs []policy.Spec) {
		experiment.Policies = append(experiment.Policies, typed)
		plan.Policies = append(plan.Policies, &storepb.Plan_Policy{Resolved: resolved, Kind: wire.FromKind(kindOf(specs))})
	}
	if len(g.trees) > 0 {
		experiment.Sizes = []string{""}
		for _, typed := range g.trees {
			add(typed.text, typed.resolved(), typed.parts.specs)
		}
		return
	}
	seen := map[string]bool{}
	for v := range g.variants { // all the levels of a tree are under the same one
		typed := combinations(g.levels(), func(level *Grid) []item { return ofVariant(level, v, level.policies) })
		for i, specs := range combinations(g.levels(), func(level *Grid) []policy.Spec { return ofVariant(level, v, level.specs) }) {
			if name := joinLevels(typed[i]); !seen[name] {
				seen[name] = true
				add(name, joinLevels(specs), specs)
			}
		}
	}
	experiment.Sizes = nil
	for _, sizes := range combinations(g.levels(), func(level *Grid) []item { return level.sizes }) {
		experiment.Sizes = append(experiment.Sizes, joinLevels(sizes))
	}
}

// ofVariant returns those of a level's policies, or of their specs, that are under one variant.
func ofVariant[T any](level *Grid, variant int, all []T) []T {
	start := func(v int) int {
		return sort.Search(len(level.policies), func(i int) bool { return level.policies[i].variant >= v })
	}
	return all[start(variant):start(variant+1)]
}

// combinations returns every way to make one choice for each level. A level with no choices repeats the one below.
func combinations[T any](levels []*Grid, choicesOf func(*Grid) []T) [][]T {
	all := [][]T{nil}
	for _, level := range levels {
		var longer [][]T
		for _, below := range all {
			choices := choicesOf(level)
			if len(choices) == 0 {
				choices = below[len(below)-1:]
			}
			for _, choice := range choices {
				longer = append(longer, append(slices.Clip(below), choice))
			}
		}
		all = longer
	}
	return all
}

func (i item) String() string { return i.text }

func joinLevels[T fmt.Stringer](choices []T) string {
	texts := make([]string, len(choices))
	for i, choice := range choices {
		texts[i] = choice.String()
	}
	return strings.Join(texts, levelSeparator)
}

// kindOf returns a tree's kind: it can be deployed only if every node can.
func kindOf(specs []policy.Spec) policy.Kind {
	for _, kind := range []policy.Kind{policy.Bound, policy.Offline} {
		if slices.ContainsFunc(specs, func(spec policy.Spec) bool { return spec.Kind() == kind }) {
			return kind
		}
	}
	return policy.Online
}

// fitHierarchy checks the trees against one of so many traces, and fixes their shape on it.
func (g *Grid) fitHierarchy(planned *storepb.Plan_Trace, manifest *storepb.Manifest, traces int) (notices []string, err error) {
	info, parts := store.InfoOf(manifest.GetShards()), g.levels()
	var nodes, leaves, fewestLeaves int
	if planned.Capacities = nil; len(g.trees) == 0 {
		if planned.LevelNodes, err = g.levelNodes(info.Sources); err != nil {
			return nil, err
		}
		nodes, leaves, fewestLeaves = sum(planned.GetLevelNodes()), int(planned.GetLevelNodes()[0]), int(planned.GetLevelNodes()[0])
	} else {
		fewestLeaves = maxNodes
	}
	for _, typed := range g.trees {
		parts, nodes = append(parts, typed.parts), max(nodes, typed.nodes())
		leaves, fewestLeaves = max(leaves, typed.leaves()), min(fewestLeaves, typed.leaves())
	}
	if err := g.checkTreeCount(traces, nodes); err != nil {
		return nil, err
	}
	for i, part := range parts {
		capacities, err := part.capacitiesOn(manifest)
		if err != nil {
			return nil, err
		}
		if k := slices.IndexFunc(capacities, func(capacity int64) bool { return capacity > math.MaxInt64/maxNodes }); k >= 0 {
			return nil, rpc.Errorf(codes.InvalidArgument, part.sizes[k].field, "size %q is too large: a node holds less than 64 PiB", part.sizes[k].text)
		}
		if i > 0 && len(notices) == 0 {
			notices = part.noticesOn(manifest.GetTrace())
		}
	}
	windows, _ := g.schedule().MostWindows(info) // it has been checked
	if windows*int64(nodes) > maxNodeFigures {
		return nil, rpc.Errorf(codes.InvalidArgument, "window", "%d windows of %d nodes pass the limit of %d in a cell; use a longer one", windows, nodes, maxNodeFigures)
	}

	split := sim.Split(g.request.GetHierarchy().GetSplit())
	if split == "" {
		split = defaultSplit(info, leaves)
		if leaves > 1 && (split != sim.BySource || info.Sources > fewestLeaves) {
			notices = append(notices, fmt.Sprintf("The %ss of trace %q are dealt to the leaves in turn; --split chooses another way.", split, planned.GetName()))
		}
	}
	if err := split.Check(info, leaves); err != nil {
		return nil, rpc.Invalid("hierarchy.split", err)
	}
	planned.Split = string(split)
	return notices, nil
}

func defaultSplit(info trace.Info, leaves int) sim.Split {
	for _, split := range []sim.Split{sim.BySource, sim.ByClient} {
		if split.Check(info, leaves) == nil {
			return split
		}
	}
	return sim.ByRequest
}

// SetNodes gives a cell, which has its policy and size from the plan, its nodes and its capacity.
func SetNodes(cell *cachegridv1.Cell, planned *storepb.Plan_Trace) {
	shape := func(policies string) tree {
		if nodes := planned.GetLevelNodes(); len(nodes) > 0 {
			return treeOfLevels(strings.Split(policies, levelSeparator), strings.Split(cell.GetSize(), levelSeparator), nodes)
		}
		parsed, _ := parseTree(policies) // it has been checked
		return parsed
	}
	cell.Split = planned.GetSplit()
	addNode(cell, shape(cell.GetPolicy()), shape(cell.GetResolvedPolicy()), rootName, "")
	info, capacities := store.InfoOf(planned.GetShards()), map[string]int64{}
	for _, node := range cell.GetNodes() {
		if capacities[node.GetSize()] == 0 {
			capacities[node.GetSize()], _ = sim.Capacity(node.GetSize(), info) // likewise
		}
		node.Capacity = capacities[node.GetSize()]
		cell.Capacity += node.GetCapacity()
	}
}

const rootName = "root"

// addNode appends a node after those below it, and returns its level.
func addNode(cell *cachegridv1.Cell, typed, resolved tree, name, parent string) int32 {
	node := &cachegridv1.Node{Name: name, Parent: parent, Level: 1, Policy: typed.policy, ResolvedPolicy: resolved.policy, Size: typed.size}
	prefix, number := strings.TrimPrefix(name+".", rootName+"."), 0
	for i, child := range typed.children {
		for range child.copies {
			number++
			node.Level = max(node.GetLevel(), 1+addNode(cell, child, resolved.children[i], prefix+strconv.Itoa(number), name))
		}
	}
	cell.Nodes = append(cell.Nodes, node)
	return node.GetLevel()
}
