package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/engine/suggest"
	"github.com/cachegrid/cachegrid/internal/present/output"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func newPolicies() *cobra.Command {
	command := &cobra.Command{
		Use:     "policies [NAME...]",
		Short:   "List the policies, or describe some with their parameters",
		Example: "  cachegrid policies\n  cachegrid policies part gd-size",
	}
	format, cluster := addOutput(command, output.JSON), addLocalOrRemote(command)
	command.RunE = func(command *cobra.Command, names []string) error {
		registry, err := registryOf(command.Context(), cluster)
		if err != nil {
			return err
		}
		if len(names) == 0 {
			return show(*format, registry, output.PolicyIdeas)
		}
		if registry.Policies, err = named(registry.GetPolicies(), names); err != nil {
			return err
		}
		return show(*format, registry, output.Policies)
	}
	return command
}

func registryOf(ctx context.Context, cluster *connection) (*cachegridv1.ListPoliciesResponse, error) {
	if cluster.embedded() {
		return wire.Registry(grid.DefaultSizes()), nil
	}
	registry := &cachegridv1.ListPoliciesResponse{}
	return registry, cluster.use(ctx, func(ctx context.Context, api *client.Client) error {
		return client.Pages(func(token string) (*cachegridv1.ListPoliciesResponse, error) {
			return api.ListPolicies(ctx, &cachegridv1.ListPoliciesRequest{PageToken: token})
		}, func(page *cachegridv1.ListPoliciesResponse) error {
			registry.Policies, registry.CommonParameters = append(registry.Policies, page.GetPolicies()...), page.GetCommonParameters()
			registry.DefaultPolicies, registry.DefaultSizes = page.GetDefaultPolicies(), page.GetDefaultSizes()
			return nil
		})
	})
}

func named(all []*cachegridv1.Policy, names []string) ([]*cachegridv1.Policy, error) {
	var valid []string
	var owners, chosen []*cachegridv1.Policy
	for _, policy := range all {
		for _, name := range append([]string{policy.GetName()}, policy.GetAliases()...) {
			valid, owners = append(valid, name), append(owners, policy)
		}
	}
	for _, name := range names {
		index := slices.Index(valid, strings.ToLower(name))
		if strings.EqualFold(name, "wasm") {
			return nil, errors.New("wasm runs a module of your own; see 'cachegrid policy --help'")
		} else if index < 0 {
			return nil, suggest.Unknown("policy", name, valid)
		}
		chosen = append(chosen, owners[index])
	}
	return chosen, nil
}
