package aggregator

import (
	"context"
	"maps"
	"slices"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func (s *server) ListPolicies(_ context.Context, request *cachegridv1.ListPoliciesRequest) (*cachegridv1.ListPoliciesResponse, error) {
	registry := wire.Registry(grid.DefaultSizes())
	byName := map[string]*cachegridv1.Policy{}
	for _, policy := range registry.GetPolicies() {
		byName[policy.GetName()] = policy
	}
	var err error
	registry.Policies, registry.NextPageToken, err = rpc.List[*cachegridv1.Policy]{
		Name: "policies", Keys: slices.Sorted(maps.Keys(byName)), DefaultSize: rpc.MaxPageSize,
		Load: func(name string) (*cachegridv1.Policy, error) { return byName[name], nil },
	}.Page(request)
	return registry, err
}
