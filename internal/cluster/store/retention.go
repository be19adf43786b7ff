package store

import (
	"context"
	"errors"
	"time"
)

// Expire deletes the experiments that ended before cutoff, and then the traces
// that were last stored before it and that no experiment uses. It returns their ids.
func (s *Store) Expire(ctx context.Context, cutoff time.Time) (deleted []string, err error) {
	experiments, err := s.ExperimentIDs(ctx)
	if err != nil {
		return nil, err
	}
	used := map[string]bool{}
	for _, id := range experiments {
		plan, err := s.Plan(ctx, id)
		if errors.Is(err, ErrNotFound) {
			continue
		} else if err != nil {
			return deleted, err
		}
		expired, err := s.writtenBefore(ctx, endings.subject(id), cutoff)
		if expired {
			if err = s.DeleteExperiment(ctx, id, plan.GetRequestId()); err == nil {
				deleted = append(deleted, id)
				continue
			}
		}
		if err != nil {
			return deleted, err
		}
		for _, trace := range plan.GetTraces() {
			used[trace.GetId()] = true
		}
	}
	traces, err := s.expireTraces(ctx, cutoff, used)
	return append(deleted, traces...), err
}

func (s *Store) expireTraces(ctx context.Context, cutoff time.Time, used map[string]bool) (deleted []string, err error) {
	traces, err := s.TraceIDs(ctx)
	if err != nil {
		return nil, err
	}
	for _, id := range traces {
		if used[id] {
			continue
		}
		expired, err := s.writtenBefore(ctx, manifests.subject(id), cutoff)
		if expired {
			if _, err = s.DeleteTrace(ctx, id); err == nil {
				deleted = append(deleted, id)
			}
		}
		if ignore(ErrInUse, ignore(ErrNotFound, err)) != nil {
			return deleted, err
		}
	}
	return deleted, nil
}

// writtenBefore is false for a record that does not exist.
func (s *Store) writtenBefore(ctx context.Context, subject string, cutoff time.Time) (bool, error) {
	message, err := s.locate(ctx, subject)
	return err == nil && message.Time.Before(cutoff), firstUnlessGone(err, nil)
}
