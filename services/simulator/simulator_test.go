package simulator_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/services/simulator"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = testcluster.Must

type policyFunc func(context.Context, policy.Config) (policy.Cache, error)

func (f policyFunc) New(ctx context.Context, config policy.Config) (policy.Cache, error) {
	return f(ctx, config)
}

// startWorker runs a worker that replays fifo, if that is not nil, in place of the real one.
func startWorker(t *testing.T, c *testcluster.Cluster, config simulator.Config, fifo policyFunc) (stop func()) {
	t.Helper()
	config.NATS = c.NATS
	ctx, cancel := context.WithCancel(context.Background())
	worker, err := simulator.New(ctx, config)
	must(t, err)
	if fifo != nil {
		worker.Substitute("fifo", fifo)
	}
	var running sync.WaitGroup
	running.Go(func() {
		if err := worker.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func submit(c *testcluster.Cluster, policies ...string) string {
	return c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: policies, Sizes: []string{"5%"}})
}

func startWithTrace(t *testing.T) *testcluster.Cluster {
	t.Helper()
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(100_000, 1))
	return c
}

// stuck is a policy that never gets done. It says when it starts, and when it is stopped.
func stuck() (p policyFunc, started, stopped chan struct{}) {
	started, stopped = make(chan struct{}, 100), make(chan struct{}, 100)
	return func(ctx context.Context, _ policy.Config) (policy.Cache, error) {
		started <- struct{}{}
		<-ctx.Done()
		stopped <- struct{}{}
		return nil, ctx.Err()
	}, started, stopped
}

func TestACellThatFailsOrPanicsLeavesTheOthersAlone(t *testing.T) {
	for reason, broken := range map[string]policyFunc{
		"out of ideas":       func(context.Context, policy.Config) (policy.Cache, error) { return nil, errors.New("out of ideas") },
		"panic: out of luck": func(context.Context, policy.Config) (policy.Cache, error) { panic("out of luck") },
	} {
		c := startWithTrace(t)
		startWorker(t, c, simulator.Config{Slots: 1}, broken)
		results := c.Await(submit(c, "lru", "fifo", "lfu"))
		cells, experiment := results.GetCells(), results.GetExperiment()
		if cells[1].GetState() != cachegridv1.Cell_STATE_FAILED || cells[1].GetError() != reason || cells[1].GetMetrics() != nil {
			t.Errorf("the broken cell is %v", cells[1])
		}
		if cells[0].GetMetrics().GetHits() == 0 || cells[2].GetMetrics().GetHits() == 0 ||
			experiment.GetState() != cachegridv1.Experiment_STATE_FAILED || experiment.GetCellsFailed() != 1 {
			t.Errorf("got %v", results)
		}
	}
}

func TestAStoppedWorkerHandsItsCellBackHoweverOften(t *testing.T) {
	c := startWithTrace(t)
	id := submit(c, "fifo")
	for range 7 { // more than the lost workers that fail a cell
		never, started, _ := stuck()
		stop := startWorker(t, c, simulator.Config{}, never)
		<-started
		stop()
		results, err := c.Results(t.Context(), id)
		if must(t, err); results.GetCells()[0].GetState() != cachegridv1.Cell_STATE_QUEUED {
			t.Fatalf("got %v", results.GetCells()[0])
		}
	}
	startWorker(t, c, simulator.Config{Name: "last"}, nil)
	if cell := c.Await(id).GetCells()[0]; cell.GetState() != cachegridv1.Cell_STATE_SUCCEEDED || cell.GetWorker() != "last" {
		t.Errorf("got %v", cell)
	}
}

func TestCancellingStopsARunningCell(t *testing.T) {
	c := startWithTrace(t)
	never, started, stopped := stuck()
	startWorker(t, c, simulator.Config{Slots: 1}, never)
	id := submit(c, "fifo")
	<-started
	_, err := c.CancelExperiment(t.Context(), &cachegridv1.CancelExperimentRequest{Id: id})
	must(t, err)
	<-stopped
	if next := c.Await(submit(c, "lru")).GetExperiment(); next.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED {
		t.Errorf("the slot was not freed: %v", next)
	}
}

func TestASmallExperimentPassesALargeOne(t *testing.T) {
	c := startWithTrace(t)
	large, small := submit(c, "lru:admit-size=1..200..1"), submit(c, "fifo")
	finishedFirst := make(chan int32, 1)
	startWorker(t, c, simulator.Config{Slots: 1}, func(ctx context.Context, _ policy.Config) (policy.Cache, error) {
		experiment, err := c.GetExperiment(ctx, &cachegridv1.GetExperimentRequest{Id: large})
		finishedFirst <- experiment.GetCellsFinished()
		return nil, errors.Join(err, errors.New("only looking"))
	})
	if c.Await(small); <-finishedFirst > 1 {
		t.Error("the small experiment waited for more than one cell of the large one")
	}
}

func TestATraceLargerThanTheCacheStreams(t *testing.T) {
	c := startWithTrace(t)
	var cells []*cachegridv1.Cell
	for _, budget := range []int64{1 << 30, 1000} {
		stop := startWorker(t, c, simulator.Config{TraceCacheBytes: budget}, nil)
		cells = append(cells, c.Await(submit(c, "gd-sf")).GetCells()...)
		stop()
	}
	if cells[0].GetMetrics().GetRequests() != 100_000 || !proto.Equal(cells[0].GetMetrics(), cells[1].GetMetrics()) {
		t.Errorf("got %v", cells)
	}
}

func TestADamagedOrMissingShardFailsItsCells(t *testing.T) {
	for reason, damage := range map[string]func([]byte) []byte{
		"shard 3 of 7: the shard is damaged: its checksum is wrong": func(data []byte) []byte {
			return slices.Concat(data[:100], []byte{^data[100]}, data[101:])
		},
		"shard 3 of 7: not found": func([]byte) []byte { return nil },
	} {
		c := startWithTrace(t)
		shards := c.Stream("SHARDS")
		third, err := shards.GetLastMsgForSubject(t.Context(), "cachegrid.shard.*.2")
		must(t, err)
		must(t, shards.Purge(t.Context(), jetstream.WithPurgeSubject(third.Subject)))
		if data := damage(third.Data); data != nil {
			_, err = c.JetStream.Publish(t.Context(), third.Subject, data)
			must(t, err)
		}
		startWorker(t, c, simulator.Config{}, nil)
		if cell := c.Await(submit(c, "lru")).GetCells()[0]; !strings.HasPrefix(cell.GetError(), reason) {
			t.Errorf("got %v, want %q", cell, reason)
		}
	}
}
