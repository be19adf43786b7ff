package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/proto"
)

// publish stores data, and returns its sequence number.
func (s *Store) publish(ctx context.Context, subject string, data []byte, options ...jetstream.PublishOpt) (uint64, error) {
	var sequence uint64
	err := retry(ctx, func(ctx context.Context) error {
		message := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{formatKey: {strconv.Itoa(formatVersion)}}}
		ack, err := s.js.PublishMsg(ctx, message, options...)
		if err == nil {
			sequence = ack.Sequence
		}
		return err
	})
	return sequence, err
}

// publishOnce stores data unless the subject has a message. Whatever is written
// this way is the same whoever writes it, or may be any one of several.
func (s *Store) publishOnce(ctx context.Context, subject string, data []byte) error {
	_, err := s.publish(ctx, subject, data, jetstream.WithExpectLastSequencePerSubject(0))
	return ignore(errConflict, err)
}

func (s *Store) putOnce(ctx context.Context, subject string, value proto.Message) error {
	data, err := proto.Marshal(value)
	if err != nil {
		return err
	}
	return s.publishOnce(ctx, subject, data)
}

// put replaces a record, and returns its revision.
func (s *Store) put(ctx context.Context, subject string, value proto.Message, options ...jetstream.PublishOpt) (uint64, error) {
	data, err := proto.Marshal(value)
	if err != nil {
		return 0, err
	}
	// The id makes a retry after a lost answer succeed, where it would conflict with itself.
	return s.publish(ctx, subject, data, append(options, jetstream.WithMsgID(rand.Text()))...)
}

// swap replaces a record that is still at the given revision, 0 for none, or fails with errConflict.
func (s *Store) swap(ctx context.Context, subject string, revision uint64, value proto.Message) (uint64, error) {
	return s.put(ctx, subject, value, jetstream.WithExpectLastSequencePerSubject(revision))
}

// get reads a record into value, and returns its revision.
func (s *Store) get(ctx context.Context, subject string, value proto.Message) (uint64, error) {
	var message *jetstream.RawStreamMsg
	err := retry(ctx, func(ctx context.Context) (err error) {
		message, err = s.records.GetLastMsgForSubject(ctx, subject)
		return err
	})
	if err != nil {
		return 0, err
	}
	return message.Sequence, unmarshal(subject, message.Header, message.Data, value)
}

func unmarshal(subject string, header nats.Header, data []byte, value proto.Message) error {
	err := checkFormat(header.Get(formatKey))
	if err == nil {
		err = proto.Unmarshal(data, value)
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", subject, err)
	}
	return nil
}

// subjectsOf lists, in order, a stream's subjects that match a filter.
func subjectsOf(ctx context.Context, stream jetstream.Stream, filter string) ([]string, error) {
	var subjects []string
	err := retry(ctx, func(ctx context.Context) error {
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(filter))
		if err == nil {
			subjects = slices.Sorted(maps.Keys(info.State.Subjects))
		}
		return err
	})
	return subjects, err
}

// keys lists, in order, the keys of one kind of record.
func (s *Store) keys(ctx context.Context, k kind) ([]string, error) {
	keys, err := subjectsOf(ctx, s.records, k.subject("*"))
	for i, subject := range keys {
		keys[i] = strings.TrimPrefix(subject, k.subject(""))
	}
	return keys, err
}

func purge(ctx context.Context, stream jetstream.Stream, filter string) error {
	return retry(ctx, func(ctx context.Context) error { return stream.Purge(ctx, jetstream.WithPurgeSubject(filter)) })
}

func (s *Store) remove(ctx context.Context, subjects ...string) error {
	for _, subject := range subjects {
		if err := purge(ctx, s.records, subject); err != nil {
			return err
		}
	}
	return nil
}

type leaderMessage struct {
	Sequence uint64 `json:"seq"`
	Header   []byte `json:"hdrs"`
	Data     []byte `json:"data"`
}

// askLeader returns the last message that matches a filter. For a stream that
// allows direct reads the client library would ask any replica, which may lag.
func (s *Store) askLeader(ctx context.Context, stream, filter string) (leaderMessage, error) {
	request, err := json.Marshal(map[string]string{"last_by_subj": filter})
	if err != nil {
		return leaderMessage{}, err
	}
	reply, err := s.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+stream, request)
	if err != nil {
		return leaderMessage{}, err
	}
	var response struct {
		Error   *jetstream.APIError `json:"error"`
		Message leaderMessage       `json:"message"`
	}
	if err := json.Unmarshal(reply.Data, &response); err != nil {
		return leaderMessage{}, err
	}
	if response.Error != nil {
		return leaderMessage{}, classify(response.Error)
	}
	return response.Message, nil
}

// hint tells whoever listens to look now. If it is lost, they look a little later.
func (s *Store) hint(subject string) { _ = s.conn.Publish(subject, nil) }

// listen returns a channel that is ready after each hint. Hints that come together count as one.
func (s *Store) listen(subject string) (hints <-chan struct{}, stop func(), err error) {
	ready := make(chan struct{}, 1)
	subscription, err := s.conn.Subscribe(subject, func(*nats.Msg) {
		select {
		case ready <- struct{}{}:
		default:
		}
	})
	return ready, func() { _ = subscription.Unsubscribe() }, err
}
