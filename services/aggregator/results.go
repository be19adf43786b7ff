package aggregator

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// decodedFactor is how much more memory cells take than their encoding.
const decodedFactor = 3

// events visits the events that count, given an experiment's status.
func (s *server) events(ctx context.Context, current status, filter store.Filter, after uint64, visit func(store.Event) error) error {
	return s.store.Events(ctx, filter, after, func(event store.Event) error {
		if !current.counts(event) {
			return nil
		}
		return visit(event)
	})
}

// lost returns the error for a part of an experiment that is gone, unless that is because all of it has been deleted.
func (s *server) lost(ctx context.Context, id, what string) error {
	if _, err := s.store.Plan(ctx, id); err != nil {
		return err
	}
	return store.Lost(what)
}

func (s *server) lostOutcome(ctx context.Context, id string, cell int32) error {
	return s.lost(ctx, id, fmt.Sprintf("the result of cell %d is gone", cell))
}

// outcome returns a cell as it ended, or nil if it has not.
func (s *server) outcome(ctx context.Context, current status, cell int32) (*cachegridv1.Cell, error) {
	event, err := s.store.Outcome(ctx, current.id(), cell)
	switch {
	case err == nil && current.counts(event):
		return event.GetCell(), nil
	case err != nil && !isGone(err):
		return nil, err
	case errors.Is(err, store.ErrDamaged), !current.running() && !current.cancelled():
		return nil, s.lostOutcome(ctx, current.id(), cell)
	}
	return nil, nil //nolint:nilnil // having no outcome yet is no error
}

// checkCancelled counts the outcomes of a cancelled experiment, in which a cell that has lost its own looks like one that never ended.
func (s *server) checkCancelled(ctx context.Context, current status) error {
	if !current.cancelled() {
		return nil
	}
	ended := map[int32]bool{}
	err := s.events(ctx, current, store.Outcomes(current.id()), 0, func(event store.Event) error {
		ended[event.GetCell().GetIndex()] = true
		return nil
	})
	if err != nil {
		return err
	}
	return s.checkCount(ctx, current, len(ended))
}

func (s *server) checkCount(ctx context.Context, current status, ended int) error {
	if finished := int(current.experiment.GetCellsFinished()); ended < finished {
		return s.lost(ctx, current.id(), fmt.Sprintf("the results of %d of %d finished cells are gone", finished-ended, finished))
	}
	return nil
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
	_, cellBytes := meanCellBytes(plan)
	size = min(size, int(2*rpc.MaxPageBytes/cellBytes)+1) // more would be read only to be left out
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
	share := s.budget.Share()
	defer share.Release()
	_, cellBytes := meanCellBytes(plan)
	if err := share.Grow(ctx, decodedFactor*cellBytes*int64(end-first)); err != nil {
		return nil, err
	}
	// Counting reads every outcome, so only the first page and the last do.
	if first == 0 || end == plan.GetExperiment().GetCells() {
		if err := s.checkCancelled(ctx, current); err != nil {
			return nil, err
		}
	}
	cells := make([]*cachegridv1.Cell, end-first)
	for group := first / store.CellsPerGroup; group*store.CellsPerGroup < end; group++ {
		err := s.events(ctx, current, store.GroupEvents(current.id(), group), 0, func(event store.Event) error {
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
		index := first + int32(i)
		if cell == nil {
			cells[i], _ = cellAt(plan, index)
		} else if cell.GetError() != "" && len(cell.GetNodes()) == 0 {
			planned, _ := cellAt(plan, index) // a full store leaves the nodes out
			cell.Nodes = planned.GetNodes()
		}
		if hasEnded(cell) || current.running() {
			continue
		}
		if !current.cancelled() {
			return nil, s.lostOutcome(ctx, current.id(), index)
		}
		cells[i].State = cachegridv1.Cell_STATE_CANCELLED
	}
	return cells, nil
}
