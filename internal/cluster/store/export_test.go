package store

import (
	"context"
	"time"
)

// DieHoldingTheLock takes the catalog's lock, and never frees it.
func (s *Store) DieHoldingTheLock(ctx context.Context) error {
	_, err := s.acquire(ctx, locks.subject("catalog"))
	return err
}

func (s *Store) SetLockLapse(lapse time.Duration) { s.lockLapse = lapse }

// Die stops the upload's heartbeat, and cleans nothing up.
func (u *Upload) Die() { u.stopHeartbeat(); u.store.uploading.Delete(u.ID) }

// Starve stops the heartbeat of an upload that lives on.
func (u *Upload) Starve() { u.stopHeartbeat() }
