package grid

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// levelSeparator joins the levels' policies, or their sizes, into a cell's.
const levelSeparator = " > "

var spacedGreater = regexp.MustCompile(`\s*>\s*`)

// checkHierarchy fills in g.parents, or else g.trees and the policies and sizes that they use.
func (g *Grid) checkHierarchy() error {
	hierarchy := g.request.GetHierarchy()
	if split := hierarchy.GetSplit(); split != "" {
		if err := sim.Split(split).Check(trace.Info{}, 0); err != nil {
			return rpc.Invalid("hierarchy.split", err)
		}
	}
	if len(hierarchy.GetTrees()) > 0 {
		return g.checkTrees()
	}
	if children := hierarchy.GetChildren(); children < 0 || children >= maxNodes {
		return rpc.Errorf(codes.InvalidArgument, "hierarchy.children", "%d is not from 1 to %d", children, maxNodes-1)
	}
	if levels := 1 + len(hierarchy.GetParents()); levels > maxLevels {
		return rpc.Errorf(codes.InvalidArgument, "hierarchy.parents", "there are %d levels with the leaves, and the limit is %d", levels, maxLevels)
	}
	for i, level := range hierarchy.GetParents() {
		field, parent := fmt.Sprintf("hierarchy.parents[%d].", i), &Grid{request: g.request}
		if nodes := level.GetNodes(); nodes < 0 || nodes >= maxNodes {
			return rpc.Errorf(codes.InvalidArgument, field+"nodes", "%d is not from 1 to %d", nodes, maxNodes-1)
		}
		var err error
		if parent.policies, err = g.expandPolicies(field+"policies", level.GetPolicies(), nil); err != nil {
			return err
		}
		if parent.sizes, err = expand(field+"sizes", level.GetSizes(), nil, splitSizes); err != nil {
			return err
		}
		if err := parent.parse(); err != nil {
			return err
		}
		g.parents = append(g.parents, parent)
	}
	if len(g.parents) == 0 {
		g.parents = []*Grid{{request: g.request}}
	}
	for i, level := range g.levels() {
		for k, spec := range level.specs {
			if err := checkNodePolicy(level.policies[k].text, spec, i == len(g.parents)); err != nil {
				return rpc.Invalid(level.policies[k].field, err)
			}
		}
	}
	nodes, err := g.levelNodes(1)
	if err != nil {
		return err
	}
	return g.checkTreeCount(1, sum(nodes))
}

// levels returns the choices for each level, leaves first.
func (g *Grid) levels() []*Grid { return append([]*Grid{g}, g.parents...) }

func checkNodePolicy(typed string, spec policy.Spec, isRoot bool) error {
	switch length := max(len(typed), len(spec.String())); {
	case length > maxNodePolicy:
		return fmt.Errorf("a policy in a hierarchy is at most %d characters long, and this one spells out to %d", maxNodePolicy, length)
	case strings.ContainsAny(typed, "@[]"):
		return errors.New("a policy in a hierarchy cannot hold any of @ [ ]")
	case spec.Kind() == policy.Bound && !isRoot:
		return fmt.Errorf("%s is a bound and not a cache with misses to pass on, so it can only be the root of a hierarchy", typed)
	}
	return nil
}

func (g *Grid) checkTrees() error {
	hierarchy := g.request.GetHierarchy()
	if len(g.request.GetPolicies())+len(g.request.GetSizes())+len(hierarchy.GetParents()) > 0 || hierarchy.GetChildren() != 0 {
		return rpc.Errorf(codes.InvalidArgument, "hierarchy.trees", "a tree names its own policies, sizes, children and parents, so give no others")
	}
	if trees := len(hierarchy.GetTrees()) * len(g.variants); trees > maxTrees {
		return rpc.Errorf(codes.InvalidArgument, "hierarchy.trees", "there are %d, and the limit is %d", trees, maxTrees)
	}
	g.policies, g.specs, g.sizes = nil, nil, nil
	for _, v := range g.variants {
		for i, text := range hierarchy.GetTrees() {
			typed, err := g.checkTree(item{text: strings.TrimSpace(text), field: fmt.Sprintf("hierarchy.trees[%d]", i)}, v)
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(g.trees, func(earlier typedTree) bool { return earlier.text == typed.text }) {
				g.trees = append(g.trees, typed)
			}
		}
	}
	return nil
}

