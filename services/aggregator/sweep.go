package aggregator

import (
	"context"
	"errors"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// submissionLapse is longer than a live replica may take between a submission's first write and its plan.
const submissionLapse = 15 * time.Second

type sweeper struct {
	*server
	patience                         time.Duration
	activities, progress, tombstones store.IdleTimer
	expired                          time.Time // when retention was last applied
}

func (s *sweeper) sweep(ctx context.Context) error {
	active, err := s.store.Activities(ctx)
	if err != nil {
		return err
	}
	s.activities.NextRound()
	s.progress.NextRound()
	s.tallies.keepOnly(active)
	var failures []error
	for _, activity := range active {
		failures = append(failures, s.tend(ctx, activity))
	}
	return errors.Join(append(failures, s.expire(ctx), s.store.SweepQueue(ctx), s.store.SweepTombstones(ctx, &s.tombstones, store.TombstoneLapse))...)
}

// expire reads every plan, so it runs only ten times in a retention period, or hourly.
func (s *sweeper) expire(ctx context.Context) error {
	if s.Retention <= 0 || time.Since(s.expired) < min(s.Retention/10, time.Hour) {
		return nil
	}
	s.expired = time.Now()
	deleted, err := s.store.Expire(ctx, s.expired.Add(-s.Retention))
	for _, id := range deleted {
		s.Logger.Info("deleted after the retention period", "id", id)
	}
	return err
}

// tend takes the step that an experiment is waiting for, if any.
func (s *sweeper) tend(ctx context.Context, activity store.Activity) error {
	id := activity.Experiment
	abandoned := s.activities.Observe(id, activity.Revision) >= s.patience
	plan, err := s.store.Plan(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		if !abandoned {
			return nil
		}
		return s.store.Abandon(ctx, id)
	} else if err != nil {
		return err
	}
	if ending, err := s.store.Ending(ctx, id); err != nil {
		return err
	} else if ending != nil {
		return s.store.WindUp(ctx, id)
	}
	if !activity.GetQueued() && abandoned {
		s.Logger.Info("queueing the cells of an interrupted submission", "experiment", id)
		return s.enqueue(ctx, plan)
	}
	current, err := s.status(ctx, plan)
	if err != nil || !current.running() || !activity.GetQueued() || s.progress.Observe(id, uint64(current.experiment.GetCellsFinished())) < s.patience {
		return err
	}
	return s.requeueLost(ctx, plan)
}

// requeueLost queues the cells that have neither a task nor an outcome. Only damage
// or a power loss leaves those: the queue and the events reach the disk separately.
func (s *server) requeueLost(ctx context.Context, plan *storepb.Plan) error {
	// The queue comes first, because a task leaves it only after its outcome is stored.
	if busy, err := s.store.HasTasks(ctx, plan); busy || err != nil {
		return err
	}
	id, ended := plan.GetExperiment().GetId(), map[int32]bool{}
	err := s.store.Events(ctx, store.Outcomes(id), 0, func(event store.Event) error {
		ended[event.GetCell().GetIndex()] = true
		return nil
	})
	lost := int(plan.GetExperiment().GetCells()) - len(ended)
	if err != nil || lost == 0 {
		return err
	}
	s.Logger.Warn("queueing cells that the store lost", "experiment", id, "cells", lost)
	return s.store.Enqueue(ctx, plan, func(yield func(*storepb.Task) bool) {
		for task := range tasksOf(plan) {
			if !ended[task.GetCell().GetIndex()] && !yield(task) {
				return
			}
		}
	})
}
