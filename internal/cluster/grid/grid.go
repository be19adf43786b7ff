// Package grid checks a submission and turns it into a plan. Its errors are
// gRPC statuses that name the field at fault.
package grid

import (
	"fmt"
	"math"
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
type item struct{ text, field string }

// Grid is a submission that is valid as far as can be told without its traces.
type Grid struct {
	request  *cachegridv1.SubmitExperimentRequest
	policies []item
	specs    []policy.Spec
	sizes    []item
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
	if g.policies, err = expand("policies", request.GetPolicies(), policy.Defaults(), policy.Expand); err != nil {
		return nil, err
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

func splitSizes(list string) ([]string, error) { return strings.Split(list, ","), nil }

// parse checks the policies and the sizes, and fills in the specs.
func (g *Grid) parse() error {
	for _, typed := range g.policies {
		spec, err := policy.Parse(typed.text)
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
	seen, count := map[string]bool{}, 0
	for i, list := range lists {
		element := fmt.Sprintf("%s[%d]", field, i)
		texts, err := split(list)
		if err != nil {
			return nil, rpc.Invalid(element, err)
		}
		if count += len(texts); count > maxCells {
			return nil, rpc.Errorf(codes.InvalidArgument, field, "there are over %d, the limit of cells in an experiment", maxCells)
		}
		for _, text := range texts {
			if text = strings.TrimSpace(text); !seen[text] {
				items, seen[text] = append(items, item{text, element}), true
			}
		}
	}
	return items, nil
}

func (g *Grid) checkCellCount(traces int) error {
	if cells := int64(traces) * int64(len(g.policies)) * int64(len(g.sizes)); cells > maxCells {
		return rpc.Errorf(codes.InvalidArgument, "traces, policies, sizes", "%d × %d × %d makes %d cells, and the limit is %d",
			traces, len(g.policies), len(g.sizes), cells, maxCells)
	}
	return nil
}
