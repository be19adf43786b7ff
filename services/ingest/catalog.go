package ingest

import (
	"cmp"
	"context"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func (s *server) GetTrace(ctx context.Context, request *cachegridv1.GetTraceRequest) (*cachegridv1.Trace, error) {
	if request.GetTrace() == "" {
		return nil, rpc.Missing("trace")
	}
	manifest, err := s.store.Trace(ctx, request.GetTrace())
	return manifest.GetTrace(), rpc.InField("trace", err)
}

func (s *server) ListTraces(ctx context.Context, request *cachegridv1.ListTracesRequest) (*cachegridv1.ListTracesResponse, error) {
	if request.GetPageToken() == "" {
		if catalog, err := s.store.Catalog(ctx); err != nil || catalog.Err() != nil {
			return nil, cmp.Or(err, catalog.Err())
		}
	}
	ids, err := s.store.TraceIDs(ctx)
	if err != nil {
		return nil, err
	}
	traces, next, err := rpc.List[*cachegridv1.Trace]{
		Name: "traces", Keys: ids, DefaultSize: rpc.DefaultPageSize,
		Load: func(id string) (*cachegridv1.Trace, error) {
			manifest, err := s.store.Trace(ctx, id)
			return manifest.GetTrace(), err
		},
	}.Page(request)
	return &cachegridv1.ListTracesResponse{Traces: traces, NextPageToken: next}, err
}

func (s *server) DeleteTrace(ctx context.Context, request *cachegridv1.DeleteTraceRequest) (*cachegridv1.DeleteTraceResponse, error) {
	if request.GetTrace() == "" {
		return nil, rpc.Missing("trace")
	}
	remaining, err := s.store.DeleteTrace(ctx, request.GetTrace())
	if err != nil {
		return nil, rpc.InField("trace", err)
	}
	s.Logger.Info("deleted trace", "trace", request.GetTrace())
	return &cachegridv1.DeleteTraceResponse{RemainingNames: remaining}, nil
}
