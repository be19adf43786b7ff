package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

const uploadHeartbeat = 5 * time.Second

// UploadLapse is how long shards with no manifest outlive the last sign of their writer.
const UploadLapse = retryPatience + 3*uploadHeartbeat

var errUploadLapsed = fmt.Errorf("%w: the upload was out of touch for so long that it was swept away; send it again", ErrUnavailable)

// Upload is a set of shards that has no manifest yet. A lease keeps it from being swept.
type Upload struct {
	// ID names the shard set.
	ID string

	store         *Store
	stopHeartbeat func()
	revision      uint64
	keep          bool
	lapsed        atomic.Bool
}

// BeginUpload starts a shard set. The caller must Close it.
func (s *Store) BeginUpload(ctx context.Context) (*Upload, error) {
	u := &Upload{ID: rand.Text(), store: s}
	if err := u.renew(ctx, ""); err != nil {
		return nil, err
	}
	s.uploading.Store(u.ID, nil)
	var heartbeat sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	u.stopHeartbeat = func() { cancel(); heartbeat.Wait() }
	heartbeat.Go(func() {
		Every(ctx, uploadHeartbeat, func(ctx context.Context) error {
			return u.renew(context.WithoutCancel(ctx), "") // cut short, it would lose track of the revision
		}, func(error) {}) // Commit finds out whether the lease held
	})
	return u, nil
}

func (u *Upload) renew(ctx context.Context, trace string) error {
	for subject := uploads.subject(u.ID); ; {
		revision, err := u.store.swap(ctx, subject, u.revision, &storepb.Lease{Holder: u.ID, Trace: trace})
		if err == nil {
			u.revision = revision
		}
		if !errors.Is(err, errConflict) {
			return err
		}
		// A renewal that was given up for want of an answer may have been stored.
		var lease storepb.Lease
		if revision, err = u.store.get(ctx, subject, &lease); err != nil && !isGone(err) {
			return err
		}
		if lease.GetHolder() != u.ID {
			u.lapsed.Store(true)
			return errUploadLapsed
		}
		u.revision = revision
	}
}

// PutShard stores one shard. It is safe for concurrent use.
func (u *Upload) PutShard(ctx context.Context, index int64, stored []byte) error {
	if u.lapsed.Load() {
		return errUploadLapsed
	}
	if err := u.store.makeRoom(ctx, shardStream, int64(len(stored)), tracesShare); err != nil {
		return err
	}
	return u.store.publishOnce(ctx, shardStream, shardSubject(u.ID, index), stored)
}

// Commit makes the trace exist, under the first of the names that no other
// trace has. If the same trace exists, that one gains the name and is returned.
func (u *Upload) Commit(ctx context.Context, manifest *storepb.Manifest, names ...string) (committed *storepb.Manifest, err error) {
	err = u.store.locked(ctx, func(ctx context.Context) error {
		u.stopHeartbeat() // not before, since the wait for the lock may be long
		err := u.renew(ctx, manifest.GetTrace().GetId())
		if err != nil {
			return err
		}
		for _, name := range names {
			if committed, err = u.store.addTrace(ctx, manifest, name); !errors.Is(err, ErrTaken) {
				break
			}
		}
		// With no answer the manifest may have been written, and only a later sweep can tell.
		u.keep = errors.Is(err, ErrUnavailable) || committed.GetShards().GetId() == u.ID
		return err
	})
	if err == nil && u.keep {
		_ = u.store.remove(ctx, uploads.subject(u.ID)) // or a sweep will
	}
	return committed, err
}

// Close deletes the shards unless a trace now has them. If it fails, a sweep deletes them later.
func (u *Upload) Close(ctx context.Context) error {
	u.store.uploading.Delete(u.ID)
	if u.stopHeartbeat(); u.keep {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*attemptTimeout)
	defer cancel()
	return u.store.discardShards(ctx, u.ID)
}

func (s *Store) discardShards(ctx context.Context, set string) error {
	if err := s.purge(ctx, shardStream, shardPrefix+set+".*"); err != nil {
		return err
	}
	return s.remove(ctx, uploads.subject(set))
}

// SweepUploads deletes the shards of uploads whose lease watch has seen unrenewed for lapse.
func (s *Store) SweepUploads(ctx context.Context, watch *IdleTimer, lapse time.Duration) error {
	sets, err := s.keys(ctx, uploads)
	if err != nil {
		return err
	}
	watch.NextRound()
	var failures []error
	for _, set := range sets {
		// A starved process misses its heartbeats, but knows that it is alive.
		if _, own := s.uploading.Load(set); own {
			continue
		}
		var lease storepb.Lease
		revision, err := s.get(ctx, uploads.subject(set), &lease)
		if errors.Is(err, ErrDamaged) {
			err = s.remove(ctx, uploads.subject(set)) // a trace may own the shards, so they stay
		} else if err == nil && watch.Observe(set, revision) >= lapse {
			err = s.reclaim(ctx, set, revision, lease.GetTrace())
		}
		failures = append(failures, ignore(errConflict, ignore(ErrNotFound, err)))
	}
	return errors.Join(failures...)
}

func (s *Store) reclaim(ctx context.Context, set string, revision uint64, trace string) error {
	var owned bool
	err := s.locked(ctx, func(ctx context.Context) error {
		// Taking the lease stops a writer that was only slow from committing.
		if _, err := s.swap(ctx, uploads.subject(set), revision, &storepb.Lease{Trace: trace}); err != nil || trace == "" {
			return err
		}
		manifest, err := s.findTrace(ctx, trace)
		owned = manifest.GetShards().GetId() == set
		return ignore(ErrNotFound, err)
	})
	switch {
	case err != nil:
		return err
	case owned:
		return s.remove(ctx, uploads.subject(set))
	}
	return s.discardShards(ctx, set)
}

// Shard returns the stored form of one shard.
func (s *Store) Shard(ctx context.Context, set string, index int64) ([]byte, error) {
	subject := shardSubject(set, index)
	attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if message, err := s.streams[shardStream].GetLastMsgForSubject(attempt, subject); err == nil {
		return message.Data, nil
	}
	// That was any replica's answer, and it may lag.
	message, err := s.last(ctx, shardStream, subject)
	return message.Data, err
}
