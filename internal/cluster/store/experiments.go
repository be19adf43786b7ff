package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// TombstoneLapse outlasts a worker that still writes for a deleted experiment.
const TombstoneLapse = 2 * retryPatience

// headerRoom is what a message's headers may take of NATS's payload.
const headerRoom = 128

// Activity is the mark of an experiment that has not been wound up.
type Activity struct {
	*storepb.Activity
	Experiment string
	Revision   uint64
}

// CreateExperiment stores a plan and returns it. If its request id is known, it
// returns the plan that was stored then.
func (s *Store) CreateExperiment(ctx context.Context, plan *storepb.Plan) (*storepb.Plan, error) {
	id := plan.GetExperiment().GetId()
	if size, limit := int64(proto.Size(plan)), s.conn.MaxPayload()-headerRoom; limit > 0 && size > limit {
		return nil, fmt.Errorf("policies, sizes: the experiment is %w: with its %d policies spelled out and its %d sizes, its description takes %s, and the limit is %s (NATS's max_payload); split it into %d",
			ErrTooLarge, len(plan.GetPolicies()), len(plan.GetExperiment().GetSizes()), humanize.IBytes(uint64(size)), humanize.IBytes(uint64(s.conn.MaxPayload())), size/limit+1)
	}
	err := s.locked(ctx, func(ctx context.Context) error {
		earlier, err := s.PlanOfRequest(ctx, plan.GetRequestId(), plan.GetRequestDigest())
		if !errors.Is(err, ErrNotFound) {
			plan = earlier
			return err
		}
		for _, planned := range plan.GetTraces() {
			manifest, err := s.Trace(ctx, planned.GetId())
			if err != nil {
				return err
			}
			planned.Shards = manifest.GetShards() // it may have been deleted and stored anew
		}
		if plan.GetRequestId() != "" {
			if _, err := s.put(ctx, requestIDs.subject(digest(plan.GetRequestId())), &storepb.Reference{Id: id}); err != nil {
				return err
			}
		}
		// The activity comes first, so that no plan is left without one.
		if _, err := s.put(ctx, activities.subject(id), &storepb.Activity{Traces: plan.GetExperiment().GetTraces()}); err != nil {
			return err
		}
		if _, err = s.put(ctx, plans.subject(id), plan); errors.Is(err, ErrTooLarge) || errors.Is(err, ErrFull) {
			return errors.Join(fmt.Errorf("the experiment's description: %w", err), s.remove(ctx, activities.subject(id)))
		} else if err == nil {
			s.keepCopy(ctx, id, plans, &storepb.Event{Plan: plan})
		}
		return err
	})
	return plan, err
}

// PlanOfRequest returns the plan that a request id led to. It fails with
// ErrTaken if that request had another digest.
func (s *Store) PlanOfRequest(ctx context.Context, requestID string, requestDigest []byte) (*storepb.Plan, error) {
	if requestID == "" {
		return nil, ErrNotFound
	}
	var reference storepb.Reference
	if _, err := s.get(ctx, requestIDs.subject(digest(requestID)), &reference); err != nil {
		return nil, err
	}
	plan, err := s.Plan(ctx, reference.GetId())
	if err == nil && !bytes.Equal(plan.GetRequestDigest(), requestDigest) {
		return nil, fmt.Errorf("request_id: %q is %w by experiment %s, a different submission", requestID, ErrTaken, reference.GetId())
	}
	return plan, err
}

