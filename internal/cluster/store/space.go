package store

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
)

// The store keeps its own limit, below NATS's: a NATS cluster that reaches its
// limit elects no leaders, and then nothing can be deleted. Each kind of write
// stops at its own percentage, so that accepted work can finish. Records and
// small outcomes are never refused.
const (
	tracesShare      = 80
	experimentsShare = 90
	windowsShare     = 100

	// smallCellBytes admits any cell that is not a hierarchy.
	smallCellBytes = 2000
	// streamShare is the percentage of a stream's own limit, if its account demands one, that is filled.
	streamShare = 90
	// limitKey is in the metadata of the records' stream, where every process finds it.
	limitKey = "Cachegrid-Store-Limit"
)

// Usage is what the store holds.
type Usage struct {
	// Bytes and Limit count one copy of the data. A Limit of 0 is none.
	Bytes, Limit int64
	// QueuedCells are waiting or being replayed.
	QueuedCells int64

	diskRoom int64
	// streamRoom has the streams with a limit of their own.
	streamRoom map[string]int64
}

// Usage asks NATS what the store holds.
func (s *Store) Usage(ctx context.Context) (usage Usage, err error) {
	usage.streamRoom = map[string]int64{}
	for _, name := range []string{recordStream, shardStream, queueStream, eventStream} {
		err := retry(ctx, func(ctx context.Context) error {
			stream, err := s.js.Stream(ctx, name)
			if err != nil {
				return err
			}
			info := stream.CachedInfo()
			usage.Bytes += int64(info.State.Bytes)
			if info.Config.MaxBytes > 0 {
				usage.streamRoom[name] = info.Config.MaxBytes/100*streamShare - int64(info.State.Bytes)
			}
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
	if usage.diskRoom, err = s.diskRoom(ctx); usage.Limit == 0 && usage.diskRoom != UnknownRoom {
		usage.Limit = (usage.Bytes + usage.diskRoom) / 3 * 2
	}
	return usage, err
}

// SetLimit sets the limit for every process, until it is set again. 0 is two thirds of what a reported disk has for the store, or else none.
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

// MakeRoomForCells fails with ErrFull unless there is room for an experiment whose tasks, starts and outcomes take so many bytes.
func (s *Store) MakeRoomForCells(ctx context.Context, bytes int64) error {
	// Submissions are few, and one that is accepted on an old measure fails later, so each measures anew.
	s.space.Lock()
	s.space.measured = time.Time{}
	s.space.Unlock()
	return s.makeRoom(ctx, eventStream, bytes, experimentsShare)
}

// makeRoom fails with ErrFull if bytes more in a stream would pass a percentage of the limit, or fill the disk.
func (s *Store) makeRoom(ctx context.Context, stream string, bytes, percent int64) error {
	g := &s.space
	g.Lock()
	defer g.Unlock()
	// Other processes write too, so each takes at most a hundredth of the room unseen.
	if time.Since(g.measured) > time.Second || g.usage.refusal(stream, 100*g.written+bytes, percent) != nil {
		g.Unlock()
		usage, err := s.Usage(ctx)
		g.Lock()
		if err != nil {
			return err
		}
		g.usage, g.measured, g.written = usage, time.Now(), 0
	}
	if err := g.usage.refusal(stream, g.written+bytes, percent); err != nil {
		return err
	}
	g.written += bytes
	return nil
}

func (u Usage) refusal(stream string, bytes, percent int64) error {
	size := func(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }
	streamRoom, limited := u.streamRoom[stream]
	switch {
	case u.diskRoom != UnknownRoom && bytes > u.diskRoom:
		return fmt.Errorf("%w (its disk is nearly full: this needs %s, and there is room for %s)", ErrFull, size(bytes), size(u.diskRoom))
	case limited && bytes > streamRoom:
		return fmt.Errorf("%w (this needs %s, and the max_bytes of stream %s leave %s)", ErrFull, size(bytes), stream, size(streamRoom))
	case u.Limit > 0 && u.Bytes+bytes > u.Limit/100*percent:
		return fmt.Errorf("%w (it holds %s, this needs %s more, and may fill %d%% of %s)", ErrFull, size(u.Bytes), size(bytes), percent, size(u.Limit))
	}
	return nil
}
