package aggregator

import (
	"context"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func (s *server) GetFindings(ctx context.Context, request *cachegridv1.GetFindingsRequest) (*cachegridv1.GetFindingsResponse, error) {
	targets, err := findings.ParseTargets(request.GetTargets())
	if err != nil {
		return nil, rpc.Invalid("targets", err)
	}
	plan, current, err := s.load(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	cells, err := s.cells(ctx, plan, current, 0, plan.GetExperiment().GetCells())
	if err != nil {
		return nil, err
	}
	return &cachegridv1.GetFindingsResponse{Experiment: current.experiment, Findings: findings.Of(cells, targets)}, nil
}