// Plan returns an experiment as it was accepted.
func (s *Store) Plan(ctx context.Context, id string) (*storepb.Plan, error) {
	plan, err := &storepb.Plan{}, ErrNotFound
	if IsExperimentID(id) {
		if _, err = s.get(ctx, plans.subject(id), plan); isGone(err) {
			plan, err = s.planFromEvents(ctx, id, err)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("experiment %q: %w", id, err)
	}
	return plan, nil
}

// ExperimentIDs lists the experiments, oldest first, with those whose plan is lost.
func (s *Store) ExperimentIDs(ctx context.Context) ([]string, error) {
	planned, err := s.keys(ctx, plans)
	if err != nil {
		return nil, err
	}
	witnessed, err := s.wildcards(ctx, eventStream, copySubject("*", plans), firstStarts("*"))
	return slices.Compact(slices.Sorted(slices.Values(append(planned, witnessed...)))), err
}

// Activity returns an experiment's mark, or ErrNotFound once it has been wound up.
func (s *Store) Activity(ctx context.Context, experiment string) (Activity, error) {
	activity := Activity{Activity: &storepb.Activity{}, Experiment: experiment}
	var err error
	activity.Revision, err = s.get(ctx, activities.subject(experiment), activity.Activity)
	return activity, err
}

// Activities lists the experiments that have not been wound up.
func (s *Store) Activities(ctx context.Context) ([]Activity, error) {
	ids, err := s.keys(ctx, activities)
	if err != nil {
		return nil, err
	}
	var all []Activity
	for _, id := range ids {
		activity, err := s.Activity(ctx, id)
		if err == nil {
			all = append(all, activity)
		} else if !isGone(err) {
			return nil, err
		}
	}
	return all, nil
}

// MarkQueued records that all of an experiment's cells are in the queue.
func (s *Store) MarkQueued(ctx context.Context, activity Activity) error {
	_, err := s.swap(ctx, activities.subject(activity.Experiment), activity.Revision, &storepb.Activity{Traces: activity.GetTraces(), Queued: true})
	return ignore(errConflict, err) // another replica did it, or the experiment is over
}

// Ending returns how an experiment ended, or nil while it runs.
func (s *Store) Ending(ctx context.Context, experiment string) (*storepb.Ending, error) {
	var ending storepb.Ending
	if _, err := s.get(ctx, endings.subject(experiment), &ending); err != nil {
		kept, err := s.copyOf(ctx, experiment, endings, err)
		return kept.GetEnding(), ignore(ErrNotFound, err)
	}
	return &ending, nil
}

// End ends an experiment unless it has ended, and returns the ending that stands.
func (s *Store) End(ctx context.Context, experiment string, ending *storepb.Ending) (*storepb.Ending, error) {
	if _, err := s.swap(ctx, endings.subject(experiment), 0, ending); err == nil {
		s.keepCopy(context.WithoutCancel(ctx), experiment, endings, &storepb.Event{Ending: ending})
	} else if !errors.Is(err, errConflict) {
		return nil, err
	}
	if err := s.WindUp(context.WithoutCancel(ctx), experiment); err != nil {
		return nil, err
	}
	return s.Ending(ctx, experiment)
}

// WindUp takes an experiment's cells from the queue, stops its workers and frees its traces.
func (s *Store) WindUp(ctx context.Context, experiment string) error {
	defer s.hint(newsHintPrefix + experiment)
	if err := s.Dequeue(ctx, experiment); err != nil {
		return err
	}
	if err := s.remove(ctx, activities.subject(experiment)); err != nil {
		return err
	}
	// A submitter queues until it sees the mark gone.
	return s.Dequeue(ctx, experiment)
}

// DeleteExperiment deletes an experiment that has ended, with its results.
func (s *Store) DeleteExperiment(ctx context.Context, id, requestID string) error {
	// The tombstone has a sweep finish the job, and catch late writes. Deleting
	// is how a full store is emptied, so that must not stand in its way.
	if _, err := s.put(ctx, tombstones.subject(id), &storepb.Reference{Id: id}); ignore(ErrFull, err) != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	if requestID != "" {
		if err := s.remove(ctx, requestIDs.subject(digest(requestID))); err != nil {
			return err
		}
	}
	return s.erase(ctx, id)
}

func (s *Store) erase(ctx context.Context, experiment string) error {
	// Without a tombstone, as in a full store, the copy would stand in for the plan.
	if err := s.purge(ctx, eventStream, copySubject(experiment, plans)); err != nil {
		return err
	}
	if err := s.remove(ctx, plans.subject(experiment), endings.subject(experiment)); err != nil {
		return err
	}
	return s.purge(ctx, eventStream, string(AllEvents(experiment)))
}

// SweepTombstones erases once more each deleted experiment that watch has known of for lapse.
func (s *Store) SweepTombstones(ctx context.Context, watch *IdleTimer, lapse time.Duration) error {
	ids, err := s.keys(ctx, tombstones)
	if err != nil {
		return err
	}
	watch.NextRound()
	for _, id := range ids {
		if watch.Observe(id, 0) < lapse {
			continue
		}
		if err := s.erase(ctx, id); err != nil {
			return err
		}
		if err := s.remove(ctx, tombstones.subject(id)); err != nil {
			return err
		}
	}
	return nil
}
