package aggregator

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// status is an experiment as it stands.
type status struct {
	experiment *cachegridv1.Experiment
	// lastEvent is the sequence number of the last event that counts.
	lastEvent uint64
}

func (s status) running() bool {
	return s.experiment.GetState() == cachegridv1.Experiment_STATE_RUNNING
}

func (s status) cancelled() bool {
	return s.experiment.GetState() == cachegridv1.Experiment_STATE_CANCELLED
}

func (s status) id() string { return s.experiment.GetId() }

// counts is false of what a worker reported after the experiment's end.
func (s status) counts(event store.Event) bool {
	return event.Sequence <= s.lastEvent || event.GetRestored()
}

// status works an experiment's state out from the store, and ends it if its last cell has.
func (s *server) status(ctx context.Context, plan *storepb.Plan) (status, error) {
	return s.settle(ctx, plan, false)
}

func (s *server) settle(ctx context.Context, plan *storepb.Plan, cancel bool) (status, error) {
	id := plan.GetExperiment().GetId()
	var standing *storepb.Ending
	_, err := s.store.Activity(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		standing, err = s.store.Ending(ctx, id)
	} else if err == nil {
		standing, err = s.advance(ctx, plan, cancel)
	}
	if err != nil {
		return status{}, err
	}
	if standing == nil {
		return status{}, s.lost(ctx, id, "the state of experiment "+id+" is gone")
	}
	experiment := proto.CloneOf(plan.GetExperiment())
	experiment.State, experiment.EndTime = standing.GetState(), standing.GetTime()
	experiment.CellsFinished, experiment.CellsFailed = standing.GetCellsFinished(), standing.GetCellsFailed()
	return status{experiment, standing.GetLastEvent()}, nil
}

// advance returns the counts of an active experiment, and ends it if that is due.
func (s *server) advance(ctx context.Context, plan *storepb.Plan, cancel bool) (*storepb.Ending, error) {
	id := plan.GetExperiment().GetId()
	counted := s.tallies.of(id)
	// Damage to the records can take back an ending, and with it the removal of the mark.
	if !counted.seenActive.Load() {
		if ending, err := s.store.Ending(ctx, id); err != nil {
			return nil, err
		} else if ending != nil {
			return s.store.End(ctx, id, ending)
		}
		counted.seenActive.Store(true)
	}
	counts, err := counted.catchUp(ctx, s.store, id)
	complete := counts.GetCellsFinished() == plan.GetExperiment().GetCells()
	switch {
	case err != nil:
		return nil, err
	case complete && counts.GetCellsFailed() > 0:
		counts.State = cachegridv1.Experiment_STATE_FAILED
	case complete:
		counts.State = cachegridv1.Experiment_STATE_SUCCEEDED
	case cancel:
		counts.State = cachegridv1.Experiment_STATE_CANCELLED
	default:
		counts.State, counts.LastEvent = cachegridv1.Experiment_STATE_RUNNING, math.MaxUint64
		return counts, nil
	}
	counts.Time = timestamppb.Now()
	s.Logger.Info("experiment ended", "id", id, "state", counts.GetState(), "failed", counts.GetCellsFailed())
	return s.store.End(ctx, id, counts)
}

// tallies spare each look at a running experiment the reading of all its
// outcomes. They are only a cache: any replica can count from the start.
type tallies struct {
	mutex sync.Mutex
	byID  map[string]*tally
}

type tally struct {
	seenActive atomic.Bool

	mutex     sync.Mutex
	ended     map[int32]bool // a damaged outcome is stored again
	failed    int32
	lastCell  int32
	lastEvent uint64
}

func (t *tallies) of(experiment string) *tally {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.byID == nil {
		t.byID = map[string]*tally{}
	}
	if t.byID[experiment] == nil {
		t.byID[experiment] = &tally{ended: map[int32]bool{}}
	}
	return t.byID[experiment]
}

func (t *tallies) keepOnly(active []store.Activity) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	maps.DeleteFunc(t.byID, func(id string, _ *tally) bool {
		return !slices.ContainsFunc(active, func(a store.Activity) bool { return a.Experiment == id })
	})
}

func (t *tally) catchUp(ctx context.Context, s *store.Store, experiment string) (*storepb.Ending, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(t.ended) > 0 {
		// A power loss at NATS takes back the latest outcomes, whose cells then run again.
		if stored, err := s.Outcome(ctx, experiment, t.lastCell); err != nil && !isGone(err) {
			return nil, err
		} else if stored.Sequence != t.lastEvent {
			t.ended, t.failed, t.lastEvent = map[int32]bool{}, 0, 0
		}
	}
	err := s.Events(ctx, store.Outcomes(experiment), t.lastEvent, func(event store.Event) error {
		t.lastCell, t.lastEvent = event.GetCell().GetIndex(), event.Sequence
		if !t.ended[t.lastCell] && event.GetCell().GetState() == cachegridv1.Cell_STATE_FAILED {
			t.failed++
		}
		t.ended[t.lastCell] = true
		return nil
	})
	return &storepb.Ending{CellsFinished: int32(len(t.ended)), CellsFailed: t.failed, LastEvent: t.lastEvent}, err
}
