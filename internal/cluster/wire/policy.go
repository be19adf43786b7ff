package wire

import (
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
)

// FromKind converts a policy's kind.
func FromKind(kind policy.Kind) cachegridv1.Policy_Kind {
	return map[policy.Kind]cachegridv1.Policy_Kind{
		policy.Online:  cachegridv1.Policy_KIND_ONLINE,
		policy.Offline: cachegridv1.Policy_KIND_OFFLINE,
		policy.Bound:   cachegridv1.Policy_KIND_BOUND,
	}[kind]
}

// Registry describes every policy of this build, and the default grid.
func Registry(defaultSizes []string) *cachegridv1.ListPoliciesResponse {
	registry := &cachegridv1.ListPoliciesResponse{
		CommonParameters: fromParameters(policy.CommonParameters()), DefaultPolicies: policy.Defaults(), DefaultSizes: defaultSizes,
	}
	for _, d := range policy.All() {
		registry.Policies = append(registry.Policies, &cachegridv1.Policy{
			Name: d.Name, Aliases: d.Aliases, Kind: FromKind(d.Kind), Idea: d.Idea, Source: d.Source, CheckedAgainst: d.CheckedAgainst,
			Cost: d.Cost, Notes: d.Notes, MayRefuse: d.MayRefuse, Parameters: fromParameters(d.Parameters), Server: d.Server, Exceeds: d.Exceeds,
		})
	}
	return registry
}

func fromParameters(parameters []policy.Parameter) []*cachegridv1.Policy_Parameter {
	var messages []*cachegridv1.Policy_Parameter
	for _, p := range parameters {
		messages = append(messages, &cachegridv1.Policy_Parameter{Name: p.Name, DefaultValue: p.Default, Range: p.Range, Meaning: p.Meaning})
	}
	return messages
}
