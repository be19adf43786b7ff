package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// unstatedAccountBytes is shared out if an account demands a size of each stream, and has no limit of its own.
const unstatedAccountBytes = 4 << 30

// accountPercents say how the streams share an account that demands a size of each.
var accountPercents = map[string]int64{recordStream: 5, shardStream: 50, queueStream: 10, eventStream: 35}

func hasCode(err error, code jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && api.ErrorCode == code
}

// createStream fits a stream to the account's limits.
func (s *Store) createStream(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := s.js.CreateStream(ctx, config)
	if !hasCode(err, codeMaxBytesRequired) {
		return stream, err
	}
	account, err := s.js.AccountInfo(ctx)
	if err != nil {
		return nil, err
	}
	// A tier counts one copy of the data, and an account without tiers counts them all.
	limits, copies := account.Limits, int64(config.Replicas)
	if tier, ok := account.Tiers[fmt.Sprint("R", config.Replicas)]; ok {
		limits, copies = tier.Limits, 1
	}
	total := limits.MaxStore / copies
	if total <= 0 {
		total = unstatedAccountBytes
	}
	if config.MaxBytes = total / 100 * accountPercents[config.Name]; limits.StoreMaxStreamBytes > 0 {
		config.MaxBytes = min(config.MaxBytes, limits.StoreMaxStreamBytes)
	}
	config.Discard = jetstream.DiscardNew // by default a full stream drops its oldest messages
	return s.js.CreateStream(ctx, config)
}

// createLane lowers the number of claims to what the server and the account allow, which only their refusal tells.
func (s *Store) createLane(ctx context.Context, config jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	for {
		lane, err := s.streams[queueStream].CreateConsumer(ctx, config)
		if !hasCode(err, codeMaxAckPendingExcess) {
			return lane, err
		}
		allowed, _ := strconv.Atoi(err.Error()[strings.LastIndexByte(err.Error(), ' ')+1:]) // 0 leaves the choice to NATS
		if allowed >= config.MaxAckPending {
			return nil, err
		}
		config.MaxAckPending = allowed
	}
}
