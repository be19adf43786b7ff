package store

import (
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

const (
	// A holder gives up before anyone may take its lock from it.
	lockTenure = 12 * time.Second
	lockLapse  = 15 * time.Second
)

// locked runs change while nobody else changes the catalog. JetStream has no
// transactions, and names, request ids and "is it in use?" each span records.
// Once begun, change goes on even if ctx ends.
func (s *Store) locked(ctx context.Context, change func(context.Context) error) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	subject := locks.subject("catalog")
	revision, err := s.acquire(ctx, subject)
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	tenure, cancel := context.WithTimeoutCause(ctx, lockTenure, ErrUnavailable)
	defer cancel()
	err = change(tenure)

	release, cancel := context.WithTimeout(ctx, lockTenure)
	defer cancel()
	// If this fails, the lock lapses.
	if _, err := s.swap(release, subject, revision, &storepb.Lease{}); errors.Is(err, ErrFull) {
		_ = s.streams[recordStream].Purge(release, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(revision+1))
	}
	return err
}

func (s *Store) acquire(ctx context.Context, subject string) (uint64, error) {
	var watch IdleTimer
	for {
		var lease storepb.Lease
		revision, err := s.get(ctx, subject, &lease)
		if err != nil && !isGone(err) {
			return 0, err
		}
		if lease.GetHolder() == "" || watch.Observe(subject, revision) > s.lockLapse {
			// Not cancelled midway, which could leave the lock held by nobody.
			revision, err = s.swap(context.WithoutCancel(ctx), subject, revision, &storepb.Lease{Holder: rand.Text()})
			if !errors.Is(err, errConflict) {
				return revision, err
			}
		}
		if err := sleep(ctx, time.Millisecond+mathrand.N(10*time.Millisecond)); err != nil {
			return 0, err
		}
	}
}
