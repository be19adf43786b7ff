package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// A record that NATS has lost outright looks like one that never was, so another stream must bear
// witness: a trace's first shard, and the copies of an experiment's plan and ending among its events.
// Every release deletes those with the trace or the experiment. That a witness is missing proves nothing.

// Lost returns an error that wraps ErrDamaged, and says what to do.
func Lost(what string) error {
	return fmt.Errorf("%w: %s; see 'cachegrid store check'", ErrDamaged, what)
}

func unreadable(subject string) error { return Lost(subject + " cannot be read") }

// isGone reports whether a read found nothing, for either reason.
func isGone(err error) bool { return errors.Is(err, ErrNotFound) || errors.Is(err, ErrDamaged) }

// keepCopy does no harm if it fails.
func (s *Store) keepCopy(ctx context.Context, experiment string, k kind, event *storepb.Event) {
	_ = s.putOnce(ctx, eventStream, copySubject(experiment, k), event)
}

// copyOf returns the copy of a record whose reading failed, or else that failure.
func (s *Store) copyOf(ctx context.Context, experiment string, k kind, failure error) (*storepb.Event, error) {
	if !isGone(failure) {
		return nil, failure
	}
	var event storepb.Event
	message, err := s.last(ctx, eventStream, copySubject(experiment, k))
	if err == nil {
		err = message.unmarshal(&event)
	}
	if isGone(err) {
		return nil, failure
	}
	return &event, err
}

// planFromEvents stands in for a plan whose reading failed.
func (s *Store) planFromEvents(ctx context.Context, id string, failure error) (*storepb.Plan, error) {
	// A deletion writes its tombstone first, and removes it last.
	if deleted, err := s.has(ctx, tombstones.subject(id)); err != nil {
		return nil, err
	} else if deleted {
		return nil, ErrNotFound
	}
	kept, err := s.copyOf(ctx, id, plans, failure)
	if !errors.Is(err, ErrNotFound) {
		return kept.GetPlan(), err
	}
	if _, err := s.last(ctx, eventStream, firstStarts(id)); err != nil {
		return nil, firstUnlessGone(err, ErrNotFound)
	}
	return nil, Lost("its description is gone")
}

// firstUnlessGone returns err, unless that is of a read that found nothing.
func firstUnlessGone(err, otherwise error) error {
	if isGone(err) {
		return otherwise
	}
	return err
}

// Catalog is every trace that the store has, or shows signs of.
type Catalog struct {
	Manifests []*storepb.Manifest
	// Unreadable are the ids of traces whose manifest is damaged.
	Unreadable []string
	// Strays are the shard sets that have neither a manifest that can be read nor a lease.
	Strays []string
}

// Err is nil if the manifests are all that were stored.
func (c Catalog) Err() error {
	switch {
	case len(c.Unreadable) > 0:
		return Lost("the description of trace " + c.Unreadable[0] + " cannot be read")
	case len(c.Strays) > 0:
		return Lost("the description of a trace is gone")
	}
	return nil
}

// Catalog reads every manifest.
func (s *Store) Catalog(ctx context.Context) (c Catalog, err error) {
	sets, err := s.wildcards(ctx, shardStream, shardSubject("*", 0))
	if err != nil {
		return c, err
	}
	// An upload drops its lease after it writes its manifest, so the leases are read first.
	leased, err := s.keys(ctx, uploads)
	if err != nil {
		return c, err
	}
	ids, err := s.TraceIDs(ctx)
	if err != nil {
		return c, err
	}
	owned := map[string]bool{}
	for _, id := range ids {
		var manifest storepb.Manifest
		switch _, err := s.get(ctx, manifests.subject(id), &manifest); {
		case err == nil:
			c.Manifests, owned[manifest.GetShards().GetId()] = append(c.Manifests, &manifest), true
		case errors.Is(err, ErrDamaged):
			c.Unreadable = append(c.Unreadable, id)
		case !errors.Is(err, ErrNotFound):
			return c, err
		}
	}
	for _, set := range sets {
		if owned[set] || slices.Contains(leased, set) {
			continue
		}
		if stray, err := s.isStray(ctx, set); err != nil {
			return c, err
		} else if stray {
			c.Strays = append(c.Strays, set)
		}
	}
	return c, nil
}

// isStray rules out a deletion, which takes a lease before it removes the manifest, and drops it after the shards.
func (s *Store) isStray(ctx context.Context, set string) (bool, error) {
	if leased, err := s.has(ctx, uploads.subject(set)); leased || err != nil {
		return false, err
	}
	_, err := s.last(ctx, shardStream, shardSubject(set, 0))
	return err == nil, firstUnlessGone(err, nil)
}

// findInCatalog stands in for the index of names, and tells a trace that is not there from one that is hidden.
func (s *Store) findInCatalog(ctx context.Context, reference string) (*storepb.Manifest, error) {
	catalog, err := s.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	for _, manifest := range catalog.Manifests {
		if manifest.GetTrace().GetId() == reference {
			return manifest, nil // it was stored meanwhile
		}
		if slices.Contains(manifest.GetTrace().GetNames(), reference) {
			manifest.Trace.Name = reference
			return manifest, nil
		}
	}
	if err := catalog.Err(); err != nil {
		return nil, err
	}
	return nil, ErrNotFound
}

// Discard deletes what is left of the catalog's unreadable traces and strays.
func (s *Store) Discard(ctx context.Context, c Catalog) error {
	for _, id := range c.Unreadable {
		if _, err := s.writable(ctx, manifests.subject(id)); err != nil {
			return err
		}
	}
	for _, set := range c.Strays {
		if err := s.discardShards(ctx, set); err != nil {
			return err
		}
	}
	return nil
}

// Reopen makes an experiment active whose mark or ending is lost, so that it runs to an end again.
func (s *Store) Reopen(ctx context.Context, plan *storepb.Plan) error {
	id := plan.GetExperiment().GetId()
	if _, err := s.writable(ctx, endings.subject(id)); err != nil {
		return err
	}
	_, err := s.put(ctx, activities.subject(id), &storepb.Activity{Traces: plan.GetExperiment().GetTraces(), Queued: true})
	return err
}
