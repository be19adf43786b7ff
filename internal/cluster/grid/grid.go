// Package grid checks a submission and turns it into a plan. Its errors are
// gRPC statuses that name the field at fault.
package grid

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	maxCells  = 100_000
	maxTraces = 1000
)

// DefaultSizes returns the sizes that run when none is asked for: those at which policies differ.
func DefaultSizes() []string { return []string{"0.1%", "1%", "5%", "10%", "25%"} }

// item is a policy or a size as typed, and the field that it was in.
type item struct {
	text, field string
	// A policy is under one variant. unnamed is those of the variant's rules that its text leaves out.
	unnamed string
	variant int
}

// Grid is a submission that is valid as far as can be told without its traces.
type Grid struct {
	request  *cachegridv1.SubmitExperimentRequest
	policies []item
	specs    []policy.Spec
	sizes    []item
	variants []variant
	// A hierarchy has either trees, or parents: the choices for each level above the leaves.
	trees   []typedTree
	parents []*Grid
}

// Check needs no trace, so a client can call it before a long upload.
func Check(request *cachegridv1.SubmitExperimentRequest) (*Grid, error) {
	if err := rpc.CheckLabel("name", request.GetName()); err != nil {
		return nil, err
	}
	if err := rpc.CheckLabel("request_id", request.GetRequestId()); err != nil {
		return nil, err
	}
	if len(request.GetTraces()) > maxTraces {
		return nil, rpc.Errorf(codes.InvalidArgument, "traces", "there are %d, and the limit is %d", len(request.GetTraces()), maxTraces)
	}
	g := &Grid{request: request}
	var err error
	if g.variants, err = variantsOf(request.GetRules()); err != nil {
		return nil, err
	}
	if g.policies, err = g.expandPolicies("policies", request.GetPolicies(), g.defaultPolicies()); err != nil {
		return nil, err
	}
	if request.GetHierarchy() == nil { // levels are paired by variant first
		g.policies = distinct(g.policies)
	}
	if g.sizes, err = expand("sizes", request.GetSizes(), DefaultSizes(), splitSizes); err != nil {
		return nil, err
	}
	if err := g.checkCellCount(1); err != nil {
		return nil, err
	}
	if err := g.parse(); err != nil {
		return nil, err
	}
	if err := g.checkOptions(); err != nil {
		return nil, err
	}
	return g, nil
}

// defaultPolicies leaves the bounds out of a hierarchy, where they cannot be leaves.
func (g *Grid) defaultPolicies() []string {
	return slices.DeleteFunc(policy.Defaults(), func(name string) bool {
		spec, _ := policy.Parse(name) // it is the registry's own
		return g.request.GetHierarchy() != nil && spec.Kind() == policy.Bound
	})
}

func (g *Grid) expandPolicies(field string, lists, defaults []string) ([]item, error) {
	policies, err := expand(field, lists, defaults, policy.Expand)
	if err != nil {
		return nil, err
	}
	if g.request.GetHierarchy() != nil {
		for i := range policies { // so that a formula's comparison is not taken for the end of a level
			policies[i].text = spacedGreater.ReplaceAllString(policies[i].text, ">")
		}
	}
	return underRules(policies, g.variants, field)
}

func splitSizes(list string) ([]string, error) { return strings.Split(list, ","), nil }

// parse checks the policies and the sizes, and fills in the specs.
func (g *Grid) parse() error {
	for _, typed := range g.policies {
		spec, err := policy.Parse(typed.text + typed.unnamed)
		if err != nil {
			return rpc.Invalid(typed.field, err)
		}
		g.specs = append(g.specs, spec)
	}
	for _, size := range g.sizes {
		const anyFootprint = math.MaxInt64 >> 16
		if _, err := sim.Capacity(size.text, trace.Info{Footprint: anyFootprint}); err != nil {
			return rpc.Invalid(size.field, err)
		}
	}
	return nil
}

// expand returns the distinct items of some lists, in order.
func expand(field string, lists, defaults []string, split func(string) ([]string, error)) ([]item, error) {
	if len(lists) == 0 {
		lists = defaults
	}
	var items []item
	for i, list := range lists {
		element := fmt.Sprintf("%s[%d]", field, i)
		texts, err := split(list)
		if err != nil {
			return nil, rpc.Invalid(element, err)
		}
		if len(items)+len(texts) > maxCells {
			return nil, rpc.Errorf(codes.InvalidArgument, field, "there are over %d, the limit of cells in an experiment", maxCells)
		}
		for _, text := range texts {
			items = append(items, item{text: strings.TrimSpace(text), field: element})
		}
	}
	return distinct(items), nil
}

func distinct(items []item) []item {
	seen := map[string]bool{}
	return slices.DeleteFunc(items, func(i item) bool {
		repeats := seen[i.text]
		seen[i.text] = true
		return repeats
	})
}

func (g *Grid) checkCellCount(traces int) error {
	if cells := int64(traces) * int64(len(g.policies)) * int64(len(g.sizes)); cells > maxCells {
		return rpc.Errorf(codes.InvalidArgument, "traces, policies, sizes", "%d × %d × %d makes %d cells, and the limit is %d",
			traces, len(g.policies), len(g.sizes), cells, maxCells)
	}
	return nil
}
