// Package store keeps all of the cluster's state in JetStream: traces,
// experiments, the queue of cells and their results. Any number of processes
// may use it at once, and any of them may die between two writes.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// formatVersion is written on every stream and every message. A build reads
// every version up to its own, and refuses a later one.
const (
	formatVersion = 1
	formatKey     = "Cachegrid-Format"
)

// Store is a handle on the cluster's state. It is safe for concurrent use.
type Store struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	streams map[string]jetstream.Stream
	lanes   [laneCount]jetstream.Consumer
	// turn lets one goroutine of this handle at a time compete for the catalog's lock.
	turn      chan struct{}
	lockLapse time.Duration
	space     spaceGauge
	// uploading has the ids of this handle's own uploads.
	uploading sync.Map
}

// Open creates the streams that are missing. It waits for JetStream until ctx ends.
// Replicas is the number of copies of new streams: 0 means 3 in a NATS cluster, else 1.
func Open(ctx context.Context, conn *nats.Conn, replicas int) (*Store, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s := &Store{conn: conn, js: js, streams: map[string]jetstream.Stream{}, turn: make(chan struct{}, 1), lockLapse: lockLapse}
	for {
		err := retry(ctx, func(ctx context.Context) error { return s.openStreams(ctx, replicas) })
		if err == nil {
			return s, nil
		}
		if !errors.Is(err, ErrUnavailable) || errors.Is(err, errWritesFailed) {
			return nil, fmt.Errorf("opening JetStream: %w", err)
		}
	}
}

func (s *Store) openStreams(ctx context.Context, replicas int) error {
	if !s.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	if replicas == 0 {
		if replicas = 1; s.conn.ConnectedClusterName() != "" {
			replicas = 3
		}
	}
	for _, config := range []jetstream.StreamConfig{
		// Records allow no direct reads: only the leader is sure to have the latest write.
		{Name: recordStream, Subjects: []string{recordPrefix + ">"}, MaxMsgsPerSubject: 1},
		{Name: shardStream, Subjects: []string{shardPrefix + ">"}, AllowDirect: true},
		{Name: queueStream, Subjects: []string{queuePrefix + ">"}, Retention: jetstream.WorkQueuePolicy},
		{Name: eventStream, Subjects: []string{eventPrefix + ">"}, AllowDirect: true},
	} {
		stream, err := s.js.Stream(ctx, config.Name)
		// A damaged lane takes the queue offline. Sweeps fill a new one from the plans.
		if config.Name == queueStream && hasCode(err, codeStreamUnsupported) {
			err = cmp.Or(s.js.DeleteStream(ctx, queueStream), error(jetstream.ErrStreamNotFound))
		}
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			config.Replicas, config.Storage = replicas, jetstream.FileStorage
			config.Duplicates = 2 * retryPatience
			config.Metadata = map[string]string{formatKey: strconv.Itoa(formatVersion)}
			stream, err = s.createStream(ctx, config)
		}
		if err != nil {
			return err
		}
		if err := checkFormat(stream.CachedInfo().Config.Metadata[formatKey]); err != nil {
			return fmt.Errorf("stream %s: %w", config.Name, err)
		}
		s.streams[config.Name] = stream
	}
	return s.openLanes(ctx)
}

func checkFormat(text string) error {
	found, err := strconv.Atoi(text)
	if err != nil {
		return fmt.Errorf("%w: it has no version, so Cachegrid did not write it", errFormat)
	}
	if found > formatVersion {
		return fmt.Errorf("%w: it has version %d and this build reads up to %d; upgrade Cachegrid", errFormat, found, formatVersion)
	}
	return nil
}

// Every calls do at each interval until ctx ends, and passes its errors to report.
func Every(ctx context.Context, interval time.Duration, do func(context.Context) error, report func(error)) {
	for sleep(ctx, interval) == nil {
		if err := do(ctx); err != nil && ctx.Err() == nil {
			report(err)
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) error {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
