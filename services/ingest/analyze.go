package ingest

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/engine/sliding"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// maxCurvePoints bounds the replays that a curve may need.
const maxCurvePoints = 1000

func (s *server) AnalyzeTrace(request *cachegridv1.AnalyzeTraceRequest, stream cachegridv1.TraceService_AnalyzeTraceServer) error {
	type response = cachegridv1.AnalyzeTraceResponse
	span := cmp.Or(request.GetEntropySpan(), sim.DefaultEntropySpan)
	if err := sliding.CheckSpan(span); err != nil {
		return rpc.Invalid("entropy_span", err)
	}
	t, err := s.open(stream.Context(), "trace", request.GetTrace())
	if err != nil {
		return err
	}
	return job[response]{
		stream:   stream,
		counter:  t.counter,
		progress: func(p *cachegridv1.Progress) *response { return &response{Progress: p} },
		work: func(ctx context.Context, _ func(*response) error) (*response, error) {
			analysis, err := workload.Analyze(ctx, t, workload.AnalyzeOptions{EntropySpan: span})
			return &response{Analysis: wire.FromAnalysis(t.described, analysis)}, err
		},
	}.run(s.turns)
}

func (s *server) FitModel(request *cachegridv1.FitModelRequest, stream cachegridv1.TraceService_FitModelServer) error {
	type response = cachegridv1.FitModelResponse
	t, err := s.open(stream.Context(), "trace", request.GetTrace())
	if err != nil {
		return err
	}
	return job[response]{
		stream:   stream,
		counter:  t.counter,
		progress: func(p *cachegridv1.Progress) *response { return &response{Progress: p} },
		work: func(ctx context.Context, _ func(*response) error) (*response, error) {
			model, err := workload.Fit(ctx, t, int(request.GetHistory()))
			return &response{Model: wire.FromModel(t.described, model)}, err
		},
	}.run(s.turns)
}

func (s *server) ComputeCurve(request *cachegridv1.ComputeCurveRequest, stream cachegridv1.TraceService_ComputeCurveServer) error {
	type response = cachegridv1.ComputeCurveResponse
	t, err := s.open(stream.Context(), "trace", request.GetTrace())
	if err != nil {
		return err
	}
	capacities, err := curveCapacities(request.GetSizes(), t.Info())
	if err != nil {
		return err
	}
	schedule := sim.Schedule{Warmup: request.GetWarmup()}
	if err := schedule.Check(t.Info()); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return job[response]{
		stream:   stream,
		counter:  t.counter,
		progress: func(p *cachegridv1.Progress) *response { return &response{Progress: p} },
		work: func(ctx context.Context, _ func(*response) error) (*response, error) {
			warmup, err := schedule.WarmupRequests(ctx, t)
			if err != nil {
				return nil, err
			}
			points, err := workload.LRUCurve(ctx, t, workload.CurveOptions{Capacities: capacities, Warmup: warmup, OnePass: request.GetOnePass()})
			if err != nil {
				return nil, err
			}
			return &response{Curve: wire.FromCurve(t.described, points)}, nil
		},
	}.run(s.turns)
}

func curveCapacities(lists []string, info trace.Info) ([]int64, error) {
	var capacities []int64
	for i, list := range lists {
		for size := range strings.SplitSeq(list, ",") {
			capacity, err := sim.Capacity(strings.TrimSpace(size), info)
			if err != nil {
				return nil, rpc.Invalid(fmt.Sprintf("sizes[%d]", i), err)
			}
			if capacities = append(capacities, capacity); len(capacities) > maxCurvePoints {
				return nil, rpc.Errorf(codes.InvalidArgument, fmt.Sprintf("sizes[%d]", i), "passes the limit of %d sizes", maxCurvePoints)
			}
		}
	}
	return capacities, nil
}
