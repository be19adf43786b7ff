package store

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
)

// WithScratch runs work with the id of an experiment that has no plan, so that workers replay its
// cells and no client sees them. If the process dies, a sweep takes it for an abandoned submission.
func (s *Store) WithScratch(ctx context.Context, traces []string, work func(id string) error) (err error) {
	id := "scratch-" + rand.Text()
	renew := func(ctx context.Context) error {
		_, err := s.put(context.WithoutCancel(ctx), activities.subject(id), &storepb.Activity{Traces: traces})
		return err
	}
	if err := renew(ctx); err != nil {
		return err
	}
	var heartbeat sync.WaitGroup
	beating, stop := context.WithCancel(ctx)
	heartbeat.Go(func() { Every(beating, uploadHeartbeat, renew, func(error) {}) })
	err = work(id)
	stop()
	heartbeat.Wait()
	return errors.Join(err, s.Abandon(context.WithoutCancel(ctx), id))
}

// Abandon winds up and deletes an experiment that has no plan.
func (s *Store) Abandon(ctx context.Context, experiment string) error {
	if err := s.WindUp(ctx, experiment); err != nil {
		return err
	}
	return s.DeleteExperiment(ctx, experiment, "")
}

// Restore stores an outcome or a run of windows in place of one that is lost.
func (s *Store) Restore(ctx context.Context, experiment string, event *storepb.Event) error {
	subject := cellPrefix(experiment, event.GetCell().GetIndex()) + outcomeToken
	if windows := event.GetWindows(); len(windows) > 0 {
		subject = windowSubject(experiment, windows[0].GetCell(), windows[0].GetIndex())
	}
	data, err := proto.Marshal(&storepb.Event{Cell: event.GetCell(), Windows: event.GetWindows(), Restored: true})
	if err == nil {
		_, err = s.publish(ctx, subject, data)
	}
	return err
}
