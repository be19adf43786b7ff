package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// The store keeps its own limit, below NATS's: a NATS cluster that reaches its
// limit elects no leaders, and then nothing can be deleted. Each kind of write
// stops at its own percentage, so that accepted work can finish. Records and
// outcomes are small, and never refused.
const (
	tracesShare      = 80
	experimentsShare = 90
	windowsShare     = 100

	// bytesPerCell is about what a cell's task, start and outcome take.
	bytesPerCell = 1500
	// limitKey is in the metadata of the records' stream, where every process finds it.
	limitKey = "Cachegrid-Store-Limit"
)

// Usage is what the store holds.
type Usage struct {
	// Bytes and Limit count one copy of the data. A Limit of 0 is none.
	Bytes, Limit int64
	// QueuedCells are waiting or being replayed.
	QueuedCells int64
}

// Usage asks NATS what the store holds.
func (s *Store) Usage(ctx context.Context) (usage Usage, err error) {
	for _, name := range []string{recordStream, shardStream, queueStream, eventStream} {
		err := retry(ctx, func(ctx context.Context) error {
			stream, err := s.js.Stream(ctx, name)
			if err != nil {
				return err
			}
			info := stream.CachedInfo()
			usage.Bytes += int64(info.State.Bytes)
			switch name {
			case recordStream:
				usage.Limit, _ = strconv.ParseInt(info.Config.Metadata[limitKey], 10, 64) // none if it is not there
			case queueStream:
				usage.QueuedCells = int64(info.State.Msgs)
			}
			return nil
		})
		if err != nil {
			return Usage{}, err
		}
	}
	return usage, nil
}

// SetLimit sets the limit for every process, until it is set again.
func (s *Store) SetLimit(ctx context.Context, bytes int64) error {
	return retry(ctx, func(ctx context.Context) error {
		stream, err := s.js.Stream(ctx, recordStream)
		if err != nil {
			return err
		}
		config, text := stream.CachedInfo().Config, strconv.FormatInt(bytes, 10)
		if config.Metadata[limitKey] != text {
			config.Metadata[limitKey] = text
			_, err = s.js.UpdateStream(ctx, config)
		}
		return err
	})
}

// spaceGauge is the usage as last measured, and what this handle has written since.
type spaceGauge struct {
	sync.Mutex
	usage    Usage
	measured time.Time
	written  int64
}

// makeRoom fails with ErrFull if bytes more would pass a percentage of the limit.
func (s *Store) makeRoom(ctx context.Context, bytes, percent int64) error {
	g := &s.space
	fits := func() bool { return g.usage.Limit == 0 || g.usage.Bytes+g.written+bytes <= g.usage.Limit/100*percent }
	g.Lock()
	defer g.Unlock()
	// Other processes write too, so each takes at most a hundredth of the store unseen.
	if !fits() || time.Since(g.measured) > time.Second || g.usage.Limit > 0 && g.written > g.usage.Limit/100 {
		g.Unlock()
		usage, err := s.Usage(ctx)
		g.Lock()
		if err != nil {
			return err
		}
		g.usage, g.measured, g.written = usage, time.Now(), 0
	}
	if !fits() {
		return fmt.Errorf("%w (it holds %s, this needs %s more, and may fill %d%% of %s)", ErrFull,
			humanize.IBytes(uint64(g.usage.Bytes)), humanize.IBytes(uint64(bytes)), percent, humanize.IBytes(uint64(g.usage.Limit)))
	}
	g.written += bytes
	return nil
}

// RefusesWrites reports whether NATS has reached a limit of its own, so that not even an ending can be stored.
func (s *Store) RefusesWrites(ctx context.Context) bool {
	_, err := s.put(ctx, locks.subject("probe"), &storepb.Lease{})
	return errors.Is(err, ErrFull)
}

// Ping succeeds if the store can be read.
func (s *Store) Ping(ctx context.Context) error {
	_, err := s.get(ctx, locks.subject("probe"), &storepb.Lease{})
	return ignore(ErrNotFound, err)
}