func (g *Grid) checkTree(submitted item, v variant) (typed typedTree, err error) {
	parts, renamed := &Grid{request: g.request}, false
	typed = typedTree{item: submitted, parts: parts}
	if typed.tree, err = parseTree(typed.text); err != nil {
		return typed, rpc.Invalid(typed.field, err)
	}
	typed.each(func(node tree) {
		swept, fixed := v.additions(node.policy)
		parts.policies = append(parts.policies, item{text: node.policy, field: typed.field, unnamed: swept + fixed})
		parts.sizes, renamed = append(parts.sizes, item{text: node.size, field: typed.field}), renamed || swept != ""
	})
	if renamed {
		typed.text = typed.spell(func(policy string) string {
			swept, _ := v.additions(policy)
			return policy + swept
		})
	}
	if err := parts.parse(); err != nil {
		return typed, err
	}
	for k, spec := range parts.specs {
		if err := checkNodePolicy(parts.policies[k].text, spec, k == len(parts.specs)-1); err != nil {
			return typed, rpc.Invalid(typed.field, err)
		}
	}
	for _, spelled := range []string{typed.resolved(), typed.text} {
		if _, err := parseTree(spelled); err != nil {
			return typed, rpc.Invalid(typed.field, fmt.Errorf("with every parameter spelled out: %w", err))
		}
	}
	return typed, nil
}

// typedTree is a tree of the submission. Its parts are the policies and sizes in it, the root's last.
type typedTree struct {
	item
	tree
	parts *Grid
}

func (t typedTree) resolved() string {
	return t.spell(func(typed string) string {
		return t.parts.specs[slices.IndexFunc(t.parts.policies, func(i item) bool { return i.text == typed })].String()
	})
}

// levelNodes returns the number of nodes on each level, leaves first, for a trace with so many sources.
func (g *Grid) levelNodes(sources int) ([]int32, error) {
	hierarchy := g.request.GetHierarchy()
	nodes := slices.Repeat([]int32{1}, 1+len(g.parents))
	for i, level := range hierarchy.GetParents() {
		nodes[i+1] = max(level.GetNodes(), 1)
	}
	bySource := hierarchy.GetSplit() == "" || hierarchy.GetSplit() == string(sim.BySource)
	if nodes[0] = hierarchy.GetChildren(); nodes[0] == 0 && bySource && sources > 1 {
		nodes[0] = int32(min(sources, math.MaxInt16))
	} else if nodes[0] == 0 {
		nodes[0] = 2 * nodes[1]
	}
	for level := 1; level < len(nodes); level++ {
		field := fmt.Sprintf("hierarchy.parents[%d].nodes", level-1)
		if nodes[level] > nodes[level-1] {
			return nil, rpc.Errorf(codes.InvalidArgument, field, "%d nodes need as many below them, and there are %d", nodes[level], nodes[level-1])
		}
		if level == len(nodes)-1 && nodes[level] > 1 {
			return nil, rpc.Errorf(codes.InvalidArgument, field, "the highest level is the root, and has 1 node, not %d; add a level above it", nodes[level])
		}
	}
	if sum(nodes) > maxNodes {
		return nil, rpc.Errorf(codes.InvalidArgument, "hierarchy.children", "%d leaves make a tree of %d nodes, and the limit is %d", nodes[0], sum(nodes), maxNodes)
	}
	return nodes, nil
}

func sum(counts []int32) int {
	total := 0
	for _, count := range counts {
		total += int(count)
	}
	return total
}

// checkTreeCount bounds a grid of trees of so many nodes, before it is spelled out.
func (g *Grid) checkTreeCount(traces, nodes int) error {
	cells := float64(traces * max(len(g.trees), 1))
	variants := float64(len(g.variants))
	policies, sizes, policyLength, sizeLength := 1.0, 1.0, 0, 0
	if len(g.trees) == 0 {
		policies = variants
	}
	longestPolicy, longestSize := 0, 0
	for _, level := range g.levels() {
		for i, spec := range level.specs {
			longestPolicy = max(longestPolicy, len(level.policies[i].text)+len(spec.String()))
		}
		for _, size := range level.sizes {
			longestSize = max(longestSize, len(size.text))
		}
		policies, policyLength = policies*max(float64(len(level.policies))/variants, 1), policyLength+longestPolicy
		sizes, sizeLength = sizes*float64(max(len(level.sizes), 1)), sizeLength+longestSize
	}
	switch cells *= policies * sizes; {
	case cells > maxCells:
		return rpc.Errorf(codes.InvalidArgument, "hierarchy", "the traces and the choices for each level make %.0f cells, and the limit is %d", cells, maxCells)
	case cells*float64(nodes) > maxNodeFigures:
		return rpc.Errorf(codes.InvalidArgument, "hierarchy", "%.0f cells of %d nodes pass the limit of %d nodes in an experiment", cells, nodes, maxNodeFigures)
	case policies*float64(policyLength) > maxSpelledOut || sizes*float64(sizeLength) > maxSpelledOut:
		return rpc.Errorf(codes.InvalidArgument, "hierarchy", "%.0f combinations of policies and %.0f of sizes are too long to store; submit them in parts", policies, sizes)
	}
	return nil
}
