package aggregator_test

import (
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/services/aggregator"
)

// dieBeforeQueueing does what a submission does up to its plan.
func dieBeforeQueueing(t *testing.T, c *testcluster.Cluster) string {
	t.Helper()
	s := c.OpenStore()
	manifest, err := s.Trace(t.Context(), "edge")
	must(t, err)
	checked, err := grid.Check(&cachegridv1.SubmitExperimentRequest{Policies: []string{"lru,fifo"}, Sizes: []string{"5%"}})
	must(t, err)
	plan, err := checked.Plan([]*storepb.Manifest{manifest})
	must(t, err)
	_, err = s.CreateExperiment(t.Context(), plan)
	must(t, err)
	return plan.GetExperiment().GetId()
}

func sweep(t *testing.T, c *testcluster.Cluster, config aggregator.Config, patience time.Duration) {
	t.Helper()
	config.NATS = c.NATS
	replica, err := aggregator.New(t.Context(), config)
	must(t, err)
	must(t, replica.Sweep(t.Context(), patience))
}

func TestASweepFinishesOrUndoesAnInterruptedSubmission(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(1000, 1))
	unqueued, planless := dieBeforeQueueing(t, c), dieBeforeQueueing(t, c)
	must(t, c.Stream("RECORDS").Purge(t.Context(), jetstream.WithPurgeSubject("cachegrid.record.plan."+planless)))
	must(t, c.Stream("EVENTS").Purge(t.Context(), jetstream.WithPurgeSubject("cachegrid.event."+planless+".plan")))

	sweep(t, c, aggregator.Config{}, time.Hour)
	if active, err := c.OpenStore().Activities(t.Context()); len(active) != 2 || c.Messages("QUEUE") > 0 {
		t.Fatalf("the sweep did not wait for a submitter that may be alive: %v, %v", active, err)
	}
	sweep(t, c, aggregator.Config{}, 0)
	if got := c.Await(unqueued).GetExperiment(); got.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED || got.GetCellsFinished() != 2 {
		t.Errorf("got %v", got)
	}
	_, err := c.DeleteTrace(t.Context(), &cachegridv1.DeleteTraceRequest{Trace: "edge"}) // nothing holds it any more
	must(t, err)
}

func TestASweepQueuesAgainWhatAPowerLossDropped(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru,fifo"}, Sizes: []string{"5%"}})
	kept, lost := c.TakeAndFallSilent(), c.TakeAndFallSilent()
	must(t, kept.Finish(ctx, &cachegridv1.Cell{Index: kept.Task.GetCell().GetIndex(), State: cachegridv1.Cell_STATE_SUCCEEDED}))
	must(t, lost.Dismiss())
	testcluster.Eventually(t, "the queue is empty", func() bool { return c.Messages("QUEUE") == 0 })

	sweep(t, c, aggregator.Config{}, 0)
	if queued := c.Messages("QUEUE"); queued != 1 || !proto.Equal(c.TakeAndFallSilent().Task, lost.Task) {
		t.Errorf("%d cells were queued, want only the lost one", queued)
	}
}

func TestAnAggregatorThatOutlivesAPowerLossCountsNoCellTwice(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	id := c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru,fifo"}, Sizes: []string{"5%"}})
	claim := c.TakeAndFallSilent()
	outcome := &cachegridv1.Cell{Index: claim.Task.GetCell().GetIndex(), State: cachegridv1.Cell_STATE_SUCCEEDED}
	for range 2 {
		if err := claim.Finish(ctx, outcome); !errors.Is(err, jetstream.ErrMsgAlreadyAckd) {
			must(t, err)
		}
		got, err := c.GetExperiment(ctx, &cachegridv1.GetExperimentRequest{Id: id})
		if must(t, err); got.GetState() != cachegridv1.Experiment_STATE_RUNNING || got.GetCellsFinished() != 1 {
			t.Fatalf("with one of two cells finished, got %v", got)
		}
		must(t, c.Stream("EVENTS").Purge(ctx))
	}
}

func TestASweepAppliesRetention(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(1000, 1))
	c.Await(c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru"}}))
	for _, retention := range []time.Duration{0, time.Hour, time.Nanosecond} {
		sweep(t, c, aggregator.Config{Retention: retention}, time.Hour)
		if gone := c.Messages("EVENTS")+c.Messages("SHARDS") == 0; gone != (retention == time.Nanosecond) {
			t.Errorf("with a retention of %s, gone is %t", retention, gone)
		}
	}
}

