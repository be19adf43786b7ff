package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// Trace returns the manifest of the trace with an id or a name.
func (s *Store) Trace(ctx context.Context, reference string) (*storepb.Manifest, error) {
	manifest, err := s.findTrace(ctx, reference)
	if isGone(err) {
		manifest, err = s.findInCatalog(ctx, reference)
	}
	if isGone(err) {
		return nil, fmt.Errorf("trace %q: %w", reference, err)
	}
	return manifest, err
}

func (s *Store) findTrace(ctx context.Context, reference string) (*storepb.Manifest, error) {
	var manifest storepb.Manifest
	if IsTraceID(reference) {
		_, err := s.get(ctx, manifests.subject(reference), &manifest)
		return &manifest, err
	}
	var name storepb.Reference
	if _, err := s.get(ctx, traceNames.subject(digest(reference)), &name); err != nil {
		return nil, err
	}
	if _, err := s.get(ctx, manifests.subject(name.GetId()), &manifest); err != nil {
		return nil, err
	}
	// A name's record is only an index, which a crash can leave behind. The manifest decides.
	if !slices.Contains(manifest.GetTrace().GetNames(), reference) {
		return nil, ErrNotFound
	}
	manifest.Trace.Name = reference
	return &manifest, nil
}

// TraceIDs lists the traces in order of id.
func (s *Store) TraceIDs(ctx context.Context) ([]string, error) { return s.keys(ctx, manifests) }

// addTrace stores a manifest under a name, or adds the name to the manifest
// with the same id. The caller holds the lock.
func (s *Store) addTrace(ctx context.Context, manifest *storepb.Manifest, name string) (*storepb.Manifest, error) {
	id := manifest.GetTrace().GetId()
	named, err := s.findTrace(ctx, name)
	if errors.Is(err, ErrDamaged) {
		named, err = s.findInCatalog(ctx, name)
	}
	switch {
	case err == nil && named.GetTrace().GetId() == id:
		// Written again, since retention counts from the last time that it was stored.
		err = s.putManifest(ctx, named, named.GetTrace().GetNames())
		named.Trace.Name = name
		return named, err
	case err == nil:
		return nil, fmt.Errorf("name: %q is %w by trace %s, whose content or options differ", name, ErrTaken, named.GetTrace().GetId())
	case !errors.Is(err, ErrNotFound):
		return nil, err
	}
	if same, err := s.findTrace(ctx, id); err == nil {
		manifest = same
	} else if !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	if _, err := s.put(ctx, traceNames.subject(digest(name)), &storepb.Reference{Id: id}); err != nil {
		return nil, err
	}
	if err := s.putManifest(ctx, manifest, append(manifest.Trace.Names, name)); err != nil {
		return nil, err
	}
	manifest.Trace.Name = name
	return manifest, nil
}

func (s *Store) putManifest(ctx context.Context, manifest *storepb.Manifest, names []string) error {
	manifest.Trace.Name, manifest.Trace.Names = names[0], names
	_, err := s.put(ctx, manifests.subject(manifest.GetTrace().GetId()), manifest)
	return err
}

// DeleteTrace deletes the trace with an id, or one name of a trace, and the
// trace with its last name. It returns the names that are left.
func (s *Store) DeleteTrace(ctx context.Context, reference string) (remaining []string, err error) {
	var manifest *storepb.Manifest
	change := func(ctx context.Context) (err error) {
		if manifest, err = s.Trace(ctx, reference); err != nil {
			return err
		}
		leaving := manifest.GetTrace().GetNames()
		if !IsTraceID(reference) && len(leaving) > 1 {
			remaining = slices.DeleteFunc(leaving, func(name string) bool { return name == reference })
			leaving, err = []string{reference}, s.putManifest(ctx, manifest, remaining)
		} else {
			err = s.removeManifest(ctx, manifest)
		}
		for _, name := range leaving {
			if err == nil {
				err = s.remove(ctx, traceNames.subject(digest(name)))
			}
		}
		return err
	}
	// The lock is a write. While NATS refuses writes nobody else can take it either, and deleting is the way out.
	if err = s.locked(ctx, change); errors.Is(err, ErrFull) && manifest == nil {
		err = change(context.WithoutCancel(ctx))
	}
	if err != nil || len(remaining) > 0 {
		return remaining, err
	}
	return nil, s.discardShards(context.WithoutCancel(ctx), manifest.GetShards().GetId())
}

func (s *Store) removeManifest(ctx context.Context, manifest *storepb.Manifest) error {
	id := manifest.GetTrace().GetId()
	active, err := s.Activities(ctx)
	if err != nil {
		return err
	}
	for _, activity := range active {
		if slices.Contains(activity.GetTraces(), id) {
			return fmt.Errorf("trace %q is %w by experiment %s; cancel that, or let it finish", manifest.GetTrace().GetName(), ErrInUse, activity.Experiment)
		}
	}
	// With this lease, the shards are swept if the process dies before it has purged them.
	if _, err := s.put(ctx, uploads.subject(manifest.GetShards().GetId()), &storepb.Lease{Trace: id}); ignore(ErrFull, err) != nil {
		return err
	}
	return s.remove(ctx, manifests.subject(id))
}
