package aggregator

import (
	"iter"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// cellAt returns a cell as it is when queued, and its trace.
func cellAt(plan *storepb.Plan, index int32) (*cachegridv1.Cell, *storepb.Plan_Trace) {
	experiment := plan.GetExperiment()
	sizes, policies := int32(len(experiment.GetSizes())), int32(len(experiment.GetPolicies()))
	size, policy, trace := index%sizes, index/sizes%policies, plan.GetTraces()[index/sizes/policies]
	cell := &cachegridv1.Cell{
		Index: index, State: cachegridv1.Cell_STATE_QUEUED,
		Trace: trace.GetId(), TraceName: trace.GetName(),
		Policy: experiment.GetPolicies()[policy], ResolvedPolicy: plan.GetPolicies()[policy].GetResolved(), Kind: plan.GetPolicies()[policy].GetKind(),
		Size: experiment.GetSizes()[size], CountsObjects: !trace.GetShards().GetHasSizes(), EntropySpan: experiment.GetEntropySpan(),
	}
	if rate := experiment.GetSample(); rate != 0 {
		cell.Sample = &cachegridv1.Sample{Rate: rate}
	}
	if experiment.GetHierarchy() != nil {
		grid.SetNodes(cell, trace)
	} else {
		cell.Capacity = trace.GetCapacities()[size]
	}
	return cell, trace
}

func tasksOf(plan *storepb.Plan) iter.Seq[*storepb.Task] {
	experiment := plan.GetExperiment()
	return func(yield func(*storepb.Task) bool) {
		for index := range experiment.GetCells() {
			cell, trace := cellAt(plan, index)
			if !yield(&storepb.Task{
				Experiment: experiment.GetId(), Cell: cell, Shards: trace.GetShards(),
				Warmup: experiment.GetWarmup(), Window: experiment.GetWindow(), Seed: experiment.GetSeed(), HitsByGap: experiment.GetHitsByGap(),
			}) {
				return
			}
		}
	}
}

func hasEnded(cell *cachegridv1.Cell) bool {
	return cell.GetState() == cachegridv1.Cell_STATE_SUCCEEDED || cell.GetState() == cachegridv1.Cell_STATE_FAILED
}