func TestTwoReplicasActAsOne(t *testing.T) {
	first := testcluster.Start(t, testcluster.Joinable)
	replicas, ctx := []*testcluster.Cluster{first, testcluster.Start(t, testcluster.Joining(first))}, t.Context()
	var racing errgroup.Group
	var ids [6]string
	for i := range ids {
		racing.Go(func() error {
			c := replicas[i%2]
			if _, err := c.Upload(ctx, client.Upload{Name: "edge", Sources: []trace.Source{testcluster.Source("log", testcluster.Log(1000, 1))}}); err != nil {
				return err
			}
			experiment, err := c.SubmitExperiment(ctx, &cachegridv1.SubmitExperimentRequest{Trace: "edge", RequestId: "once"})
			ids[i] = experiment.GetId()
			return err
		})
	}
	must(t, racing.Wait())
	listed, err := first.ListExperiments(ctx, &cachegridv1.ListExperimentsRequest{})
	if must(t, err); len(listed.GetExperiments()) != 1 || ids[0] != ids[5] || first.Messages("SHARDS") != 1 {
		t.Fatalf("got experiments %v and %d shards", ids, first.Messages("SHARDS"))
	}
	if one, other := first.Await(ids[0]), replicas[1].Await(ids[0]); !proto.Equal(one, other) {
		t.Errorf("the replicas disagree:\n%v\n%v", one, other)
	}
}

func TestAWatcherThatReadsNothingHoldsUpNobodyAndMissesNothing(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(5000, 1))
	// Far more than gRPC's flow control lets through unread.
	id := c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru,fifo"}, Sizes: []string{"5%"}, Window: "1"})
	slow, err := c.WatchExperiment(t.Context(), &cachegridv1.WatchExperimentRequest{Id: id, IncludeWindows: true})
	must(t, err)
	c.Await(id)

	seen := map[string]int{}
	for total := 0; ; {
		event, err := slow.Recv()
		if errors.Is(err, io.EOF) {
			if len(seen) != 10_000 || total != 10_000 {
				t.Errorf("saw %d windows, %d of them distinct", total, len(seen))
			}
			return
		}
		must(t, err)
		for _, window := range event.GetWindows() {
			seen[fmt.Sprint(window.GetCell(), window.GetIndex())]++
			total++
		}
	}
}

func TestCancellingDuringASubmissionLeavesNothingQueued(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	var submitting errgroup.Group
	submitting.Go(func() error {
		_, err := c.SubmitExperiment(ctx, &submission{Trace: "edge", Policies: list("lru:admit-size=1..1000..1"), Sizes: list("1%,2%,3%,4%,5%,6%,7%,8%,9%,10%,11%,12%,13%,14%,15%,16%,17%,18%,19%,20%")})
		return err
	})
	testcluster.Eventually(t, "cells are being queued", func() bool { return c.Messages("QUEUE") > 0 })
	ids, err := c.OpenStore().ExperimentIDs(ctx)
	must(t, err)
	_, err = c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: ids[0]})
	if must(t, errors.Join(err, submitting.Wait())); c.Messages("QUEUE") > 0 {
		t.Errorf("%d cells are left", c.Messages("QUEUE"))
	}

	// This one comes from a submitter that died before it looked.
	_, err = c.JetStream.Publish(ctx, "cachegrid.queue.0."+ids[0]+".0", nil)
	must(t, err)
	if sweep(t, c, aggregator.Config{}, time.Hour); c.Messages("QUEUE") > 0 {
		t.Error("a sweep leaves a cell of no experiment")
	}
}

func TestAResumedWatcherHearsNoMoreOfACellThatHasEnded(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	id := c.Submit(&submission{Trace: "edge", Policies: list("lru,fifo"), Sizes: list("5%")})
	claims := []*store.Claim{c.TakeAndFallSilent(), c.TakeAndFallSilent()}
	for _, claim := range claims {
		must(t, claim.Finish(ctx, &cachegridv1.Cell{Index: claim.Task.GetCell().GetIndex(), State: cachegridv1.Cell_STATE_SUCCEEDED}))
		_ = claim.HandBack(ctx, 0) // it stores the late event, and fails at the task, which is gone
	}
	events := watchAll(t, c, &cachegridv1.WatchExperimentRequest{Id: id})
	const firstEnd = 3 // after the experiment and two starts
	resumed := watchAll(t, c, &cachegridv1.WatchExperimentRequest{Id: id, ResumeToken: events[firstEnd].GetResumeToken()})
	if len(events) != 6 || !equalMessages(resumed[1:], events[firstEnd+1:]) {
		t.Errorf("got %v, and resumed with %v", events, resumed)
	}
}
