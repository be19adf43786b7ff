package simulator

import (
	"context"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cachegrid/cachegrid/internal/cluster/store"
)

const (
	pauseAfterQueueError = 500 * time.Millisecond
	// pauseWhenFull ends a wait for memory early, since another worker may have taken the cell.
	pauseWhenFull = time.Second
	// A cell that has lost this many workers runs alone, so that it takes no
	// others with it. One loss is more often the machine's doing.
	lostWorkersForSolitude = 2
	// collectAbove is the size of a cell whose garbage must go before its memory is promised to the next.
	collectAbove = 48 << 20
)

// Run replays cells until ctx ends. Then it hands back those it holds, and returns nil.
func (s *Service) Run(ctx context.Context) error {
	queue, err := s.store.OpenQueue()
	if err != nil {
		return err
	}
	defer queue.Close()
	var running sync.WaitGroup
	defer running.Wait()
	s.config.Logger.Info("taking cells", "name", s.config.Name, "slots", s.config.Slots, "memory", s.config.MemoryBytes)

	slots := semaphore.NewWeighted(int64(s.config.Slots))
	freed := make(chan struct{}, 1)
	for slots.Acquire(ctx, 1) == nil {
		claim := s.take(ctx, queue)
		if claim == nil {
			break
		}
		reserved := s.reserve(claim, claim.LostWorkers >= lostWorkersForSolitude && claim.LostWorkers < maxLostWorkers && !claim.Finished)
		if reserved == nil {
			// It stays at the head of the queue: an idle worker takes it, or this one once it has room.
			queue.PutBack(claim)
			slots.Release(1)
			pause(ctx, pauseWhenFull, freed)
			continue
		}
		s.metrics.running.Inc()
		running.Go(func() {
			if s.work(ctx, claim, reserved); reserved.bytes > collectAbove {
				runtime.GC()
			}
			s.metrics.running.Dec()
			reserved.release()
			slots.Release(1)
			select {
			case freed <- struct{}{}:
			default:
			}
		})
	}
	return nil
}

// take returns nil only when ctx ends.
func (s *Service) take(ctx context.Context, queue *store.Queue) *store.Claim {
	for warned := false; ; warned = true {
		claim, err := queue.Take(ctx)
		if err == nil || ctx.Err() != nil {
			return claim
		}
		if !warned {
			s.config.Logger.Warn("cannot take a cell; will keep trying", "error", err)
		}
		pause(ctx, pauseAfterQueueError, nil)
	}
}

func pause(ctx context.Context, duration time.Duration, early <-chan struct{}) {
	select {
	case <-early:
	case <-time.After(duration):
	case <-ctx.Done():
	}
}
