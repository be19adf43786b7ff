package aggregator

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func (s *server) plan(ctx context.Context, id string) (*storepb.Plan, error) {
	if id == "" {
		return nil, rpc.Missing("id")
	}
	plan, err := s.store.Plan(ctx, id)
	return plan, rpc.InField("id", err)
}

// load returns the plan and the status of the experiment that a request names.
func (s *server) load(ctx context.Context, id string) (*storepb.Plan, status, error) {
	plan, err := s.plan(ctx, id)
	if err != nil {
		return nil, status{}, err
	}
	current, err := s.status(ctx, plan)
	return plan, current, rpc.InField("id", err)
}

func (s *server) GetExperiment(ctx context.Context, request *cachegridv1.GetExperimentRequest) (*cachegridv1.Experiment, error) {
	_, current, err := s.load(ctx, request.GetId())
	return current.experiment, err
}

func (s *server) ListExperiments(ctx context.Context, request *cachegridv1.ListExperimentsRequest) (*cachegridv1.ListExperimentsResponse, error) {
	ids, err := s.store.ExperimentIDs(ctx)
	if err != nil {
		return nil, err
	}
	experiments, next, err := rpc.List[*cachegridv1.Experiment]{
		Name: "experiments", Keys: ids, Descending: true, DefaultSize: rpc.DefaultPageSize,
		Load: func(id string) (*cachegridv1.Experiment, error) {
			plan, err := s.store.Plan(ctx, id)
			if err != nil {
				return nil, err
			}
			current, err := s.status(ctx, plan)
			return current.experiment, err
		},
	}.Page(request)
	return &cachegridv1.ListExperimentsResponse{Experiments: experiments, NextPageToken: next}, err
}

func (s *server) CancelExperiment(ctx context.Context, request *cachegridv1.CancelExperimentRequest) (*cachegridv1.Experiment, error) {
	plan, err := s.plan(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	current, err := s.settle(ctx, plan, true)
	return current.experiment, rpc.InField("id", err)
}

func (s *server) DeleteExperiment(ctx context.Context, request *cachegridv1.DeleteExperimentRequest) (*cachegridv1.DeleteExperimentResponse, error) {
	plan, current, err := s.load(ctx, request.GetId())
	if errors.Is(err, store.ErrDamaged) || (current.running() || errors.Is(err, store.ErrFull)) && s.store.RefusesWrites(ctx) {
		// It can neither end nor be cancelled, and deleting is the way out.
		current, err = status{}, s.store.WindUp(ctx, request.GetId())
	}
	if err != nil {
		return nil, err
	}
	if current.running() {
		return nil, rpc.Errorf(codes.FailedPrecondition, "id", "experiment %s is still running; cancel it first", request.GetId())
	}
	return &cachegridv1.DeleteExperimentResponse{}, s.store.DeleteExperiment(ctx, request.GetId(), plan.GetRequestId())
}
