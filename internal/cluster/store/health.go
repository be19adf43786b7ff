package store

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// UnknownRoom is the room of a disk that cannot be measured.
const UnknownRoom = -1

// EmbeddedName is the name of a NATS server whose process calls ReportDisk.
const EmbeddedName = "cachegrid"

// ReportDisk tells every process that asks how many more bytes the disk of NATS may take, until conn is closed.
func ReportDisk(conn *nats.Conn, room func() int64) error {
	_, err := conn.Subscribe(diskQuestion, func(question *nats.Msg) {
		_ = question.Respond(strconv.AppendInt(nil, room(), 10)) // or it is asked again
	})
	return err
}

// diskRoom returns UnknownRoom unless a process reports it.
func (s *Store) diskRoom(ctx context.Context) (room int64, err error) {
	if s.conn.ConnectedServerName() != EmbeddedName {
		return UnknownRoom, nil
	}
	err = retry(ctx, func(ctx context.Context) error {
		answer, err := s.conn.RequestWithContext(ctx, diskQuestion, nil)
		if room = UnknownRoom; err == nil {
			room, err = strconv.ParseInt(string(answer.Data), 10, 64)
		}
		return ignore(nats.ErrNoResponders, err)
	})
	return room, err
}

// RefusesWrites reports whether NATS has reached a limit of its own, so that not even an ending can be stored.
func (s *Store) RefusesWrites(ctx context.Context) bool {
	_, err := s.put(ctx, locks.subject("probe"), &storepb.Lease{})
	return errors.Is(err, ErrFull)
}

// Ping succeeds if every stream answers, and none has stopped taking writes.
func (s *Store) Ping(ctx context.Context) error { return retry(ctx, s.checkWrites) }

// checkWrites purges a subject that is never used. Once a write to its disk has failed, a stream
// answers no publisher until NATS restarts; but it answers a purge, with that failure.
func (s *Store) checkWrites(ctx context.Context) error {
	for _, stream := range s.streams {
		if err := stream.Purge(ctx, jetstream.WithPurgeSubject(strings.Replace(stream.CachedInfo().Config.Subjects[0], ">", "probe", 1))); err != nil {
			return classify(err)
		}
	}
	return nil
}
