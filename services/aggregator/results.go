package aggregator

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// errEnough ends a reading of events early.
var errEnough = errors.New("enough")

// events visits the events that count, given an experiment's status.
func (s *server) events(ctx context.Context, current status, filter store.Filter, after uint64, visit func(uint64, *storepb.Event) error) error {
	return unlessEnough(s.store.Events(ctx, filter, after, current.counting(visit)))
}

// counting ends a reading at the first event that came after the experiment's end.
func (s status) counting(visit func(uint64, *storepb.Event) error) func(uint64, *storepb.Event) error {
	return func(sequence uint64, event *storepb.Event) error {
		if sequence > s.lastEvent {
			return errEnough
		}
		return visit(sequence, event)
	}
}

func unlessEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (s *server) GetResults(ctx context.Context, request *cachegridv1.GetResultsRequest) (*cachegridv1.GetResultsResponse, error) {
	plan, current, err := s.load(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	size, err := rpc.PageSize(request.GetPageSize(), rpc.MaxPageSize)
	if err != nil {
		return nil, err
	}
	scope, total := "results "+request.GetId(), uint64(plan.GetExperiment().GetCells())
	var first uint64
	if err := rpc.ParseToken("page_token", request.GetPageToken(), scope, &first); err != nil {
		return nil, err
	}
	first = min(first, total)
	cells, err := s.cells(ctx, plan, current, int32(first), int32(min(first+uint64(size), total)))
	if err != nil {
		return nil, err
	}
	response, bytes := &cachegridv1.GetResultsResponse{Experiment: current.experiment}, 0
	for _, cell := range cells {
		response.Cells = append(response.Cells, cell)
		if bytes += proto.Size(cell); bytes > rpc.MaxPageBytes {
			break
		}
	}
	if next := first + uint64(len(response.GetCells())); next < total {
		response.NextPageToken = rpc.Token(scope, next)
	}
	return response, nil
}

// cells returns the cells from first up to, and without, end, as they stand.
func (s *server) cells(ctx context.Context, plan *storepb.Plan, current status, first, end int32) ([]*cachegridv1.Cell, error) {
	cells := make([]*cachegridv1.Cell, end-first)
	for group := first / store.CellsPerGroup; group*store.CellsPerGroup < end; group++ {
		err := s.events(ctx, current, store.GroupEvents(plan.GetExperiment().GetId(), group), 0, func(_ uint64, event *storepb.Event) error {
			if index := event.GetCell().GetIndex(); index >= first && index < end && !hasEnded(cells[index-first]) {
				cells[index-first] = event.GetCell()
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	for i, cell := range cells {
		if cell == nil {
			cells[i], _ = cellAt(plan, first+int32(i))
		}
		if hasEnded(cell) || current.running() {
			continue
		}
		if current.experiment.GetState() != cachegridv1.Experiment_STATE_CANCELLED {
			return nil, rpc.Errorf(codes.DataLoss, "id", "the result of cell %d is gone from the store", first+int32(i))
		}
		cells[i].State = cachegridv1.Cell_STATE_CANCELLED
	}
	return cells, nil
}

func (s *server) ListWindows(ctx context.Context, request *cachegridv1.ListWindowsRequest) (*cachegridv1.ListWindowsResponse, error) {
	plan, current, err := s.load(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	size, err := rpc.PageSize(request.GetPageSize(), rpc.MaxPageSize)
	if err != nil {
		return nil, err
	}
	// A position is a cell, the index at which a run of its windows starts, and the next window's index.
	var cell, run, index uint64
	end := uint64(plan.GetExperiment().GetCells())
	if request.Cell != nil {
		if cell = uint64(request.GetCell()); cell >= end {
			return nil, rpc.Errorf(codes.InvalidArgument, "cell", "%d is not from 0 to %d", request.GetCell(), end-1)
		}
		end = cell + 1
	}
	scope := rpc.Token("windows "+request.GetId(), cell, end)
	if err := rpc.ParseToken("page_token", request.GetPageToken(), scope, &cell, &run, &index); err != nil {
		return nil, err
	}

	response, bytes, full := &cachegridv1.ListWindowsResponse{}, 0, false
	collect := func(_ uint64, event *storepb.Event) error {
		for _, window := range event.GetWindows() {
			if uint64(window.GetIndex()) < index {
				continue
			}
			if full = len(response.Windows) == size || bytes > rpc.MaxPageBytes; full {
				return errEnough
			}
			response.Windows, bytes, index = append(response.Windows, window), bytes+proto.Size(window), index+1
		}
		run = index
		return nil
	}
	// Cells with no windows yet cost a look each, so a page also ends after so many cells.
	for last := min(end, cell+rpc.MaxPageSize); cell < last; cell, run, index = cell+1, 0, 0 {
		if err := unlessEnough(s.store.Windows(ctx, request.GetId(), int32(cell), int64(run), current.counting(collect))); err != nil {
			return nil, err
		}
		if full {
			break
		}
	}
	if cell < end {
		response.NextPageToken = rpc.Token(scope, cell, run, index)
	}
	return response, nil
}
