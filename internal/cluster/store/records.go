package store

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/proto"
)

// NATS can neither purge nor replace a damaged message, and takes the attempt to replace one for a
// failure of its disk. So a damaged record is written off by a mark, and lives on under another kind:
// after the mark "plan-.KEY", "plan.KEY" is found at "plan+.KEY".
const (
	writtenOffSuffix = "-"
	successorSuffix  = "+"
)

// withSuffix adds to the kind in a record's subject.
func withSuffix(subject, suffix string) string {
	dot := strings.LastIndexByte(subject, '.')
	return subject[:dot] + suffix + subject[dot:]
}

// locate returns a record's message, or fails with ErrNotFound or ErrDamaged. In each case the message has the subject at which the record lives.
func (s *Store) locate(ctx context.Context, subject string) (storedMessage, error) {
	anyKind := recordPrefix + "*" + subject[strings.LastIndexByte(subject, '.'):]
	for range readsBeforeDamage {
		message, err := s.last(ctx, recordStream, subject)
		if !isGone(err) {
			return message, err
		}
		listed, err := s.subjects(ctx, recordStream, anyKind)
		if err != nil {
			return storedMessage{}, err
		}
		for slices.Contains(listed, withSuffix(subject, writtenOffSuffix)) {
			subject = withSuffix(subject, successorSuffix)
		}
		if !slices.Contains(listed, subject) {
			return storedMessage{Subject: subject}, ErrNotFound
		}
	}
	return storedMessage{Subject: subject}, unreadable(subject)
}

// writable returns the subject at which a record can be written, and writes a damaged one off.
func (s *Store) writable(ctx context.Context, subject string) (string, error) {
	message, err := s.locate(ctx, subject)
	if errors.Is(err, ErrDamaged) {
		_, err = s.publish(ctx, withSuffix(message.Subject, writtenOffSuffix), nil, jetstream.WithExpectLastSequencePerSubject(0))
		return withSuffix(message.Subject, successorSuffix), ignore(errConflict, err)
	}
	return message.Subject, ignore(ErrNotFound, err)
}

// get reads a record into value, and returns its revision.
func (s *Store) get(ctx context.Context, subject string, value proto.Message) (uint64, error) {
	message, err := s.locate(ctx, subject)
	if err != nil {
		return 0, err
	}
	return message.Sequence, message.unmarshal(value)
}

// has is true of a damaged record too.
func (s *Store) has(ctx context.Context, subject string) (bool, error) {
	_, err := s.locate(ctx, subject)
	if isGone(err) {
		return errors.Is(err, ErrDamaged), nil
	}
	return err == nil, err
}

// put replaces a record, and returns its revision.
func (s *Store) put(ctx context.Context, subject string, value proto.Message, options ...jetstream.PublishOpt) (uint64, error) {
	data, err := proto.Marshal(value)
	if err != nil {
		return 0, err
	}
	at, err := s.writable(ctx, subject)
	for err == nil {
		// The id makes a retry after a lost answer succeed, where it would conflict with itself.
		revision, failure := s.publish(ctx, at, data, append(options, jetstream.WithMsgID(rand.Text()))...)
		if failure != nil {
			return 0, failure
		}
		// Once NATS has cut a damaged file short it uses sequence numbers again, and takes some of their new messages for deleted.
		written := at
		if at, err = s.writable(ctx, subject); at == written || err != nil {
			return revision, nil //nolint:nilerr // it is stored, as far as anyone can tell
		}
		options = nil
	}
	return 0, err
}

// swap replaces a record that is still at the given revision, 0 for none, or fails with errConflict.
func (s *Store) swap(ctx context.Context, subject string, revision uint64, value proto.Message) (uint64, error) {
	return s.put(ctx, subject, value, jetstream.WithExpectLastSequencePerSubject(revision))
}

func (s *Store) remove(ctx context.Context, subjects ...string) error {
	for _, subject := range subjects {
		subject, err := s.writable(ctx, subject)
		if err == nil {
			err = s.purge(ctx, recordStream, subject)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// keys lists, in order, the keys of one kind of record. Some may have no record by the time they are read.
func (s *Store) keys(ctx context.Context, k kind) ([]string, error) {
	return s.wildcards(ctx, recordStream, k.subject("*"), (k + writtenOffSuffix).subject("*"))
}
