package store

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The causes that callers tell apart.
var (
	ErrNotFound    = errors.New("not found")
	ErrTaken       = errors.New("already taken")
	ErrInUse       = errors.New("in use")
	ErrTooLarge    = errors.New("too large to store")
	ErrFull        = errors.New("the store is full; delete traces or experiments, or give it more space")
	ErrDamaged     = errors.New("the store is damaged")
	ErrUnavailable = errors.New("NATS JetStream is not answering")
)

var (
	errConflict = errors.New("someone else wrote first")
	errFormat   = errors.New("unknown format")
	// It is ErrUnavailable and not ErrFull, so that cells wait and do not fail.
	errWritesFailed = fmt.Errorf("%w writes, since one to its disk failed; free the disk, and restart a NATS of your own", ErrUnavailable)
)

const (
	// attemptTimeout is short because a request to a leader that has died gets no answer at all.
	attemptTimeout = 3 * time.Second
	// retryPatience outlasts a reconnection and an election, which takes up to 9 s.
	retryPatience = 30 * time.Second
)

// Codes of the NATS server for which its client has no name.
const (
	codeAccountResourcesExceeded jetstream.ErrorCode = 10002
	codeInsufficientResources    jetstream.ErrorCode = 10023
	codeStorageExceeded          jetstream.ErrorCode = 10047
	codeStoreFailed              jetstream.ErrorCode = 10077
	codeStreamFailed             jetstream.ErrorCode = 10051
	codeStreamUnsupported        jetstream.ErrorCode = 10194
	codePurgeFailed              jetstream.ErrorCode = 10110
	codeMaxBytesRequired         jetstream.ErrorCode = 10113
	codeMaxAckPendingExcess      jetstream.ErrorCode = 10121
	codeNoPeers                  jetstream.ErrorCode = 10005
	codeStreamOffline            jetstream.ErrorCode = 10118
	codeDuplicateInFlight        jetstream.ErrorCode = 10158
	codeWriteInFlight            jetstream.ErrorCode = 10164
)

// retry repeats an operation, which must be safe to repeat, while its failures look passing.
func retry(ctx context.Context, operation func(context.Context) error) error {
	start := time.Now()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := classify(operation(attempt))
		cancel()
		if err == nil || !isPassing(err) {
			return err
		}
		if time.Since(start) > retryPatience {
			// Not wrapped: a timeout here is not the caller's own deadline.
			return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
		}
		if sleep(ctx, pause) != nil {
			return context.Cause(ctx)
		}
	}
}

func classify(err error) error {
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return ErrNotFound
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		return ErrTooLarge
	}
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case jetstream.JSErrCodeStreamWrongLastSequence:
			return errConflict
		case codeAccountResourcesExceeded, codeInsufficientResources, codeStorageExceeded:
			return fmt.Errorf("%w (NATS: %s)", ErrFull, api.Description)
		case codeStreamFailed, codePurgeFailed, codeStoreFailed: // also the answers of a server that is shutting down
			// A failed write names its file.
			if strings.ContainsAny(api.Description, `/\`) {
				return fmt.Errorf("%w (NATS: %s)", errWritesFailed, api.Description)
			}
			if strings.Contains(api.Description, "exceeded") {
				return fmt.Errorf("%w (NATS: %s)", ErrFull, api.Description)
			}
		}
	}
	return err
}

// isPassing takes an unknown failure for a passing one, so that no cell is blamed for the network.
func isPassing(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		// A server that is starting may not know of the streams yet.
		case codeStreamFailed, codePurgeFailed, codeNoPeers, codeDuplicateInFlight, codeWriteInFlight, codeStreamOffline, jetstream.JSErrCodeStreamNotFound:
			return true
		}
		return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests
	}
	for _, final := range []error{ErrNotFound, ErrTooLarge, ErrFull, ErrDamaged, errWritesFailed, errConflict, errFormat, nats.ErrConnectionClosed} {
		if errors.Is(err, final) {
			return false
		}
	}
	return true
}

// ignore returns err unless it is the expected one.
func ignore(expected, err error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}
