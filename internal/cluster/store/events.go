package store

import (
	"context"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// One read stays far below the 64 MiB at which NATS drops a slow client.
const (
	eventsPerRead = 512
	bytesPerRead  = 512 << 10
)

// Events visits, in order, the events that match filter and come after a
// sequence number. It misses none that was stored before the call. It makes no
// consumer, so a reader that is slow or gone costs the cluster nothing.
func (s *Store) Events(ctx context.Context, filter Filter, after uint64, visit func(sequence uint64, event *storepb.Event) error) error {
	var newest uint64
	for {
		var messages []*jetstream.RawStreamMsg
		err := retry(ctx, func(ctx context.Context) (err error) {
			if newest == 0 {
				latest, err := s.askLeader(ctx, eventStream, string(filter))
				if newest = latest.Sequence; newest <= after {
					return ignore(ErrNotFound, err)
				}
			}
			if messages, err = s.readEvents(ctx, filter, after); err == nil && len(messages) == 0 {
				newest = 0 // or they were deleted meanwhile, so ask again
				return errLagging
			}
			return err
		})
		if err != nil {
			return err
		}
		for _, message := range messages {
			var event storepb.Event
			if err := unmarshal(message.Subject, message.Header, message.Data, &event); err != nil {
				return err
			}
			if err := visit(message.Sequence, &event); err != nil {
				return err
			}
			after = message.Sequence
		}
		if after >= newest {
			return nil
		}
	}
}

// readEvents returns some of the next events. The library ends a read that
// times out as if it were complete, which is why Events asks the leader where the end is.
func (s *Store) readEvents(ctx context.Context, filter Filter, after uint64) ([]*jetstream.RawStreamMsg, error) {
	batch, err := jetstreamext.GetBatch(ctx, s.js, eventStream, eventsPerRead,
		jetstreamext.GetBatchSeq(after+1), jetstreamext.GetBatchSubject(string(filter)), jetstreamext.GetBatchMaxBytes(bytesPerRead))
	if err != nil {
		return nil, err
	}
	var messages []*jetstream.RawStreamMsg
	var previous uint64
	for message, err := range batch {
		if errors.Is(err, jetstreamext.ErrNoMessages) {
			break
		}
		if err != nil {
			return nil, err
		}
		// Each names the one before it, and a reconnection can lose some from the middle.
		if message.Header.Get(jetstream.LastSequenceHeader) != strconv.FormatUint(previous, 10) {
			break
		}
		messages, previous = append(messages, message), message.Sequence
	}
	return messages, nil
}

// Windows visits a cell's runs of windows in order, from the run that starts at
// the index first. It asks for each by name: to match a wildcard NATS walks
// through the other cells' events, which makes reading them all quadratic.
func (s *Store) Windows(ctx context.Context, experiment string, cell int32, first int64, visit func(sequence uint64, event *storepb.Event) error) error {
	for {
		subject := windowSubject(experiment, cell, first)
		var message leaderMessage
		err := retry(ctx, func(ctx context.Context) (err error) {
			message, err = s.askLeader(ctx, eventStream, subject)
			return err
		})
		if err != nil {
			return ignore(ErrNotFound, err)
		}
		header, _ := nats.DecodeHeadersMsg(message.Header) // without one, the format is unknown
		var event storepb.Event
		if err := unmarshal(subject, header, message.Data, &event); err != nil {
			return err
		}
		if err := visit(message.Sequence, &event); err != nil || len(event.GetWindows()) == 0 {
			return err
		}
		first += int64(len(event.GetWindows()))
	}
}

// OutcomeSequence returns the sequence number of a cell's outcome, or 0 if it has none.
func (s *Store) OutcomeSequence(ctx context.Context, experiment string, cell int32) (sequence uint64, err error) {
	err = retry(ctx, func(ctx context.Context) error {
		message, err := s.askLeader(ctx, eventStream, cellPrefix(experiment, cell)+outcomeToken)
		sequence = message.Sequence
		return err
	})
	return sequence, ignore(ErrNotFound, err)
}

// News returns a channel that is usually ready soon after an experiment has a new event, or ends.
func (s *Store) News(experiment string) (news <-chan struct{}, stop func(), err error) {
	return s.listen(newsHintPrefix + experiment)
}
