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

// errEnough ends a reading of windows early.
var errEnough = errors.New("enough")

var errPageFull = errors.New("the page is full")

func unlessEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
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
	if request.GetPageToken() == "" {
		if err := s.checkCancelled(ctx, current); err != nil {
			return nil, err
		}
	}

	response, bytes := &cachegridv1.ListWindowsResponse{}, 0
	collect := func(windows []*cachegridv1.Window) error {
		for _, window := range windows {
			if uint64(window.GetIndex()) < index {
				continue
			}
			if len(response.Windows) == size || bytes > rpc.MaxPageBytes {
				return errPageFull
			}
			response.Windows, bytes, index = append(response.Windows, window), bytes+proto.Size(window), index+1
		}
		run = index
		return nil
	}
	// Cells with no windows yet cost a look each, so a page also ends after so many cells.
	for last := min(end, cell+rpc.MaxPageSize); cell < last; cell, run, index = cell+1, 0, 0 {
		outcome, err := s.outcome(ctx, current, int32(cell))
		if err == nil {
			err = s.runs(ctx, current, int32(cell), int32(run), windowsOf(outcome), collect)
		}
		if errors.Is(err, errPageFull) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if cell < end {
		response.NextPageToken = rpc.Token(scope, cell, run, index)
	}
	return response, nil
}

// anyNumber stands for the windows of a cell that has not succeeded, which are as many as it got to.
const anyNumber = -1

func windowsOf(outcome *cachegridv1.Cell) int32 {
	if outcome.GetState() == cachegridv1.Cell_STATE_SUCCEEDED {
		return outcome.GetWindows()
	}
	return anyNumber
}

// runs visits a cell's runs of windows from the index first up to end, and fails unless all are there.
func (s *server) runs(ctx context.Context, current status, cell, first, end int32, visit func([]*cachegridv1.Window) error) error {
	if end != anyNumber && first >= end {
		return nil
	}
	err := s.store.Windows(ctx, current.id(), cell, first, func(sequence uint64, run *storepb.Event) error {
		if end == anyNumber && !current.counts(store.Event{Event: run, Sequence: sequence}) {
			return errEnough
		}
		if err := visit(run.GetWindows()); err != nil {
			return err
		}
		if first += int32(len(run.GetWindows())); end != anyNumber && first >= end {
			return errEnough
		}
		return nil
	})
	switch {
	case end == anyNumber && errors.Is(err, store.ErrNotFound):
		return nil
	case errors.Is(err, store.ErrDamaged):
		return s.lost(ctx, current.id(), problem(err))
	}
	return unlessEnough(err)
}
