package aggregator

import (
	"context"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	// A watcher looks when it gets a hint, and at longestWait in case that was
	// lost. Between looks it rests several times as long as the last one took,
	// so that watching a busy experiment takes little from running it.
	longestWait = time.Second
	restFactor  = 4
)

func (s *server) WatchExperiment(request *cachegridv1.WatchExperimentRequest, stream cachegridv1.ExperimentService_WatchExperimentServer) error {
	ctx, id := stream.Context(), request.GetId()
	plan, current, err := s.load(ctx, id)
	if err != nil {
		return err
	}
	w := &watcher{stream: stream, scope: "watch " + id, ended: map[int32]bool{}}
	if err := rpc.ParseToken("resume_token", request.GetResumeToken(), w.scope, &w.after); err != nil {
		return err
	}
	filter := store.CellEvents(id)
	if request.GetIncludeWindows() {
		filter = store.AllEvents(id)
	}
	news, stop, err := s.store.News(id)
	if err != nil {
		return err
	}
	defer stop()
	if err := w.send(&cachegridv1.WatchExperimentResponse{Experiment: current.experiment}); err != nil {
		return err
	}

	for {
		// The status comes first: if it says that all has ended, the events that follow are complete.
		start := time.Now()
		if current, err = s.status(ctx, plan); err != nil {
			return rpc.InField("id", err)
		}
		if err := s.events(ctx, current, filter, w.after, w.forward); err != nil {
			return err
		}
		if !current.running() {
			return w.send(&cachegridv1.WatchExperimentResponse{Experiment: current.experiment})
		}
		if err := awaitNews(ctx, time.Since(start), news); err != nil {
			return err
		}
	}
}

func awaitNews(ctx context.Context, lastLook time.Duration, news <-chan struct{}) error {
	if err := wait(ctx, min(restFactor*lastLook, longestWait), nil); err != nil {
		return err
	}
	return wait(ctx, longestWait, news)
}

func wait(ctx context.Context, duration time.Duration, early <-chan struct{}) error {
	select {
	case <-early:
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err()
}

type watcher struct {
	stream cachegridv1.ExperimentService_WatchExperimentServer
	scope  string
	after  uint64
	ended  map[int32]bool // by cell: a worker that comes back late may still report on it
}

func (w *watcher) forward(sequence uint64, event *storepb.Event) error {
	w.after = sequence
	if cell := event.GetCell(); cell != nil {
		if w.ended[cell.GetIndex()] {
			return nil
		}
		w.ended[cell.GetIndex()] = hasEnded(cell)
	}
	return w.send(&cachegridv1.WatchExperimentResponse{Cell: event.GetCell(), Windows: event.GetWindows()})
}

func (w *watcher) send(response *cachegridv1.WatchExperimentResponse) error {
	response.ResumeToken = rpc.Token(w.scope, w.after)
	return w.stream.Send(response)
}
