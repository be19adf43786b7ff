package ingest

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/tracecache"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/engine/passes"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const (
	progressInterval = 200 * time.Millisecond
	// stallPatience is how long a client that has stopped reading keeps others waiting.
	stallPatience = 5 * time.Minute
)

// job is a call that reads or makes a whole trace.
type job[Response any] struct {
	stream grpc.ServerStreamingServer[Response]
	// memory bounds the bytes that work takes.
	memory int64
	// counter follows the scans that work makes.
	counter  *passes.Counter
	progress func(*cachegridv1.Progress) *Response
	// work may send messages among those of progress. It returns the last, if there is one.
	work func(ctx context.Context, send func(*Response) error) (last *Response, err error)
}

func (j job[Response]) run(turns turns) error {
	var last *Response
	err := j.whileReporting(func(ctx context.Context, send func(*Response) error) error {
		return turns.take(ctx, j.memory, func() (err error) {
			last, err = j.work(ctx, send)
			return err
		})
	})
	if err != nil || last == nil {
		return describeOptionError(err)
	}
	return j.stream.Send(last)
}

// whileReporting sends apart from the work, so that a client that stalls cannot hold a turn for good.
func (j job[Response]) whileReporting(work func(context.Context, func(*Response) error) error) error {
	outbox := make(chan *Response)
	group, ctx := errgroup.WithContext(j.stream.Context())
	group.Go(func() error { return j.forward(outbox) })
	err := func() error {
		defer close(outbox) // also on a panic
		return work(ctx, func(response *Response) error {
			select {
			case outbox <- response:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(stallPatience):
				return status.Errorf(codes.DeadlineExceeded, "the client has read nothing for %s", stallPatience)
			}
		})
	}()
	return cmp.Or(group.Wait(), err)
}

func (j job[Response]) forward(outbox <-chan *Response) error {
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		var response *Response
		select {
		case <-ticker.C:
			response = j.progress(wire.FromPosition(j.counter.Position()))
		case response = <-outbox:
		}
		if response == nil {
			return nil
		}
		if err := j.stream.Send(response); err != nil {
			return err
		}
	}
}

func describeOptionError(err error) error {
	if _, ok := errors.AsType[*trace.OptionError](err); ok {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return err
}

// storedTrace is a trace in the store. Its scans stream, and move the counter.
type storedTrace struct {
	trace.Trace
	counter   *passes.Counter
	described *cachegridv1.Trace
	store     *store.Store
	field     string
}

// open finds the trace that a request's field names.
func (s *server) open(ctx context.Context, field, reference string) (storedTrace, error) {
	if reference == "" {
		return storedTrace{}, rpc.Missing(field)
	}
	manifest, err := s.store.Trace(ctx, reference)
	if err != nil {
		return storedTrace{}, rpc.InField(field, err)
	}
	counter, shards := &passes.Counter{}, tracecache.New(s.store, 0).Trace(manifest.GetShards())
	return storedTrace{Trace: counter.Count(shards), counter: counter, described: manifest.GetTrace(), store: s.store, field: field}, nil
}

func (t storedTrace) Scan(ctx context.Context, columns trace.Columns, visit func(*trace.Batch) error) error {
	err := t.Trace.Scan(ctx, columns, visit)
	if errors.Is(err, store.ErrNotFound) {
		if _, lookup := t.store.Trace(ctx, t.described.GetId()); errors.Is(lookup, store.ErrNotFound) {
			return rpc.Errorf(codes.NotFound, t.field, "trace %q was deleted before it had been read", t.described.GetName())
		}
	}
	return err
}
