package store

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/proto"
)

// NATS answers "not found" for a message whose checksum is wrong, but still lists its subject. So does it
// for one that is written between the two questions, which is why they are asked several times.
const readsBeforeDamage = 3

// publish stores data, and returns its sequence number.
func (s *Store) publish(ctx context.Context, subject string, data []byte, options ...jetstream.PublishOpt) (uint64, error) {
	var sequence uint64
	var unanswered bool
	err := retry(ctx, func(ctx context.Context) error {
		if unanswered {
			// Briefly, since another stream may be electing its leader.
			probe, cancel := context.WithTimeout(ctx, attemptTimeout/3)
			defer cancel()
			if err := s.checkWrites(probe); errors.Is(err, errWritesFailed) {
				return err
			}
		}
		message := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{formatKey: {strconv.Itoa(formatVersion)}}}
		ack, err := s.js.PublishMsg(ctx, message, options...)
		if err == nil {
			sequence = ack.Sequence
		}
		unanswered = errors.Is(err, context.DeadlineExceeded)
		return err
	})
	return sequence, err
}

// publishOnce stores data unless the subject has a message that can be read. Whatever
// is written this way is the same whoever writes it, or may be any one of several.
func (s *Store) publishOnce(ctx context.Context, stream, subject string, data []byte) error {
	_, err := s.publish(ctx, subject, data, jetstream.WithExpectLastSequencePerSubject(0))
	if errors.Is(err, errConflict) {
		if _, err = s.read(ctx, stream, subject); errors.Is(err, ErrDamaged) {
			_, err = s.publish(ctx, subject, data)
		}
	}
	return ignore(ErrNotFound, err)
}

func (s *Store) putOnce(ctx context.Context, stream, subject string, value proto.Message) error {
	data, err := proto.Marshal(value)
	if err != nil {
		return err
	}
	return s.publishOnce(ctx, stream, subject, data)
}

// storedMessage is a message as NATS's API has it.
type storedMessage struct {
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"seq"`
	Header   []byte    `json:"hdrs"`
	Data     []byte    `json:"data"`
	Time     time.Time `json:"time"`
}

// checkHeader finds a wrong length of the header, which is all that NATS's checksum leaves out.
func (m storedMessage) checkHeader() error {
	if _, rest, ended := bytes.Cut(m.Header, []byte("\r\n\r\n")); len(rest) > 0 || !ended && len(m.Header) > 0 {
		return unreadable(m.Subject)
	}
	return nil
}

func (m storedMessage) unmarshal(value proto.Message) error {
	header, _ := nats.DecodeHeadersMsg(m.Header) // without one, the format is unknown
	return unmarshal(m.Subject, header, m.Data, value)
}

func unmarshal(subject string, header nats.Header, data []byte, value proto.Message) error {
	if header.Get(formatKey) == "" {
		return unreadable(subject)
	}
	if err := checkFormat(header.Get(formatKey)); err != nil {
		return fmt.Errorf("reading %s: %w", subject, err)
	}
	if proto.Unmarshal(data, value) != nil {
		return unreadable(subject)
	}
	return nil
}

// read returns a subject's message. It tells ErrDamaged from ErrNotFound.
func (s *Store) read(ctx context.Context, stream, subject string) (storedMessage, error) {
	for range readsBeforeDamage {
		message, err := s.last(ctx, stream, subject)
		if !errors.Is(err, ErrNotFound) {
			return message, err
		}
		if listed, err := s.subjects(ctx, stream, subject); len(listed) == 0 {
			return storedMessage{}, cmp.Or(err, ErrNotFound)
		}
	}
	return storedMessage{}, unreadable(subject)
}

// last returns the last message that matches a filter.
func (s *Store) last(ctx context.Context, stream, filter string) (message storedMessage, err error) {
	err = retry(ctx, func(ctx context.Context) error {
		message, err = s.askLeader(ctx, stream, messageQuery{Last: filter})
		return err
	})
	return message, cmp.Or(err, message.checkHeader())
}

type messageQuery struct {
	Last string `json:"last_by_subj,omitempty"`
	Next string `json:"next_by_subj,omitempty"`
	From uint64 `json:"seq,omitempty"`
}

// askLeader is for any stream. For one that allows direct reads, the client library would ask any replica, which may lag.
func (s *Store) askLeader(ctx context.Context, stream string, query messageQuery) (storedMessage, error) {
	request, err := json.Marshal(query)
	if err != nil {
		return storedMessage{}, err
	}
	reply, err := s.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+stream, request)
	if err != nil {
		return storedMessage{}, err
	}
	var response struct {
		Error   *jetstream.APIError `json:"error"`
		Message storedMessage       `json:"message"`
	}
	if err := json.Unmarshal(reply.Data, &response); err != nil {
		return storedMessage{}, err
	}
	if response.Error != nil {
		return storedMessage{}, classify(response.Error)
	}
	return response.Message, nil
}

// subjects lists, in order, a stream's subjects that match a filter.
func (s *Store) subjects(ctx context.Context, stream, filter string) (subjects []string, err error) {
	err = retry(ctx, func(ctx context.Context) error {
		info, err := s.streams[stream].Info(ctx, jetstream.WithSubjectFilter(filter))
		if err == nil {
			subjects = slices.Sorted(maps.Keys(info.State.Subjects))
		}
		return err
	})
	return subjects, err
}

// wildcards lists, in order, the distinct tokens that stand for the first "*" of any filter.
func (s *Store) wildcards(ctx context.Context, stream string, filters ...string) ([]string, error) {
	var tokens []string
	for _, filter := range filters {
		subjects, err := s.subjects(ctx, stream, filter)
		if err != nil {
			return nil, err
		}
		for _, subject := range subjects {
			token, _, _ := strings.Cut(subject[strings.IndexByte(filter, '*'):], ".")
			tokens = append(tokens, token)
		}
	}
	slices.Sort(tokens)
	return slices.Compact(tokens), nil
}

func (s *Store) purge(ctx context.Context, stream, filter string) error {
	return retry(ctx, func(ctx context.Context) error {
		return s.streams[stream].Purge(ctx, jetstream.WithPurgeSubject(filter))
	})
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
