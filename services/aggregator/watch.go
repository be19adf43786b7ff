package aggregator

import (
	"context"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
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
	w := &watcher{server: s, stream: stream, scope: "watch " + id, withWindows: request.GetIncludeWindows(), cells: map[int32]*watchedCell{}}
	if err := rpc.ParseToken("resume_token", request.GetResumeToken(), w.scope, &w.resumed); err != nil {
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
	if err := w.sendExperiment(current); err != nil {
		return err
	}

	for {
		// The status comes first: if it says that all has ended, the events that follow are complete.
		start := time.Now()
		if current, err = s.status(ctx, plan); err != nil {
			return rpc.InField("id", err)
		}
		if err := s.events(ctx, current, filter, w.after, func(event store.Event) error { return w.forward(ctx, current, event) }); err != nil {
			return err
		}
		if !current.running() {
			return w.finish(ctx, current)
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

// watcher reads from the first event even if it resumes, to know which cells have ended and whether anything is missing.
type watcher struct {
	server      *server
	stream      cachegridv1.ExperimentService_WatchExperimentServer
	scope       string
	withWindows bool
	// after is the last event that has been read, and resumed the last that an earlier call sent.
	after, resumed uint64
	cells          map[int32]*watchedCell
	ended          int
}

type watchedCell struct {
	// ended is kept because a worker that comes back late may still report on the cell.
	ended, succeeded bool
	windows          int32
}

func (w *watcher) forward(ctx context.Context, current status, event store.Event) error {
	cell, windows := event.GetCell(), event.GetWindows()
	// due are the windows that come before this event.
	index, due := cell.GetIndex(), max(windowsOf(cell), 0)
	if cell == nil {
		index, due = windows[0].GetCell(), windows[0].GetIndex()
	}
	if w.cells[index] == nil {
		w.cells[index] = &watchedCell{}
	}
	watched, silent := w.cells[index], event.Sequence <= w.resumed
	if cell != nil && watched.ended || cell == nil && due < watched.windows {
		w.after = event.Sequence
		return nil
	}
	if err := w.fillGap(ctx, current, index, due, silent); err != nil {
		return err
	}
	if watched.windows += int32(len(windows)); hasEnded(cell) {
		watched.ended, watched.succeeded = true, windowsOf(cell) != anyNumber
		w.ended++
	}
	if w.after = event.Sequence; silent {
		return nil
	}
	return w.send(&cachegridv1.WatchExperimentResponse{Cell: cell, Windows: windows})
}

// fillGap sends a cell's windows up to end that the events skipped. Unless a repair has restored them, it fails.
func (w *watcher) fillGap(ctx context.Context, current status, index, end int32, silent bool) error {
	if !w.withWindows {
		return nil
	}
	watched := w.cells[index]
	return w.server.runs(ctx, current, index, watched.windows, end, func(windows []*cachegridv1.Window) error {
		if watched.windows += int32(len(windows)); silent {
			return nil
		}
		return w.send(&cachegridv1.WatchExperimentResponse{Windows: windows})
	})
}

// finish sends the final state, if nothing is missing.
func (w *watcher) finish(ctx context.Context, current status) error {
	for index, watched := range w.cells {
		if !watched.succeeded {
			if err := w.fillGap(ctx, current, index, anyNumber, false); err != nil {
				return err
			}
		}
	}
	if err := w.server.checkCount(ctx, current, w.ended); err != nil {
		return err
	}
	return w.sendExperiment(current)
}

func (w *watcher) sendExperiment(current status) error {
	return w.send(&cachegridv1.WatchExperimentResponse{Experiment: current.experiment})
}

func (w *watcher) send(response *cachegridv1.WatchExperimentResponse) error {
	response.ResumeToken = rpc.Token(w.scope, max(w.after, w.resumed))
	return w.stream.Send(response)
}
