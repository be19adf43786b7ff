package wire

import (
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
)

const busiestHosts = 20

// ToTree returns a cell's only cache, or its root with all that is beneath.
func ToTree(cell *cachegridv1.Cell, parse func(string) (policy.Policy, error)) (sim.Node, error) {
	if len(cell.GetNodes()) == 0 {
		parsed, err := parse(cell.GetResolvedPolicy())
		return sim.Node{Policy: parsed, Capacity: cell.GetCapacity()}, err
	}
	var latest sim.Node
	children := map[string][]sim.Node{}
	for _, node := range cell.GetNodes() {
		parsed, err := parse(node.GetResolvedPolicy())
		if err != nil {
			return sim.Node{}, err
		}
		latest = sim.Node{Policy: parsed, Capacity: node.GetCapacity(), Children: children[node.GetName()]}
		children[node.GetParent()] = append(children[node.GetParent()], latest)
	}
	return latest, nil
}

func fromAverage(average sim.AverageEntropy) *float64 {
	if average.Runs == 0 {
		return nil
	}
	return &average.Bits
}

func fromNodeWindows(nodes []sim.NodeWindow) []*cachegridv1.NodeWindow {
	var converted []*cachegridv1.NodeWindow
	for _, node := range nodes {
		converted = append(converted, &cachegridv1.NodeWindow{Metrics: FromMetrics(node.Metrics), PolicyState: node.State})
	}
	return converted
}

// setDetails gives a cell the figures that only some have.
func setDetails(cell *cachegridv1.Cell, result sim.Result) {
	for i, metrics := range result.Nodes {
		cell.Nodes[i].Metrics = FromMetrics(metrics)
	}
	if len(result.Nodes) > 0 {
		cell.Origins = fromOrigins(result.Origins, result.Requested.Requests-result.Hit.Requests)
	}
	if sample := cell.GetSample(); sample != nil {
		sample.Requests, sample.Objects, sample.Warnings = result.Sample.Requests, result.Sample.Objects, result.Sample.Warnings
	}
	for k, gap := range result.HitsByGap {
		cell.HitsByGap = append(cell.HitsByGap, &cachegridv1.GapHits{MinGap: 1 << k, Requests: gap.Requests, Hits: gap.Hits})
	}
}

func fromOrigins(origins []sim.Origin, misses int64) *cachegridv1.Origins {
	converted := &cachegridv1.Origins{Hosts: int64(len(origins))}
	for i, origin := range origins {
		converted.Entropy += float64(float64(origin.Requested.Requests) / float64(misses) * origin.Entropy.Bits)
		if i < busiestHosts {
			converted.Busiest = append(converted.Busiest, &cachegridv1.Origins_Host{
				Id: int64(origin.Host), Requests: origin.Requested.Requests, Bytes: origin.Requested.Bytes, DelayMicros: origin.Requested.Delay,
				Objects: origin.Entropy.Objects, Entropy: origin.Entropy.Bits, NormalizedEntropy: origin.Entropy.Normalized(),
			})
		}
	}
	return converted
}
